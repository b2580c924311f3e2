"""A ladder: the steps in which a plant offers to move away from its plan, at rising costs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hydrobid.arrays import Floats

SAME_COST = 0.005  # for each MWh, which is half a tick of the price


@dataclass(frozen=True, eq=False)
class Stretch:
    """The convex cost over the range of MW that one set of running machines covers."""

    mw: Floats  # away from the plan, rising
    cost: Floats
    modes: dict[int, float]

    def at(self, mw: Floats) -> Floats:
        is_within = (mw >= self.mw[0] - 1e-6) & (mw <= self.mw[-1] + 1e-6)
        return np.where(is_within, np.interp(mw, self.mw, self.cost), np.inf)


class Step(NamedTuple):
    volume_mw: float  # its own size
    cost_per_mwh: float  # which is negative where the step saves something
    is_divisible: bool


@dataclass(frozen=True, eq=False)
class Quotes:
    """By period, the best prices at which one can sell and buy, or NaN, and their depth."""

    bid: Floats
    ask: Floats
    bid_mw: Floats
    ask_mw: Floats


def steps_of(
    stretches: Sequence[Stretch], hours: float, tick_mw: float, most_mw: float = np.inf
) -> list[Step]:
    """The lower hull of the costs, on the market's volumes.

    So a start is spread over the volume at which it is cheapest. A step is divisible only if any
    part of it can be delivered for no more than its price.
    """
    corners_mw = np.concatenate([[0], *(stretch.mw for stretch in stretches)]).clip(0, most_mw)
    ticks = np.union1d(np.floor(corners_mw / tick_mw + 1e-4), np.ceil(corners_mw / tick_mw - 1e-4))
    ticks = np.union1d(ticks, (ticks[1:] + ticks[:-1]) // 2)  # these find the gaps
    mw = tick_mw * ticks[tick_mw * ticks <= most_mw + 1e-6]
    cost = np.min([np.where(mw > 0, np.inf, 0), *(s.at(mw) for s in stretches)], axis=0)
    cost[0] = 0

    def price(a: int, b: int) -> float:
        return float((cost[b] - cost[a]) / (mw[b] - mw[a]) / hours)

    hull: list[int] = []
    for i in np.flatnonzero(np.isfinite(cost)).tolist():
        while len(hull) > 1 and price(hull[-1], i) < price(hull[-2], hull[-1]) - SAME_COST:
            hull.pop()
        hull.append(i)
    steps = []
    for a, b in pairwise(hull):
        is_divisible = all(price(a, i) <= price(a, b) + SAME_COST for i in range(a + 1, b))
        if b == a + 1:  # it has no volume of the market within it
            half = np.array([(mw[a] + mw[b]) / 2])
            is_divisible = any(np.isfinite(stretch.at(half)[0]) for stretch in stretches)
        steps.append(Step(float(mw[b] - mw[a]), price(a, b), is_divisible))
    return _merged(steps, tick_mw)


def _merged(steps: Sequence[Step], tick_mw: float) -> list[Step]:
    """A bend between two volumes of the market leaves a sliver, which joins the dearer step."""
    merged: list[Step] = []
    for step in steps:
        last = merged[-1] if merged else None
        if last and last.is_divisible and step.is_divisible:
            is_sliver = len(merged) > 1 and last.volume_mw < 1.5 * tick_mw
            if is_sliver or step.cost_per_mwh <= last.cost_per_mwh + SAME_COST:
                dearer = max(last.cost_per_mwh, step.cost_per_mwh)
                step = Step(merged.pop().volume_mw + step.volume_mw, dearer, True)
        merged.append(step._replace(volume_mw=round(step.volume_mw, 6)))
    return merged


def cheapest_at(stretches: Sequence[Stretch], mw: float) -> Stretch:
    return min(stretches, key=lambda stretch: stretch.at(np.array([mw]))[0])
