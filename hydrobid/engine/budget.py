"""The moment at which the work in hand is given up. Every long step asks for it."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from contextvars import ContextVar
from math import inf
from typing import TypeVar

from hydrobid.errors import NoBidError
from hydrobid.option_names import option

Found = TypeVar("Found")

_end_s: ContextVar[float] = ContextVar("deadline", default=inf)


class OutOfTime(NoBidError):
    """Whoever set the deadline catches this, and goes on with what it had before."""


@contextmanager
def deadline(seconds: float) -> Iterator[None]:
    """Within the block, work ends with `OutOfTime` after so many seconds, or at an outer one."""
    token = _end_s.set(min(_end_s.get(), time.monotonic() + seconds))
    try:
        yield
    finally:
        _end_s.reset(token)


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
