"""Head: hand-worked values, and whole schedules against an independent simulation."""

import numpy as np
import pandas as pd
import pytest
import yaml
from pytest import approx

import hydrobid
from benchmarks.synthetic import fan, price_history
from hydrobid.solve.head import successive_lp
from tests.builders import DAY, ROOT, ZONE, cleared, day_of, lake, plan, solved, tree
from tests.simulation import Simulation, assert_physical

G = 9.81e-3
VAST = {"max_volume_mm3": 2e5, "initial_volume_mm3": 1e5}  # whose level stays as it is


def turbine(head_m=100, flows=(10, 20), efficiency=(0.9, 0.9)):
    return {"head_m": head_m, "discharge_m3s": flows, "efficiency": efficiency}


def levels(low_m, high_m, most_mm3=2e5):
    return {"level_curve": {"volume_mm3": [0, most_mm3], "level_m": [low_m, high_m]}}


def station(g1=None, units=None, reservoir=None, **plant):
    """By default the level is 300 m and the outlet 200 m, and the water is nearly free."""
    reservoir = lake(water_value_per_mm3=1000, **VAST) | levels(299, 301) | (reservoir or {})
    units = units or {"g1": {"turbine_efficiency": [turbine()]} | (g1 or {})}
    plant = {"from": "lake", "outlet_level_m": 200, "units": units} | plant
    return {"reservoirs": {"lake": reservoir}, "plants": {"station": plant}}


def example(name):
    return yaml.safe_load((ROOT / f"topologies/{name}.yaml").read_text(encoding="utf-8"))


def power(river, name="g1", price=50):
    return plan(solved(river, tree(day_of(price))), "power_mw", unit=name)[0]


def test_power_is_weight_times_flow_times_head_times_efficiencies():
    assert power(station({"generator_efficiency": 0.98})) == approx(17.30484, abs=1e-3)


def test_the_generators_efficiency_is_that_at_its_own_output():
    # P = 17.658 * (0.8 + P / 100)
    curve = {"power_mw": [0, 20], "efficiency": [0.8, 1]}
    assert power(station({"generator_efficiency": curve})) == approx(17.15577, abs=1e-3)


@pytest.mark.parametrize(("level_m", "head_m"), [(190, 100), (210, 90)])
def test_head_ends_at_the_outlet_or_at_a_higher_reservoir_below(level_m, head_m):
    river = station(to="pool")
    river["reservoirs"]["pool"] = lake(water_value_per_mm3=0, **VAST) | levels(
        level_m - 1, level_m + 1
    )
    river["reservoirs"]["pool"]["spills_only_when_full"] = True
    assert power(river) == approx(G * 0.9 * 20 * head_m, abs=1e-3)


def test_the_tunnels_loss_is_shared_by_all_and_a_penstocks_by_its_units():
    units = {
        name: {"turbine_efficiency": [turbine()], "penstock": penstock}
        for name, penstock in (("g1", "a"), ("g2", "a"), ("g3", "b"))
    }
    river = station(
        units=units, main_loss_s2_m5=0.001, penstock_loss_s2_m5={"a": 0.002, "b": 0.005}
    )
    result = solved(river, tree(day_of(50)))
    heads_m = 100 - 3.6 - np.array([3.2, 3.2, 2])
    assert result.schedule["power_mw"][0, 0].values == approx(G * 0.9 * 20 * heads_m, rel=0.002)
    assert cleared(result, 4000) == approx(G * 0.9 * 20 * heads_m.sum(), abs=0.15)


def test_efficiency_and_full_load_lie_between_the_curves_for_two_heads():
    curves = [turbine(140, (10, 28), (0.92, 0.92)), turbine(60, (10, 20), (0.8, 0.8))]
    assert power(station({"turbine_efficiency": curves})) == approx(G * 0.86 * 24 * 100, abs=1e-3)


@pytest.mark.parametrize(
    ("g1", "most_mw", "power_mw"),
    [
        ({"max_power_mw": 15}, 99, 15),
        ({"forbidden_mw": [[11, 14]]}, 13, 11),
        ({"forbidden_mw": [[11, 14]]}, 15, 15),
        ({"forbidden_mw": [[16, 30]]}, 99, 16),
        ({"min_power_mw": 12}, 11, 0),
        ({"min_power_mw": 18}, 99, 0),
    ],
)
def test_limits_on_power_become_limits_on_discharge(g1, most_mw, power_mw):
    result = solved(station(g1) | {"grid": {"export_limit_mw": most_mw}}, tree(day_of(50)))
    assert plan(result, "power_mw", unit="g1") == approx(power_mw, abs=1e-3)
    assert plan(result, "discharge_m3s", unit="g1") == approx(power_mw / (G * 90), abs=1e-3)


def test_a_dip_in_the_efficiency_curve_shows_in_the_water_used():
    dipping = turbine(flows=(10, 15, 20), efficiency=(0.9, 0.8, 0.9))
    river = station({"turbine_efficiency": [dipping]}) | {"grid": {"export_limit_mw": G * 1200}}
    result = solved(river, tree(day_of(50)))
    assert plan(result, "discharge_m3s", unit="g1") == approx(15, abs=0.1)


