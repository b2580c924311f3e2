"""How much reserve to sell, chosen together with the energy bid.

The sale is the same in all scenarios, so it ties them together. One extensive form chooses it, on
the whole tree where that is small and else on a few scenarios. The bid is then made around it.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from math import inf
from typing import Any

import numpy as np

from hydrobid.case.case import Case
from hydrobid.case.reader import CaseReader, joined_case
from hydrobid.case.reserves import PRICE, SALE
from hydrobid.engine.budget import OutOfTime, deadline
from hydrobid.errors import InfeasibleError, Remarks, counted
from hydrobid.option_names import option
from hydrobid.options import BidOptions
from hydrobid.planning.bidding import Bid
from hydrobid.scenarios.coarsening import coarse_horizon, on_horizon
from hydrobid.scenarios.history import PriceHistory
from hydrobid.scenarios.reduction import reduced_tree, thinned_tree
from hydrobid.scenarios.tree import ScenarioTree
from hydrobid.solve.reserve_sale import best_sale
from hydrobid.solve.settings import LARGE_GAP, Progress, Search, relative_gap

SMALL = 1000  # scenarios times bid periods times assets
FEWEST_SCENARIOS, MOST_SCENARIOS, CANDIDATES = 3, 10, 1000
TIME_SHARE = 0.4
SHARES_TRIED = (1, 0.5)  # of a sale that some scenario cannot hold


@dataclass(frozen=True, eq=False)
class Sale:
    series: Mapping[str, PriceHistory]
    scenarios: int  # that it was chosen on
    bound: float  # for any sale and bid on the whole tree


def priced_reserves(case: Case) -> tuple[str, ...]:
    return tuple(name for name in case.duties if f"{PRICE}:{name}" in case.given)


def chosen_sale(case: Case, reader: CaseReader, options: BidOptions) -> Sale:
    work = len(case.bid_periods) * case.asset_count
    is_whole = work * len(case.tree.scenarios) <= SMALL
    if not is_whole:
        count = int(np.clip(SMALL // work, FEWEST_SCENARIOS, MOST_SCENARIOS))
        case = joined_case(few_scenarios(case, count), replace(reader, day=case.day), options)
    sold_mw, bound = best_sale(
        replace(case, open_reserves=priced_reserves(case)), options.gap, is_whole
    )
    edges_s = case.horizon.edges_s[case.bid_periods.start : case.bid_periods.stop + 1]
    series = {
        f"{SALE}:{name}": PriceHistory(edges_s[:-1], edges_s[1:], own, case.zone)
        for name, own in sold_mw.items()
    }
    return Sale(
        series, len(case.tree.scenarios), bound if is_whole and not case.is_nonlinear else inf
    )


def few_scenarios(case: Case, count: int) -> ScenarioTree:
    """With longer periods after the bid day."""
    coarse = coarse_horizon(case.horizon, case.curve_periods.stop, case.zone)
    return reduced_tree(on_horizon(thinned_tree(case.tree, CANDIDATES), coarse), count)


def with_sale(
    tree: ScenarioTree,
    reader: CaseReader,
    options: BidOptions,
    search: Search,
    bid_for: Callable[[CaseReader], Bid],
    remarks: Remarks,
) -> tuple[Bid, Sale | None]:
    if not any((reader.series_kinds(name) or "").startswith(PRICE) for name in tree.series):
        return bid_for(reader), None
    search.tell(Progress("Choosing the reserves to sell"))
    sale = Sale({}, 0, inf)
    try:
        with deadline(TIME_SHARE * search.remaining_s):
            sale = chosen_sale(joined_case(tree, reader, options), reader, options)
    except OutOfTime:
        remarks.warn(
            "Time was too short to choose reserves, so none are sold. "
            f"Raise {option('time_limit_s')}."
        )
    for share in SHARES_TRIED:
        series = {n: replace(own, prices=share * own.prices) for n, own in sale.series.items()}
        with suppress(InfeasibleError):
            made = bid_for(replace(reader, reserves=series))
            break
    else:
        share, made = 0, bid_for(reader)
    if share < 1:
        remarks.warn(
            f"The reserves that paid in {sale.scenarios} scenarios cannot be held in all, so "
            f"{'half' if share else 'none'} of them are sold."
        )
    return made, sale


def sale_figures(
    sale: Sale | None, summary: Mapping[str, Any], search: Search, remarks: Remarks
) -> dict[str, Any]:
    """The search's own bound holds only for the sale that it was given."""
    if sale is None:
        return {}
    remarks.note(
        "The reserves are taken to sell in full at the tree's prices. Their activation is left out."
    )
    objective, status = summary["objective"], summary["status"]
    if sale.bound == inf or summary["given_tree"]:
        if sale.scenarios:
            remarks.note(
                f"The reserves to sell were chosen on {counted(sale.scenarios, 'scenario')} and "
                "the bid was made around them, so no gap is proven."
            )
        unproven = "feasible" if status == "optimal" else status
        return dict.fromkeys(("bound", "gap", "gap_money")) | {"status": unproven}
    bound = max(sale.bound, objective)
    gap = relative_gap(objective, bound)
    if status == "optimal" and gap > search.gap + 1e-8:
        status = "feasible"
    if gap > LARGE_GAP >= (summary["gap"] or 0):
        remarks.warn(f"Another sale of reserves may earn up to {gap:.1%} more.")
    return {"bound": bound, "gap": gap, "gap_money": bound - objective, "status": status}
