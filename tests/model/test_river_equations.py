"""Curves, pumps, gates, reaches, overflow and end values, each on a case worked out by hand.

With `unit` and `lake`, one m3/s for an hour gives 3.6 MWh and is worth 144.
"""

import numpy as np
import pytest
from pytest import approx

import hydrobid
from tests.builders import cleared, day_of, lake, one_plant, plan, solved, tree, unit

PUMP = {"power_mw": [50], "flow_m3s": [10]}  # its water is worth 1440 an hour, or 28.8 per MWh


def owing(mw, g1):
    """It must deliver this much, and can neither sell nor buy."""
    return one_plant(g1) | {"obligation_mw": mw, "grid": {"export_limit_mw": mw}}


def pumped_storage(**lower):
    river = one_plant()
    river["reservoirs"]["pool"] = lake(water_value_per_mm3=0, **lower)
    river["plants"]["station"] |= {"to": "pool", "pumps": {"p1": PUMP}}
    return river


@pytest.mark.parametrize("method", ["extensive", "decompose", "hedging"])
def test_a_curve_that_is_not_concave_is_followed_through_its_dip(method):
    dipping = unit(discharge_m3s=[10, 20, 30], power_mw=[36, 60, 108])
    result = solved(owing(60, dipping), tree(day_of(500)), method=method)
    # The line between its ends would promise 60 MW from 16.7 m3/s.
    assert plan(result, "discharge_m3s", unit="g1") == approx(20)


@pytest.mark.parametrize(("most_mw", "power_mw"), [(45, 45), (60, 50), (75, 75)])
def test_a_forbidden_zone_is_skipped(most_mw, power_mw):
    river = one_plant(unit(forbidden_mw=[[50, 70]])) | {"grid": {"export_limit_mw": most_mw}}
    result = solved(river, tree(day_of(50)))
    assert plan(result, "power_mw", unit="g1") == approx(power_mw)
    assert result.profit == approx(24 * power_mw * 10)


def test_power_limits_cut_a_fixed_curve():
    g1 = unit(min_power_mw=54, max_power_mw=72, start_cost=1000)
    result = solved(one_plant(g1), tree(day_of(50, t5=39)))
    assert plan(result, "discharge_m3s", unit="g1")[4:6] == approx([20, 15])


@pytest.mark.parametrize(("stop_cost", "profit"), [(300, 23 * 900 - 300), (400, 23 * 900 - 360)])
def test_a_stop_cost_is_weighed_against_running_through(stop_cost, profit):
    result = solved(one_plant(unit(stop_cost=stop_cost)), tree(day_of(50, t5=30)))
    assert result.profit == approx(profit)
    assert result.summary["profit_terms"]["stop_cost"] == (-300 if stop_cost == 300 else 0)


def test_a_pump_buys_below_what_its_water_is_worth_through_the_same_curve():
    result = solved(pumped_storage(), tree(day_of(20), day_of(30), day_of(50)))
    assert [cleared(result, price)[0] for price in (-500, 20, 30, 50)] == [-50, -50, 0, 90]
    assert plan(result, "volume_mm3", reservoir="pool")[-1] == approx(50 - 24 * 0.036)
    assert result.profit == approx(24 * (50 * 8.8 + 0 + 900) / 3)


def test_a_plant_never_pumps_and_generates_at_once():
    # With 3.6 MW from each m3/s and 1 MW to lift it, both at once would be a perpetual motion.
    river = pumped_storage()
    river["plants"]["station"]["pumps"]["p1"] = {"power_mw": [10], "flow_m3s": [10]}
    result = solved(river, tree(day_of(60)))
    assert plan(result, "pump_on", pump="p1") == approx(0)
    assert result.profit == approx(24 * 90 * 20)


def test_a_pump_stops_when_the_reservoir_below_is_empty():
    result = solved(pumped_storage(initial_volume_mm3=0.08), tree(day_of(20)))
    assert plan(result, "pump_on", pump="p1").sum() >= 2
    assert plan(result, "volume_mm3", reservoir="pool").min() >= 0
    assert result.profit == approx(2 * 50 * 8.8)


def test_a_pump_of_variable_speed_wastes_no_power_at_a_negative_price():
    pump = {"power_mw": [10, 20, 50], "flow_m3s": [2, 8, 10]}
    river = {
        "reservoirs": {"lake": lake(max_volume_mm3=50.0288, spills_only_when_full=True)},
        "plants": {"station": {"from": "lake", "pumps": {"p1": pump}}},
        "limits": {"dry": {"reservoir": "lake", "quantity": "spill_m3s", "max": 0}},
    }
    result = solved(river, tree(day_of(1e3, t3=-100)))
    # There is room for 8 m3/s, which takes 20 MW. The line between the ends would draw 40.
    assert plan(result, "pump_power_mw", pump="p1")[3] == approx(20)


