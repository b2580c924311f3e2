"""Other layouts, units, currencies and auctions. The prices here are made up."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hydrobid import HydrobidWarning, InputError, read_prices

pytestmark = pytest.mark.filterwarnings("ignore:The prices have")
DAYS = {"spring": ("2025-03-30", "2025-03-09"), "autumn": ("2025-10-26", "2025-11-02")}


def lines(header, row):
    """`row` gets each period's start, its number in the day, and its price."""

    def text(times, prices):
        numbers = pd.Series(1, times).groupby(times.date).cumsum()
        return "\n".join([header, *map(row, times, numbers, prices)]) + "\n"

    return text


def ercot(t, _, price):
    repeated = "NY"[t.to_pydatetime().fold]
    return f"{t:%m/%d/%Y},{t.hour + 1:02}:00,HB_WEST, {price},{repeated}"


def epex(times, prices):
    hours = ["1", "2", "3A", "3B", *map(str, range(4, 25))]
    days = {}
    for t, price in zip(times, prices, strict=True):
        hour = "3" + "AB"[t.to_pydatetime().fold] if t.hour == 2 else str(t.hour + 1)
        days.setdefault(f"{t:%d/%m/%Y}", {})[hour] = price
    rows = [
        ",".join([d, *(str(by_hour.get(h, "")) for h in hours), "7"]) for d, by_hour in days.items()
    ]
    header = ",".join(["Delivery day", *(f"Hour {h}" for h in hours), "Baseload"])
    return "\n".join(["# Prices - france - Currency: EUR", header, *rows[::-1]])


def reply(shape):
    return lambda times, prices: json.dumps(shape(list(zip(times, prices, strict=True))))


OSLO, CHICAGO, NEW_YORK = "Europe/Oslo", "America/Chicago", "America/New_York"
# Each with its zone, the area to ask for, and the currency.
LAYOUTS = {
    "numbered hours": (
        OSLO,
        None,
        "SEK",
        lines("Date;Hour;Price (SEK)", lambda t, n, p: f"{t:%d.%m.%Y};{n};{p}"),
    ),
    "øre": (OSLO, "NO1", "NOK", lines("time,NO1 (øre/kWh)", lambda t, n, p: f"{t},{p / 10}")),
    "signs": (
        OSLO,
        None,
        "EUR",
        lines("time;price", lambda t, n, p: f"{t};{p} €".replace(".", ",")),
    ),
    "netztransparenz": (
        OSLO,
        None,
        "EUR",
        lines(
            "Datum;von;Zeitzone von;Spotmarktpreis in ct/kWh",
            lambda t, n, p: f"{t:%d.%m.%Y;%H:%M;%Z};{p / 10}",
        ),
    ),
    "SMARD": (
        OSLO,
        "DK2",
        "EUR",
        lines(
            "Start date;End date;Denmark 1 [€/MWh] x;Denmark 2 [€/MWh] x",
            lambda t, n, p: f"{t:%b %d, %Y %I:%M %p};?;1;{p}",
        ),
    ),
    "OMIE": (OSLO, "PT", "EUR", lines("MARGINALPDBC;", lambda t, n, p: f"{t:%Y;%m;%d};{n};{p};9;")),
    "Elering": (
        OSLO,
        "EE",
        "EUR",
        lines("Ajatempel (UTC);Kuupäev;NPS Eesti", lambda t, n, p: f"{t.timestamp():.0f};x;{p}"),
    ),
    "EPEX": (OSLO, "FR", "EUR", epex),
    "ERCOT": (
        CHICAGO,
        "HB_WEST",
        "USD",
        lines("DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice,DSTFlag", ercot),
    ),
    "NYISO": (
        NEW_YORK,
        "A",
        "USD",
        lines(
            "Eastern Date Hour,Eastern Date Hour Time Zone,Zone Name,DAM Zonal LBMP",
            lambda t, n, p: f"{t:%Y/%m/%d %H:%M:%S,%Z},WEST,{p}",
        ),
    ),
    "PJM": (
        NEW_YORK,
        None,
        "USD",
        lines(
            "datetime_beginning_utc,pnode_name,total_lmp_da,row_is_current",
            lambda t, n, p: "{0},A,{1},True\n{0},A,0,False".format(
                f"{t.tz_convert('UTC'):%m/%d/%Y %I:%M:%S %p}", p
            ),
        ),
    ),
    "CAISO": (
        NEW_YORK,
        None,
        "USD",
        lines(
            "INTERVALSTARTTIME_GMT,NODE,MARKET_RUN_ID,LMP_TYPE,MW",
            lambda t, n, p: f"{t},N,DAM,MCC,3\n{t},N,DAM,LMP,{p}",
        ),
    ),
    "a site per kWh": (
        OSLO,
        None,
        "EUR",
        reply(
            lambda rows: [
                {"SEK_per_kWh": 1, "EUR_per_kWh": p / 1000, "time_start": str(t)} for t, p in rows
            ]
        ),
    ),
    "Energy-Charts": (
        OSLO,
        None,
        "EUR",
        reply(
            lambda rows: {
                "unix_seconds": [int(t.timestamp()) for t, _ in rows],
                "price": [p for _, p in rows],
                "unit": "EUR / MWh",
            }
        ),
    ),
    "market data": (
        OSLO,
        "SE2",
        "SEK",
        reply(
            lambda rows: [
                {
                    "market": "DayAhead",
                    "deliveryArea": area,
                    "unit": "SEK/MWh",
                    "prices": [{"price": p * by, "deliveryStart": str(t)} for t, p in rows],
                }
                for area, by in (("SE1", 2), ("SE2", 1))
            ]
        ),
    ),
}


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "download").write_bytes(text.encode(encoding))
        return read_prices(tmp_path / "download", **options)

    return read


