"""No reader takes a column for what it expected. The values here are made up."""

import json
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pytest
import xarray as xr
from pytest import approx

import hydrobid
from hydrobid import HydrobidWarning, InputError
from hydrobid.case.series_kinds import SeriesKinds
from hydrobid.downloads.period_tables import read_balancing, read_meters, read_quotes
from hydrobid.downloads.signals import read_drivers
from hydrobid.downloads.wind import read_wind_forecast
from hydrobid.files.times import Calendar
from hydrobid.formats.facts.obligations import read_obligations
from hydrobid.formats.facts.trades import Desk, read_trades
from hydrobid.formats.scenarios.generation import read_forecast
from hydrobid.formats.scenarios.series import read_forward_curve, read_series

OSLO = Calendar(ZoneInfo("Europe/Oslo"))
FARM = SeriesKinds({"available:wind": (0, 80)}, (), None)


@pytest.fixture(autouse=True)
def desk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(text, name="in.csv"):
    Path(name).write_text(text, encoding="utf-8")
    return name


def quarters(heading, *cells, title="", time="time"):
    rows = (f"\n2026-01-13 00:{15 * i:02},{cell}" for i, cell in enumerate(cells))
    return saved(f"{title}\n{time},{heading}{''.join(rows)}")


def flows(file, gauge=1):
    return hydrobid.read_inflows(file, gauges={"a": gauge})["inflow:a"].tolist()


@pytest.mark.parametrize(
    ("heading", "value", "m3s"),
    [
        ("lake (Mm3/d)", 0.864, 10),
        ("lake [Mm³/week]", 6.048, 10),
        ("lake (mill. m3/uke)", 6.048, 10),
        ("lake (m3/day)", 43_200, 0.5),
        ("lake (cfs)", 1000, 28.316847),
        ("lake (ft³/s) (daily)", 1000, 28.316847),
        ("lake (liter/s)", 250, 0.25),
        ("lake \uff08l/s\uff09", 250, 0.25),
        ("lake (l s-1)", 250, 0.25),
        ("Flow in ML/day", 864, 10),
        ('"Flow, cubic feet per second"', 1000, 28.316847),
        ("flow_l_s", 250, 0.25),
        ("discharge_cfs", 1000, 28.316847),
        ("Bulken (Vangsvatnet)", 7, 7),
    ],
)
def test_a_flow_is_converted(heading, value, m3s):
    assert flows(quarters(heading, value, 0)) == approx([m3s, 0])


def test_a_unit_may_stand_in_the_title_in_a_column_or_beside_the_list():
    assert flows(quarters("lake", 500, 0, title="Inflow in l/s")) == [0.5, 0]
    assert flows(quarters("value,unit", "500,l/s", "0,l/s")) == [0.5, 0]
    days = {"time": ["2026-01-13", "2026-01-14"], "river": [500, 0]}
    reply = {"latitude": 60.1, "daily_units": {"time": "iso8601", "river": "l/s"}, "daily": days}
    assert flows(saved(json.dumps(reply))) == [0.5, 0]


@pytest.mark.parametrize(
    "heading",
    ["lake (GWh/week)", "lake (masl)", "lake_masl", "lake (Mm3)", "Water level", "lake (l/s/km2)"],
)
def test_what_is_no_flow_is_refused(heading):
    with pytest.raises(InputError, match="not a flow"):
        flows(quarters(heading, 1, 2))


def test_values_of_which_little_is_said():
    with pytest.raises(InputError, match="not a flow, but a level"):
        flows(quarters("parameter,value", "Water level,1"))
    with pytest.warns(HydrobidWarning, match='nothing says that "value" is a flow'):
        assert flows(quarters("value", 1)) == [1]
    reply = saved(json.dumps([{"timestamp": "2026-01-13", "value": 3}]))
    with pytest.raises(InputError, match=r"1\*value"):
        flows(reply)
    assert flows(reply, "1*value") == [3]


