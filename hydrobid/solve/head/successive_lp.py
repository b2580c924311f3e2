"""Successive linear programming, for rivers whose power depends on head.

1. Estimate the heads from a few solves of the relaxation.
2. Solve the case in whole numbers at those heads, with every machine free to start and stop.
3. Fix each machine's on/off. Correct the flows within a trust region, called a window, until the
   planned power is what the nonlinear equations give.

Steps 2 and 3 are one attempt. If its true profit is far from what step 2 predicted, another attempt
starts from its heads.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from hydrobid.arrays import Bools, Floats, Ints
from hydrobid.case.case import Case, Values
from hydrobid.case.head.curves import WIDEST, whole_curves, windows
from hydrobid.case.head.operating_point import OperatingPoint, standstill
from hydrobid.case.head.sales import sells_outside
from hydrobid.errors import InfeasibleError, NoBidError
from hydrobid.solve.solution import HEAD_TOLERANCE, Convergence

# Each pass, round and attempt solves every scenario once more, for truer heads.
ESTIMATING_PASSES, FEWER_PASSES = 3, 2  # a single one loses money
MOST_ROUNDS = 12  # of correction
MOST_ATTEMPTS = 5
LEAST_MONEY = 1  # a smaller difference in profit is never worth another attempt
# A window's reach is how far a flow may move, as a share of full flow. It is so many times the last
# error, and at least the floor. A narrower window fits better, but may be infeasible.
REACH_PER_ERROR = 3
LEAST_FIRST_REACH, LEAST_REACH = 0.01, 0.0025
WIDENING = 5  # of an infeasible window. More needs fewer retries, but gives a larger error.

Found = TypeVar("Found")
Series = Mapping[str, Floats]


@dataclass(frozen=True, eq=False)
class Step(Generic[Found]):
    """One solve of a linear case."""

    found: Found
    plan: Values
    profit: float
    predicted: float  # the linear objective: the profit plus the linear head correction
    scenarios: Ints | None = None  # those that it is for, if time ran out before all


@dataclass(frozen=True, eq=False)
class Attempt(Generic[Found]):
    free: Step[Found]  # with every machine free to start and stop
    final: Step[Found]  # after the corrections
    convergence: Convergence

    @property
    def merit(self) -> tuple[float, float]:
        """For ranking: converged attempts come first, by profit, and then the others by error."""
        error = 0 if self.convergence.has_converged else self.convergence.error
        return -error, self.final.profit


@dataclass(frozen=True, eq=False)
class SuccessiveLp(Generic[Found]):
    """Some scenarios of a case, and the ways to solve them with given series."""

    case: Case
    price: Floats  # by scenario and period
    probability: Floats
    rank: Floats  # the order that the volumes bid must keep, as in `Case.bid_rank`
    leaders: Ints  # by scenario and period: the scenario that stands for its node
    relaxed: Callable[[Series], Values | None]
    whole: Callable[[Series], Step[Found]]
    corrected: Callable[[Series, Found, Bools], Step[Found]]  # from a plan, in the scenarios due
    tolerance: float  # the share of the profit that is worth another attempt
    # How far volumes may move, as shares of each reservoir. The next one applies once an attempt
    # has gained nothing, or was infeasible. The first attempts have no such limit.
    level_reaches: tuple[float, ...] = ()
    estimating_passes: int = ESTIMATING_PASSES

    def run(self) -> tuple[Attempt[Found], list[Step[Found]]]:
        """The best attempt, and the solves of step 2 that had no limit on the volumes."""
        best = latest = self._attempt(self._estimated_plan())
        free, level_reaches, may_spare = [best.free], [None, *self.level_reaches], True
        for _ in range(MOST_ATTEMPTS - 1 if best.free.scenarios is None else 0):
            money = max(self.tolerance * abs(best.final.profit), LEAST_MONEY)
            is_valid = best.convergence.has_converged
            is_as_predicted = abs(latest.free.predicted - best.final.profit) <= money
            if not level_reaches or (is_valid and is_as_predicted):
                break
            start = best if is_valid else latest
            # A pond that was planned to run dry may have left the corrections no water.
            is_stuck = not is_valid and start.final is start.free and level_reaches[0] is None
            spared = start.convergence.error if is_stuck and may_spare else 0
            try:
                latest = self._attempt(start.final.plan, level_reaches[0], spared)
            except InfeasibleError:
                may_spare, level_reaches = False, level_reaches[0 if spared else 1 :]
                continue
            except NoBidError:  # out of time
                break
            if level_reaches[0] is None and not spared:
                free.append(latest.free)
            is_no_better = latest.merit <= (0, best.final.profit + money)
            if is_valid and is_no_better:
                level_reaches.pop(0)
            best = max(best, latest, key=lambda attempt: attempt.merit)
        return best, free

    def _attempt(
        self, around: Values, level_reach: float | None = None, spared: float = 0
    ) -> Attempt[Found]:
        series = whole_curves(point := self._around(around), self.probability, level_reach)
        if spared:
            series |= point.levels.sparing(spared)
        try:
            free = self.whole(series)
        except InfeasibleError:
            if level_reach or spared or not self.case.policy.fixes_far_flow_laws:
                raise
            series = whole_curves(point, self.probability, opens_all=True)
            free = self.whole(series)
        if (kept := free.scenarios) is None:
            return self._converged(free, series, holds_levels=level_reach is not None)
        case = self.case.of_scenarios(kept)
        fewer = replace(
            self,
            case=case,
            price=self.price[kept],
            probability=case.tree.probability,
            rank=self.rank[kept],
            leaders=case.tree.leaders,
        )
        return fewer._converged(free, {name: v[kept] for name, v in series.items()}, False)

    def _converged(self, free: Step[Found], series: Series, holds_levels: bool) -> Attempt[Found]:
        """Step 3. After its first round, a scenario is solved again only while it is in error."""
        centre, errors = free, self._around(free.plan).linearisation_errors(series)
        best = Attempt(free, free, Convergence(0, error := float(errors.max())))
        rounds, reach = 0, max(REACH_PER_ERROR * error, LEAST_FIRST_REACH)
        shares_nodes = (self.leaders != np.arange(len(self.leaders))[:, None]).any()
        must_move_all = True
        while not best.convergence.has_converged and rounds < MOST_ROUNDS:
            rounds, reach, point = rounds + 1, min(reach, WIDEST), self._around(centre.plan)
            new = windows(point, reach, self.rank, holds_levels)
            is_due = (errors > HEAD_TOLERANCE) | sells_outside(point, new)
            is_due |= must_move_all or shares_nodes
            tried = {
                name: np.where(is_due[:, None], v, series.get(name, v)) for name, v in new.items()
            }
            try:
                step = self.corrected(tried, centre.found, is_due)
            except InfeasibleError:
                if reach == WIDEST and is_due.all():  # no flows fit this on/off at the true heads
                    break
                reach, must_move_all = WIDENING * reach, True
                continue
            except NoBidError:  # out of time
                break
            new_errors = self._around(step.plan).linearisation_errors(tried)
            fit = Convergence(rounds, float(new_errors.max()))
            best = max(best, Attempt(free, step, fit), key=lambda attempt: attempt.merit)
            if fit.error > error and not holds_levels:
                # Gates can move a small reservoir far at no cost, and its head with it.
                holds_levels = True
            else:
                if fit.error > error / 2:  # too slow a fall
                    holds_levels = True
                centre, series, errors, error = step, tried, new_errors, fit.error
                must_move_all = False
            reach = min(max(REACH_PER_ERROR * error, LEAST_REACH), reach / 2)
        return replace(best, convergence=replace(best.convergence, rounds=rounds))

    def _around(self, plan: Values) -> OperatingPoint:
        return OperatingPoint(self.case, plan, self.price)

    def _estimated_plan(self) -> Values:
        """The mean of a few relaxed plans. Each overshoots, since its gain from head is linear."""
        mean = standstill(self.case, len(self.price))
        for done in range(self.estimating_passes):
            around = self._around(mean)
            plan = self.relaxed(whole_curves(around, self.probability))
            if plan is None and self.case.policy.fixes_far_flow_laws:
                plan = self.relaxed(whole_curves(around, self.probability, opens_all=True))
            if plan is None:
                break
            mean = {key: (done * mean[key] + self._by_node(plan[key])) / (done + 1) for key in mean}
        return mean

    def _by_node(self, values: Floats) -> Floats:
        """The mean over each node, since its scenarios must see the same heads."""
        node = (self.leaders * values.shape[1] + np.arange(values.shape[1])).ravel()
        weights = np.repeat(self.probability, values.shape[1])
        sums = np.bincount(node, weights * values.ravel())
        return (sums[node] / np.bincount(node, weights)[node]).reshape(values.shape)
