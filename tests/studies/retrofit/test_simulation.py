"""The three-bus example in the real Prescient, and the plant's bids by hand."""

import shutil
import signal
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import hydrobid
from hydrobid.downloads.rts_gmlc.system import read_grid
from hydrobid.studies.retrofit.plant import Charge, Plant
from hydrobid.studies.retrofit.study import Design, Storage
from hydrobid.studies.retrofit.trading import TradingDay, Wind
from tests.builders import ROOT

SYSTEM, DAY = ROOT / "hydrobid/examples/studies/three-bus", "2026-01-03"
REFERENCE, REAL_TIME, DAY_AHEAD = "wind only, zero-cost", "0.5x4, real-time", "0.5x4, day-ahead"
# 10 MW and 20 MWh on a farm of 100 MW.
LOSSY = Storage(charge_efficiency=0.8, discharge_efficiency=0.5, degradation=0)
SMALL = Design(0.1, 2).topology(100, LOSSY)


def run(out, last=DAY, system=SYSTEM, **options):
    options = {"designs": ["0.5x4"], "workers": 1} | options
    return hydrobid.simulate(system, options.pop("generator", "wind"), DAY, last, out, **options)


@pytest.fixture(scope="module")
def usual(tmp_path_factory, examples):
    folder = tmp_path_factory.mktemp("market")
    times = pd.date_range("2026-01-01", periods=48, freq="h", name="time")
    pd.Series(np.where(times.hour < 16, 20, 45) + times.day, times, name="price").to_csv(
        folder / "past.csv"
    )
    options = {"history": folder / "past.csv", "study": examples / "studies/sizing.yaml"}
    return folder, options, run(folder, bids=["real-time", "day-ahead"], **options)


@pytest.mark.slow
def test_a_day_in_the_real_market(usual):
    """One test, so that one process simulates the day."""
    folder, options, done = usual
    runs = {name: hours.set_index("time") for name, hours in done.hours.groupby("run")}
    for name, hours in runs.items():
        energy_balances(hours)
        offers = done.offers[done.offers["run"] == name]
        obeys(offers[offers["market"] == "real-time"], hours["price"], hours["dispatch_mw"])
    hours, offers = runs[DAY_AHEAD], done.offers[done.offers["run"] == DAY_AHEAD]
    obeys(offers[offers["market"] == "day-ahead"], hours["day_ahead_price"], hours["day_ahead_mw"])
    settled = hours["day_ahead_mw"] @ hours["day_ahead_price"]
    settled += (hours["sold_mw"] - hours["day_ahead_mw"]) @ hours["price"]
    assert done.table.loc["revenue", DAY_AHEAD] == approx(settled)
    assert hours["discharge_mw"].sum() > 10

    # The bids move prices, which are the steam plant's 18 or 22 where it is the marginal one.
    moved = [
        (runs[name]["price"] - runs[REFERENCE]["price"]).abs() for name in (REAL_TIME, DAY_AHEAD)
    ]
    assert all((change > 1).any() for change in moved)
    assert runs[REFERENCE]["price"].round(3).isin([18, 22]).any()
    assert done.table.loc["revenue", "0.5x4, price-taker"] > done.table.loc["revenue", REAL_TIME]
    assert done.table.loc["capital_cost", [REFERENCE, REAL_TIME]].tolist() == [0, 50 * 250_000]
    assert "Hours by price at the bus" in (folder / "report.html").read_text(encoding="utf-8")

    # A kill leaves half a line, and the finished days are not simulated again.
    for journal in (folder / "days").iterdir():
        journal.write_bytes(journal.read_bytes() + b'{"price": [1')
    seen = []
    longer = run(
        folder, "2026-01-04", workers=2, on_progress=lambda p: seen.append(p.stage), **options
    )
    assert [stage[:16] for stage in seen] == [f"Simulated {n} of 4" for n in (2, 3, 4)]
    resumed = longer.hours[longer.hours["run"] == REAL_TIME].set_index("time")
    pd.testing.assert_frame_equal(resumed[:24], runs[REAL_TIME])
    energy_balances(resumed)