def test_a_gate_moves_water_to_where_it_is_worth_more_as_fast_as_it_can():
    river = one_plant()
    river["reservoirs"]["side"] = lake(water_value_per_mm3=10_000)
    river["gates"] = {
        "transfer": {
            "from": "side",
            "to": "lake",
            "capacity_m3s": 5,
            "delay_h": 2,
            "past_flow_m3s": 1,
        }
    }
    result = solved(river, tree(day_of(0)))
    assert plan(result, "gate_flow_m3s", gate="transfer") == approx(5)
    assert plan(result, "volume_mm3", reservoir="lake")[[1, 2]] == approx([50.0072, 50.0252])
    assert result.profit == approx(24 * 0.018 * 30_000)


def test_a_reach_gathers_discharge_and_its_own_inflow_up_to_its_capacity():
    river = one_plant()
    river["reservoirs"]["pool"] = lake(water_value_per_mm3=10_000)
    river["reaches"] = {"gorge": {"to": "pool", "capacity_m3s": 24, "inflow_m3s": 4, "delay_h": 3}}
    river["plants"]["station"]["to"] = "gorge"
    result = solved(river, tree(day_of(50), inflow_gorge=day_of(4, t0=20)))
    assert plan(result, "discharge_m3s", unit="g1")[:2] == approx([0, 20])
    assert plan(result, "volume_mm3", reservoir="pool")[[2, 3]] == approx([50, 50.072])
    # The water that is still in the reach at the end counts at the pool's value.
    assert result.profit == approx(23 * 72 * 10 + (20 + 23 * 24) * 36)


def test_a_flood_beyond_a_reachs_capacity_is_named():
    river = one_plant() | {"reaches": {"gorge": {"capacity_m3s": 24, "inflow_m3s": 30}}}
    with pytest.raises(hydrobid.InfeasibleError, match=r"reaches.gorge.capacity_m3s .* 6 m3/s"):
        solved(river, tree(day_of(50)))


@pytest.mark.parametrize("method", ["extensive", "decompose"])
@pytest.mark.parametrize(("only_when_full", "spilled_mm3"), [(False, 1.864), (True, 0.864)])
def test_overflow_waits_until_the_reservoir_is_full(only_when_full, spilled_mm3, method):
    # The water is worth more below, so a gate would send it all there.
    river = one_plant()
    river["reservoirs"]["tarn"] = lake(
        max_volume_mm3=1,
        initial_volume_mm3=0.136,
        inflow_m3s=10,
        water_value_per_mm3=0,
        spill_to="lake",
        spills_only_when_full=only_when_full,
    )
    result = solved(river, tree(day_of(0, 48)), method=method)
    spill_m3s = plan(result, "spill_m3s", reservoir="tarn")
    assert 0.0036 * spill_m3s.sum() == approx(spilled_mm3)
    assert not only_when_full or spill_m3s == approx([0] * 24 + [10] * 24, abs=1e-5)


def test_a_value_per_mwh_is_local_and_adds_the_value_below():
    river = one_plant(water_value_per_mm3=None, water_value_per_mwh=30, inflow_m3s=10)
    river["reservoirs"]["pool"] = lake(water_value_per_mm3=7000)
    river["plants"]["station"]["to"] = "pool"
    result = solved(river, tree(day_of(29.9, t8=30.1)))
    assert plan(result, "on", unit="g1") == approx(day_of(0, t8=1))
    assert result.profit == approx(0.864 * 37_000 + 90 * 0.1)


def test_a_falling_table_stops_production_where_the_water_becomes_dear():
    table = {"volume_mm3": [0, 49, 49.5], "value_per_mm3": [60_000, 45_000, 20_000]}
    result = solved(one_plant(water_value_per_mm3=None, water_value_table=table), tree(day_of(50)))
    assert plan(result, "volume_mm3", reservoir="lake")[-1] == approx(49)
    assert result.profit == approx(500 * (50 - 20) + 500 * (50 - 45))


@pytest.mark.parametrize(("other_mm3", "sold_mwh"), [(10, 500), (11, 1500)])
def test_cuts_value_one_reservoir_by_what_another_holds(other_mm3, sold_mwh):
    # The water is worth 20 per MWh while the two hold over 59.5 Mm3 together, and 80 below that.
    slopes = {"value_per_mm3": [20_000, 80_000]}
    river = one_plant(water_value_per_mm3=None)
    river["reservoirs"]["other"] = lake(water_value_per_mm3=None, initial_volume_mm3=other_mm3)
    river["cuts"] = {
        "week": {
            "value": [1e10, 1e10],
            "reservoirs": {
                "lake": slopes | {"volume_mm3": [49.5, 49.5]},
                "other": slopes | {"volume_mm3": [10, 10]},
            },
        }
    }
    result = solved(river, tree(day_of(50)))
    assert np.sum(plan(result, "sold_mw")) == approx(sold_mwh)
    assert result.profit == approx(sold_mwh * 30)
