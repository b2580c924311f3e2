"""A finished bid, read from a folder, a table or a result."""

from __future__ import annotations

from dataclasses import replace
from datetime import date, tzinfo
from pathlib import Path

import pandas as pd

from hydrobid.arrays import Ints
from hydrobid.errors import InputError, warn
from hydrobid.files.text import FilePath
from hydrobid.files.times import Calendar
from hydrobid.formats.bid_folder import origin_in, summary_of_bids
from hydrobid.formats.bids import curves_of, read_bids
from hydrobid.formats.blocks import BLOCKS_FILE, orders_of
from hydrobid.formats.facts.accepted import read_accepted
from hydrobid.formats.result import StoredResult
from hydrobid.horizon import Horizon, day_at
from hydrobid.market.orders import Orders
from hydrobid.market.rules import Market
from hydrobid.option_names import option
from hydrobid.planning.delivery.finished_bid import BIDS, FinishedBid


def finished_bid(bids: StoredResult | FilePath, market: Market, calendar: Calendar) -> FinishedBid:
    orders, day = _orders_and_day(bids, market, calendar)
    if isinstance(bids, StoredResult):
        return FinishedBid(orders, day, bids.summary, origin_in(bids.summary, BIDS), None)
    folder = Path(bids) if Path(bids).is_dir() else Path(bids).parent
    summary = summary_of_bids(Path(bids), day)
    return FinishedBid(orders, day, summary, origin_in(summary, folder / "summary.json"), folder)


def _orders_and_day(
    bids: StoredResult | FilePath, market: Market, calendar: Calendar
) -> tuple[Orders, date]:
    """The curves, and their delivery day."""
    has_steps = market.curve == "steps"
    if isinstance(bids, StoredResult):
        rows = bids.bids
        times_s = pd.DatetimeIndex(rows["time"]).as_unit("s").asi8
        points = rows["price"].to_numpy(), rows["volume_mw"].to_numpy()
        orders = curves_of(BIDS, rows["group"].tolist(), times_s, *points, calendar, has_steps)
        if bids.blocks is not None:
            in_seconds = bids.blocks.assign(
                time=pd.DatetimeIndex(bids.blocks["time"]).as_unit("s").asi8
            )
            found = orders_of(list(in_seconds.itertuples(index=False)), orders.starts_s, BIDS)
            orders = replace(orders, blocks=found)
    else:
        orders = read_bids(bids, calendar, has_steps)
    day, count = day_at(orders.starts_s[0], market.zone), len(orders.starts_s)
    if count < 2 or Horizon(orders.starts_s).periods_of(day, market.zone) != range(count):
        problem = f"its periods are not one whole day in {market.time_zone}."
        raise InputError.single(
            BIDS, "time", f"{problem} Restore its rows, or give its {option('market')}."
        )
    return orders, day


def accepted_blocks(bid: FinishedBid, path: FilePath | None, zone: tzinfo) -> Ints | None:
    """Each exclusive group's block by the exchange's list, if there are both blocks and a list."""
    if path is None or (blocks := bid.orders.blocks) is None:
        return None
    picks = read_accepted(path, blocks, zone)
    if is_older_than(path, bid):
        warn(
            f"{path} is older than the bid for {bid.day}, so it may be an earlier day's list. It "
            "was used all the same. Check it."
        )
    return picks


def is_older_than(path: FilePath, bid: FinishedBid) -> bool:
    file = (bid.folder or Path()) / BLOCKS_FILE
    return bool(bid.folder) and file.is_file() and Path(path).stat().st_mtime < file.stat().st_mtime
