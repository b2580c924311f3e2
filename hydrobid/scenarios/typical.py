"""A few scenarios that stand for a tree: picked from it, or as a smaller tree of their own."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.horizon import Horizon
from hydrobid.scenarios.coarsening import on_horizon
from hydrobid.scenarios.reduction import selected, systematic_sample
from hydrobid.scenarios.tree import DIMENSIONS, ScenarioTree, subtree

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


def thinned_fan(fan: ScenarioTree, day: range, count: int, dear: int, cheap: int) -> ScenarioTree:
    """Fewer of a fan's equally likely scenarios, with its dearest and cheapest days as they are.

    The others are spread evenly from cheap to dear. In each period, their prices keep their order,
    and are moved to the quantiles of all that they stand for.
    """
    price = fan.series["price"]
    by_level = np.argsort(price[:, day] @ fan.horizon.hours[day], kind="stable")
    middle, picks = by_level[cheap : len(price) - dear], count - dear - cheap
    levels = (np.arange(picks) + 0.5) / picks
    sample = middle[(levels * len(middle)).astype(np.int64)]
    ranks = price[sample].argsort(axis=0, kind="stable").argsort(axis=0)
    quantiles = np.quantile(price[middle], levels, axis=0, method="hazen").round(2)
    price, weights = price.copy(), np.ones(len(price))
    price[sample] = np.take_along_axis(quantiles, ranks, axis=0)
    weights[middle] = 0
    weights[sample] = len(middle) / picks
    kept, moved = np.flatnonzero(weights), fan.data.assign(price=(DIMENSIONS, price))
    return subtree(ScenarioTree(moved), kept, weights[kept])


def representatives(
    tree: ScenarioTree, count: int, first: Sequence[int] = ()
) -> tuple[Ints, Floats]:
    """At most so many, by forward selection, in a time that hardly grows with the tree."""
    if count >= len(tree.scenarios):
        return np.arange(len(tree.scenarios)), tree.probability
    candidates = max(count, int((SELECTION_WORK / count) ** 0.5))
    if candidates >= len(tree.scenarios):
        return selected(tree, count, first)
    sample = np.append(systematic_sample(tree.probability, candidates), first).astype(np.int64)
    sample, times = np.unique(sample, return_counts=True)
    fewer = subtree(tree, sample, times.astype(float))
    kept, probability = selected(
        fewer, min(count, len(sample)), sample.searchsorted(first).tolist()
    )
    return sample[kept], probability


def smaller_tree(
    tree: ScenarioTree, count: int, horizon: Horizon, first: Sequence[int] = ()
) -> ScenarioTree:
    """Its representatives, on these periods."""
    coarse = on_horizon(tree, horizon)
    return subtree(coarse, *representatives(coarse, count, first))