def test_an_unknown_unit_is_refused_with_a_remedy_that_works():
    file = quarters("lake (tubs/s)", 2, 4)
    with pytest.raises(InputError, match=r'not known.*"0.5\*lake \(tubs/s\)"'):
        flows(file)
    assert flows(file, "0.5*lake (tubs/s)") == [1, 2]


@pytest.mark.parametrize(("code", "title"), [(-9999, ""), (-999, ""), (-1, "Missing values: -1")])
def test_a_code_for_a_missing_flow_is_a_gap(code, title):
    with pytest.warns(HydrobidWarning, match=f"{code} was taken for a missing value in 1 cell"):
        found = flows(quarters("lake (l/s)", 1000, code, -2000, title=title))
    assert found == approx([1, np.nan, -2], nan_ok=True)


def test_gauges_whose_names_or_numbers_are_alike():
    stations = [("Bulken (Vangsvatnet)", "2.11.0", 3), ("Bulken (bru)", "21.1.0", 5)]
    data = [
        {
            "stationName": name,
            "stationId": number,
            "observations": [{"time": "2026-01-13", "value": v}],
        }
        for name, number, v in stations
    ]
    file = saved(json.dumps({"data": data}))
    found = hydrobid.read_inflows(file, gauges={"a": "Bulken (Vangsvatnet)", "b": "1*21.1.0"})
    assert found.iloc[0].tolist() == [3, 5]
    with pytest.raises(InputError, match="could be"):
        flows(file, "Bulken")


def test_members_whose_headings_differ_only_in_where_the_colon_stands():
    found = hydrobid.read_inflows(quarters("lake1:11,lake1:1,lake11:11,lake11:1", "1,2,3,4"))
    assert found.iloc[0].tolist() == [1, 2, 3, 4]


@pytest.mark.slow
def test_too_large_an_ensemble():
    members = range(20_001)
    with pytest.raises(InputError, match="20001 members"):
        flows(quarters(",".join(f"m{i}" for i in members), ",".join("1" for _ in members)))


def wind(file):
    return read_wind_forecast(file, FARM, OSLO).series["available:wind"][0].tolist()


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("wind (kW)", 20_000),
        ("available:wind [GW]", 0.02),
        ("wind (%)", 25),
        ("wind", "25 %"),
        ("wind (%)", "25%"),
        ("wind (MWh)", 5),
        ("forecast_kw", 20_000),
    ],
)
def test_wind_is_converted(heading, cell):
    assert wind(quarters(heading, cell, cell)) == approx([20, 20])


@pytest.mark.parametrize(
    ("heading", "cell", "words"),
    [
        ("wind speed (m/s)", 7, "not power, but a speed"),
        ("wind_speed_100m", 7, "not power, but a speed"),
        ("wind (m/s)", 7, "not power, but a speed"),
        ("wind (bft)", 7, "not known"),
        ("wind", -9999, "a code for a missing value"),
    ],
)
def test_what_is_no_power_is_refused_as_wind(heading, cell, words):
    with pytest.raises(InputError, match=words):
        wind(quarters(heading, cell, cell))
    with pytest.raises(InputError, match=words):
        read_forecast(quarters(heading, cell, cell), OSLO, None, 80)


def test_the_series_of_a_tree_are_converted_or_refused():
    file = quarters("price,inflow:a (l/s),available:w (kW)", "9,500,250", "9,500,250")
    series = hydrobid.read_tree(file).series
    assert (series["inflow:a"][0, 0], series["available:w"][0, 0]) == (0.5, 0.25)
    assert read_series(file, OSLO)["inflow:a"].values.tolist() == [0.5, 0.5]
    assert flows(quarters("scenario,lake (l/s)", "s1,500", "s1,250")) == [0.5, 0.25]
    for heading in ("inflow:a (MW)", "available:w (%)"):
        with pytest.raises(InputError, match="is not"):
            hydrobid.read_tree(quarters(f"price,{heading}", "9,5", "9,5"))


