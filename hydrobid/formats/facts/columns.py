"""What the tables of facts share: they may be empty, and their MW may carry a unit."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC
from pathlib import Path

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.errors import quoted
from hydrobid.files.columns import Columns, Header, Row, parse_columns
from hydrobid.files.layouts.declaration import positions
from hydrobid.files.table import TOO_LONG
from hydrobid.files.text import FilePath
from hydrobid.files.times import Calendar, parse_times

MW_IN = {"kw": 1e-3, "mw": 1, "gw": 1e3}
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
    if "utc" in table.header[columns[0]].casefold():
        calendar = replace(calendar, zone=UTC)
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
    table: Columns, column: int, hours: Floats | None = None, *, gaps: bool = False, unit: str = ""
) -> Floats:
    """A column in MW, from the unit in its heading or its cells. Energy needs each row's hours."""
    heading = table.header[column]
    if named := UNIT_IN_BRACKETS.search(heading) or UNIT_AT_END.search(heading):
        unit = named[1].strip()
    matches = [UNIT_AT_END.search(cell) for cell in table.columns[column]]
    pairs = zip(table.columns[column], matches, strict=True)
    columns = list(table.columns)
    columns[column] = [cell[: match.start()] if match else cell for cell, match in pairs]
    (values,) = replace(table, columns=columns).numbers([column], gaps)
    units = [(match[1] if match else unit or "mw").casefold() for match in matches]
    for name in dict.fromkeys(units):
        rows, is_energy = np.array(units) == name, name.endswith("h")
        if name.removesuffix("h") not in MW_IN or (is_energy and hours is None):
            problem = f"its unit is {quoted(name)}. Give MW."
            table.report(heading, {int(rows.argmax()): problem})
        else:
            values[rows] *= MW_IN[name.removesuffix("h")]
            if is_energy and hours is not None:
                values[rows] /= hours[rows]
    return values
