"""Replans with faulty facts, too little time, rivals and old files."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
import yaml
from pytest import approx

import hydrobid
from hydrobid.desk.days import Days
from hydrobid.files.guards.lock import locked
from hydrobid.files.guards.staging import Staging
from tests.builders import DAY, ROOT, one_plant
from tests.desk.test_replan import EVE, OUTAGES, TRADES, TRIP, measured
from tests.mornings import (
    FULL_DAY_MM3,
    NEXT_DAY,
    day_ahead,
    plan_mw,
    replan,
    run,
    snapshot,
    told,
    write_morning,
    write_outages,
    write_prices,
    write_series,
    write_trades,
)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (TRADES, 'line 2, market: there is no market "intraday"'),
        (OUTAGES, 'line 2, asset: the topology has no asset "g11". Did you mean "g1"'),
        ({"trades": "lost/*.csv"}, "no file matches"),
        (measured("15:00", volume_mm3={"lake": 1}), "which is after 2026-06-10T12:00"),
    ],
)
def test_a_faulty_fact_changes_nothing(command, keys, words):
    run()
    replan("00:00")
    write_trades((f"{DAY} 13:00", 15, 1, 1, "intraday"))
    write_outages(f"g11,{DAY} 13:00,,")
    write_morning(prices="prices.csv", **keys)
    files, shown = snapshot(), command("replan", "morning.yaml", "--at", f"{DAY} 12:00")
    assert (shown.exit_code, snapshot()) == (2, files)
    assert words in shown.stderr


def test_a_replan_needs_something_sold_and_a_way_to_clear_it():
    with pytest.raises(hydrobid.InputError, match="nothing is sold for 2026-06-10"):
        replan("09:00")
    write_prices(days=12)
    run()
    with pytest.raises(hydrobid.InputError, match="the download is stale"):
        replan("09:00")
    write_trades(*day_ahead(60))
    assert replan("09:00", **TRADES).summary["revenue"] == approx(24 * 60 * 50)


def test_with_no_time_the_standing_plan_stays(command):
    run()
    replan("00:00")
    write_outages(TRIP)
    write_morning(**OUTAGES)
    files = snapshot()
    shown = command("replan", "morning.yaml", "--at", f"{DAY} 09:00", "--time-limit", 0.01)
    assert (shown.exit_code, snapshot()) == (1, files)


def test_it_runs_while_a_morning_holds_the_folder():
    run()
    with locked(Path("days")):
        assert replan("09:00").summary["sold_mwh"] == approx(2160)


def test_a_replan_that_is_overtaken_starts_again(monkeypatch):
    run()
    replan("00:00")
    write_outages(TRIP)
    write_plans = Days.write_plans

    def after_another(days, plans):
        monkeypatch.setattr(Days, "write_plans", write_plans)
        hydrobid.replan("morning.yaml", at=f"{DAY} 09:00")
        write_plans(days, plans)

    monkeypatch.setattr(Days, "write_plans", after_another)
    replan("10:00", **OUTAGES)
    assert plan_mw()["station"].tolist() == [90] * 9 + [0] * 15


def test_a_run_that_ends_between_the_two_days_is_made_good(monkeypatch):
    run()
    run(NEXT_DAY)
    replan("14:00")
    keys, swap = measured("15:00", volume_mm3={"lake": 20}), Staging.swap

    def fails_for_tomorrow(staging, names):
        if staging.path.parent.name == NEXT_DAY:
            raise KeyboardInterrupt
        swap(staging, names)

    monkeypatch.setattr(Staging, "swap", fails_for_tomorrow)
    with pytest.raises(KeyboardInterrupt):
        replan("15:00", **keys)
    monkeypatch.setattr(Staging, "swap", swap)
    replan("15:15", **keys)
    end = yaml.safe_load(Path("days", NEXT_DAY, "state.yaml").read_text())
    assert end["volume_mm3"]["lake"] == approx(20 - 9 * 0.09 - FULL_DAY_MM3)


def test_a_plan_of_an_earlier_release_keeps_its_past():
    """It sold ten hours at 50, from a lake of 30 Mm3."""
    stored = ROOT / "tests/formats/stored/1"
    shutil.copytree(stored / "morning-curves/days", "days")
    shutil.copytree(stored / "dispatch", f"days/{DAY}", dirs_exist_ok=True)
    before_mw = pd.read_csv(stored / "dispatch/schedule.csv")["power_mw:g1"].tolist()
    third = before_mw.index(90) + 3
    write_outages(f"g1,{DAY} {third:02}:00,,")
    done = replan(f"{third:02}:00", **OUTAGES)
    assert plan_mw()["station"].tolist() == before_mw[:third] + [0] * (24 - third)
    figures = [done.summary[key] for key in ("revenue", "imbalance", "starts")]
    assert figures == approx([900 * 50, -7 * 90 * 75, 1])
    assert done.state.volume_mm3["lake"] == approx(30 - 3 * 0.09)
    kept = Path("days", DAY, "earlier-plans/1/schedule.csv")
    assert kept.read_bytes() == (stored / "dispatch/schedule.csv").read_bytes()


def test_obligations_that_ended_long_ago_are_refused_for_the_bid_day():
    river = one_plant() | {"reserves": {"fcr": {"direction": "up", "providers": {"g1": 10}}}}
    write_series("fcr.csv", "2026-05-01", 48, fcr=5)
    with pytest.raises(hydrobid.InputError, match="no value for 2026-06-10T00:00"):
        run(topology=river, obligations="fcr.csv")


def test_a_replan_from_before_the_last_one_says_that_it_goes_back():
    run()
    write_outages(f"g1,{DAY} 12:00,,")
    replan("12:00", **OUTAGES)
    write_outages(TRIP)
    done = replan("09:00", **OUTAGES)
    assert plan_mw()["station"].tolist() == [90] * 9 + [0] * 15
    assert told(done, "rows from 2026-06-10T09:00+02:00 until then were planned anew")


def test_a_state_from_last_evening_serves_replan_after_replan():
    write_trades(*day_ahead(90, EVE), *day_ahead(90))
    keys = TRADES | measured("22:00", EVE, volume_mm3={"lake": 20})
    write_prices()
    for clock in ("06:00", "07:00"):
        done = replan(clock, **keys)
        assert done.state.volume_mm3["lake"] == approx(20 - 26 * 0.09)
        assert not told(done, "was not used")
