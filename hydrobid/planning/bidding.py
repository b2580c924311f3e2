"""The main job: from a topology, a tree and a market to valid bids."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from hydrobid.arrays import Floats
from hydrobid.case.case import Case
from hydrobid.engine.budget import WRITING_S, Budget
from hydrobid.engine.parallel.team import Team
from hydrobid.market.blocks import BlockOrders
from hydrobid.market.curve import Curve, extended, point_curve, scenario_curve, step_curve
from hydrobid.market.offer import Offer, matrix_offer, step_offer
from hydrobid.market.orders import Orders
from hydrobid.market.rules import Market, Rules
from hydrobid.options import BidOptions
from hydrobid.planning.extremes import Extremes, extreme_bids
from hydrobid.scenarios.tree import ScenarioTree
from hydrobid.solve.compiler import Compiled, compile_case
from hydrobid.solve.head.whole_case import Solved, solve_with_head
from hydrobid.solve.methods import solve
from hydrobid.solve.schedule import labelled_schedule
from hydrobid.solve.settings import Progress, Search
from hydrobid.solve.solution import Convergence, Solution

# The time kept from the search, as multiples of the time to build the model and solve it once.
# Less gives the search longer, but leaves the extreme prices rough or the bid late.
FOR_EACH_SCENARIOS_RESULTS, FOR_EXTREMES = 0.005, 5


@dataclass(frozen=True, eq=False)
class BlockOutcome:
    orders: BlockOrders
    tree: ScenarioTree  # that they were chosen for, of which not all may have got a schedule
    rejections: Sequence[Mapping[str, Any]]
    most_imbalance_mwh: float  # in any scenario
    has_curves: bool


@dataclass(frozen=True, eq=False)
class Bid:
    case: Case
    rules: Rules
    solution: Solution
    schedule: xr.Dataset
    extremes: Extremes
    offers: Mapping[str, Offer]
    compiled: Compiled  # with every machine free
    convergence: Convergence | None
    given_tree: ScenarioTree | None = None  # where time allowed only a smaller one
    blocks: BlockOutcome | None = None
    search_s: float = 0

    @property
    def orders(self) -> Orders:
        curves = {group: offer.submitted for group, offer in self.offers.items()}
        starts_s = self.case.horizon.starts_s[self.case.bid_periods]
        return Orders(starts_s, curves, self.blocks.orders if self.blocks else None)


@dataclass(frozen=True, eq=False)
class Built:
    """A case's model, solved once for its mean scenario."""

    case: Case
    compiled: Compiled
    seconds: float  # that this took, which tells of the model's size and the machine's pace alike

    @classmethod
    def of(cls, case: Case, search: Search, budget: Budget) -> Built:
        timer = Budget.of()
        with budget.enforced():
            search.tell(Progress("Building the model"))
            compiled = compile_case(case).warmed(case.tree.probability)
        return cls(case, compiled, timer.elapsed_s)


def make_bid(built: Built, market: Market, options: BidOptions, search: Search, team: Team) -> Bid:
    case, compiled, timer = built.case, built.compiled, Budget.of()
    rules = market.on(case.day)
    results_s = built.seconds * (1 + FOR_EACH_SCENARIOS_RESULTS * len(case.tree.scenarios))
    search = search.within(search.budget.less(WRITING_S + results_s))
    solving = search.within(search.budget.less(FOR_EXTREMES * built.seconds))
    if case.is_nonlinear:
        free, final, convergence = solve_with_head(case, compiled, solving, team)
    else:
        solution = solve(case, compiled, solving, team)
        if (kept := solution.scenarios) is not None:
            case = case.of_scenarios(kept)
            compiled = replace(compiled, inputs=compiled.inputs[kept])
        free = final = Solved(case, compiled, solution)
        convergence = None
    search_s = timer.elapsed_s
    solution = final.solution
    sold_mw = solution.values[:, compiled.template.sold]
    inner = [
        _solved_curves(case, rules, solution, sold_mw[:, g], g) for g in range(len(case.groups))
    ]

    search.tell(Progress("Bidding for extreme prices"))
    with search.finishing.enforced():
        extremes = extreme_bids(free, inner, rules, options.full_offer_price, len(team))
    offers = {}
    for g, name in enumerate(case.groups):
        full = [
            extended(curve, extremes.prices[:, t], extremes.volumes_mw[:, g, t], rules)
            for t, curve in enumerate(inner[g])
        ]
        offers[name] = _offer(case, rules, options, full, extremes.anchors)
    schedule = labelled_schedule(case, compiled, solution.values, final.compiled.inputs)
    return Bid(
        case,
        rules,
        solution,
        schedule,
        extremes,
        offers,
        free.compiled,
        convergence,
        search_s=search_s,
    )


def _solved_curves(
    case: Case, rules: Rules, solution: Solution, sold_mw: Floats, group: int
) -> list[Curve]:
    """Each bid period's curve over the range of the scenarios' prices."""
    tick, periods = rules.price_tick, list(enumerate(case.price[:, case.bid_periods].T))
    if case.step_starts is not None:
        return [step_curve(case.step_starts[t], p, sold_mw[:, t], tick) for t, p in periods]
    if case.price_points is not None and solution.point_mw is not None:
        point_mw = solution.point_mw[group]
        return [point_curve(case.price_points, point_mw[t], p, tick) for t, p in periods]
    return [scenario_curve(p, sold_mw[:, t], case.tree.probability, tick) for t, p in periods]


def _offer(
    case: Case, rules: Rules, options: BidOptions, full: Sequence[Curve], anchors: Sequence[float]
) -> Offer:
    starts_s, most = case.horizon.starts_s[case.bid_periods], min(options.columns, rules.max_points)
    if rules.curve == "linear":
        points = [] if case.price_points is None else case.price_points.tolist()
        return matrix_offer(starts_s, full, rules, most, keep=[*anchors, *points])
    prices = case.price[:, case.bid_periods]
    chosen = prices[:0] if options.price_points == "scenarios" else prices
    given = () if isinstance(options.price_points, str) else options.price_points
    return step_offer(starts_s, full, rules, most, chosen, keep=np.array(given))
