import numpy as np
import pandas as pd
import pytest
import xarray as xr

from hydrobid import InputError, ScenarioTree
from tests.builders import tree


def test_scenarios_share_a_node_until_any_value_differs_and_never_again():
    prices = [1, 2, 3, 4], [1, 2, 9, 4], [1, 2, 9, 4], [5, 2, 3, 4]
    wind = [[0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 7], [0, 0, 0, 0]]
    leaders = tree(*prices, wind=wind).leaders
    assert leaders.tolist() == [[0, 0, 0, 0], [0, 0, 1, 1], [0, 0, 1, 2], [3, 3, 3, 3]]


def test_named_nodes_part_scenarios_whose_values_agree():
    assert tree([1, 2], [1, 2], node=[["r", "a"], ["r", "b"]]).leaders.tolist() == [[0, 0], [0, 1]]


def test_one_node_has_one_value():
    with pytest.raises(InputError, match="same node with another value"):
        tree([1, 2], [1, 3], node=[["r", "a"], ["r", "a"]])


@pytest.mark.parametrize("given", [[0.333] * 3, [0.33] * 3, [0.17] * 6, [0.0003] * 3000])
def test_rounded_probabilities_are_scaled_to_one(given):
    scenarios = tree(*[[1, 2]] * len(given), probability=given)
    assert scenarios.probability == pytest.approx(1 / len(given))


@pytest.mark.parametrize(
    "given", [[0.5, 0.4], [0.3] * 3, [0.5, 0.48], [50, 50], [1, 0], [1.5, -0.5]]
)
def test_wrong_probabilities_are_refused(given):
    with pytest.raises(InputError, match="probabilit"):
        tree(*[[1, 2]] * len(given), probability=given)


def test_a_dataset_is_taken_in_any_order_zone_and_shape():
    times = pd.DatetimeIndex(["2026-06-10 01:00", "2026-06-10 00:00"], tz="Europe/Oslo")
    data = xr.Dataset(
        {"price": (("time", "scenario"), [[3, 4], [1, 2]]), "inflow:a": ("time", [8, 7])},
        {"time": times},
    )
    scenarios = ScenarioTree(data)
    assert scenarios.series["price"].tolist() == [[1, 3], [2, 4]]
    assert scenarios.series["inflow:a"].tolist() == [[7, 8], [7, 8]]
    assert scenarios.data["time"][0] == np.datetime64("2026-06-09T22:00")


def test_a_tree_cannot_be_changed_from_outside():
    data = tree([1, 2]).data.copy(deep=True)
    scenarios = ScenarioTree(data)
    data["price"][0, 0] = 99
    assert scenarios.series["price"][0, 0] == 1
    with pytest.raises(ValueError, match="read-only"):
        scenarios.series["price"][0, 0] = 99


def test_nan_and_size_are_refused():
    with pytest.raises(InputError, match=r'price, scenario "s1", 2026-06-09T23:00\+00:00.*NaN'):
        tree([1, np.nan])
    with pytest.raises(InputError, match="20001 scenarios, and the limit is 20000"):
        tree(*np.zeros((20_001, 2)))
