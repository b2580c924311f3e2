"""A bid within the time limit, from a smaller tree where the whole one would take too long.

1. Where time is short, a few scenarios with a coarse look-ahead give a bid to fall back on, and
   show this machine's pace.
2. The whole tree is solved, unless that is hopeless. It gives up if it finds no plan in time.
3. The time that is then left goes to as many scenarios as it allows.

If even a few scenarios get no plan in time, a single one does: it has no others to agree with.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from math import inf

from hydrobid.case.case import Case
from hydrobid.engine.budget import OutOfTime
from hydrobid.engine.parallel.team import Team
from hydrobid.errors import InfeasibleError
from hydrobid.horizon import Horizon
from hydrobid.market.rules import Market
from hydrobid.options import BidOptions
from hydrobid.planning.bidding import Bid, make_bid
from hydrobid.scenarios.coarsening import coarse_horizon, on_horizon
from hydrobid.scenarios.reduction import reduced_tree, thinned_tree
from hydrobid.scenarios.tree import ScenarioTree
from hydrobid.solve.methods import chosen_method
from hydrobid.solve.settings import Search

FEWEST_SCENARIOS, FEW_SCENARIOS = 3, 8
# A rough time for one round, which only decides what to try. It is fitted to the example rivers.
SCENARIO_S, PERIOD_POWER, ASSET_POWER, WITH_HEAD = 2.2e-5, 1.25, 1.7, 4
FIXED_WORK = 5  # scenarios' worth, for the model and the extreme prices
FASTEST_PACE = 0.1  # a coarse clock can show no time at all
QUICK_S, QUICK_SCENARIOS = 3, 16  # a tree within both is its own fallback
SELECTION_WORK = 2e8  # scenarios kept times pairs compared, which is about a quarter of a second
SMALL_SHARE = 0.15  # of the time, which the fallback should take at most
# The fallback can wait until it is needed, if it and the whole tree take less than these shares.
FALLBACK_CAN_WAIT, WHOLE_IS_SAFE = 0.06, 0.4
HURRIED = 0.6  # of a round's time, for a first plan with no steps towards consensus
FIRST_PLAN_SHARE = 0.8  # of the time, after which the whole tree gives up
WORTH_GIVING_UP_S = 6  # with less left, starting again would take longer than going on
SAFE_SHARE = 0.7  # of the time, for which a larger fallback is sized


@dataclass(frozen=True, eq=False)
class TimedBidding:
    case: Case
    case_of: Callable[[ScenarioTree], Case]  # the same case on another tree
    market: Market
    options: BidOptions
    search: Search
    team: Team

    def bid(self) -> Bid:
        bid, given = self._best_in_time(), self.case.tree
        if bid.case.price.shape == self.case.price.shape:
            return bid
        # Its bound holds for the smaller tree alone.
        stopped_by = self.search.reason_to_stop or "time_limit"
        solution = replace(bid.solution, bound=inf, stopped_by=stopped_by)
        return replace(bid, solution=solution, given_tree=given)

    def _best_in_time(self) -> Bid:
        search, case, few = self.search, self.case, self._few()
        whole_s = self._estimate_s(len(case.tree.scenarios), case.horizon)
        if self._is_quick and chosen_method(case, search) != "extensive":
            return self._or_one_scenario(partial(self._attempt, case))
        if self._is_quick and search.remaining_s < QUICK_S:
            return self._first_of(few)[0]

        best, pace, few_s = None, 1.0, self._estimate_s(few, self._coarse)
        if max(few_s / FALLBACK_CAN_WAIT, whole_s / WHOLE_IS_SAFE) > search.remaining_s:
            with suppress(InfeasibleError):  # which may be the coarse periods' fault
                best, pace = self._first_of(few)
        if best is None or self._has_time_for(HURRIED * pace * whole_s):
            with suppress(OutOfTime):
                return self._attempt(case, FIRST_PLAN_SHARE * search.remaining_s)
        if best is None:
            best, pace = self._first_of(few)

        count = len(case.tree.scenarios)
        while self._has_time_for(0):
            count = min(count, self._most_scenarios(SAFE_SHARE * search.remaining_s / pace))
            if count <= few:
                break
            with suppress(OutOfTime, InfeasibleError):
                return self._fallback(count, search.remaining_s)
            count //= 2
        return best

    def _has_time_for(self, seconds: float) -> bool:
        search = self.search
        return not search.reason_to_stop and seconds < FIRST_PLAN_SHARE * search.remaining_s

    def _attempt(self, case: Case, first_plan_s: float) -> Bid:
        # With head, the corrections need every scenario's plan.
        enough = inf if case.is_nonlinear else FEW_SCENARIOS
        give_up_s = self.search.elapsed_s + first_plan_s
        with self.search.changed(give_up_s=give_up_s, fallback_scenarios=enough):
            return make_bid(case, self.market, self.options, self.search, self.team)

    def _or_one_scenario(self, attempt: Callable[[float], Bid]) -> Bid:
        search = self.search
        if search.remaining_s < WORTH_GIVING_UP_S or len(self.case.tree.scenarios) == 1:
            return attempt(inf)
        with suppress(OutOfTime):
            return attempt(FIRST_PLAN_SHARE * search.remaining_s)
        with search.changed(most_rounds=1, insists=False):
            return self._fallback(1, inf)

    def _first_of(self, count: int) -> tuple[Bid, float]:
        """The fallback that never gives up, and its time against the estimate."""
        search, started_s = self.search, self.search.elapsed_s
        with search.changed(most_rounds=1, insists=False):
            bid = self._or_one_scenario(partial(self._fallback, count))
        pace = (search.elapsed_s - started_s) / self._estimate_s(count, self._coarse)
        return bid, max(pace, FASTEST_PACE)

    def _fallback(self, count: int, first_plan_s: float) -> Bid:
        candidates = max(count, int((SELECTION_WORK / count) ** 0.5))
        coarse = on_horizon(thinned_tree(self.case.tree, candidates), self._coarse)
        case = self.case_of(reduced_tree(coarse, count, keep_extremes=count > FEWEST_SCENARIOS))
        method = "extensive" if case.price_points is not None else "decompose"
        with self.search.changed(method=method, solver="highs"):
            bid = self._attempt(case, first_plan_s)
        return replace(bid, solution=replace(bid.solution, stopped_by="time_limit"))

    @cached_property
    def _is_quick(self) -> bool:
        count = len(self.case.tree.scenarios)
        return count <= QUICK_SCENARIOS and self._estimate_s(count, self.case.horizon) <= QUICK_S

    @cached_property
    def _coarse(self) -> Horizon:
        case = self.case
        if self._is_quick:
            return case.horizon
        return coarse_horizon(case.horizon, case.curve_periods.stop, case.zone)

    def _few(self) -> int:
        count = len(self.case.tree.scenarios)
        if self._is_quick:
            return count
        fitting = self._most_scenarios(SMALL_SHARE * self.search.remaining_s)
        return min(max(fitting, FEWEST_SCENARIOS), FEW_SCENARIOS, count)

    def _most_scenarios(self, seconds: float) -> int:
        counts = range(len(self.case.tree.scenarios), 0, -1)
        return next((n for n in counts if self._estimate_s(n, self._coarse) <= seconds), 0)

    def _estimate_s(self, scenarios: int, horizon: Horizon) -> float:
        case = self.case
        each_s = SCENARIO_S * len(horizon) ** PERIOD_POWER * max(case.asset_count, 2) ** ASSET_POWER
        work = FIXED_WORK + max(scenarios / len(self.team), 1)
        return float(each_s * work * (WITH_HEAD if case.is_nonlinear else 1))
