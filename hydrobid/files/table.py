"""Tables with a column of times."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC
from functools import partial, reduce
from itertools import chain
from zoneinfo import ZoneInfo

import numpy as np

from hydrobid.arrays import Bools, Floats, Ints
from hydrobid.errors import InputError
from hydrobid.files.cells import unescaped
from hydrobid.files.columns import (
    MOST_TABLE_BYTES,
    Columns,
    Header,
    Row,
    Sieve,
    heading_key,
    parse_columns,
)
from hydrobid.files.layouts.arranging import (
    TimeCells,
    declared_times,
    interval_start,
    plain_days,
    sieve_of,
    with_days,
)
from hydrobid.files.layouts.declaration import Layout
from hydrobid.files.layouts.periods import numbered_starts, numbers_of, starts_from_ends
from hydrobid.files.numbers import is_number
from hydrobid.files.spellings import spelling_of
from hydrobid.files.text import FilePath, read_bytes
from hydrobid.files.times import Calendar, parse_times

TIME_HEADINGS = (
    "time",
    "timestamp",
    "time stamp",
    "datetime",
    "date time",
    "utc",
    "timeutc",
    "hourutc",
    "mtu",
    "delivery start",
    "start",
    "hours",
    "tidspunkt",
    "date",
    "dato",
    "datum",
)
HOUR_HEADINGS = ("hour", "period", "hour ending", "stunde", "timme")  # beside a date
CLOSING_ROW = re.compile(
    r"(?i)\W*((grand )?total[et]?|sum(m[ae])?|gesamt|average|mean|min(imum)?|max(imum)?|\*)\W*"
)
TOO_LONG = (
    "it has {cells} cells and the header has {width}. "
    "Look for a decimal comma or a stray separator."
)


@dataclass(frozen=True, eq=False)
class Table(Columns):
    """The times stand apart from the other columns."""

    periods: TimeCells
    units: list[str]  # by column, from a row of them below the header
    layout: Layout | None

    @property
    def time_cells(self) -> Sequence[str]:
        return self.periods.cells

    def rows(self, chosen: Ints) -> Table:
        """Some rows, which share the list of faults."""
        if len(chosen) == len(self.lines):
            return self
        rows = chosen.tolist()
        columns: list[Sequence[str]] = [[cells[i] for i in rows] for cells in self.columns]
        periods = self.periods.of_rows(rows)
        return replace(self, columns=columns, lines=self.lines[chosen], periods=periods)

    def times(
        self, calendar: Calendar, series_of_row: Ints | None = None, excused: Bools | None = None
    ) -> Floats:
        """Each period's start in seconds since 1970, with NaN for each faulty cell."""
        own, declared = self.periods, self.layout or Layout()
        zone = ZoneInfo(declared.time_zone) if declared.time_zone else calendar.zone
        calendar = replace(
            calendar,
            zone=UTC if "utc" in own.heading.casefold() else zone,
            date_order=calendar.date_order or declared.date_order,
        )
        how = calendar, series_of_row, own.is_second
        if own.days is not None:
            times_s, problems = numbered_starts(own.days, own.cells, *how)
        else:
            times_s, problems = (starts_from_ends if own.marks == "end" else parse_times)(
                own.cells, *how
            )
        if excused is not None:
            problems = {r: p for r, p in problems.items() if not excused[r] or "ambiguous" in p}
        self.report("time", problems)
        return times_s

    def distinct_times(self, calendar: Calendar) -> tuple[Floats, Ints]:
        """The times in order, and the row of each."""
        times_s = self.times(calendar)
        order = np.argsort(times_s, kind="stable")
        repeats = order[1:][np.diff(times_s[order]) == 0].tolist()
        self.report("time", dict.fromkeys(repeats, "this time is repeated. Keep one row."))
        return times_s[order], order


def read_table(path: FilePath) -> Table:
    return parse_table(read_bytes(path, MOST_TABLE_BYTES), path)


def parse_table(content: bytes, source: FilePath) -> Table:
    if (table := table_in(content, source)) is None:
        problem = 'no header row has a column named "time" beside others.'
        raise InputError.single(source, "", f"{problem} Add or correct the header.")
    return table


