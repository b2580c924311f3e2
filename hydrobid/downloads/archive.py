"""An archive of the user's own past price forecasts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from hydrobid.downloads.prices.choice import Wanted
from hydrobid.downloads.prices.files import read_price_files
from hydrobid.downloads.prices.quotes import inferred_ends
from hydrobid.errors import InputError
from hydrobid.files.cells import labels
from hydrobid.files.columns import MOST_TABLE_BYTES
from hydrobid.files.table import table_in
from hydrobid.files.text import FilePath, read_bytes
from hydrobid.files.times import Calendar, distinct, parse_times
from hydrobid.formats.scenarios.tree_money import money_in
from hydrobid.horizon import SECONDS_PER_HOUR, midnight_s
from hydrobid.scenarios.history import TimeSeries

GATE_BEFORE_MIDNIGHT_S = 12 * SECONDS_PER_HOUR  # the auction closes at noon


def read_archive(
    path: FilePath, days: Sequence[date], calendar: Calendar, area: str | None
) -> dict[date, TimeSeries]:
    """Return, for each day, the latest forecast that was issued before its gate.

    Without a column `issued`, each price is taken to be from the morning before its own day. It is
    then used for that day alone, since the next day's was made later.
    """
    table = table_in(read_bytes(path, MOST_TABLE_BYTES), path)
    if table is None or (issued := table.position("issued")) is None:
        whole = replace(read_price_files([path], calendar, Wanted(area)), source=str(path))
        return {day: _until(whole, day + timedelta(1), day) for day in days}
    if (price := table.position("price")) is None:
        raise table.header_error('it has no column "price". Head it as issued,time,price.')
    cells = labels(table.columns[issued])
    issued_s, problems = parse_times(cells, calendar, is_second=np.ones(len(cells), dtype=bool))
    table.report("issued", problems)
    currency, factors = money_in(table, {"price": price})
    times_s = table.times(calendar, series_of_row=distinct(cells)[1])
    (prices,) = table.numbers([price])
    table.raise_faults()
    forecasts = {}
    for day in days:
        is_in_time = issued_s <= midnight_s(day, calendar.zone) - GATE_BEFORE_MIDNIGHT_S
        if not is_in_time.any():
            problem = f"no forecast was issued by noon before {day}. Add one, or start later."
            raise InputError.single(path, "issued", problem)
        rows = np.flatnonzero(issued_s == issued_s[is_in_time].max())
        starts_s, first = np.unique(times_s[rows].astype(np.int64), return_index=True)
        ends_s = inferred_ends(starts_s, calendar.zone)
        forecast = factors["price"] * prices[rows[first]]
        forecasts[day] = TimeSeries(starts_s, ends_s, forecast, calendar.zone, str(path), currency)
    return forecasts


def _until(whole: TimeSeries, stop: date, day: date) -> TimeSeries:
    if whole.starts_s[0] >= midnight_s(stop, whole.zone):
        raise InputError.single(whole.source, "", f"it has no forecast for {day}. Add one.")
    return whole.before(stop)
