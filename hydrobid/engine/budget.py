"""Time. A job gets a budget, and hands a part of it to each of its steps.

A step that is given a budget may read it and stop by itself. Within `Budget.enforced`, every
solve also asks for the deadline, in the workers too, and raises `OutOfTime` when that has passed.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from math import inf
from typing import TypeVar

from hydrobid.errors import NoBidError
from hydrobid.option_names import option

Found = TypeVar("Found")

# What Python takes before a command's first line, and what putting its files in place takes.
# Too little makes a command late, and too much is taken from its search.
STARTING_S, WRITING_S = 0.2, 1.0

_end_s: ContextVar[float] = ContextVar("deadline", default=inf)
_command_started_s: ContextVar[float | None] = ContextVar("command", default=None)


class OutOfTime(NoBidError):
    """Whoever set the deadline catches this, and goes on with what it had before."""


@dataclass(frozen=True)
class Budget:
    """A span on the monotonic clock."""

    started_s: float
    end_s: float

    @classmethod
    def of(cls, seconds: float = inf) -> Budget:
        now_s = time.monotonic()
        return cls(now_s, now_s + seconds)

    @classmethod
    def of_job(cls, time_limit_s: float) -> Budget:
        """The user's time limit. For a command, it counts from the command's start."""
        started_s = _command_started_s.get() or time.monotonic()
        return cls(started_s, started_s + time_limit_s)

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self.started_s

    @property
    def left_s(self) -> float:
        return self.end_s - time.monotonic()

    def share(self, fraction: float) -> Budget:
        """From now, so much of what is left."""
        return Budget.of(fraction * self.left_s)

    def at_most(self, seconds: float) -> Budget:
        return Budget.of(min(seconds, self.left_s))

    def less(self, seconds: float) -> Budget:
        """It ends earlier, to leave time for what comes after."""
        return replace(self, end_s=self.end_s - seconds)

    @contextmanager
    def enforced(self) -> Iterator[None]:
        """Within the block, work ends with `OutOfTime` at its end, or at that of an outer one."""
        token = _end_s.set(min(_end_s.get(), self.end_s))
        try:
            yield
        finally:
            _end_s.reset(token)


UNLIMITED = Budget.of(inf)


@contextmanager
def as_command() -> Iterator[None]:
    """Within the block, time limits include the imports and all else since the command began."""
    token = _command_started_s.set(time.monotonic() - STARTING_S)
    try:
        yield
    finally:
        _command_started_s.reset(token)


def seconds_left() -> float:
    return _end_s.get() - time.monotonic()


def check_deadline(needed_s: float = 0) -> None:
    """Raise unless there is time for a step that takes this long."""
    if seconds_left() <= needed_s:
        raise OutOfTime(f"the time limit was reached. Raise {option('time_limit_s')}.")


def in_background(work: Callable[[], Found]) -> Future[Found]:
    """For a call that cannot be cut short. It can be left behind, and does not delay the exit."""
    future: Future[Found] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future
