"""Tables with a column of times."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from functools import cached_property, partial, reduce
from itertools import chain
from zoneinfo import ZoneInfo

import numpy as np

from hydrobid.arrays import Bools, Floats, Ints
from hydrobid.errors import InputError, quoted
from hydrobid.files.cells import unescaped
from hydrobid.files.columns import (
    MOST_TABLE_BYTES,
    Columns,
    Header,
    Row,
    RowFilter,
    heading_key,
    parse_columns,
)
from hydrobid.files.layouts.arranging import (
    TimeCells,
    check_headings,
    declared_times,
    interval_start,
    layout_filter,
    plain_days,
    with_days,
)
from hydrobid.files.layouts.declaration import Layout
from hydrobid.files.layouts.periods import Times, numbered_starts, numbers_of, starts_from_ends
from hydrobid.files.numbers import is_number
from hydrobid.files.spellings import clock_in, spelling_of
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
ZONE_HEADINGS = ("timezone", "time zone", "tz", "tidssone", "tidszon", "zeitzone")
ZONE_IN_TITLE = re.compile(
    r"(?i)(?:time ?zone|times?(?:tamps?)? (?:are |is )?in|all times(?: are)?"
    r"|tids?[sz]one?|zeitzone)[\s:=(]{1,9}(\S+(?: ?[+-]\d\S*)?)"
)
OTHER_CLOCK = re.compile(r"[(\[]([A-Z]{1,3}[SD]T|MSK)[)\]]")
MARKS_END = re.compile(r"(?i)[(\[](\w+ )?end(ing)?( of \w+)?[)\]]")
CLOSING_ROW = re.compile(
    r"(?i)\W*((grand )?total[et]?|sum(m[ae])?|gesamt|average|mean|min(imum)?|max(imum)?|\*)\W*"
)
TOO_LONG = (
    "it has {cells} cells and the header has {width}. "
    "Look for a decimal comma or a stray separator."
)


@dataclass(frozen=True, eq=False)
class Table(Columns):
    """A table whose column of times is held apart from the other columns."""

    periods: TimeCells
    units: list[str]  # by column, from a row of them below the header
    layout: Layout | None

    @property
    def time_cells(self) -> Sequence[str]:
        return self.periods.cells

    def rows(self, chosen: Ints) -> Table:
        """Return a table of the chosen rows, which shares this table's list of faults."""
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
        if series_of_row is not None:
            times_s, problems = self._parsed(calendar, series_of_row)
        elif calendar in self._known_times:  # as for each area's column of a wide table
            times_s, problems = self._known_times[calendar]
        else:
            times_s, problems = self._known_times[calendar] = self._parsed(calendar, None)
        if excused is not None:
            problems = {r: p for r, p in problems.items() if not excused[r] or "ambiguous" in p}
        self.report("time", problems)
        return times_s.copy()

    @cached_property
    def _known_times(self) -> dict[Calendar, Times]:
        return {}

    def _parsed(self, calendar: Calendar, series_of_row: Ints | None) -> Times:
        periods, declared = self.periods, self.layout or Layout()
        zone = ZoneInfo(declared.time_zone) if declared.time_zone else calendar.zone
        # CET names a region's clock loosely, so a layout may say which. An offset is exact.
        if periods.zone and not (declared.time_zone and isinstance(periods.zone, ZoneInfo)):
            zone = periods.zone
        clock = OTHER_CLOCK.search(periods.heading)
        first = spelling_of(periods.cells[0]) if clock else None
        if clock and not (periods.zone or declared.time_zone or (first and first.zone)):
            problem = f"the clock {quoted(clock[1])} is not known. Head the times as in"
            raise self.header_error(f"{problem} time (UTC+10), or give them offsets.")
        calendar = replace(
            calendar,
            zone=zone,
            date_order=calendar.date_order or declared.date_order,
        )
        if periods.days is not None:
            return numbered_starts(
                periods.days, periods.cells, calendar, series_of_row, periods.is_second
            )
        parse = starts_from_ends if periods.marks == "end" else parse_times
        return parse(periods.cells, calendar, series_of_row, periods.is_second)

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
    filter_for: Callable[[Layout | None, list[str]], RowFilter] = lambda *_: iter,
    amendment: Layout | None = None,
) -> Table | None:
    """Read a table in the first layout that fits, or else by a usual heading over its times.

    Returns None if neither is found. An `amendment` is a layout without times, whose keys are
    added to what is recognised.
    """
    layout: Layout | None = None

    def amended() -> Layout | None:
        if layout is None or amendment is None:
            return layout or amendment
        keys = amendment.model_fields_set
        return layout.model_copy(update={key: getattr(amendment, key) for key in keys})

    def headers(top: list[Row]) -> Iterator[Header]:
        nonlocal layout
        declared = ((known, header) for known in layouts for header in known.headers(top))
        for fitting, header in chain(declared, ((None, Header(i)) for i in _header_position(top))):
            layout = fitting
            names = header.names or top[header.row][1]
            row_filters = layout_filter(amended() or Layout(), names), filter_for(amended(), names)
            yield replace(
                header, row_filter=partial(_filtered, row_filters), joins_sheets=bool(layouts)
            )

    if (table := parse_columns(content, source, headers, TOO_LONG)) is None:
        return None
    has_layout, layout = layout is not None, amended()
    if layout and not len(table.lines):
        check_headings(table, layout, ["only"])
        if layout.only and not table.faults:
            wanted = " and ".join(
                f"{quoted(text)} under {key}" for key, text in layout.only.items()
            )
            raise table.header_error(f"no row has {wanted}. Correct the file, or its layout.")
    table, units = trimmed(table)
    if layout and has_layout:
        table, periods, taken = declared_times(table, layout)
    else:
        table, periods, taken = _usual_times(table, layout.marks if layout else "start")
    if taken:
        is_joined = periods.days is not None or periods.cells is not table.columns[taken[0]]
        headings = (f"{table.header[i]} {units[i]}" for i in (taken if is_joined else taken[:1]))
        periods = replace(periods, zone=clock_in(" ".join(headings)) or _clock_beside(table))
    else:  # the columns were gathered into one
        units = [""] * len(table.header)
    kept = []
    for i, name in enumerate(table.header):
        if name.strip() and i not in taken:
            kept.append(i)
        elif i not in taken and "".join(table.columns[i]).strip() and i > 0 and not has_layout:
            table.report_header(f"column {i + 1} has values but no name. Name it, or remove it.")
    names = [unescaped(table.header[i].strip()) for i in kept]
    others = replace(table, header=names, columns=[table.columns[i] for i in kept])
    if " - " in periods.cells[0].replace("\xa0", " "):
        periods = replace(
            periods, cells=[cell.replace("\xa0", " ").partition(" - ")[0] for cell in periods.cells]
        )
    return Table(**vars(others), periods=periods, units=[units[i] for i in kept], layout=layout)


