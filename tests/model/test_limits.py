"""Each rule of an operating limit, hard and soft, on a case that is worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import hydrobid
from tests.builders import DAY, ZONE, cleared, day_of, one_plant, plan, solved, tree, unit

LEVELS = {"volume_mm3": [0, 49.9, 100], "level_m": [0, 499, 549.1]}  # 10 m per Mm3, and then 1


def limited(g1=None, lake=None, **limit):
    asset = {} if {"reservoir", "plant", "gate"} & limit.keys() else {"unit": "g1"}
    return one_plant(g1, **lake or {}) | {"limits": {"rule": asset | limit}}


def power(result):
    return plan(result, "power_mw", unit="g1")


def test_a_minimum_flow_that_changes_with_the_season_is_met_through_the_gate():
    river = limited(gate="bypass", quantity="flow_m3s", min={"06-11": 2, "10-01": 5})
    river["gates"] = {"bypass": {"from": "lake"}}
    result = solved(river, tree(day_of(0, 48)))
    assert plan(result, "gate_flow_m3s", gate="bypass") == approx([5] * 24 + [2] * 24)
    assert result.profit == approx(-24 * 7 * 144)
    assert result.summary["breaches"] == []


@pytest.mark.parametrize(("penalty", "flow_m3s"), [(100, 0), (200, 5)])
def test_a_soft_limit_is_broken_where_that_is_cheaper_and_the_breach_is_reported(
    penalty, flow_m3s, tmp_path
):
    hours = {f"{DAY}T08:00": 5, f"{DAY}T11:00": None}
    river = limited(reservoir="lake", quantity="spill_m3s", min=hours, penalty=penalty)
    result = solved(river, tree(day_of(0)))
    assert plan(result, "spill_m3s", reservoir="lake")[8] == approx(flow_m3s)
    assert result.profit == approx(-15 * min(penalty, 144))
    breach = {"rule": "rule.min", "asset": "lake", "first": f"{DAY}T08:00+02:00", "unit": "m3/s"}
    breach |= {"on_bid_day": True, "probability": 1, "hours": 3, "largest": 5, "cost": 1500}
    assert result.summary["breaches"] == ([] if flow_m3s else [breach])
    assert any("broken by up to 5 m3/s" in w for w in result.summary["warnings"]) == (not flow_m3s)
    result.write(tmp_path)
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert ('id="breaches"' in report) == (not flow_m3s)
    assert "<td>lake</td><td>rule.min</td>" in report


def test_a_hard_limit_that_cannot_be_met_is_named():
    river = limited(plant="station", quantity="discharge_m3s", min={f"{DAY}T08:00": 30})
    words = r"limits.rule.min cannot be met in the period from 2026-06-10T08:00.* 5 m3/s.*penalty"
    with pytest.raises(hydrobid.InfeasibleError, match=words):
        solved(river, tree(day_of(50)))


def test_no_extreme_price_breaks_a_soft_limit():
    result = solved(limited(quantity="power_mw", max=50, penalty=500), tree(day_of(50)))
    assert cleared(result, 4000) == approx(50)


@pytest.mark.parametrize(("quantity", "least"), [("volume_mm3", 49.82), ("level_m", 498.2)])
def test_reservoir_bounds_hold_from_their_time_on(quantity, least):
    bounds = {"00:00": least, "12:00": None}
    river = limited(lake={"level_curve": LEVELS}, reservoir="lake", quantity=quantity, min=bounds)
    result = solved(river, tree(day_of(50)))
    assert [power(result)[:12].sum(), power(result)[12:].sum()] == approx([180, 12 * 90])


def test_a_unit_at_80_mw_ramps_5_mw_a_quarter_and_pays_no_start():
    g1 = unit(initial_power_mw=80, start_cost=1000)
    river = limited(g1, quantity="power_mw", max_rise_per_h=20, max_fall_per_h=20)
    result = solved(river, tree(day_of(50, 96), day_of(30, 96), hours=0.25))
    assert power(result)[:3] == approx([85, 90, 90])
    assert plan(result, "power_mw", 1, unit="g1")[:10] == approx([*range(75, 39, -5), 36, 0])
    assert result.summary["profit_terms"]["start_cost"] == 0
    assert [cleared(result, price)[0] for price in (-500, 4000)] == approx([75, 85])


def test_a_unit_may_start_to_its_minimum_load_but_a_plant_keeps_to_its_ramp():
    by_unit = solved(limited(quantity="discharge_m3s", max_rise_per_h=4), tree(day_of(50)))
    assert plan(by_unit, "discharge_m3s", unit="g1")[:3] == approx([10, 14, 18])
    river = limited(plant="station", quantity="discharge_m3s", max_rise_per_h=4)
    assert solved(river, tree(day_of(50))).profit == approx(0)


def test_a_ramp_between_uneven_periods_counts_from_middle_to_middle():
    river = limited(unit(initial_power_mw=36), quantity="power_mw", max_rise_per_h=1)
    result = solved(river, tree(day_of(50, 26), hours=[1] * 24 + [4, 4]), relax=False)
    assert power(result)[[0, 23, 24, 25]] == approx([37, 60, 62.5, 66.5])


def test_a_level_ramp_follows_the_shape_of_the_reservoir():
    # 0.45 m an hour is no limit above 49.9 Mm3, and 12.5 m3/s below. In the second hour, 0.01 Mm3
    # cost 0.01 m, which leaves 0.044 Mm3.
    river = limited(
        lake={"level_curve": LEVELS}, reservoir="lake", quantity="level_m", max_fall_per_h=0.45
    )
    result = solved(river, tree(np.linspace(60, 50, 24)))
    assert plan(result, "discharge_m3s", unit="g1")[:4] == approx([25, 15, 12.5, 12.5], abs=0.05)
    assert -np.diff(plan(result, "level_m", reservoir="lake")).min() == approx(0.45, abs=0.002)


def test_an_outage_takes_every_period_that_it_touches_at_any_price():
    outage = {f"{DAY}T06:30Z": 0, f"{DAY}T10:00": None}
    result = solved(limited(quantity="running", max=outage), tree(day_of(50)))
    assert cleared(result, 4000) == approx(day_of(90, t8=0, t9=0))


def test_a_reversible_unit_that_is_out_does_not_pump():
    g1 = unit(pump={"power_mw": [50], "flow_m3s": [10]})
    result = solved(limited(g1, quantity="running", max={"05:00": 0, "06:00": 1}), tree(day_of(0)))
    assert plan(result, "sold_mw") == approx(day_of(-50, t5=0))


def test_a_fixed_schedule_holds_at_any_price():
    river = limited(plant="station", quantity="power_mw", equals={"03:00": 72, "04:00": None})
    result = solved(river, tree(day_of(10), day_of(50)))
    assert [cleared(result, price)[3] for price in (-500, 10, 50, 4000)] == approx([72] * 4)
    assert result.profit == approx((72 * -30 + 72 * 10 + 23 * 900) / 2)


def test_a_minimum_that_holds_only_while_running():
    g1, rule = unit(start_cost=800), {"quantity": "power_mw", "min": 54, "only_while_running": True}
    result = solved(limited(g1, **rule), tree(day_of(50, t0=0, t5=39)))
    assert power(result)[[0, 5]] == approx([0, 54])


@pytest.mark.parametrize(("penalty", "profit"), [(None, 5400 - 2 * 360), (100, 5400 - 200)])
def test_a_minimum_up_time(penalty, profit):
    river = limited(quantity="running", min_up_h=3, penalty=penalty)
    assert solved(river, tree(day_of(30, t8=100))).profit == approx(profit)


def test_a_minimum_down_time():
    # Two hours off would lose 900 in one and save 1440 in the other, and 30 loses only 360.
    river = limited(quantity="running", min_down_h=2)
    result = solved(river, tree(day_of(50, t5=30, t15=0)))
    assert plan(result, "on", unit="g1").sum() == 22
    assert result.profit == approx(21 * 900 - 360)


def test_the_time_already_spent_in_a_mode_counts():
    g1 = unit(initially_on=True, initially_unchanged_h=1.5)
    result = solved(limited(g1, quantity="running", min_up_h=4), tree(day_of(30)))
    assert plan(result, "on", unit="g1")[:4] == approx([1, 1, 1, 0])


def test_ramps_and_times_carry_through_the_dispatch_to_the_next_bid(tmp_path):
    river = limited(quantity="power_mw", max_fall_per_h=10)
    river["limits"]["run"] = {"unit": "g1", "quantity": "running", "min_up_h": 9}
    today = day_of(30, t22=500, t23=500)
    prices = pd.Series(today, pd.date_range(DAY, periods=24, freq="h", tz=ZONE))
    topology = hydrobid.Topology.from_dict(river)
    hydrobid.dispatch(topology, solved(river, tree(today)), prices).write(tmp_path)
    tomorrow = solved(river, tree(day_of(30), start="2026-06-11"), state=tmp_path / "state.yaml")
    assert power(tomorrow)[:8] == approx([80, 70, 60, 50, 40, 36, 36, 0])
