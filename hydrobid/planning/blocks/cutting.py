"""Windows in which storage may both buy and sell, cut where the best plans agree on its charge."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.planning.blocks.placements import Placement
from hydrobid.planning.blocks.windows import EITHER, Window, whole_hours

# More windows let the auction combine more blocks, but bind the charge at more moments.
MOST_WINDOWS = 6
EVENNESS = 0.2  # more makes the windows more alike, and cuts where the plans agree less


def offset_windows(
    plans: Sequence[Placement], hours: Floats, most: int
) -> tuple[list[Window], Placement]:
    """The windows, and the plan whose stores at the cuts are nearest to the others'."""
    stored = np.array([plan.stored for plan in plans])  # by plan, store and period
    apart = np.abs(stored - np.median(stored, axis=0)).sum(axis=1)
    disagreement, edges = np.append(0, apart.mean(axis=0)), whole_hours(hours)
    count, usual = min(most, MOST_WINDOWS, len(edges) - 1), disagreement.mean() + 1e-9
    # Each window has few blocks, so each should hold about as much of what the plans differ in.
    variety = np.append(0, np.cumsum(np.var([plan.sold_mw for plan in plans], axis=0) + 1e-9))
    shares = (variety[edges] - variety[edges, None]) / variety[-1]
    cost = EVENNESS * usual * (count * shares) ** 2 + np.append(disagreement[edges[:-1]], 0)
    cost[np.tril_indices(len(edges))] = np.inf

    least, came_from = np.append(0, np.full(len(edges) - 1, np.inf)), []
    for _ in range(count):
        came_from.append((least[:, None] + cost).argmin(axis=0))
        least = (least[:, None] + cost).min(axis=0)
    path = [len(edges) - 1]
    for before in reversed(came_from):
        path.insert(0, int(before[path[0]]))
    cuts = [edges[i] for i in path]
    windows = [Window(range(a, b), EITHER, is_offset=True) for a, b in pairwise(cuts)]
    at_cuts = apart[:, np.array(cuts[1:-1], dtype=np.int64) - 1].sum(axis=1)
    return windows, plans[int(at_cuts.argmin())]
