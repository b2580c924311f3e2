"""Orders bids read back: a folder of results, bids.csv, or a matrix."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.case.situation import WHOLE_PORTFOLIO
from hydrobid.errors import Fault, InputError, quoted, raise_faults
from hydrobid.files.cells import labels
from hydrobid.files.guards.staging import recover
from hydrobid.files.table import Table, read_table
from hydrobid.files.text import FilePath
from hydrobid.files.times import Calendar
from hydrobid.formats.blocks import BLOCKS_FILE, orders_of, read_block_rows
from hydrobid.formats.matrix import ORDER_TOLERANCE_MW, matrix_of
from hydrobid.horizon import time_label
from hydrobid.market.curve import Curve
from hydrobid.market.orders import Orders


def read_bids(path: FilePath, calendar: Calendar, has_steps: bool) -> Orders:
    """Any blocks.csv beside a bid's own files belongs to it."""
    folder = Path(path) if Path(path).is_dir() else Path(path).parent
    if folder != Path(path) and Path(path).name not in ("bids.csv", "bid_matrix.csv", BLOCKS_FILE):
        return _read_curves(path, calendar, has_steps)
    is_named = folder != Path(path) and Path(path).name != BLOCKS_FILE
    found = _read_curves(path if is_named else folder / "bids.csv", calendar, has_steps)
    if not (file := folder / BLOCKS_FILE).is_file():
        return found
    if len(found.curves) > 1:
        raise InputError.single(file, "", "blocks are for a bid with one group. Remove this file.")
    return replace(found, blocks=orders_of(read_block_rows(file, calendar), found.starts_s, file))


def _read_curves(file: FilePath, calendar: Calendar, has_steps: bool) -> Orders:
    recover(Path(file).parent)
    table = read_table(file)
    price, volume = table.position("price"), table.position("volume mw")
    if price is None or volume is None:
        matrix = matrix_of(table, calendar)
        curves = [Curve(matrix.prices, row, has_steps) for row in matrix.volumes_mw]
        return Orders(matrix.starts_s, {WHOLE_PORTFOLIO: curves})
    times_s, (prices, volumes_mw) = table.times(calendar), table.numbers([price, volume])
    table.raise_faults()
    return curves_of(file, _groups(table), times_s, prices, volumes_mw, calendar, has_steps)


def _groups(table: Table) -> list[str]:
    group = table.position("group")
    return [WHOLE_PORTFOLIO] * len(table.lines) if group is None else labels(table.columns[group])


def curves_of(
    source: FilePath,
    groups: list[str],
    times_s: Floats,
    prices: Floats,
    volumes_mw: Floats,
    calendar: Calendar,
    has_steps: bool,
) -> Orders:
    starts_s, names, faults = np.unique(times_s), np.array(groups), []
    curves: dict[str, list[Curve]] = {group: [] for group in groups}
    for group, row in curves.items():
        for start_s in starts_s:
            points = np.flatnonzero((names == group) & (times_s == start_s))
            points = points[np.argsort(prices[points])]
            row.append(Curve(prices[points], volumes_mw[points], has_steps))
            falls = np.diff(volumes_mw[points]) < -ORDER_TOLERANCE_MW
            if not len(points) or falls.any() or not np.diff(prices[points]).all():
                problem = "the curve is missing, repeats a price or falls. Restore its rows."
                faults.append(
                    Fault(f"{quoted(group)}, {time_label(start_s, calendar.zone)}", problem)
                )
    raise_faults(source, faults)
    return Orders(starts_s.astype(np.int64), curves)
