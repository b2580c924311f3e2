"""A bid's key figures and warnings, as summary.json holds them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from math import inf, isfinite
from typing import Any

import numpy as np

from hydrobid.case.extension import record_of
from hydrobid.check.verdict import check_warnings, checked_bid
from hydrobid.errors import Remarks, counted, quoted
from hydrobid.option_names import option
from hydrobid.planning.bidding import Bid
from hydrobid.planning.blocks.summary import block_figures, block_notes, block_warnings
from hydrobid.planning.breaches import breach_warning, breaches, unserved_warnings
from hydrobid.planning.reserves.sale import Sale
from hydrobid.planning.reserves.summary import reserve_figures, reserve_notes, reserve_warnings
from hydrobid.scenarios.tree import ScenarioTree
from hydrobid.solve.settings import LARGE_GAP, NEGLIGIBLE, Search, Target, relative_gap
from hydrobid.solve.solution import NO_BOUND, Bound, Convergence
from hydrobid.summary import summary_of

# Lower limits would warn of what nobody needs to act on.
LARGE_OVERSALE = 0.1  # of all that is offered
LARGE_MISS = 0.05  # of the bid's range of volumes


def summarised(bid: Bid, sale: Sale | None, search: Search, remarks: Remarks) -> dict[str, Any]:
    case, solution, schedule = bid.case, bid.solution, bid.schedule
    expected = case.tree.probability @ schedule["profit_term"].to_numpy() + 0.0
    profit = float(expected.sum())
    cvar = case.risk.cvar(schedule["profit"].to_numpy(), case.tree.probability)
    objective, stated = profit + case.risk.weight * cvar, _bound(bid, sale)
    bound = max(stated.value, objective)  # they can cross by the solver's tolerance
    gap, search_gap = (
        relative_gap(objective, bound),
        relative_gap(objective, _in_money(solution.bound, bid).value),
    )
    status: str = "optimal" if gap <= search.target.gap + 1e-8 else solution.stopped_by
    head, broken = bid.convergence, breaches(case, schedule, case.tree.probability)
    if head and not head.has_converged:
        status = "not_converged"
    given, verdict = bid.given_tree, checked_bid(case, schedule, bid.orders, bid.rules)
    figures = {
        "status": status,
        "method": solution.method,
        "handed_over": solution.handed_over,
        "workers": solution.workers,
        "solver": solution.solver,
        "profit": profit,
        "cvar": cvar,
        "risk_weight": case.risk.weight,
        "risk_level": case.risk.level,
        "objective": objective,
        "bound": bound if isfinite(bound) else None,
        "bound_kind": stated.kind,
        "gap": gap if isfinite(gap) else None,
        "gap_money": bound - objective if isfinite(bound) else None,
        **_against_foresight(bid, sale, objective, bound),
        "given_tree": given and {"scenarios": len(given.scenarios), "periods": len(given.horizon)},
        "seconds": round(search.budget.elapsed_s, 3),
        "solver_seconds": round(solution.solver_seconds, 3),
        "profit_terms": dict(zip(schedule["term"].values.tolist(), expected.tolist(), strict=True)),
        "name": case.topology.name,
        "day": case.day.isoformat(),
        "market": bid.rules.name,
        "curve": bid.rules.curve,
        "time_zone": bid.rules.time_zone,
        "currency": bid.rules.currency,
        "price_limits": [bid.rules.price_floor, bid.rules.price_cap],
        "scenarios": len(case.tree.scenarios),
        "periods": len(case.horizon),
        "bid_periods": len(case.bid_periods),
        "full_offer_price": bid.extremes.full_offer_price,
        "offered_mwh": bid.extremes.offered_mwh,
        "oversold_mwh": bid.extremes.oversold_mwh,
        "groups": {
            name: {
                "full_columns": offer.full_columns,
                "columns": max(len(curve.prices) for curve in offer.submitted),
                "area_lost": offer.area_lost,
                "mean_miss_mw": _mean_miss_mw(bid, name),
            }
            for name, offer in bid.offers.items()
        },
        "blocks": block_figures(bid),
        "reserves": reserve_figures(case, schedule),
        "head": head and head_figures(head) | {"linear_gap": min(head.linear_gap, 1e9)},
        "breaches": broken,
        "check": verdict,
        "extension": record_of(case.extension),
    }
    warnings = [
        *check_warnings(verdict, bid.rules.currency),
        *_search_warnings(bid, status, search_gap, search.target),
        *map(breach_warning, broken),
        *unserved_warnings(case, schedule, case.tree.probability),
        *block_warnings(bid),
        *reserve_warnings(case, schedule),
        *_warnings(bid),
        *case.topology.caveats,
        *remarks.warnings,
    ]
    if search_gap <= LARGE_GAP < gap < inf:
        warnings.append(f"Another sale of reserves may earn up to {gap:.1%} more.")
    notes = [*block_notes(bid), *reserve_notes(case), *remarks.notes, *_sale_notes(sale, stated)]
    if case.extension:
        notes.append(
            f"The model has the extension {quoted(case.extension.name)}. The check and any "
            "computed water values know nothing of it."
        )
    return summary_of(figures, warnings, notes, _solver_packages(search))


def _against_foresight(
    bid: Bid, sale: Sale | None, objective: float, bound: float
) -> dict[str, float | None]:
    """What knowing each scenario would add, and the gap as a share of that."""
    foresight = _in_money(Bound.of(bid.solution.foresight), bid).value
    if sale is not None or not isfinite(foresight) or not isfinite(bound):
        return {"distance_to_foresight": None, "gap_share": None}
    distance = max(foresight, bound) - objective
    share = (bound - objective) / distance if distance > NEGLIGIBLE else 0
    return {"distance_to_foresight": distance, "gap_share": share}


def _bound(bid: Bid, sale: Sale | None) -> Bound:
    """The search's own bound holds only for the sale of reserves that it was given."""
    if sale is not None and (bid.given_tree or bid.blocks):
        return NO_BOUND
    return _in_money(bid.solution.bound if sale is None else sale.bound, bid)