def _clock_beside(table: Columns) -> tzinfo | None:
    """Return the clock that the title names, or a column that is the same in all rows."""
    column = table.position(*ZONE_HEADINGS)
    if column is not None and len(set(table.columns[column])) == 1:
        return clock_in(table.columns[column][0])
    return clock_in(named[1]) if (named := ZONE_IN_TITLE.search(table.title)) else None


def _filtered(row_filters: Sequence[RowFilter], rows: Iterable[Row]) -> Iterable[Row]:
    return reduce(lambda kept, row_filter: row_filter(kept), row_filters, rows)


def trimmed(table: Columns) -> tuple[Columns, list[str]]:
    """Drop a row of units and closing rows such as a total. Return the table and the units."""
    columns, first, stop = table.columns, 0, len(table.lines)
    if stop and not any(is_number(c[0]) or spelling_of(interval_start(c[0])) for c in columns):
        first = 1
    while stop > first and _is_closing([cells[stop - 1] for cells in columns]):
        stop -= 1
    if stop == first:
        table.raise_faults()
        raise table.header_error("there are no rows below the header. Add them.")
    units = [cells[0].strip() if first else "" for cells in columns]
    if stop - first < len(table.lines):
        columns = [cells[first:stop] for cells in columns]
    return replace(table, columns=columns, lines=table.lines[first:stop]), units


def _is_closing(cells: Sequence[str]) -> bool:
    words = [cell for cell in cells if cell.strip() and not is_number(cell)]
    return bool(words) and not spelling_of(cells[0]) and all(map(CLOSING_ROW.fullmatch, words))


def _time_positions(cells: list[str]) -> list[int]:
    """The columns that may hold times, the likeliest first."""
    keys = [heading_key(cell) if cell.strip()[:1].isalpha() else cell.strip() for cell in cells]
    named = [keys.index(heading) for heading in TIME_HEADINGS if heading in keys]
    if not named:  # as in time_utc
        stems = [key.rpartition(" ")[0] if clock_in(key.rpartition(" ")[2]) else "" for key in keys]
        named = [stems.index(heading) for heading in TIME_HEADINGS if heading in stems]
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


def _usual_times(table: Columns, marks: str) -> tuple[Columns, TimeCells, list[int]]:
    """Find the times of a table that has no layout, and the columns that gave them.

    A date is joined with a time of day, or an hour's number, that stands in another column.
    """
    taken, columns = _time_positions(table.header), table.columns
    hour = table.position(*HOUR_HEADINGS)
    if hour is not None and len(taken) == 1 and _holds_days(columns[taken[0]]):
        taken = [hour, *taken]
    heading = table.header[taken[0]]
    is_end = marks == "end" or MARKS_END.search(heading)
    times = TimeCells(heading, columns[taken[0]], "end" if is_end else "start")
    if len(taken) > 1 and spelling_of(interval_start(times.cells[0])) is None:
        numbers = numbers_of(times.cells)
        if heading_key(times.heading) == "hour ending":
            times = replace(times, marks="end")
        elif not np.isnan(numbers[0]) and (
            taken[0] == hour or marks == "number" or np.nanmax(numbers) >= 24
        ):
            times = replace(times, marks="number")
        times = with_days(times, columns[taken[-1]])
    return table, times, taken


def _holds_days(cells: Sequence[str]) -> bool:
    """Whether the cells are plain dates. Beside full times, a column of hours is only a remark."""
    return len(set(cells[:50])) == len(set(plain_days(cells[:50])))
