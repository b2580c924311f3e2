"""A day's settlement by hand. The plant sells 90 MW at 50, from water that is worth 40."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import hydrobid
from tests.builders import DAY, battery, day_of, one_plant, unit
from tests.mornings import (
    day_ahead,
    hours,
    replan,
    run,
    told,
    write_morning,
    write_outages,
    write_prices,
    write_trades,
)

QUARTERS = hours(DAY, 96, freq="15min")
KEYS = {"prices": "prices.csv", "metered": "meters.csv", "balancing_prices": "balancing.csv"}


def settled(metered_mw, topology=None, **keys):
    if metered_mw is not None:
        pd.DataFrame({"station": metered_mw}, QUARTERS).to_csv("meters.csv")
    pd.DataFrame({"imbalance": 80, "up": 90, "down": 20}, QUARTERS).to_csv("balancing.csv")
    write_morning(topology, **KEYS, **keys)
    done = hydrobid.settle("morning.yaml", DAY, DAY, "settled")
    return done, done.items.set_index("item")


def test_each_market_and_the_imbalance(command):
    write_trades(
        *day_ahead(60),
        (f"{DAY} 08:00", 60, 10, 70, "continuous"),
        (f"{DAY} 10:00", 15, 20, None, "mfrr"),
        (f"{DAY} 11:00", 30, -8, 10, "mfrr"),
    )
    metered_mw = np.full(96, 60.0)
    metered_mw[32:36], metered_mw[40], metered_mw[44:46], metered_mw[90] = 70, 76, 52, 0
    river = one_plant(unit(start_cost=100)) | {"grid": {"export_tariff_per_mwh": 2}}
    _, items = settled(metered_mw, river, trades="trades.csv")
    assert items["mwh"].dropna().to_dict() == {
        "day-ahead": 1440,
        "intraday": 10,
        "activation": 1,
        "imbalance": -16,
    }
    assert items["amount"].dropna().to_dict() == {
        "day-ahead": 72_000,
        "intraday": 700,
        "activation": 5 * 90 - 4 * 10,
        "imbalance": -16 * 80,
        "tariffs": -2 * 1435,
        "starts": -100,
    }
    shown = command("settle", "morning.yaml", "--from", DAY, "--to", DAY, "--out", "settled")
    assert "stored value" in shown.stdout
    assert "not known" in shown.stdout
    assert "68,860  incomplete" in shown.stdout
    assert Path("settled/settlement.csv").read_text().startswith("day,item,mwh,amount\n")


def test_missing_meter_values_are_named_and_left_out():
    write_trades(*day_ahead(60))
    metered_mw = np.full(96, 64.0)
    metered_mw[8:12] = np.nan
    done, items = settled(metered_mw, trades="trades.csv")
    assert items.loc["imbalance", "mwh"] == 23 * 4
    assert told(done, f'"station" has no meter value from {DAY}T02:00+02:00 to {DAY}T03:00')
    Path("meters.csv").write_text("time,station\n")
    assert done.summary["incomplete"] == {n: [DAY] for n in ("imbalance", "starts", "stored value")}
    assert settled(None, trades="trades.csv")[1].loc[["imbalance", "starts"], "amount"].isna().all()


@pytest.mark.parametrize(("before_mw", "cost"), [(0, 100), (60, 0), (np.nan, 0)])
def test_a_start_at_midnight_shows_in_the_meter_before_it(before_mw, cost):
    write_trades(*day_ahead(60))
    times = hours("2026-06-09 23:45", 97, freq="15min")
    pd.DataFrame({"station": [before_mw, *[60] * 96]}, times).to_csv("meters.csv")
    _, items = settled(None, one_plant(unit(start_cost=100)), trades="trades.csv")
    assert items.loc["starts", "amount"] == -cost


def test_a_charge_is_valued_at_the_traded_price_where_the_downloads_have_none():
    """An hour at 10 MW stores 8 MWh, which would give 4 MWh at 50."""
    write_prices(12)
    write_trades(*day_ahead(day_of(0, t3=-10)))
    cell = {"batteries": {"station": battery()}}
    replan("00:00", cell, prices="prices.csv", trades="trades.csv")
    done, items = settled(np.repeat(day_of(0, t3=-10), 4), cell, trades="trades.csv")
    assert items.loc["stored value", "amount"] == approx(200)
    assert told(done, "those of its plan stand in")


def test_the_day_on_which_the_clocks_go_back():
    day = "2026-10-25"
    quarters = hours(day, 100, freq="15min")
    pd.DataFrame({"NO2": 50.0}, hours("2026-10-24", 49)).to_csv("prices.csv")
    pd.DataFrame({"station": 61}, quarters).to_csv("meters.csv")
    pd.DataFrame({"imbalance": 80}, quarters).to_csv("balancing.csv")
    write_trades(*((time, 15, 60, 50, "day-ahead") for time in quarters))
    write_morning(trades="trades.csv", **KEYS)
    items = hydrobid.settle("morning.yaml", day, day, "settled").items.set_index("item")
    assert items.loc[["day-ahead", "imbalance"], "amount"].tolist() == [25 * 60 * 50, 25 * 80]


@pytest.mark.parametrize(
    ("heading", "value", "freq"),
    [("Station (kWh)", 16_000, "15min"), ("station [MWh]", 64, "h"), ("station_mw", 64, "30min")],
)
def test_meters_in_other_units_and_periods(heading, value, freq):
    write_trades(*day_ahead(60))
    pd.DataFrame({heading: value}, hours(DAY, 96, freq=freq)).to_csv("meters.csv", sep=";")
    assert settled(None, trades="trades.csv")[1].loc["imbalance", "mwh"] == 96


def test_the_difference_from_the_bid_is_split_by_cause():
    """The price is 55 and not 50. The unit is out for the last 4 hours, and 0.1 Mm3 turn up."""
    run(prices="prices.csv")
    prices = pd.read_csv("prices.csv", index_col=0)
    prices.loc[prices.index >= DAY, "NO2"] = 55
    prices.to_csv("prices.csv")
    replan("00:00", prices="prices.csv")
    write_outages(f"g1,{DAY} 20:00,,")
    state = {"time": f"{DAY} 20:00", "volume_mm3": {"lake": 50 - 20 * 0.09 + 0.1}}
    keys = {"outages": "outages.csv", "state": state}
    replan("20:00", prices="prices.csv", **keys)
    done, items = settled(np.repeat([90, 0], [80, 16]), **keys)
    assert items.loc["stored value", "amount"] == approx(-1800 * 40 + 4000)
    assert done.summary["differences"][DAY] == approx(
        {
            "expected": 2160 * 10,
            "price": 2160 * 5,
            "outage": -360 * (80 - 40),
            "inflow": 4000,
            "volume": 0,
            "earned": 21_600 + 10_800 - 14_400 + 4000,
        },
        abs=1,
    )
    assert "Outage" in Path("settled/settlement.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_examples_whole_day():
    hydrobid.write_examples(".")
    day = hydrobid.morning("whole-day.yaml").result.summary["day"]
    for clock, to in (("09:30", "ida3"), ("19:00", "continuous"), ("19:00", "mfrr")):
        hydrobid.offer("whole-day.yaml", to, to, at=f"{day} {clock}")
    Path("trades.csv").write_text(f"time,volume_mw,price,market\n{day} 21:00,-5,12.5,mfrr\n")
    hydrobid.replan("whole-day.yaml", at=f"{day} 20:45")
    Path("meters.csv").write_bytes(Path("days", day, "plan.csv").read_bytes())
    done = hydrobid.settle("whole-day.yaml", day, day, "settled")
    items = done.items.set_index("item")
    assert items.loc["activation", ["mwh", "amount"]].tolist() == approx([-1.25, -15.62], abs=0.01)
    assert items["amount"].notna().all()
    assert not told(done, "no meter value")
