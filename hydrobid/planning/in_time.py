"""A bid within the time limit: solve a small tree, measure, and grow.

The first measure is the time to build the model and solve its mean scenario. If that leaves ample
time, the whole tree is solved at once. Otherwise a few scenarios with a coarse look-ahead give a
bid to fall back on, and their pace says how many more there is time for.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from math import ceil

from hydrobid.case.case import Case
from hydrobid.engine.budget import WRITING_S, Budget, OutOfTime
from hydrobid.engine.parallel.team import Team
from hydrobid.errors import InfeasibleError
from hydrobid.horizon import Horizon
from hydrobid.market.rules import Market
from hydrobid.options import BidOptions
from hydrobid.planning.bidding import Bid, Built, make_bid
from hydrobid.scenarios.coarsening import coarse_horizon
from hydrobid.scenarios.tree import ScenarioTree
from hydrobid.scenarios.typical import smaller_tree
from hydrobid.solve.settings import Search
from hydrobid.solve.solution import NO_BOUND

# Of the time left: to build the whole model, and for the first bid. The rest is for better ones.
FIRST_SHARE = 0.15
# A scenario's time against the first measure. Head takes that, and other cases far less.
SOLVES_PER_SCENARIO = 4
AMPLE_SHARE = 0.6  # of the time. If the whole tree takes less, a fallback would be time wasted.
FIRST_PLAN_SHARE = 0.8  # of the time, after which a tree with no plan makes way for a smaller one
SMALL_CASE_S = 3  # work that is done whatever the limit, since less of it would save little
FEWEST_SCENARIOS, FEW_SCENARIOS = 3, 8  # for the first bid
LEAST_GROWTH, MOST_GROWTH = 2, 8  # less is not worth a new start, and more trusts a pace too far


@dataclass(frozen=True)
class Pace:
    """The measured time for a tree with so many periods."""

    fixed_s: float
    scenario_s: float  # on one worker
    periods: int
    workers: int

    def seconds(self, scenarios: int, periods: int) -> float:
        on_each_worker = ceil(scenarios / self.workers)
        return (self.fixed_s + self.scenario_s * on_each_worker) * periods / self.periods

    def most_scenarios(self, seconds: float, periods: int, at_most: int) -> int:
        counts = range(at_most, 0, -1)
        return next((count for count in counts if self.seconds(count, periods) <= seconds), 0)


@dataclass(frozen=True, eq=False)
class TimedBidding:
    case: Case
    case_of: Callable[[ScenarioTree], Case]  # the same case on another tree
    market: Market
    options: BidOptions
    search: Search
    team: Team

    def bid(self) -> Bid:
        bid = self._best_in_time()
        if bid.case.price.shape == self.case.price.shape:
            return bid
        # Its bound holds for the smaller tree alone.
        stopped_by = self.search.reason_to_stop or "time_limit"
        solution = replace(bid.solution, bound=NO_BOUND, stopped_by=stopped_by)
        return replace(bid, solution=solution, given_tree=self.case.tree)

    def _best_in_time(self) -> Bid:
        case, budget = self.case, self.search.budget
        (scenarios, periods), coarse = case.price.shape, coarse_look_ahead(case)
        first_s = FIRST_SHARE * budget.left_s
        try:
            built = Built.of(case, self.search, Budget.of(max(first_s, SMALL_CASE_S / 2)))
        except OutOfTime:
            return self._grown(FEWEST_SCENARIOS, coarse, lambda: self._whole(None))
        pace = Pace(built.seconds, SOLVES_PER_SCENARIO * built.seconds, periods, len(self.team))
        few = max(pace.most_scenarios(first_s, len(coarse), FEW_SCENARIOS), FEWEST_SCENARIOS)
        whole_s = pace.seconds(scenarios, periods)
        if whole_s <= AMPLE_SHARE * (budget.left_s - WRITING_S):
            with suppress(OutOfTime):
                return self._whole(built)
            return self._grown(few, coarse, None)
        if whole_s <= SMALL_CASE_S:
            return self._grown(scenarios, case.horizon, lambda: self._whole(built))
        return self._grown(few, coarse, lambda: self._whole(built))

    def _grown(self, first: int, horizon: Horizon, whole: Callable[[], Bid] | None) -> Bid:
        """From so many scenarios on these periods. `whole` is None once it has failed."""
        budget, (most, periods) = self.search.budget, self.case.price.shape
        try:
            best, pace = self._first(min(first, most), horizon)
        except InfeasibleError:  # which may be the coarse periods' fault
            if whole is not None:
                with suppress(OutOfTime):
                    return whole()
            raise
        while not self.search.reason_to_stop:
            solved = len(best.case.tree.scenarios)
            if whole is not None and pace.seconds(most, periods) <= budget.left_s - WRITING_S:
                with suppress(OutOfTime):
                    return max(whole(), best, key=lambda bid: bid.case.price.shape)
                whole = None
            seconds = FIRST_PLAN_SHARE * budget.left_s
            count = pace.most_scenarios(seconds, len(horizon), min(most, MOST_GROWTH * solved))
            if count <= solved or count < min(LEAST_GROWTH * solved, most):
                break
            try:
                larger, pace = self._smaller(
                    count, horizon, replace(self.search, first_plan=budget)
                )
            except (OutOfTime, InfeasibleError):
                most, whole = count // 2, None
            else:
                best = max(larger, best, key=lambda bid: bid.case.price.shape)
                if larger.solution.scenarios is not None:
                    break
        return best

    def _whole(self, built: Built | None) -> Bid:
        search = replace(self.search, first_plan=self.search.budget.share(FIRST_PLAN_SHARE))
        built = built or Built.of(self.case, search, search.until(has_plan=False))
        return make_bid(built, self.market, self.options, search, self.team)

    def _first(self, count: int, horizon: Horizon) -> tuple[Bid, Pace]:
        """It never gives up. If a few scenarios get no plan in time, one does."""
        search = self.search.aiming_at(most_rounds=1, must_reach_gap=False)
        if count > 1 and search.budget.left_s > 2 * SMALL_CASE_S:
            with suppress(OutOfTime):
                first_plan = search.budget.share(FIRST_PLAN_SHARE)
                return self._smaller(count, horizon, replace(search, first_plan=first_plan))
            count = 1
        return self._smaller(count, horizon, search)

    def _smaller(self, count: int, horizon: Horizon, search: Search) -> tuple[Bid, Pace]:
        timer, case = Budget.of(), self.case
        if (count, len(horizon)) != case.price.shape:
            case = self.case_of(smaller_tree(case.tree, count, horizon, count > FEWEST_SCENARIOS))
        method = "extensive" if case.price_points is not None else "decompose"
        search = replace(search, method=method, solver="highs")
        built = Built.of(case, search, search.until(has_plan=False))
        bid = make_bid(built, self.market, self.options, search, self.team)
        scenario_s = bid.search_s / ceil(count / len(self.team))
        pace = Pace(timer.elapsed_s - bid.search_s, scenario_s, len(horizon), len(self.team))
        return replace(bid, solution=replace(bid.solution, stopped_by="time_limit")), pace


def coarse_look_ahead(case: Case) -> Horizon:
    """The case's periods, with longer ones after those that are bid for."""
    return coarse_horizon(case.horizon, case.curve_periods.stop, case.zone)
