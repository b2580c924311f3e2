"""What every solution method is told, what it reports on the way, and what it returns."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf
from typing import Literal

from hydrobid.horizon import Floats

Ending = Literal["optimal", "feasible", "time_limit", "interrupted"]

# Money below this is a solver's noise.
NEGLIGIBLE = 1e-5


def relative_gap(objective: float, bound: float) -> float:
    if bound - objective <= NEGLIGIBLE:
        return 0.0
    return (bound - objective) / abs(objective) if 0 < abs(objective) < inf else inf


@dataclass(frozen=True)
class Progress:
    """Where a run is. `objective` is that of the best valid bid so far, and `bound` is proven."""

    stage: str
    objective: float = -inf
    bound: float = inf

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)


@dataclass(frozen=True)
class Search:
    """How to solve, and for how long."""

    method: str
    solver: str
    gap: float
    time_limit_s: float
    tell: Callable[[Progress], None] = lambda progress: None
    started_s: float = field(default_factory=time.monotonic)

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self.started_s

    @property
    def remaining_s(self) -> float:
        return self.time_limit_s - self.elapsed_s


@dataclass(frozen=True, eq=False)
class Solution:
    values: Floats  # by scenario and column of the template
    bound: float
    method: str
    solver_seconds: float
    stopped_by: Ending = "feasible"  # if the gap is still open
