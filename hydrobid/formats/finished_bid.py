"""A finished bid, read from a folder, a table or a result."""

from __future__ import annotations

from dataclasses import replace
from datetime import date, tzinfo
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from hydrobid.arrays import Ints
from hydrobid.case.situation import WHOLE_PORTFOLIO
from hydrobid.errors import InputError, warn
from hydrobid.files.text import FilePath
from hydrobid.files.times import Calendar, parse_times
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

Bids: TypeAlias = StoredResult | pd.DataFrame | FilePath


def finished_bid(bids: Bids, market: Market, calendar: Calendar) -> FinishedBid:
    orders, day = _orders_and_day(bids, market, calendar)
    if isinstance(bids, pd.DataFrame):
        return FinishedBid(orders, day, {}, None, None)
    if isinstance(bids, StoredResult):
        return FinishedBid(orders, day, bids.summary, origin_in(bids.summary, BIDS), None)
    folder = Path(bids) if Path(bids).is_dir() else Path(bids).parent
    summary = summary_of_bids(Path(bids), day)
    return FinishedBid(orders, day, summary, origin_in(summary, folder / "summary.json"), folder)


def _orders_and_day(bids: Bids, market: Market, calendar: Calendar) -> tuple[Orders, date]:
    """The curves, and their delivery day."""
    has_steps = market.curve == "steps"
    if isinstance(bids, pd.DataFrame):
        orders = _curves_in(bids, calendar, has_steps)
    elif isinstance(bids, StoredResult):
        orders = _curves_in(bids.bids, calendar, has_steps)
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


def _curves_in(frame: pd.DataFrame, calendar: Calendar, has_steps: bool) -> Orders:
    """It is laid out as a result's `bids`, or as its `matrix`."""
    try:
        if "volume_mw" not in frame:
            matrix = frame if "time" in frame else frame.rename_axis("time").reset_index()
            frame = matrix.melt("time", var_name="price", value_name="volume_mw")
        prices, volumes_mw = frame[["price", "volume_mw"]].to_numpy(float).T
        times_s, problems = parse_times(list(map(str, frame["time"])), calendar)
        if problems or not (len(frame) and np.isfinite([prices, volumes_mw]).all()):
            raise ValueError
    except (KeyError, TypeError, ValueError):
        problem = (
            "this is no matrix. Give MW in every cell, with times as rows and prices as columns."
        )
        raise InputError.single(BIDS, "", problem) from None
    groups = list(frame.get("group", [WHOLE_PORTFOLIO] * len(frame)))
    return curves_of(BIDS, groups, times_s, prices, volumes_mw, calendar, has_steps)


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
