"""A bid of block orders, alone or for the batteries beside curves for all else."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.case.joining import joined_case
from hydrobid.case.situation import Situation
from hydrobid.engine.budget import WRITING_S, Budget, OutOfTime
from hydrobid.market.blocks import BlockOrders
from hydrobid.market.curve import Curve
from hydrobid.market.offer import Offer, matrix_offer
from hydrobid.market.orders import Orders
from hydrobid.market.rules import Rules
from hydrobid.options import DEFAULT_RATIOS, BidOptions
from hydrobid.planning.bidding import Bid, BlockOutcome
from hydrobid.planning.blocks.mixed import mixed_parts, tree_and_situation_of, with_room_for
from hydrobid.planning.blocks.orders import block_orders
from hydrobid.planning.blocks.rejections import rejections
from hydrobid.planning.delivery.outcome import cleared_mw, delivered, imbalance_mwh
from hydrobid.planning.extremes import Extremes
from hydrobid.scenarios.tree import ScenarioTree
from hydrobid.scenarios.typical import typical_scenarios
from hydrobid.solve.compiler import compile_case
from hydrobid.solve.decomposition.wait_and_see import wait_and_see_bound
from hydrobid.solve.schedule import labelled_schedule
from hydrobid.solve.settings import Progress, Search
from hydrobid.solve.single import Run, SingleScenario
from hydrobid.solve.solution import NO_BOUND, BoundKind, Solution, worst_convergence

# Shares of the time that is then left. Schedules and rejections only describe the orders.
FOR_ORDERS, FOR_BLOCKS, FOR_SCHEDULES, FOR_REJECTIONS = 0.7, 0.4, 0.5, 0.6

# Makes the curves for a tree and a situation with some of the assets.
CurveBidder = Callable[[ScenarioTree, Situation, Search], Bid]


@dataclass(frozen=True, eq=False)
class ChosenBlocks:
    model: SingleScenario  # of all assets
    rules: Rules
    blocks: BlockOrders
    curves: Bid | None  # with mixed orders

    @property
    def offers(self) -> Mapping[str, Offer]:
        if self.curves is not None:
            return self.curves.offers
        starts_s, rules = self.blocks.starts_s, self.rules
        idle = Curve(np.array([rules.price_floor, rules.price_cap]), np.zeros(2))
        offer = matrix_offer(starts_s, [idle] * len(starts_s), rules, 2, ())
        return dict.fromkeys(self.model.case.groups, offer)

    @property
    def orders(self) -> Orders:
        curves = {group: offer.submitted for group, offer in self.offers.items()}
        return Orders(self.blocks.starts_s, curves, self.blocks)


def chosen_blocks(
    tree: ScenarioTree,
    situation: Situation,
    options: BidOptions,
    search: Search,
    curves_for: CurveBidder,
) -> ChosenBlocks:
    search.tell(Progress("Choosing blocks"))
    model, search = _model(tree, situation, options), search.within(search.budget.share(FOR_ORDERS))
    case, rules = model.case, situation.market.on(model.case.day)
    if options.orders == "blocks":
        return ChosenBlocks(
            model, rules, block_orders(model, rules, search.budget.share(FOR_BLOCKS)), None
        )
    assert situation.topology is not None
    batteries, others = mixed_parts(case, situation.topology)
    of_batteries = _model(*tree_and_situation_of(case, situation, batteries), options)
    blocks = block_orders(of_batteries, rules, search.budget.share(FOR_BLOCKS))
    curves = curves_for(
        *tree_and_situation_of(case, situation, with_room_for(blocks, rules, others, case)), search
    )
    return ChosenBlocks(model, rules, blocks, curves)


def _model(tree: ScenarioTree, situation: Situation, options: BidOptions) -> SingleScenario:
    """A deviation has a price in it, since a rejected block may force one."""
    priced = BidOptions(
        imbalance=options.imbalance or DEFAULT_RATIOS,
        relax=options.relax,
        intraday=options.intraday,
        risk_level=options.risk_level,
    )
    case = joined_case(tree, situation, priced)
    return SingleScenario(case, compile_case(case))


def block_bid(chosen: ChosenBlocks, search: Search) -> Bid:
    """The orders with what they lead to: the scenarios' schedules, and the cost of a rejection."""
    model, rules, curves, orders = chosen.model, chosen.rules, chosen.curves, chosen.orders
    case, compiled, budget = model.case, model.compiled, search.budget.less(WRITING_S)
    search.tell(Progress("Scheduling the scenarios"))
    runs = _schedules(
        model, cleared_mw(orders, case, rules.volume_tick_mw), budget.share(FOR_SCHEDULES)
    )
    risks = rejections(model, orders, rules.volume_tick_mw, runs, budget.share(FOR_REJECTIONS))
    bound = NO_BOUND
    if len(runs) == len(case.tree.scenarios):
        with suppress(OutOfTime), budget.enforced():
            kind: BoundKind = "linearised" if case.is_nonlinear else "foresight"
            bound = replace(wait_and_see_bound(case, compiled), kind=kind)
    missed_mwh = max(imbalance_mwh(model, run, case.bid_periods) for run in runs.values())
    outcome = BlockOutcome(
        chosen.blocks, case.tree, risks, missed_mwh, has_curves=curves is not None
    )

    kept = np.array(sorted(runs))
    values, inputs = (
        np.array([runs[s].values for s in kept]),
        np.array([runs[s].inputs for s in kept]),
    )
    case, compiled = case.of_scenarios(kept), compiled.of_scenarios(kept)
    no_extremes = Extremes(np.zeros(0), np.zeros(0), rules.price_cap, (), False, False, 0, 0)
    return Bid(
        case,
        rules,
        Solution(values, bound, "blocks", budget.elapsed_s, search.reason_to_stop or "feasible"),
        labelled_schedule(case, compiled, values, inputs),
        curves.extremes if curves else no_extremes,
        chosen.offers,
        compiled,
        worst_convergence(run.convergence for run in runs.values()),
        given_tree=curves.given_tree if curves else None,
        blocks=outcome,
    )


def _schedules(model: SingleScenario, sold_mw: Floats, budget: Budget) -> dict[int, Run]:
    """By scenario, for as many as there is time for and at least one."""
    case = model.case
    scenarios = typical_scenarios(case.tree, case.bid_periods, case.policy.block_schedules)[
        0
    ].tolist()
    pending = zip(scenarios, delivered(model, sold_mw, scenarios), strict=True)
    runs = dict([next(pending)])
    with suppress(OutOfTime), budget.enforced():
        for s, run in pending:
            runs[s] = run
    return runs
