"""Replies in JSON and XML, days across a row, and prices in doubt. All are made up."""

import csv
import json
import shlex

import pandas as pd
import pytest

from hydrobid import HydrobidWarning, InputError, read_prices
from tests.downloads.prices.test_layouts import DAYS, NEW_YORK, OSLO, lines, made_up, reply, rows


@pytest.fixture
def read(tmp_path):
    def read(text, name="download", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return read_prices(tmp_path / name, **options)

    return read


def omie(times, prices):
    numbers = [f"H{i // 4 + 1}Q{i % 4 + 1}" for i in range(len(times))]
    cents = ";".join(str(price / 10) for price in prices)
    return (
        f"OMIE;Fecha Emisión :01/01/2025 - 13:10;;{times[0]:%d/%m/%Y};Precio del mercado diario\n\n"
        f";{';'.join(numbers)};\n"
        f"Precio marginal en el sistema español (EUR/MWh);{'1,5;' * len(times)}\n"
        f"Precio marginal en el sistema portugués (Cent/kWh);{cents};\n"
        f"Energía total de compra sistema español (MWh);{'900;' * len(times)}\n"
    )


def ote(times, prices):
    items = (
        f"<Item><Date>{times[0]:%F}</Date><PeriodIndex>{i}</PeriodIndex><Price>{p}</Price></Item>"
        for i, p in enumerate(prices, 1)
    )
    tag = "GetDamPricePeriodEResponse"
    return f"<E xmlns='urn:x'><{tag}>{''.join(items)}</{tag}></E>"


def rte(times, prices):
    values = "".join(f"<valeur periode='{i}'>{p}</valeur>" for i, p in enumerate(prices))
    areas = "<type perimetre='BE'><valeur periode='0'>ND</valeur></type>"
    areas += f"<type perimetre='FR'>{values}</type>"
    return f"<liste><donneesMarche date='{times[0]:%F}'>{areas}</donneesMarche></liste>"


def isone(t, _, price):
    hour = f"{t.hour + 1:02}{'X' if t.to_pydatetime().fold else ''}"
    return f"D,{t:%m/%d/%Y},{hour},.Z.MAINE,{price}"


def esios(name):
    def shape(pairs):
        values = [{"value": p, "datetime_utc": f"{t.tz_convert('UTC'):%FT%TZ}"} for t, p in pairs]
        values = [value | {"geo_id": 3, "geo_name": "España"} for value in values]
        return {"indicator": {"name": name, "short_name": "x", "id": 600, "values": values}}

    return reply(shape)


def end_utc(time, minutes):
    return time.tz_convert("UTC") + pd.Timedelta(minutes=minutes)


# Each with its zone, its periods, the area to ask for, and the currency.
SOURCES = {
    "OMIE": (OSLO, "15min", "PT", "EUR", omie),
    "OTE": (OSLO, "15min", None, "EUR", ote),
    "RTE": (OSLO, "h", "FR", "EUR", rte),
    "ESIOS": (OSLO, "h", "ES", "EUR", esios("Precio mercado SPOT Diario")),
    "PSE": (
        OSLO,
        "15min",
        None,
        "PLN",
        reply(
            lambda pairs: {
                "value": [{"dtime_utc": f"{end_utc(t, 15):%F %T}", "rce_pln": p} for t, p in pairs]
            }
        ),
    ),
    "aWATTar": (
        OSLO,
        "h",
        None,
        "EUR",
        reply(
            lambda pairs: [
                {"start_timestamp": t.value // 10**6, "marketprice": p, "unit": "Eur/MWh"}
                for t, p in pairs
            ]
        ),
    ),
    "a list for each area": (
        OSLO,
        "h",
        "FI",
        None,
        reply(
            lambda pairs: {
                area: [{"timestamp": str(t), "price": by * p} for t, p in pairs]
                for area, by in (("ee", 2), ("fi", 1))
            }
        ),
    ),
    "ISO New England": (
        NEW_YORK,
        "h",
        None,
        "USD",
        lines(
            "C,Day-Ahead\nH,Date,Hour Ending,Location Name,Locational Marginal Price\n"
            "H,Date,HE,String,Number",
            isone,
        ),
    ),
    "SPP": (
        NEW_YORK,
        "h",
        "A",
        "USD",
        lines(
            "GMTIntervalEnd,Settlement Location,LMP",
            lambda t, n, p: f"{end_utc(t, 60):%m/%d/%Y %T},A,{p}",
        ),
    ),
}


def one_day(day, zone=OSLO, freq="h"):
    times, prices = made_up(day, zone, freq)
    its = times.strftime("%F") == day
    return times[its], pd.Series(prices)[its].tolist()


@pytest.mark.parametrize("season", DAYS)
@pytest.mark.parametrize("source", SOURCES)
def test_each_source_on_a_day_when_the_clocks_change(read, source, season):
    zone, freq, area, currency, written = SOURCES[source]
    times, prices = one_day(DAYS[season][zone != OSLO], zone, freq)
    found = read(written(times, prices), area=area)
    assert found.index.tolist() == times.tolist()
    assert (found.tolist(), found.attrs["currency"]) == (pytest.approx(prices), currency)


def test_miso_keeps_standard_time_in_summer(read):
    hours = range(1, 25)
    text = "Day Ahead Market LMPs\n07/01/2025\nExported on 2025-08-20\nNode,Type,Value,"
    text += ",".join(f"HE {h}" for h in hours) + "\n"
    for node, kind, by in (("A", "LMP", 2), ("B", "MCC", 3), ("B", "LMP", 1)):
        text += f"{node},Hub,{kind},{','.join(str(by * h) for h in hours)}\n"
    found = read(text, area="B")
    assert (found.index[0], found.tolist()) == (pd.Timestamp("2025-07-01T05:00Z"), [*hours])


def hours(day, key="price", by=1):
    return [{"start": f"2025-01-{day}T0{h}:00+01:00", key: by * (day + h)} for h in (0, 1)]


@pytest.mark.filterwarnings("ignore:The prices have 1 gap")
def test_lists_that_follow_each_other_are_joined(read):
    text = json.dumps({"price": 99, "today": hours(13), "tomorrow": hours(14)})
    assert read(text).tolist() == [13, 14, 14, 15]


def test_of_lists_for_the_same_times_a_layout_chooses_one(read):
    text = json.dumps({"with_vat": hours(13, by=2), "base": hours(13)})
    with pytest.raises(InputError, match="several lists"):
        read(text)
    assert read(text, layout={"only": {"list": "base"}}).tolist() == [13, 14]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (json.dumps({"price": 99, "interval": 1, "data": hours(13, "value")}), 'says that "value"'),
        (esios("Demanda prevista")(*one_day("2025-01-13")), "not a price"),
        (esios("Precio mercado intradiario")(*one_day("2025-01-13")), "intraday"),
        (rows("time,Nuclear", 1, 2), 'nothing says that "Nuclear" holds prices'),
        (rows("time,NO2 (m/s)", 1, 2), "holds a speed"),
        (rows("time,Day-ahead wind forecast", 1, 2), "nothing says"),
        (rows("time,temperature", 1, 2), "holds a temperature"),
        (rows("time,price (mills/kWh)", 1, 2), "mills/kWh.* is not known.*--unit"),
        (rows("time,FCR-N (EUR/MW),Total", "1,2", "1,2"), "balancing"),
        (rows("time,area,Spot buy,Spot sell", "NO2,1,2", "NO2,1,2"), "several columns"),
        (rows("time,price,status", "1,Cancelled", "2,Cancelled"), "cancelled"),
        ("<html><table></table></html>", "web page"),
    ],
    ids=range(12),
)
def test_what_may_be_no_price_is_refused(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)


