"""A table's columns as its layout declares them: the times apart, and only the wanted rows."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np

from hydrobid.arrays import Bools
from hydrobid.files.columns import Columns, Row, Sieve
from hydrobid.files.layouts.declaration import Layout, folded, positions

VALUE = "value"  # the column into which a day's hours are gathered
HOUR_HEADING = re.compile(r"(?i)\D*(\d\d?) ?([ab])?(?: ?q([1-4]))?")
SHORT_INTERVAL = re.compile(r"(\d\d?(?::\d\d)?)\s?[-\u2013]\s?\d\d?(:\d\d)?")
CLOCK_IN_DATE = re.compile(r"[T ]\d\d?:\d\d(:\d\d)?( ?[AP]M)?$")


@dataclass(frozen=True, eq=False)
class TimeCells:
    """By row, what a table says of its periods."""

    heading: str
    cells: Sequence[str]
    marks: str = "start"
    days: Sequence[str] | None = None  # where the cells are the periods' numbers
    is_second: Bools | None = None

    def of_rows(self, chosen: Sequence[int]) -> TimeCells:
        return replace(
            self,
            cells=[self.cells[i] for i in chosen],
            days=self.days and [self.days[i] for i in chosen],
            is_second=None if self.is_second is None else self.is_second[chosen],
        )


def sieve_of(layout: Layout, header: Sequence[str]) -> Sieve:
    wanted = [
        (i, folded(text)) for key, text in layout.only.items() for i in positions(header, [key])[:1]
    ]

    def sieve(rows: Iterable[Row]) -> Iterable[Row]:
        if end := layout.ends_at:
            rows = takewhile(lambda row: not row[1][0].lstrip().startswith(end), rows)
        if wanted:
            rows = (
                r for r in rows if all(folded("".join(r[1][i : i + 1])) == t for i, t in wanted)
            )
        return rows

    return sieve


def declared_times(found: Columns, layout: Layout) -> tuple[Columns, TimeCells, list[int]]:
    """The table, its times, and the columns that those took."""
    dates = [positions(found.header, [heading])[0] for heading in layout.date]
    times = positions(found.header, layout.time)
    days = [
        "-".join(map(str.strip, parts))
        for parts in zip(*(found.columns[i] for i in dates), strict=True)
    ]
    if layout.marks == "across":
        return _gathered(found, plain_days(days), times)
    used = [*times[:1], *dates]
    own = TimeCells(found.header[used[0]], found.columns[times[0]] if times else days, layout.marks)
    if times and dates:
        own = with_days(own, days)
    for i in positions(found.header, layout.clock)[:1]:
        names, used = [cell.strip() for cell in found.columns[i]], [*used, i]
        if {name.upper()[:1] for name in names} <= {"Y", "N", ""}:
            own = replace(own, is_second=np.array([name.upper()[:1] == "Y" for name in names]))
        elif own.days is None:
            own = replace(own, cells=[f"{c} {n}" for c, n in zip(own.cells, names, strict=True)])
    return found, own, used


def with_days(times: TimeCells, days: Sequence[str]) -> TimeCells:
    """Clock times or numbers, joined to the dates that stand apart from them."""
    days = plain_days(days)
    if times.marks == "number" or (times.marks == "end" and times.cells[0].strip().isdigit()):
        return replace(times, days=days, marks="number")
    clocks = (interval_start(cell).strip() for cell in times.cells)
    return replace(times, cells=[f"{day} {c}" for day, c in zip(days, clocks, strict=True)])


def plain_days(cells: Sequence[str]) -> list[str]:
    """A spreadsheet's date cell has a time of day too."""
    plain = {cell: CLOCK_IN_DATE.sub("", cell.strip()) for cell in set(cells)}
    return list(map(plain.__getitem__, cells))


def interval_start(cell: str) -> str:
    """Of an interval such as 13:00 - 14:00."""
    if short := SHORT_INTERVAL.fullmatch(cell.strip()):
        return short[1]
    return cell.replace("\xa0", " ").partition(" - ")[0]


def _gathered(
    found: Columns, days: Sequence[str], hours: Sequence[int]
) -> tuple[Columns, TimeCells, list[int]]:
    """A row for each hour of each day. Hour 3B is the repeated one, and is empty on other days."""
    cells, values, lines, is_second = [], [], [], []
    for i in hours:
        if heading := HOUR_HEADING.fullmatch(found.header[i].strip()):
            clock = f"{int(heading[1]) - 1}:{15 * (int(heading[3] or 1) - 1):02}"
            is_b = (heading[2] or "").upper() == "B"
            for day, value, line in zip(days, found.columns[i], found.lines, strict=True):
                if value.strip() or not is_b:
                    cells.append(f"{day} {clock}")
                    values.append(value)
                    lines.append(line)
                    is_second.append(is_b)
    if not cells:
        raise found.header_error("no heading counts an hour, as Hour 1 does. Correct the layout.")
    table = replace(found, header=[VALUE], columns=[values], lines=np.array(lines))
    return table, TimeCells("", cells, is_second=np.array(is_second)), []
