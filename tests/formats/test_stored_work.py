"""Work that the release with blocks and water values began goes on.

That release wrote these samples from made-up prices. They lack only their HTML pages, and are never
rewritten. The plant gives 90 MW from 0.09 Mm3 an hour, and its water is worth 40 per MWh.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import hydrobid
from tests.builders import DAY, ROOT, cleared, day_of, one_plant, plan, tree
from tests.mornings import FULL_DAY_MM3, NEXT_DAY, hours, run, start_mm3, write_prices

STORED = ROOT / "tests/formats/stored/1"
TEN_DEAR_HOURS = [30.0] * 14 + [50.0] * 10


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def restore(sample, to="."):
    shutil.copytree(STORED / sample, to, dirs_exist_ok=True)


def test_the_morning_after_a_bid_of_curves():
    """The stored bid started from a measured 30 Mm3, and sells 90 MW at the price of 50."""
    restore("morning-curves")
    write_prices(days=13)
    done = hydrobid.morning("morning.yaml", day=NEXT_DAY)
    assert done.dispatch.summary["revenue"] == approx(24 * 90 * 50)
    assert start_mm3(done) == approx(30 - FULL_DAY_MM3)
    assert done.result.profit == approx(24 * 90 * (50 - 40))
    assert done.result.summary["warnings"] == []


def test_the_morning_after_a_bid_of_blocks():
    """The stored blocks buy 10 MWh at 03:00 at any price, and sell 4 at 17:00 above a price of 5.

    On their day 17:00 pays only 4, so the battery keeps the 8 MWh that it stored.
    """
    restore("morning-blocks")
    prices = [*np.tile(day_of(50, t3=10, t17=200), 12), *day_of(50, t3=12, t17=4)]
    pd.DataFrame({"NO2": prices}, hours("2026-05-29", len(prices))).to_csv("prices.csv")
    done = hydrobid.morning("morning.yaml", day=NEXT_DAY)
    yesterday = done.dispatch.summary
    assert (yesterday["revenue"], yesterday["imbalance_mwh"]) == approx((-10 * 12, 0))
    assert done.result.summary["origin"]["day_start"]["energy_mwh"] == approx({"b": 8})
    assert done.result.blocks["volume_mw"].max() == approx(4)


def test_the_morning_after_a_dispatch_starts_from_its_state():
    """The stored dispatch is the control room's, for the ten hours that paid 50. It stays."""
    restore("morning-curves")
    restore("dispatch", f"days/{DAY}")
    pd.DataFrame({"NO2": TEN_DEAR_HOURS * 13}, hours("2026-05-29", 13 * 24)).to_csv("prices.csv")
    done = hydrobid.morning("morning.yaml", day=NEXT_DAY)
    assert start_mm3(done) == approx(30 - 10 * 0.09)
    for file in (STORED / "dispatch").iterdir():
        assert Path("days", DAY, file.name).read_bytes() == file.read_bytes()


def test_a_bid_starts_from_a_dispatchs_state():
    scenarios = tree(day_of(50), start=NEXT_DAY)
    result = hydrobid.bid(STORED / "river.yaml", scenarios, state=STORED / "dispatch/state.yaml")
    assert plan(result, "volume_mm3", reservoir="lake")[-1] == approx(29.1 - FULL_DAY_MM3)


def test_a_morning_bids_on_stored_water_values_and_does_not_renew_them_early():
    """They were computed the day before at a flat price of 50, so that is the water's worth."""
    restore("water-values", "values")
    write_prices(days=13)
    Path("inflow.txt").write_text("date,lake\n2026-06-01,10\n")  # too short to compute from
    keys = {"water_values": "values", "renew_water_values": True, "inflow_history": "inflow.txt"}
    done = run(NEXT_DAY, one_plant(water_value_per_mm3=None), **keys)
    assert (cleared(done.result, 45)[5], cleared(done.result, 55)[5]) == approx((0, 90))
    assert done.result.summary["warnings"] == []
    assert hydrobid.renew_water_values("morning.yaml", day=NEXT_DAY) is None
    assert json.loads(Path("values/summary.json").read_text())["day"] == DAY


def test_a_bid_on_stored_water_values_sells_just_above_their_price():
    scenarios = tree(day_of(49), day_of(51))
    result = hydrobid.bid(STORED / "river.yaml", scenarios, water_values=STORED / "water-values")
    assert (cleared(result, 49)[5], cleared(result, 51)[5]) == approx((0, 90))
    assert result.profit == approx(24 * 90 * (51 - 50) / 2)


def test_a_backtest_that_was_stopped_after_its_first_day_runs_only_the_second():
    restore("backtest-like-morning", "out")
    prices, seen = pd.Series(TEN_DEAR_HOURS * 19, hours("2026-05-25", 19 * 24)), []
    options = {"like_morning": True, "scenarios": 3, "days": 1, "workers": 1}
    done = hydrobid.backtest(
        STORED / "river.yaml", prices, DAY, NEXT_DAY, "out", on_progress=seen.append, **options
    )
    assert [progress.stage for progress in seen] == ["Finished day 2 of 2"]
    # All days are alike, so each of these knows the prices.
    for strategy in ("stochastic", "deterministic", "blocks", "perfect-foresight"):
        assert done.summary["strategies"][strategy]["profit"] == approx(2 * 10 * 90 * (50 - 40))


def test_stored_bids_open():
    curves = hydrobid.read_result(STORED / "morning-curves/days" / DAY)
    assert curves.profit == approx(24 * 90 * (50 - 40))
    assert (cleared(curves, 39)[5], cleared(curves, 50)[5]) == approx((0, 90))
    blocks = hydrobid.read_result(STORED / "morning-blocks/days" / DAY)
    assert blocks.profit == approx(4 * (200 - 5) - 10 * 10)
    assert blocks.blocks[["limit_price", "volume_mw"]].to_numpy().tolist() == [[4000, -10], [5, 4]]
