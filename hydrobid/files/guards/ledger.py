"""What one command has read and written, so that it spares its input and says what it left."""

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
def _kept_in(own: Ledger) -> Iterator[Ledger]:
    token = _current.set(own)
    try:
        yield own
    finally:
        _current.reset(token)


@contextmanager
def sparing_inputs() -> Iterator[Ledger]:
    """Within the block, or the function that it decorates, no file that was read is replaced."""
    with _kept_in(_current.get() or Ledger()) as own:
        yield own


def not_as_input() -> AbstractContextManager[Ledger]:
    """For a look at an earlier run's files, which are about to be replaced."""
    return _kept_in(Ledger())


def note_input(file: Path) -> None:
    if own := _current.get():
        own.inputs.append(file)


def note_written(folder: Path, sentence: str) -> None:
    if own := _current.get():
        own.written[folder] = sentence


def refuse_inputs(targets: Iterable[Path]) -> None:
    """Under whatever name or link they were read."""
    inputs = [file for file in (_current.get() or Ledger()).inputs if os.path.isfile(file)]
    for target in filter(os.path.isfile, targets):
        if any(map(target.samefile, inputs)):
            problem = "it is an input of this command, and would be overwritten."
            raise InputError.single(target, "", f"{problem} Write to another place, or move it.")
