import os
import signal

import numpy as np
import pytest
import xarray as xr
from scipy.optimize import isotonic_regression

import hydrobid
from benchmarks.synthetic import fan
from hydrobid.solve.decomposition.consensus import isotonic
from tests.builders import ROOT, battery, day_of, lake, one_plant, solved, tree, unit
from tests.replay import Replay
from tests.seeds import few_by_default

RIVER = hydrobid.read_topology(ROOT / "topologies/two-reservoir.yaml").to_dict()
ONE_HOUR = one_plant(initial_volume_mm3=0.09, water_value_per_mm3=0)
METHODS = pytest.mark.parametrize("method", ["decompose", "hedging"])


def replayed(result, scenarios, topology=RIVER):
    Replay(topology | {"grid": {}}, scenarios, result).check()
    return result.summary


@pytest.mark.parametrize("seed", range(5))
def test_the_projection_agrees_with_scipy(seed):
    values, weights = np.random.default_rng(seed).uniform(0.1, 9, (2, 50))
    assert isotonic(values, weights) == pytest.approx(
        isotonic_regression(values, weights=weights).x
    )


@METHODS
def test_the_order_of_bids_is_priced_into_the_bound(method):
    # Without the order they would earn 6750.
    scenarios = tree(day_of(-1, t8=50, t18=10), day_of(-2, t8=60, t18=100))
    summary = solved(ONE_HOUR, scenarios, method=method, gap=0.02).summary
    assert (summary["method"], summary["handed_over"]) == (method, False)
    assert summary["profit"] == pytest.approx(4950)
    assert 4950 - 1e-6 <= summary["bound"] <= 4950 * 1.02


@METHODS
def test_a_gap_that_only_whole_numbers_explain_is_closed_by_the_extensive_form(method):
    # Relaxed, the water runs for half an hour and pays half a start.
    topology = one_plant(unit(start_cost=1000), initial_volume_mm3=0.045, water_value_per_mm3=0)
    summary = solved(topology, tree(day_of(-1, t8=50), day_of(-1, t8=60)), method=method).summary
    assert (summary["profit"], summary["bound"]) == pytest.approx((45 * 55 - 1000,) * 2)
    assert summary["handed_over"]


@pytest.mark.parametrize("seed", few_by_default([0, 2], [2]))
def test_a_root_that_runs_a_unit_in_part_is_rounded_for_less_than_a_start(seed):
    rng = np.random.default_rng(seed)
    known = np.tile(rng.uniform(20, 45, 24).round(), (4, 1))
    later = rng.uniform(5, 45, (4, 1)).round() + rng.uniform(0, 10, (4, 24)).round()
    inflow_m3s = np.hstack([np.full((4, 24), 5), np.tile([[0], [5], [10], [20]], 24)])
    scenarios = tree(*np.hstack([known, later]), inflow_lake=inflow_m3s)
    pond = one_plant(unit(start_cost=1500), max_volume_mm3=1, initial_volume_mm3=0.7)
    best = solved(pond, scenarios, method="extensive").summary["profit"]
    quick = solved(pond, scenarios, method="decompose", gap=None, quick=True).summary["profit"]
    assert best - 1500 < quick <= best + 0.01


def test_any_number_of_workers_gives_the_same_result():
    scenarios = fan(7, 2, days=3)
    one, three = (solved(RIVER, scenarios, method="decompose", gap=5e-4, workers=n) for n in (1, 3))
    assert replayed(three, scenarios)["status"] == "optimal"
    xr.testing.assert_identical(one.schedule, three.schedule)
    assert one.bids.equals(three.bids)
    assert one.summary["bound"] == three.summary["bound"]


@METHODS
def test_the_shortest_time_limit_still_gives_a_valid_bid_with_its_gap(method, monkeypatch):
    monkeypatch.setattr("hydrobid.planning.in_time.SMALL_CASE_S", 600)  # small on any machine
    scenarios = fan(8, days=3)
    summary = replayed(solved(RIVER, scenarios, method=method, time_limit_s=1e-3), scenarios)
    assert summary["status"] == "time_limit"
    assert summary["gap"] == pytest.approx(summary["bound"] / summary["profit"] - 1)
    assert "`time_limit_s`" in summary["warnings"][0]


