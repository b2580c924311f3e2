from zoneinfo import ZoneInfo

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import hydrobid
from hydrobid.planning.fans import worth_solving
from hydrobid.scenarios.intervals import mean_and_margin
from hydrobid.scenarios.typical import representatives, thinned_fan
from tests.builders import ZONE, battery, day_of, one_plant, tree


def test_a_thinned_fan_keeps_its_ends_and_the_quantiles_between():
    # Six stand between the ends. Their quartiles are 3 and 6, and so are those of the last hour.
    fan = tree(*(day_of(level, t23=9 - level) for level in range(1, 9)))
    thin = thinned_fan(fan, range(24), count=4, dear=1, cheap=1)
    assert thin.series["price"][:, 0].tolist() == [1, 3, 6, 8]
    assert thin.series["price"][:, 23].tolist() == [8, 6, 3, 1]
    assert thin.probability.tolist() == [1 / 8, 3 / 8, 3 / 8, 1 / 8]


@pytest.mark.parametrize("seed", range(3))
def test_a_thinned_fan_has_the_same_mean_and_spread_in_every_period(seed):
    rng = np.random.default_rng(seed)
    price = (rng.normal(60, 10, (100, 1)) + rng.normal(0, 10, (100, 24))).round(2)
    thin = thinned_fan(tree(*price), range(24), count=25, dear=3, cheap=0)
    kept, weights = thin.series["price"], thin.probability
    assert weights @ kept == approx(price.mean(axis=0), abs=0.5)
    assert np.sqrt(weights @ (kept - weights @ kept) ** 2) == approx(price.std(axis=0), rel=0.1)
    for dearest in price[price.sum(axis=1).argsort()[-3:]]:
        assert (kept == dearest).all(axis=1).any()


def test_more_representatives_hold_the_fewer():
    fan = tree(*np.random.default_rng(0).normal(50, 10, (40, 24)))
    (few, _), (more, weights) = (representatives(fan, count, [7]) for count in (5, 15))
    assert {7} < set(few) < set(more)
    assert weights.sum() == approx(1)


@pytest.mark.parametrize("count", [2, 3, 5, 6, 7, 20, 365])
def test_an_interval_is_students(count):
    samples = np.random.default_rng(count).normal(size=count)
    low, high = stats.ttest_1samp(samples, 0).confidence_interval()
    found = mean_and_margin(samples, np.full(count, 1 / count))
    assert found == approx(((low + high) / 2, (high - low) / 2), rel=2e-4)


@pytest.mark.parametrize(
    ("assets", "count"),
    [
        ({"batteries": {"b": battery()}}, 40),
        ({"batteries": {"b": battery()}, "renewables": {"wind": {"capacity_mw": 9}}}, 100),
        (one_plant(), 100),
    ],
)
def test_only_batteries_alone_solve_fewer_of_a_small_fan(assets, count):
    price = np.random.default_rng(0).uniform(0, 99, (100, 24))
    kept = worth_solving(tree(*price), ZoneInfo(ZONE), hydrobid.Topology.from_dict(assets))
    levels = kept.series["price"].sum(axis=1)
    assert len(levels) == count
    assert (levels.min(), levels.max()) == pytest.approx(np.sort(price.sum(axis=1))[[0, -1]])
