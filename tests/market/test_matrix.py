from datetime import date

import numpy as np
import pytest

from hydrobid.formats.market import read_market
from hydrobid.market.curve import Curve, scenario_curve
from hydrobid.market.matrix import BidMatrix, completed, rounded, rule_breaches

RULES = read_market("nordpool").on(date(2025, 1, 1))


def row(prices, volumes):
    return BidMatrix(np.array([0]), np.array(prices, float), np.array([volumes], float))


def test_completion_interpolates_and_holds_the_ends():
    curves = [Curve(np.array(p), np.array(v)) for p, v in (([10, 30], [0, 8]), ([15, 40], [5, 10]))]
    full = completed(curves, np.array([0, 3600]))
    assert full.prices.tolist() == [10, 15, 30, 40]
    assert full.volumes_mw.tolist() == [[0, 2, 8, 8], [5, 5, 8, 10]]


def test_nord_pools_worked_example():
    assert Curve(np.array([55, 55.1]), np.array([0, 10])).at(55.05) == pytest.approx(5)


def test_a_price_between_ticks_clears_its_own_volume():
    curve = scenario_curve(np.array([39.04, 41.06]), np.array([0, 90.0]), np.full(2, 0.5), 0.1)
    assert curve.prices.tolist() == [39.0, 39.1, 41.0, 41.1]
    assert curve.volumes_mw.tolist() == [0, 0, 90, 90]


def test_prices_within_one_tick_give_distinct_prices_and_a_rising_curve():
    curve = scenario_curve(np.array([40.01, 40.04]), np.array([0, 90.0]), np.full(2, 0.5), 0.1)
    assert curve.prices.tolist() == [40.0, 40.1]
    assert curve.volumes_mw == pytest.approx([90 * 0.6 / 1.5, 90 * 0.4 / 0.5])


def test_rounding_never_passes_what_can_be_produced_or_charged():
    result = rounded(row([-500, 0.04, 9, 4000], [-7.77, -0.01, 33.26, 48.68]), RULES)
    assert result.prices.tolist() == [-500, 0, 9, 4000]
    assert list(map(str, result.volumes_mw[0])) == ["-7.7", "0.0", "33.3", "48.6"]
    assert rounded(row([-500, 4000], [0, 89.9999999]), RULES).volumes_mw.max() == 90


@pytest.mark.parametrize(
    ("matrix", "words"),
    [
        (row([-500, 3000], [0, 1]), "to the cap, 4000"),
        (row([-500, 5, 5, 4000], [0, 1, 1, 1]), "do not rise"),
        (row([-500, 5.05, 4000], [0, 1, 1]), "between ticks"),
        (row([-500, 4000], [0, 1.05]), "between ticks"),
        (row([-500, 4000], [1, 0]), "falls"),
        (row([-500, 4000], [0, np.nan]), "missing"),
        (row([-500, *range(199), 4000], [0] * 201), "there are 201"),
    ],
)
def test_each_rule_is_checked(matrix, words):
    assert words in str(next(rule_breaches(matrix, RULES)))


def test_a_valid_matrix_breaks_no_rule():
    assert list(rule_breaches(row([-500, 0.3, 4000], [-0.7, 0.3, 0.3]), RULES)) == []
