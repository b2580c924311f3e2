import numpy as np
import pytest

from hydrobid.market.matrix import BidMatrix
from hydrobid.market.reduction import area_between, reduced


def matrix(prices, *rows):
    return BidMatrix(3600 * np.arange(len(rows)), np.array(prices, float), np.array(rows, float))


def test_the_cheapest_column_goes_first():
    # The triangles at 10, 20 and 30 are 0 + 10, 50 + 10 and 50 + 0.
    full = matrix([0, 10, 20, 30, 40], [0, 0, 0, 10, 10], [0, 2, 2, 4, 6])
    kept = reduced(full, 4)
    assert kept.prices.tolist() == [0, 20, 30, 40]
    assert area_between(full, kept) == pytest.approx(10)


def test_the_area_counts_both_sides_where_curves_cross():
    full = matrix([0, 10, 20, 30], [0, 0, 30, 30])
    assert area_between(full, reduced(full, 2)) == pytest.approx(2 * 15 * 10 / 2)


def test_a_small_matrix_is_left_as_it_is():
    assert reduced(matrix([0, 1, 2], [0, 0, 0]), 64).prices.tolist() == [0, 1, 2]


def by_the_papers_words(prices, volumes, columns):
    """Equations 10 to 13, with every cost found anew after each removal."""
    prices, volumes = list(prices), list(volumes.T)
    while len(prices) > columns:
        costs = []
        for i in range(1, len(prices) - 1):
            (p1, p2, p3), (y1, y2, y3) = prices[i - 1 : i + 2], volumes[i - 1 : i + 2]
            b, c, d = (y3 - y2) * (p3 - p2) / 2, (y2 - y1) * (p2 - p1) / 2, (y2 - y1) * (p3 - p2)
            costs.append(np.abs((y3 - y1) * (p3 - p1) / 2 - b - c - d).sum())
        i = 1 + int(np.argmin(costs))
        del prices[i], volumes[i]
    return prices


@pytest.mark.parametrize("seed", range(10))
def test_it_keeps_the_columns_that_the_plain_algorithm_keeps(seed):
    rng = np.random.default_rng(seed)
    prices, volumes = np.sort(rng.uniform(-50, 200, 60)), rng.exponential(3, (5, 60)).cumsum(axis=1)
    columns = rng.integers(2, 30)
    kept = reduced(matrix(prices, *volumes), columns)
    assert kept.prices.tolist() == by_the_papers_words(prices, volumes, columns)
