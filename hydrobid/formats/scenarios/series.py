"""Tables of plain series over time: what really came, or the user's own forecast."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hydrobid.errors import raise_faults
from hydrobid.files.table import read_table
from hydrobid.files.text import FilePath
from hydrobid.files.times import Calendar
from hydrobid.formats.scenarios.tree_money import money_in
from hydrobid.horizon import Horizon
from hydrobid.scenarios.checks import size_faults
from hydrobid.scenarios.history import TimeSeries


def read_series(path: FilePath, calendar: Calendar) -> dict[str, TimeSeries]:
    """Read each column of numbers as a series, in which a value holds until the next row."""
    table = read_table(path)
    positions = table.numeric_positions()
    values = table.numbers(positions)
    times_s, order = table.distinct_times(calendar)
    raise_faults(path, table.faults or size_faults(1, min(len(times_s), 2)))
    edges_s = Horizon(times_s.astype(np.int64)).edges_s
    return {
        table.header[i]: TimeSeries(
            edges_s[:-1], edges_s[1:], column[order], calendar.zone, str(path)
        )
        for i, column in zip(positions, values, strict=True)
    }


def read_forward_curve(path: FilePath, calendar: Calendar) -> TimeSeries:
    """Read forward prices. Each holds until the next row, be that a week or a year later."""
    table = read_table(path)
    numeric = table.numeric_positions()
    column = numeric[0] if len(numeric) == 1 else table.position("price")
    if column is None:
        raise table.header_error('it has no column "price". Head it as time,price.')
    currency, factors = money_in(table, {"price": column})
    curve = read_series(path, calendar)[table.header[column]]
    table.raise_faults()
    return replace(curve, values=factors["price"] * curve.values, currency=currency)
