import json
import os

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import hydrobid
from benchmarks.synthetic import price_history
from hydrobid.assets.hydro.ratings import mwh_per_mm3
from hydrobid.scenarios.forecasting.fan import with_dear_day
from tests import mornings
from tests.builders import ROOT, ZONE, battery, one_plant, tree, unit

PRICES = price_history(135 * 24).tz_convert(ZONE) * 1.4
HYBRID = one_plant(unit(start_cost=200), inflow_m3s=5) | {
    "batteries": {"b": battery(discharge_efficiency=0.9)}
}
REAL = ["stochastic", "deterministic", "water-value", "scaled-forecast"]


def run(folder, topology=HYBRID, prices=PRICES, last="2026-06-12", **options):
    options = {"scenarios": 5, "days": 2, "workers": 1} | options
    return hydrobid.backtest(
        hydrobid.Topology.from_dict(topology), prices, "2026-06-10", last, folder, **options
    )


@pytest.fixture(scope="module")
def usual(tmp_path_factory):
    return run(tmp_path_factory.mktemp("usual"))


def test_each_strategy_on_a_surprise_that_is_worked_out_by_hand(tmp_path):
    # Prices were always 30, and the water is worth 40. Then one hour brings 50.
    surprise = (PRICES * 0 + 30).where(PRICES.index != "2026-06-10 08:00+02:00", 50)
    found = run(tmp_path, one_plant(), surprise, last="2026-06-10").summary["strategies"]
    expected = dict.fromkeys(found, 900) | {"deterministic": 0, "blocks": 0}
    # The runs at 1.15 and 1.35 times 30 bracket the water value, so 50 clears in full.
    assert {name: totals["profit"] for name, totals in found.items()} == approx(expected)
    assert (found["water-value"]["price_achieved"], found["water-value"]["starts"]) == approx(
        (50, 1)
    )


def test_the_water_value_bid_offers_no_more_than_the_water_that_there_is(tmp_path):
    dear = (PRICES * 0 + 30).where(PRICES.index < "2026-06-10", 100)
    river = one_plant(initial_volume_mm3=0.18)
    done = run(tmp_path, river, dear, last="2026-06-10", strategies=["water-value"])
    assert done.days[["sold_mwh", "imbalance_mwh"]].to_numpy()[0] == approx([180, 0], abs=0.2)


def test_a_broken_limit_is_named_and_paid_for(tmp_path):
    rule = {"reservoir": "lake", "quantity": "spill_m3s", "min": 2, "penalty": 10}
    river = one_plant() | {"limits": {"=fish": rule}}
    done = run(tmp_path, river, PRICES * 0 + 30, last="2026-06-10", strategies=["deterministic"])
    assert done.days[["profit", "breaches", "broken"]].iloc[0].tolist() == [-480, 1, "=fish.min"]
    assert ",'=fish.min," in (tmp_path / "days.csv").read_text()


def test_nothing_looks_ahead(usual, tmp_path):
    changed = run(tmp_path, prices=PRICES.where(PRICES.index < "2026-06-11", 200 - PRICES))
    before, after = (
        b.days.pivot(index="day", columns="strategy", values="bid") for b in (usual, changed)
    )
    # The bid for the 11th is made before its prices are known, and that for the 12th after.
    assert before[REAL][:2].equals(after[REAL][:2])
    assert (before[REAL].iloc[2] != after[REAL].iloc[2]).all()
    assert before["perfect-foresight"].iloc[1] != after["perfect-foresight"].iloc[1]


def test_later_inflow_is_not_seen_either(tmp_path):
    def bids(flood_m3s):
        inflow = pd.Series(
            np.where(PRICES.index < "2026-06-11", 5.0, flood_m3s), PRICES.index, name="inflow:lake"
        )
        inflow.to_csv(tmp_path / "series.csv")
        full = one_plant(initial_volume_mm3=99.9)
        days = run(tmp_path, full, series=tmp_path / "series.csv", strategies=REAL).days
        return days.pivot(index="day", columns="strategy", values="bid")

    dry, wet = bids(0), bids(200)
    assert (dry == wet).all(axis=1).tolist() == [True, True, False]


