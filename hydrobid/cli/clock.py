"""How much of its time limit the command has left. The clock starts before the heavy imports."""

from __future__ import annotations

import time
from collections.abc import Callable

from hydrobid.engine.budget import deadline

STARTING_S = 0.2  # for Python and the command line, before this clock starts
WRITING_S = 0.5  # for the files, after the report's figures


class Clock:
    def __init__(self, time_limit_s: float, started_s: float | None = None) -> None:
        self._limit_s, self._started_s = time_limit_s, (started_s or time.monotonic()) - STARTING_S

    @property
    def left_s(self) -> float:
        """A limit that makes no sense is passed on as it is, to be refused with the others."""
        left_s = self._limit_s - (time.monotonic() - self._started_s)
        return max(left_s, 1e-3) if self._limit_s > 0 else self._limit_s

    def writing(self, write: Callable[[], None]) -> None:
        """The files are always written. The report leaves out what it has no time to work out."""
        with deadline(self.left_s - WRITING_S):
            write()
