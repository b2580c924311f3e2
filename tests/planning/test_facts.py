"""Bids and plans around outages, earlier trades, and stores that lie outside their range."""

from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import hydrobid
from tests.builders import (
    DAY,
    ROOT,
    battery,
    cleared,
    day_of,
    lake,
    one_plant,
    plan,
    solved,
    tree,
    unit,
)
from tests.mornings import (
    NEXT_DAY,
    day_ahead,
    hours,
    run,
    told,
    write_outages,
    write_prices,
    write_series,
    write_trades,
)

LOSSLESS = battery(charge_efficiency=1, discharge_efficiency=1)
FCR = {"fcr": {"direction": "up", "providers": {"g1": 10}}}
EVERY_METHOD = pytest.mark.parametrize("method", ["extensive", "decompose", "hedging"])


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def state(clock="00:00", **keys):
    return hydrobid.State(time=f"{DAY}T{clock}+02:00", **keys)


def planned(topology, sold_mw, prices, **options):
    pd.DataFrame({-600: sold_mw, 4000: sold_mw}, hours(DAY, 24)).to_csv("matrix.csv")
    assets = hydrobid.Topology.from_dict(topology)
    options.setdefault("state", state())
    return hydrobid.dispatch(assets, "matrix.csv", pd.Series(prices, hours(DAY, 24)), **options)


@EVERY_METHOD
@pytest.mark.parametrize(
    ("asset", "max_mw", "left_mw"),
    [("g1", "", 0), ("g1", 50, 50), ("g1", 30, 0), ("station", 50, 50), ("grid", 40, 40)],
)
def test_an_outage_caps_the_bid_at_every_price(method, asset, max_mw, left_mw):
    write_outages(f"{asset},{DAY} 08:30,{DAY} 10:00,{max_mw}")
    bid = solved(one_plant(), tree(day_of(50), day_of(60)), outages="outages.csv", method=method)
    assert cleared(bid, 4000) == approx(day_of(90, t8=left_mw, t9=left_mw))
    assert bid.profit == approx(15 * (22 * 90 + 2 * left_mw))


@pytest.mark.parametrize("orders", ["curves", "blocks"])
def test_a_battery_that_is_out_sells_in_another_hour(orders):
    write_outages(f"b,{DAY} 18:00,{DAY} 19:00,")
    store = {"batteries": {"b": LOSSLESS | {"energy_mwh": 10}}}
    prices = day_of(50, t3=10, t18=100, t19=80)
    bid = solved(store, tree(prices), outages="outages.csv", orders=orders)
    assert plan(bid, "sold_mw")[18:20] == approx([0, 10])
    assert bid.profit == approx(10 * (80 - 10))


def test_a_derated_farm_and_a_pump_that_is_out():
    write_outages(f"wind,{DAY} 08:00,{DAY} 09:00,10", f"p1,{DAY} 02:00,{DAY} 03:00,")
    river = one_plant() | {"renewables": {"wind": {"capacity_mw": 50}}}
    river["plants"]["station"]["pumps"] = {"p1": {"power_mw": [36], "flow_m3s": [9]}}
    bid = solved(river, tree(day_of(38, t2=1, t3=1), available_wind=30), outages="outages.csv")
    assert plan(bid, "sold_mw") == approx(day_of(30, t3=-6, t8=10))


def test_an_outage_with_head():
    river = hydrobid.read_topology(ROOT / "topologies/two-reservoir-head.yaml")
    name = next(iter(river.units))
    write_outages(f"{name},{DAY} 08:00,{DAY} 10:00,")
    bid = hydrobid.bid(river, tree(day_of(300)), outages="outages.csv")
    assert (plan(bid, "power_mw", unit=name)[7:11] > 0).tolist() == [True, False, False, True]


def test_a_trip_breaks_a_ramp_and_a_reserve_but_does_not_cost_the_bid():
    river = one_plant(unit(initial_power_mw=90)) | {"reserves": FCR}
    river["limits"] = {"ramp": {"unit": "g1", "quantity": "power_mw", "max_fall_per_h": 10}}
    write_outages(f"g1,{DAY} 00:00,{DAY} 02:00,")
    bid = hydrobid.bid(
        hydrobid.Topology.from_dict(river),
        tree(day_of(50), obligation_fcr=5),
        outages="outages.csv",
    )
    assert plan(bid, "sold_mw") == approx([0, 0] + [85] * 22)
    assert told(bid, "It is a hard limit")
    assert told(bid, "short by up to 5 MW in 2 of the periods")
    assert (bid.profit, bid.summary["bound"]) == approx((22 * 85 * 10, 22 * 85 * 10), rel=1e-3)


