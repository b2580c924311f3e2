"""What one command has read and written, so that it never overwrites its own input."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from hydrobid.errors import InputError


@dataclass
class Ledger:
    inputs: list[Path] = field(default_factory=list)
    written: dict[Path, str] = field(default_factory=dict)  # a sentence about each folder


_current: ContextVar[Ledger | None] = ContextVar("ledger", default=None)


@contextmanager
def _kept_in(ledger: Ledger) -> Iterator[Ledger]:
    token = _current.set(ledger)
    try:
        yield ledger
    finally:
        _current.reset(token)


@contextmanager
def sparing_inputs() -> Iterator[Ledger]:
    """Within the block, or the function that it decorates, no file that was read is replaced."""
    with _kept_in(_current.get() or Ledger()) as ledger:
        yield ledger


def not_as_input() -> AbstractContextManager[Ledger]:
    """Let the block read an earlier run's files without protecting them from being replaced."""
    return _kept_in(Ledger())


def note_input(file: Path) -> None:
    if ledger := _current.get():
        ledger.inputs.append(file)


def note_written(folder: Path, sentence: str) -> None:
    if ledger := _current.get():
        ledger.written[folder] = sentence


def refuse_inputs(targets: Iterable[Path]) -> None:
    """Refuse to write to a file that was read as input, under whatever name or link."""
    inputs = [file for file in (_current.get() or Ledger()).inputs if os.path.isfile(file)]
    for target in filter(os.path.isfile, targets):
        if any(map(target.samefile, inputs)):
            problem = "it is an input of this command, and would be overwritten."
            raise InputError.single(target, "", f"{problem} Write to another place, or move it.")
