"""What a deviation from the volume sold earns or costs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hydrobid.horizon import Floats


class Imbalance(NamedTuple):
    """The shares of the price that a surplus earns and that a shortfall costs."""

    surplus: float
    shortfall: float


def deviation_prices(price: Floats, ratios: Imbalance) -> tuple[Floats, Floats]:
    """Surplus and shortfall prices. The ratios swap below zero, so a deviation never pays."""
    both = price * ratios.surplus, price * ratios.shortfall
    return np.minimum(*both), np.maximum(*both)