def test_the_state_is_carried_so_that_water_is_conserved(tmp_path):
    done = run(tmp_path, one_plant(inflow_m3s=5), strategies=["deterministic"])
    totals = done.summary["strategies"]["deterministic"]
    assert totals["store_change"] == approx(
        40_000 * (72 * 0.018 - totals["sold_mwh"] / 1000), abs=40
    )
    assert totals["profit"] == approx(
        totals["store_change"] + totals["revenue"] + totals["imbalance"]
    )


def test_a_stopped_run_goes_on_with_the_same_result_on_other_workers(usual, tmp_path):
    def stop(progress):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(tmp_path, on_progress=stop)
    (journal,) = tmp_path.iterdir()
    journal.write_bytes(journal.read_bytes() + b'{"stochastic": {"fig')
    seen = []
    resumed = run(tmp_path, workers=2, on_progress=lambda progress: seen.append(progress.stage))
    assert seen == ["Finished day 2 of 3", "Finished day 3 of 3"]
    assert resumed.summary == usual.summary == json.loads((tmp_path / "summary.json").read_text())
    assert sorted(os.listdir(tmp_path)) == ["days.csv", "report.html", "summary.json"]


def test_each_difference_has_an_interval(usual):
    profit = usual.days.pivot(index="day", columns="strategy", values="profit")
    daily, found = profit["stochastic"] - profit["deterministic"], usual.summary["differences"]
    margin = 4.3027 * daily.std() * np.sqrt(3)
    assert len(found) == 6 + 5  # for stochastic, and for blocks
    assert found["stochastic - deterministic"] == approx(
        {"profit": daily.sum(), "low": daily.sum() - margin, "high": daily.sum() + margin}, rel=1e-3
    )


def test_water_values_follow_a_series_or_past_prices(tmp_path):
    flat = (PRICES * 0 + 30).where(PRICES.index < "2026-06-10", 35)
    options = {"last": "2026-06-10", "strategies": ["perfect-foresight"]}
    by_rule = run(tmp_path, one_plant(), flat, water_value_days=7, **options)
    assert by_rule.days["profit"].sum() == approx(24 * 90 * (35 - 30))
    (tmp_path / "values.csv").write_text("time,water_value:lake\n2026-06-01,1000\n2026-06-08,20000")
    by_series = run(tmp_path, one_plant(), flat, series=tmp_path / "values.csv", **options)
    assert by_series.days["profit"].sum() == approx(24 * 90 * (35 - 20))


def test_the_energy_in_water_counts_every_plant_to_the_sea():
    river = hydrobid.read_topology(ROOT / "topologies/two-reservoir.yaml")
    lower = 55.5 / 28 / 0.0036
    assert mwh_per_mm3(river) == approx({"lower": lower, "upper": lower + 51.5 / 26 / 0.0036})


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"last": "2026-06-01"}, "before `first_day`"),
        ({"last": "2026-07-01"}, "values are missing from 2026-06-16"),
        ({"prices": PRICES["2026-06-08":]}, "2 whole days"),
        ({"strategies": ["stocastic"]}, 'Did you mean "stochastic"'),
        ({"topology": {"renewables": {"wind": {"capacity_mw": 1}}}}, "available:wind.*`series`"),
    ],
)
def test_faults_are_found_before_the_first_day(tmp_path, options, words):
    with pytest.raises(hydrobid.InputError, match=words):
        run(tmp_path, **options)
    assert os.listdir(tmp_path) == []


def test_a_river_gets_more_scenarios_than_a_battery(tmp_path):
    options = {"last": "2026-06-10", "scenarios": None, "strategies": ["deterministic"]}
    assert run(tmp_path / "river", one_plant(), **options).summary["scenarios"] == 100
    assert (
        run(tmp_path / "b", {"batteries": {"b": battery()}}, **options).summary["scenarios"] == 25
    )


