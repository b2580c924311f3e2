"""Fitting a step curve into the number of steps that a market allows."""

from __future__ import annotations

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.market.curve import Curve

SAME_MW = 1e-4
ORDINARY, EXTREME, CHOSEN = 0, 1, 2


def fewer_steps(curve: Curve, most: int, cap: float, chosen: Floats, keep: Floats) -> Curve:
    """Merge neighbouring steps, the least area first, with the wider step's volume.

    The first and last steps outlive others, and those that hold a `chosen` price outlive all.
    A step that starts at a price in `keep` may stand although it changes nothing.
    """
    curve = curve.on(np.union1d(curve.prices, keep))
    rises = np.diff(curve.volumes_mw, prepend=-np.inf) > SAME_MW
    curve = curve.on(curve.prices[rises | np.isin(curve.prices, keep)])
    prices, volumes_mw = curve.prices, curve.volumes_mw
    standing = np.full(len(prices), ORDINARY)
    standing[[0, -1]] = EXTREME
    standing[prices.searchsorted(chosen, side="right") - 1] = CHOSEN
    while len(prices) > most:
        widths, left = np.diff(prices, append=cap), np.arange(len(prices) - 1)
        by_standing = np.sign(standing[1:] - standing[:-1])
        right_wins = np.where(by_standing, by_standing > 0, widths[1:] > widths[:-1])
        losers, rise_mw = left + ~right_wins, np.diff(volumes_mw)
        i = np.lexsort((rise_mw * widths[losers], standing[losers] * (rise_mw > SAME_MW)))[0]
        prices = np.delete(prices, i + 1)
        volumes_mw, standing = np.delete(volumes_mw, losers[i]), np.delete(standing, losers[i])
    return Curve(prices, volumes_mw, has_steps=True)


def area_between_steps(first: Curve, second: Curve, cap: float) -> float:
    prices = np.union1d(first.prices, second.prices)
    return float(np.abs(first.at(prices) - second.at(prices)) @ np.diff(prices, append=cap))