@pytest.mark.parametrize("stage", ["Solving each", "Moving", "Building a valid"])
def test_ctrl_c_at_any_stage_gives_the_best_valid_bid(stage):
    scenarios, handler, sent = fan(6, days=3), signal.getsignal(signal.SIGINT), []

    def interrupt(progress):
        if progress.stage.startswith(stage) and not sent:
            sent.append(os.kill(os.getpid(), signal.SIGINT))

    result = solved(RIVER, scenarios, method="decompose", workers=1, on_progress=interrupt)
    assert replayed(result, scenarios)["status"] == "interrupted"
    assert signal.getsignal(signal.SIGINT) is handler


def test_ctrl_c_in_the_extensive_form_keeps_the_bid_that_it_started_from():
    def interrupt(progress):
        if progress.stage.startswith("Closing the gap"):
            os.kill(os.getpid(), signal.SIGINT)

    topology = one_plant(unit(start_cost=1000), initial_volume_mm3=0.045, water_value_per_mm3=0)
    scenarios = tree(day_of(-1, t8=50), day_of(-1, t8=60))
    summary = solved(topology, scenarios, method="decompose", on_progress=interrupt).summary
    assert (summary["status"], summary["profit"]) == ("interrupted", pytest.approx(45 * 55 - 1000))


@pytest.mark.slow
def test_ctrl_c_keeps_the_best_bid_that_the_extensive_form_has_found():
    scenarios, sent = fan(30, days=3), []

    def interrupt(progress):
        if progress.objective > -np.inf and not sent:
            sent.append(os.kill(os.getpid(), signal.SIGINT))

    result = solved(RIVER, scenarios, method="extensive", gap=0, on_progress=interrupt)
    assert replayed(result, scenarios)["status"] == "interrupted"


def test_a_battery_finds_its_way_out_of_dead_ends():
    # Without any pricing, the first scenarios leave the later ones more to deliver than they hold.
    topology = {"batteries": {"b": battery(charge_efficiency=0.95, discharge_efficiency=0.95)}}
    scenarios = tree(*np.random.default_rng(0).uniform(0, 100, (8, 24)))
    result = solved(topology, scenarios, method="decompose", time_limit_s=1e-3)
    assert (
        replayed(result, scenarios, topology)["profit"] <= solved(topology, scenarios).profit + 1e-6
    )


@METHODS
def test_infeasibility_is_explained(method):
    with pytest.raises(hydrobid.InfeasibleError, match=r'lake\.min_volume_mm3.*"s2"'):
        solved(ONE_HOUR, tree(day_of(1), day_of(2), inflow_lake=[[0], [-900]]), method=method)

    # Only the order of bids is to blame: the pond needs water at the low price alone.
    empty = lake(max_volume_mm3=0, initial_volume_mm3=0)
    topology = one_plant(**empty)
    topology["reservoirs"]["pond"], topology["plants"]["station"]["to"] = empty, "pond"
    scenarios = tree(day_of(10), day_of(20), inflow_lake=[[10], [0]], inflow_pond=[[-10], [0]])
    with pytest.raises(hydrobid.InfeasibleError, match=r"pond\.min_volume_mm3"):
        solved(topology, scenarios, method=method)


def test_hedging_with_the_quadratic_term_of_cplex(capfd, tmp_path, monkeypatch):
    pytest.importorskip("cplex", reason="the cplex extra is not installed")
    monkeypatch.chdir(tmp_path)
    scenarios = tree(day_of(-1, t8=50, t18=10), day_of(-2, t8=60, t18=100))
    summary = solved(ONE_HOUR, scenarios, method="hedging", solver="cplex", gap=0.02).summary
    assert (summary["profit"], summary["handed_over"]) == (pytest.approx(4950), False)
    assert (capfd.readouterr(), os.listdir()) == (("", ""), [])
    with pytest.raises(hydrobid.NoBidError, match="free edition"):
        solved(RIVER, fan(2), method="hedging", solver="cplex")


def test_auto_chooses_by_size_and_solver():
    def chosen(scenarios, **options):
        return solved(RIVER, scenarios, method="auto", gap=0.01, **options).summary["method"]

    assert chosen(fan(2, days=2)) == "extensive"
    assert chosen(fan(12, days=2)) == "decompose"
    assert chosen(fan(12, days=2), solver="appsi_highs") == "extensive"
    with pytest.raises(hydrobid.InputError, match="HiGHS only"):
        solved(RIVER, fan(2), method="decompose", solver="cplex")
