"""What the tables of facts share: they may be empty, and their headings may carry a unit."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.files.columns import Columns, Header, Row, parse_columns
from hydrobid.files.layouts.declaration import positions
from hydrobid.files.measured import is_unit_heading
from hydrobid.files.quantities import split_heading
from hydrobid.files.spellings import clock_in
from hydrobid.files.table import TOO_LONG
from hydrobid.files.text import FilePath
from hydrobid.files.times import Calendar, parse_times

# These say who, when or why, and cannot change what is delivered or paid.
REMARKS = re.compile(
    r"(?i)(comments?|remarks?|notes?|kommentar|merknad|reason|cause|description|trader|user|name"
    r"|counterparty|product|contract|(?<![a-z])id|(trade|execution|entry)[ _]?time|updated)$"
)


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


def other_columns(table: Columns, *known: Sequence[str]) -> list[int]:
    """Those that say something under none of these sets of headings, and are no remarks.

    A service's reply has none, since its reader knows all its fields.
    """
    read = {column_of(table, headings) for headings in (*known, ("minutes",), ("currency*",))}
    return [
        i
        for i, heading in enumerate(table.header if table.constants is None else ())
        if i not in read
        and heading
        and "".join(table.columns[i]).strip()
        and not (REMARKS.search(heading[-100:]) or is_unit_heading(heading))
    ]


def without_unit(heading: str) -> str:
    return split_heading(heading)[0]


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
