"""The day before the bid day, to set beside it in the report."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import xarray as xr

from hydrobid.horizon import DAY_S, Horizon, wall_clock_s
from hydrobid.market.orders import Orders
from hydrobid.planning.bidding import Bid
from hydrobid.report.chart_data import band
from hydrobid.report.dispatch import dispatch_data, periods_of


@dataclass(frozen=True, eq=False)
class DayBefore:
    """Its bid, and the summary and the schedule of its dispatch."""

    orders: Orders | None  # which a day that only had trades lacks
    summary: Mapping[str, Any]
    schedule: xr.Dataset


def day_before_data(before: DayBefore, bid: Bid) -> dict[str, Any]:
    """The day before, with each of its periods set beside the bid day's at the same time of day."""
    case, schedule = bid.case, before.schedule
    day, probability = case.bid_periods, case.tree.probability
    theirs, zone = periods_of(schedule), ZoneInfo(before.summary["time_zone"])
    their_clock_s = np.maximum.accumulate(wall_clock_s(theirs.starts_s, zone) % DAY_S)
    our_clock_s = wall_clock_s(case.horizon.starts_s[day], zone) % DAY_S
    latest_s = their_clock_s[their_clock_s.searchsorted(our_clock_s, side="right") - 1]
    beside = their_clock_s.searchsorted(latest_s).tolist()

    def curves(group: str) -> list[Any] | None:
        if before.orders is None or group not in before.orders.curves:
            return None
        sold_mw = schedule["group_day_ahead_mw"].sel(group=group).to_numpy().tolist()
        within = before.orders.starts_s.searchsorted(theirs.starts_s, side="right") - 1
        bids = [before.orders.curves[group][t] for t in within.tolist()]
        return [[bids[t].prices.tolist(), bids[t].volumes_mw.tolist(), sold_mw[t]] for t in beside]

    price, sold_mw = case.price[:, day], bid.schedule["sold_mw"].to_numpy()[:, day]
    ours = Horizon(case.horizon.starts_s[day])
    real = dispatch_data(before.summary, schedule)
    return {
        "day": before.summary["day"],
        "curves": [curves(group) for group in bid.offers],
        "price": [real["price"][t] for t in beside],
        "sold": [real["sold"][t] for t in beside],
        "expectedPrice": band(price, probability),
        "expectedSold": band(sold_mw, probability),
        "meanPrice": [
            float(np.average(schedule["price"], weights=theirs.hours)),
            float(np.average(probability @ price, weights=ours.hours)),
        ],
        "soldMwh": float(probability @ sold_mw.clip(min=0) @ ours.hours),
        "boughtMwh": float(probability @ (-sold_mw).clip(min=0) @ ours.hours),
        "revenue": float(probability @ (price * sold_mw) @ ours.hours),
    }
