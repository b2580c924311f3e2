"""Errors as messages with an exit status, and progress on a terminal."""

from __future__ import annotations

import functools
import math
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, ParamSpec

import typer

from hydrobid.cli.parameters import FLAGS
from hydrobid.engine.budget import as_command
from hydrobid.errors import HydrobidError, HydrobidWarning, InputError
from hydrobid.files.guards.ledger import sparing_inputs
from hydrobid.option_names import OptionStyle, in_style

if TYPE_CHECKING:
    from hydrobid.solve.settings import Progress

Arguments = ParamSpec("Arguments")

NO_BID, FAULTY_INPUT = 1, 2


def explained(command: Callable[Arguments, None]) -> Callable[Arguments, None]:
    @functools.wraps(command)
    def run(*args: Arguments.args, **kwargs: Arguments.kwargs) -> None:
        with as_command(), sparing_inputs() as ledger, in_style(OptionStyle(flags=FLAGS)):
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("default", HydrobidWarning)
                    warnings.showwarning = show_warning
                    return command(*args, **kwargs)
            except InputError as error:
                message, status = str(error), FAULTY_INPUT
            except HydrobidError as error:
                outcome = "Stopped" if ledger.written else "Nothing was written"
                message, status = f"{outcome}: {error}", NO_BID
            except KeyboardInterrupt:
                unchanged = "" if ledger.written else " The earlier files are unchanged."
                message, status = f"Interrupted.{unchanged}", NO_BID
            except MemoryError:
                message, status = "Out of memory. Use fewer scenarios or periods.", NO_BID
        print(message, *ledger.written.values(), sep="\n", file=sys.stderr)
        raise typer.Exit(status)

    return run


def show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def show_remarks(summary: Mapping[str, Any], quiet: bool) -> None:
    for note in [] if quiet else summary["notes"]:
        print(f"Note: {note}", flush=True)
    for warning in summary["warnings"]:
        show_warning(warning)


class ProgressLine:
    """One line that is redrawn on a terminal."""

    def __init__(self) -> None:
        from rich.console import Console
        from rich.progress import Progress as Display
        from rich.progress import SpinnerColumn, TextColumn, TimeElapsedColumn

        columns = (
            SpinnerColumn(),
            TimeElapsedColumn(),
            TextColumn("{task.description}", markup=False),
        )
        self.display = Display(*columns, console=Console(file=sys.stderr), transient=True)
        self._task = self.display.add_task("Starting", total=None)

    def __call__(self, progress: Progress) -> None:
        """This also brings the line back after `clear`."""
        self.display.update(self._task, description=_described(progress))
        self.display.start()

    def clear(self) -> None:
        """Before anything else is printed."""
        if self.display.live.is_started:
            self.display.stop()


@contextmanager
def progress_line(quiet: bool) -> Iterator[ProgressLine | None]:
    """None, unless there is a terminal to show it on."""
    if quiet or not sys.stderr.isatty():
        yield None
        return
    line = ProgressLine()
    try:
        line.display.start()
        yield line
    finally:
        line.clear()


def _described(progress: Progress) -> str:
    text = progress.stage
    if math.isfinite(progress.objective):
        text += f", best bid {progress.objective:,.0f}"
    if math.isfinite(progress.gap):
        text += f", gap {progress.gap:.3%}"
    return text
