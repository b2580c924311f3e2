"""Timetables, tariffs, premiums, losses and budgets, each worked out by hand."""

import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import hydrobid
from tests.builders import DAY, battery, cleared, day_of, one_plant, plan, solved, tree, unit
from tests.mornings import hours

IDEAL = {"charge_efficiency": 1, "discharge_efficiency": 1}
SWING = day_of(50, t2=10, t3=20, t18=100, t19=90)  # 20 MWh earn 1000 + 900 - 100 - 200


def store(grid=None, **changes):
    return {"batteries": {"b": battery(**IDEAL | changes)}, "grid": grid or {}}


def farm(grid=None, **changes):
    return {"renewables": {"pv": {"capacity_mw": 30} | changes}, "grid": grid or {}}


def between(first, last, value, usual):
    return {"00:00": usual, f"{first:02}:00": value, f"{last:02}:00": usual}


@pytest.mark.parametrize(
    ("topology", "profit"),
    [
        (store(), 1600),
        (store(power_mw=between(18, 19, 0, 10)), 1600 - 500),  # it sells at 50 instead
        (store(discharge_power_mw=between(18, 19, 4, 10)), 1600 - 6 * 50),
        (store(charge_power_mw=between(2, 3, 0, 10)), 1600 - 400),
        (store(energy_mwh=between(3, 5, 10, 20)), 1600 - 300),  # the second half costs 50
        (store(min_energy_mwh=between(17, 21, 10, 0)), 1600 - 400),
        (store(discharge_cost_per_mwh=between(18, 19, 30, 0)), 1600 - 300),
        (store(charge_cost_per_mwh={f"{DAY}T03:00": 5}), 1600 - 50),
        (store(max_cycles_per_day={"01-01": 0.5, "07-01": 2}), 900),
        (store(end_value_per_mwh={"2026-01-01": 0, "2026-06-10": 60}), 1600 + 20 * 10),
        (store({"export_limit_mw": between(18, 19, 0, 10)}), 1600 - 500),
        (store({"import_limit_mw": {f"{DAY}T02:00": 5, f"{DAY}T03:00": None}}), 1600 - 5 * 40),
        (store({"import_tariff_per_mwh": {"03:00": 25, "22:00": 5}}), 1600 - 50 - 250),
        (store({"export_tariff_per_mwh": 3}), 1600 - 60),
        (store({"import_tariff_per_mwh": 4, "export_tariff_per_mwh": -3}), 1600 - 80 + 60),
        (store(auxiliary_load_mw=0.5), 1600 - 0.5 * SWING.sum()),
        # With 2 MW on site, only 8 of the 10 pass the connection, and pay its tariff.
        (store({"site_load_mw": 2, "export_tariff_per_mwh": 1}), 1600 - 2 * SWING.sum() - 16),
        (store({"site_load_mw": 2, "import_limit_mw": 10}), 1600 - 2 * SWING.sum() - 80 - 60),
    ],
)
@pytest.mark.parametrize("orders", ["curves", "blocks"])
def test_a_batterys_terms(topology, profit, orders):
    assert solved(topology, tree(SWING), orders=orders).profit == approx(profit, abs=0.01)


@pytest.mark.parametrize(
    ("river", "profit"),
    [
        (one_plant(unit(max_power_mw=between(0, 12, 50, None))), 10 * 12 * (50 + 90)),
        (one_plant(unit(start_cost={"00:00": 2000, "01:00": 100})), 10 * 23 * 90 - 100),
        (one_plant(min_volume_mm3={"01-01": 0, "06-01": 49}), 10 * 1000),
        (one_plant(water_value_per_mm3={"01-01": 10_000, "06-01": 45_000}), 5 * 24 * 90),
        (one_plant() | {"grid": {"export_tariff_per_mwh": between(6, 12, 11, 1)}}, 9 * 18 * 90),
    ],
)
def test_a_rivers_terms(river, profit):
    assert solved(river, tree(day_of(50))).profit == approx(profit, abs=0.01)


def test_a_store_leaks_by_the_hour():
    leaking = store(
        {"import_limit_mw": 0},
        initial_energy_mwh=10,
        min_final_energy_mwh=0,
        self_discharge_per_day=0.2,
    )
    result = solved(leaking, tree(day_of(1, t11=100)))
    assert result.profit == approx(100 * 10 * 0.8**0.5)


