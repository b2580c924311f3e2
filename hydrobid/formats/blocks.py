"""blocks.csv."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import tzinfo

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.errors import InputError, quoted
from hydrobid.files.cells import csv_bytes, escaped, labels
from hydrobid.files.columns import MOST_TABLE_BYTES
from hydrobid.files.table import read_table
from hydrobid.files.text import FilePath, decoded, read_bytes
from hydrobid.files.times import Calendar
from hydrobid.horizon import time_label
from hydrobid.market.blocks import BlockOrders, ExclusiveGroup

BLOCKS_FILE = "blocks.csv"
COLUMNS = ["order", "block", "limit_price", "time", "volume_mw"]

BlockRow = tuple[str, str, float, int, float]


def block_rows(orders: BlockOrders) -> Iterator[BlockRow]:
    for group in orders.groups:
        for name, price, row in zip(
            group.blocks, group.limit_prices.tolist(), group.volumes_mw, strict=True
        ):
            for t in np.flatnonzero(row):
                yield group.name, name, price, int(orders.starts_s[t]), float(row[t])


def blocks_bytes(orders: BlockOrders, zone: tzinfo) -> bytes:
    rows = block_rows(orders)
    return csv_bytes(
        COLUMNS, ((escaped(o), escaped(b), p, time_label(s, zone), mw) for o, b, p, s, mw in rows)
    )


def read_block_rows(path: FilePath, calendar: Calendar) -> list[BlockRow]:
    if len(decoded(read_bytes(path, MOST_TABLE_BYTES), path).strip().splitlines()) == 1:
        return []  # no block would pay
    table = read_table(path)
    wanted = [table.position(name.replace("_", " ")) for name in COLUMNS if name != "time"]
    present = [i for i in wanted if i is not None]
    if len(present) < len(wanted):
        raise table.header_error(f"the columns must be {', '.join(COLUMNS)}. Restore them.")
    order_column, block_column, price_column, volume_column = present
    times_s = table.times(calendar)
    prices, volumes_mw = table.numbers([price_column, volume_column])
    table.raise_faults()
    orders, blocks = labels(table.columns[order_column]), labels(table.columns[block_column])
    starts_s = times_s.astype(np.int64).tolist()
    return list(zip(orders, blocks, prices.tolist(), starts_s, volumes_mw.tolist(), strict=True))


def orders_of(rows: Sequence[BlockRow], starts_s: Ints, source: FilePath) -> BlockOrders:
    period = {start_s: t for t, start_s in enumerate(starts_s.tolist())}
    blocks: dict[str, dict[str, tuple[float, Floats]]] = {}
    for order, block, price, start_s, volume_mw in rows:
        limit, row = blocks.setdefault(order, {}).setdefault(block, (price, np.zeros(len(period))))
        if start_s not in period or limit != price or row[period[start_s]]:
            problem = "it has two prices, repeats a period, or has one that is not in bids.csv."
            raise InputError.single(source, quoted(block), f"{problem} Restore its rows.")
        row[period[start_s]] = volume_mw
    groups = []
    for name, by_block in blocks.items():
        limit_prices = np.array([limit for limit, _ in by_block.values()])
        volumes_mw = np.array([row for _, row in by_block.values()])
        groups.append(ExclusiveGroup(name, list(by_block), limit_prices, volumes_mw))
    return BlockOrders(starts_s, groups)