def test_the_user_settles_what_is_not_known(read):
    assert read(rows("time,Nuclear", 1, 2), layout={"price": "Nuclear"}).tolist() == [1, 2]
    assert read(rows("time,Nuclear", 1, 2), area="nuclear").tolist() == [1, 2]
    for text in (rows("time,price (mills/kWh)", 1, 2), rows("time,value,unit", "1,kWh", "2,kWh")):
        assert read(text, layout={"unit": "NOK/kWh"}).tolist() == [1000, 2000]


def test_a_layout_without_times_is_obeyed_in_full(read):
    text = rows("time,price,kind", "1,a", "2,a") + "\n2025-01-13 00:00,9,b"
    found = read(text, layout={"only": {"kind": "a"}, "marks": "end"})
    assert (f"{found.index[0]:%d %H}", found.tolist()) == ("12 23", [1, 2])
    with pytest.raises(InputError, match='no column "sort"'):
        read(text, layout={"only": {"sort": "a"}})


def portal(day, first_hour=0, freq="h"):
    times = pd.date_range(f"{day} {first_hour}:00", f"{day} 23:45", freq=freq)
    cells = (f"\n{time:%d.%m.%Y %T};x;{i + 1}" for i, time in enumerate(times))
    return "Delivery Start (CET);Delivery End (CET);NO2 Price (EUR)" + "".join(cells)


