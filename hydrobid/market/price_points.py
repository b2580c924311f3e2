"""Price points that are chosen before the solve."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.market.ticks import on_tick

# Natural breaks are exact up to this many distinct prices. Beyond it, neighbours are pooled first,
# since time and memory grow with the square.
MOST_DISTINCT = 1000

Choice = str | tuple[float, ...]  # "scenarios", "jenks", "quantiles", or the user's own prices


def class_starts(
    choice: Choice,
    prices: Floats,
    probability: Floats,
    classes: int,
    costs: Sequence[float],
    tick: float,
) -> Floats:
    """The lowest price of each class but the first, on ticks.

    A class starts halfway between two scenario prices, or at an operating cost that lies between.
    """
    if not isinstance(choice, str):
        return np.array(choice)
    # Prices within one tick cannot be told apart by a step.
    _, pool, count = np.unique(
        on_tick(prices, tick, np.floor), return_inverse=True, return_counts=True
    )
    lowest, highest = np.full(len(count), np.inf), np.full(len(count), -np.inf)
    np.minimum.at(lowest, pool, prices)
    np.maximum.at(highest, pool, prices)
    starts = np.minimum(
        on_tick((highest[:-1] + lowest[1:]) / 2, tick, np.ceil), on_tick(lowest[1:], tick, np.floor)
    )
    forced = []
    for cost in on_tick(np.array(costs), tick, np.ceil):
        if 0 < (first := int(lowest.searchsorted(cost))) < len(count):
            starts[first - 1] = cost
            forced.append(first)

    if choice == "jenks":
        firsts = natural_breaks(
            np.bincount(pool, prices) / count, count.astype(float), classes, forced
        )
    elif choice == "quantiles":
        below = np.cumsum(np.bincount(pool, probability))
        firsts = 1 + below.searchsorted(np.arange(1, classes) / classes * below[-1] - 1e-9)
    else:
        firsts = np.arange(1, len(count))
    return starts[np.unique(firsts[firsts < len(count)]) - 1]


def interpolation_points(
    choice: Choice,
    prices: Floats,
    probability: Floats,
    classes: int,
    costs: Sequence[float],
    tick: float,
) -> Floats:
    """Return the edges of the classes of all periods' prices, since the periods share columns."""
    if not isinstance(choice, str):
        return np.array(choice)
    weights = np.broadcast_to(probability[:, None], prices.shape).ravel()
    inner = class_starts(choice, prices.ravel(), weights, classes, costs, tick)
    ends = on_tick(prices.min(), tick, np.floor), on_tick(prices.max(), tick, np.ceil)
    return np.union1d(inner, ends)


def natural_breaks(
    values: Floats, weights: Floats, classes: int, forced: Sequence[int] = ()
) -> Ints:
    """Where each class but the first starts among rising values, for the least variance within.

    A class starts at each `forced` position. This is Fisher's dynamic program for Jenks's problem.
    """
    some = np.linspace(0, len(values), min(len(values), MOST_DISTINCT) + 1).round().astype(int)
    cuts = np.union1d(some, np.array(forced, dtype=int))
    centred = values - values.mean()

    def between_cuts(terms: Floats) -> Floats:
        sums = np.append(0, np.cumsum(terms))[cuts]
        return sums[None, :] - sums[:, None]  # from one cut to a later one

    count = between_cuts(weights)
    total = between_cuts(weights * centred)
    squares = between_cuts(weights * centred**2)
    spread = np.where(count > 0, squares - total**2 / np.where(count > 0, count, 1), np.inf)
    for position in forced:
        spread[np.ix_(cuts < position, cuts > position)] = np.inf

    best = spread[0]
    came_from = []
    for _ in range(min(max(classes, len(set(forced)) + 1), len(cuts) - 1) - 1):
        totals = best[:, None] + spread
        came_from.append(totals.argmin(axis=0))
        best = totals.min(axis=0)
    starts = [len(cuts) - 1]
    for earlier in reversed(came_from):
        starts.append(earlier[starts[-1]])
    return cuts[np.array(starts[:0:-1], dtype=int)]


def interpolation_weights(points: Floats, prices: Floats) -> Floats:
    """Return each point's weight in the volume at each price, by price and point.

    Beyond the points, a price takes the volume of the outermost.
    """
    return np.transpose([np.interp(prices, points, peak) for peak in np.eye(len(points))])
