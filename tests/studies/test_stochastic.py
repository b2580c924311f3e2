"""One plant of 90 MW, whose water is worth 40. A day flat out is 2160 MWh."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx

import hydrobid
from hydrobid import InputError, Topology
from tests.builders import DAY, day_of, one_plant, solved, tree
from tests.mornings import hours

RIVER = Topology.from_dict(one_plant())
FAN = tree(day_of(30), day_of(60))
FIGURES = "stochastic", "wait_and_see", "mean_value", "evpi", "vss"


def figures(river, scenarios, **options):
    summary = hydrobid.study_value(river, scenarios, **options).summary
    return [summary[key] / 2160 for key in FIGURES]


def test_a_curve_spares_the_loss_of_selling_whatever_the_price():
    assert figures(RIVER, FAN) == approx([10, 10, 5, 0, 5], abs=1e-6)


def test_foresight_earns_what_a_rising_curve_cannot():
    """With one day of water, it pays to sell at 50 before a 0, and to wait at 60 for a 100."""
    river = Topology.from_dict(one_plant(initial_volume_mm3=2.16, water_value_per_mm3=0))
    fan = tree([*day_of(50), *day_of(0)], [*day_of(60), *day_of(100)])
    assert figures(river, fan, gap=0) == approx([55, 75, 55, 20, 0], abs=1e-4)


def test_the_mean_scenarios_volumes_may_deviate_where_the_bid_may():
    """At 30, buying the sale back at 33 is cheaper than water at 40."""
    assert figures(RIVER, FAN, imbalance=(0.9, 1.1))[2] == approx((-3 + 20) / 2)


def test_a_risk_weight_counts_in_all_three():
    assert figures(RIVER, FAN, risk_weight=1, risk_level=0.5)[:3] == approx([10, 10, 5 - 10])


def test_reserves_for_sale_are_refused():
    river = one_plant() | {"reserves": {"up": {"direction": "up", "providers": {"g1": 5}}}}
    priced = tree(day_of(30), day_of(60), series={"reserve_price:up": 9})
    with pytest.raises(InputError, match="cannot sell reserves"):
        hydrobid.study_value(Topology.from_dict(river), priced)


def test_a_sample_of_one_promises_its_own_scenario_and_has_a_gap_of_its_own():
    """A bid that has seen only 30 or only 60 still bids its water value beyond that price."""
    study = hydrobid.study_stability(RIVER, FAN, scenarios=[1, 8], samples=4, seed=1, workers=1)
    single, larger = (rows for _, rows in study.table.groupby("scenarios"))
    assert set(single["in_sample"].round()) == {0, 43_200}
    assert (larger["in_sample"] / 5400).tolist() == approx((larger["in_sample"] / 5400).round())
    assert study.table["out_of_sample"].tolist() == approx([21_600] * 8)
    assert [size["gap_at_most"] for size in study.summary["sizes"]] == approx([0, 0], abs=1)


def test_the_gaps_interval_covers_what_a_poor_candidate_loses():
    """One who has seen only a 0 follow sells all his water at 45. To wait for 0 or 200 pays 100."""
    river = Topology.from_dict(one_plant(initial_volume_mm3=2.16, water_value_per_mm3=0))
    fan = tree([*day_of(45), *day_of(0)], [*day_of(45.01), *day_of(200)], probability=[0.5, 0.5])
    options = {"scenarios": [1], "samples": 12, "imbalance": (0, 10), "workers": 2}
    studies = (hydrobid.study_stability(river, fan, seed=seed, **options) for seed in range(9))
    study = next(s for s in studies if s.table["in_sample"][0] == approx(45 * 2160))
    assert study.table["out_of_sample"][0] == approx(45.005 * 2160, rel=1e-4)
    dear = study.table["in_sample"][1:] > 100 * 2160
    (size,) = study.summary["sizes"]
    assert size["gap"] == approx(dear.mean() * (200 - 45.01) * 2160, rel=1e-3)
    assert size["gap_at_most"] > 55 * 2160


def test_bids_are_compared_on_the_same_scenarios(tmp_path):
    curve = solved(one_plant(), FAN)
    always = pd.DataFrame(90.0, hours(DAY, 24), [-500.0, 4000.0])
    study = hydrobid.study_compare(RIVER, FAN, {"curve": curve, "=<b>": always}, workers=1)
    assert study.table["=<b>"].tolist() == approx([-21_600, 43_200])
    second = study.summary["bids"][1]
    assert (second["loss"], second["loss_margin"]) == approx((10_800, 12.7062 * 10_800))
    study.write(tmp_path)
    assert "=<b>" not in (tmp_path / "report.html").read_text()
    assert ",'=<b>" in (tmp_path / "table.csv").read_text()


def test_a_sweep_tells_what_an_outage_costs(small_case, command):
    Path("trip.csv").write_text(f"asset,from,to\ng1,{DAY} 06:00,{DAY} 12:00\n")
    value = "reservoirs.lake.water_value_per_mm3"
    varied = "--vary", "outages=none,trip.csv", "--vary", f"{value}=40000,45000"
    run = command("study", "sweep", *small_case[1:], *varied, "--workers", 2)
    assert run.exit_code == 0, run.stderr
    profit = xr.load_dataset("out/sweep.nc")["profit"]
    assert profit.dims == ("outages", value)
    assert profit.values == approx(45 * np.outer([24, 18], [10, 5]))
    assert profit.sel({"outages": "trip.csv", value: 45_000}) == approx(4050)


def test_a_sweep_goes_on_after_a_kill_and_keeps_points_without_a_bid(tmp_path):
    seen = []

    def stop(progress):
        seen.extend([progress.stage] if "Finished" in progress.stage else [])
        if len(seen) == 2 and "Finished" in progress.stage:
            raise KeyboardInterrupt

    # At least 10 m3/s must pass for a day, which takes 0.864 Mm3.
    river = one_plant() | {
        "limits": {"fish": {"plant": "station", "quantity": "discharge_m3s", "min": 10}}
    }
    vary = {"reservoirs.lake.initial_volume_mm3": [50, 40, 0.5]}
    arguments = Topology.from_dict(river), FAN, vary, tmp_path
    with pytest.raises(KeyboardInterrupt):
        hydrobid.study_sweep(*arguments, workers=1, on_progress=stop)
    study = hydrobid.study_sweep(*arguments, workers=1, on_progress=stop)
    assert seen == [f"Finished bid {i} of 3" for i in (1, 2, 3)]
    assert study.table["status"].tolist() == ["optimal", "optimal", "no_bid"]
    assert study.data["profit"][0] == approx(21_600 - 0.5 * 24 * 36 * 10)
    assert not list(tmp_path.glob("progress*"))


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ("risk_wieght=0,1", "risk_weight"),
        ("reservoirs.lak.inflow_m3s=1", "lake"),
        ("reservoirs.lake.inflow=1", "inflow_m3s"),
        ("gap=0,0", "distinct"),
        ("gap", "distinct"),
        ("gap=[0", "cannot be read"),
        ("gap=0,7", "out of range"),
        ("gap=small", "gap"),
        ("columns=2.5", "columns"),
    ],
)
def test_a_faulty_sweep_is_refused_before_any_bid(small_case, command, vary, words):
    run = command("study", "sweep", *small_case[1:], "--vary", vary)
    assert (run.exit_code, words in run.stderr, Path("out").exists()) == (2, True, False)


def test_a_study_does_not_replace_a_bids_summary(small_case, command):
    command(*small_case)
    assert command("study", "value", *small_case[1:]).exit_code == 2
    assert command("study", "value", *small_case[1:-1], "study").exit_code == 0
    assert json.loads(Path("study/summary.json").read_text())["vss"] == approx(1080)
