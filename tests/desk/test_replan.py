"""A day at the desk. One plant sells 90 MW all day at 50, and 90 MW take 0.09 Mm3 an hour."""

import json
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import hydrobid
from tests.builders import DAY, battery, day_of, lake, one_plant, unit
from tests.mornings import (
    FULL_DAY_MM3,
    NEXT_DAY,
    day_ahead,
    plan_mw,
    replan,
    run,
    said,
    snapshot,
    start_mm3,
    told,
    write_morning,
    write_outages,
    write_series,
    write_trades,
)

TRADES, OUTAGES = {"trades": "trades.csv"}, {"outages": "outages.csv"}
EVE = "2026-06-09"
TRIP = f"g1,{DAY} 09:00,,"
STORE = battery(charge_efficiency=1, discharge_efficiency=1, power_mw=40, energy_mwh=40)


def measured(clock, day=DAY, **keys):
    return {"state": {"time": f"{day} {clock}", **keys}}


def twins(**changes):
    river = one_plant()
    river["plants"]["station"]["units"] = {"g1": unit(**changes), "g2": unit(**changes)}
    return river


def test_a_first_replan_writes_the_plan_and_says_that_the_position_is_inferred():
    run()
    done = replan("00:00")
    assert plan_mw()["station"].tolist() == [90] * 24
    assert told(done, "inferred from the bid's curves", "notes")
    assert (done.summary["day_ahead_from"], done.summary["to_trade"]) == ("curves", [])


def test_a_trip_leaves_the_past_and_lists_what_to_buy(command):
    run(topology=one_plant(unit(start_cost=100)))
    replan("00:00", one_plant(unit(start_cost=100)))
    write_outages(TRIP)
    write_morning(one_plant(unit(start_cost=100)), **OUTAGES)
    shown = command("replan", "morning.yaml", "--at", f"{DAY} 09:00")
    assert "09:00 to 00:00, g1: 0.0 MW in place of 90.0" in shown.stdout
    assert '"g1" is out from 2026-06-10T09:00+02:00 until further notice' in shown.stdout
    assert "Buy 1350.0 MWh" in shown.stderr
    assert plan_mw()["station"].tolist() == [90] * 9 + [0] * 15
    assert pd.read_csv(f"days/{DAY}/to_trade.csv")["volume_mw"].tolist() == [-90] * 15
    summary = json.loads(Path("days", DAY, "dispatch.json").read_text())
    assert (summary["starts"], summary["start_cost"]) == (1, -100)
    assert summary["earned"] == approx(2160 * 50 - 1350 * 75 - 100)
    assert pd.read_csv(f"days/{DAY}/earlier-plans/1/plan.csv")["power_mw"].tolist() == [90] * 24
    assert start_mm3(run(NEXT_DAY, one_plant(unit(start_cost=100)), **OUTAGES)) == approx(50 - 0.81)


def test_a_trip_that_is_told_late_stays_in_the_past_until_a_measurement():
    run()
    replan("00:00")
    write_outages(TRIP)
    late = replan("11:00", **OUTAGES)
    assert told(late, "180.0 MWh that its outage did not allow")
    assert late.state.volume_mm3["lake"] == approx(50 - 11 * 0.09)
    corrected = replan("12:00", **OUTAGES, **measured("11:30", volume_mm3={"lake": 49.19}))
    assert plan_mw()["station"].tolist() == [90] * 11 + [0] * 13
    assert (corrected.state.volume_mm3["lake"], corrected.summary["warnings"]) == (
        approx(49.19),
        [],
    )


def test_the_morning_plans_a_trip_from_its_start_and_keeps_the_users_plan():
    run()
    replan("00:00")
    write_outages(f"station,{DAY} 09:00,{NEXT_DAY} 06:00,")
    done = run(NEXT_DAY, **OUTAGES)
    assert start_mm3(done) == approx(50 - 9 * 0.09)
    assert done.result.matrix.max(axis=1).tolist() == [0] * 6 + [90] * 18
    assert said(done, "Your plan for 2026-06-10 was replaced from 2026-06-10T09:00")
    assert Path("days", DAY, "earlier-plans/1/state.yaml").is_file()


def test_an_outage_in_the_topology_counts_for_the_running_day_too():
    run()
    out = {
        "unit": "g1",
        "quantity": "running",
        "max": {f"{DAY}T09:00": 0, f"{NEXT_DAY}T00:00": None},
    }
    assert start_mm3(run(NEXT_DAY, one_plant() | {"limits": {"trip": out}})) == approx(50 - 0.81)


def test_unchanged_facts_change_nothing():
    run()
    keys = measured("08:10", volume_mm3={"lake": 20})
    first = replan("08:15", **keys)
    again = replan("13:00", **keys)
    assert again.schedule.equals(first.schedule)
    assert (again.summary["reasons"], again.summary["changes"], again.state) == (
        [],
        [],
        first.state,
    )
    assert not Path("days", DAY, "earlier-plans").exists()
    files = snapshot()
    assert start_mm3(run(NEXT_DAY, **keys)) == approx(20 - (15 + 50 / 60) * 0.09)
    assert snapshot().items() >= files.items()


