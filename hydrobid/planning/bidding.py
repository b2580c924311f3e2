"""The main job: from a topology, a tree and a market to valid bids."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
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
from hydrobid.planning.marginal_values import expected_marginal_values
from hydrobid.scenarios.reduction import extreme_scenarios
from hydrobid.scenarios.tree import ScenarioTree
from hydrobid.scenarios.typical import representatives
from hydrobid.solve.compiler import Compiled, compile_case
from hydrobid.solve.decomposition.scenario_pool import ScenarioPool
from hydrobid.solve.head.whole_case import Solved, solve_with_head
from hydrobid.solve.methods import solve
from hydrobid.solve.schedule import labelled_schedule
from hydrobid.solve.settings import Progress, Search
from hydrobid.solve.solution import Convergence, Solution

# The time kept from the search, as multiples of the time to build the model and solve it once.
# Less gives the search longer, but leaves the extreme prices rough or the bid late.
FOR_EACH_SCENARIOS_RESULTS, FOR_EXTREMES = 0.005, 3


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

    @cached_property
    def marginal_values(self) -> dict[tuple[str, str], Floats]:
        return expected_marginal_values(self.case, self.compiled, self.solution)

    @property
    def orders(self) -> Orders:
        curves = {group: offer.submitted for group, offer in self.offers.items()}
        starts_s = self.case.horizon.starts_s[self.case.bid_periods]
        return Orders(starts_s, curves, self.blocks.orders if self.blocks else None)


@dataclass(frozen=True, eq=False)
class Searched:
    """What a search found. With head, `free` is from before the flows were corrected."""

    free: Solved
    final: Solved
    convergence: Convergence | None
    finishing: Budget  # for all that follows it

    @property
    def shape(self) -> tuple[int, ...]:
        """Scenarios and periods."""
        return tuple(self.final.case.price.shape)


@dataclass(frozen=True, eq=False)
class Built:
    """A case's model, solved once for its mean scenario, and handed to a team."""

    case: Case
    compiled: Compiled
    pool: ScenarioPool
    seconds: float  # that this took, which tells of the model's size and the machine's pace alike

    @classmethod
    def of(cls, case: Case, search: Search, budget: Budget, team: Team) -> Built:
        timer = Budget.of()
        with budget.enforced():
            search.tell(Progress("Building the model"))
            compiled = compile_case(case).warmed(case.tree.probability)
        return cls(case, compiled, ScenarioPool.of(case, compiled, team), timer.elapsed_s)

    def with_only(self, count: int, keep_extremes: bool) -> Built:
        """So many scenarios that stand for all. What is learnt on them serves the whole too."""
        case = self.case
        if count >= len(case.tree.scenarios):
            return self
        first = extreme_scenarios(case.tree, case.bid_periods) if keep_extremes else []
        kept, probability = representatives(case.tree, count, first)
        compiled, pool = self.compiled.of_scenarios(kept), self.pool.of_scenarios(kept)
        return Built(case.of_scenarios(kept, probability), compiled, pool, self.seconds)

    @property
    def finishing_s(self) -> float:
        """The time that is kept from a search for the extreme prices, the results and the files."""
        return self._results_s + FOR_EXTREMES * self.seconds

    @property
    def _results_s(self) -> float:
        return WRITING_S + self.seconds * (1 + FOR_EACH_SCENARIOS_RESULTS * len(self.case.price))

    def searched(self, search: Search) -> Searched:
        solving = search.within(search.budget.less(self.finishing_s))
        finishing = search.finishing.less(self._results_s)
        if self.case.is_nonlinear:
            return Searched(
                *solve_with_head(self.case, self.compiled, solving, self.pool), finishing
            )
        solution = solve(self.case, self.compiled, solving, self.pool)
        solved = Solved.of(self.case, self.compiled, solution)
        return Searched(solved, solved, None, finishing)


def make_bid(
    found: Searched, market: Market, options: BidOptions, search: Search, threads: int
) -> Bid:
    free, final, case, compiled = found.free, found.final, found.final.case, found.final.compiled
    rules = market.on(case.day)
    solution = final.solution
    sold_mw = solution.values[:, compiled.template.sold]
    inner = [
        _solved_curves(case, rules, solution, sold_mw[:, g], g) for g in range(len(case.groups))
    ]

    search.tell(Progress("Bidding for extreme prices"))
    with found.finishing.enforced():
        extremes = extreme_bids(free, inner, rules, options.full_offer_price, threads)
    offers = {}
    for g, name in enumerate(case.groups):
        full = [
            extended(curve, extremes.prices[:, t], extremes.volumes_mw[:, g, t], rules)
            for t, curve in enumerate(inner[g])
        ]
        offers[name] = _offer(case, rules, options, full, extremes.anchors)
    schedule = labelled_schedule(case, compiled, solution.values, compiled.inputs)
    return Bid(case, rules, solution, schedule, extremes, offers, free.compiled, found.convergence)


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
