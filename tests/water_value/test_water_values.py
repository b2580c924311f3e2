"""Water values from history, and the bids that rest on them."""

import json
import signal
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from pytest import approx

import hydrobid
from hydrobid.water_value.weekly_river import weekly_river
from tests.builders import DAY, cleared, day_of, one_plant, tree
from tests.mornings import NEXT_DAY, hours, run, said, write_morning

WEEK_MM3 = 168 * 0.0036  # of one m3/s
UNVALUED = one_plant(water_value_per_mm3=None)
PAST = hours("2023-06-01", 24 * 1106)  # up to the end of `DAY`
FLAT = pd.Series(50.0, PAST)


def write_inflow(m3s, first="2014-01-01", name="lake", file="inflow.txt"):
    days = pd.date_range(first, NEXT_DAY, name="date")
    pd.DataFrame({name: m3s(days) if callable(m3s) else m3s}, days).to_csv(file)
    return file


def computed(prices=FLAT, m3s=10.0, topology=UNVALUED, **options):
    Path("river.yaml").write_text(yaml.safe_dump(topology))
    options = {"inflows": write_inflow(m3s), "weeks": 8, "workers": 1} | options
    return hydrobid.water_values("river.yaml", prices, DAY, "values", **options)


def value_at(found, mm3, week=0):
    rows = found.values[found.values["time"] == found.values["time"].unique()[week]]
    return np.interp(mm3, rows["volume_mm3"], rows["value_per_mm3"])


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_at_a_flat_price_water_is_worth_that_price():
    found = computed()
    assert [value_at(found, mm3) for mm3 in (10, 50, 90)] == approx([50_000] * 3, rel=1e-3)
    assert (
        Path("values/water_values.csv")
        .read_text()
        .startswith("time,reservoir,volume_mm3,value_per_mm3\n2026-06-10T00:00")
    )
    assert "MWh" in Path("values/report.html").read_text()


def test_water_that_must_spill_is_worth_nothing():
    assert value_at(computed(m3s=80.0), 90) == approx(0, abs=1)


def test_identical_years_keep_a_sharp_step():
    """July pays 100 and the unit takes 67 Mm3 in it, so more than that sells for 20."""
    prices = pd.Series(np.where(PAST.month == 7, 100.0, 20.0), PAST)
    found = computed(prices, m3s=0.5, weeks=20)
    assert (value_at(found, 20), value_at(found, 50)) == approx((100_000, 100_000), rel=0.01)
    assert found.summary["simulated"]["margin"] == approx(0, abs=1e-3 * found.summary["bound"])


def test_a_forward_curve_sets_the_level():
    pd.DataFrame({"price": 80.0}, hours(DAY, 60, freq="7D")).to_csv("forward.txt")
    assert value_at(computed(forward="forward.txt"), 50) == approx(80_000, rel=0.01)


def test_one_reservoir_agrees_with_a_dynamic_program_on_a_grid():
    """The last ten weeks pay nothing, so that the end value plays no part."""
    rng, weeks = np.random.default_rng(0), 30
    prices, flows = np.append(rng.uniform(20, 80, 20), np.zeros(10)), rng.uniform(0, 30, (5, weeks))
    flows[:, 20:] = 60
    flows[:, 0] = 10
    # Among these 25 scenarios, each week's inflow is independent of the week before.
    each, times = np.arange(weeks), hours(DAY, weeks, "UTC", "7D") - pd.Timedelta(hours=2)
    frame = pd.concat(
        pd.DataFrame(
            {
                "scenario": 5 * a + b,
                "price": prices,
                "inflow:lake": flows[(a + b * each) % 5, each],
            },
            times,
        )
        for a, b in np.ndindex(5, 5)
    )
    frame.to_csv("weeks.txt")
    found = computed(None, inflows=(), scenarios="weeks.txt", weeks=weeks - 1)
    grid = np.linspace(0, 100, 501)
    worth = np.zeros(len(grid))
    for t in reversed(range(weeks - 1)):
        there_mm3 = grid[:, None] + WEEK_MM3 * flows[:, t, None, None]
        run_mm3 = np.minimum(np.linspace(0, 25 * WEEK_MM3, 61), there_mm3)
        earned = 1000 * prices[t] * run_mm3 + np.interp(there_mm3 - run_mm3, grid, worth)
        worth = earned.max(axis=2).mean(axis=0)
        if t in (0, 5, 12):
            at = np.arange(25, 500, 25)
            by_grid = (worth[at + 5] - worth[at - 5]) / 2
            assert np.abs(value_at(found, grid[at], t) - by_grid).mean() <= 0.02 * by_grid.mean()