@pytest.mark.parametrize(("worth_per_mm3", "gives_mw"), [(39_990, 0), (30_000, 90)])
def test_the_standing_plan_gives_way_only_for_a_real_gain(worth_per_mm3, gives_mw):
    # The other lake's water becomes cheaper: by 0.01 per MWh, which saves 11, or by 10.
    def river(worth):
        return {
            "reservoirs": {"lake": lake(), "other": lake(water_value_per_mm3=worth)},
            "plants": {
                "station": {"from": "lake", "units": {"g1": unit()}},
                "second": {"from": "other", "units": {"g2": unit()}},
            },
        }

    write_trades(*day_ahead(90))
    replan("00:00", river(41_000), **TRADES)
    replan("12:00", river(worth_per_mm3), **TRADES)
    assert plan_mw()["second"].tolist() == [0] * 48 + [gives_mw] * 48


def test_trades_need_no_bid_and_count_at_their_own_prices():
    write_trades(*day_ahead(60), (f"{DAY} 10:15", 30, 20, 80, "continuous"))
    done = replan("10:00", **TRADES, **measured("10:00", volume_mm3={"lake": 10}))
    assert plan_mw()["station"].tolist() == [60] * 41 + [80, 80] + [60] * 53
    assert done.summary["revenue"] == approx(24 * 60 * 50 + 10 * 80)
    assert done.state.volume_mm3["lake"] == approx(10 - (14 * 60 + 10) / 1000)
    assert start_mm3(run(NEXT_DAY, **TRADES)) == approx(10 - 0.85)


def test_the_exchanges_volumes_replace_the_curves_and_the_difference_is_told():
    run()
    write_trades(*day_ahead(day_of(90, t3=40)))
    done = replan("00:00", **TRADES)
    assert plan_mw()["station"].tolist() == day_of(90, t3=40).tolist()
    assert told(done, "in 1 period, by 50.0 MWh in all")
    assert not told(done, "inferred", "notes")


def test_a_trade_for_the_past_is_told_of_and_moves_nothing():
    run()
    replan("00:00")
    write_trades((f"{DAY} 08:00", 60, -20, 30, "mfrr"))
    done = replan("12:00", **TRADES)
    assert (done.summary["revenue"], done.summary["sold_mwh"]) == approx((2160 * 50, 2160))
    assert told(done, "came too late for the plan, which leaves out their 20.0 MWh")


def test_tomorrow_is_planned_once_it_is_sold_and_starts_from_todays_end():
    run()
    run(NEXT_DAY)
    assert list(hydrobid.replan("morning.yaml", at=f"{DAY} 11:00")) == [Path("days", DAY)]
    write_outages(f"g1,{DAY} 20:00,{NEXT_DAY} 02:00,")
    replan("14:00", **OUTAGES)
    assert plan_mw(NEXT_DAY)["station"].tolist() == [0] * 2 + [90] * 22
    assert start_mm3(run("2026-06-12", **OUTAGES)) == approx(50 - (20 + 22) * 0.09)


def test_a_day_starts_from_the_last_plan_of_the_day_before_and_not_from_its_bid():
    run()
    run(NEXT_DAY)
    replan("11:00", **measured("11:00", volume_mm3={"lake": 20}))
    assert start_mm3(run("2026-06-12")) == approx(20 - 13 * 0.09 - FULL_DAY_MM3)


def test_a_measurement_just_before_midnight_reaches_the_next_days_plan():
    run()
    run(NEXT_DAY)
    replan("14:00")
    keys = measured("23:40", volume_mm3={"lake": 20})
    for clock in ("01:00", "02:00"):
        done = replan(clock, day=NEXT_DAY, **keys)
        assert done.state.volume_mm3["lake"] == approx(20 - 0.03 - FULL_DAY_MM3)
    assert len(done.summary["replans"]) == 1


def test_the_last_period_and_the_last_minutes_of_a_day():
    run()
    write_trades((f"{DAY} 23:45", 15, -40, 10, "continuous"))
    assert replan("23:45", **TRADES).summary["sold_mwh"] == approx(2150)
    done = replan("23:55", **TRADES, **measured("23:54", volume_mm3={"lake": 20}))
    assert done.state.volume_mm3["lake"] == approx(20 - 0.1 * 0.05)
    assert start_mm3(run(NEXT_DAY, **TRADES)) == approx(19.995)


def test_the_day_on_which_the_clocks_go_back():
    write_series("prices.csv", "2026-10-24", 72, NO2=50.0)
    write_trades(("2026-10-25T00:00+02:00", 25 * 60, 60, 50, "day-ahead"))
    replan("00:00", day="2026-10-25", **TRADES)
    write_outages("g1,2026-10-25T02:00+01:00,,")
    replan("02:00+01:00", day="2026-10-25", **TRADES, **OUTAGES)
    assert pd.read_csv("days/2026-10-25/plan.csv")["power_mw"].tolist() == [60] * 12 + [0] * 88


