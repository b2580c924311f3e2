"""One period's bid curve, from the scenarios' volumes and from the bids beyond them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hydrobid.horizon import Floats
from hydrobid.market.rules import Rules
from hydrobid.market.ticks import from_ticks, in_ticks


@dataclass(frozen=True, eq=False)
class Curve:
    """Points at rising prices. The volume is linear between them and flat beyond them."""

    prices: Floats
    volumes_mw: Floats

    def at(self, prices: Floats) -> Floats:
        return np.interp(prices, self.prices, self.volumes_mw)


def scenario_curve(prices: Floats, volumes_mw: Floats, probability: Floats, tick: float) -> Curve:
    """The curve through each scenario's volume, with its prices on ticks.

    A price between two ticks gives its volume to both, so that the curve clears exactly that
    volume there. Scenarios that claim the same tick share it by probability and nearness.
    """
    ticks = in_ticks(prices, tick)
    claimed = np.concatenate([np.floor(ticks), np.ceil(ticks)])
    weight = np.tile(probability, 2) * (1 - np.abs(claimed - np.tile(ticks, 2)))
    points, claim = np.unique(claimed, return_inverse=True)
    mean_mw = np.bincount(claim, weight * np.tile(volumes_mw, 2)) / np.bincount(claim, weight)
    # A solver keeps the order only to within its tolerance.
    return Curve(from_ticks(points, tick), np.maximum.accumulate(mean_mw))


def extended(curve: Curve, prices: Floats, volumes_mw: Floats, rules: Rules) -> Curve:
    """The curve, with those further points that lie beyond it, out to the floor and the cap."""
    order = np.argsort(prices, kind="stable")
    prices, volumes_mw = prices[order], volumes_mw[order]
    below = (prices < curve.prices[0]) & (prices >= rules.price_floor)
    above = (prices > curve.prices[-1]) & (prices <= rules.price_cap)
    low_mw = np.minimum(volumes_mw[below], curve.volumes_mw[0])
    high_mw = np.maximum(volumes_mw[above], curve.volumes_mw[-1])
    joined = Curve(
        np.concatenate([prices[below], curve.prices, prices[above]]),
        np.maximum.accumulate(np.concatenate([low_mw, curve.volumes_mw, high_mw])),
    )
    whole_range = np.union1d(joined.prices, [rules.price_floor, rules.price_cap])
    return Curve(whole_range, joined.at(whole_range))
