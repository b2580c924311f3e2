"""Ctrl-C as a request for the best result so far."""

from __future__ import annotations

import signal
import threading
from typing import Any

from hydrobid.engine.budget import Budget, OutOfTime
from hydrobid.option_names import option

# A launcher such as mpiexec passes on a Ctrl-C that the terminal has sent too. A second one within
# this time is taken for that copy. A longer time would also ignore a user who presses twice.
ECHO_S = 0.5


class Interrupt:
    """Notes a Ctrl-C. As a context manager, it restores the earlier signal handler on exit."""

    def __init__(self) -> None:
        self._since_first: Budget | None = None
        self._earlier_handler: Any = None

    def __enter__(self) -> Interrupt:
        return self

    def __exit__(self, *_: object) -> None:
        if self._earlier_handler is not None:
            signal.signal(signal.SIGINT, self._earlier_handler)

    @property
    def is_requested(self) -> bool:
        return self._since_first is not None

    @property
    def elapsed_s(self) -> float:
        return self._since_first.elapsed_s if self._since_first else 0

    @property
    def cause(self) -> str:
        """Of work that was cut short, to open a warning."""
        return "The run was interrupted" if self.is_requested else "Time ran out"

    @property
    def remedy(self) -> str:
        return (
            "Run it again, to its end." if self.is_requested else f"Raise {option('time_limit_s')}."
        )

    def check(self) -> None:
        """For work that only improves a result: Ctrl-C ends it as the time limit would."""
        if self.is_requested:
            raise OutOfTime("the run was interrupted.")

    def listen(self) -> None:
        """From now on, the first Ctrl-C is only noted, and a later one aborts."""
        if threading.current_thread() is threading.main_thread() and self._earlier_handler is None:
            self._earlier_handler = signal.signal(signal.SIGINT, self._note)

    def _note(self, *_: object) -> None:
        if self._since_first is None:
            self._since_first = Budget.of()
        if self._since_first.elapsed_s > ECHO_S:
            raise KeyboardInterrupt