def test_ctrl_c_keeps_the_rounds_that_are_finished_and_the_next_run_goes_on():
    def flows(days):
        return np.random.default_rng(1).gamma(2, 8, len(days) // 7 + 1).repeat(7)[: len(days)]

    def stopped():
        pressed = []

        def press_once(progress):
            if not pressed:
                pressed.append(signal.raise_signal(signal.SIGINT))

        return computed(prices, flows, lake_of_8, gap=0, on_progress=press_once).summary

    prices = FLAT + 20 * np.sin(np.arange(len(PAST)) / 24 * 2 * np.pi)
    lake_of_8 = one_plant(water_value_per_mm3=None, max_volume_mm3=8, initial_volume_mm3=4)
    first = stopped()
    assert first["rounds"] == 9  # the first check comes after eight
    assert "Run it again" in first["warnings"][0]
    assert stopped()["rounds"] == 17


def test_the_same_seed_gives_the_same_values():
    def flows(days):
        return np.random.default_rng(1).gamma(2, 8, len(days) // 7 + 1).repeat(7)[: len(days)]

    pd.testing.assert_frame_equal(*(computed(m3s=flows, workers=2).values for _ in range(2)))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (lambda: {"prices": FLAT[-2000:]}, "needs about a year"),
        (
            lambda: {"inflows": write_inflow(5.0, "2026-01-01", file="i.txt")},
            "at least one whole year",
        ),
        (lambda: {"inflows": write_inflow(5.0, name="elsewhere", file="i.txt")}, "elsewhere"),
        (lambda: {"weeks": 1}, "weeks: 1 is out"),
    ],
)
def test_faulty_history_is_explained(changes, words):
    with pytest.raises(hydrobid.InputError, match=words):
        computed(**changes())


def test_nothing_after_the_day_is_used():
    later = pd.Series(900.0, hours(NEXT_DAY, 2000))
    assert value_at(computed(pd.concat([FLAT, later])), 50) == approx(50_000, rel=1e-3)


def test_a_bid_and_its_dispatch_use_the_stored_values(command):
    computed()
    hydrobid.write_tree(tree(day_of(48), day_of(52)), "tree.csv")
    done = command("bid", "river.yaml", "tree.csv", "--water-values", "values", "--out", "bid")
    assert (done.exit_code, "Warning" in done.output) == (0, False), done.output
    result = hydrobid.read_result("bid")
    assert (cleared(result, 48)[5], cleared(result, 52)[5]) == approx((0, 90))
    pd.DataFrame({"price": 52.0}, hours(DAY, 24)).to_csv("real.csv")
    done = command("dispatch", "river.yaml", "bid", "real.csv", "--out", "after")
    assert done.exit_code == 0, done.output


def test_old_values_and_another_topology_are_warned_of():
    computed()
    other = hydrobid.Topology.from_dict(one_plant(max_volume_mm3=90))
    result = hydrobid.bid(
        other, tree(day_of(48), day_of(52), start="2026-07-01"), water_values="values"
    )
    warnings = " ".join(result.summary["warnings"])
    assert "21 days old" in warnings
    assert "reservoirs.lake.max_volume_mm3" in warnings


def test_the_morning_renews_its_values_and_bids_on_them(command):
    FLAT.rename("NO2").to_csv("prices.csv")
    keys = {
        "water_values": "values",
        "renew_water_values": True,
        "inflow_history": write_inflow(10.0),
    }
    write_morning(UNVALUED, **keys)
    assert command("morning", "morning.yaml", "--day", DAY).exit_code == 0
    assert hydrobid.renew_water_values("morning.yaml", day=NEXT_DAY) is None
    done = run(topology=UNVALUED, **keys)
    assert json.loads(Path("values/summary.json").read_text())["day"] == DAY
    assert (cleared(done.result, 45)[5], cleared(done.result, 55)[5]) == approx((0, 90))
    assert not said(done, "water values")
    assert run(NEXT_DAY, UNVALUED, **keys).result.summary["origin"]["day_start"]


def test_the_values_follow_a_lasting_rise_in_price():
    rng = np.random.default_rng(0)
    noise = rng.uniform(0.9, 1.1, len(PAST) // 168 + 1).repeat(168)[: len(PAST)]
    prices = pd.Series(noise * np.where(PAST[-24 * 140] > PAST, 40, 80), PAST)
    assert value_at(computed(prices), 50) == approx(80_000, rel=0.25)


def test_a_backtest_computes_its_own_values():
    Path("river.yaml").write_text(yaml.safe_dump(UNVALUED))
    prices = pd.Series(np.where(PAST.hour < 12, 30.0, 70.0), PAST)
    hydrobid.backtest(
        "river.yaml",
        prices,
        DAY,
        DAY,
        "out",
        inflows=write_inflow(12.5),
        water_values_every=7,
        strategies=["deterministic"],
        scenarios=3,
        workers=1,
    )
    (totals,) = json.loads(Path("out/summary.json").read_text())["strategies"].values()
    assert totals["sold_mwh"] <= 12 * 90
    assert totals["price_achieved"] == approx(70)


def test_a_closed_system_keeps_its_water(examples, tmp_path):
    prices = hydrobid.read_prices(examples / "history/prices.csv")
    topology = examples / "topologies/pumped-storage.yaml"
    hydrobid.water_values(topology, prices, date.today(), weeks=8, out=tmp_path, workers=1)
    held_mm3 = xr.load_dataset(tmp_path / "cuts.nc")["simulated_mm3"].sel(quantile=0.5)
    assert held_mm3.sum("reservoir").to_numpy() == approx(6 + 25)


def test_a_junction_beside_a_pump_becomes_a_lake_without_room(examples):
    data = hydrobid.read_topology(examples / "topologies/pumped-storage.yaml").to_dict()
    (plant,) = data["plants"].values()
    data["tunnels"] = {"shaft": {"from": plant["from"], "to": "fork", "loss_s2_m5": 1e-4}}
    data["junctions"], plant["from"] = {"fork": {}}, "fork"
    river, _ = weekly_river(hydrobid.Topology.from_dict(data), penalty=100)
    fork = river.reservoirs["fork"]
    assert (fork.max_volume_mm3, fork.spill_cost_per_mm3) == (0, approx(3))
