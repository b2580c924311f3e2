"""bid_matrix.csv: a row for each period, and a column for each price."""

from __future__ import annotations

from datetime import tzinfo

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.errors import quoted
from hydrobid.files.cells import csv_bytes
from hydrobid.files.numbers import parse_numbers
from hydrobid.files.table import Table, read_table
from hydrobid.files.text import FilePath
from hydrobid.files.times import Calendar
from hydrobid.horizon import time_label
from hydrobid.market.matrix import BidMatrix

ORDER_TOLERANCE_MW = 1e-6  # a smaller fall in a curve is rounding


def read_matrix(path: FilePath, calendar: Calendar) -> BidMatrix:
    return matrix_of(read_table(path), calendar)


def matrix_of(table: Table, calendar: Calendar) -> BidMatrix:
    times_s, by_time = table.distinct_times(calendar)
    prices = _prices(table)
    priced = np.flatnonzero(~np.isnan(prices))
    by_price = priced[np.argsort(prices[priced], kind="stable")]
    volumes_mw = table.numbers(by_price.tolist()).T
    prices = prices[by_price]

    falls = np.diff(volumes_mw) < -ORDER_TOLERANCE_MW
    falling = {
        row: f"the volume falls as the price rises from {prices[falls[row].argmax()]:g}. "
        "Selling is positive here, and a curve must never fall."
        for row in np.flatnonzero(falls.any(axis=1)).tolist()
    }
    table.report("volumes", falling)
    table.raise_faults()
    return BidMatrix(times_s.astype(np.int64), prices, volumes_mw[by_time])


def _prices(table: Table) -> Floats:
    prices, problems = parse_numbers(table.header, table.delimiter)
    for problem in problems.values():
        table.report_header(f"a heading is no price: {problem}")
    distinct, counts = np.unique(prices[~np.isnan(prices)], return_counts=True)
    for price in distinct[counts > 1]:
        table.report_header(f"the price {quoted(price)} is repeated. Keep one column.")
    if len(prices) < 2:
        table.report_header("a matrix needs at least two prices. Add a column for each.")
    return prices


def matrix_bytes(matrix: BidMatrix, zone: tzinfo) -> bytes:
    rows = zip(matrix.starts_s, matrix.volumes_mw.tolist(), strict=True)
    return csv_bytes(
        ["time", *matrix.prices.tolist()],
        ([time_label(start_s, zone), *volumes_mw] for start_s, volumes_mw in rows),
    )
