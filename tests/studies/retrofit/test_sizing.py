"""Sizing on a year of two hours that repeat, which can be worked out by hand."""

import json
from pathlib import Path

import pandas as pd
import pytest
import yaml
from pytest import approx

import hydrobid
from hydrobid.formats.study import read_study_and_series
from hydrobid.studies.retrofit.sizing import Sizer
from hydrobid.studies.retrofit.study import Design
from tests.builders import battery, day_of, plan, solved, tree

# 60 MW of wind come at a price of 0, and then none at 100. The two hours are 1/4380 of a year.
STUDY = {
    "prices": {"file": "series.csv", "column": "price"},
    "capacity_factors": {"file": "series.csv", "column": "wind"},
    "wind": {"capacity_mw": 100, "fixed_cost_per_mw_year": 1000, "incentive_per_mwh": 0},
    "battery": {
        "charge_efficiency": 0.8,
        "discharge_efficiency": 0.5,
        "degradation": 0,
        "power_ratios": [0, 0.2, 1],
        "hours": [0.4, 1],
        "capital_cost_per_mw": [50_000, 100_000],
        "fixed_cost_per_mw_year": [0, 200],
    },
    "finance": {"years": 2, "discount_rate": 0.25},  # 1 a year is worth 0.8 + 0.64
}


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def study(series="price,wind\n0,0.6\n100,0\n", **changes):
        Path("series.csv").write_text(series)
        content = {key: value | changes.pop(key, {}) for key, value in STUDY.items()} | changes
        Path("study.yaml").write_text(yaml.safe_dump(content))
        return "study.yaml"

    return study


def test_revenue_and_net_present_value(study):
    designs = hydrobid.size(study(), workers=1).designs.set_index(["power_ratio", "hours"])
    # What is stored is limited by the energy, the power, the energy, and the wind.
    stored_mwh = [0, 0, 8, 16, 40, 48]
    assert designs["revenue"].to_numpy() == approx([4380 * 100 * 0.5 * e for e in stored_mwh])
    assert designs.loc[0, "npv"].to_numpy() == approx(-1.44 * 100_000)
    assert designs.loc[(0.2, 1), "npv"] == approx(1.44 * (3_504_000 - 104_000) - 2_000_000)


def test_wear_shrinks_the_battery(study):
    # Charging c leaves room for 8 - 0.1 * c / 2, which 0.8 * c fills at c = 8 / 0.85.
    designs = hydrobid.size(study(battery={"degradation": 0.1}), workers=1).designs
    assert designs["revenue"][2] == approx(4380 * 100 * 0.4 * 8 / 0.85)


def test_wear_carries_from_the_topology_and_through_the_state():
    worn = battery(degradation=0.01, initial_throughput_mwh=1500, charge_efficiency=1)
    topology, prices = {"batteries": {"b": worn}}, day_of(1, t0=0, t1=100)
    bid = solved(topology, tree(prices))
    assert plan(bid, "energy_mwh", battery="b")[0] == approx(5 / 1.005)
    times = pd.date_range("2026-06-10", periods=24, freq="h", tz="Europe/Oslo")
    done = hydrobid.dispatch(hydrobid.Topology.from_dict(topology), bid, pd.Series(prices, times))
    assert done.state.throughput_mwh["b"] == approx(1500 + 0.75 * 5, abs=0.1)


def test_the_best_power_is_where_the_wind_runs_out(study):
    best = hydrobid.size(study(), optimise=True, workers=1).best_powers
    assert best["power_ratio"].to_numpy() == approx([1, 0.6], abs=0.003)
    dear = study(battery={"capital_cost_per_mw": [1e6, 1e6]})
    assert hydrobid.size(dear, optimise=True, workers=1).best_powers["power_ratio"].sum() == 0


def test_the_command_writes_its_files_and_two_workers_agree(study, command):
    run = command("size", study(), "--out", "out", "--workers", 2)
    assert "scaled to a year" in run.stdout
    designs = pd.read_csv("out/designs.csv")
    assert list(designs)[:5] == ["power_ratio", "hours", "revenue", "sold_mwh", "npv"]
    assert designs["npv"].to_numpy() == approx(
        hydrobid.size("study.yaml", workers=1).designs["npv"]
    )
    assert json.loads(Path("out/summary.json").read_text())["best"]["npv"] == designs["npv"].max()
    assert Path("out/report.html").read_text(encoding="utf-8").count('"type": "heatmap"') == 3


@pytest.mark.parametrize(
    "series",
    ["Title\n\nwind;Price (EUR)\n0,6;0\n0;100\n", '"price"\t"wind"\r\n0\t60%\r\n100\t0\r\n'],
)
def test_series_as_people_save_them(study, series):
    _, conditions = read_study_and_series(study(series))
    assert [*conditions.price, *conditions.wind_mw] == approx([0, 100, 60, 0])


def test_a_series_may_be_a_single_column(study):
    Path("alone.csv").write_text("LMP\n1,5\n2\n")
    _, conditions = read_study_and_series(study(prices={"file": "alone.csv", "column": "LMP"}))
    assert conditions.price.tolist() == [1.5, 2]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"prices": {"column": "prize"}}, 'no column "prize". Did you mean "price"'),
        ({"prices": {"file": "gone.csv"}}, "gone.csv"),
        ({"series": "price,wind\n0,60\n100,0\n"}, "value number 1 is 60. Give shares"),
        ({"series": "price,wind\n0,0.6\n,0\n"}, "line 3, price"),
        ({"series": "price,wind\n0,0,6\n1,0\n"}, "line 2: it has more cells"),
        ({"series": "price,wind\n0,0.6\n"}, "2 to 40000 rows"),
        ({"battery": {"hours": [1, 2, 4]}}, "capital_cost_per_mw has 2 points and hours has 3"),
        ({"battery": {"power_ratios": [-1]}}, "power_ratios.*at least 0"),
        ({"finance": {"discount_rate": 5}}, "discount_rate: .*below 1"),
        ({"wind": {"capacity": 5}}, 'Did you mean "capacity_mw"'),
    ],
)
def test_faults(study, changes, words):
    with pytest.raises(hydrobid.InputError, match=words):
        hydrobid.size(study(**changes), workers=1)


@pytest.mark.slow
def test_the_papers_three_designs(shared):
    sizer = Sizer(*read_study_and_series(shared / "cases/sizing-303.yaml"))
    small, large, wind = sizer.rows([Design(0.1, 2), Design(1, 10), Design(0, 2)])
    found = [row[key] for row in (wind, small, large) for key in ("revenue", "sold_mwh")]
    assert found == approx([19.037e6, 2089.8e3, 24.2e6, 2082.6e3, 105.148e6, 1990.3e3], rel=5e-4)
    assert [wind["npv"], small["npv"]] == approx([-251.3e6, -259.5e6], rel=5e-4)
