"""Tables with a column of times."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC

import numpy as np

from hydrobid.arrays import Bools, Floats, Ints
from hydrobid.errors import InputError
from hydrobid.files.cells import unescaped
from hydrobid.files.columns import MOST_TABLE_BYTES, Columns, Row, heading_key, parse_columns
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
    "date",
)
TOO_LONG = (
    "it has {cells} cells and the header has {width}. "
    "Look for a decimal comma or a stray separator."
)


@dataclass(frozen=True, eq=False)
class Table(Columns):
    """The times stand apart from the other columns."""

    time_cells: Sequence[str]
    time_heading: str

    def rows(self, chosen: Ints) -> Table:
        """Some rows, which share the list of faults."""
        columns: list[Sequence[str]] = [[cells[i] for i in chosen] for cells in self.columns]
        time_cells = [self.time_cells[i] for i in chosen]
        return replace(self, columns=columns, lines=self.lines[chosen], time_cells=time_cells)

    def times(
        self, calendar: Calendar, series_of_row: Ints | None = None, excused: Bools | None = None
    ) -> Floats:
        """Seconds since 1970, with NaN for each faulty cell."""
        if "utc" in self.time_heading.casefold():
            calendar = Calendar(UTC, calendar.date_order)
        times_s, problems = parse_times(self.time_cells, calendar, series_of_row)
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
    found = parse_columns(content, source, _header_position, TOO_LONG)
    if found is None:
        problem = 'no header row has a column named "time" beside others.'
        raise InputError.single(source, "", f"{problem} Add or correct the header.")
    header, columns, lines = found.header, found.columns, found.lines
    if len(lines) and not any(is_number(c[0]) or spelling_of(_start(c[0])) for c in columns):
        columns, lines = [cells[1:] for cells in columns], lines[1:]  # a row of units
    if not len(lines):
        found.raise_faults()
        raise found.header_error("there are no rows below the header. Add them.")

    time_cells, time_columns = _time_cells(header, columns)
    kept = []
    for i, name in enumerate(header):
        if name.strip() and i not in time_columns:
            kept.append(i)
        elif i not in time_columns and "".join(columns[i]).strip() and i > 0:
            found.report_header(f"column {i + 1} has values but no name. Name it, or remove it.")
    names = [unescaped(header[i].strip()) for i in kept]
    others = replace(found, header=names, columns=[columns[i] for i in kept], lines=lines)
    return Table(**vars(others), time_cells=time_cells, time_heading=header[time_columns[0]])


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
            column < len(cells) and spelling_of(_start(cells[column])) for column in time_columns
        ):
            return header
        positions = _time_positions(cells) if len(cells) > 1 else []
        is_named = bool(positions) and bool(cells[positions[0]].strip())
        if is_named or (positions and not header):
            header, time_columns = [i], positions
    return [i for i in header if top[i][1][time_columns[0]].strip()]


def _time_cells(header: list[str], columns: list[Sequence[str]]) -> tuple[Sequence[str], list[int]]:
    """The times and their columns. A date and a time of day that stand apart are joined."""
    positions = _time_positions(header)
    times = columns[positions[0]]
    if " - " in times[0].replace("\xa0", " "):
        times = list(map(_start, times))
    if len(positions) > 1 and spelling_of(times[0]) is None:
        days = (re.sub(r"[T ]00:00(:00)?$", "", day.strip()) for day in columns[positions[-1]])
        times = [f"{day} {clock}" for day, clock in zip(days, times, strict=True)]
    return times, positions


def _start(cell: str) -> str:
    """Of an interval such as 13:00 - 14:00."""
    return cell.replace("\xa0", " ").partition(" - ")[0]
