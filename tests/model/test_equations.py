"""Each equation, on a case that is worked out by hand."""

import numpy as np
import pytest
from pytest import approx

import hydrobid
from hydrobid.case.joining import joined_case
from hydrobid.case.situation import Situation
from hydrobid.formats.market import read_market
from hydrobid.model.coupling import extensive_form
from hydrobid.options import BidOptions
from hydrobid.solve.compiler import compile_case
from tests.builders import battery, day_of, lake, one_plant, plan, solved, tree, unit

BENT = unit(discharge_m3s=[10, 20, 25], power_mw=[30, 80, 90])


def test_water_balance():
    # 5 m3/s come for 24 h and 25 m3/s leave for 1 h: 0.432 - 0.09 Mm3.
    result = solved(one_plant(inflow_m3s=5), tree(day_of(0, t8=50)))
    volume = plan(result, "volume_mm3", reservoir="lake")
    assert volume[[0, 8, 23]] == approx([50.018, 50.072, 50.342])
    assert result.profit == approx(90 * 50 + 0.342 * 40_000)


def test_periods_of_uneven_length_weigh_water_and_money():
    result = solved(one_plant(), tree([0] * 24 + [50, 0, 0], hours=[1] * 24 + [6, 3, 3]))
    assert plan(result, "volume_mm3", reservoir="lake")[-1] == approx(50 - 0.54)
    assert result.profit == approx(6 * 90 * (50 - 40))


def test_the_trees_inflow_replaces_the_constant():
    result = solved(one_plant(inflow_m3s=5), tree(day_of(0), inflow_lake=day_of(0, t3=100)))
    assert result.profit == approx(0.36 * 40_000)


def test_a_full_reservoir_spills_and_an_empty_one_stops():
    full = solved(one_plant(initial_volume_mm3=100, inflow_m3s=30), tree(day_of(10)))
    assert plan(full, "spill_m3s", reservoir="lake").sum() == approx(24 * 5)
    assert full.profit == approx(24 * 90 * 10)
    low = solved(one_plant(min_volume_mm3=49.82), tree(day_of(50)))
    assert low.profit == approx(180 * (50 - 40))


@pytest.mark.parametrize(("price", "flow", "power"), [(35, 0, 0), (50, 20, 80), (73, 25, 90)])
def test_production_follows_the_curve(price, flow, power):
    # Water costs 144 for each m3/s and hour. The best point gives 4 MW for each, the last step 2.
    result = solved(one_plant(BENT), tree(day_of(price)))
    assert plan(result, "discharge_m3s", unit="g1") == approx(flow)
    assert plan(result, "power_mw", unit="g1") == approx(power)
    assert result.profit == approx(24 * (price * power - 144 * flow))


def test_less_water_than_minimum_load_gives_nothing():
    assert solved(one_plant(initial_volume_mm3=0.035), tree(day_of(100))).profit == approx(0)
    assert solved(one_plant(initial_volume_mm3=0.036), tree(day_of(100))).profit == approx(36 * 60)


def test_a_unit_with_one_point_runs_only_there():
    fixed = unit(discharge_m3s=[25], power_mw=[90])
    result = solved(one_plant(fixed, initial_volume_mm3=0.17), tree(day_of(50)))
    assert result.profit == approx(90 * 10)


@pytest.mark.parametrize(
    ("start_cost", "initially_on", "profit"),
    [
        (100, False, 1800 - 200),  # it stops for the cheap hour
        (500, False, 1800 - 500 - 36 * 10),  # it stays on at minimum load
        (500, True, 1800 - 36 * 10),
        (2000, False, 0),
    ],
)
def test_starts(start_cost, initially_on, profit):
    topology = one_plant(unit(start_cost=start_cost, initially_on=initially_on))
    assert solved(topology, tree(day_of(0, t0=50, t1=30, t2=50))).profit == approx(profit)


@pytest.mark.parametrize(
    ("relax", "on", "profit"), [(True, 0.2, 18 * 60 - 0.2 * 100), (False, 0, 0)]
)
def test_after_the_bid_day_a_unit_may_be_partly_on(relax, on, profit):
    topology = one_plant(unit(start_cost=100), initial_volume_mm3=0.018)
    result = solved(topology, tree(day_of(0, 26, t25=100)), relax=relax)
    assert plan(result, "on", unit="g1")[25] == approx(on)
    assert result.profit == approx(profit)


