"""The errors that a user can act on. Each names the place, the cause and the remedy."""

from __future__ import annotations

import difflib
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from hydrobid.option_names import option

MOST_FAULTS_SHOWN, MOST_LISTED = 40, 8
OPTIONS = "the options"  # where their faults are said to be


class HydrobidError(Exception):
    """The base of every error that hydrobid raises on purpose."""


class HydrobidWarning(UserWarning):
    """Something in the input that was worked around, and that the user should know of."""


def warn(message: str) -> None:
    warnings.warn(message, HydrobidWarning, stacklevel=2)


@dataclass
class Remarks:
    """For a result's summary: warnings ask the user to act, and notes say what was done."""

    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


@dataclass(frozen=True)
class Fault:
    """One thing wrong with an input: where it is, and what to do about it."""

    place: str
    problem: str

    def __str__(self) -> str:
        return f"{self.place}: {self.problem}" if self.place else self.problem


class InputError(HydrobidError, ValueError):
    """Faulty input. `faults` maps each file or other source to all that is wrong with it."""

    def __init__(self, faults: dict[str, list[Fault]]) -> None:
        super().__init__(faults)
        self.faults = faults

    @classmethod
    def single(cls, source: object, place: str, problem: str) -> InputError:
        return cls({str(source): [Fault(place, problem)]})

    def __str__(self) -> str:
        lines = []
        for source, faults in self.faults.items():
            verb = "have" if source == OPTIONS else "has"
            lines.append(f"{source} {verb} {counted(len(faults), 'fault')}:")
            lines += [f"  {fault}" for fault in faults[:MOST_FAULTS_SHOWN]]
            if len(faults) > MOST_FAULTS_SHOWN:
                lines.append(f"  ... and {len(faults) - MOST_FAULTS_SHOWN} more.")
        return "\n".join(lines)


class NoBidError(HydrobidError):
    """The input is well formed, but no valid bid was found."""


class InfeasibleError(NoBidError):
    """No schedule meets every limit."""


def raise_faults(source: object, faults: Iterable[Fault]) -> None:
    """Raise all of a source's faults together, if it has any."""
    if found := list(faults):
        raise InputError({str(source): found})


def option_fault(name: str, problem: str) -> Fault:
    return Fault(option(name).strip("`"), problem)


def option_error(name: str, problem: str) -> InputError:
    return InputError({OPTIONS: [option_fault(name, problem)]})


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" + ("" if count == 1 else "s")


def listed(items: Sequence[str], separator: str = ", ") -> str:
    more = len(items) - MOST_LISTED
    return separator.join([*items[:MOST_LISTED], *([f"and {more} more"] if more > 0 else [])])


def quoted(text: object) -> str:
    """A user's text as it may stand in a message: short, and with no control characters."""
    shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text)[:61])
    return f'"{shown}"' if len(str(text)) <= 60 else f'"{shown}..."'


def nearest(word: str, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    by_folded = {choice.casefold(): choice for choice in choices}
    matches = difflib.get_close_matches(word[:100].casefold(), by_folded, n=1, cutoff=cutoff)
    return by_folded[matches[0]] if matches else None


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The remedy for an unknown name: the one that was probably meant, or else the choices."""
    known = list(choices)
    if match := nearest(word, known):
        return f"Did you mean {quoted(match)}?"
    if not known:
        return "Add it, or remove the reference."
    return f"Choose from {', '.join(known[:12])}{', ...' if len(known) > 12 else '.'}"


@contextmanager
def collected(faults: dict[str, list[Fault]]) -> Iterator[None]:
    """Adds the block's faults to these, so that all can be reported together."""
    try:
        yield
    except InputError as error:
        for source, found in error.faults.items():
            faults.setdefault(source, []).extend(found)


@contextmanager
def warnings_into(remarks: Remarks) -> Iterator[None]:
    """What the readers warn of belongs in the summary and the report too."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", HydrobidWarning)
        show = warnings.showwarning

        def keep(message: Warning | str, *where: object, **more: object) -> None:
            if isinstance(message, HydrobidWarning):
                remarks.warn(str(message))
            else:
                show(message, *where, **more)  # type: ignore[arg-type]

        warnings.showwarning = keep
        yield
