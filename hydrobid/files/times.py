"""A column of times as moments: the order of day and month, and the changes of the clock."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo
from itertools import pairwise

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.errors import quoted
from hydrobid.files.spellings import Spelling, spelling_of

# A reading that leaps this far between neighbouring times has mistaken days for months.
A_LEAP = timedelta(days=20)
ISO_WITH_OFFSET = re.compile(r"20\d\d-\d\d-\d\d[T ]\d\d:\d\d(:\d\d)?(Z|[+-]\d\d:\d\d)")


@dataclass(frozen=True)
class Calendar:
    """How to read a time that does not say: its zone, and "dmy" or "mdy" where that is known."""

    zone: tzinfo
    date_order: str | None = None


def parse_times(
    cells: Sequence[str], calendar: Calendar, series_of_row: Ints | None = None
) -> tuple[Floats, dict[int, str]]:
    """Seconds since 1970, with NaN for each faulty row, and the problems by row.

    `series_of_row` tells which rows belong together, where several series share the column.
    """
    position = {cell: i for i, cell in enumerate(dict.fromkeys(cells))}
    text_of_row = np.fromiter(map(position.__getitem__, cells), np.int64, len(cells))
    if (plain_s := _plain_iso_s(position)) is not None:
        return plain_s[text_of_row], {}
    spellings = {cell: spelling_of(cell) for cell in position}
    date_order = calendar.date_order or _evident_order(filter(None, spellings.values()))
    if date_order is None:
        cell = next(c for c, s in spellings.items() if s and s.day_first != s.month_first)
        problem = (
            f"{quoted(cell)} is ambiguous: the day or the month could come first. "
            "Give --date-order dmy or --date-order mdy, or write dates as 2024-10-16."
        )
        return np.full(len(cells), np.nan), {cells.index(cell): problem}

    readings = [_moments(c, s, calendar.zone, date_order) for c, s in spellings.items()]
    both_s = np.array([(np.nan, np.nan) if isinstance(r, str) else r for r in readings])
    first_s, second_s = both_s.reshape(-1, 2)[text_of_row].T.copy()
    faulty = np.flatnonzero(np.isnan(first_s)).tolist()
    problems = {row: str(readings[text_of_row[row]]) for row in faulty}
    if series_of_row is None:
        series_of_row = np.zeros(len(cells), dtype=np.int64)
    for row in _settle_repeated_hour(first_s, second_s, series_of_row):
        first_s[row] = np.nan
        problems[row] = (
            f"{quoted(cells[row])} is ambiguous: the clocks go back, and it comes twice that "
            "night. Give both rows with all rows in order of time, or add offsets such as +02:00."
        )
    return first_s, problems


def _plain_iso_s(cells: Collection[str]) -> Floats | None:
    """Most long files are in this spelling throughout, which is ten times as quick to read."""
    if all(map(ISO_WITH_OFFSET.fullmatch, cells)):
        with suppress(ValueError):
            return np.array([datetime.fromisoformat(cell).timestamp() for cell in cells])
    return None


def _evident_order(spellings: Iterable[Spelling]) -> str | None:
    known = list(spellings)
    walls = {order: [spelling.wall(order) for spelling in known] for order in ("dmy", "mdy")}
    if walls["dmy"] == walls["mdy"]:
        return "dmy"
    invalid = {order: found.count(None) for order, found in walls.items()}
    if invalid["dmy"] != invalid["mdy"]:
        return min(invalid, key=invalid.__getitem__)
    steady = [order for order, found in walls.items() if not _has_leaps(found)]
    return steady[0] if len(steady) == 1 else None


def _has_leaps(walls: Iterable[datetime | None]) -> bool:
    return any(b - a > A_LEAP for a, b in pairwise(sorted(filter(None, walls))))


def _moments(
    cell: str, spelling: Spelling | None, zone: tzinfo, date_order: str
) -> tuple[float, float] | str:
    """The first and the last moment at which the clock shows this time, or else the problem."""
    wall = spelling.wall(date_order) if spelling else None
    if spelling is None or wall is None:
        cause = f"{quoted(cell)} is not a time" if cell.strip() else "the cell is empty"
        return f"{cause}. Write it as 2024-10-16T13:00+02:00, or remove the row."
    first_s, last_s = (
        wall.replace(tzinfo=spelling.zone or zone, fold=fold).timestamp() for fold in (0, 1)
    )
    if first_s > last_s:
        return (
            f"{quoted(cell)} does not exist in {spelling.zone or zone}: the clocks go forward. "
            "Remove the row, or give the times an offset such as +01:00."
        )
    return (last_s if spelling.is_winter_time else first_s), last_s


def _settle_repeated_hour(first_s: Floats, second_s: Floats, series_of_row: Ints) -> list[int]:
    """Move the later of two rows to the second moment, in place. Returns rows that stay unclear."""
    twice = first_s < second_s
    unclear: list[int] = []
    order = np.argsort(series_of_row, kind="stable") if twice.any() else np.zeros(0, dtype=int)
    for rows in np.split(order, np.flatnonzero(np.diff(series_of_row[order])) + 1):
        steps = np.diff(first_s[rows[first_s[rows] == second_s[rows]]])
        newest_first = len(steps) > 0 and (steps <= 0).all()
        in_order = newest_first or (steps >= 0).all()
        candidates = rows[twice[rows]][:: -1 if newest_first else 1]
        for pair in [candidates[first_s[candidates] == s] for s in np.unique(first_s[candidates])]:
            if in_order and len(pair) == 2:
                first_s[pair[1]] = second_s[pair[1]]
            else:
                unclear += pair.tolist()
    return unclear
