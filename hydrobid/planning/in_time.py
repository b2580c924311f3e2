"""A bid within the time limit: solve a few scenarios, measure, and grow.

The first measure is the time to build the model and solve its mean scenario. If that leaves ample
time, the whole tree is solved at once. Otherwise a few scenarios with a coarse look-ahead give a
bid to fall back on, and their pace says how many more there is time for. Each larger set holds the
smaller one, and goes on from its model and its bases.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from math import ceil

from hydrobid.case.case import Case
from hydrobid.engine.budget import UNLIMITED, WRITING_S, Budget, OutOfTime
from hydrobid.engine.parallel.team import Team
from hydrobid.errors import InfeasibleError
from hydrobid.horizon import Horizon
from hydrobid.market.rules import Market
from hydrobid.options import BidOptions
from hydrobid.planning.bidding import Bid, Built, Searched, make_bid
from hydrobid.scenarios.coarsening import coarse_horizon
from hydrobid.scenarios.reduction import extreme_scenarios
from hydrobid.scenarios.tree import ScenarioTree
from hydrobid.scenarios.typical import smaller_tree
from hydrobid.solve.settings import Search
from hydrobid.solve.solution import NO_BOUND

# Of the time left: to build the whole model, and for the first bid. The rest is for better ones.
FIRST_SHARE = 0.15
# A scenario's time against the first measure. Head takes that, and other cases far less.
SOLVES_PER_SCENARIO = 2
AMPLE_SHARE = 0.6  # of the time. If the whole tree takes less, a fallback would be time wasted.
FIRST_PLAN_SHARE = 0.8  # of the time, after which a tree with no plan makes way for a smaller one
SMALL_CASE_S = 3  # work that is done whatever the limit, since less of it would save little
FEWEST_SCENARIOS, FEW_SCENARIOS = 3, 8  # for the first bid
LEAST_GROWTH, MOST_GROWTH = 2, 8  # less is not worth a new plan, and more trusts a pace too far
MOST_COARSE_SCENARIOS = 1000  # more would take long to join, with time short already


@dataclass(frozen=True)
class Pace:
    """The measured time for a tree with so many periods."""

    scenario_s: float  # on one worker
    periods: int
    workers: int

    def seconds(self, scenarios: int, periods: int) -> float:
        on_each_worker = ceil(scenarios / self.workers)
        return self.scenario_s * on_each_worker * periods / self.periods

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
        best, search = self._best_in_time(), self.search
        bid = make_bid(best, self.market, self.options, search, len(self.team))
        if best.shape == self.case.price.shape:
            return bid
        # Its bound holds for the smaller tree alone.
        stopped_by = search.reason_to_stop or "time_limit"
        solution = replace(bid.solution, bound=NO_BOUND, stopped_by=stopped_by)
        return replace(bid, solution=solution, given_tree=self.case.tree)

    def _best_in_time(self) -> Searched:
        case, search = self.case, self.search
        (scenarios, periods), first_s = case.price.shape, FIRST_SHARE * search.budget.left_s
        try:
            whole = Built.of(case, search, Budget.of(max(first_s, SMALL_CASE_S / 2)), self.team)
        except OutOfTime:
            return self._grown(FEWEST_SCENARIOS, self._coarse(None), lambda: self._whole(None))
        pace = Pace(SOLVES_PER_SCENARIO * whole.seconds, periods, len(self.team))
        few = pace.most_scenarios(first_s, len(coarse_look_ahead(case)), FEW_SCENARIOS)
        few, whole_s = max(few, FEWEST_SCENARIOS), pace.seconds(scenarios, periods)
        if whole_s <= AMPLE_SHARE * (search.budget.left_s - WRITING_S):
            with suppress(OutOfTime):
                return self._whole(whole)
            return self._grown(few, self._coarse(whole), None)
        if whole_s <= SMALL_CASE_S:
            return self._grown(scenarios, whole, lambda: self._whole(whole))
        return self._grown(few, self._coarse(whole), lambda: self._whole(whole))

    def _coarse(self, whole: Built | None) -> Built:
        case, horizon = self.case, coarse_look_ahead(self.case)
        if len(horizon) < len(case.horizon):
            first = extreme_scenarios(case.tree, case.bid_periods)
            case = self.case_of(smaller_tree(case.tree, MOST_COARSE_SCENARIOS, horizon, first))
        elif whole is not None:
            return whole
        return Built.of(case, self.search, UNLIMITED, self.team)

    def _grown(self, first: int, built: Built, whole: Callable[[], Searched] | None) -> Searched:
        """From so many scenarios of this model. `whole` is None once it has failed."""
        budget, (given, periods) = self.search.budget, self.case.price.shape
        most = len(built.case.price)
        try:
            best, pace = self._first(min(first, most), built)
        except InfeasibleError:  # which may be the coarse periods' fault
            if whole is not None:
                with suppress(OutOfTime):
                    return whole()
            raise
        while not self.search.reason_to_stop:
            solved, left_s = best.shape[0], budget.left_s - built.finishing_s
            if whole is not None and pace.seconds(given, periods) <= left_s:
                with suppress(OutOfTime):
                    return max(whole(), best, key=lambda found: found.shape)
                whole, left_s = None, budget.left_s - built.finishing_s
            at_most = min(most, MOST_GROWTH * solved)
            count = pace.most_scenarios(FIRST_PLAN_SHARE * left_s, pace.periods, at_most)
            if count <= solved or count < min(LEAST_GROWTH * solved, most):
                break
            try:
                larger, pace = self._some(count, built, replace(self.search, first_plan=budget))
            except (OutOfTime, InfeasibleError):
                most, whole = count // 2, None
            else:
                best = max(larger, best, key=lambda found: found.shape)
                if larger.shape[0] < count:
                    break
        return best

    def _whole(self, built: Built | None) -> Searched:
        search = replace(self.search, first_plan=self.search.budget.share(FIRST_PLAN_SHARE))
        built = built or Built.of(self.case, search, search.until(has_plan=False), self.team)
        return built.searched(search)

    def _first(self, count: int, built: Built) -> tuple[Searched, Pace]:
        """It never gives up. If a few scenarios get no plan in time, one does."""
        search = self.search.aiming_at(most_rounds=1, must_reach_gap=False)
        if count > 1 and search.budget.left_s > 2 * SMALL_CASE_S and not search.reason_to_stop:
            with suppress(OutOfTime):
                first_plan = search.budget.share(FIRST_PLAN_SHARE)
                return self._some(count, built, replace(search, first_plan=first_plan))
            count = 1
        return self._some(count, built, search)

    def _some(self, count: int, built: Built, search: Search) -> tuple[Searched, Pace]:
        timer, workers = Budget.of(), len(self.team)
        method = "extensive" if built.case.price_points is not None else "decompose"
        some = built.with_only(count, keep_extremes=count > FEWEST_SCENARIOS)
        found = some.searched(replace(search, method=method, solver="highs", hedging=None))
        scenario_s = timer.elapsed_s / ceil(count / workers)
        solution = replace(found.final.solution, stopped_by="time_limit")
        found = replace(found, final=replace(found.final, solution=solution))
        return found, Pace(scenario_s, len(built.case.horizon), workers)


def coarse_look_ahead(case: Case) -> Horizon:
    """The case's periods, with longer ones after those that are bid for."""
    return coarse_horizon(case.horizon, case.curve_periods.stop, case.zone)
