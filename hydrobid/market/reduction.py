"""The greedy reduction of a bid matrix to few columns (Aasgård et al., section 3.3)."""

from __future__ import annotations

import heapq
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hydrobid.market.matrix import BidMatrix


def reduced(matrix: BidMatrix, columns: int, keep_longest: Sequence[float] = ()) -> BidMatrix:
    """Remove the column that changes the curves least, until `columns` are left.

    The first and last columns stay. Those at the prices `keep_longest` go only after all others.
    """
    count = len(matrix.prices)
    left, right = list(range(-1, count - 1)), list(range(1, count + 1))
    protected = np.isin(matrix.prices, keep_longest).tolist()

    # From each column to its right neighbour: the rise in every row, and the width.
    rise = list(np.diff(matrix.volumes_mw.T.copy(), axis=0))
    width = np.diff(matrix.prices).tolist()

    def entry(i: int) -> tuple[bool, float, int]:
        """The cost of column i is the triangle that it forms with its neighbours, in all rows."""
        twice_area = rise[i] * width[left[i]] - rise[left[i]] * width[i]
        return protected[i], float(np.add.reduce(np.abs(twice_area))) / 2, i

    current = {i: entry(i) for i in range(1, count - 1)}
    queue = sorted(current.values())
    while len(current) + 2 > columns and current:
        cheapest = heapq.heappop(queue)
        i = cheapest[2]
        if current.get(i) != cheapest:
            continue  # outdated by a neighbour's removal
        del current[i]
        rise[left[i]] += rise[i]
        width[left[i]] += width[i]
        right[left[i]], left[right[i]] = right[i], left[i]
        for neighbour in (left[i], right[i]):
            if neighbour in current:
                current[neighbour] = entry(neighbour)
                heapq.heappush(queue, current[neighbour])
    kept = sorted({0, *current, count - 1})
    return replace(matrix, prices=matrix.prices[kept], volumes_mw=matrix.volumes_mw[:, kept])


def area_between(first: BidMatrix, second: BidMatrix) -> float:
    """The area between two matrices' curves, in MW times price, summed over the periods."""
    prices = np.union1d(first.prices, second.prices)
    difference = first.at(prices) - second.at(prices)
    a, b = difference[:, :-1], difference[:, 1:]
    height = np.abs(a) + np.abs(b)
    # Where the curves cross, a trapezium becomes two triangles.
    height = np.divide(a**2 + b**2, height, out=height, where=a * b < 0)
    return float(height.sum(axis=0) @ np.diff(prices) / 2)