def energy_balances(hours):
    def close(a, b):
        assert np.asarray(a) == approx(np.asarray(b), abs=1e-4)

    close(hours["produced_mw"] + hours["discharge_mw"] - hours["charge_mw"], hours["sold_mw"])
    close(hours["sold_mw"], hours["dispatch_mw"])
    close((0.95 * hours["charge_mw"] - hours["discharge_mw"] / 0.95).cumsum(), hours["energy_mwh"])
    close((hours["charge_mw"] + hours["discharge_mw"]).cumsum() / 2, hours["throughput_mwh"])
    close(hours["system_generation_mw"] + hours["system_unserved_mw"], hours["system_load_mw"])
    assert (hours["produced_mw"] <= hours["wind_mw"] + 1e-6).all()
    assert (hours["energy_mwh"] <= 200 - 1e-4 * hours["throughput_mwh"] + 1e-6).all()
    real = pd.read_csv(SYSTEM / "real_time.csv")[48:][: len(hours)]
    close(hours[["wind_mw", "system_load_mw"]], real[["wind", "1"]])


def obeys(offers, price, volume_mw):
    """All that is offered below the price is taken, and nothing above it."""
    for time, steps in offers.groupby("time"):
        least, most = (
            steps["volume_mw"][steps["price"] < price[time] + d].max() for d in (-1e-3, 1e-3)
        )
        assert np.nan_to_num(least) - 1e-4 <= volume_mw[time] <= np.nan_to_num(most) + 1e-4


def test_an_interrupt_within_highs_is_not_blamed_on_the_system(tmp_path, monkeypatch):
    def swallowing(*_, **__):
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr("pyomo.contrib.solver.solvers.highs.Highs.solve", swallowing)
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        run(tmp_path)
    signal.signal(signal.SIGINT, earlier)


def test_a_time_variant_bid_stores_wind_where_a_better_price_follows():
    # Of each MW stored, 0.4 come back. That beats 10 if 50 follows, but not 30 if 45 does.
    prices = np.array([[10, 50, 0, 0, 0], [30, 45, 0, 0, 0], [60, 5, 0, 0, 0]])
    bid = Plant(SMALL).time_variant_bid(prices, np.array([40, 0, 0, 0, 0]), Charge(4))
    assert bid.prices.tolist() == [9.99, 29.99, 59.99]
    assert bid.volumes_mw == approx([30, 40, 42])


def test_nothing_is_offered_for_nothing():
    prices = np.array([[0] * 5, [30, 0, 0, 0, 0]])
    bid = Plant(SMALL).time_variant_bid(prices, np.full(5, 40), Charge(16))
    assert [bid.at(0), bid.at(30)] == approx([0, 48])


def test_the_plant_follows_its_dispatch_and_keeps_what_it_can():
    plant = Plant(SMALL)
    hour, charge = plant.followed(25, 40, Charge(16, 100))
    assert [hour["charge_mw"], hour["produced_mw"], *vars(charge).values()] == approx(
        [5, 30, 20, 102.5]
    )
    hour, charge = plant.followed(43, 40, Charge(16))
    assert [hour["discharge_mw"], charge.energy_mwh] == approx([3, 10])
    assert [plant.most_mw(40, Charge(16)), plant.unstorable_mw(40, Charge(16))] == approx([48, 35])


def test_the_backcast_takes_the_same_hour_of_the_last_ten_days():
    earlier = [{"price": (100 * day + np.arange(24)).tolist()} for day in range(12)]
    day = TradingDay(Plant(SMALL), "real-time", Wind(*np.full((2, 48), 9.0), 100), earlier, 500)
    day.day_ahead_offers(36)
    day.offer()
    day.dispatched(7, 0, {})
    assert day.offer().prices == approx([100 * d + 0.99 for d in range(2, 12)])


