from itertools import combinations

import jenkspy
import numpy as np
import pytest
from pytest import approx

import hydrobid
from hydrobid.market.price_points import class_starts, natural_breaks
from tests.baselines import fixed_schedule_profit
from tests.builders import battery, cleared, day_of, one_plant, solved, tree

NEW_YORK = {"start": "2026-06-10 06:00"}  # its midnight, in Oslo


def starts(choice, prices, classes, costs=(), probability=None):
    weights = (
        np.full(len(prices), 1 / len(prices)) if probability is None else np.array(probability)
    )
    return class_starts(choice, np.array(prices, float), weights, classes, costs, 0.01).tolist()


@pytest.mark.parametrize("seed", range(10))
def test_natural_breaks_agree_with_jenkspy(seed):
    rng = np.random.default_rng(seed)
    prices, classes = rng.choice(rng.gamma(2, 20, 30).round(2), 80), int(rng.integers(2, 8))
    tops = jenkspy.jenks_breaks(prices, n_classes=classes)[1:-1]
    ours = np.searchsorted(starts("jenks", prices, classes), prices, side="right")
    assert ours.tolist() == np.searchsorted(tops, prices, side="left").tolist()


@pytest.mark.parametrize("seed", range(5))
def test_with_a_forced_break_the_others_are_the_best_that_remain(seed):
    values = np.sort(np.random.default_rng(seed).uniform(0, 50, 10))
    allowed = [cuts for cuts in combinations(range(1, 10), 3) if 2 in cuts]
    best = min(allowed, key=lambda cuts: sum(c.var() * len(c) for c in np.split(values, cuts)))
    assert natural_breaks(values, np.ones(10), 4, [2]).tolist() == list(best)


def test_a_class_starts_halfway_or_at_the_operating_cost():
    prices = [1, 2, 10, 11, 30, 31]
    assert starts("jenks", prices, 3) == [6, 20.5]
    assert starts("jenks", prices, 3, costs=[9]) == [9, 20.5]
    assert starts("jenks", prices, 3, costs=[30.2]) == [20.5, 30.2]
    assert starts("jenks", [5, 5, 5], 3) == []


def test_quantiles_weigh_probability():
    assert starts("quantiles", [1, 2, 3, 4], 2) == [2.5]
    assert starts("quantiles", [1, 2, 3, 4], 2, probability=[0.1, 0.1, 0.3, 0.5]) == [3.5]


def test_prices_within_one_tick_share_a_step():
    assert starts("scenarios", [40.001, 40.004, 40.012], 5) == [40.01]


def steps_of(result, period=0):
    rows = result.bids[result.bids["time"] == result.bids["time"].unique()[period]]
    return rows[["price", "volume_mw"]].to_numpy().tolist()


@pytest.mark.parametrize("method", ["extensive", "decompose", "hedging"])
def test_in_a_step_market_each_class_shares_a_volume(method):
    # 39 and 43 are one class, worth 41 on average, so it sells at a loss in the first.
    scenarios = tree(*map(day_of, (10, 39, 43)), **NEW_YORK)
    result = solved(
        one_plant(), scenarios, market="nyiso", price_points="jenks", steps=2, method=method
    )
    assert result.profit == approx(24 * 90 * (-1 + 3) / 3)
    assert steps_of(result) == [[-1000, 0], [24.5, 90]]


def test_a_step_market_gets_no_matrix_file(tmp_path):
    result = solved(one_plant(), tree(day_of(30), day_of(50), **NEW_YORK), market="nyiso")
    result.write(tmp_path)
    assert not (tmp_path / "bid_matrix.csv").exists()
    assert (tmp_path / "bids.csv").read_text().splitlines()[
        2
    ] == "portfolio,2026-06-10T00:00-04:00,40.0,90.0"
    assert hydrobid.read_result(tmp_path).matrix.equals(result.matrix)