def test_a_battery_that_leaks_at_its_floor_and_cannot_charge_still_bids():
    leaking = store(
        {"import_limit_mw": 0},
        min_energy_mwh=2,
        initial_energy_mwh=2,
        self_discharge_per_day=0.1,
    )
    result = solved(leaking, tree(day_of(50)))
    assert plan(result, "energy_mwh", battery="b")[-1] == approx(1.8)
    assert any("sinks to 1.8" in warning for warning in result.summary["warnings"])


def test_a_premium_lapses_below_zero_in_the_plan_and_in_the_curves():
    sun = tree(day_of(10, t12=-5, t13=0), available_pv=day_of(0, t11=20, t12=20, t13=20))
    result = solved(farm(premium_per_mwh=30, operating_cost_per_mwh=4), sun)
    assert result.summary["profit_terms"]["premium"] == approx(40 * 30)
    assert result.profit == approx(20 * 36 + 20 * 26)
    assert [cleared(result, price)[11] for price in (-0.1, 0)] == [0, 20]


@pytest.mark.parametrize(
    ("topology", "lowest"),
    [
        (farm(operating_cost_per_mwh=-30), -30),
        (farm({"export_tariff_per_mwh": 7}, operating_cost_per_mwh=-30), -23),
        (farm({"export_tariff_per_mwh": 7}), 7),
    ],
)
def test_a_farm_sells_down_to_its_cost(topology, lowest):
    result = solved(topology, tree(day_of(50), available_pv=20))
    assert [cleared(result, price)[5] for price in (lowest - 0.1, lowest)] == approx([0, 20])


def test_a_battery_does_not_buy_at_a_negative_price_that_its_tariff_outweighs():
    result = solved(store({"import_tariff_per_mwh": 80}), tree(day_of(50)))
    assert not cleared(result, -1).any()
    assert cleared(result, -81).sum() == -20


def test_a_ramp_on_a_battery_counts_from_its_state():
    limit = {"battery": "b", "quantity": "power_mw", "max_rise_per_h": 4}
    topology = store(initial_energy_mwh=20, min_final_energy_mwh=0) | {"limits": {"ramp": limit}}
    state = hydrobid.State(time=f"{DAY}T00:00+02:00", net_power_mw={"b": -2})
    result = solved(topology, tree(day_of(1, t0=100, t1=90, t2=80)), state=state)
    assert plan(result, "sold_mw")[:3] == approx([2, 6, 10])


@pytest.mark.parametrize(
    "members", [{"unit": ["g1", "g2"], "battery": "b"}, {"plant": "station", "battery": ["b"]}]
)
def test_a_limit_on_a_sum(members):
    topology = one_plant() | store(initial_energy_mwh=20, end_value_per_mwh=0)
    topology["plants"]["station"]["units"]["g2"] = unit()
    topology["limits"] = {"line": members | {"quantity": "power_mw", "max": 120}}
    result = solved(topology, tree(day_of(50)))
    assert result.profit == approx(10 * 24 * 120 + 20 * 40)  # the battery's MWh spare water


def test_only_so_many_units_of_a_group_run():
    topology = one_plant()
    topology["plants"]["station"]["units"] |= {"g2": unit(), "g3": unit()}
    topology["limits"] = {"crew": {"unit": ["g1", "g2", "g3"], "quantity": "running", "max": 2}}
    assert solved(topology, tree(day_of(50))).profit == approx(10 * 24 * 180)


def test_a_timetable_that_begins_late_is_noted():
    result = solved(store({"export_limit_mw": {f"{DAY}T10:00": 5}}), tree(SWING))
    assert any("grid.export_limit_mw begins at" in note for note in result.summary["notes"])


def test_timetables_survive_being_stored_and_sent():
    data = store(
        {"site_load_mw": {"06:00": 1, "18:00": 0}}, min_energy_mwh={"08:00": 5, "09:00": 0}
    )
    topology = hydrobid.Topology.from_dict(data)
    for copy in (
        pickle.loads(pickle.dumps(topology)),
        hydrobid.Topology.from_dict(topology.to_dict()),
    ):
        kept = copy.model_dump(mode="json", exclude_defaults=True)
        assert kept["batteries"]["b"]["min_energy_mwh"] == {"08:00": 5, "09:00": 0}
        assert kept["grid"] == data["grid"]


