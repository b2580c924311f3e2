"""A table's columns as its layout declares them: the times apart, and only the wanted rows."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from itertools import takewhile

import numpy as np

from hydrobid.arrays import Bools
from hydrobid.files.columns import Columns, Row, RowFilter
from hydrobid.files.layouts.declaration import Layout, folded, positions

VALUE = "value"  # the column into which a day's hours are gathered
HOUR_HEADING = re.compile(r"(?i)\D*(\d\d?) ?([ab])?(?: ?q([1-4]))?")
SHORT_INTERVAL = re.compile(r"(\d\d?(?::\d\d)?)\s?[-\u2013]\s?\d\d?(:\d\d)?")
CLOCK_IN_DATE = re.compile(r"[T ]\d\d?:\d\d(:\d\d)?( ?[AP]M)?$")


@dataclass(frozen=True, eq=False)
class TimeCells:
    """The cells that give each row's period, and how to read them."""

    heading: str
    cells: Sequence[str]
    marks: str = "start"
    days: Sequence[str] | None = None  # where the cells are the periods' numbers
    is_second: Bools | None = None
    zone: tzinfo | None = None  # where a heading names it

    def of_rows(self, chosen: Sequence[int]) -> TimeCells:
        return replace(
            self,
            cells=[self.cells[i] for i in chosen],
            days=[self.days[i] for i in chosen] if self.days else self.days,
            is_second=None if self.is_second is None else self.is_second[chosen],
        )


def layout_filter(layout: Layout, header: Sequence[str]) -> RowFilter:
    wanted = [
        (i, folded(text)) for key, text in layout.only.items() for i in positions(header, [key])[:1]
    ]

    def is_wanted(row: Row) -> bool:
        _, cells = row
        return all(folded("".join(cells[i : i + 1])) == text for i, text in wanted)

    def row_filter(rows: Iterable[Row]) -> Iterable[Row]:
        if end := layout.ends_at:
            rows = takewhile(lambda row: not row[1][0].lstrip().startswith(end), rows)
        if wanted:
            rows = filter(is_wanted, rows)
        return rows

    return row_filter


def declared_times(table: Columns, layout: Layout) -> tuple[Columns, TimeCells, list[int]]:
    """Return the table, its times, and the positions of the columns that gave the times."""
    dates = [positions(table.header, [heading])[0] for heading in layout.date]
    times = positions(table.header, layout.time)
    days = [
        "-".join(map(str.strip, parts))
        for parts in zip(*(table.columns[i] for i in dates), strict=True)
    ]
    if layout.marks == "across":
        return _gathered(table, plain_days(days), times)
    used = [*times[:1], *dates]
    periods = TimeCells(
        table.header[used[0]], table.columns[times[0]] if times else days, layout.marks
    )
    if times and dates:
        periods = with_days(periods, days)
    for i in positions(table.header, layout.clock)[:1]:
        names = [cell.strip() for cell in table.columns[i]]
        used.append(i)
        if {name.upper()[:1] for name in names} <= {"Y", "N", ""}:
            periods = replace(
                periods, is_second=np.array([name.upper()[:1] == "Y" for name in names])
            )
        elif periods.days is None:
            periods = replace(
                periods, cells=[f"{c} {n}" for c, n in zip(periods.cells, names, strict=True)]
            )
    return table, periods, used


def with_days(times: TimeCells, days: Sequence[str]) -> TimeCells:
    """Join clock times or period numbers to the dates that stand in another column."""
    days = plain_days(days)
    if times.marks == "number" or (times.marks == "end" and times.cells[0].strip().isdigit()):
        return replace(times, days=days, marks="number")
    clocks = (interval_start(cell).strip() for cell in times.cells)
    return replace(times, cells=[f"{day} {c}" for day, c in zip(days, clocks, strict=True)])


def plain_days(cells: Sequence[str]) -> list[str]:
    """Return the dates without the time of day that a spreadsheet adds to a date cell."""
    plain = {cell: CLOCK_IN_DATE.sub("", cell.strip()) for cell in set(cells)}
    return list(map(plain.__getitem__, cells))


def interval_start(cell: str) -> str:
    """Return the start of an interval such as 13:00 - 14:00, or else the cell itself."""
    if short := SHORT_INTERVAL.fullmatch(cell.strip()):
        return short[1]
    return cell.replace("\xa0", " ").partition(" - ")[0]


def _gathered(
    table: Columns, days: Sequence[str], hours: Sequence[int]
) -> tuple[Columns, TimeCells, list[int]]:
    """Turn a table with a column for each hour into one with a row for each hour.

    Hour 3B is the hour that the clocks repeat, and is empty on other days.
    """
    cells, values, lines, is_second = [], [], [], []
    for i in hours:
        if heading := HOUR_HEADING.fullmatch(table.header[i].strip()):
            clock = f"{int(heading[1]) - 1}:{15 * (int(heading[3] or 1) - 1):02}"
            is_b = (heading[2] or "").upper() == "B"
            for day, value, line in zip(days, table.columns[i], table.lines, strict=True):
                if value.strip() or not is_b:
                    cells.append(f"{day} {clock}")
                    values.append(value)
                    lines.append(line)
                    is_second.append(is_b)
    if not cells:
        raise table.header_error("no heading counts an hour, as Hour 1 does. Correct the layout.")
    by_hour = replace(table, header=[VALUE], columns=[values], lines=np.array(lines))
    return by_hour, TimeCells("", cells, is_second=np.array(is_second)), []
