"""The bid matrix: a row for each period, and price columns that all rows share."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.errors import Fault
from hydrobid.horizon import time_label
from hydrobid.market.ticks import on_tick

if TYPE_CHECKING:
    from hydrobid.market.curve import Curve
    from hydrobid.market.rules import Rules


@dataclass(frozen=True, eq=False)
class BidMatrix:
    starts_s: Ints
    prices: Floats
    volumes_mw: Floats  # by period and price

    def at(self, prices: Floats) -> Floats:
        """What each period would clear at each of these prices."""
        return np.array([np.interp(prices, self.prices, row) for row in self.volumes_mw])


def completed(curves: Sequence[Curve], starts_s: Ints, also: Sequence[float] = ()) -> BidMatrix:
    """Make a matrix with a column for every price of any curve, interpolated as by the exchange."""
    prices = np.unique(np.concatenate([also, *(curve.prices for curve in curves)]))
    return BidMatrix(starts_s, prices, np.array([curve.at(prices) for curve in curves]))


def rounded(matrix: BidMatrix, rules: Rules) -> BidMatrix:
    """Round a matrix to the exchange's ticks, never beyond the most that a period sells or buys."""
    prices = np.unique(on_tick(matrix.prices, rules.price_tick))
    tick_mw = rules.volume_tick_mw
    volumes_mw = matrix.at(prices)
    # The margin forgives a solver's tolerance, so that 89.999999 MW is still 90.
    most = on_tick(volumes_mw.max(axis=1, keepdims=True) + 1e-4, tick_mw, np.floor)
    least = on_tick(volumes_mw.min(axis=1, keepdims=True) - 1e-4, tick_mw, np.ceil)
    nearest = on_tick(volumes_mw, tick_mw).clip(np.minimum(least, 0), np.maximum(most, 0))
    return replace(matrix, prices=prices, volumes_mw=nearest)


def rule_breaches(matrix: BidMatrix, rules: Rules) -> Iterator[Fault]:
    """Every reason why the exchange would refuse this matrix."""
    prices, volumes_mw = matrix.prices, matrix.volumes_mw
    if len(prices) > rules.max_points:
        yield Fault("prices", f"there are {len(prices)}. Reduce them to {rules.max_points}.")
    last = prices[-1] if rules.curve == "linear" else max(prices[-1], rules.price_cap)
    if (prices[0], last) != (rules.price_floor, rules.price_cap):
        yield Fault(
            "prices",
            f"they run from {prices[0]:g} to {prices[-1]:g}. Make them run from the floor, "
            f"{rules.price_floor:g}, to the cap, {rules.price_cap:g}.",
        )
    if not (np.diff(prices) > 0).all():
        yield Fault("prices", "they do not rise from column to column. Sort them.")
    if (on_tick(prices, rules.price_tick) != prices).any():
        yield Fault("prices", f"some lie between ticks. Round them to {rules.price_tick:g}.")
    off_tick = on_tick(volumes_mw, rules.volume_tick_mw) != volumes_mw
    for faulty, problem in (
        (~np.isfinite(volumes_mw), "a volume is missing. Fill it in."),
        (off_tick, f"a volume lies between ticks. Round it to {rules.volume_tick_mw:g} MW."),
        (np.diff(volumes_mw) < 0, "the volume falls as the price rises. Put it in order."),
    ):
        for start_s in matrix.starts_s[faulty.any(axis=1)]:
            yield Fault(time_label(start_s, rules.zone), problem)