@pytest.mark.parametrize(
    ("topology", "words"),
    [
        (store(power_mw={"08:00": 5, "09:00": None}), "power_mw: 09:00 has no value"),
        (store(power_mw={"08:00": -5}), "power_mw: .*out of range"),
        (store({"export_limit_mw": {"8 am": 5}}), 'export_limit_mw: "8 am" is no time'),
        (store(year_starts="13-01"), "year_starts: .*no time"),
        (store(max_cycles_per_year=1, max_throughput_mwh_per_year=1), "two yearly budgets"),
        (store({"export_tariff_per_mwh": -1}), "add up to less than 0"),
    ],
)
def test_faulty_terms(topology, words):
    with pytest.raises(hydrobid.InputError, match=words):
        solved(topology, tree(SWING))


def test_a_load_that_nothing_can_supply_is_named():
    with pytest.raises(hydrobid.InfeasibleError, match=r"groups\.portfolio\.load"):
        solved(store({"site_load_mw": 1, "charge_from_grid": False}), tree(SWING))


@pytest.mark.parametrize(
    "budget", [{"max_cycles_per_year": 100}, {"max_throughput_mwh_per_year": 2000}]
)
def test_the_last_of_a_budget_goes_to_the_best_hours_of_the_years_last_day(budget):
    topology = store(initial_used_this_year_mwh=1990, year_starts="06-11", **budget)
    assert solved(topology, tree(SWING)).profit == approx(900)


def test_a_budget_is_saved_for_the_days_that_pay_most(tmp_path):
    """Every fourth day swings three times as much. Five cycles are left for the last 20 days."""
    days = pd.date_range("2026-03-01", "2026-06-30")
    swings = np.where(days.day_of_year % 4 == 0, 3, 1)
    prices = pd.Series(50.0, hours("2026-03-01", 24 * len(days) - 1))
    prices += (SWING - 50)[prices.index.hour] * swings[
        prices.index.day_of_year - days.day_of_year[0]
    ]
    topology = store(max_cycles_per_year=100, initial_used_this_year_mwh=1900, year_starts="06-30")
    done = hydrobid.backtest(
        hydrobid.Topology.from_dict(topology),
        prices,
        DAY,
        "2026-06-29",
        tmp_path,
        strategies=["day-foresight"],
        scenarios=2,
        days=1,
        workers=1,
    )
    totals = done.summary["strategies"]["day-foresight"]
    assert totals["cycles"] == approx(5)
    assert totals["profit"] == approx(5 * 3 * 1600)


@pytest.mark.usefixtures("in_a_folder")
def test_a_budget_starts_anew_with_its_year():
    topology = store(max_cycles_per_year=100, initial_used_this_year_mwh=50)
    for first_day, used_mwh in (("06-11", 0), ("01-01", 70)):
        topology["batteries"]["b"]["year_starts"] = first_day
        sold = pd.DataFrame({-500: 0.0, 4000: 0.0}, hours(DAY, 24))
        sold.iloc[[2, 3]], sold.iloc[[18, 19]] = -10, 10
        sold.to_csv("matrix.csv")
        prices = pd.Series(SWING, hours(DAY, 24))
        done = hydrobid.dispatch(hydrobid.Topology.from_dict(topology), "matrix.csv", prices)
        assert done.state.used_this_year_mwh == {"b": used_mwh}


@pytest.mark.usefixtures("in_a_folder")
def test_a_backtest_bids_the_forecast_and_delivers_the_real_sun():
    """The forecast was right until the last day, on which it promises 20 MW and 15 come."""
    times = hours("2026-05-11", 24 * 31)
    real_mw = np.where(times.hour == 12, 10.0, 0)
    expected_mw = real_mw.copy()
    real_mw[-12], expected_mw[-12] = 15, 20
    pd.DataFrame({"available:pv": real_mw, "forecast:pv": expected_mw}, times).to_csv("pv.csv")
    done = hydrobid.backtest(
        hydrobid.Topology.from_dict(farm()),
        pd.Series(50.0, times),
        DAY,
        DAY,
        "out",
        series="pv.csv",
        strategies=["stochastic"],
        scenarios=3,
        days=1,
    )
    assert done.summary["strategies"]["stochastic"]["profit"] == approx(20 * 50 - 5 * 75)