@pytest.mark.parametrize("as_limit", [False, True])
def test_long_periods_are_split_where_an_outage_begins_and_ends(as_limit):
    river, options = one_plant(), {}
    if as_limit:
        times = {f"{NEXT_DAY}T07:00": 0, f"{NEXT_DAY}T15:00": None}
        river["limits"] = {"work": {"unit": "g1", "quantity": "running", "max": times}}
    else:
        write_outages(f"g1,{NEXT_DAY} 07:00,{NEXT_DAY} 15:00,")
        options = {"outages": "outages.csv"}
    bid = solved(river, tree(day_of(50, 28), hours=[1] * 24 + [6] * 4), **options)
    assert (bid.profit, bid.summary["warnings"]) == (approx((48 - 8) * 90 * 10), [])


@EVERY_METHOD
def test_a_period_that_is_partly_sold_is_still_open(method):
    write_trades((f"{DAY} 08:00", 60, 30, 70, "bilateral"))
    bid = solved(one_plant(), tree(day_of(30), day_of(50)), trades="trades.csv", method=method)
    assert (cleared(bid, 30)[7:9], cleared(bid, 50)[7:9]) == (approx([0, -30]), approx([90, 60]))
    done = hydrobid.dispatch(None, bid, pd.Series(50.0, hours(DAY, 24)))
    assert done.schedule["power_mw"].to_numpy().ravel() == approx([90] * 24)
    assert done.summary["revenue"] == approx(50 * (2160 - 30) + 70 * 30)
    table = hydrobid.evaluate(hydrobid.Topology.from_dict(one_plant()), bid, tree(day_of(50)))
    assert table["profit"].item() == approx(2160 * 10 - 30 * 50)


def test_a_bid_delivers_todays_trades_though_the_water_is_worth_more():
    write_trades(*day_ahead(60), (f"{DAY} 20:00", 60, 30, 5, "continuous"))
    now = state("12:00", volume_mm3={"lake": 10})
    for scenarios in (tree(day_of(5, 48)), tree(day_of(5), start=NEXT_DAY)):
        bid = solved(one_plant(), scenarios, day=NEXT_DAY, state=now, trades="trades.csv")
        assert bid.summary["origin"]["day_start"]["volume_mm3"] == approx({"lake": 10 - 0.75})


def test_inflows_take_the_place_of_the_trees():
    write_series("inflow.csv", DAY, 24, lake=10)
    bid = solved(one_plant(), tree(day_of(30), inflow_lake=99), inflows="inflow.csv")
    assert plan(bid, "volume_mm3", reservoir="lake")[-1] == approx(50 + 24 * 0.036)
    done = planned(one_plant(), 0, day_of(30), inflows="inflow.csv")
    assert done.state.volume_mm3["lake"] == approx(50 + 24 * 0.036)


@pytest.mark.parametrize(("may_deviate", "imbalance_mwh"), [(False, 0), (True, 20)])
def test_a_battery_beside_a_dark_solar_park_deviates_only_when_asked(may_deviate, imbalance_mwh):
    site = {
        "batteries": {"b": LOSSLESS | {"discharge_cost_per_mwh": 1}},
        "renewables": {"pv": {"capacity_mw": 1}},
    }
    prices = day_of(50, t3=1, t18=140)
    done = planned(site, 0, prices, tree=tree(prices, available_pv=0), may_deviate=may_deviate)
    assert done.summary["imbalance_mwh"] == approx(imbalance_mwh)


def test_a_start_is_made_for_one_megawatt_but_not_for_a_rounding():
    river = one_plant(unit(initially_on=True))
    river["plants"]["station"]["units"]["g2"] = unit(start_cost=900)
    assert planned(river, day_of(90, t8=91), day_of(5)).summary["imbalance_mwh"] == approx(0)
    river["plants"]["station"]["units"]["g1"]["power_mw"] = [36, 89.95]
    done = planned(river, 90, day_of(5))
    assert (done.summary["starts"], done.summary["not_producible"]) == (0, [])


def test_a_unit_is_started_for_the_last_of_a_hard_reserve():
    river = one_plant(unit(initially_on=True))
    river["plants"]["station"]["units"]["g2"] = unit(start_cost=4000)
    river["reserves"] = {"fcr": {"direction": "both", "providers": {"g1": 4.75, "g2": 4.5}}}
    done = planned(river, 84, day_of(86), tree=tree(day_of(86), obligation_fcr=day_of(4, t8=5.3)))
    figures = [done.summary[key] for key in ("reserve_missing_mwh", "imbalance_mwh", "starts")]
    assert figures == approx([0, 0, 1])
    assert told(planned(river, 84, day_of(86)), 'Nothing is held of "fcr"')


