"""Trees from other trees: crossing independent sets, and branching a fan in stages."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import UTC
from typing import Any

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.errors import InputError, quoted, raise_faults
from hydrobid.scenarios.checks import size_faults
from hydrobid.scenarios.reduction import comparable, forward_selection, systematic_sample
from hydrobid.scenarios.tree import DIMENSIONS, ScenarioTree, tree_data

CROSSING = "the crossing"
PAIRINGS_TRIED = 2000  # more leave less chance correlation, and take longer
PARTS_OF_THE_DAY = 4  # whose mean prices the members should be independent of


def crossed(first: ScenarioTree, second: ScenarioTree) -> ScenarioTree:
    """Every pair of scenarios, on the first tree's periods. The second is averaged over those."""
    if both := sorted(first.series.keys() & second.series.keys()):
        raise InputError.single(
            CROSSING, quoted(both[0]), "both trees have it. Remove it from one."
        )
    ours, theirs = first.horizon, second.horizon
    if ours.edges_s[0] < theirs.edges_s[0] or ours.edges_s[-1] > theirs.edges_s[-1]:
        spans = [f"{h.label(0, UTC)} to {h.label(len(h), UTC)}" for h in (ours, theirs)]
        problem = f"the first tree runs from {spans[0]}, and the next only from {spans[1]}."
        raise InputError.single(CROSSING, "time", f"{problem} Lengthen it, or put it first.")
    counts = len(first.scenarios), len(second.scenarios)
    raise_faults(CROSSING, size_faults(counts[0] * counts[1], len(ours)))

    i, j = np.indices(counts).reshape(2, -1)
    series = {name: values[i] for name, values in first.series.items()}
    series |= {name: theirs.averaged(values, ours)[j] for name, values in second.series.items()}
    pairs = [(first.scenarios[a], second.scenarios[b]) for a, b in zip(i, j, strict=True)]
    names = [f"{a}+{b}" if counts[1] > 1 else a for a, b in pairs]
    data = tree_data(series, ours.starts_s, scenario=names)
    data.attrs["currency"] = first.currency or second.currency
    data["probability"] = "scenario", first.probability[i] * second.probability[j]
    if "node" in first.data or "node" in second.data:
        last_within = theirs.starts_s.searchsorted(ours.edges_s[1:]) - 1
        node = first.leaders[i] * counts[1] + second.leaders[:, last_within][j]
        data["node"] = DIMENSIONS, np.char.add("n", node.astype(str))
    return ScenarioTree(data)


def members_for(fan: Mapping[str, Floats], day: range, ensemble: ScenarioTree) -> Ints:
    """A member of the ensemble for each of a fan's equally likely scenarios.

    Members come as often as their probabilities say. Of many ways to deal them out, the one is
    taken in which they are least correlated with the fan's series, on the day and over the horizon.
    """
    count = len(next(iter(fan.values())))
    totals = _standardised([values @ ensemble.horizon.hours for values in ensemble.series.values()])
    # Sorted by their values, so that neither names nor order decide.
    order = np.lexsort([*np.hstack(list(ensemble.series.values())).T, totals.sum(axis=1)])
    dealt = order[systematic_sample(ensemble.probability[order], count)]

    spans: list[Any] = [*np.array_split(day, min(PARTS_OF_THE_DAY, len(day))), day, slice(None)]
    levels = _standardised([v[:, span].mean(axis=1) for v in fan.values() for span in spans])
    trials = np.random.default_rng(0).permuted(np.tile(dealt, (PAIRINGS_TRIED, 1)), axis=1)
    covariance = levels.T @ totals[trials]
    return trials[(covariance**2).sum(axis=(1, 2)).argmin()]


def _standardised(columns: Sequence[Floats]) -> Floats:
    centred = np.transpose(columns) - np.mean(columns, axis=1)
    return centred / np.maximum(centred.std(axis=0), 1e-9)


def branched(fan: ScenarioTree, periods: Sequence[int], branches: Sequence[int]) -> ScenarioTree:
    """At each of these periods, split every node into so many, by what happens until the next.

    A node takes the values of its most typical member. Before the first split, they are the mean.
    """
    points, probability = comparable(fan), fan.probability
    source = np.zeros(fan.leaders.shape, dtype=np.int64)  # whose values a scenario takes
    leader = np.zeros(len(probability), dtype=np.int64)
    for start, stop, count in zip(periods, [*periods[1:], None], branches, strict=True):
        for members in [np.flatnonzero(leader == node) for node in np.unique(leader)]:
            stage = points[members, start:stop].reshape(len(members), -1)
            distinct = len(np.unique(stage, axis=0))
            _, nearest = forward_selection(stage, probability[members], min(count, distinct))
            leader[members] = members[nearest]
        source[:, start:stop] = leader[:, None]

    leaves = np.unique(leader)
    data = fan.data.drop_vars("node", errors="ignore").isel(scenario=leaves)
    for name, values in fan.series.items():
        staged = np.take_along_axis(values, source[leaves], axis=0)
        root = values[:, : periods[0]]
        staged[:, : periods[0]] = np.where(
            (root == root[0]).all(axis=0), root[0], probability @ root
        )
        data[name] = DIMENSIONS, staged
    return ScenarioTree(
        data.assign(probability=("scenario", np.bincount(leader, probability)[leaves]))
    )
