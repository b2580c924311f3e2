"""What the morning file can give, and what becomes of it."""

import inspect
import json
import os
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

import hydrobid
from hydrobid.desk.morning_file import Settings
from tests.builders import DAY, battery, day_of, one_plant, plan, tree
from tests.formats.test_orders import reply
from tests.mornings import (
    FULL_DAY_MM3,
    NEXT_DAY,
    hours,
    run,
    said,
    start_mm3,
    write_morning,
    write_prices,
    write_series,
)

OWN_TREE = {"tree": "trees/{day}.csv", "scenarios": None, "days": None}
TWO_ASSETS = one_plant() | {"batteries": {"=b/1": battery()}}


def written_tree(done):
    return hydrobid.read_tree(done.folder / "tree.csv")


def test_every_option_of_bid_is_a_key_with_the_same_default_but_for_quick():
    own = inspect.signature(hydrobid.bid).parameters
    names = own.keys() - {"topology", "tree", "day", "state", "sold", "on_progress"}
    names -= {"auction", "exchange_rate", "trades", "outages", "inflows", "gauges"}  # its own keys
    keys = Settings(topology="t", area="NO2", out="days").model_dump(include=names)
    assert keys == {name: own[name].default for name in names} | {"quick": True}


def test_quarter_hours_are_bid_and_later_days_are_coarse():
    times = hours("2026-05-29", 96 * 12, freq="15min")
    pd.Series(np.random.default_rng(0).normal(50, 5, len(times)), times, name="NO2").to_csv(
        "prices.csv"
    )
    write_series("forecast.csv", DAY, 24, price=80)
    own = written_tree(run(days=3, price_forecast="forecast.csv", gap=0.05))
    assert own.horizon.hours[:96].tolist() == [0.25] * 96
    assert (own.horizon.hours[96:].min(), own.horizon.hours.sum()) == (1, 72)
    assert np.median(own.series["price"][:, :96], axis=0) == approx(80, abs=0.01)
    assert (own.series["price"] == own.series["price"].round(2)).all()


def test_a_newer_inflow_forecast_also_serves_yesterdays_dispatch():
    write_series("inflow.csv", DAY, 24, Lake=5)
    first = run(inflow="inflow.csv", days=2)
    assert written_tree(first).series["inflow:lake"] == approx(5)
    assert said(first, "inflow.csv ends at 2026-06-11T00:00+02:00")
    write_series("inflow.csv", f"{DAY} 12:00", 36, Lake=15)
    came_mm3 = (12 * 5 + 12 * 15) * 0.0036
    assert start_mm3(run(NEXT_DAY, inflow="inflow.csv")) == approx(50 + came_mm3 - FULL_DAY_MM3)


@pytest.mark.parametrize("members", [2, 9])
def test_an_ensemble_does_not_multiply_the_scenarios(members):
    ensemble = tree(*[day_of(0)] * members, available_wind=np.arange(members)[:, None])
    hydrobid.write_tree(hydrobid.ScenarioTree(ensemble.data.drop_vars("price")), "wind.nc")
    done = run(DAY, {"renewables": {"wind": {"capacity_mw": 10}}}, wind="wind.nc", scenarios=4)
    taken = sorted(written_tree(done).series["available:wind"][:, 0])
    assert taken == ([0, 0, 1, 1] if members == 2 else [1, 3, 5, 7])
    assert said(done, "have room for 4 of the 9") == (members == 9)


def test_an_own_tree_is_solved_as_given():
    hydrobid.write_tree(tree(day_of(50, 48), day_of(39, 48)), f"trees/{DAY}.csv")
    done = run(**OWN_TREE)
    assert done.result.profit == approx(48 * 90 * 10 / 2)
    assert (done.folder / "tree.csv").read_bytes() == Path(f"trees/{DAY}.csv").read_bytes()
    assert plan(done.result, "sold_mw") == approx(90)


def test_each_group_gets_a_sheet_and_an_order_and_old_orders_go():
    auction = reply()
    auction["portfolios"].append(auction["portfolios"][0] | {"name": "station"})
    Path("reply.json").write_text(json.dumps(auction))
    keys = {"groups": "plants", "auction": "reply.json", "portfolios": {"=b/1": "Ours"}}
    done = run(DAY, TWO_ASSETS, **keys)
    book = openpyxl.load_workbook(done.folder / "order.xlsx")
    assert book.sheetnames == ["1 station", "2 b 1"]
    assert list(book["1 station"].values)[1][-1] == -90
    assert json.loads((done.folder / "order-b-1.json").read_text())["portfolio"] == "Ours"
    run(DAY, TWO_ASSETS, groups="plants")
    assert [name for name in os.listdir(done.folder) if "order" in name] == ["order.xlsx"]
    assert run(NEXT_DAY, TWO_ASSETS).dispatch.schedule["group"].size == 2


def test_in_a_step_market_the_list_of_bids_is_the_order():
    write_prices(zone="America/New_York")
    first = run(market="nyiso")
    assert not (first.folder / "order.xlsx").exists()
    assert said(first, "Send bids.csv", "notes")
    assert start_mm3(run(NEXT_DAY, market="nyiso")) == approx(50 - FULL_DAY_MM3)


def test_paths_are_relative_to_the_file_and_a_pattern_skips_the_days(tmp_path, monkeypatch):
    run(prices="**/*.csv")
    monkeypatch.chdir(tmp_path.parent)
    assert hydrobid.morning(tmp_path / "morning.yaml", day=NEXT_DAY).dispatch


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"area": None}, "area: missing"),
        ({"colums": 9}, 'Did you mean "columns"'),
        ({"columns": 1}, "line 9, columns: 1 is out of range"),
        ({"columns": 999}, "line 9, columns: nordpool takes at most 200"),
        ({"imbalance": [0.5]}, "imbalance: it needs two ratios"),
        ({"price_points": [20, "x"]}, "price_points: .* is not known"),
        ({"prices": ["nowhere/*.csv"]}, "prices: no file matches"),
        ({"tree": "tree.csv"}, "scenarios: it has no effect on your own tree"),
        ({"state": {"time": "soon"}}, "state.time: .* is not a time"),
        ({"state": {"time": f"{DAY} 09:20"}}, "has begun by then"),
        ({"state": {"time": "2026-06-09 09:20", "level_m": {"lake": 1}}}, "no level_curve"),
        ({"inflow": "old.txt"}, "must cover 2026-06-10T00:00"),
        ({"inflow": "typo.txt"}, 'no asset for "lak"'),
        ({"inflow": "empty.txt"}, "line 2, lake: the cell is empty"),
        ({"wind": "old.txt"}, "no asset for"),
        ({"topology": {"renewables": {"w": {"capacity_mw": 1}}}}, "nothing gives available:w"),
    ],
)
def test_faulty_keys(keys, words):
    write_series("old.txt", "2026-06-09", 24, lake=1)
    write_series("typo.txt", DAY, 24, lak=1)
    write_series("empty.txt", DAY, 24, lake=np.nan)
    write_morning(**keys)
    with pytest.raises(hydrobid.InputError, match=words):
        hydrobid.morning("morning.yaml", day=DAY)
    assert not Path("days", DAY).exists()


def test_a_slow_river_solves_fewer_scenarios_unless_told_how_many(monkeypatch):
    monkeypatch.setattr("hydrobid.case.policy._is_slow", lambda periods, assets: True)
    done = run(scenarios=None)
    assert done.result.summary["scenarios"] == 25
    assert said(done, "25 scenarios stand for the fan's 100", "notes")
    assert run(scenarios=26).result.summary["scenarios"] == 26
