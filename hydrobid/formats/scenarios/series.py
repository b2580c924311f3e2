"""Tables of plain series over time: what really came, or the user's own forecast."""

from __future__ import annotations

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.errors import raise_faults
from hydrobid.files.measured import without_gap_codes
from hydrobid.files.table import Table, read_table
from hydrobid.files.text import FilePath
from hydrobid.files.times import Calendar
from hydrobid.formats.scenarios.tree_money import money_in
from hydrobid.formats.scenarios.tree_units import converted, series_name
from hydrobid.horizon import Horizon
from hydrobid.scenarios.checks import size_faults
from hydrobid.scenarios.history import TimeSeries


def read_series(path: FilePath, calendar: Calendar) -> dict[str, TimeSeries]:
    """Read each column of numbers as a series, in which a value holds until the next row."""
    table = read_table(path)
    columns = {series_name(table.header[i], None): i for i in table.numeric_positions()}
    if len(columns) < len(table.numeric_positions()):
        table.report_header("two columns are for the same series. Keep one of them.")
    values = dict(zip(columns, table.numbers([*columns.values()]), strict=True))
    horizon, order = _periods(table, calendar)
    values |= converted(table, columns, values, horizon.hours[np.argsort(order)], None)
    table.raise_faults()
    return {name: _series(table, horizon, its[order], calendar) for name, its in values.items()}


def read_forward_curve(path: FilePath, calendar: Calendar) -> TimeSeries:
    """Read forward prices. Each holds until the next row, be that a week or a year later."""
    table = read_table(path)
    numeric = table.numeric_positions()
    if (column := table.position("price")) is None and len(numeric) == 1:
        column = numeric[0]
    if column is None:
        raise table.header_error('it has no column "price". Head it as time,price.')
    currency, factors = money_in(table, {"price": column})
    prices = table.numbers([column], is_money=True)
    (prices,) = without_gap_codes(table, [column], prices, gaps=False)
    horizon, order = _periods(table, calendar)
    return _series(table, horizon, factors["price"] * prices[order], calendar, currency)


def _periods(table: Table, calendar: Calendar) -> tuple[Horizon, Ints]:
    """Return the periods, and the row of each."""
    times_s, order = table.distinct_times(calendar)
    raise_faults(table.source, table.faults or size_faults(1, min(len(times_s), 2)))
    return Horizon(times_s.astype(np.int64)), order


def _series(
    table: Table, horizon: Horizon, values: Floats, calendar: Calendar, currency: str | None = None
) -> TimeSeries:
    starts_s, ends_s = horizon.edges_s[:-1], horizon.edges_s[1:]
    return TimeSeries(starts_s, ends_s, values, calendar.zone, str(table.source), currency=currency)
