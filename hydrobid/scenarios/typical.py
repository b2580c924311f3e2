"""A few scenarios that stand for a tree: picked from it, or as a smaller tree of their own."""

from __future__ import annotations

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.horizon import Horizon
from hydrobid.scenarios.coarsening import on_horizon
from hydrobid.scenarios.reduction import reduced_tree, systematic_sample
from hydrobid.scenarios.tree import ScenarioTree

GOLDEN_RATIO = (5**0.5 - 1) / 2
# Scenarios kept times pairs compared. This takes about a quarter of a second, and more would let
# forward selection choose from more of a very large tree.
SELECTION_WORK = 2e8


def typical_scenarios(
    tree: ScenarioTree, periods: range, count: int, keep_extremes: bool = False
) -> tuple[Ints, Floats]:
    """At most so many, spread evenly from cheap to dear in these periods, and their weights.

    They come in an order in which any first few are spread evenly too, so that a caller can stop
    when its time is up. The middle one is first, and with `keep_extremes` the two ends are next.
    """
    level = tree.series["price"][:, periods] @ tree.horizon.hours[periods]
    by_level = np.argsort(level, kind="stable")
    ranks, weights = np.arange(len(level)), tree.probability[by_level]
    if count < len(level):
        ranks, times = np.unique(systematic_sample(weights, count), return_counts=True)
        weights = times / count
        if keep_extremes and len(ranks) > 1:
            ranks[[0, -1]] = 0, len(level) - 1
    spread = ((0.5 + GOLDEN_RATIO * np.arange(len(ranks))) % 1).argsort().argsort().tolist()
    first = [len(ranks) // 2, 0, len(ranks) - 1] if keep_extremes else [len(ranks) // 2]
    order = list(dict.fromkeys([*first, *spread]))
    return by_level[ranks[order]], weights[order]


def smaller_tree(
    tree: ScenarioTree, count: int, horizon: Horizon, keep_extremes: bool = False
) -> ScenarioTree:
    """At most so many scenarios, on these periods, in a time that hardly grows with the tree."""
    candidates = max(count, int((SELECTION_WORK / count) ** 0.5))
    if candidates < len(tree.scenarios):
        kept, times = np.unique(systematic_sample(tree.probability, candidates), return_counts=True)
        probability = "scenario", times / candidates
        tree = ScenarioTree(tree.data.isel(scenario=kept).assign(probability=probability))
    return reduced_tree(on_horizon(tree, horizon), count, keep_extremes)