def test_a_netcdf_tree_is_converted_too():
    hydrobid.write_tree(hydrobid.read_tree(quarters("price,inflow:a", "9,500", "9,250")), "a.nc")
    data = xr.load_dataset("a.nc")
    data["inflow:a"].attrs["units"] = "l s-1"
    data.to_netcdf("b.nc")
    assert hydrobid.read_tree("b.nc").series["inflow:a"].tolist() == [[0.5, 0.25]]


@pytest.mark.parametrize(
    ("heading", "cell", "title"),
    [
        ("top (kWh)", 500, ""),
        ("top [W]", 2e6, ""),
        ("top", "2000 kW", ""),
        ("top", 500, "Meter values in kWh"),
        ("plant,kWh", "top,500", ""),
        ("plant,energy_mwh", "top,0.5", ""),
        ("plant,value,unit", "top,500,kWh", ""),
    ],
)
def test_meter_values_are_converted(heading, cell, title):
    found = read_meters([quarters(heading, cell, cell, title=title)], ["top"], OSLO)
    assert found["top"].values.tolist() == approx([2, 2])


@pytest.mark.parametrize(
    ("heading", "cell"), [("top (m3/s)", 1), ("top (MVAr)", 1), ("plant,level", "top,1")]
)
def test_meter_values_of_something_else(heading, cell):
    with pytest.raises(InputError, match="is not power"):
        read_meters([quarters(heading, cell, cell)], ["top"], OSLO)


def imbalance(heading, cell):
    found = read_balancing([quarters(heading, cell, cell)], OSLO, "NOK", ["imbalance"])
    return found["imbalance"].values.tolist()


def test_balancing_prices_are_converted_and_checked():
    assert imbalance("imbalance (øre/kWh)", 45) == [450, 450]
    with pytest.warns(HydrobidWarning, match=r'not "imbalance \(MWh\)", "imbalance \(EUR\)"'):
        among_others = imbalance("imbalance (MWh),imbalance (EUR),imbalance (NOK)", "1,40,450")
    assert among_others == [450, 450]
    for heading, cell in (("imbalance (EUR/MWh)", 40), ("imbalance,currency", "40,EUR")):
        with pytest.raises(InputError, match="EUR"):
            imbalance(heading, cell)
    with pytest.raises(InputError, match="not a price"):
        imbalance("imbalance (MW)", 40)


def test_a_quotes_price_and_volume_may_share_a_word():
    found = read_quotes(quarters("bid (kW),bid (ct/kWh),ask", "500,4,45"), OSLO, "EUR")
    assert [found[name].values[0] for name in ("bid_mw", "bid", "ask")] == [0.5, 40, 45]


def test_a_trades_volume_and_price_are_converted():
    def trade(heading):
        file = quarters(f"{heading},market", "500,4,continuous")
        return read_trades([file], OSLO, Desk("EUR"), 0).trades[0]

    assert trade("volume (kWh),price (ct/kWh)")[2:4] == (2, 40)
    assert trade("Volume,Price")[2:4] == (500, 4)
    with pytest.warns(HydrobidWarning, match="no price in EUR"):
        assert trade("volume_mw,price (NOK/MWh)").price is None
    with pytest.raises(InputError, match="not known"):
        trade("volume (lots),price")


def test_obligations_and_their_prices():
    def held(heading):
        found = read_obligations([quarters(heading, 500, 500)], ["fcr"], OSLO, 0, "EUR")
        return next(iter(found.values())).values[0]

    assert (held("fcr (kW)"), held("reserve_price:fcr (EUR/MW/h)")) == (0.5, 500)
    for heading, words in (("fcr (EUR/MW)", "not known"), ("reserve_price:fcr (NOK/MW)", "NOK")):
        with pytest.raises(InputError, match=words):
            held(heading)


def test_only_the_day_ahead_forecast_is_a_driver():
    kinds = ("Day Ahead", "Intraday ", "Current ")
    heading = ",".join(f"Generation - Wind [MW] {kind}/ BZN|NO2" for kind in kinds)
    with pytest.warns(HydrobidWarning, match="Intraday.*Current.*unused"):
        (driver,) = read_drivers([quarters(heading, "1,2,3", "4,5,6")], OSLO, "NO2").values()
    assert driver.values.tolist() == [1, 4]


