"""The start and the end of the `hydrobid` command. It loads next to nothing before it can stop."""

from __future__ import annotations

import gc
import io
import os
import signal
import sys
from types import FrameType

ABORTED = 1
SHOW_CURSOR = "\x1b[?25h\n"  # which the progress line hides


def __getattr__(name: str) -> object:
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from hydrobid.cli.commands import app

    return app


def _interrupt(number: int, frame: FrameType | None) -> None:
    """Handle Ctrl-C. During an import it exits at once, since libraries swallow it there."""
    while frame is not None:
        if frame.f_code.co_filename.startswith("<frozen importlib"):
            cursor = SHOW_CURSOR if os.isatty(2) else ""
            os.write(2, f"{cursor}Interrupted.\n".encode())
            os._exit(ABORTED)
        frame = frame.f_back
    raise KeyboardInterrupt


def _as_interrupt(number: int, frame: FrameType | None) -> None:
    """A scheduler's request to stop counts as Ctrl-C, even in a job that ignores that."""
    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler):
        handler = _interrupt
    handler(number, frame)


def main() -> None:
    status = ABORTED
    try:
        if callable(signal.getsignal(signal.SIGINT)):
            signal.signal(signal.SIGINT, _interrupt)
        signal.signal(signal.SIGTERM, _as_interrupt)
        _run()
    except SystemExit as end:
        status = ABORTED if isinstance(end.code, str) else end.code or 0
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.SIG_IGN)  # there is nothing left to stop
    _exit(status)


def _run() -> None:
    # Imports make millions of objects that stay, and hydrobid's own matrices are small.
    gc.set_threshold(200_000, 50, 100)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    from hydrobid.cli.commands import app

    try:
        app(prog_name="hydrobid")
    except SystemExit as end:
        if end.code == 128 + signal.SIGINT:  # typer's answer, while it reads the arguments
            raise KeyboardInterrupt from None
        raise


def _exit(status: int) -> None:
    import threading

    if not any(thread.daemon for thread in threading.enumerate()):
        gc.freeze()  # which spares the shutdown a sweep through all of them
        sys.exit(status)
    # An interrupted solver may still be running, and would crash an orderly shutdown.
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)
