"""Ctrl-C as a request for the best result so far."""

from __future__ import annotations

import signal
import threading
from typing import Any

from hydrobid.engine.budget import Budget

ECHO_S = 0.5  # within which a second one is only a launcher passing on the terminal's first


class Interrupt:
    """As a context, it gives Ctrl-C its earlier meaning back at the end."""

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

    def listen(self) -> None:
        """From now on, the first Ctrl-C is only noted, and a later one aborts."""
        if threading.current_thread() is threading.main_thread() and self._earlier_handler is None:
            self._earlier_handler = signal.signal(signal.SIGINT, self._note)

    def _note(self, *_: object) -> None:
        self._since_first = self._since_first or Budget.of()
        if self._since_first.elapsed_s > ECHO_S:
            raise KeyboardInterrupt
