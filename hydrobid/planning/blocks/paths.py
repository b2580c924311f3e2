"""The prices that blocks are chosen for: the scenarios, and many days that resemble them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.planning.blocks.windows import Window, sorted_prices

MIXED_PATHS = 1000  # more paths fit the blocks less to chance, and take longer to compare
SCENARIOS_WEIGHT = 0.1  # beside the mixtures
# Real days stray less from a forecast's shape than its scenarios do, but often have it early or
# late. Blocks for a wider spread are spent on days that do not come.
SPREAD_KEPT, SHAPE_SHIFT_H, MOST_ERROR_SHIFT_H = 0.5, 0.6, 2
NOISE = 0.5  # in each period, times the mean step between two. It makes the blocks less alike.


@dataclass(frozen=True, eq=False)
class Paths:
    """Prices on the bid day, by path and period. The tree's own scenarios come first."""

    prices: Floats
    weights: Floats
    hours: Floats

    @classmethod
    def of(cls, prices: Floats, probability: Floats, hours: Floats, most_blocks: int) -> Paths:
        """The scenarios, and mixtures of them if there are more scenarios than blocks.

        Without those, the blocks would be fitted to the chance of a few scenarios.
        """
        if len(prices) <= most_blocks or np.ptp(probability) > 0.5 * probability.mean():
            return cls(prices, probability, hours)
        mixed_weights = np.full(MIXED_PATHS, (1 - SCENARIOS_WEIGHT) / MIXED_PATHS)
        weights = np.append(SCENARIOS_WEIGHT * probability, mixed_weights)
        return cls(np.vstack([prices, _mixtures(prices, hours)]), weights, hours)

    def typical(self, count: int) -> Floats:
        """At most so many, each about as often as its weight says."""
        if len(self.prices) <= count:
            return self.prices
        picks = self.weights.cumsum().searchsorted((np.arange(count) + 0.5) / count)
        return self.prices[np.unique(picks)]

    def as_windows_see_them(self, windows: Sequence[Window]) -> Floats:
        """One path that gives each window its expected lowest price, its second lowest, and so on.

        They lie in the order of the mean prices.
        """
        seen = self.weights @ self.prices
        for periods in (np.array(window.periods) for window in windows if not window.is_offset):
            order = periods[np.argsort(seen[periods], kind="stable")]
            seen[order] = sorted_prices(self.prices[:, periods], self.weights)
        return seen


def _mixtures(prices: Floats, hours: Floats) -> Floats:
    """Each mixes the ranks of two scenarios, so every period keeps its own kind of spread."""
    (count, periods), rng = prices.shape, np.random.default_rng(0)
    normal = np.array([NormalDist().inv_cdf((i + 0.5) / count) for i in range(count)])
    scores = normal[prices.argsort(axis=0, kind="stable").argsort(axis=0)]

    def shifted(shifts_h: Floats) -> Floats:
        """By whole hours, since prices repeat a pattern within the hour."""
        return np.arange(periods) + (shifts_h.round() / hours.mean()).round()[..., None]

    pairs = rng.integers(count, size=(2, MIXED_PATHS, 1))
    rolled = shifted(rng.uniform(-1, 1, (2, MIXED_PATHS)) * (MOST_ERROR_SHIFT_H + 0.5)) % periods
    first, second = scores[pairs, rolled.astype(np.int64)]
    angle = np.linspace(0, 2 * np.pi, MIXED_PATHS, endpoint=False)[:, None]
    mixed = zip((np.cos(angle) * first + np.sin(angle) * second).T, np.sort(prices.T), strict=True)
    drawn, median = np.transpose([np.interp(z, normal, p) for z, p in mixed]), np.median(prices, 0)
    shapes = np.interp(shifted(rng.normal(0, SHAPE_SHIFT_H, MIXED_PATHS)), range(periods), median)
    noise = NOISE * np.abs(np.diff(median)).mean() * rng.normal(size=drawn.shape)
    return shapes + SPREAD_KEPT * (drawn - median) + noise
