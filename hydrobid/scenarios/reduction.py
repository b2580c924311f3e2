"""Fast forward selection (Heitsch and Römisch): few scenarios that stand for many."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.scenarios.tree import ScenarioTree, subtree

ROWS_AT_ONCE = 64  # few enough to stay in the cache


def reduced_tree(tree: ScenarioTree, count: int, keep_extremes: bool = False) -> ScenarioTree:
    """Each scenario that goes leaves its probability to the nearest that stays."""
    if count >= len(tree.scenarios):
        return tree
    extremes = extreme_scenarios(tree, range(len(tree.horizon))) if keep_extremes else []
    return subtree(tree, *selected(tree, count, extremes))


def extreme_scenarios(tree: ScenarioTree, periods: range) -> list[int]:
    """The dearest and the cheapest in these periods."""
    level = tree.series["price"][:, periods] @ tree.horizon.hours[periods]
    return list(dict.fromkeys([int(level.argmax()), int(level.argmin())]))


def selected(tree: ScenarioTree, count: int, first: Sequence[int]) -> tuple[Ints, Floats]:
    """Their positions and probabilities. A larger selection holds all of a smaller one."""
    points = comparable(tree).reshape(len(tree.scenarios), -1)
    chosen, nearest = forward_selection(points, tree.probability, count, first)
    kept = np.sort(chosen)
    return kept, np.bincount(nearest, tree.probability)[kept]


def systematic_sample(probability: Floats, count: int) -> Ints:
    """So many positions, in rising order, each about as often as its probability says."""
    picks = probability.cumsum().searchsorted((np.arange(count) + 0.5) / count)
    return picks.clip(max=len(probability) - 1)


def comparable(tree: ScenarioTree) -> Floats:
    """By scenario, period and series. Every series varies alike, and long periods count more."""
    hours, scaled = tree.horizon.hours, []
    for values in tree.series.values():
        deviation = (values - tree.probability @ values) * np.sqrt(hours / hours.sum())
        spread = np.sqrt(tree.probability @ (deviation**2).sum(axis=1))
        is_constant = spread <= 1e-9 * np.abs(values).max()
        scaled.append(np.zeros_like(values) if is_constant else deviation / spread)
    return np.stack(scaled, axis=-1)


def forward_selection(
    points: Floats, probability: Floats, count: int, first: Sequence[int] = ()
) -> tuple[list[int], Ints]:
    """The chosen points, and for each point the chosen one that is nearest."""
    squares = (points**2).sum(axis=1)
    distance = points @ (-2 * points.T)
    distance += squares
    distance += squares[:, None]
    np.sqrt(distance.clip(min=0, out=distance), out=distance)
    np.fill_diagonal(distance, 0)

    chosen, to_chosen = list(first[:count]), np.full(len(points), np.inf)
    while len(chosen) < count:
        for s in chosen:
            to_chosen = np.minimum(to_chosen, distance[s])
        left_over = np.concatenate(
            [
                np.minimum(distance[start : start + ROWS_AT_ONCE], to_chosen) @ probability
                for start in range(0, len(points), ROWS_AT_ONCE)
            ]
        )
        left_over[chosen] = np.inf
        # The first of those that tie, whatever the rounding.
        chosen.append(int(np.argmax(left_over <= left_over.min() * (1 + 1e-12))))
    nearest = np.array(chosen)[distance[chosen].argmin(axis=0)]
    nearest[chosen] = chosen
    return chosen, nearest
