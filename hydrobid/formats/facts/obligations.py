"""The tables of the reserves that are sold, and of their prices."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import timedelta, tzinfo
from typing import NamedTuple

import numpy as np

from hydrobid.arrays import Bools, Floats, Ints
from hydrobid.case.reserves import OBLIGATION, PRICE
from hydrobid.case.series_kinds import matching_name, unmatched
from hydrobid.errors import Fault, InputError, collected, quoted, warn
from hydrobid.files.columns import MOST_TABLE_BYTES
from hydrobid.files.layouts.declaration import folded
from hydrobid.files.measured import UNIT_IN_CELL, megawatts, prices_per_mwh
from hydrobid.files.table import TIME_HEADINGS, Table, parse_table
from hydrobid.files.text import FilePath, read_bytes
from hydrobid.files.times import Calendar
from hydrobid.formats.facts.columns import (
    column_of,
    columns_under,
    distinct_files,
    without_unit,
)
from hydrobid.horizon import SECONDS_PER_HOUR, day_at, midnight_s, time_label
from hydrobid.market.currency import USUAL_CURRENCY, agreed_currency
from hydrobid.scenarios.history import TimeSeries


class Held(NamedTuple):
    """One cell of a table."""

    start_s: int
    end_s: int
    value: float
    source: str
    place: str


def read_obligations(
    paths: Iterable[FilePath],
    reserves: Collection[str],
    calendar: Calendar,
    since_s: int,
    currency: str = USUAL_CURRENCY,
) -> dict[str, TimeSeries]:
    """By series, for the days from `since_s` on that have any row. Their other hours have 0.

    A column that is headed with a reserve's name alone is its obligation.
    """
    cells, faults = dict[str, list[Held]](), dict[str, list[Fault]]()
    files = distinct_files(paths)
    for path in files:
        with collected(faults):
            for name, held in _cells_in(path, reserves, calendar, since_s, currency):
                cells.setdefault(name, []).extend(held)
    source = " and ".join(map(str, files))
    series = {name: _series(held, source, calendar.zone, faults) for name, held in cells.items()}
    if faults:
        raise InputError(faults)
    return series


def _cells_in(
    path: FilePath, reserves: Collection[str], calendar: Calendar, since_s: int, currency: str
) -> Iterator[tuple[str, list[Held]]]:
    content = read_bytes(path, MOST_TABLE_BYTES)
    if (bare := columns_under(content, path, TIME_HEADINGS)) and not (
        len(bare.lines) or bare.faults
    ):
        return
    table = parse_table(content, path)
    times_s, order = table.distinct_times(calendar)
    by_name = {
        name: _values(table, name, i, currency)[order]
        for name, i in _columns(table, reserves).items()
    }
    table.raise_faults()
    starts_s = times_s.astype(np.int64)
    ends_s = _ends_s(table, starts_s, order, calendar.zone)
    is_sold = np.any([values > 0 for values in by_name.values()], axis=0)
    _warn_of_gaps(path, starts_s, ends_s, is_sold & (ends_s > since_s), calendar.zone)
    rows = np.flatnonzero(ends_s > since_s).tolist()
    for name, values in by_name.items():
        places = (table.place(int(order[row]), name.removeprefix(f"{OBLIGATION}:")) for row in rows)
        spans = zip(
            starts_s[rows].tolist(), ends_s[rows].tolist(), values[rows].tolist(), strict=True
        )
        yield (
            name,
            [Held(*span, str(path), place) for span, place in zip(spans, places, strict=True)],
        )


def _columns(table: Table, reserves: Collection[str]) -> dict[str, int]:
    known = [f"{kind}:{name}" for name in reserves for kind in (OBLIGATION, PRICE)]
    columns: dict[str, int] = {}
    for i, heading in enumerate(table.header):
        bare = without_unit(heading).partition("(")[0]
        spellings = {folded(kind + text) for kind in ("", OBLIGATION) for text in (heading, bare)}
        alike = [name for name in known if folded(name) in spellings]
        name = alike[0] if len(alike) == 1 else matching_name(f"{OBLIGATION}:{heading}", known)
        if name in columns:
            table.faults.append(Fault(quoted(heading), "another column says the same. Remove one."))
        elif name is not None:
            columns[name] = i
        elif i != column_of(table, ("minutes",)) and _holds_figures(table, i):
            table.faults.append(unmatched(heading, [*reserves, *known]))
    if not columns and not table.faults:
        table.report_header(f"no column is headed with a reserve, such as {next(iter(reserves))}.")
    return columns


def _holds_figures(table: Table, column: int) -> bool:
    return column in table.numeric_positions() or any(
        UNIT_IN_CELL.search(cell.strip()) for cell in table.columns[column]
    )


def _values(table: Table, name: str, column: int, currency: str) -> Floats:
    if name.startswith(PRICE):
        prices, currencies = prices_per_mwh(table, column, currency, gaps=False, is_reserve=True)
        for stated in set(currencies):
            agreed_currency({"the day-ahead prices": currency, str(table.source): stated})
        return prices
    held_mw = megawatts(table, column, name=name.removeprefix(f"{OBLIGATION}:"))
    problem = "it is negative. Give positive MW, also for a downward reserve."
    table.report(table.header[column], dict.fromkeys(np.flatnonzero(held_mw < 0).tolist(), problem))
    return held_mw


def _ends_s(table: Table, starts_s: Ints, order: Ints, zone: tzinfo) -> Ints:
    """In a table of hours or less, a row is one period. In any other, it holds until the next."""
    if (column := column_of(table, ("minutes",))) is not None:
        (minutes,) = table.numbers([column])
        table.report(
            "minutes", dict.fromkeys(np.flatnonzero(minutes < 1).tolist(), "it must be 1 or more.")
        )
        table.raise_faults()
        return starts_s + (60 * minutes[order]).astype(np.int64)
    days = [day_at(start_s, zone) for start_s in starts_s.tolist()]
    day_ends_s = np.array([midnight_s(day + timedelta(1), zone) for day in days])
    gaps_s = np.diff(starts_s)
    if len(gaps_s) and np.quantile(gaps_s, 0.5, method="lower") <= SECONDS_PER_HOUR:
        before_s = np.append(gaps_s[0], gaps_s).clip(max=SECONDS_PER_HOUR)
        return starts_s + np.minimum(np.append(gaps_s, gaps_s[-1]), before_s)
    # A row reaches into the next day only if that has a row too.
    is_followed = np.append(np.diff([day.toordinal() for day in days]) <= 1, False)
    return np.where(is_followed, np.append(starts_s[1:], 0), day_ends_s)


def _warn_of_gaps(
    path: FilePath, starts_s: Ints, ends_s: Ints, is_sold: Bools, zone: tzinfo
) -> None:
    """Where a reader could take a row to last longer or shorter than it was taken to."""
    is_regular = len(starts_s) > 1 and np.ptp(ends_s - starts_s) <= SECONDS_PER_HOUR
    for row in np.flatnonzero(is_sold).tolist():
        start_s, end_s = int(starts_s[row]), int(ends_s[row])
        day = day_at(start_s, zone)
        is_day = (start_s, end_s) == (midnight_s(day, zone), midnight_s(day + timedelta(1), zone))
        if row + 1 < len(starts_s) and end_s < starts_s[row + 1] and day_at(end_s, zone) == day:
            warn(
                f"{path} has no row for {time_label(end_s, zone)}, so no reserve is held from then "
                "until its next row. Add rows, with 0 where nothing is sold."
            )
            return
        if not (is_regular or is_day):
            warn(
                f"In {path}, the row for {time_label(start_s, zone)} was taken to hold until "
                f"{time_label(end_s, zone)}. To say how long rows last, add a column minutes."
            )
            return


def _series(
    cells: Sequence[Held], source: str, zone: tzinfo, faults: dict[str, list[Fault]]
) -> TimeSeries:
    days = {day_at(s, zone) for cell in cells for s in (cell.start_s, cell.end_s - 1)}
    midnights_s = [midnight_s(day + timedelta(later), zone) for day in days for later in (0, 1)]
    edges_s = np.unique([*midnights_s, *(s for cell in cells for s in cell[:2])]).astype(np.int64)
    giver = np.full(max(len(edges_s) - 1, 0), -1)
    for i, cell in enumerate(cells):
        pieces = slice(*edges_s.searchsorted(cell[:2]))
        others = [cells[k] for k in set(giver[pieces].tolist()) - {-1}]
        if other := next((other for other in others if other.value != cell.value), None):
            problem = f"{other.source} has {other.value:g} for that time, at {other.place}."
            fault = Fault(cell.place, f"{problem} Keep one row, with all that is sold.")
            faults.setdefault(cell.source, []).append(fault)
        giver[pieces] = i
    values = np.array([*(cell.value for cell in cells), 0])[giver]
    is_known = np.array([day_at(s, zone) in days for s in edges_s[:-1].tolist()], dtype=bool)
    return TimeSeries(edges_s[:-1][is_known], edges_s[1:][is_known], values[is_known], zone, source)
