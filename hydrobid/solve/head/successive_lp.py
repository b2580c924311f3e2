"""Successive linear programming, for rivers whose power depends on head.

Relaxed plans first find out roughly where the levels will go. The case is solved in whole numbers
at those heads. Then every machine keeps its mode, and flows are corrected within narrow windows
until the power in the plan is what the full equations give.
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
NARROWEST, WIDEST = 0.01, 0.5  # windows, as shares of full flow

Found = TypeVar("Found")
Series = Mapping[str, Floats]


@dataclass(frozen=True, eq=False)
class SuccessiveLp(Generic[Found]):
    """Some scenarios of a case, and the ways to solve them with given series."""

    case: Case
    price: Floats  # by scenario and period
    probability: Floats
    rank: Floats  # of the volumes bid
    leaders: Ints  # of the nodes
    relaxed: Callable[[Series], Values | None]
    whole: Callable[[Series], tuple[Found, Values]]
    corrected: Callable[[Series], tuple[Found, Values]]

    def run(self) -> tuple[Found, Convergence]:
        series = whole_curves(self._around(self._estimated_plan()), self.probability)
        found, plan = self.whole(series)
        best = found, Convergence(0, (error := self._around(plan).linearisation_error(series)))
        reach, rounds = max(3 * error, NARROWEST), 0
        while not best[1].has_converged and rounds < MOST_ROUNDS:
            rounds, around = rounds + 1, self._around(plan)
            try:
                if reach <= WIDEST:
                    found, plan = self.corrected(trial := windows(around, reach, self.rank))
                else:  # the modes themselves do not fit the true heads
                    found, plan = self.whole(trial := whole_curves(around, self.probability))
            except InfeasibleError:
                reach *= 5
                continue
            except NoBidError:  # out of time
                break
            error = self._around(plan).linearisation_error(trial)
            reach = min(max(3 * error, NARROWEST / 4), reach / 2 if reach <= WIDEST else WIDEST)
            if error < best[1].error:
                best = found, Convergence(rounds, error)
        return best[0], replace(best[1], rounds=rounds)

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
