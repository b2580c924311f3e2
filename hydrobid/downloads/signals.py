"""The files of what a forecast knows beside its own prices: neighbouring areas and drivers."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from hydrobid.downloads.prices.areas import area_key, area_name, is_known, neighbours_of
from hydrobid.downloads.prices.choice import Wanted, chosen
from hydrobid.downloads.prices.files import QuotesByFile, Series, file_quotes, merged
from hydrobid.downloads.prices.quotes import inferred_ends
from hydrobid.errors import InputError, listed, quoted, warn
from hydrobid.files.quantities import without_gap_codes
from hydrobid.files.table import read_table
from hydrobid.files.text import FilePath
from hydrobid.files.times import Calendar
from hydrobid.scenarios.history import TimeSeries

MOST_DRIVERS = 12  # each adds predictors to fit from the same history
AFTER_THE_GATE = re.compile(
    r"(?i)actual|outturn|measured|realis|realiz|^price$|intra.?day|\bcurrent\b"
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
        table = read_table(path)
        numeric = [i for i in table.numeric_positions() if _is_near(table.header[i], near)]
        if late := [i for i in numeric if AFTER_THE_GATE.search(table.header[i])]:
            names = listed([quoted(table.header[i]) for i in late])
            warn(f"In {path}, {names} went unused. A driver must be known before the auction.")
        numeric = [i for i in numeric if i not in late]
        if not numeric:
            raise table.header_error(
                "no column holds a driver for this area. Add one, such as wind."
            )
        values = without_gap_codes(table.numbers(numeric, gaps=True), table.title)
        times_s = table.times(calendar)
        table.raise_faults()
        for i, column in zip(numeric, values, strict=True):
            known = ~np.isnan(column)
            pairs = zip(
                times_s[known].astype(np.int64).tolist(), column[known].tolist(), strict=True
            )
            rows.setdefault(table.header[i], {}).update(pairs)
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


def _is_near(heading: str, near: set[str]) -> bool:
    areas = [
        word
        for word in re.split(r"[\W_]+", heading)
        if word.isupper() and len(word) > 1 and is_known(word)
    ]
    return not (near and areas) or area_key(areas[0]) in near
