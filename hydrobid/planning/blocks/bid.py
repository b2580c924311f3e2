"""A bid of block orders, alone or for the batteries beside curves for all else."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from math import inf

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.assets.state import of_known_assets
from hydrobid.assets.topology import Topology
from hydrobid.case.case import Case
from hydrobid.case.reader import CaseReader, joined_case
from hydrobid.engine.budget import OutOfTime, deadline
from hydrobid.engine.warm import WarmProgram
from hydrobid.errors import option_error
from hydrobid.market.blocks import BlockOrders
from hydrobid.market.curve import Curve
from hydrobid.market.offer import Offer, matrix_offer
from hydrobid.market.rules import Rules
from hydrobid.market.ticks import on_tick
from hydrobid.model.trade import trade_range_mw
from hydrobid.options import DEFAULT_RATIOS, BidOptions
from hydrobid.planning.bidding import WRITING_S, Bid, BlockOutcome
from hydrobid.planning.blocks.orders import block_orders
from hydrobid.planning.blocks.outcomes import imbalance_mwh, rejections, schedules
from hydrobid.planning.extremes import Extremes
from hydrobid.scenarios.tree import ScenarioTree
from hydrobid.solve.compiler import compile_case
from hydrobid.solve.schedule import labelled_schedule
from hydrobid.solve.settings import Progress, Search, Solution
from hydrobid.solve.single import SingleScenario

# Shares of the time that is left. What follows the orders only describes them.
FOR_BLOCKS, FOR_CURVES, FOR_SCHEDULES, FOR_REJECTIONS = 0.4, 0.7, 0.5, 0.6

# Makes the curves for a tree and a reader with some of the assets.
CurveBidder = Callable[[ScenarioTree, CaseReader], Bid]


def single_scenario(tree: ScenarioTree, reader: CaseReader, options: BidOptions) -> SingleScenario:
    """A deviation has a price in it, since a rejected block may force one."""
    priced = BidOptions(imbalance=options.imbalance or DEFAULT_RATIOS, relax=options.relax)
    priced = replace(priced, intraday=options.intraday, risk_level=options.risk_level)
    case = joined_case(tree, reader, priced)
    return SingleScenario(case, compile_case(case))


def blocks_and_curves(
    model: SingleScenario,
    reader: CaseReader,
    options: BidOptions,
    curves_for: CurveBidder,
    seconds: float = inf,
) -> tuple[BlockOrders, Bid | None]:
    case, rules = model.case, reader.market.on(model.case.day)
    if options.orders == "blocks":
        return block_orders(model, rules, seconds), None
    batteries, others = _parts(case)
    orders = block_orders(
        single_scenario(*_of_part(case, reader, batteries), options), rules, seconds
    )
    return orders, curves_for(*_of_part(case, reader, _with_room_for(orders, others, case)))


def block_bid(
    tree: ScenarioTree,
    reader: CaseReader,
    options: BidOptions,
    search: Search,
    curves_for: CurveBidder,
) -> Bid:
    search.tell(Progress("Choosing blocks"))
    model = single_scenario(tree, reader, options)
    case, compiled, rules = model.case, model.compiled, reader.market.on(model.case.day)
    with search.keeping_back((1 - FOR_CURVES) * search.remaining_s):
        seconds = FOR_BLOCKS * search.remaining_s
        orders, curves = blocks_and_curves(model, reader, options, curves_for, seconds)
    (group,), prices = case.groups, case.price[:, case.bid_periods]
    offer = curves.offers[group] if curves else _no_curves(orders.starts_s, rules)
    curves_mw = on_tick(offer.cleared(prices), rules.volume_tick_mw)
    sold_mw = orders.sold_mw(orders.picks(prices)) + curves_mw

    def left_s(share: float) -> float:
        return share * (search.remaining_s - 2 * WRITING_S)

    search.tell(Progress("Scheduling the scenarios"))
    runs = schedules(model, sold_mw, _by_importance(case), left_s(FOR_SCHEDULES))
    risks = rejections(model, orders, curves_mw, runs, left_s(FOR_REJECTIONS))
    bound = _foresight_bound(model, left_s(1)) if len(runs) == len(prices) else inf
    kept = np.array(sorted(runs))
    values, inputs = (np.array([getattr(runs[s], k) for s in kept]) for k in ("values", "inputs"))
    missed_mwh = max(imbalance_mwh(model, run) for run in runs.values())
    outcome = BlockOutcome(orders, case.tree, risks, missed_mwh, has_curves=curves is not None)
    case, compiled = case.of_scenarios(kept), replace(compiled, inputs=compiled.inputs[kept])
    heads = filter(None, (run.convergence for run in runs.values()))
    nothing = np.zeros(0)
    return Bid(
        case,
        rules,
        Solution(values, bound, "blocks", search.elapsed_s, search.reason_to_stop or "feasible"),
        labelled_schedule(case, compiled, values, inputs),
        curves.extremes
        if curves
        else Extremes(nothing, nothing, rules.price_cap, (), False, False, 0, 0),
        {group: offer},
        compiled,
        max(heads, key=lambda head: head.error, default=None),
        given_tree=curves.given_tree if curves else None,
        blocks=outcome,
    )


def _no_curves(starts_s: Ints, rules: Rules) -> Offer:
    flat = Curve(np.array([rules.price_floor, rules.price_cap]), np.zeros(2))
    return matrix_offer(starts_s, [flat] * len(starts_s), rules, 2, ())


def _by_importance(case: Case) -> Ints:
    """So that any first few are spread evenly from cheap to dear."""
    by_level = np.argsort(case.price[:, case.bid_periods].mean(axis=1), kind="stable")
    golden = (0.5 + np.arange(len(by_level)) * 0.618033988749895) % 1
    order = by_level[golden.argsort().argsort()]
    return order[: case.policy.block_schedules]


def _foresight_bound(model: SingleScenario, seconds: float) -> float:
    """What the scenarios would earn each on its own, with whole numbers relaxed."""
    case, compiled = model.case, model.compiled
    solver = WarmProgram(compiled.typical(case.tree.probability))
    with suppress(OutOfTime), deadline(seconds):
        points = [solver.relaxed(compiled.template.program(own)) for own in compiled.inputs]
        return float(case.tree.probability @ [own.objective if own else inf for own in points])
    return inf


def _parts(case: Case) -> tuple[Topology, Topology]:
    """The batteries, and all else. Both start as the case does."""
    data, topology = case.topology.to_dict(), case.topology
    data["groups"] = {}
    is_batteries = {
        n: {p in topology.batteries for p in r.names} for n, r in topology.reserves.items()
    }
    if not (topology.batteries and (topology.plants or topology.renewables)):
        problem = "mixed needs batteries for the blocks, and plants or renewables for the curves."
    elif case.bid_periods.start or not topology.grid.charge_from_grid:
        problem = "mixed needs a tree that starts on the bid day, and batteries that may buy."
    elif any(len(own) > 1 for own in is_batteries.values()):
        problem = "mixed cannot share one reserve between the batteries and the plants."
    else:
        alone = {key: data[key] for key in ("name", "currency", "batteries", "grid")}
        alone["reserves"] = {
            n: data["reserves"].pop(n) for n, own in is_batteries.items() if True in own
        }
        return Topology.from_dict(alone), Topology.from_dict(data | {"batteries": {}})
    raise option_error("orders", f"{problem} Choose curves or blocks.")


def _of_part(case: Case, reader: CaseReader, part: Topology) -> tuple[ScenarioTree, CaseReader]:
    state = of_known_assets(reader.state, part) if reader.state else None
    own = replace(reader, topology=part, state=state, day=case.day, sold=None)
    known = [n for n in case.tree.series if own.series_kinds(n)]
    load = [n for n in known if own.series_kinds(n) in [f"obligation:{g}" for g in own.groups()]]
    others = [n for n in case.tree.series if n not in known or (n in load and part.batteries)]
    return ScenarioTree(case.tree.data.drop_vars(others)), own


def _with_room_for(orders: BlockOrders, others: Topology, case: Case) -> Topology:
    """The curves leave free what any block may need of the grid."""
    data, day = others.to_dict(), case.bid_periods
    obligation_mw = next(iter(case.groups.values())).obligation_mw
    grid_mw = np.array(others.grid.range_mw)[:, None] - obligation_mw
    room_mw: Floats = np.abs(grid_mw.clip(*trade_range_mw(case)))
    for group in orders.groups:
        room_mw[:, day] -= [
            -group.volumes_mw.min(0).clip(max=0),
            group.volumes_mw.max(0).clip(min=0),
        ]
    times = [case.horizon.label(t, case.zone) for t in range(len(case.horizon))]
    for key, row in zip(
        ("max_purchase_mw", "max_sale_mw"), room_mw.clip(min=0).tolist(), strict=True
    ):
        if min(row) < inf:
            data["grid"][key] = {
                t: mw if mw < inf else None for t, mw in zip(times, row, strict=True)
            }
    return Topology.from_dict(data)
