"""One period's bid curve, from the scenarios' volumes and from the bids beyond them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.market.rules import Rules
from hydrobid.market.ticks import from_ticks, in_ticks, on_tick


@dataclass(frozen=True, eq=False)
class Curve:
    """Points at rising prices. Between them the volume is linear, or else holds as a step."""

    prices: Floats
    volumes_mw: Floats
    has_steps: bool = False

    def at(self, prices: Floats | float) -> Floats:
        if self.has_steps:
            return self.volumes_mw[(self.prices.searchsorted(prices, side="right") - 1).clip(min=0)]
        return np.asarray(np.interp(prices, self.prices, self.volumes_mw))

    def on(self, prices: Floats) -> Curve:
        return Curve(prices, self.at(prices), self.has_steps)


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


def step_curve(starts: Floats, prices: Floats, volumes_mw: Floats, tick: float) -> Curve:
    """Return a step curve over the scenarios' prices, with a step for each price class.

    A class without a scenario keeps the volume of the class before it.
    """
    low, high = _range_on_ticks(prices, tick)
    classes = starts.searchsorted(prices, side="right")
    by_class = np.full(len(starts) + 1, -np.inf)
    np.maximum.at(by_class, classes, volumes_mw)
    points = np.union1d(starts[(starts > low) & (starts <= prices.max())], [low, high])
    reached = starts.searchsorted(points, side="right").clip(classes.min(), classes.max())
    return Curve(points, np.maximum.accumulate(by_class)[reached], has_steps=True)


def point_curve(points: Floats, volumes_mw: Floats, prices: Floats, tick: float) -> Curve:
    """Return the curve through the points that have a volume, extended to cover all `prices`.

    A point that no scenario touches has the volume NaN.
    """
    is_touched = ~np.isnan(volumes_mw)
    touched = Curve(points[is_touched], np.maximum.accumulate(volumes_mw[is_touched]))
    low, high = _range_on_ticks(prices, tick)
    ends = min(low, touched.prices[0]), max(high, touched.prices[-1])
    return touched.on(np.union1d(touched.prices, ends))


def _range_on_ticks(prices: Floats, tick: float) -> tuple[float, float]:
    return float(on_tick(prices.min(), tick, np.floor)), float(on_tick(prices.max(), tick, np.ceil))


def extended(curve: Curve, prices: Floats, volumes_mw: Floats, rules: Rules) -> Curve:
    """Extend a curve to the floor and the cap, through those of the points that lie beyond it."""
    order = np.argsort(prices, kind="stable")
    prices, volumes_mw = prices[order], volumes_mw[order]
    below = (prices < curve.prices[0]) & (prices >= rules.price_floor)
    above = (prices > curve.prices[-1]) & (prices <= rules.price_cap)
    low_mw = np.minimum(volumes_mw[below], curve.volumes_mw[0])
    high_mw = np.maximum(volumes_mw[above], curve.volumes_mw[-1])
    joined_mw = np.maximum.accumulate(np.concatenate([low_mw, curve.volumes_mw, high_mw]))
    if curve.has_steps:
        # A volume for a low price holds up to that price, so the next step starts just above it.
        low_starts = on_tick(prices[below] + rules.price_tick, rules.price_tick)
        starts = np.concatenate([[rules.price_floor], low_starts, curve.prices[1:], prices[above]])
        return Curve(starts, joined_mw, has_steps=True)
    joined = Curve(np.concatenate([prices[below], curve.prices, prices[above]]), joined_mw)
    return joined.on(np.union1d(joined.prices, [rules.price_floor, rules.price_cap]))
