"""bid_matrix.csv: a row for each period, and a column for each price."""

from __future__ import annotations

from datetime import tzinfo

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.errors import Fault, quoted, raise_faults
from hydrobid.files.cells import csv_bytes
from hydrobid.files.numbers import parse_numbers
from hydrobid.files.table import Table, read_table
from hydrobid.files.text import FilePath
from hydrobid.files.times import Calendar
from hydrobid.horizon import time_label
from hydrobid.market.matrix import BidMatrix

ORDER_TOLERANCE_MW = 1e-6


def read_matrix(path: FilePath, calendar: Calendar) -> BidMatrix:
    return matrix_of(read_table(path), path, calendar)


def matrix_of(table: Table, path: FilePath, calendar: Calendar) -> BidMatrix:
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
    raise_faults(path, table.faults)
    return BidMatrix(times_s.astype(np.int64), prices, volumes_mw[by_time])


def _prices(table: Table) -> Floats:
    prices, problems = parse_numbers(table.header, table.delimiter)
    found = [f"a heading is no price: {problem}" for problem in problems.values()]
    distinct, counts = np.unique(prices[~np.isnan(prices)], return_counts=True)
    found += [f"the price {quoted(p)} is repeated. Keep one column." for p in distinct[counts > 1]]
    if len(prices) < 2:
        found.append("a matrix needs at least two prices. Add a column for each.")
    table.faults.extend(Fault(f"line {table.header_line}", problem) for problem in found)
    return prices


def matrix_bytes(matrix: BidMatrix, zone: tzinfo) -> bytes:
    rows = zip(matrix.starts_s, matrix.volumes_mw.tolist(), strict=True)
    return csv_bytes(
        ["time", *matrix.prices.tolist()],
        ([time_label(start_s, zone), *volumes_mw] for start_s, volumes_mw in rows),
    )