def state(word):
    entry = {"deliveryStart": "2025-01-13T00:00Z", "deliveryEnd": "2025-01-13T01:00Z"}
    return json.dumps(
        {
            "currency": "EUR",
            "multiAreaEntries": [entry | {"entryPerArea": {"NO2": 5}}],
            "areaStates": [{"state": word, "areas": ["NO2"]}],
        }
    )


def test_a_files_name_may_give_its_auction_away(read):
    name = "AuctionPrice_2026_{}_NO2_EUR_None.csv"
    with pytest.raises(InputError, match="IDA2"):
        read(portal("2026-01-13"), name.format("SIDC_IntradayAuction2"))
    assert len(read(portal("2026-01-13", 12), name.format("DayAhead"))) == 12


@pytest.mark.filterwarnings("ignore:The prices have 1 gap")
@pytest.mark.parametrize(
    ("text", "words", "count"),
    [
        (portal("2026-01-13", 12), "IDA3", 12),
        (portal("2025-01-13", freq="15min"), "change within hours", 96),
        (portal("2026-01-13").replace(";5\n", ";\n"), "gaps within a day", 23),
        (state("Preliminary"), "preliminary", 1),
        (rows("time,price,status", "1,Final", "2,Cancelled"), "cancelled.*left out", 1),
        (rows("time,price", 1, -9999, 3), "missing value", 2),
        (rows("time,price,volume", "1,5", "2,5"), 'not "volume"', 2),
    ],
    ids=range(7),
)
def test_a_doubt_is_said(read, text, words, count):
    with pytest.warns(HydrobidWarning, match=words):
        assert len(read(text)) == count


def test_one_stray_offset_is_mended(read):
    times, prices = one_day("2025-01-13")
    text = lines("time,price", lambda t, n, p: f"{t},{p}")(times, prices)
    with pytest.warns(HydrobidWarning, match="offset"):
        found = read(text.replace("03:00:00+01", "03:00:00+00"))
    assert (found.index.tolist(), found.tolist()) == (times.tolist(), prices)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["prices", "inflow"])
def test_every_listed_download(shared, command, tmp_path, kind):
    folder, out = shared / "cases" / kind, tmp_path / "out.csv"
    for case in csv.DictReader((folder / "expected.csv").read_text().splitlines()):
        file = folder / case["file"]
        words = ["inflows", "--gauge", "upper=1"] if kind == "inflow" else ["prices"]
        done = command(*words, file, *shlex.split(case.get("flags", "")), "--out", out)
        assert done.exit_code == (2 if case["word"] else 0), file.name
        if case["word"]:
            assert case["word"] in done.stderr.replace(str(file), "").lower(), file.name
            continue
        table = pd.read_csv(out)
        count, mean = (case[key] for key in case if key in ("periods", "values") or "mean" in key)
        assert pd.Timestamp(table["time"][0]) == pd.Timestamp(case["first_time"]), file.name
        assert len(table) == int(count), file.name
        assert table.iloc[:, 1].mean() == pytest.approx(float(mean), abs=1e-4), file.name
        assert table.get("currency", ["EUR"])[0] == case.get("currency", "EUR"), file.name
