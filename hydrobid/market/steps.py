"""Fitting a step curve into the number of steps that a market allows."""

from __future__ import annotations

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.market.curve import Curve

SAME_MW = 1e-4  # a smaller rise is a solver's noise
ORDINARY, EXTREME, CHOSEN = 0, 1, 2  # the priorities of steps


def fewer_steps(curve: Curve, most: int, cap: float, chosen: Floats, keep: Floats) -> Curve:
    """Merge neighbouring steps until `most` are left, those that change the least area first.

    A merged step has the volume of the one with the higher priority, or else of the wider. Steps
    that hold a `chosen` price have the highest priority, and the first and last steps the next.
    A step that starts at a price in `keep` may stay although it changes nothing.
    """
    curve = curve.on(np.union1d(curve.prices, keep))
    rises = np.diff(curve.volumes_mw, prepend=-np.inf) > SAME_MW
    curve = curve.on(curve.prices[rises | np.isin(curve.prices, keep)])
    prices, volumes_mw = curve.prices, curve.volumes_mw
    priority = np.full(len(prices), ORDINARY)
    priority[[0, -1]] = EXTREME
    priority[prices.searchsorted(chosen, side="right") - 1] = CHOSEN
    while len(prices) > most:
        widths = np.diff(prices, append=cap)
        left = np.arange(len(prices) - 1)
        by_priority = np.sign(priority[1:] - priority[:-1])
        right_wins = np.where(by_priority, by_priority > 0, widths[1:] > widths[:-1])
        losers = np.where(right_wins, left, left + 1)
        rise_mw = np.diff(volumes_mw)
        priority_lost = np.where(rise_mw > SAME_MW, priority[losers], ORDINARY)
        i = np.lexsort((rise_mw * widths[losers], priority_lost))[0]
        prices = np.delete(prices, i + 1)
        volumes_mw, priority = np.delete(volumes_mw, losers[i]), np.delete(priority, losers[i])
    return Curve(prices, volumes_mw, has_steps=True)


def area_between_steps(first: Curve, second: Curve, cap: float) -> float:
    prices = np.union1d(first.prices, second.prices)
    return float(np.abs(first.at(prices) - second.at(prices)) @ np.diff(prices, append=cap))
