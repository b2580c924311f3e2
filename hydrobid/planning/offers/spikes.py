"""An intraday bid at extreme prices, where it must never trade against the price.

A bid's ends are made for a whole day at such a price. A battery can then sell in only some
periods, and buys back its position in others. A thin auction rather spikes in a single period.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hydrobid.arrays import Floats, Ints
from hydrobid.market.curve import Curve
from hydrobid.market.offer import Offer
from hydrobid.planning.bidding import Bid
from hydrobid.planning.plans.plan import DayPlan


def safe_from_spikes(bid: Bid, plans: Sequence[DayPlan]) -> Bid:
    """From the full offer price up it buys only what the plans lack, and likewise at the low end.

    It is the same bid if that holds already.
    """
    case, extremes = bid.case, bid.extremes
    below_all = case.price[:, case.bid_periods].min() - bid.rules.price_tick
    offers, added_mwh = dict[str, Offer](), 0.0
    for group, offer in bid.offers.items():
        assert offer.matrix is not None
        # The floor alone would not do, since the exchange interpolates from there.
        low = min(extremes.anchors[0], max(below_all, offer.matrix.prices[1]))
        gaps_mw = _gaps_mw(plans, group, offer.starts_s)
        full, submitted = (
            [
                _bounded(curve, mw, low, extremes.full_offer_price)
                for curve, mw in zip(curves, gaps_mw, strict=True)
            ]
            for curves in (offer.full, offer.submitted)
        )
        volumes_mw = np.array([curve.volumes_mw for curve in submitted])
        if (change_mw := volumes_mw - offer.matrix.volumes_mw).any():
            matrix = replace(offer.matrix, volumes_mw=volumes_mw)
            offers[group] = replace(offer, full=full, submitted=submitted, matrix=matrix)
            added_mwh += float(change_mw[:, -1] @ case.horizon.hours[case.bid_periods])
    if not offers:
        return bid
    extremes = replace(extremes, oversold_mwh=round(extremes.oversold_mwh + added_mwh, 3))
    return replace(bid, offers={**bid.offers, **offers}, extremes=extremes)


def _bounded(curve: Curve, gap_mw: float, low: float, high: float) -> Curve:
    least_mw = np.where(curve.prices >= high, min(gap_mw, 0), -np.inf)
    most_mw = np.where(curve.prices <= low, max(gap_mw, 0), np.inf)
    return replace(curve, volumes_mw=curve.volumes_mw.clip(least_mw, most_mw))


def _gaps_mw(plans: Sequence[DayPlan], group: str, starts_s: Ints) -> Floats:
    """By period, the trade that would bring the position to the plan, in whole lots."""
    gaps_mw = np.zeros(len(starts_s))
    for row in (row for plan in plans for row in plan.summary["to_trade"]):
        start_s = pd.Timestamp(row["time"]).timestamp()
        if row["group"] == group:
            is_within = (starts_s >= start_s) & (starts_s < start_s + 60 * row["minutes"])
            gaps_mw[is_within] = row["volume_mw"]
    return np.sign(gaps_mw) * np.ceil(np.abs(gaps_mw) * 10 - 1e-4) / 10 + 0.0
