"""Periods that a file gives by their end or by their number in the day, and not by their start."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import UTC, timezone
from itertools import groupby

import numpy as np

from hydrobid.arrays import Bools, Floats, Ints
from hydrobid.errors import quoted, warn
from hydrobid.files.columns import Columns
from hydrobid.files.spellings import spelling_of
from hydrobid.files.times import Calendar, distinct, parse_times
from hydrobid.horizon import DAY_S, SECONDS_PER_HOUR, wall_clock_s

Times = tuple[Floats, dict[int, str]]  # as `parse_times` gives them
# A letter or a star marks the hour that the clocks repeat, as in 02X.
NUMBER = re.compile(r"(?i)(?:h|hour|he)? ?(\d{1,3})(?:\.0|[abx*])?")


def numbers_of(cells: Sequence[str]) -> Floats:
    """Return the period number in each cell, or NaN where it holds none."""
    texts, text_of_row = distinct(cells)
    matches = [NUMBER.fullmatch(text.strip()) for text in texts]
    return np.array([int(match[1]) if match else np.nan for match in matches])[text_of_row]


def numbered_starts(
    days: Sequence[str],
    cells: Sequence[str],
    calendar: Calendar,
    series_of_row: Ints | None,
    is_second: Bools | None,
) -> Times:
    """Return the starts of periods that are numbered from 1 in each day, up to 25 on a long day.

    Numbers that start at 0, or that end at 24 on a day when the clocks change, are clock hours.
    """
    midnights_s, problems = parse_times(days, calendar)
    numbers = numbers_of(cells)
    for row in np.flatnonzero(np.isnan(numbers)).tolist():
        problems[row] = f"{quoted(cells[row])} is not a period's number. Count them from 1."
    if problems:
        return np.full(len(days), np.nan), problems
    starts_s, day = np.unique(midnights_s.astype(np.int64), return_inverse=True)
    shown_s = wall_clock_s(starts_s, calendar.zone)
    day_s = 2 * DAY_S - (wall_clock_s(starts_s + DAY_S, calendar.zone) - shown_s)
    first_number = 1 if numbers.min() > 0 else 0
    passed = numbers - first_number  # periods since midnight
    counts = np.zeros(len(starts_s))
    np.maximum.at(counts, day, passed + 1)
    length_s = SECONDS_PER_HOUR // np.select([counts <= 25, counts <= 50], [1, 2], 4)
    for i in np.flatnonzero(counts * length_s < day_s - SECONDS_PER_HOUR):  # cut short
        length_s[i] = min(length_s[i], length_s[max(i - 1, 0)])
    if ((day_s != DAY_S) & (counts * length_s == DAY_S)).any():
        wall_s = shown_s[day] + passed * length_s[day]
        return _at_wall_clock(wall_s, calendar, series_of_row, is_second)
    is_beyond = passed * length_s[day] >= day_s[day]
    for row in np.flatnonzero(is_beyond).tolist():
        problems[row] = f"that day has no period {quoted(cells[row])}. Correct it, or the zone."
    return np.where(is_beyond, np.nan, starts_s[day] + passed * length_s[day]), problems


def starts_from_ends(
    cells: Sequence[str], calendar: Calendar, series_of_row: Ints | None, is_second: Bools | None
) -> Times:
    """Return the starts of periods that are given by their ends.

    An end such as 02:00 may not exist on the local clock, so the period's length is subtracted
    before the zone is applied.
    """
    without_zone = Calendar(UTC, calendar.date_order, calendar.first_year)
    ends_s, problems = parse_times(cells, without_zone)
    known_s = np.unique(ends_s[~np.isnan(ends_s)])
    length_s = min(np.diff(known_s), default=SECONDS_PER_HOUR)
    starts_s = ends_s - min(length_s, DAY_S)
    if problems or np.array_equal(ends_s, parse_times(cells, calendar)[0]):  # they have offsets
        return starts_s, problems
    if is_second is None:
        # Where each end is a real moment, the first quarter-hour of summer time ends at 03:00.
        real_s, faults = parse_times(cells, calendar, series_of_row)
        clock_s, clock_faults = _at_wall_clock(starts_s, calendar, series_of_row, None)
        if clock_faults and not faults:
            return real_s - length_s, {}
        return clock_s, clock_faults
    return _at_wall_clock(starts_s, calendar, series_of_row, is_second)


def with_mended_offsets(table: Columns, cells: Sequence[str], times_s: Floats) -> Floats:
    """Give a stray offset that of the rows around it, where only that puts the times in order.

    Energy-Charts has such rows, which would repeat one hour and leave another empty.
    """
    steps_s = np.diff(times_s)
    if not 0 < (steps_s <= 0).sum() <= len(steps_s) / 10 or np.isnan(steps_s).any():
        return times_s
    zones = [spelling.zone if (spelling := spelling_of(cell)) else None for cell in cells]
    offsets_s = [
        zone.utcoffset(None).total_seconds() for zone in zones if isinstance(zone, timezone)
    ]
    if len(offsets_s) < len(cells):
        return times_s
    runs = [list(rows) for _, rows in groupby(range(len(cells)), offsets_s.__getitem__)]
    mended_s, first = times_s.copy(), None
    for before, rows, after in zip(runs, runs[1:], runs[2:], strict=False):
        is_short = times_s[rows[-1]] - times_s[rows[0]] < SECONDS_PER_HOUR
        if is_short and offsets_s[before[0]] == offsets_s[after[0]]:
            mended_s[rows] += offsets_s[rows[0]] - offsets_s[before[0]]
            first = first or rows[0]
    if first is None or (np.diff(mended_s) <= 0).any():
        return times_s
    warn(
        f"In {table.source}, {table.place(first, 'time')}, the offset of {quoted(cells[first])} "
        "would repeat an hour. It was read with that of the rows around it."
    )
    return mended_s


def _at_wall_clock(
    wall_s: Floats, calendar: Calendar, series_of_row: Ints | None, is_second: Bools | None
) -> Times:
    cells = np.datetime_as_string(wall_s.astype("datetime64[s]")).tolist()
    return parse_times(cells, calendar, series_of_row, is_second)
