"""What every solution method is told, what it reports on the way, and what it returns."""

from __future__ import annotations

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from math import inf
from typing import Any, Literal

from hydrobid.arrays import Floats, Ints
from hydrobid.engine.budget import (
    deadline,
)

Ending = Literal["optimal", "feasible", "time_limit", "interrupted"]

# Money below this is a solver's noise.
NEGLIGIBLE = 1e-5
HEAD_TOLERANCE = 0.002  # of a machine's capacity

LITTLE_MONEY = 100
LARGE_GAP = 0.01

# A launcher may pass on an interrupt that the terminal has delivered already.
ECHO_S = 0.5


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


def leaves_little_money(known: Progress) -> bool:
    """Whether the most that is left to win is too little to be worth waiting for."""
    return known.bound - known.objective <= LITTLE_MONEY and known.gap <= LARGE_GAP


@dataclass
class Search:
    """How to solve, and for how long. As a context, it restores Ctrl-C's meaning at its end."""

    method: str
    solver: str
    gap: float
    time_limit_s: float
    tell: Callable[[Progress], None] = lambda progress: None
    keeps_best_on_interrupt: bool = True  # whether Ctrl-C may end it with the best bid so far
    most_rounds: float = inf  # of a decomposition: a limit that, unlike time, is repeatable
    insists: bool = True  # on the gap, even where the search stalls or little is left to win
    patience_s: float = 10  # for the extensive form, unless it insists
    good_enough: float = 0  # a gap for which no further round is begun, unless it insists
    give_up_s: float = inf  # when a search that has no plan yet makes way for a fallback
    fallback_scenarios: float = inf  # a plan for more than these is of use, even if unfinished
    started_s: float = field(default_factory=time.monotonic)
    _is_interrupted: bool = False
    _earlier_handler: Any = None

    def __enter__(self) -> Search:
        return self

    def __exit__(self, *_: object) -> None:
        if self._earlier_handler is not None:
            signal.signal(signal.SIGINT, self._earlier_handler)

    def keep_best_on_interrupt(self) -> None:
        """From now on, the first Ctrl-C asks for the best bid so far, and a later one aborts."""
        first_s = inf

        def interrupt(*_: object) -> None:
            nonlocal first_s
            first_s, self._is_interrupted = min(first_s, self.elapsed_s), True
            if self.elapsed_s > first_s + ECHO_S:
                raise KeyboardInterrupt

        is_main = threading.current_thread() is threading.main_thread()
        if self.keeps_best_on_interrupt and is_main and self._earlier_handler is None:
            self._earlier_handler = signal.signal(signal.SIGINT, interrupt)

    @contextmanager
    def changed(self, **settings: Any) -> Iterator[None]:
        """With other settings for a while. The clock and an interrupt carry on."""
        earlier = {name: getattr(self, name) for name in settings}
        vars(self).update(settings)
        try:
            yield
        finally:
            vars(self).update(earlier)

    def keeping_back(self, seconds: float) -> AbstractContextManager[None]:
        """Leaves time for what comes after."""
        return self.changed(time_limit_s=self.time_limit_s - seconds)

    def left_s(self, has_plan: bool) -> float:
        return (
            self.remaining_s if has_plan else min(self.remaining_s, self.give_up_s - self.elapsed_s)
        )

    def enforced(self, has_plan: bool) -> AbstractContextManager[None]:
        """The deadline. A search with neither a plan nor a fallback has none: it must go on."""
        return deadline(self.left_s(has_plan) if has_plan or self.give_up_s < inf else inf)

    def finishing(self) -> AbstractContextManager[None]:
        """The deadline for what follows the search. A small case is always finished."""
        return deadline(self.remaining_s if self.give_up_s < inf else inf)

    @property
    def reason_to_stop(self) -> Ending | None:
        if self._is_interrupted:
            return "interrupted"
        return "time_limit" if self.remaining_s <= 0 else None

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
    point_mw: Floats | None = None  # by group, curve period and price point, or NaN if untouched
    solver: str = "highs"
    workers: int = 1
    handed_over: bool = False  # to the extensive form
    scenarios: Ints | None = None  # those that the values are for, if time ran out before all


@dataclass(frozen=True)
class Convergence:
    """How the iteration on heads ended."""

    rounds: int  # of correction
    error: float  # the largest, as a share of a machine's capacity
    linear_gap: float = 0  # of the solve that chose what runs

    @property
    def has_converged(self) -> bool:
        return self.error <= HEAD_TOLERANCE
