"""What every solution method returns."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import inf, nan
from typing import Literal, NamedTuple

from hydrobid.arrays import Floats, Ints

Ending = Literal["optimal", "feasible", "time_limit", "interrupted"]

# proven: no bid on this tree earns more.
# foresight: what knowing all prices would earn. It is proven too, but no bid comes near it.
# linearised: an estimate, from the bound of a linear model of nonlinear equations.
BoundKind = Literal["proven", "foresight", "linearised", "none"]

HEAD_TOLERANCE = 0.002  # of a machine's capacity. A tighter one takes more rounds of correction.


@dataclass(frozen=True)
class Bound:
    """The most that any bid's objective can be, and how sure that is."""

    value: float
    kind: BoundKind

    @classmethod
    def of(cls, value: float, kind: BoundKind = "proven") -> Bound:
        return cls(value, kind if value < inf else "none")


NO_BOUND = Bound.of(inf)


class Traced(NamedTuple):
    """Where a search stood after an iteration."""

    seconds: float
    bound: float
    objective: float  # of the best valid bid so far
    primal_residual: float = nan


@dataclass(frozen=True, eq=False)
class Solution:
    values: Floats  # by scenario and column of the template
    bound: Bound
    method: str
    solver_seconds: float
    stopped_by: Ending = "feasible"  # if the gap is still open
    point_mw: Floats | None = None  # by group, curve period and price point, or NaN if untouched
    solver: str = "highs"
    workers: int = 1
    handed_over: bool = False  # to the extensive form
    foresight: float = inf  # the objective if each scenario were known, with whole numbers relaxed
    marginal_values: Floats | None = None  # with that foresight, by store and period
    scenarios: Ints | None = None  # those that the values are for, if time ran out before all
    trace: Sequence[Traced] = ()


@dataclass(frozen=True)
class Convergence:
    """How the iteration on heads ended."""

    rounds: int  # of correction
    error: float  # the largest, as a share of a machine's capacity
    linear_gap: float = 0  # of the solve that chose what runs

    @property
    def has_converged(self) -> bool:
        return self.error <= HEAD_TOLERANCE


def worst_convergence(found: Iterable[Convergence | None]) -> Convergence | None:
    return max(filter(None, found), key=lambda convergence: convergence.error, default=None)
