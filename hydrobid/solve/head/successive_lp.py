"""Successive linear programming, for rivers whose power depends on head.

Relaxed plans first find out roughly where the levels will go. The case is solved in whole numbers
at those heads. Then every machine keeps its mode, and flows are corrected within narrow windows
until the power in the plan is what the full equations give. A corrected plan counts for its true
profit alone. If that is far from what the linear case promised, all is done again at its heads.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.case.case import Case, Values
from hydrobid.case.head.curves import WIDEST, whole_curves, windows
from hydrobid.case.head.operating_point import OperatingPoint, standstill
from hydrobid.errors import InfeasibleError, NoBidError
from hydrobid.solve.solution import Convergence

# Each pass, round and attempt solves every scenario once more, for truer heads.
ESTIMATING_PASSES = 3
MOST_ROUNDS = 12  # of correction
MOST_ATTEMPTS = 5
LEAST_MONEY = 1  # that is worth another attempt
NARROWEST = (
    0.01  # window, as a share of full flow. A narrower one fits better, but may be infeasible.
)

Found = TypeVar("Found")
Series = Mapping[str, Floats]


@dataclass(frozen=True, eq=False)
class Step(Generic[Found]):
    """One solve of a linear case."""

    found: Found
    plan: Values
    profit: float
    promised: float  # with the linear head correction: what the true heads should add


@dataclass(frozen=True, eq=False)
class Attempt(Generic[Found]):
    free: Step[Found]  # in which the machines could do anything
    final: Step[Found]
    convergence: Convergence

    @property
    def merit(self) -> tuple[float, float]:
        fit = self.convergence
        return 0 if fit.has_converged else -fit.error, self.final.profit


@dataclass(frozen=True, eq=False)
class SuccessiveLp(Generic[Found]):
    """Some scenarios of a case, and the ways to solve them with given series."""

    case: Case
    price: Floats  # by scenario and period
    probability: Floats
    rank: Floats  # of the volumes bid
    leaders: Ints  # of the nodes
    relaxed: Callable[[Series], Values | None]
    whole: Callable[[Series], Step[Found]]
    corrected: Callable[[Series], Step[Found]]
    tolerance: float  # the share of the profit that is worth another attempt
    level_reaches: tuple[float, ...] = ()  # to which attempts are held, once a free one has failed

    def run(self) -> tuple[Attempt[Found], list[Step[Found]]]:
        """The best attempt, and the solves in which all was free."""
        best = latest = self._attempt(self._estimated_plan())
        free, level_reaches = [best.free], [None, *self.level_reaches]
        for _ in range(MOST_ATTEMPTS - 1):
            money = max(self.tolerance * abs(best.final.profit), LEAST_MONEY)
            is_valid = best.convergence.has_converged
            if not level_reaches or (
                is_valid and abs(latest.free.promised - best.final.profit) <= money
            ):
                break
            try:
                latest = self._attempt((best if is_valid else latest).final.plan, level_reaches[0])
            except InfeasibleError:
                level_reaches.pop(0)
                continue
            except NoBidError:  # out of time
                break
            if level_reaches[0] is None:
                free.append(latest.free)
            if is_valid and latest.merit <= (0, best.final.profit + money):
                level_reaches.pop(0)
            best = max(best, latest, key=lambda attempt: attempt.merit)
        return best, free

    def _attempt(self, around: Values, level_reach: float | None = None) -> Attempt[Found]:
        series = whole_curves(self._around(around), self.probability, level_reach)
        try:
            free = centre = self.whole(series)
        except InfeasibleError:
            if level_reach or not self.case.policy.fixes_far_flow_laws:
                raise
            series = whole_curves(self._around(around), self.probability, opens_all=True)
            free = centre = self.whole(series)
        error = self._around(free.plan).linearisation_error(series)
        best, reach = Attempt(free, free, Convergence(0, error)), max(3 * error, NARROWEST)
        rounds, holds_levels = 0, level_reach is not None
        while not best.convergence.has_converged and rounds < MOST_ROUNDS:
            rounds, reach = rounds + 1, min(reach, WIDEST)
            series = windows(self._around(centre.plan), reach, self.rank, holds_levels)
            try:
                step = self.corrected(series)
            except InfeasibleError:
                if reach == WIDEST:  # the modes themselves do not fit the true heads
                    break
                reach *= 5
                continue
            except NoBidError:  # out of time
                break
            fit = Convergence(rounds, self._around(step.plan).linearisation_error(series))
            best = max(best, Attempt(free, step, fit), key=lambda attempt: attempt.merit)
            if fit.error > error and not holds_levels:
                # Gates can move a small reservoir far at no cost, and its head with it.
                holds_levels = True
            else:
                centre, error, holds_levels = step, fit.error, holds_levels or fit.error > error / 2
            reach = min(max(3 * error, NARROWEST / 4), reach / 2)
        return replace(best, convergence=replace(best.convergence, rounds=rounds))

    def _around(self, plan: Values) -> OperatingPoint:
        return OperatingPoint(self.case, plan, self.price)

    def _estimated_plan(self) -> Values:
        """The gain from head is linear, so each pass overshoots. Their mean does not."""
        mean = standstill(self.case, len(self.price))
        for done in range(ESTIMATING_PASSES):
            around = self._around(mean)
            plan = self.relaxed(whole_curves(around, self.probability))
            if plan is None and self.case.policy.fixes_far_flow_laws:
                plan = self.relaxed(whole_curves(around, self.probability, opens_all=True))
            if plan is None:
                break
            mean = {key: (done * mean[key] + self._by_node(plan[key])) / (done + 1) for key in mean}
        return mean

    def _by_node(self, values: Floats) -> Floats:
        """Scenarios at one node must see the same heads."""
        node = (self.leaders * values.shape[1] + np.arange(values.shape[1])).ravel()
        weights = np.repeat(self.probability, values.shape[1])
        sums = np.bincount(node, weights * values.ravel())
        return (sums[node] / np.bincount(node, weights)[node]).reshape(values.shape)
