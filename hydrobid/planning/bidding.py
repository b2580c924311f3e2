"""The main job: from a topology, a tree and a market to valid bids."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from hydrobid.arrays import Floats
from hydrobid.case.case import Case
from hydrobid.engine.parallel.team import Team
from hydrobid.market.blocks import BlockOrders
from hydrobid.market.curve import Curve, extended, point_curve, scenario_curve, step_curve
from hydrobid.market.offer import Offer, matrix_offer, step_offer
from hydrobid.market.rules import Market, Rules
from hydrobid.options import QUICK_GAP, QUICK_ROUNDS, BidOptions
from hydrobid.planning.extremes import Extremes, extreme_bids
from hydrobid.scenarios.tree import ScenarioTree
from hydrobid.solve.compiler import Compiled, compile_case
from hydrobid.solve.head.whole_case import Solved, solve_with_head
from hydrobid.solve.methods import solve
from hydrobid.solve.schedule import labelled_schedule
from hydrobid.solve.settings import Convergence, Progress, Search, Solution

# The time that is kept back from the search.
WRITING_S, SCENARIOS_PER_COMPILE, EXTREMES_PER_COMPILE = 0.7, 200, 5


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


def make_bid(case: Case, market: Market, options: BidOptions, search: Search, team: Team) -> Bid:
    rules = market.on(case.day)
    search.tell(Progress("Building the model"))
    started_s = search.elapsed_s
    with search.enforced(has_plan=False):
        compiled = compile_case(case)
        # The time for this tells of the model's size and the machine's pace alike.
        compiled = compiled.warmed(case.tree.probability)
    compile_s = search.elapsed_s - started_s
    writing_s = WRITING_S + compile_s * (1 + len(case.tree.scenarios) / SCENARIOS_PER_COMPILE)
    with search.keeping_back(writing_s + EXTREMES_PER_COMPILE * compile_s):
        if case.is_nonlinear:
            free, final, convergence = solve_with_head(case, compiled, search, team)
        else:
            solution = solve(case, compiled, search, team)
            if (kept := solution.scenarios) is not None:
                case = case.of_scenarios(kept)
                compiled = replace(compiled, inputs=compiled.inputs[kept])
            free = final = Solved(case, compiled, solution)
            convergence = None
    solution = final.solution
    sold_mw = solution.values[:, compiled.template.sold]
    inner = [
        _solved_curves(case, rules, solution, sold_mw[:, g], g) for g in range(len(case.groups))
    ]

    search.tell(Progress("Bidding for extreme prices"))
    with search.keeping_back(writing_s), search.finishing():
        extremes = extreme_bids(free, inner, rules, options.full_offer_price, len(team))
    offers = {}
    for g, name in enumerate(case.groups):
        full = [
            extended(curve, extremes.prices[:, t], extremes.volumes_mw[:, g, t], rules)
            for t, curve in enumerate(inner[g])
        ]
        offers[name] = offer_of(case, rules, options, full, extremes.anchors)
    schedule = labelled_schedule(case, compiled, solution.values, final.compiled.inputs)
    return Bid(case, rules, solution, schedule, extremes, offers, free.compiled, convergence)


def repeatable_bid(
    case: Case, market: Market, options: BidOptions, method: str, quick: bool = False
) -> Bid:
    """For the studies: limited by rounds and not by time, so that every run bids the same."""
    search = Search(
        method, options.solver, options.gap, np.inf, keeps_best_on_interrupt=False, most_rounds=2
    )
    if quick:
        search = replace(search, insists=False, good_enough=QUICK_GAP, most_rounds=QUICK_ROUNDS)
    return make_bid(case, market, options, search, Team())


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


def offer_of(
    case: Case, rules: Rules, options: BidOptions, full: Sequence[Curve], anchors: Sequence[float]
) -> Offer:
    starts_s, most = case.horizon.starts_s[case.bid_periods], min(options.columns, rules.max_points)
    if rules.curve == "linear":
        points = [] if case.price_points is None else case.price_points.tolist()
        return matrix_offer(starts_s, full, rules, most, keep=[*anchors, *points])
    prices = case.price[:, case.bid_periods]
    chosen = prices[:0] if options.price_points == "scenarios" else prices
    own = () if isinstance(options.price_points, str) else options.price_points
    return step_offer(starts_s, full, rules, most, chosen, keep=np.array(own))
