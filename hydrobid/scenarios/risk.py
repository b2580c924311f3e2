"""Conditional value at risk: the mean of the worst outcomes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.options import DEFAULT_RISK_LEVEL


@dataclass(frozen=True)
class Risk:
    """The objective is expected profit, plus `weight` times the mean of the worst 1 - `level`."""

    weight: float = 0
    level: float = DEFAULT_RISK_LEVEL

    def value_at_risk(self, profit: Floats, probability: Floats) -> float:
        order = np.argsort(profit)
        reached = np.cumsum(probability[order]).searchsorted(1 - self.level - 1e-12)
        return float(profit[order[min(int(reached), len(order) - 1)]])

    def cvar(self, profit: Floats, probability: Floats) -> float:
        threshold = self.value_at_risk(profit, probability)
        return threshold - float(probability @ (threshold - profit).clip(min=0)) / (1 - self.level)

    def objective(self, profit: Floats, probability: Floats) -> float:
        expected = float(probability @ profit)
        if not self.weight or not np.isfinite(expected):
            return expected
        return expected + self.weight * self.cvar(profit, probability)

    def nearest_tail(self, density: Floats, probability: Floats) -> Floats:
        """The nearest reweighting of the scenarios that could be a tail.

        CVaR is the least expected profit under any such reweighting, so each one gives a bound.
        """
        most = 1 / (1 - self.level)
        low, high = density.min() - most, density.max()
        for _ in range(100):
            middle = (low + high) / 2
            if probability @ (density - middle).clip(0, most) > 1:
                low = middle
            else:
                high = middle
        return (density - low).clip(0, most)
