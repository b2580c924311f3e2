"""The look-ahead in longer periods. Nobody bids for it: it only says what is worth keeping."""

from __future__ import annotations

from datetime import tzinfo

import numpy as np

from hydrobid.horizon import SECONDS_PER_HOUR, Horizon, wall_clock_s
from hydrobid.scenarios.tree import DIMENSIONS, ScenarioTree, tree_data

# From so many hours into the look-ahead, periods of so many hours.
LENGTHS_H = {0: 1, 6: 3, 24: 6}


def coarse_horizon(horizon: Horizon, start: int, zone: tzinfo) -> Horizon:
    """With the periods from `start` on joined, at whole hours of the clock."""
    starts_s = horizon.starts_s
    if start >= len(horizon) - 1:
        return horizon
    clock_h = wall_clock_s(starts_s, zone) / SECONDS_PER_HOUR
    stage = np.searchsorted(list(LENGTHS_H), clock_h - clock_h[start], side="right") - 1
    is_kept = clock_h % np.take(list(LENGTHS_H.values()), stage) == 0
    is_kept[: start + 1] = True
    # A tree's last period is as long as the one before, so the last two must share their span.
    end_s = horizon.edges_s[-1]
    for first in reversed(np.flatnonzero(is_kept[start:]) + start):
        kept_s = np.append(starts_s[is_kept & (starts_s <= starts_s[first])], 0)
        kept_s[-1] = (starts_s[first] + end_s) // 2
        if kept_s[-1] in starts_s:
            return Horizon(kept_s)
    return horizon


def on_horizon(tree: ScenarioTree, horizon: Horizon) -> ScenarioTree:
    """Each series' mean over these periods, which must lie within the tree's."""
    given = tree.data
    means = {name: tree.horizon.averaged(values, horizon) for name, values in tree.series.items()}
    data = tree_data(means, horizon.starts_s, scenario=given["scenario"]).assign_attrs(given.attrs)
    if "node" in given:
        last_within = tree.horizon.starts_s.searchsorted(horizon.edges_s[1:]) - 1
        data["node"] = DIMENSIONS, given["node"].to_numpy()[:, last_within]
    return ScenarioTree(data.assign(probability=given["probability"]))