def table_in(
    content: bytes,
    source: FilePath,
    layouts: Sequence[Layout] = (),
    sieve_for: Callable[[Layout | None, list[str]], Sieve] = lambda *_: iter,
) -> Table | None:
    """In the first of these layouts that fits, or else with a usual heading over its times."""
    layout: Layout | None = None

    def headers(top: list[Row]) -> Iterator[Header]:
        nonlocal layout
        declared = ((own, header) for own in layouts for header in own.headers(top))
        for layout, header in chain(declared, ((None, Header(i)) for i in _header_position(top))):
            names = header.names or top[header.row][1]
            sieves = sieve_of(layout or Layout(), names), sieve_for(layout, names)
            yield replace(header, sieve=partial(_through, sieves), joins_sheets=bool(layouts))

    if (found := parse_columns(content, source, headers, TOO_LONG)) is None:
        return None
    found, units = _trimmed(found)
    found, periods, taken = declared_times(found, layout) if layout else _usual_times(found)
    kept = []
    for i, name in enumerate(found.header):
        if name.strip() and i not in taken:
            kept.append(i)
        elif i not in taken and "".join(found.columns[i]).strip() and i > 0 and not layout:
            found.report_header(f"column {i + 1} has values but no name. Name it, or remove it.")
    names = [unescaped(found.header[i].strip()) for i in kept]
    others = replace(found, header=names, columns=[found.columns[i] for i in kept])
    if " - " in periods.cells[0].replace("\xa0", " "):
        periods = replace(
            periods, cells=[own.replace("\xa0", " ").partition(" - ")[0] for own in periods.cells]
        )
    return Table(**vars(others), periods=periods, units=[units[i] for i in kept], layout=layout)


def _through(sieves: Sequence[Sieve], rows: Iterable[Row]) -> Iterable[Row]:
    return reduce(lambda kept, sieve: sieve(kept), sieves, rows)


def _trimmed(found: Columns) -> tuple[Columns, list[str]]:
    """Without a row of units, which is returned, and without closing rows such as a total."""
    columns, first, stop = found.columns, 0, len(found.lines)
    if stop and not any(is_number(c[0]) or spelling_of(interval_start(c[0])) for c in columns):
        first = 1
    while stop > first and _is_closing([cells[stop - 1] for cells in columns]):
        stop -= 1
    if stop == first:
        found.raise_faults()
        raise found.header_error("there are no rows below the header. Add them.")
    units = [cells[0].strip() * first for cells in columns]
    if stop - first < len(found.lines):
        columns = [cells[first:stop] for cells in columns]
    return replace(found, columns=columns, lines=found.lines[first:stop]), units


def _is_closing(cells: Sequence[str]) -> bool:
    words = [cell for cell in cells if cell.strip() and not is_number(cell)]
    return bool(words) and not spelling_of(cells[0]) and all(map(CLOSING_ROW.fullmatch, words))


def _time_positions(cells: list[str]) -> list[int]:
    """The columns that may hold times, the likeliest first."""
    keys = [heading_key(cell) if cell.strip()[:1].isalpha() else cell.strip() for cell in cells]
    named = [keys.index(heading) for heading in TIME_HEADINGS if heading in keys]
    # pandas leaves its index unnamed, and Nord Pool's yearly sheets leave the date so.
    is_unnamed = keys[0] == "" and (not named or keys[named[0]] == "hours")
    return [*named, 0] if is_unnamed else named


def _header_position(top: list[Row]) -> list[int]:
    """The last row that names a time column before the times begin. Titles may stand above it."""
    header: list[int] = []
    time_columns: list[int] = []
    for i, (_, cells) in enumerate(top):
        if any(
            column < len(cells) and spelling_of(interval_start(cells[column]))
            for column in time_columns
        ):
            return header
        positions = _time_positions(cells) if len(cells) > 1 else []
        is_named = bool(positions) and bool(cells[positions[0]].strip())
        if is_named or (positions and not header):
            header, time_columns = [i], positions
    return [i for i in header if top[i][1][time_columns[0]].strip()]


def _usual_times(found: Columns) -> tuple[Columns, TimeCells, list[int]]:
    """A date and a time of day, or an hour's number, that stand apart are joined."""
    taken, columns = _time_positions(found.header), found.columns
    hour = found.position(*HOUR_HEADINGS)
    if hour is not None and len(taken) == 1 and _holds_days(columns[taken[0]]):
        taken = [hour, *taken]
    times = TimeCells(found.header[taken[0]], columns[taken[0]])
    if len(taken) > 1 and spelling_of(interval_start(times.cells[0])) is None:
        numbers = numbers_of(times.cells)
        if heading_key(times.heading) == "hour ending":
            times = replace(times, marks="end")
        elif not np.isnan(numbers[0]) and (taken[0] == hour or np.nanmax(numbers) >= 24):
            times = replace(times, marks="number")
        times = with_days(times, columns[taken[-1]])
    return found, times, taken


def _holds_days(cells: Sequence[str]) -> bool:
    """And not times, beside which an hour is only a remark."""
    return len(set(cells[:50])) == len(set(plain_days(cells[:50])))
