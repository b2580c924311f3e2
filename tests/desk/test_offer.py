"""Offers to work out by hand. The water is worth 40 per MWh, and a unit runs from 36 to 90 MW."""

import json
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import hydrobid
from tests.builders import DAY, battery, day_of, lake, one_plant, unit
from tests.mornings import (
    day_ahead,
    hours,
    replan,
    run,
    told,
    write_morning,
    write_outages,
    write_trades,
)

LATE = f"{DAY} 21:00"  # so that the continuous market is open from 22:00


def offered(topology, sold_mw, to="continuous", at=LATE, keys=None, **options):
    write_trades(*day_ahead(sold_mw))
    write_morning(topology, trades="trades.csv", **(keys or {}))
    return hydrobid.offer("morning.yaml", to, "offers", at=at, **options)


def ladder(offers, direction, clock="22:30", plant=None):
    rows = offers.steps
    rows = rows[(rows["time"].dt.strftime("%H:%M") == clock) & (rows["direction"] == direction)]
    rows = rows if plant is None else rows[rows["plant"] == plant]
    return list(rows[["volume_mw", "price", "divisible"]].itertuples(index=False, name=None))


def test_a_running_unit_offers_its_room_at_the_water_value_and_its_stop_whole(command):
    write_trades(*day_ahead(60))
    write_morning(one_plant(unit(start_cost=90)), trades="trades.csv")
    shown = command("offer", "morning.yaml", "--at", LATE, "--to", "continuous", "--out", "offers")
    assert "60.0 MWh up" in shown.stdout
    lines = Path("offers/offers.csv").read_text().splitlines()
    assert lines[0] == "time,plant,direction,volume_mw,price,divisible"
    assert lines[1].startswith(f"{DAY}T22:00+02:00,station,up,30.0,40.0,true")
    # The stop saves 36 MW at 40 for a quarter, less a start: 40 - 90 / 9.
    assert lines[5:7] == [
        f"{DAY}T22:15+02:00,station,down,24.0,40.0,true",
        f"{DAY}T22:15+02:00,station,down,36.0,30.0,false",
    ]


def test_efficiency_gives_steps():
    curve = unit(discharge_m3s=[10, 20, 25], power_mw=[36, 72, 81])  # the last 9 MW take twice
    assert ladder(offered(one_plant(curve), 60), "up") == [(12, 40, True), (9, 80, True)]


def test_a_start_is_spread_over_all_that_may_be_offered():
    river = one_plant(unit(start_cost=450))
    assert ladder(offered(river, 0), "up") == [(90, 60, False)]
    assert ladder(offered(river, 0, max_mw=45, margin=2), "up") == [(45, 82, False)]
    assert ladder(offered(river, 0, max_mw=30), "up") == []


def test_a_start_that_is_only_moved_costs_nothing():
    sold_mw = day_of(0, t23=90)
    assert ladder(offered(one_plant(unit(start_cost=450)), sold_mw), "up", "22:45") == [
        (36, 40, False),
        (54, 40.01, True),
    ]


def test_a_forbidden_zone_is_crossed_whole():
    offers = offered(one_plant(unit(forbidden_mw=[[50, 70]])), 40)
    assert [(mw, is_divisible) for mw, _, is_divisible in ladder(offers, "up")] == [
        (10, True),
        (20, False),
        (20, True),
    ]


def test_what_the_pond_below_cannot_hold_is_dearer():
    """Water is worth 70 above and 40 below, so a MWh costs 30 until the pond spills."""
    river = one_plant(unit(discharge_m3s=[0, 25], power_mw=[0, 90]), water_value_per_mm3=70_000)
    river["reservoirs"]["pond"] = lake(max_volume_mm3=1, initial_volume_mm3=0.99)
    river["plants"]["station"]["to"] = "pond"
    offers = offered(river, 0)
    assert ladder(offers, "up") == [(40, 30, True), (50, 70, True)]


def test_reserve_that_is_held_is_not_offered_but_mfrr_capacity_is():
    river = one_plant() | {
        "reserves": {
            "fcr": {"direction": "both", "providers": {"g1": 10}},
            "m": {"product": "mfrr-up", "providers": {"g1": 20}},
        }
    }
    pd.DataFrame({"fcr": 5, "m": 10}, hours(DAY, 24)).to_csv("held.csv")
    keys = {"obligations": "held.csv", "mfrr": {"sender": "X", "resources": {"station": "R"}}}
    offers = offered(river, 60, keys=keys)
    assert (ladder(offers, "up"), ladder(offers, "down")) == ([(15, 40, True)], [(19, 40, True)])
    # In Norway, up must ask more than the day-ahead price of 50.
    assert ladder(offered(river, 60, "mfrr", keys=keys), "up") == [(25, 50.01, True)]
    assert ladder(offered(river, 60, "mfrr", keys=keys, max_mw=3), "up") == [(10, 50.01, True)]


