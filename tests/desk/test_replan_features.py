"""A replan with blocks, several bids, pumps and head, water values and a new asset."""

import os
import shutil
from pathlib import Path

import pytest
import yaml
from pytest import approx

import hydrobid
from tests.builders import DAY, ROOT, battery, day_of, one_plant
from tests.mornings import (
    NEXT_DAY,
    day_ahead,
    plan_mw,
    replan,
    run,
    start_mm3,
    told,
    write_outages,
    write_series,
    write_trades,
)

STORED = ROOT / "tests/formats/stored/1"
TRADES, OUTAGES = {"trades": "trades.csv"}, {"outages": "outages.csv"}
WITH_BATTERY = one_plant() | {"batteries": {"b": battery(initial_energy_mwh=20)}}


@pytest.fixture
def block_bid():
    """It buys 10 MW at 03 and sells 4 MW at 18. Returns the name of the block that buys."""
    write_series("prices.csv", "2026-05-29", 24 * 13, NO2=list(day_of(50, t3=10, t18=200)) * 13)
    store = {"batteries": {"b": battery(energy_mwh=8)}}
    blocks = run(topology=store, orders="blocks").result.blocks
    return store, blocks[blocks["volume_mw"] < 0]["block"].iloc[0]


def test_a_rejected_block_that_the_user_dispatched_leaves_the_battery_full(command, block_bid):
    (store, buys), folder = block_bid, f"days/{DAY}"
    Path("taken.txt").write_text(buys)
    command(
        "dispatch",
        folder,
        "prices.csv",
        "--area",
        "NO2",
        "--accepted",
        "taken.txt",
        "--out",
        folder,
    )
    assert replan("12:00", store).state.energy_mwh == approx({"b": 8})
    assert run(NEXT_DAY, store).result.summary["origin"]["day_start"]["energy_mwh"] == approx(
        {"b": 8}
    )


def test_a_list_of_blocks_from_before_the_bid_is_warned_of(block_bid):
    store, buys = block_bid
    Path("taken.txt").write_text(buys)
    assert replan("00:00", store, accepted="taken.txt").summary["warnings"] == []
    os.utime("taken.txt", (0, 0))
    assert told(replan("00:00", store, accepted="taken.txt"), "older than the bid")


def test_each_group_delivers_its_own_trades():
    rows = ["station,day-ahead,60", "b,day-ahead,0", "b,continuous,5"]
    text = "time,minutes,price,group,market,volume_mw\n"
    Path("trades.csv").write_text(text + "".join(f"{DAY} 10:00,60,50,{row}\n" for row in rows))
    replan("00:00", WITH_BATTERY, groups="plants", **TRADES)
    assert plan_mw().iloc[40].to_dict() == {"b": 5, "station": 60}
    write_trades(*day_ahead(60))
    with pytest.raises(
        hydrobid.InputError, match=r"line 2: there are several bids\. Name its group"
    ):
        replan("00:00", WITH_BATTERY, groups="plants", **TRADES)


def test_a_reversible_unit_with_head_that_trips_no_longer_pumps():
    river = yaml.safe_load((ROOT / "topologies/pumped-storage.yaml").read_text())
    assets = hydrobid.Topology.from_dict(river)
    name, pump = next(iter(assets.pumps.items()))
    write_trades(*day_ahead(day_of(0, t2=-pump.power_mw[-1], t4=-pump.power_mw[-1])))
    assert replan("00:00", river, **TRADES).summary["to_trade"] == []
    plant = next(n for n, plant in assets.plants.items() if name in plant.all_pumps)
    write_outages(f"{plant},{DAY} 03:00,,")
    done = replan("03:00", river, **TRADES, **OUTAGES)
    assert plan_mw()[plant].iloc[[8, 16]].tolist() == approx([-pump.power_mw[-1], 0])
    assert done.summary["to_sell_mwh"] == approx(pump.power_mw[-1])


def test_stored_water_values_serve_a_day_without_a_bid():
    shutil.copytree(STORED / "water-values", "values")
    write_trades(*day_ahead(90))
    river, keys = one_plant(water_value_per_mm3=None), TRADES | {"water_values": "values"}
    assert replan("00:00", river, **keys).state.volume_mm3["lake"] == approx(50 - 2.16)
    assert replan("12:00", river, **keys).summary["reasons"] == []
    assert start_mm3(run(NEXT_DAY, river, **keys)) == approx(50 - 2.16)


def test_an_asset_that_is_added_during_the_day_comes_in_the_day_after():
    run()
    replan("00:00")
    assert told(replan("12:00", WITH_BATTERY), "has other assets")
    state = {"time": f"{DAY} 13:00", "volume_mm3": {"lake": 30}, "energy_mwh": {"b": 7}}
    start = run(NEXT_DAY, WITH_BATTERY, state=state).result.summary["origin"]["day_start"]
    assert (start["volume_mm3"]["lake"], start["energy_mwh"]["b"]) == approx((30 - 0.99, 7))


def test_files_for_each_day_are_found_before_tomorrows_have_come():
    Path("facts").mkdir()
    keys = {"trades": "facts/trades-{day}.csv", "inflow": "facts/inflow-{day}.csv"}
    write_trades(*day_ahead(45), file=f"facts/trades-{DAY}.csv")
    write_series(f"facts/inflow-{DAY}.csv", DAY, 24, lake=12.5)
    assert replan("00:00", **keys).state.volume_mm3["lake"] == approx(50)


def test_the_report_has_starts_levels_and_the_users_names_as_text():
    river = one_plant(level_curve={"volume_mm3": [0, 100], "level_m": [500, 520]})
    river["plants"] = {"=<b>": river["plants"]["station"]}
    write_trades(*day_ahead(day_of(0, t8=50)))
    replan("00:00", river, **TRADES)
    report = Path("days", DAY, "dispatch.html").read_text(encoding="utf-8")
    assert "<td>08:00</td><td>g1</td><td>Start</td><td>50.0</td>" in report
    assert "<td>09:00</td><td>g1</td><td>Stop</td>" in report
    assert "49.950 Mm³, at 509.99 m" in report
    assert list(plan_mw()) == ["'=<b>"]