def made_up(day, zone, freq="h"):
    first = pd.Timestamp(day) - pd.Timedelta(days=1)
    times = pd.date_range(first, first + pd.Timedelta(days=3), freq=freq, tz=zone)[:-1]
    return times, (
        np.random.default_rng(len(times)).integers(-900, 99_000, len(times)) / 4
    ).tolist()


@pytest.mark.parametrize("season", DAYS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_across_a_change_of_the_clock(read, layout, season):
    zone, area, currency, written = LAYOUTS[layout]
    times, prices = made_up(DAYS[season][zone != OSLO], zone)
    found = read(written(times, prices), area=area)
    assert found.index.tolist() == times.tolist()
    assert found.tolist() == pytest.approx(prices)
    assert found.attrs["currency"] == currency


@pytest.mark.parametrize("season", DAYS)
@pytest.mark.parametrize(
    ("layout", "header", "row"),
    [
        (
            {"date": "Dag", "time": "Nr", "marks": "number"},
            "Dag;Nr",
            lambda t, n: f"{t:%Y%m%d};{n}",
        ),
        ({"time": "Til", "marks": "end"}, "Til", lambda t, n: f"{t + pd.Timedelta('15min'):%F %R}"),
        ({"time": "Til", "marks": "end"}, "Til", lambda t, n: f"{t + pd.Timedelta('15min')}"),
        ({"time": "Fra", "time_zone": "UTC"}, "Fra", lambda t, n: f"{t.tz_convert('UTC'):%F %R}"),
    ],
)
def test_a_declared_layout_in_quarter_hours(read, layout, header, row, season):
    times, prices = made_up(DAYS[season][0], OSLO, "15min")
    text = lines(f"{header};Last;Kost", lambda t, n, p: f"{row(t, n)};7;{p}")(times, prices)
    found = read(text, layout=layout | {"price": "kost", "unit": "DKK/kWh"})
    assert found.index.tolist() == times.tolist()
    assert found.tolist() == [1000 * price for price in prices]


def test_hours_that_follow_the_clock_are_not_counted(read):
    text = "date,hour,price\n" + "".join(f"2025-03-30,{h},{h}\n" for h in range(1, 25) if h != 3)
    assert read(text)["2025-03-30 03:00"] == 4


def test_the_refusal_shows_flags_that_work(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").write_text(
        "From,Load,Spot\n2025-01-13 00:00,5,30\n2025-01-13 01:00,5,50\nTotal,10,80"
    )
    flags = command("prices", "in", "--out", "out.csv").stderr.split("`")[1].split()[3:]
    shown = command("prices", "in", "--out", "out.csv", *flags).stdout
    assert Path("out.csv").read_text().split() == [
        "time,price", "2025-01-13T00:00+01:00,30.0", "2025-01-13T01:00+01:00,50.0",
    ]  # fmt: skip
    assert " ".join(shown.split()).endswith("EUR Unit per MWh Resolution 60 minutes Mean 40.00")


def rows(header, *cells):
    return header + "".join(f"\n2025-01-13 {h:02}:00,{cell}" for h, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (rows("time,load_mw", 1, 2), "holds mw, and not a price"),
        (rows("time,NO2 (GWh)", 1, 2), "holds GWh"),
        (rows("time,FCR-N (EUR/MW)", 1, 2), "holds EUR/MW"),
        (rows("time,price,currency", "1,PLN", "2,EUR"), "change currency, between PLN and EUR"),
        (rows("time,price", "€1", "$2"), "more than one currency"),
        (rows("time,price (kr/MWh)", 1, 2), "does not say whose"),
        (rows("time,Imbalance price", 1, 2), "balancing market.*`other_auction`"),
        (
            rows("time,price,market", "1,SIDC_IntradayAuction2", "2,SIDC_IntradayAuction2"),
            "intraday",
        ),
        ("date,hour,price\n2025-01-13,24,1\n2025-01-13,25,1", "no period"),
    ],
)
def test_what_is_no_day_ahead_price_in_one_currency_is_refused(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)


def test_real_time_prices_for_those_who_mean_it_are_stamped_at_their_end(read):
    text = "Time Stamp,Name,LBMP ($/MWHr)\n07/17/2024 00:05:00,WEST,3\n07/17/2024 00:10:00,WEST,4"
    with pytest.warns(HydrobidWarning, match="real-time"):
        assert read(text, other_auction=True)["2024-07-17 00:00"] == 3


def test_a_layout_cannot_overrule_the_file(read):
    with pytest.raises(InputError, match="your layout says otherwise"):
        read(rows("time,price (EUR/MWh)", 1, 2), layout={"unit": "EUR/kWh"})


def test_unlabelled_prices_that_look_per_kwh(read):
    with pytest.warns(HydrobidWarning, match="may be per kWh"):
        read(rows("time,price", *np.linspace(0.03, 0.09, 24)))


@pytest.mark.parametrize(
    ("page", "area"), [("cp1250", "Łódź"), ("cp1250", "Šťáhlavy"), ("cp1257", "Kuršėnai")]
)
def test_code_pages(read, page, area):
    assert read(rows(f"time,{area},x", "1,2", "3,4"), page, area=area).tolist() == [1, 3]


def test_monthly_sheets_are_joined(tmp_path):
    with pd.ExcelWriter(tmp_path / "year.xlsx") as book:
        for month in (1, 2):
            sheet = pd.DataFrame({"time": [f"2025-0{month}-01 00:00"], "price": [month]})
            sheet.to_excel(book, sheet_name=str(month), index=False)
    assert read_prices(tmp_path / "year.xlsx").tolist() == [1, 2]