def test_like_a_morning_it_sells_what_the_morning_sells(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    quarters = PRICES["2026-05-20":].resample("15min").interpolate()[:"2026-06-18"].round(2)
    quarters.rename("NO2").rename_axis("time").to_csv("prices.csv")
    river, prices = one_plant(unit(start_cost=200)), hydrobid.read_prices("prices.csv")
    bid = mornings.run(topology=river, scenarios=6, days=None).result
    sold = hydrobid.dispatch(None, bid, prices).summary
    options = {"like_morning": True, "scenarios": 6, "days": None, "strategies": ["stochastic"]}
    (day,) = run("out", river, prices, last="2026-06-10", **options).days.itertuples()
    assert (day.sold_mwh, day.revenue) == approx((sold["sold_mwh"], sold["revenue"]))
    assert sold["sold_mwh"] > 0


def archive(folder, issued_before):
    """A perfect forecast, and a useless one that came too late."""
    rows = [
        pd.DataFrame(
            {"issued": day - before, "price": PRICES[day : day + pd.Timedelta("47h")] * by}
        )
        for day in pd.date_range("2026-06-10", periods=3, tz=ZONE)
        for before, by in ((pd.Timedelta(issued_before), 1), (pd.Timedelta("11h"), 0))
    ]
    pd.concat(rows).rename_axis("time").to_csv(folder / "archive.csv")
    return {"forecasts": folder / "archive.csv", "spread": 0}


def test_an_archive_counts_only_what_was_issued_before_the_gate(tmp_path):
    options = archive(tmp_path, "13h") | {"strategies": ["deterministic", "day-foresight"]}
    found = run(tmp_path, one_plant(), **options).summary["strategies"]
    best = 90 * (PRICES["2026-06-10":"2026-06-12"] - 40).clip(lower=0).sum()
    assert [totals["profit"] for totals in found.values()] == approx([best, best], rel=1e-4)
    with pytest.raises(hydrobid.InputError, match="no forecast was issued by noon"):
        run(tmp_path, one_plant(), **archive(tmp_path, "11h30min"))


def test_shares_and_the_report(tmp_path):
    found = run(tmp_path).summary
    profit = {name: totals["profit"] for name, totals in found["strategies"].items()}
    gained, way = (profit[n] - profit["deterministic"] for n in ("blocks", "day-foresight"))
    assert found["shares"]["blocks, from deterministic to day-foresight"]["share"] == approx(
        gained / way
    )
    assert "The days that decided between blocks" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(("dear", "sold_mwh"), [(45, 180), (60, 2160)])
def test_a_dry_river_sells_its_water_twice_only_where_that_pays(dear, sold_mwh):
    # Each of 24 scenarios has its own dear hour, and the pond holds 180 MWh, worth 40.
    # One more MWh gains 0.99 / 24 * (dear - 40), which is 0.21 or 0.83.
    # The dear day's shortfall costs 0.01 * 0.5 * 1.5 * dear, which is 0.34 or 0.45.
    river = hydrobid.Topology.from_dict(one_plant(initial_volume_mm3=0.18))
    fan = tree(*np.where(np.eye(24), dear, 20.0))
    guarded = with_dear_day(fan, range(24), 4000)
    matrix = hydrobid.bid(river, guarded, imbalance=(0.5, 1.5), gap=0, workers=1).matrix
    assert matrix.iloc[:, -1].sum() == approx(sold_mwh, abs=1)


def test_a_backtest_guards_a_dry_river(tmp_path, monkeypatch):
    # Each past day had one dear hour, at random. Then a whole day is far dearer.
    days = np.full((135, 24), 38.0)
    days[range(135), np.random.default_rng(0).integers(24, size=135)] = 42
    prices = (PRICES * 0 + days.ravel()).where(PRICES.index < "2026-06-10", 500)
    options = {"strategies": ["stochastic"], "scenarios": 40, "last": "2026-06-10"}

    def imbalance_mwh(name):
        done = run(tmp_path / name, one_plant(initial_volume_mm3=0.18), prices, **options)
        return done.days["imbalance_mwh"].item()

    assert imbalance_mwh("guarded") < 1000  # of 2160 MWh that the unit could sell
    monkeypatch.setattr("hydrobid.planning.day.guarded_against_drought", lambda *_: None)
    assert imbalance_mwh("unguarded") > 1500
