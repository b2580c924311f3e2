import sys

import numpy as np
import pytest
from pytest import approx

from hydrobid import InputError, branch_tree, cross_trees, reduce_tree
from hydrobid.scenarios.typical import typical_scenarios
from tests.builders import tree


def test_the_nearest_that_stays_inherits_the_probability():
    # 2 is the median. Then 10 saves 0.2 * 8 + 0.15 * 8, and 11 saves 0.2 * 7 + 0.15 * 9.
    fan = tree(*[[p, p] for p in (0, 2, 3, 10, 11)], probability=[0.2, 0.35, 0.1, 0.2, 0.15])
    kept = reduce_tree(fan, 2)
    assert kept.scenarios == ("s2", "s4")
    assert kept.probability == approx([0.65, 0.35])
    assert reduce_tree(fan, 3, keep_extremes=True).scenarios == ("s1", "s2", "s5")
    assert reduce_tree(fan, 9) is fan


def test_the_unit_of_a_series_does_not_matter():
    price, inflow = np.random.default_rng(0).normal(size=(2, 40, 6))
    kept = [reduce_tree(tree(*price, inflow_a=scale * inflow), 6).scenarios for scale in (1, 1e4)]
    assert kept[0] == kept[1] != reduce_tree(tree(*price), 6).scenarios


def test_equal_scenarios_keep_a_probability():
    assert reduce_tree(tree(*[[1, 1]] * 4), 2).probability == approx([0.75, 0.25])


@pytest.mark.parametrize("seed", range(4))
def test_it_agrees_with_scenarioreducer(seed, monkeypatch):
    monkeypatch.setitem(sys.modules, "numba", None)  # which would only compile it
    from ScenarioReducer import Fast_forward

    rng = np.random.default_rng(seed)
    paths, probability = rng.normal(size=(60, 12)).cumsum(axis=1), rng.dirichlet(np.ones(60))
    theirs, their_probability = Fast_forward(paths.T, probability).reduce(2, 8)
    ours = reduce_tree(tree(*paths, probability=probability), 8)
    assert dict(zip(ours.series["price"][:, 0], ours.probability, strict=True)) == approx(
        dict(zip(theirs[0], their_probability, strict=True))
    )


def without_price(scenarios):
    return type(scenarios)(scenarios.data.drop_vars("price"))


def test_crossing_multiplies_probabilities_and_averages_onto_the_first_trees_periods():
    prices = tree([1, 2], [3, 4], hours=2, probability=[0.25, 0.75])
    inflows = without_price(
        tree([0] * 5, [0] * 5, inflow_a=[[1, 3, 5, 5, 9], [0] * 5], probability=[0.4, 0.6])
    )
    both = cross_trees(prices, inflows)
    assert both.scenarios == ("s1+s1", "s1+s2", "s2+s1", "s2+s2")
    assert both.probability == approx([0.1, 0.15, 0.3, 0.45])
    assert both.series["price"][:, 1].tolist() == [2, 2, 4, 4]
    assert both.series["inflow:a"][2].tolist() == [2, 5]


def test_crossing_keeps_named_nodes():
    apart = tree([1, 1], [1, 1], node=[["r", "a"], ["r", "b"]])
    both = cross_trees(apart, without_price(tree([0, 0], inflow_a=1)))
    assert both.leaders.tolist() == [[0, 0], [0, 1]]


def test_what_cannot_be_crossed():
    with pytest.raises(InputError, match="both trees have it"):
        cross_trees(tree([1, 2]), tree([1, 2]))
    with pytest.raises(InputError, match="Lengthen it"):
        cross_trees(tree([1, 2, 3]), without_price(tree([0, 0], inflow_a=1)))


def test_a_fan_branches_at_the_given_times():
    fan = tree(
        [4, 10, 1],
        [6, 11, 9],
        [5, 12, 8],
        [5, 50, 0],
        [5, 51, 7],
        probability=[0.1, 0.45, 0.05, 0.15, 0.25],
    )
    staged = branch_tree(fan, ["2026-06-10 01:00", "2026-06-10T02:00+02:00"], [2, 2])
    assert staged.series["price"] == approx(
        np.array([[5.35, 11, 1], [5.35, 11, 9], [5.35, 51, 0], [5.35, 51, 7]])
    )
    assert staged.probability == approx([0.1, 0.5, 0.15, 0.25])
    assert staged.leaders.T.tolist() == [[0, 0, 0, 0], [0, 0, 2, 2], [0, 1, 2, 3]]
    with pytest.raises(InputError, match="no period of the tree starts at"):
        branch_tree(fan, ["2026-06-10 01:30"], [2])


def test_typical_scenarios_keep_a_likely_one_and_its_weight():
    # From cheap to dear, the four samples fall at 1/8, 3/8, 5/8 and 7/8 of the probability.
    prices = ([price, price] for price in (5, 4, 3, 2, 1, 0))
    given = tree(*prices, probability=[0.1, 0.1, 0.1, 0.5, 0.1, 0.1])
    picks, weights = typical_scenarios(given, range(2), 4)
    assert dict(zip(given.series["price"][picks, 0], weights, strict=True)) == {
        1: 0.25,
        2: 0.5,
        4: 0.25,
    }


def test_any_first_few_typical_scenarios_are_spread_from_cheap_to_dear():
    given = tree(*([price, price] for price in np.random.default_rng(0).permutation(101)))
    for keep_extremes in (False, True):
        prices = given.series["price"][typical_scenarios(given, range(2), 101, keep_extremes)[0], 0]
        assert sorted(prices) == list(range(101))
        assert np.diff([0, *sorted(prices[:10]), 100]).max() < 25
    assert prices[:3].tolist() == [50, 0, 100]