def test_a_pump_lifts_less_against_head_and_losses():
    # 20 m3/s against 100 + 4 m take 9.81e-3 * 20 * 104 / 0.8 = 25.506 MW.
    river = station(main_loss_s2_m5=0.01, pumps={"p1": {"power_mw": [25.506], "efficiency": 0.8}})
    result = solved(river, tree(day_of(0)))
    assert plan(result, "pump_discharge_m3s", pump="p1") == approx(20, abs=1e-3)
    assert cleared(result, 0) == approx(-25.5)


def test_a_level_is_kept_high_when_that_gains_more_than_the_price_does():
    # 20 m3/s for six hours lower the pond by 21.6 m, and the inflow takes twelve hours to fill it.
    # Running first earns 1 % more for each MWh, and running last has a fifth more head.
    pond = {
        "max_volume_mm3": 1,
        "initial_volume_mm3": 0.5,
        "inflow_m3s": 5,
        "water_value_per_mm3": 0,
    }
    river = station(reservoir=pond | levels(275, 325, 1))
    river["limits"] = {
        "end": {"reservoir": "lake", "quantity": "volume_mm3", "min": {f"{DAY}T23:00": 0.5}}
    }
    result = solved(river, tree(np.linspace(50.5, 50, 24)))
    assert plan(result, "discharge_m3s", unit="g1")[:12] == approx(0)
    # It starts at 0.824 Mm3 and ends at 0.5, so its mean head is 75 + 50 * 0.662.
    assert plan(result, "sold_mw").sum() == approx(120 * G * 0.9 * 108.1, rel=0.005)


@pytest.mark.parametrize("method", ["extensive", "decompose", "hedging"])
@pytest.mark.parametrize(
    ("name", "reservoir"), [("two-reservoir-head", "lower"), ("pumped-storage", None)]
)
def test_every_method_agrees_with_the_simulation(name, reservoir, method):
    scenarios = fan(4, reservoir=reservoir, days=3, mean_inflow_m3s=45)
    result = solved(example(name), scenarios, method=method, gap=0.01, workers=1)
    assert_physical(example(name), scenarios, result)
    assert result.summary["gap"] < 0.02


def test_the_pumped_storage_example_buys_low_and_sells_high():
    scenarios = hydrobid.read_tree(ROOT / "trees/pumped-storage.csv")
    result = hydrobid.bid(ROOT / "topologies/pumped-storage.yaml", scenarios, gap=0.005)
    assert_physical(example("pumped-storage"), scenarios, result)
    assert cleared(result, -1) == approx(-200)
    assert cleared(result, 25)[:5] == approx(-200)
    # At 120 it sells in every hour, and in all what the basin holds when the day starts. One Mm3
    # gives 9.81 / 3.6 * 397 m of net head * 0.915 * 0.985 = 975 MWh.
    held_mm3 = plan(result, "volume_mm3", reservoir="basin")[23]
    assert cleared(result, 120).sum() == approx(975 * held_mm3, rel=0.02)
    assert cleared(result, 120).min() > 0
    assert cleared(result, 120)[17:20].min() > 200


def test_a_failure_to_converge_is_said(monkeypatch):
    monkeypatch.setattr(successive_lp, "MOST_ROUNDS", 0)
    summary = solved(example("two-reservoir-head"), fan(2, days=2), gap=0.01).summary
    assert (summary["status"], summary["head"]["converged"]) == ("not_converged", False)
    assert any("did not converge" in warning for warning in summary["warnings"])


def test_the_dispatch_delivers_what_cleared_at_the_true_heads():
    river, scenarios = example("two-reservoir-head"), fan(3, days=3, day="2026-06-11")
    topology, times = (
        hydrobid.Topology.from_dict(river),
        pd.date_range(DAY, periods=24, freq="h", tz=ZONE),
    )
    bid = solved(river, scenarios, gap=0.01, day=DAY)
    done = hydrobid.dispatch(topology, bid, pd.Series(scenarios.series["price"][0, :24], times))
    run = Simulation(river, done.schedule, np.ones(24))
    assert max(run.power_errors().values()) < 0.005
    assert run.water_error_mm3() < 1e-4
    assert done.summary["head"]["converged"]
    assert done.summary["imbalance_mwh"] < 0.005 * done.summary["sold_mwh"]
    profit = hydrobid.evaluate(topology, bid, scenarios)["profit"].iloc[0]
    assert profit == approx(bid.profit, rel=0.02)


@pytest.mark.slow
def test_the_backtest_runs_every_strategy_with_pumps_and_head(tmp_path):
    prices = price_history(135 * 24).tz_convert(ZONE) * 1.4
    done = hydrobid.backtest(
        ROOT / "topologies/pumped-storage.yaml",
        prices,
        DAY,
        "2026-06-11",
        tmp_path,
        scenarios=3,
        days=2,
        gap=0.01,
        workers=1,
    )
    assert len(found := done.summary["strategies"]) == 7
    assert all(totals["bought_mwh"] > 0 and totals["sold_mwh"] > 0 for totals in found.values())
    assert (
        found["perfect-foresight"]["imbalance_mwh"] < 0.01 * found["perfect-foresight"]["sold_mwh"]
    )
