"""From one day to the next: the chain of states, reruns, and what can go wrong between them."""

import json
import os
import shutil
from pathlib import Path

import pandas as pd
import pytest
import yaml
from pytest import approx

import hydrobid
from hydrobid.files.guards.lock import locked
from tests.builders import DAY, ROOT, day_of, lake, one_plant, plan, solved, tree, unit
from tests.mornings import (
    FULL_DAY_MM3,
    NEXT_DAY,
    run,
    said,
    snapshot,
    start_mm3,
    write_morning,
    write_prices,
    write_series,
)

BID_FILES = {"bid_matrix.csv", "bids.csv", "report.html", "result.nc", "summary.json", "trace.csv"}
DISPATCH_FILES = {"dispatch.html", "dispatch.json", "dispatch.nc", "schedule.csv", "sold.csv"}
AT_0920 = f"{DAY} 09:20"
AFTER_0920_MM3 = (14 + 40 / 60) * 25 * 0.0036


def test_the_second_day_starts_where_the_first_ends(command):
    first = run()
    assert set(os.listdir(first.folder)) == BID_FILES | {"order.xlsx", "tree.csv"}
    assert (first.dispatch, first.result.summary["warnings"]) == (None, [])

    shown = command("morning", "morning.yaml", "--day", NEXT_DAY)
    assert (shown.exit_code, shown.stderr) == (0, "")
    assert f"Dispatch for {DAY}: sold 2,160.0 MWh" in shown.stdout
    assert set(os.listdir(first.folder)) > DISPATCH_FILES | {"state.yaml"}
    second = hydrobid.read_result(f"days/{NEXT_DAY}")
    assert plan(second, "volume_mm3", reservoir="lake")[-1] == approx(50 - 2 * FULL_DAY_MM3)
    assert second.summary["morning"]["yesterday"]["earned"] == approx(2160 * 50)


def test_a_rerun_bids_the_same_and_keeps_a_bid_that_it_replaces():
    run()
    run(NEXT_DAY)
    sent = Path("days", NEXT_DAY, "bids.csv").read_bytes()
    again = run(NEXT_DAY)
    assert start_mm3(again) == approx(50 - FULL_DAY_MM3)
    assert said(again, "The new one is the same", "notes")

    changed = run(NEXT_DAY, one_plant(water_value_per_mm3=60_000))
    assert said(changed, "bids-replaced-1.csv")
    assert said(changed, "reservoirs.lake.water_value_per_mm3")
    assert (changed.folder / "bids-replaced-1.csv").read_bytes() == sent


def test_a_run_that_would_spoil_the_record_is_refused():
    run()
    run(NEXT_DAY)
    before = snapshot()
    its_own_tree = {"tree": "days/{day}/tree.csv", "scenarios": None, "days": None}
    for day, keys, words in (
        (DAY, {}, "the auction for 2026-06-10 is over"),
        (NEXT_DAY, {"area": "NO3"}, 'a bid for the area "NO2"'),
        (NEXT_DAY, its_own_tree, "an input of this command"),
    ):
        with pytest.raises(hydrobid.InputError, match=words):
            run(day, **keys)
    assert snapshot() == before


def test_a_second_run_at_the_same_time_is_refused():
    Path("days").mkdir()
    with locked(Path("days")), pytest.raises(hydrobid.InputError, match="another morning"):
        run()


def test_a_skipped_day_starts_from_the_topology():
    run("2026-06-08")
    done = run()
    assert said(done, "the last bid in days is for 2026-06-08")
    assert plan(done.result, "volume_mm3", reservoir="lake")[-1] == approx(50 - FULL_DAY_MM3)


def test_a_stale_download(command):
    write_prices(days=11)
    assert said(run(), "The prices end at 2026-06-09T00:00+02:00")
    before, shown = snapshot(), command("morning", "morning.yaml", "--day", NEXT_DAY)
    assert (shown.exit_code, snapshot()) == (2, before)
    assert "line 2, prices: the download is stale" in shown.stderr

    expected = {"time": f"{NEXT_DAY} 00:00", "volume_mm3": {"lake": 7}}
    done = run(NEXT_DAY, state=expected)
    assert (done.dispatch, start_mm3(done)) == (None, 7)
    assert said(done, "was not dispatched")