def cascade(**top):
    return {
        "reservoirs": {
            "lake": lake(),
            "pond": lake(initial_volume_mm3=0, water_value_per_mm3=10_000),
        },
        "plants": {"top": {"from": "lake", "to": "pond", "units": {"g1": unit()}} | top},
    }


def test_discharge_arrives_after_its_travel_time():
    result = solved(cascade(delay_h=2.5), tree(day_of(0, t8=50)))
    assert plan(result, "volume_mm3", reservoir="pond")[9:12] == approx([0, 0.045, 0.09])
    assert result.profit == approx(90 * 50 - 0.09 * 30_000)


def test_water_under_way_counts_at_both_ends():
    result = solved(cascade(delay_h=2.5, past_discharge_m3s=10), tree(day_of(0, t23=50)))
    assert plan(result, "volume_mm3", reservoir="pond")[[0, 2, 23]] == approx([0.036, 0.09, 0.09])
    assert result.profit == approx(90 * 50 - 0.09 * 30_000)


def test_spill_has_its_own_route_and_travel_time():
    topology = cascade(to=None)
    topology["reservoirs"]["lake"] = lake(
        max_volume_mm3=0, initial_volume_mm3=0, spill_to="pond", spill_delay_h=4
    )
    result = solved(topology, tree(day_of(0), inflow_lake=day_of(0, t1=50)))
    assert plan(result, "volume_mm3", reservoir="pond")[4:6] == approx([0, 0.18])
    assert result.profit == approx(1800)


def test_water_is_not_pushed_through_a_turbine_below_its_curve():
    # Only the turbine leads to the valuable pond, and the grid takes 55 MW: 15 m3/s on the curve.
    # Mixing the first and last points would pass 16.25.
    topology = cascade(units={"g1": BENT}) | {"grid": {"export_limit_mw": 55}}
    topology["reservoirs"]["pond"]["water_value_per_mm3"] = 90_000
    result = solved(topology, tree(day_of(0)))
    assert plan(result, "discharge_m3s", unit="g1") == approx(15)
    assert result.profit == approx(24 * 15 * 0.0036 * 50_000)


def test_worthless_water_still_runs_on_the_curve():
    topology = one_plant(BENT, water_value_per_mm3=-1000) | {"grid": {"export_limit_mw": 55}}
    assert plan(solved(topology, tree(day_of(10))), "discharge_m3s", unit="g1") == approx(15)


def test_battery_losses_and_wear():
    # 10 MWh bought store 8 and deliver 4.
    topology = {"batteries": {"b": battery(discharge_cost_per_mwh=5)}}
    result = solved(topology, tree([10] + [1000] * 23))
    assert plan(result, "energy_mwh", battery="b")[0] == approx(8)
    assert result.summary["profit_terms"]["operating_cost"] == approx(-20)
    assert result.profit == approx(-100 + 4000 - 20)


@pytest.mark.parametrize(("final_mwh", "profit"), [(None, 0), (4, 3 * 100), (18, -10 * 100)])
def test_a_battery_ends_with_its_final_energy(final_mwh, profit):
    topology = {"batteries": {"b": battery(initial_energy_mwh=10, min_final_energy_mwh=final_mwh)}}
    assert solved(topology, tree(day_of(100))).profit == approx(profit)


def test_a_full_battery_cannot_burn_energy_by_charging_and_discharging_at_once():
    topology = {"batteries": {"b": battery(initial_energy_mwh=20)}}
    assert solved(topology, tree(day_of(0, t0=-100))).profit == approx(0)


def test_with_flat_prices_and_wear_a_battery_stays_idle():
    lossless = battery(charge_efficiency=1, discharge_efficiency=1, discharge_cost_per_mwh=1)
    assert plan(solved({"batteries": {"b": lossless}}, tree(day_of(40))), "sold_mw") == approx(0)


@pytest.mark.parametrize("groups", ["portfolio", "plants"])
def test_the_grid_limits_the_sum_of_all_assets(groups):
    exporting = one_plant() | {"batteries": {"b": battery(initial_energy_mwh=20)}}
    exporting["grid"] = {"export_limit_mw": 60}
    assert solved(exporting, tree(day_of(50)), groups=groups).profit == approx(24 * 60 * 10)
    importing = {"batteries": {"a": battery(), "b": battery()}, "grid": {"import_limit_mw": 13}}
    assert solved(importing, tree(day_of(0, t0=-10)), groups=groups).profit == approx(130)


def one_hour_of_water():
    return one_plant(initial_volume_mm3=0.09, water_value_per_mm3=0)