def test_drivers_with_a_row_for_each_area_and_files_in_two_units():
    rows = [
        f"2026-01-13 0{h}:00,{area},{mw + h}"
        for h in (0, 1)
        for area, mw in (("NO2", 10), ("DK1", 20), ("FR", 30))
    ]
    first = saved("\n".join(["time,area,wind (MW)", *rows]), "a.csv")
    later = saved("time,area,wind (GW)\n2026-01-13 02:00,NO2,0.5", "b.csv")
    with pytest.warns(HydrobidWarning, match="FR wind.* went unused"):
        found = read_drivers([first, later], OSLO, "NO2")
    assert {name: driver.values.tolist() for name, driver in found.items()} == {
        "NO2 wind": [10, 11, 500],
        "DK1 wind": [20, 21],
    }


@pytest.mark.parametrize(
    ("heading", "cells", "words"),
    [
        ("price", ("", ""), "empty"),
        ("price,volume", (",1", ",1"), "empty"),
        ("load (MW)", (1, 2), "holds MW"),
    ],
)
def test_a_forward_curve_without_prices(heading, cells, words):
    with pytest.raises(InputError, match=words):
        read_forward_curve(quarters(heading, *cells), OSLO)


@pytest.mark.parametrize(
    ("time", "title", "utc"),
    [
        ("time (GMT)", "", "00:00"),
        ("time_utc", "", "00:00"),
        ("time (UTC-3)", "", "03:00"),
        ("time [EET]", "", "22:00"),
        ("time (America/Chicago)", "", "06:00"),
        ("time (UTC) (end)", "", "23:45"),
        ("time", "Time zone: UTC", "00:00"),
    ],
)
def test_a_clock_that_is_named_is_obeyed(time, title, utc):
    found = hydrobid.read_inflows(quarters("lake", 1, 2, title=title, time=time))
    assert f"{found.index[0].tz_convert('UTC'):%H:%M}" == utc


def test_a_clock_that_is_not_known():
    with pytest.raises(InputError, match='clock "AEST"'):
        hydrobid.read_inflows(quarters("lake", 1, 2, time="time (AEST)"))


def test_a_level_without_a_unit_is_doubted():
    levels = [f"{701.2 + 0.01 * i:.2f}" for i in range(8)]
    days = "".join(f"\n2026-01-{i + 1:02},{level}" for i, level in enumerate(levels))
    with pytest.warns(HydrobidWarning, match="between 701.2 and 701.27, as a level does"):
        flows(saved(f"date,Atnasjø{days}"))
    assert flows(saved(f"date,Atnasjø (m3/s){days}"))[0] == 701.2
    assert flows(saved(f"date,Atnasjø{days}".replace("701.27", "650")))[0] == 701.2


def test_no_column_of_a_period_table_is_dropped_without_a_word():
    file = quarters("imbalance,up price,mFRR down,comment", "50,60,40,late 2")
    with pytest.warns(
        HydrobidWarning, match='only the known columns were read, and not "mFRR down"'
    ):
        read_balancing([file], OSLO, "EUR", ())


@pytest.mark.parametrize(("heading", "cell"), [("B/S", "B"), ("fee", "0.04")])
def test_no_column_of_the_trades_is_dropped_without_a_word(heading, cell):
    file = quarters(f"mw,price,market,trader,TradeId,OrderId,{heading}", f"5,50,ida1,A,1,2,{cell}")
    with pytest.warns(HydrobidWarning, match=f'and not "{heading}"\\.'):
        read_trades([file], OSLO, Desk("EUR"), 0)


def test_an_area_in_wide_letters_is_the_same_area():
    wide = "".join(chr(ord(letter) + 0xFEE0) for letter in "NO2")
    file = saved(f"time,area,price\n2026-01-13 00:00,NO2,50\n2026-01-13 01:00,{wide},60")
    assert hydrobid.read_prices(file, area="NO2").tolist() == [50, 60]