CELL = battery(initial_energy_mwh=10, end_value_per_mwh=30, discharge_cost_per_mwh=2)


def test_a_battery_says_that_not_all_can_be_taken_and_can_be_held_to_what_can():
    """Its 10 MWh give 5 MWh: two quarter-hours. Down, it has room for 12.5 MWh: five."""
    offers = offered({"batteries": {"bess": CELL}}, 0)
    assert (ladder(offers, "up"), ladder(offers, "down")) == ([(10, 62, True)], [(10, 24, True)])
    figures = offers.summary["plants"]["bess"]
    assert [figures[way]["first_conflict"][11:16] for way in ("up", "down")] == ["22:30", "23:15"]
    assert told(offers, "Not all offers can be taken")
    firm = offered({"batteries": {"bess": CELL | {"initial_energy_mwh": 9}}}, 0, firm=True)
    assert firm.steps.groupby("direction")["volume_mw"].apply(list).to_dict() == {
        "up": [10, 8],
        "down": [10, 10, 10, 10, 10, 5],
    }
    assert not told(firm, "Not all offers")


def test_a_charge_without_a_value_is_not_given_away():
    """At the day's 50, a MWh in store earns 25. It takes 2 to deliver one, and one stores 0.8."""
    offers = offered({"batteries": {"bess": CELL | {"end_value_per_mwh": None}}}, 0)
    assert (ladder(offers, "up"), ladder(offers, "down")) == ([(10, 52, True)], [(10, 20, True)])
    assert told(offers, "counts as 25.00 a MWh")


def test_plants_that_share_a_connection_cannot_both_be_taken():
    cells = {"batteries": {"a": CELL, "b": CELL}, "grid": {"export_limit_mw": 14}}
    at = f"{DAY} 22:45"  # when only the last quarter-hour is open
    figures = offered(cells, 0, at=at).summary["plants"]
    assert [figures[name]["up"]["all_can_be_taken"] for name in "ab"] == [True, False]
    firm = offered(cells, 0, at=at, firm=True)
    assert ladder(firm, "up", "23:45") == [(10, 62, True), (4, 62, True)]
    assert len(set(firm.steps["time"])) == 1


def test_a_pump_is_stopped_before_a_unit_starts():
    """It lifts water worth 32 for each MWh. A pause or a run of one quarter-hour costs a start."""
    river = one_plant(unit(start_cost=90))
    river["reservoirs"]["low"] = lake(water_value_per_mm3=0)
    pump = {"flow_m3s": [20], "power_mw": [90], "start_cost": 45}
    river["plants"]["station"] |= {"to": "low", "pumps": {"p1": pump}}
    offers = offered(river, day_of(0, t22=-90))
    assert ladder(offers, "up") == [(90, 32 + 2, False), (90, 40 + 4, False)]
    assert ladder(offers, "down", "23:30") == [(90, 32 - 2, False)]


def test_an_outage_offers_only_what_is_left():
    write_outages(f"g1,{DAY} 22:30,{DAY} 22:45,70")
    offers = offered(one_plant(), 60, keys={"outages": "outages.csv"})
    assert [ladder(offers, "up", clock)[0][0] for clock in ("22:30", "22:45")] == [10, 30]


def test_a_batterys_pairs_lock_in_a_profit():
    """10 MW bought at 10 give 4 MW, sold at 100 less 2 of wear: (392 - 100) / 4."""
    quotes = pd.DataFrame({"bid": 9.0, "ask": 99.0}, hours(f"{DAY} 22:00", 8, freq="15min"))
    quotes.iloc[1], quotes.iloc[5] = (9, 10), (100, 101)
    quotes.to_csv("quotes.txt")
    empty = {"batteries": {"bess": CELL | {"initial_energy_mwh": 0}}}
    offers = offered(empty, 0, quotes="quotes.txt")
    assert Path("offers/pairs.csv").read_text().splitlines()[1:] == [
        f"bess,{DAY}T22:15+02:00,10.0,10.0,{DAY}T23:15+02:00,4.0,100.0"
    ]
    assert offers.summary["pairs_profit"] == {"bess": approx(73)}
    assert offered(empty, 0, quotes="quotes.txt", margin=30).pairs.empty


