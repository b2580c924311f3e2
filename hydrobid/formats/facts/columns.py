"""What the tables of facts share: they may be empty, and their MW may carry a unit."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.errors import quoted
from hydrobid.files.columns import Columns, Header, Row, parse_columns
from hydrobid.files.layouts.declaration import positions
from hydrobid.files.quantities import ENERGY, POWER, measure_of, without_gap_codes
from hydrobid.files.spellings import clock_in
from hydrobid.files.table import TOO_LONG, Table
from hydrobid.files.text import FilePath
from hydrobid.files.times import Calendar, parse_times

UNIT_AT_END = re.compile(r"(?i)(?<![a-z])[\s_(\[]*([kmg]wh?)[)\]\s]*$")
UNIT_IN_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]\s*$")


def distinct_files(paths: Iterable[FilePath]) -> list[FilePath]:
    """A file that two patterns match is read once."""
    return list({Path(path).resolve(): path for path in paths}.values())


def columns_under(content: bytes, source: FilePath, *required: Sequence[str]) -> Columns | None:
    """The table whose header has one of each of these sets of headings. It may have no rows."""

    def headers(top: list[Row]) -> Iterator[Header]:
        for row, (_, cells) in enumerate(top):
            if all(positions(cells, headings) for headings in required):
                yield Header(row)

    return parse_columns(content, source, headers, TOO_LONG)


def column_of(table: Columns, headings: Sequence[str]) -> int | None:
    return next(iter(positions(table.header, headings)), None)


def without_unit(heading: str) -> str:
    match = re.search(r"(?i)[\s_(\[]+[kmg]wh?[)\]\s]*$", heading)
    return heading[: match.start()] if match else heading


def moments_s(
    table: Columns, columns: Sequence[int], calendar: Calendar, may_be_empty: Sequence[int] = ()
) -> Floats:
    """By column and row. The columns are read together, so that they agree on day and month."""
    cells = [cell for column in columns for cell in table.columns[column]]
    calendar = replace(calendar, zone=clock_in(table.header[columns[0]]) or calendar.zone)
    alone: Ints = np.arange(len(cells))  # rows are no series, so their order tells of no hour
    times_s, problems = parse_times(cells, calendar, alone)
    count = len(table.lines)
    for i, column in enumerate(columns):
        its = {row % count: text for row, text in problems.items() if row // count == i}
        if column in may_be_empty:
            its = {row: text for row, text in its.items() if table.columns[column][row].strip(" -")}
        table.report(table.header[column], its)
    return times_s.reshape(len(columns), count)


def megawatts(
    table: Columns, column: int, hours: Floats | None = None, *, gaps: bool = False
) -> Floats:
    """A column in MW, from the unit in its heading or its cells. Energy needs each row's hours."""
    heading = table.header[column]
    unit = table.units[column].strip("()[]- ") if isinstance(table, Table) else ""
    if named := UNIT_IN_BRACKETS.search(heading) or UNIT_AT_END.search(heading):
        unit = named[1].strip()
    matches = [UNIT_AT_END.search(cell) for cell in table.columns[column]]
    pairs = zip(table.columns[column], matches, strict=True)
    columns = list(table.columns)
    columns[column] = [cell[: match.start()] if match else cell for cell, match in pairs]
    (values,) = replace(table, columns=columns).numbers([column], gaps)
    if gaps:
        values = without_gap_codes(values, table.title)
    units = [(match[1] if match else unit or "mw").casefold() for match in matches]
    for name in dict.fromkeys(units):
        rows, measure = np.array(units) == name, measure_of(name)
        if measure and measure.quantity == POWER:
            values[rows] *= measure.size
        elif measure and measure.quantity == ENERGY and hours is not None:
            values[rows] *= measure.size / hours[rows]
        else:
            table.report(heading, {int(rows.argmax()): f"its unit is {quoted(name)}. Give MW."})
    return values
