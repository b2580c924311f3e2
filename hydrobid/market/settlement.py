"""What a deviation from the volume sold earns or costs."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hydrobid.arrays import Floats


def deviation_prices(
    prices: Sequence[Floats], surplus_ratio: Floats | float, shortfall_ratio: Floats | float
) -> tuple[Floats, Floats]:
    """What a surplus earns and a shortfall costs: the worst of all markets' prices and both ratios.

    The ratios thus swap below zero, so that a deviation never pays.
    """
    scaled = [price * ratio for price in prices for ratio in (surplus_ratio, shortfall_ratio)]
    return np.min(scaled, axis=0), np.max(scaled, axis=0)
