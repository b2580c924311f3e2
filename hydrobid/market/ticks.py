"""Rounding to an exchange's ticks, without the noise of binary fractions."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from hydrobid.arrays import Floats

Rounding = Callable[[Any], Any]


def in_ticks(values: Floats | float, tick: float) -> Floats:
    return np.round(np.asarray(values) / tick, 6)


def from_ticks(ticks: Floats, tick: float) -> Floats:
    return np.round(ticks * tick, 9) + 0.0  # adding zero turns -0.0 into 0.0


def on_tick(values: Floats | float, tick: float, rounding: Rounding = np.round) -> Floats:
    return from_ticks(rounding(in_ticks(values, tick)), tick)