def test_the_dispatch_stays_when_the_bid_fails(command):
    run()
    write_morning(one_plant(inflow_m3s=-999))
    shown = command("morning", "morning.yaml", "--day", NEXT_DAY)
    assert shown.exit_code == 1
    assert f"The dispatch of {DAY} was finished" in shown.stderr
    assert "Nothing was written" not in shown.stderr
    assert (os.listdir("days"), Path("days", DAY, "state.yaml").exists()) == ([DAY], True)


def test_a_measured_level_is_carried_along_what_is_sold():
    river = one_plant(level_curve={"volume_mm3": [0, 100], "level_m": [500, 520]})
    river["reservoirs"]["pond"] = lake(inflow_m3s=10)
    run(DAY, river)
    done = run(NEXT_DAY, river, state={"time": AT_0920, "level_m": {"lake": 502}})
    assert start_mm3(done) == approx(10 - AFTER_0920_MM3)
    assert start_mm3(done, "pond") == approx(50 + 24 * 10 * 0.0036)
    assert said(done, 'leaves out "pond"')
    assert said(done, '"lake" held 10 Mm3, where the plan had 49.16', "notes")
    schedule = pd.read_csv(f"days/{DAY}/schedule.csv")
    assert schedule["volume_mm3:lake"][8:10].tolist() == approx([50 - 9 * 0.09, 10 - 0.06])
    assert (len(schedule), done.dispatch.summary["revenue"]) == (24, approx(2160 * 50))

    # Left in the file, it is not used a second time.
    later = run("2026-06-12", river, state={"time": AT_0920, "level_m": {"lake": 502}})
    assert start_mm3(later) == approx(10 - AFTER_0920_MM3 - FULL_DAY_MM3)
    assert said(later, "was not used")


def test_a_first_morning_carries_a_measurement_along_given_sales_or_a_guess():
    Path("now.yaml").write_text(f"time: {AT_0920}\nvolume_mm3: {{lake: 10}}")
    guessed = run(NEXT_DAY, state="now.yaml")
    assert start_mm3(guessed) == approx(10 - AFTER_0920_MM3)
    assert said(guessed, "by a guess")
    write_series("sold.csv", DAY, 24, sold_mw=45)
    assert start_mm3(run(NEXT_DAY, state="now.yaml", sold="sold.csv")) == approx(
        10 - AFTER_0920_MM3 / 2
    )


def test_a_state_that_was_corrected_by_hand_is_kept_and_used():
    run()
    run(NEXT_DAY)
    file = Path("days", DAY, "state.yaml")
    edited = yaml.safe_dump(yaml.safe_load(file.read_text()) | {"volume_mm3": {"lake": 33}})
    file.write_text(edited)
    assert (start_mm3(run(NEXT_DAY)), file.read_text()) == (33, edited)


def test_a_bid_of_the_first_release_is_dispatched_with_a_warning():
    shutil.copytree(ROOT / "tests/formats/stored/1/result", f"days/{DAY}")
    done = run(NEXT_DAY)
    assert start_mm3(done) == approx(50 - FULL_DAY_MM3)
    assert said(done, "does not remember the state")


def test_a_large_river_is_dispatched_in_whole_units():
    river = one_plant()
    river["plants"]["station"]["units"] = {f"g{i}": unit(start_cost=100) for i in range(9)}
    river["grid"] = {"export_limit_mw": 200}
    solved(river, tree(day_of(50)), gap=0.05).write(f"days/{DAY}")
    done = run(NEXT_DAY).dispatch
    assert set(done.schedule["on"].to_numpy().ravel()) == {0, 1}
    assert done.state.volume_mm3["lake"] == approx(50 - 24 * 200 / 1000)


def test_with_no_time_left_the_state_is_still_carried():
    run()
    done = hydrobid.morning("morning.yaml", day=NEXT_DAY, time_limit_s=1e-3)
    assert start_mm3(done) == approx(50 - FULL_DAY_MM3)
    assert said(done, "Raise time_limit_s")
    assert "partly on" in json.loads(Path("days", DAY, "dispatch.json").read_text())["warnings"][0]
