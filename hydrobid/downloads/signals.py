"""The files of what a forecast knows beside its own prices: neighbouring areas and drivers."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.downloads.prices.areas import area_key, area_name, is_known, neighbours_of
from hydrobid.downloads.prices.choice import Wanted, chosen
from hydrobid.downloads.prices.files import QuotesByFile, Series, file_quotes, merged
from hydrobid.downloads.prices.quotes import inferred_ends
from hydrobid.errors import InputError, listed, quoted, warn
from hydrobid.files.cells import labels
from hydrobid.files.columns import NOT_KNOWN
from hydrobid.files.layouts.arranging import interval_start
from hydrobid.files.measured import heading_of, without_gap_codes
from hydrobid.files.quantities import POWER, split_heading
from hydrobid.files.spellings import spelling_of
from hydrobid.files.table import Table, read_table
from hydrobid.files.text import FilePath
from hydrobid.files.times import Calendar, distinct
from hydrobid.scenarios.history import TimeSeries

MOST_DRIVERS = 12  # each adds predictors to fit from the same history
MOST_LABELS = 500  # of the series in one table, before those of other areas are left out
AFTER_THE_GATE = re.compile(
    r"(?i:actual|outturn|measured|observed|reali[sz]|^price$|intra.?day|real.?time|most.?recent"
    r"|(?<![a-z])current(?![a-z])|forecast.?[15].?hour)|Current"
)


def read_nearby(paths: Sequence[FilePath], calendar: Calendar, wanted: Wanted) -> QuotesByFile:
    """Read the prices of the area and its neighbours.

    The user did not ask for the neighbours, so a file with a fault is left out.
    """
    read = {}
    if wanted.area and (areas := neighbours_of(wanted.area)):
        for path in paths:
            with suppress(InputError):
                read[path] = file_quotes(path, calendar, [wanted.area, *areas], wanted.layout)
    return read


def neighbours_in(read: QuotesByFile, calendar: Calendar, wanted: Wanted) -> dict[str, TimeSeries]:
    areas = neighbours_of(wanted.area) if wanted.area else []
    series: dict[str, list[Series]] = {area: [] for area in areas}
    for path, all_quotes in read.items():
        with suppress(InputError):
            with_area = [quotes for quotes in all_quotes if quotes.area]
            for area in {area_name(str(quotes.area)) for quotes in with_area} & series.keys():
                neighbour = replace(wanted, area=area, other_auction=False)
                series[area] += [(path, quotes) for quotes in chosen(with_area, path, neighbour)]
    histories = {}
    for area in filter(series.get, areas):
        with suppress(InputError):
            histories[area] = merged(series[area], calendar.zone, quietly=True)
    return histories


def read_drivers(
    paths: Sequence[FilePath], calendar: Calendar, area: str | None
) -> dict[str, TimeSeries]:
    """Read each column of numbers as a driver, unless its heading names a distant area."""
    near = {area_key(name) for name in (area, *neighbours_of(area))} if area else set()
    rows: dict[str, dict[int, float]] = {}
    for path in paths:
        for name, times_s, values in _drivers_in(read_table(path), calendar, near):
            rows.setdefault(name, {}).update(zip(times_s.tolist(), values.tolist(), strict=True))
    if len(rows) > MOST_DRIVERS:
        problem = (
            f"there are {len(rows)} drivers, and the limit is {MOST_DRIVERS}. Sum or drop some."
        )
        raise InputError.single(paths[-1], "", problem)
    drivers = {}
    for name, by_time in rows.items():
        starts_s = np.array(sorted(by_time))
        values = np.array([by_time[start_s] for start_s in starts_s.tolist()])
        drivers[name] = TimeSeries(
            starts_s, inferred_ends(starts_s, calendar.zone), values, calendar.zone
        )
    return drivers


def _drivers_in(
    table: Table, calendar: Calendar, near: set[str]
) -> Iterator[tuple[str, Ints, Floats]]:
    """Yield each driver's name, times and values. Power is in MW, so that files can be joined."""
    numeric = table.numeric_positions()
    late, distant, count = dict[str, None](), dict[str, None](), 0
    for label, part in _by_label(table, numeric):
        columns = {}
        for i in numeric:
            name = f"{label} {heading_of(table, i)}".strip()
            if not _is_near(name, near):
                distant[quoted(name)] = None
            elif AFTER_THE_GATE.search(name):
                late[quoted(name)] = None
            else:
                columns[i] = name
        if not columns:
            continue
        values = without_gap_codes(part, [*columns], part.numbers([*columns], gaps=True))
        # An empty row may stand for the hour that the clocks skip.
        times_s = part.times(calendar, excused=np.logical_and.reduce(np.isnan(values)))
        order = np.argsort(times_s, kind="stable")
        differs = (np.abs(np.diff(values[:, order])) > 0).any(axis=0)
        repeats = order[1:][(np.diff(times_s[order]) == 0) & differs].tolist()
        part.report("time", dict.fromkeys(repeats, "this time is repeated. Keep one row."))
        table.raise_faults()
        for name, column in zip(columns.values(), values, strict=True):
            bare, measure = split_heading(name)
            if measure and measure.quantity == POWER:
                name, column = bare, column * measure.size
            if (known := ~np.isnan(column)).any():
                count += 1
                yield name, times_s[known].astype(np.int64), column[known]
    if late:
        unused = f"In {table.source}, {listed([*late])} went unused."
        warn(f"{unused} A driver must be known before the auction.")
    if not count:
        raise table.header_error("no column holds a driver for this area. Add one, such as wind.")
    if distant:
        warn(f"In {table.source}, {listed([*distant])} went unused, as no neighbouring area's.")


def _by_label(table: Table, numeric: Sequence[int]) -> Iterator[tuple[str, Table]]:
    """Split a table that has a row for each time and area, or for each kind of generation."""
    columns = [
        labels(cells)
        for i, cells in enumerate(table.columns)
        if i not in numeric
        and not spelling_of(interval_start(cells[0]))
        and (len(set(cells)) > 1 or is_known(cells[0]))
        and all(cell.strip().casefold() not in NOT_KNOWN for cell in set(cells))
    ]
    is_repeated = len(set(table.time_cells)) < 0.75 * len(table.lines)
    columns = [cells for cells in columns if is_repeated or is_known(cells[0])]
    names, name_of_row = distinct([" ".join(cells) for cells in zip(*columns, strict=True)])
    if len(names) > MOST_LABELS:
        raise table.header_error(f"its rows are of {len(names)} series. Sum or drop some.")
    for i, name in enumerate(names):
        yield name, table.rows(np.flatnonzero(name_of_row == i))
    if not names:
        yield "", table


def _is_near(heading: str, near: set[str]) -> bool:
    areas = [
        word
        for word in re.split(r"[\W_]+", heading)
        if word.isupper() and len(word) > 1 and is_known(word)
    ]
    return not (near and areas) or area_key(areas[0]) in near
