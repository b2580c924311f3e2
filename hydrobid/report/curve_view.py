"""What frames a group's curves in the report: the prices to show, and the worth of its stores."""

from __future__ import annotations

from typing import Any

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.planning.bidding import Bid
from hydrobid.planning.marginal_values import per_unit

UNSEEN_SHARE = 0.04  # of the day's movement, at each end. A few spikes must not set the scale.


def curve_view(bid: Bid, group: str, prices: Floats, volumes_mw: Floats) -> dict[str, Any]:
    """`volumes_mw` are by period, and by each of `prices`."""
    values = _store_values(bid, group)
    usual = np.array([np.median(store["perMwh"]) for store in values])
    likely = np.append(bid.case.price[:, bid.case.bid_periods], usual)
    moving = moving_range(prices, volumes_mw.sum(axis=0), likely, bid.rules.curve == "steps")
    shown = np.append(moving, np.median(usual) if len(usual) else [])
    margin = max(0.15 * np.ptp(shown), 0.1 * np.abs(shown).max(), 1)
    edges = np.array([shown.min() - margin, shown.max() + margin])
    return {"movingRange": edges.round(2).tolist(), "storeValues": values}


def _store_values(bid: Bid, group: str) -> list[dict[str, Any]]:
    """By period of the bid day, for the stores that the group draws from."""
    topology, names = bid.case.topology, list[str]()
    for asset in bid.case.groups[group].assets:
        plant = topology.plants.get(asset)
        names += topology.reservoirs_at(plant.source) if plant else [asset]
    worth = per_unit(topology, bid.marginal_values)
    return [
        {
            "name": name,
            "isWater": "per_mm3" in worth[name],
            "perMwh": worth[name]["per_mwh"][bid.case.bid_periods].round(2).tolist(),
        }
        for name in dict.fromkeys(names)
        if "per_mwh" in worth.get(name, ())
    ]


def moving_range(prices: Floats, total_mw: Floats, likely: Floats, has_steps: bool) -> Floats:
    """Where the volume rises among the likely prices, or else where it rises at all."""
    if has_steps:  # the volume jumps at a price, and is flat up to the next
        prices, total_mw = np.repeat(prices, 2)[1:], np.repeat(total_mw, 2)[:-1]
    least, most = likely.min(), likely.max()
    is_likely = (prices[1:] >= least) & (prices[:-1] <= most)
    for rise_mw, bounds in (
        (np.diff(total_mw) * is_likely, (least, most)),
        (np.diff(total_mw), (-np.inf, np.inf)),
    ):
        if rise_mw.sum() > 0:
            risen = rise_mw.cumsum() / rise_mw.sum()
            first, last = risen.searchsorted([UNSEEN_SHARE, 1 - UNSEEN_SHARE])
            return prices[[first, last + 1]].clip(*bounds)
    return np.array([least, most])