def test_units_that_start_for_free_do_not_take_turns():
    river = one_plant()
    river["plants"]["station"]["units"] = {f"g{i}": unit() for i in range(4)}
    assert planned(river, [100, 170] * 12, day_of(50)).summary["starts"] == 2


@EVERY_METHOD
def test_a_battery_below_its_floor_charges_back_at_once(method):
    store = {"batteries": {"b": LOSSLESS | {"min_energy_mwh": 8, "initial_energy_mwh": 8}}}
    scenarios = tree(day_of(50, t0=300), day_of(50, t0=400))
    bid = solved(store, scenarios, state=state(energy_mwh={"b": 3}), method=method)
    assert (cleared(bid, 4000)[0], bid.profit) == (approx(-5), approx(-5 * 350))
    assert told(bid, "outside its range of 8 to 20 MWh. The plan has it back by 2026-06-10T01:00")


def test_a_battery_that_needs_hours_to_return_still_gets_a_bid_with_its_reserve():
    slow = LOSSLESS | {"min_energy_mwh": 8, "initial_energy_mwh": 8, "power_mw": 2}
    held = {"fcr": {"direction": "up", "providers": {"b": 1}, "endurance_h": 1}}
    assets = hydrobid.Topology.from_dict({"batteries": {"b": slow}, "reserves": held})
    bid = hydrobid.bid(assets, tree(day_of(50), obligation_fcr=1), state=state(energy_mwh={"b": 3}))
    assert plan(bid, "energy_mwh", battery="b")[:3] == approx([5, 7, 9])
    assert told(bid, '"fcr" is short by up to 1 MW in 3 of the periods')


@pytest.mark.parametrize("overflows", [False, True])
def test_a_lake_that_is_over_full_spills_into_the_one_below(overflows):
    river = one_plant(spill_to="pond", spills_only_when_full=overflows)
    full = {"initial_volume_mm3": 100, "water_value_per_mm3": 1, "spills_only_when_full": overflows}
    river["reservoirs"]["pond"] = lake(**full)
    bid = solved(river, tree(day_of(50)), state=state(volume_mm3={"lake": 100.3, "pond": 100}))
    assert plan(bid, "volume_mm3", reservoir="lake")[0] == approx(100)
    assert plan(bid, "spill_m3s", reservoir="lake").sum() * 0.0036 == approx(0.3 - 0.09)
    assert told(bid, '"lake" starts with 100.3 Mm3')


def test_a_level_above_the_curve_is_taken():
    river = one_plant(level_curve={"volume_mm3": [0, 100], "level_m": [500, 520]})
    assert told(solved(river, tree(day_of(50)), state=state(level_m={"lake": 520.1})), "100.5 Mm3")


def test_a_lake_below_its_least_stands_still_until_its_inflow_has_filled_it():
    river = one_plant(min_volume_mm3=10, inflow_m3s=25)
    low = state(volume_mm3={"lake": 9.73})
    assert cleared(solved(river, tree(day_of(50)), state=low), 4000) == approx([0] * 3 + [90] * 21)
    done = planned(river, 90, day_of(50), state=low)
    assert [row["time"][11:13] for row in done.summary["to_trade"]] == ["00", "01", "02"]


def test_a_level_below_a_hard_limit_returns_as_soon_as_it_can():
    river = one_plant(inflow_m3s=25)
    river["limits"] = {"licence": {"reservoir": "lake", "quantity": "volume_mm3", "min": 10}}
    bid = solved(river, tree(day_of(50)), state=state(volume_mm3={"lake": 9.73}))
    assert plan(bid, "sold_mw") == approx([0] * 3 + [90] * 21)
    assert told(bid, 'beyond the limit "licence.min"')


def test_a_forecast_of_sun_for_one_day_keeps_its_shape():
    write_prices()
    write_series("sun.csv", DAY, 24, pv=[0] * 6 + [20] * 12 + [0] * 6)
    done = run(topology={"renewables": {"pv": {"capacity_mw": 20}}}, wind="sun.csv", days=3)
    available = pd.read_csv(Path(done.folder, "tree.csv")).groupby("time")["available:pv"].mean()
    assert available[available.index.str.contains("T00:00")].tolist() == [0, 0, 0]
    assert available[available.index.str.contains("T12:00")].tolist() == [20, 20, 20]
