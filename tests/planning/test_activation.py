"""Reserve is only held or sold where it could really be called."""

from datetime import datetime

import numpy as np
import pytest
from pytest import approx

import hydrobid
from tests.builders import DAY, ZONE, day_of, one_plant, plan, solved, tree, unit
from tests.mornings import run, said, write_prices, write_series
from tests.planning.test_reserves import CELL, duty, river, sold, store

UP = {"direction": "up", "providers": {"g1": 90}}
STANDING = UP | {"also_when_stopped": ["g1"], "endurance_h": 1}


def with_lake(topology, **changes):
    topology["reservoirs"]["lake"] |= changes
    return topology


def limited(topology, **limit):
    return topology | {"limits": {"x": limit}}


@pytest.mark.parametrize(
    ("topology", "energy_price", "most_mw"),
    [
        (with_lake(river(**STANDING), initial_volume_mm3=0), 20, 0),
        (with_lake(river(**STANDING), initial_volume_mm3=0.05), 20, 50),  # which holds 50 MWh
        (limited(river(**STANDING), reservoir="lake", quantity="volume_mm3", min=49.96), 20, 40),
        (limited(river(**UP), plant="station", quantity="discharge_m3s", max=15), 45, 54 - 36),
        (river(**UP) | {"grid": {"export_limit_mw": 60}}, 45, 60 - 36),
        (
            limited(
                river(direction="down", providers={"g1": 90}),
                unit="g1",
                quantity="discharge_m3s",
                min=20,
            ),
            45,
            18,
        ),
        (store(direction="down", providers={"bess": 2}) | {"grid": {"import_limit_mw": 0}}, 0, 0),
        (
            limited(
                store(direction="up", endurance_h=1),
                battery="bess",
                quantity="energy_mwh",
                min=4,
                max=10,
            ),
            0,
            3,
        ),
        (store(direction="up", providers={"bess": {"00:00": 2, "12:00": 3}}), 0, 3),
        (store(product="mfrr-up", direction="up", endurance_h=0, providers={"bess": 7.6}), 0, 7),
    ],
)
def test_the_most_that_can_be_sold(topology, energy_price, most_mw):
    if "grid" in topology and "batteries" in topology:
        topology["batteries"]["bess"] = CELL | {"initial_energy_mwh": 0}
    assert sold(solved(topology, duty(energy_price, price=30)))[15] == approx(most_mw, abs=1e-3)


def test_a_flow_limit_is_met_on_the_curve_and_not_at_its_steepest():
    curved = unit(discharge_m3s=[10, 20, 30], power_mw=[36, 76, 96])
    topology = limited(river(curved, **UP), unit="g1", quantity="discharge_m3s", max=22)
    assert sold(solved(topology, duty(45, price=30)))[5] == approx(80 - 36, abs=1e-3)


def test_a_reachs_least_flow_holds_when_the_plant_above_is_called_down():
    topology = limited(
        river(direction="down", providers={"g1": 90}), reach="r", quantity="flow_m3s", min=20
    )
    topology["reaches"], topology["plants"]["station"]["to"] = {"r": {}}, "r"
    assert sold(solved(topology, duty(45, price=30)))[5] == approx(18, abs=1e-3)


def test_a_unit_that_has_just_stopped_cannot_be_started_for_a_call():
    resting = river(unit(initially_unchanged_h=1), **STANDING)
    result = solved(
        limited(resting, unit="g1", quantity="running", min_down_h=4), duty(20, price=30)
    )
    assert sold(result)[:5] == approx([0, 0, 0, 90, 90])


def test_a_farm_goes_down_by_what_it_gives():
    topology = {
        "renewables": {"pv": {"capacity_mw": 30}},
        "reserves": {"r": {"direction": "down", "providers": {"pv": 25}}},
    }
    sun = np.array([day_of(0, t11=20, t12=30), day_of(0, t11=12, t12=30)])
    result = solved(topology, duty(50, 50, price=10, **{"available:pv": sun}))
    assert sold(result)[10:13] == approx([0, 12, 25])


def test_the_room_is_there_at_the_head_that_the_plan_draws_down_to():
    turbine = [{"head_m": 100, "discharge_m3s": [10, 50], "efficiency": [0.9, 0.9]}]
    topology = river({"turbine_efficiency": turbine}, direction="up", providers={"g1": 7})
    curve = {"volume_mm3": [0, 10], "level_m": [80, 100]}
    with_lake(
        topology,
        max_volume_mm3=10,
        initial_volume_mm3=10,
        level_curve=curve,
        water_value_per_mm3=100,
    )
    topology["plants"]["station"]["outlet_level_m"] = 0
    result = solved(topology, duty(50, 60, mw=7), method="extensive")
    levels_m = np.append(100, plan(result, "level_m", reservoir="lake"))
    full_mw = 0.00981 * 0.9 * 50 * (levels_m[1:] + levels_m[:-1]) / 2
    assert full_mw[-1] < 0.95 * full_mw[0]
    assert full_mw - plan(result, "power_mw", unit="g1") == approx([7.15] * 24, abs=0.15)


@pytest.mark.parametrize(("day", "count"), [("2026-03-29", 23), ("2026-10-25", 25), (DAY, 24)])
def test_continental_fcr_follows_the_clock(day, count):
    scenarios = tree(day_of(0, count), start=day, series={"reserve_price:r": 10})
    topology = store(
        product="fcr-continental", providers={"bess": {"00:00": 3, "04:00": 5, "11:00": 2}}
    )
    result = solved(topology, scenarios)
    clock = result.matrix.index.tz_convert(ZONE).hour
    assert sold(result) == np.select([clock < 4, clock < 8], [3, 5], 2).tolist()


@pytest.mark.parametrize(("hour", "is_closed"), [(7, False), (8, True)])
@pytest.mark.usefixtures("in_a_folder")
def test_a_morning_warns_of_a_sale_whose_gate_has_closed(hour, is_closed, monkeypatch):
    class Clock(datetime):
        @classmethod
        def now(cls, zone):
            return datetime(2026, 6, 9, hour, tzinfo=zone)

    monkeypatch.setattr("hydrobid.desk.run.datetime", Clock)
    write_prices()
    write_series("tree.txt", DAY, 24, **{"price": 50, "reserve_price:r": 30})
    topology = one_plant() | {"reserves": {"r": {"product": "mfrr-up", "providers": {"g1": 8}}}}
    done = run(topology=topology, tree="tree.txt", scenarios=None, days=None)
    assert said(done, "closed at 07:30 on 2026-06-09") == is_closed


def test_an_obligation_that_the_grid_cannot_carry_gets_no_bid():
    with pytest.raises(hydrobid.InfeasibleError, match="obligation:r"):
        solved(river() | {"grid": {"export_limit_mw": 45}}, duty(50, mw=7))