def _in_money(bound: Bound, bid: Bid) -> Bound:
    """The search counts what gives way as a cost. Among bids that give way no more, it is none."""
    costs = bid.compiled.last_resort_cost.by_scenario(bid.solution.values, bid.compiled.inputs)
    return replace(
        bound, value=bound.value - bid.case.risk.objective(-costs, bid.case.tree.probability)
    )


def _sale_notes(sale: Sale | None, bound: Bound) -> Iterator[str]:
    if sale is None:
        return
    yield (
        "The reserves are taken to sell in full at the tree's prices. Their activation is left out."
    )
    if bound.kind == "none" and sale.scenarios:
        yield (
            f"The reserves to sell were chosen first, on {counted(sale.scenarios, 'scenario')}, "
            "and the bid was made around them. No gap is proven for the two together."
        )


def head_figures(head: Convergence) -> dict[str, Any]:
    return {"converged": head.has_converged, "rounds": head.rounds, "largest_error": head.error}


def head_warnings(head: Convergence | None) -> Iterator[str]:
    if head and not head.has_converged:
        yield (
            "The iteration on heads did not converge: a planned power or flow is off by up to "
            f"{head.error:.1%} of its full size. {option('imbalance')} or a soft limit may give it "
            "room."
        )


def _mean_miss_mw(bid: Bid, group: str) -> float:
    """How far what the bid clears at the scenarios' prices is from what they sell in the plan."""
    case = bid.case
    sold_mw = bid.schedule["group_sold_mw"].sel(group=group).to_numpy()[:, case.bid_periods]
    cleared = bid.orders.cleared_mw(case.price[:, case.bid_periods], tick_mw=None)
    return float((case.tree.probability @ np.abs(cleared[group] - sold_mw)).mean())


def _search_warnings(bid: Bid, status: str, gap: float, target: Target) -> Iterator[str]:
    head, more_time = bid.convergence, f"Raise {option('time_limit_s')}"
    remedy = f" {more_time} to close it." if status == "time_limit" else ""
    if bid.given_tree:
        cause = "The run was interrupted" if status == "interrupted" else "Time was too short"
        changes = " and ".join(_reductions(bid.given_tree, bid.case.tree))
        yield (
            f"{cause} for the whole tree, so the bid was made with {changes}. It is valid, but no "
            f"gap is proven, and its profit is that of the smaller tree. {more_time}."
        )
    elif bid.blocks:
        pass  # their bound is that of knowing all prices, which no bid comes near
    elif gap > max(LARGE_GAP, target.gap):
        if not remedy and not target.must_reach_gap:
            remedy = f" Give {option('gap')} to search on until the time limit."
        size = f"{gap:.1%}" if isfinite(gap) else "unknown size"
        yield (
            f"The bid is valid, but the search stopped at a gap of {size}, so a better one may "
            f"exist.{remedy}"
        )
    elif (head.linear_gap if head else gap) > target.gap + 1e-8 and (
        target.must_reach_gap or bid.solution.stopped_by != "feasible"
    ):
        yield f"The bid is valid, but its gap is above the {target.gap:.3%} asked for.{remedy}"
    yield from head_warnings(head)
    if bid.extremes.is_cut_short:
        yield (
            "Time ran out while bidding for prices beyond the scenarios' range, so the curves are "
            f"rough or flat there. {more_time}."
        )


def _reductions(given: ScenarioTree, solved: ScenarioTree) -> Iterator[str]:
    if len(solved.scenarios) < len(given.scenarios):
        yield f"{len(solved.scenarios)} of its {len(given.scenarios)} scenarios"
    if len(solved.horizon) < len(given.horizon):
        yield "longer periods after the bid day"


def _warnings(bid: Bid) -> Iterator[str]:
    if bid.extremes.undercuts_water_value:
        yield (
            f"The bid offers all that can be produced at {bid.extremes.full_offer_price:g} "
            f"{bid.rules.currency}/MWh, which is less than much of the water is worth. "
            f"Give a higher {option('full_offer_price')} to keep that water."
        )
    # A store that did not buy, or a calm, can always leave a sale uncovered. The report shows that.
    topology, extremes = bid.case.topology, bid.extremes
    is_water_alone = not (topology.pumps or topology.grid_assets)
    if is_water_alone and extremes.oversold_mwh > LARGE_OVERSALE * max(extremes.offered_mwh, 1):
        yield (
            "If the whole day clears above the scenarios' prices, up to "
            f"{extremes.oversold_mwh:.0f} of the {extremes.offered_mwh:.0f} MWh sold cannot be "
            "produced. To plan for that, add a scenario that is dear all day, as a morning does."
        )
    for name, offer in bid.offers.items():
        range_mw = np.ptp(np.concatenate([curve.volumes_mw for curve in offer.submitted]))
        remedy = (
            f"Raise {option('columns')}"
            if offer.matrix
            else f"Choose {option('price_points')} jenks"
        )
        if (miss_mw := _mean_miss_mw(bid, name)) > LARGE_MISS * max(range_mw, 1):
            yield (
                f"At the scenarios' prices, the bid of {quoted(name)} misses the planned volumes "
                f"by {miss_mw:.1f} MW on average. {remedy}."
            )


def _solver_packages(search: Search) -> Iterator[str]:
    if search.method == "hedging":
        yield "mpi-sppy"
    if search.solver.startswith("cplex"):
        yield "cplex"