def test_a_price_point_that_no_scenario_touches_gets_a_monotone_volume():
    points = [20, 35, 45, 60, 900]
    in_steps = solved(
        one_plant(), tree(day_of(30), day_of(50), **NEW_YORK), market="nyiso", price_points=points
    )
    assert steps_of(in_steps) == [[-1000, 0], [20, 0], [35, 0], [45, 90], [60, 90], [900, 90]]
    linear = solved(one_plant(), tree(day_of(20), day_of(60)), price_points=points)
    assert linear.matrix[points].iloc[0].tolist() == approx([0, 33.8, 56.2, 90, 90], abs=0.11)


def test_in_an_interpolating_market_volumes_lie_between_the_points():
    # With 0 MW at 30 and 90 MW at 50, 39 clears 40.5 MW at a loss of 1.
    result = solved(one_plant(), tree(day_of(39), day_of(50)), price_points="30,50", method="auto")
    assert result.schedule["sold_mw"][:, 0].to_numpy() == approx([40.5, 90])
    assert result.profit == approx(24 * (900 - 40.5) / 2)
    assert cleared(result, 39) == approx(40.5)
    assert result.summary["method"] == "extensive"


@pytest.mark.parametrize("choice", ["jenks", "quantiles"])
@pytest.mark.parametrize("market", ["nordpool", "nyiso"])
def test_chosen_points_clear_exactly_what_was_planned(market, choice):
    prices = np.random.default_rng(3).normal(40, 15, (8, 30)).round(2)
    topology = {"batteries": {"b": battery(charge_efficiency=0.9, discharge_efficiency=0.9)}}
    options = {"market": market, "price_points": choice, "steps": 4, "imbalance": (0.5, 1.5)}
    result = solved(topology, tree(*prices), gap=0.01, **options)
    assert result.profit >= fixed_schedule_profit(topology["batteries"]["b"], tree(*prices))
    assert result.summary["groups"]["portfolio"]["mean_miss_mw"] < 0.06
    assert result.bids.groupby("time").size().max() <= (11 if market == "nyiso" else 64)


def test_many_scenario_prices_are_merged_into_the_steps_allowed():
    wind = np.arange(30.0)[:, None]
    scenarios = tree(*(10 + wind + np.zeros(24)), available_wind=wind, **NEW_YORK)
    result = solved({"renewables": {"wind": {"capacity_mw": 100}}}, scenarios, market="nyiso")
    assert len(steps_of(result)) == 11
    assert (steps_of(result)[0][1], steps_of(result)[-1][1]) == (0, 29)


@pytest.mark.parametrize(("market", "start"), [("nyiso", NEW_YORK), ("nordpool", {})])
def test_a_hybrid_never_offers_more_than_it_could_deliver(market, start):
    topology = {
        "renewables": {"wind": {"capacity_mw": 100, "operating_cost_per_mwh": 5}},
        "batteries": {"b": battery(initial_energy_mwh=10, discharge_efficiency=1)},
    }
    scenarios = tree(*[day_of(20)] * 3, available_wind=[[10], [25], [30]], **start)
    matrix = solved(topology, scenarios, market=market, price_points="jenks").matrix
    assert matrix.to_numpy().max() <= 40
    assert matrix.iloc[:, -1].sum() == approx(24 * 25 + 10, abs=0.2)
    assert matrix.iloc[:, 0].sum() == approx(-12.5, abs=0.2)
    assert matrix.loc[:, :4.9].to_numpy().max() == 0
    assert matrix.loc[:, 5:].to_numpy().min() > 0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"price_points": "jenks", "method": "decompose"}, "decompose cannot interpolate"),
        ({"price_points": "jenks", "method": "hedging"}, "hedging cannot interpolate"),
        ({"price_points": "jenks", "steps": 12, "market": "nyiso"}, "room for 11"),
        ({"price_points": [10.05]}, "does not take 10.05"),
        ({"price_points": [5000]}, "does not take 5000"),
        ({"price_points": range(63)}, "room for 62"),
        ({"price_points": "jenk"}, "Give scenarios, jenks"),
    ],
)
def test_faults(options, words):
    with pytest.raises(hydrobid.InputError, match=words):
        solved(one_plant(), tree(day_of(30, 30), day_of(50, 30)), **options)
