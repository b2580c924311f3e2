"""A table's columns as its layout declares them: the times apart, and only the wanted rows."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from itertools import takewhile

import numpy as np

from hydrobid.arrays import Bools
from hydrobid.errors import counted, quoted, suggestion
from hydrobid.files.columns import Columns, Row, RowFilter
from hydrobid.files.layouts.declaration import Layout, matches, positions
from hydrobid.files.spellings import spelling_of

VALUE = "each period"  # the column into which a day's hours are gathered
HOUR_HEADING = re.compile(r"(?i)\D*(\d{1,3}) ?([ab])?(?: ?q([1-4]))?")
SHORT_INTERVAL = re.compile(r"(\d\d?(?::\d\d)?)\s?[-\u2013]\s?\d\d?(:\d\d)?")
OTHER_DATE = re.compile(r"(?i)(export|generat|creat|emisi|print|updat|download)\D{0,20}\S+")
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
    wanted = [(i, text) for key, text in layout.only.items() for i in positions(header, [key])[:1]]

    def is_wanted(row: Row) -> bool:
        _, cells = row
        return all(matches("".join(cells[i : i + 1]), text) for i, text in wanted)

    def row_filter(rows: Iterable[Row]) -> Iterable[Row]:
        if end := layout.ends_at:
            rows = takewhile(lambda row: not row[1][0].lstrip().startswith(end), rows)
        if wanted:
            rows = filter(is_wanted, rows)
        return rows

    return row_filter


def check_headings(table: Columns, layout: Layout, keys: Iterable[str]) -> None:
    """Refuse a layout that names a column which the table lacks."""
    for key in keys:
        given = getattr(layout, key)
        for headings in [[heading] for heading in given] if key in ("only", "date") else [given]:
            if headings and not positions(table.header, headings):
                problem = (
                    f"there is no column {quoted(headings[0])}, which the layout has as {key}."
                )
                raise table.header_error(f"{problem} {suggestion(headings[0], table.header)}")


def declared_times(table: Columns, layout: Layout) -> tuple[Columns, TimeCells, list[int]]:
    """Return the table, its times, and the positions of the columns that gave the times."""
    check_headings(table, layout, ("date", "time"))
    dates = [positions(table.header, [heading])[0] for heading in layout.date]
    times = positions(table.header, layout.time)
    days = [
        "-".join(map(str.strip, parts))
        for parts in zip(*(table.columns[i] for i in dates), strict=True)
    ]
    if layout.marks == "across":
        days = plain_days(days) if dates else [_day_in_title(table)] * len(table.lines)
        return _gathered(table, days, times, dates)
    used = [*times[:1], *dates]
    periods = TimeCells(
        table.header[used[0]], table.columns[times[0]] if times else days, layout.marks
    )
    if times and dates:
        periods = with_days(periods, days)
    elif layout.marks == "number":
        raise table.header_error("periods that have numbers need a date. Give `date` and `time`.")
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


def _day_in_title(table: Columns) -> str:
    words = OTHER_DATE.sub("", table.title[:10_000]).split()
    days = set(plain_days([word for word in words if not word.isdigit() and spelling_of(word)]))
    if len(days) != 1:
        problem = f"{counted(len(days), 'date')} could be its day. Keep just one above the table."
        raise table.header_error(problem)
    return days.pop()


def _gathered(
    table: Columns, days: Sequence[str], named: Sequence[int], dates: Sequence[int]
) -> tuple[Columns, TimeCells, list[int]]:
    """Turn a table with a column for each period into one with a row for each.

    Columns of text, such as the area, are kept. Other numbers are the day's sums and means.
    """
    hours = {i: found for i in named if (found := HOUR_HEADING.fullmatch(table.header[i].strip()))}
    if not hours:
        raise table.header_error("no heading counts an hour, as Hour 1 does. Correct the layout.")
    # Hour 3B is the hour that the clocks repeat. Without one, a long day counts to 25.
    follows_clock = any(heading[2] for heading in hours.values())
    first = min(1, *(int(heading[1]) for heading in hours.values()))
    rows, periods, values, is_second = [], [], [], []
    for i, heading in hours.items():
        hour, quarter = int(heading[1]) - first, int(heading[3] or 1) - 1
        number = 4 * hour + quarter + 1 if heading[3] else hour + 1
        is_b = (heading[2] or "").upper() == "B"
        for row, value in enumerate(table.columns[i]):
            if value.strip() or (follows_clock and not is_b):
                rows.append(row)
                periods.append(
                    f"{days[row]} {hour}:{15 * quarter:02}" if follows_clock else str(number)
                )
                values.append(value)
                is_second.append(is_b)
    if not rows:
        raise table.header_error("the columns of the hours are empty. Download it again.")
    taken = {*hours, *dates, *table.numeric_positions()}
    kept = [i for i in range(len(table.header)) if i not in taken]
    by_period = replace(
        table,
        header=[VALUE, *(table.header[i] for i in kept)],
        columns=[values, *([table.columns[i][row] for row in rows] for i in kept)],
        lines=table.lines[rows],
    )
    if follows_clock:
        return by_period, TimeCells("", periods, is_second=np.array(is_second)), []
    return by_period, TimeCells("", periods, "number", [days[row] for row in rows]), []
