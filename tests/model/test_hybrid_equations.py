"""Renewables, the finer battery, intraday trade and risk, worked out by hand."""

import numpy as np
import pytest
from pytest import approx

from hydrobid import InfeasibleError, InputError
from tests.builders import DEFAULT_PATH, battery, day_of, one_plant, plan, solved, tree

LOSSLESS = {"charge_efficiency": 1, "discharge_efficiency": 1}


@pytest.fixture(params=[{"method": "extensive"}, DEFAULT_PATH], ids=["exact", "default"])
def solve(request):
    return lambda *inputs, **options: solved(*inputs, **request.param, **options)


def farm(cost=0, **sections):
    return {"renewables": {"wind": {"capacity_mw": 100, "operating_cost_per_mwh": cost}}} | sections


def store(**changes):
    return {"batteries": {"b": battery(**LOSSLESS | changes)}}


def test_wind_is_curtailed_below_its_cost(solve):
    result = solve(farm(cost=10), tree(day_of(9, t3=25), available_wind=30))
    assert plan(result, "renewable_mw", renewable="wind") == approx(day_of(0, t3=30))
    assert result.profit == approx(30 * 15)


def test_the_volume_sold_is_the_median_of_the_wind(solve):
    # 10, 30 or 80 MW at a price of 10: 30 are sold, 20 are short at 15, and 50 are over at 5.
    scenarios = tree(*[day_of(0, t8=10)] * 3, available_wind=[[10], [30], [80]])
    result = solve(farm(), scenarios)
    assert plan(result, "sold_mw")[8] == approx(30)
    assert result.profit == approx(300 + (-20 * 15 + 50 * 5) / 3)


def test_deviation_ratios_may_vary(solve):
    series = {
        "available:wind": [[10], [80]],
        "surplus_ratio": day_of(0.9),
        "shortfall_ratio": [[3], [1]],
    }
    result = solve(farm(), tree(*[day_of(0, t8=10)] * 2, series=series))
    assert result.profit == approx(100 + 70 * 9 / 2)


def test_the_connection_limits_a_surplus_too(solve):
    scenarios = tree(*[day_of(0, t8=10)] * 2, probability=[0.9, 0.1], available_wind=[[10], [80]])
    assert solve(farm(grid={"export_limit_mw": 50}), scenarios).profit == approx(100 + 0.1 * 40 * 5)


@pytest.mark.parametrize(("from_grid", "profit"), [(True, 10 * 50 - 6 * 5), (False, 4 * 50)])
def test_charging_from_the_grid(solve, from_grid, profit):
    topology = farm(grid={"charge_from_grid": from_grid}) | store()
    scenarios = tree([5, *[50] * 23], available_wind=day_of(0, t0=4))
    assert solve(topology, scenarios).profit == approx(profit)


def test_separate_powers_and_a_minimum_energy(solve):
    prices = tree([0, 0, 100, *[-1] * 21])
    slow_in = store(power_mw=None, charge_power_mw=3, discharge_power_mw=9, energy_mwh=6)
    assert plan(solve(slow_in, prices), "sold_mw")[:3] == approx([-3, -3, 6])
    floor = store(min_energy_mwh=13, initial_energy_mwh=20)
    assert plan(solve(floor, prices), "sold_mw")[2] == approx(7)


def test_the_cycle_limit_holds_for_each_market_day(solve):
    # Half a cycle is 10 MWh withdrawn, of which 5 are delivered, on each of two days.
    topology = store(max_cycles_per_day=0.5, discharge_efficiency=0.5, charge_cost_per_mwh=1)
    assert solve(topology, tree([0, 100] * 24)).profit == approx(2 * (500 - 10))


@pytest.mark.parametrize(("price", "profit"), [(30, 15 * 10), (70, 5 * 30)])
def test_an_end_value_takes_the_place_of_the_final_energy(solve, price, profit):
    topology = store(initial_energy_mwh=5, end_value_per_mwh=40)
    assert solve(topology, tree(day_of(price))).profit == approx(profit)


def test_efficiencies_may_vary_by_period_and_scenario(solve):
    series = {
        "charge_efficiency:b": [day_of(1, t0=0.5), day_of(1, t0=0.9)],
        "discharge_efficiency:b": [day_of(0.01, t5=0.8), day_of(0.01, t6=0.5)],
    }
    result = solve(
        store(), tree([0, *[100] * 23], [0, *[101] * 23], series=series), imbalance=(1, 1)
    )
    assert result.profit == approx((10 * 0.5 * 0.8 * 100 + 10 * 0.9 * 0.5 * 101) / 2)