@pytest.fixture
def system(tmp_path):
    return Path(shutil.copytree(SYSTEM, tmp_path / "system"))


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        (
            "gen.csv",
            "PMax MW",
            "PMax",
            "gen.csv has 1 fault:\n  line 1: it lacks the columns PMax MW",
        ),
        ("gen.csv", "gas,2", "gas,9", 'line 3, Bus ID: bus.csv has no bus "9"'),
        ("gen.csv", "Wind,0,0,100", "Wind,0,0,", "it is no capacity"),
        ("gen.csv", "Min Up Time Hr", "Up", "Prescient cannot read it .*Min Up Time Hr"),
        ("bus.csv", "Ref", "PV", "one bus must be Ref"),
        ("branch.csv", "0.002", "0,002", "a row has more cells than the header"),
        ("initial_status.csv", "steam", "A title\nsteam", "a row has more cells than the header"),
        ("timeseries_pointers.csv", "day_ahead.csv", "x.csv", 'line 2: there is no file "x.csv"'),
        (
            "timeseries_pointers.csv",
            "REAL_TIME,Generator",
            "REAL_TIME,Other",
            "no REAL_TIME series",
        ),
        ("real_time.csv", ",wind", ",breeze", 'it has no column "wind"'),
        ("real_time.csv", "2026,1,3,5,", "2026,1,3,5,x", r"line 54, 1: .* is not a number"),
        ("real_time.csv", "2026,1,3,5,", "2027,1,3,5,", "it lacks all or some of 2026-01-03"),
        ("simulation_objects.csv", "3600,3600", "3600,7", "REAL_TIME needs a Period_Resolution"),
    ],
)
def test_a_faulty_system_folder(system, tmp_path, file, old, new, words):
    edit(system / file, old, new)
    with pytest.raises(hydrobid.InputError, match=words):
        run(tmp_path / "out", system=system)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"generator": "wnid"}, 'no wind or solar farm "wnid". Did you mean "wind"'),
        ({"generator": "gas"}, "Choose from wind"),
        ({"system": ROOT}, "it has no gen.csv"),
        ({"designs": ["50 MW"]}, "is no design"),
        ({"designs": ["1"]}, "is no design"),
        ({"bids": ["realtime"]}, 'Did you mean "real-time"'),
        ({"last": "2026-02-01"}, "lacks all or some of 2026-01-15, and has rows from 2026-01-01"),
    ],
)
def test_faulty_options(tmp_path, options, words):
    with pytest.raises(hydrobid.InputError, match=words):
        run(tmp_path, **options)


def test_a_missing_extra_is_explained(command, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "prescient", None)
    days = "--from", DAY, "--to", DAY
    done = command("simulate", SYSTEM, "--generator", "wind", *days, "--out", tmp_path)
    assert done.exit_code == 2
    assert 'pip install ".[market]"' in done.stderr


def test_paths_in_another_case_and_missing_real_time_files(system):
    day = pd.Timestamp(DAY).date()
    edit(system / "timeseries_pointers.csv", "day_ahead.csv", ".\\DAY_AHEAD.csv")
    (system / "real_time.csv").unlink()
    with pytest.warns(hydrobid.HydrobidWarning, match="stand in for .* real_time.csv"):
        wind = read_grid(system, "wind", [day]).wind(day)
    assert wind.actual_mw == approx(pd.read_csv(SYSTEM / "day_ahead.csv")["wind"][:96])


def test_a_system_as_a_european_spreadsheet_saves_it(system):
    for name in ("gen.csv", "branch.csv", "real_time.csv"):
        table = pd.read_csv(system / name).to_csv(sep=";", decimal=",", index=False)
        (system / name).write_text(f"sep=;\n{table}\n;;\n", encoding="utf-8-sig")
    edit(system / "timeseries_pointers.csv", ",wind,", ", wind ,")
    day = pd.Timestamp(DAY).date()
    grid = read_grid(system, "wind", [day])
    assert grid.tables["gen.csv"]["Output_pct_0"].iloc[0] == "0.3"
    assert grid.wind(day).actual_mw == approx(pd.read_csv(SYSTEM / "real_time.csv")["wind"][:96])


def test_five_minute_series_become_hourly_means(shared):
    folder, day = shared / "data/grids/five-bus", pd.Timestamp("2020-01-01").date()
    first_hour = pd.read_csv(folder / "REAL_TIME_renewables.csv", nrows=12)["4_WIND"].mean()
    assert read_grid(folder, "4_WIND", [day]).wind(day).actual_mw[0] == approx(first_hour)