def test_a_trade_is_delivered_by_the_next_replan_and_the_ladder_moves():
    write_morning(one_plant(), trades="trades.csv")
    write_trades(*day_ahead(60), (f"{DAY} 22:30", 15, 20, 55, "mfrr"))
    done = replan("21:00", trades="trades.csv")
    assert done.schedule["plant_power_mw"].max() == 80
    assert done.schedule["water_value_per_mm3"][-1].item() == approx(40_000)
    assert done.schedule["water_value_per_mwh"][-1].item() == approx(40)
    offers = hydrobid.offer("morning.yaml", "continuous", "offers", at=LATE)
    assert ladder(offers, "up") == [(10, 40, True)]


def test_a_bid_gives_its_marginal_water_values():
    values = run().result.summary["marginal_values"]["lake"]
    assert values == {"per_mm3": approx([40_000] * 24), "per_mwh": approx([40] * 24)}


@pytest.mark.parametrize(
    ("to", "options", "words"),
    [
        ("mfr", {}, "mfrr"),
        ("mfrr", {}, "sender: your EIC"),
        ("continuous", {"margin": -1}, "out of range"),
        ("continuous", {"at": f"{DAY} 23:10"}, "every gate"),
        ("continuous", {"quotes": "prices.csv"}, "for batteries"),
        ("ida1", {"firm": True}, "no effect"),
        ("ida1", {}, "nothing says what is sold"),
    ],
)
def test_faults_are_explained(to, options, words):
    with pytest.raises(hydrobid.InputError, match=words):
        offered(one_plant(), 60, to, **options)
    assert not Path("offers").exists()


@pytest.mark.parametrize(
    ("to", "at", "first", "count"),
    [("ida3", f"{DAY} 09:00", "12:00", 48), ("ida2", "2026-06-09 21:00", "00:00", 96)],
)
def test_an_intraday_auction_bids_changes_to_the_position(to, at, first, count):
    result = offered(one_plant(), 60, to, at)
    matrix = result.matrix
    assert (f"{matrix.index[0]:%H:%M}", len(matrix)) == (first, count)
    assert (matrix.columns[0], matrix.columns[-1]) == (-9999, 9999)
    assert (matrix[-9999] == -60).all()
    assert (matrix[9999] == 30).all()
    assert told(result, "synthetic", "notes")
    assert told(result, "would move the price")
    assert {"order.xlsx", "bids.csv", "report.html"} <= {f.name for f in Path("offers").iterdir()}


def test_an_auction_never_buys_at_the_cap_what_the_plan_can_deliver():
    """The battery has just the charge for its 4 MW at 18:00, and other hours may pay more."""
    cell = {"batteries": {"bess": CELL | {"initial_energy_mwh": 8}}}
    matrix = offered(cell, day_of(0, t18=4), "ida3", f"{DAY} 09:00", {"gap": 0.5}).matrix
    assert matrix[9999].min() == 0
    assert matrix[-9999].max() <= 0
    write_outages(f"g1,{DAY} 22:00,,50")
    short = offered(one_plant(), 60, "ida3", f"{DAY} 09:00", {"outages": "outages.csv"}).matrix
    assert short[9999].tolist() == [30] * 40 + [-10] * 8


def write_auction_prices(name, market, price):
    times = hours("2026-05-29", 96 * 12 + 1, "UTC", "15min") - pd.Timedelta(hours=2)
    entries = [
        {
            "deliveryStart": f"{a:%FT%TZ}",
            "deliveryEnd": f"{b:%FT%TZ}",
            "entryPerArea": {"NO2": price},
        }
        for a, b in pairwise(times)
    ]
    reply = {"market": market, "currency": "EUR", "multiAreaEntries": entries}
    Path(name).write_text(json.dumps(reply))


def test_the_scenarios_come_from_the_same_auctions_history():
    write_auction_prices("a.json", "SIDC_IntradayAuction3", 57)
    write_auction_prices("b.json", "SIDC_IntradayAuction1", 20)
    keys = {"intraday_prices": "*.json"}
    result = offered(one_plant(), 60, "ida3", f"{DAY} 09:00", keys)
    assert np.unique(result.schedule["price"]).tolist() == [57]
    write_auction_prices("b.json", "DayAhead", 20)
    with pytest.raises(hydrobid.InputError, match="those of the day-ahead auction"):
        offered(one_plant(), 60, "ida3", f"{DAY} 09:00", keys)


@pytest.mark.parametrize("firm", [False, True])
def test_workers_share_the_periods_and_offer_the_same(firm):
    cells = {"batteries": {"a": CELL, "b": CELL}, "grid": {"export_limit_mw": 14}}
    one, three = (offered(cells, 0, keys={"workers": n}, firm=firm) for n in (1, 3))
    assert three.steps.equals(one.steps)
    assert three.summary["plants"] == one.summary["plants"]