def test_a_battery_keeps_count_of_its_cycles():
    store = {"batteries": {"b": STORE | {"max_cycles_per_day": 1}}}
    write_trades(*day_ahead(day_of(0, t2=-40, t7=40)))
    replan("00:00", store, **TRADES)
    write_trades(*day_ahead(day_of(0, t2=-40, t7=40, t13=-40, t19=40)))
    done = replan("09:20", store, **TRADES, **measured("09:20", energy_mwh={"b": 0}))
    assert plan_mw()["b"].clip(lower=0).sum() / 4 == approx(40)
    assert (done.summary["to_buy_mwh"], done.state.withdrawn_today_mwh) == (approx(40), {})


def test_reserve_that_is_sold_after_the_bid_is_held():
    river = one_plant() | {"reserves": {"fcr": {"direction": "up", "providers": {"g1": 10}}}}
    write_series("fcr.csv", DAY, 48, fcr=5)
    run(topology=river, obligations="fcr.csv")
    write_series("fcr.csv", DAY, 48, fcr=7)
    done = run(NEXT_DAY, river, obligations="fcr.csv").dispatch
    assert done.schedule["reserve_mw"].to_numpy().ravel() == approx([7] * 24)
    assert done.summary["to_buy_mwh"] == approx(24 * 2)
    report = Path("days", DAY, "dispatch.html").read_text(encoding="utf-8")
    assert "<td>fcr</td><td>g1</td><td>00:00</td><td>00:00</td><td>7.0</td>" in report


def test_a_reserve_is_short_only_while_no_unit_can_hold_it():
    river = twins(start_cost=5000)
    river["reserves"] = {"fcr": {"direction": "both", "providers": {"g1": 3, "g2": 3}}}
    write_series("fcr.csv", DAY, 24, fcr=3.1)
    write_trades(*day_ahead(80))
    write_outages(f"g2,{DAY} 09:00,{DAY} 11:00,")
    done = replan("00:00", river, obligations="fcr.csv", **TRADES, **OUTAGES)
    missing_mw = done.schedule["reserve_missing_mw"].to_numpy().ravel()
    assert missing_mw == approx([0] * 36 + [0.1] * 8 + [0] * 52, abs=1e-4)
    assert told(done, "short by up to 0.1 MW in 8 of the periods")


def test_a_first_morning_with_a_state_and_obligations_warns_of_neither():
    river = one_plant() | {"reserves": {"fcr": {"direction": "up", "providers": {"g1": 10}}}}
    write_series("fcr.csv", DAY, 48, fcr=5)
    done = run(NEXT_DAY, river, obligations="fcr.csv", **measured("09:00", volume_mm3={"lake": 10}))
    assert [warning[:31] for warning in done.result.summary["warnings"]] == [
        "Nothing says what is sold for t"
    ]
    assert start_mm3(done) == approx(10 - 15 * 0.085)


def test_newer_inflow_is_used_from_the_moment_on():
    write_series("inflow.csv", DAY, 48, lake=0)
    run(inflow="inflow.csv")
    replan("00:00", inflow="inflow.csv")
    write_series("inflow.csv", DAY, 48, lake=25)
    done = replan("10:00", inflow="inflow.csv")
    assert done.state.volume_mm3["lake"] == approx(50 - 10 * 0.09)
    assert told(done, '"inflow:lake" has changed', "reasons")


def test_the_morning_goes_on_from_volumes_that_the_user_dispatched(command):
    run()
    write_series("actual.csv", DAY, 24, sold_mw=45)
    folder = f"days/{DAY}"
    shown = command(
        "dispatch", folder, "prices.csv", "--area", "NO2", "--sold", "actual.csv", "--out", folder
    )
    assert "sold 1,080.0 MWh" in shown.stdout
    assert "where the bid gives 2160.0" in shown.stderr
    files = snapshot()
    assert start_mm3(run(NEXT_DAY, prices="prices.csv")) == approx(50 - 1.08)
    assert snapshot().items() >= files.items()


def test_a_dispatch_from_a_measurement_keeps_the_standing_plans_past(command):
    run(topology=twins())
    write_trades(*day_ahead(90))
    write_outages(f"g1,{DAY} 00:00,{DAY} 09:00,")
    replan("00:00", twins(), **TRADES, **OUTAGES)
    write_outages(f"g2,{DAY} 09:00,,")
    Path("now.yaml").write_text(f"time: {DAY}T09:00+02:00\nvolume_mm3: {{lake: 30}}")
    folder, facts = f"days/{DAY}", ["--state", "now.yaml", "--outages", "outages.csv"]
    shown = command("dispatch", folder, "prices.csv", "--area", "NO2", *facts, "--out", folder)
    assert "is kept in" in shown.stdout
    assert pd.read_csv(f"{folder}/schedule.csv")["power_mw:g2"].tolist() == [90] * 9 + [0] * 15
