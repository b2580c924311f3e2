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
from hydrobid.case.head.curves import whole_curves, windows
from hydrobid.case.head.operating_point import OperatingPoint, standstill
from hydrobid.errors import InfeasibleError, NoBidError
from hydrobid.solve.settings import Convergence

ESTIMATING_PASSES = 3
MOST_ROUNDS = 10
MOST_ATTEMPTS = 4
LEAST_MONEY = 1
NARROWEST, WIDEST = 0.01, 0.5  # windows, as shares of full flow

Found = TypeVar("Found")
Series = Mapping[str, Floats]


@dataclass(frozen=True, eq=False)
class Step(Generic[Found]):
    """One solve of a linear case."""

    found: Found
    plan: Values
    profit: float
    promised: float  # with the guidance, which estimates what the true heads would add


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

    def run(self) -> tuple[Attempt[Found], Step[Found]]:
        """The best attempt, and the free solve whose heads were nearest to its own."""
        best = latest = self._attempt(self._estimated_plan())
        for _ in range(MOST_ATTEMPTS - 1):
            money = max(self.tolerance * abs(best.final.profit), LEAST_MONEY)
            if (
                best.convergence.has_converged
                and abs(latest.free.promised - best.final.profit) <= money
            ):
                break
            earlier = best
            try:
                latest = self._attempt(latest.final.plan)
            except NoBidError:  # out of time, or of room at these heads
                break
            best = max(best, latest, key=lambda attempt: attempt.merit)
            if (
                earlier.convergence.has_converged
                and best.final.profit <= earlier.final.profit + money
            ):
                break
        return best, latest.free

    def _attempt(self, around: Values) -> Attempt[Found]:
        free = step = self.whole(series := whole_curves(self._around(around), self.probability))
        error = self._around(step.plan).linearisation_error(series)
        best, reach, rounds = (
            Attempt(free, step, Convergence(0, error)),
            max(3 * error, NARROWEST),
            0,
        )
        while not best.convergence.has_converged and rounds < MOST_ROUNDS:
            rounds, point, reach = rounds + 1, self._around(step.plan), min(reach, WIDEST)
            try:
                step = self.corrected(series := windows(point, reach, self.rank))
            except InfeasibleError:
                if reach == WIDEST:  # the modes themselves do not fit the true heads
                    break
                reach *= 5
                continue
            except NoBidError:  # out of time
                break
            error = self._around(step.plan).linearisation_error(series)
            reach = min(max(3 * error, NARROWEST / 4), reach / 2)
            trial = Attempt(free, step, Convergence(rounds, error))
            best = max(best, trial, key=lambda attempt: attempt.merit)
        return replace(best, convergence=replace(best.convergence, rounds=rounds))

    def _around(self, plan: Values) -> OperatingPoint:
        return OperatingPoint(self.case, plan, self.price)

    def _estimated_plan(self) -> Values:
        """The gain from head is linear, so each pass overshoots. Their mean does not."""
        mean = standstill(self.case, len(self.price))
        for done in range(ESTIMATING_PASSES):
            plan = self.relaxed(whole_curves(self._around(mean), self.probability))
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
