"""A column of times as moments: the order of day and month, and the changes of the clock."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta, tzinfo
from itertools import pairwise
from math import nan
from typing import TypeVar

import numpy as np

from hydrobid.arrays import Bools, Floats, Ints
from hydrobid.errors import quoted
from hydrobid.files.spellings import Spelling, spelling_of
from hydrobid.horizon import DAY_S, wall_clock_s
from hydrobid.option_names import option

# A reading that leaps this far between neighbouring times has mistaken days for months.
# It is less than any month, and more than most real gaps.
A_LEAP = timedelta(days=20)
Cell = TypeVar("Cell")
DATE_AND_CLOCK = re.compile(r"(.*?(?:\d[Tt_]| ))(\d\d?:\d\d.*)")
SOME_DAY = datetime(2001, 1, 1)


@dataclass(frozen=True)
class Calendar:
    """How to read a time that does not say: its zone, and "dmy" or "mdy" where that is known."""

    zone: tzinfo
    date_order: str | None = None
    first_year: int = 1971  # an earlier one is mostly a spreadsheet's empty date


def parse_times(
    cells: Sequence[str],
    calendar: Calendar,
    series_of_row: Ints | None = None,
    is_second: Bools | None = None,
) -> tuple[Floats, dict[int, str]]:
    """Seconds since 1970, with NaN for each faulty row, and the problems by row.

    `series_of_row` tells which rows belong together, where several series share the column.
    `is_second` tells the rows of the repeated hour apart, where the file marks them.
    """
    texts, text_of_row = distinct(cells)
    # A long file has few different dates and clock times, so each is read once.
    halves = [both.groups() if (both := DATE_AND_CLOCK.fullmatch(t)) else (t, "") for t in texts]
    dates, date_of = distinct([day + "00:00" if clock else day for day, clock in halves])
    clocks, clock_of = distinct([clock for _, clock in halves])
    days = list(map(spelling_of, dates))
    date_order = calendar.date_order or _evident_order(filter(None, days))
    if date_order is None:
        unclear = next(i for i, s in enumerate(days) if s and s.day_first != s.month_first)
        row = int(np.argmax(date_of[text_of_row] == unclear))
        problem = (
            f"{quoted(cells[row])} is ambiguous: the day or the month could come first. "
            f"Give {option('date_order')} dmy or {option('date_order')} mdy, "
            "or write dates as 2024-10-16."
        )
        return np.full(len(cells), np.nan), {row: problem}
    hours = [spelling_of(f"{SOME_DAY:%Y-%m-%d} {clock}") for clock in clocks]
    first_s, second_s, is_skipped = _moments(
        days, date_of, hours, clock_of, replace(calendar, date_order=date_order)
    )
    first_s, second_s = first_s[text_of_row], second_s[text_of_row]
    is_skipped = is_skipped[text_of_row]
    problems = {
        row: _problem(cells[row], calendar.zone if is_skipped[row] else None)
        for row in np.flatnonzero(np.isnan(first_s)).tolist()
    }
    if is_second is not None:
        return np.where(is_second, second_s, first_s), problems
    if series_of_row is None:
        series_of_row = np.zeros(len(cells), dtype=np.int64)
    for row in _settle_repeated_hour(first_s, second_s, series_of_row):
        first_s[row] = np.nan
        problems[row] = (
            f"{quoted(cells[row])} is ambiguous: the clocks go back, and it comes twice that "
            "night. Give both rows with all rows in order of time, or add offsets such as +02:00."
        )
    return first_s, problems


def distinct(cells: Sequence[Cell]) -> tuple[list[Cell], Ints]:
    """Return the distinct cells in order of appearance, and each row's position among them."""
    position = {cell: i for i, cell in enumerate(dict.fromkeys(cells))}
    return list(position), np.fromiter(map(position.__getitem__, cells), np.int64, len(cells))


def _evident_order(spellings: Iterable[Spelling]) -> str | None:
    known = list(spellings)
    walls = {order: [spelling.wall(order) for spelling in known] for order in ("dmy", "mdy")}
    if walls["dmy"] == walls["mdy"]:
        return "dmy"
    invalid = {order: times.count(None) for order, times in walls.items()}
    if invalid["dmy"] != invalid["mdy"]:
        return min(invalid, key=invalid.__getitem__)
    steady = [order for order, times in walls.items() if not _has_leaps(times)]
    return steady[0] if len(steady) == 1 else None


def _has_leaps(walls: Iterable[datetime | None]) -> bool:
    return any(b - a > A_LEAP for a, b in pairwise(sorted(filter(None, walls))))


def _moments(
    days: Sequence[Spelling | None],
    date_of: Ints,
    hours: Sequence[Spelling | None],
    clock_of: Ints,
    calendar: Calendar,
) -> tuple[Floats, Floats, Bools]:
    """Return the first and last moment at which the clock shows each time, and which it skips."""

    def since(origin: datetime, spelling: Spelling | None) -> float:
        wall = spelling.wall(str(calendar.date_order)) if spelling else None
        return (wall - origin).total_seconds() if wall and wall.year >= calendar.first_year else nan

    epoch = datetime(1970, 1, 1)
    wall_s = np.array([since(epoch, day) for day in days])[date_of]
    wall_s = wall_s + np.array([since(SOME_DAY, hour) for hour in hours])[clock_of]
    zones, zone_of = distinct([s.zone if s else None for s in (None, *days, *hours)])
    # Only one half of a time names a zone, and the first of these is none.
    zone_of_time = zone_of[1:][date_of] + zone_of[1 + len(days) :][clock_of]
    first_s, last_s = np.full(len(wall_s), nan), np.full(len(wall_s), nan)
    for i, zone in enumerate(zones):
        rows = np.flatnonzero((zone_of_time == i) & ~np.isnan(wall_s))
        shown_s, zone = wall_s[rows].astype(np.int64), zone or calendar.zone
        for near_s in (shown_s - DAY_S, shown_s + DAY_S):  # with the offsets before and after
            moment_s = shown_s - (wall_clock_s(near_s, zone) - near_s)
            fitting_s = np.where(wall_clock_s(moment_s, zone) == shown_s, moment_s, nan)
            first_s[rows] = np.fmin(first_s[rows], fitting_s)
            last_s[rows] = np.fmax(last_s[rows], fitting_s)
        # A day whose midnight was skipped begins when the clocks have moved.
        is_lost = np.isnan(first_s[rows]) & (shown_s % DAY_S == 0)
        before_s = shown_s[is_lost] - DAY_S
        first_s[rows[is_lost]] = shown_s[is_lost] - (wall_clock_s(before_s, zone) - before_s)
        last_s[rows[is_lost]] = first_s[rows[is_lost]]
    is_winter = np.array([bool(s and s.is_winter_time) for s in (*days, *hours)], dtype=bool)
    first_s = np.where(is_winter[date_of] | is_winter[len(days) + clock_of], last_s, first_s)
    return first_s, last_s, np.isnan(first_s) & ~np.isnan(wall_s)


def _problem(cell: str, skipped_in: tzinfo | None) -> str:
    if skipped_in:
        spelling = spelling_of(cell)
        zone = spelling.zone if spelling and spelling.zone else skipped_in
        return (
            f"{quoted(cell)} does not exist in {zone}: the clocks go forward. "
            "Remove the row, or give the times an offset such as +01:00."
        )
    cause = f"{quoted(cell)} is not a time" if cell.strip() else "the cell is empty"
    return f"{cause}. Write it as 2024-10-16T13:00+02:00, or remove the row."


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