def test_energy_limits_may_vary_by_period(solve):
    series = {"max_energy:b": day_of(20, t0=7), "min_energy:b": day_of(0, t1=2)}
    assert solve(store(), tree([0, 100, *[0] * 22], series=series)).profit == approx(500)
    with pytest.raises(InfeasibleError, match=r"min_energy:b .*T00:00.* up to 5 MWh"):
        solve(store(), tree(day_of(0), series={"min_energy:b": day_of(0, t0=15)}))


def test_a_generator_trades_a_share_of_its_day_ahead_volume_intraday(solve):
    # 40 MW day-ahead and a quarter of that intraday make up the 50 that blow. A shortfall costs 30.
    series = {"available:wind": day_of(0, t8=50), "intraday_price": day_of(0, t8=20)}
    result = solve(farm(), tree(day_of(0, t8=10), series=series), intraday=0.25)
    assert (plan(result, "sold_mw")[8], plan(result, "intraday_mw")[8]) == approx((40, 10))
    assert result.summary["profit_terms"]["intraday_revenue"] == approx(200)
    assert result.profit == approx(600)


def test_storage_trades_a_share_of_its_power_intraday(solve):
    scenarios = tree(day_of(10), series={"intraday_price": day_of(10, t8=30)})
    assert solve(store(), scenarios, intraday=0.2).profit == approx(2 * 20)


def test_a_surplus_earns_the_lower_of_the_two_prices_and_a_shortfall_costs_the_higher(solve):
    series = {"available:wind": [[0], [10], [20]], "intraday_price": day_of(0, t8=12)}
    result = solve(farm(), tree(*[day_of(0, t8=10)] * 3, series=series), intraday=1e-9)
    assert result.profit == approx(100 + (-10 * 18 + 10 * 5) / 3)


@pytest.mark.parametrize(
    ("weight", "sold", "objective"), [(0.1, 60, 375 + 0.1 * 600 * -0.5), (2, 0, 225)]
)
def test_cvar_trades_expected_profit_for_the_worst_case(solve, weight, sold, objective):
    # The wind is 60 MW with probability 0.75, or else none. Selling 60 then loses 300.
    scenarios = tree(*[day_of(0, t8=10)] * 2, probability=[0.75, 0.25], available_wind=[[60], [0]])
    result = solve(farm(), scenarios, risk_weight=weight, risk_level=0.8)
    assert plan(result, "sold_mw")[8] == approx(sold, abs=1e-4)
    assert result.summary["objective"] == approx(objective)


def test_hedging_weighs_the_worst_case_too():
    scenarios = tree(*[day_of(0, t8=10)] * 2, probability=[0.75, 0.25], available_wind=[[60], [0]])
    summary = solved(
        farm(), scenarios, method="hedging", risk_weight=2, risk_level=0.8, gap=0.05
    ).summary
    assert 225 / 1.05 <= summary["objective"] <= 225 + 1e-6 <= summary["bound"] + 2e-6


def test_cvar_takes_a_part_of_the_scenario_at_its_edge(solve):
    # The worst half is all of the first scenario and a half of the second.
    result = solve(
        one_plant(), tree(day_of(41), day_of(44), day_of(50)), risk_weight=1, risk_level=0.5
    )
    assert result.summary["cvar"] == approx(24 * 90 * (1 * 2 + 4 * 1) / 3)
    assert result.summary["objective"] == approx(24 * 90 * (5 + 2))


def test_curves_on_the_day_after_order_its_volumes_too(solve):
    topology = one_plant(initial_volume_mm3=0.09, water_value_per_mm3=0)
    scenarios = tree(day_of(-1, 48, t32=50, t42=10), day_of(-2, 48, t32=60, t42=100))
    assert solve(topology, scenarios).profit == approx(90 * (50 + 100) / 2)
    ordered = solve(topology, scenarios, lookahead_curves=True)
    assert (ordered.profit, len(ordered.matrix)) == (approx(90 * (50 + 60) / 2), 24)


@pytest.mark.parametrize(
    ("series", "options", "words"),
    [
        ({}, {}, "available:wind: there is no such series"),
        ({"available:wind": 30_000}, {}, "30000 is out of range. Give a value from 0 to 105"),
        ({"available:wind": 1, "surplus_ratio": np.full(24, 1.2)}, {}, "from 0 to 1"),
        ({"available:wind": 1}, {"intraday": 0.1}, "no series intraday_price"),
        ({"available:wind": 1}, {"risk_level": 95}, "risk_level: 95 is out of range"),
    ],
)
def test_faults(series, options, words):
    with pytest.raises(InputError, match=words):
        solved(farm(), tree(day_of(1), series=series), **options)