def test_a_higher_price_never_sells_less():
    # Alone they would sell at 50 and at 100. But what is sold at 50 is sold at 60 too.
    scenarios = tree(day_of(-1, t8=50, t18=10), day_of(-2, t8=60, t18=100))
    assert solved(one_hour_of_water(), scenarios).profit == approx(90 * (50 + 60) / 2)


def test_equal_prices_sell_equal_volumes():
    # The wet scenario could sell all day at 50, but the dry one has water for one hour.
    scenarios = tree(day_of(50), day_of(50), inflow_lake=[day_of(0), day_of(25)])
    assert solved(one_hour_of_water(), scenarios).profit == approx(90 * 50)


def test_scenarios_at_one_node_decide_alike():
    # Before the bid day, 60 is sure. Later it is 100 or 10, which is worth 55, or 82 if 0.8 likely.
    prices = [60, *day_of(-1, t8=100)], [60, *day_of(-1, t8=10)]
    start = "2026-06-09 23:00"
    assert solved(one_hour_of_water(), tree(*prices, start=start)).profit == approx(90 * 60)
    likely = tree(*prices, start=start, probability=[0.8, 0.2])
    assert solved(one_hour_of_water(), likely).profit == approx(90 * 82)
    foresight = tree(*prices, start=start, node=[["a"] * 25, ["b"] * 25])
    assert solved(one_hour_of_water(), foresight).profit == approx(90 * (100 + 60) / 2)


def test_only_price_neighbours_are_ordered():
    scenarios = tree(*np.random.default_rng(0).uniform(0, 99, (7, 30)))
    situation = Situation(read_market("nordpool"), hydrobid.Topology.from_dict(one_plant()))
    case = joined_case(scenarios, situation, BidOptions())
    template, inputs = (compiled := compile_case(case)).template, compiled.inputs
    whole = extensive_form(case, list(map(template.program, inputs)), template.sold).program
    assert len(whole.row_lower) - 7 * len(template.base.row_lower) == (7 - 1) * 24


def test_imbalance_prices_a_deviation():
    # Selling 90 MW earns 1 and 1 - 1.2 times its worth in the two, and selling none 0.5 and 0.
    dry = one_plant(max_volume_mm3=0, initial_volume_mm3=0)
    scenarios = tree(day_of(0, t8=50), day_of(0, t8=50), inflow_lake=[day_of(25), day_of(0)])
    result = solved(dry, scenarios, imbalance=(0.5, 1.2))
    assert result.summary["profit_terms"]["revenue"] == approx(4500)
    assert result.summary["profit_terms"]["imbalance"] == approx(-0.5 * 1.2 * 4500)
    assert solved(dry, scenarios, imbalance=(0.5, 2)).profit == approx(0.5 * 0.5 * 4500)


def test_a_deviation_never_pays_at_a_negative_price():
    assert solved(one_plant(), tree(day_of(-50)), imbalance=(0.5, 1.5)).profit == approx(0)


def test_an_obligation_is_subtracted_from_the_bid():
    result = solved(one_plant() | {"obligation_mw": 50}, tree(day_of(30), day_of(50)))
    assert result.matrix[30.0].tolist() == [-50] * 24
    assert result.matrix[50.0].tolist() == [40] * 24
    assert result.profit == approx(24 * (-50 * 30 + 40 * 50 - 90 * 40) / 2)
    by_period = solved(one_plant(), tree(day_of(50), obligation=day_of(0, t3=100)))
    assert by_period.matrix[50.0].tolist()[2:5] == [90, -10, 90]


def test_each_group_has_its_own_ordered_bid():
    # Together, the two plants can cover for each other when only one has water.
    dry = lake(max_volume_mm3=0, initial_volume_mm3=0)
    topology = {
        "reservoirs": {"a": dry, "b": dry},
        "plants": {p: {"from": p[0], "units": {p: unit()}} for p in ("a1", "b1")},
    }
    wet, none = day_of(25), day_of(0)
    scenarios = tree(day_of(10), day_of(20), inflow_a=[wet, none], inflow_b=[none, wet])
    assert solved(topology, scenarios).profit == approx(24 * 90 * 15)
    apart = solved(topology, scenarios, groups="plants")
    assert apart.profit == approx(24 * 90 * 10)
    assert {name: m[20.0].iloc[0] for name, m in apart.matrices.items()} == {"a1": 0, "b1": 90}
    named = topology | {"groups": {"both": {"assets": ["a1", "b1"], "obligation_mw": 5}}}
    assert solved(named, scenarios).matrices["both"][20.0].iloc[0] == 85
