"""Price downloads. The samples here are made up, in the layouts of the real ones."""

import json

import pandas as pd
import pytest

from hydrobid import HydrobidWarning, InputError, read_prices
from hydrobid.downloads.prices.areas import OTHER_NAMES

NIGHT = ["01:00+02:00", "02:00+02:00", "02:00+01:00", "03:00+01:00"]
AUTUMN = {
    f"2024-10-27T{clock}": price for clock, price in zip(NIGHT, [1.5, -2, 3, 1004], strict=True)
}


def table(header, row, times, prices=(1.5, -2, 3, 1004)):
    return header + "".join(row.format(t=t, p=p) for t, p in zip(times, prices, strict=True))


UTC = "26 23", "27 00", "27 01", "27 02"
LAYOUTS = {
    "plain": table("time,price\n", "2024-10-27 0{t}:00,{p}\n", "1223"),
    "by area": table("utc,NO1,NO2\n", "2024-10-{t}:00,x,{p}\n", UTC).replace("x", "9", 1),
    "ENTSO-E, old": table(
        '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|NO2"\n',
        '"27.10.2024 0{t[0]}:00 - 27.10.2024 0{t[1]}:00","{p}","EUR"\n',
        ["12", "23", "23", "34"],
    ),
    "ENTSO-E, new": table(
        '"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)","Intraday Price"\n',
        '"27/10/2024 {t} - 27/10/2024 04:00:00","BZN|NO2","Sequence Sequence 2","99","7"\n'
        '"27/10/2024 {t} - 27/10/2024 04:00:00","BZN|NO2","Sequence Sequence 1","{p}","7"\n',
        ["01:00:00", "02:00:00 (CEST)", "02:00:00 (CET)", "03:00:00"],
    ),
    "Nord Pool portal": table(
        "Delivery Start (CET);Delivery End (CET);NO1 Price (EUR);NO2 Price (EUR)\n",
        "27.10.2024 0{t[0]}:00:00;27.10.2024 0{t[1]}:00:00;9;{p}\n",
        ["12", "22", "23", "34"],
    ),
    "Nord Pool yearly": table(
        "Elspot Prices in EUR/MWh;;;\n;Hours;Tromsø;Kr.sand\n",
        "27-10-2024;0{t[0]}\xa0-\xa00{t[1]};9;{p}\n",
        ["12", "23", "23", "34"],
        ["1,5", "-2", "3", "1 004,00"],
    ),
    "Energinet": table(
        "HourUTC;HourDK;PriceArea;SpotPriceDKK;SpotPriceEUR\n",
        "2024-10-{t}:00;2024-10-27 02:00;DK1;67,1;9\n2024-10-{t}:00;2024-10-27 02:00;NO2;99;{p}\n",
        UTC[::-1],
        ["1004,0", "3,0", "-2,0", "1,5"],
    ),
}


def xml(*series, head=""):
    return f'<?xml version="1.0"?>{head}<Doc xmlns="urn:x"><type>A44</type>{"".join(series)}</Doc>'


def time_series(points, end="02:00", minutes=60, curve="A03", sequence=1):
    return (
        "<TimeSeries><in_Domain.mRID>10YNO-2--------T</in_Domain.mRID>"
        f"<currency_Unit.name>EUR</currency_Unit.name><curveType>{curve}</curveType>"
        f"<classificationSequence_AttributeInstanceComponent.position>{sequence}"
        "</classificationSequence_AttributeInstanceComponent.position><Period><timeInterval>"
        f"<start>2024-10-26T23:00Z</start><end>2024-10-27T{end}Z</end></timeInterval>"
        f"<resolution>PT{minutes}M</resolution>"
        + "".join(
            f"<Point><position>{i}</position><price.amount>{p}</price.amount></Point>"
            for i, p in points.items()
        )
        + "</Period></TimeSeries>"
    )


@pytest.fixture
def read(tmp_path):
    def read(*texts, area="NO2", **options):
        paths = [tmp_path / f"download{i}" for i in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_bytes(text.encode("cp1252"))
        prices = read_prices(paths, area=area, **options)
        return {time.isoformat(timespec="minutes"): price for time, price in prices.items()}

    return read


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_long_night_in_every_layout(read, layout):
    assert read(LAYOUTS[layout]) == AUTUMN


def test_a_yearly_sheet_as_xlsx(tmp_path):
    day = pd.Timestamp("2024-10-27")
    rows = [
        [day, f"0{h}\xa0-\xa00{h + 1}", p]
        for h, p in zip((1, 2, 2, 3), AUTUMN.values(), strict=True)
    ]
    sheet = pd.DataFrame(
        [["Elspot Prices in EUR/MWh", None, None], [None, "Hours", "Kr.sand"], *rows]
    )
    sheet.to_excel(tmp_path / "2024.xlsx", header=False, index=False)
    assert read_prices(tmp_path / "2024.xlsx", area="no2").tolist() == list(AUTUMN.values())


def test_nord_pools_json(read):
    entries = [
        {
            "deliveryStart": start,
            "deliveryEnd": str(pd.Timestamp(start) + pd.Timedelta("1h")),
            "entryPerArea": {"NO2": p, "FI": 9},
        }
        for start, p in AUTUMN.items()
    ]
    assert read(json.dumps({"currency": "EUR", "multiAreaEntries": entries})) == AUTUMN


def test_nyiso_is_month_first_and_in_new_york_time(read):
    text = "Time Stamp,Name,PTID,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr)\n" + "".join(
        f"11/05/2017 0{h}:00,{zone},1,{p},0.1\n"
        for h, p in ((0, 4), (1, 5), (1, 6))
        for zone in ("WEST", "MHK VL")
    )
    expected = {
        "2017-11-05T00:00-04:00": 4,
        "2017-11-05T01:00-04:00": 5,
        "2017-11-05T01:00-05:00": 6,
    }
    assert read(text, area="E") == read(text, area="mhk vl") == expected


def test_an_omitted_position_repeats_to_the_periods_end_and_only_the_coupled_auction_counts(read):
    other = time_series({1: 99}, minutes=15, sequence=2)
    assert list(read(xml(other, time_series({1: 5, 2: 7}))).values()) == [5, 7, 7]
    with pytest.warns(HydrobidWarning, match=r"02:00\+02:00 to 2024-10-27T02:00\+01:00"):
        assert list(read(xml(time_series({1: 5, 3: 7}, curve="A01"))).values()) == [5, 7]


def test_unlabelled_series_of_two_lengths_are_not_averaged(read):
    with pytest.warns(HydrobidWarning, match="12 prices overlap"):
        assert (
            list(read(xml(time_series({1: 99}, minutes=15), time_series({1: 5}))).values())
            == [5] * 3
        )


def test_the_skipped_spring_hour_is_no_gap_but_unpublished_prices_are(read):
    text = '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]"\n' + "".join(
        f'"31.03.2024 0{h}:00 - 31.03.2024 0{h + 1}:00","{p}"\n'
        for h, p in ((1, 5), (2, ""), (3, 6), (4, "-"))
    )
    with pytest.warns(HydrobidWarning, match=r"1 gap, left unfilled: 2024-03-31T04:00\+02:00 to"):
        assert read(text) == {"2024-03-31T01:00+01:00": 5, "2024-03-31T03:00+02:00": 6}


def test_lost_quarter_hours_are_a_gap_and_not_an_hour(read):
    text = "time,price\n" + "".join(
        f"2025-10-05 {clock},1\n" for clock in ("00:00", "01:00", "01:15")
    )
    with pytest.warns(HydrobidWarning, match="00:15.* to .*01:00"):
        assert len(read(text)) == 3


def test_a_final_day_of_zeros_gives_a_warning(read):
    with pytest.warns(HydrobidWarning, match="all zero"):
        read("time,price\n" + "".join(f"2025-10-05 {hour:02}:00,0\n" for hour in range(24)))


def test_several_files_and_currencies(read):
    assert read(*LAYOUTS.values()) == AUTUMN
    assert set(read(LAYOUTS["Energinet"], currency="dkk").values()) == {99}


@pytest.mark.parametrize(
    ("texts", "options", "words"),
    [
        (
            [LAYOUTS["Energinet"]],
            {"area": None},
            "several areas. Give `area`. Choose from DK1, NO2",
        ),
        ([LAYOUTS["ENTSO-E, old"]], {"area": "NO1"}, 'no area "NO1". Choose from NO2'),
        ([LAYOUTS["ENTSO-E, old"]], {"currency": "NOK"}, 'no prices in "NOK"'),
        ([LAYOUTS["by area"]], {"area": "NO1"}, 'line 3, NO1: "x" is not a number'),
        ([LAYOUTS["plain"], LAYOUTS["plain"].replace("1.5", "2")], {}, "2 here, but 1.5 in"),
        (
            [LAYOUTS["Energinet"], LAYOUTS["Nord Pool yearly"].replace("EUR", "NOK")],
            {},
            "EUR and NOK",
        ),
        ([xml("&a;", head='<!DOCTYPE d [<!ENTITY a "b">]>')], {}, "never expanded"),
        ([xml(time_series({9: 1}))], {}, "TimeSeries 1: .*position 9"),
        ([xml(time_series({1: 1}))[:-9]], {}, "not whole XML"),
        (["<a><Reason><text>No matching data</text></Reason></a>"], {}, 'said "No matching data"'),
        (['{"currency": '], {}, "not valid JSON"),
        (['{"error": 1}'], {}, "not a reply of Nord Pool"),
    ],
)
def test_faults(read, texts, options, words):
    with pytest.raises(InputError, match=words):
        read(*texts, **options)


def test_each_area_code_has_the_right_check_character():
    alphabet = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ-"
    codes = [names[0] for names in OTHER_NAMES.values() if names[0].startswith("10Y")]
    assert len(codes) == 25
    for code in codes:
        total = sum(alphabet.index(c) * (16 - i) for i, c in enumerate(code[:15]))
        assert code[15] == alphabet[36 - (total - 1) % 37], code


@pytest.mark.filterwarnings("ignore:The prices have 1 gap")
def test_the_real_layouts_give_the_real_prices(shared):
    truth = pd.concat(
        pd.read_csv(f, index_col=0, parse_dates=True)["NO2"]
        for f in (shared / "data/prices").glob("nordic*")
    )
    files = sorted((shared / "data/downloads").glob("*/layout_*"))
    assert len(files) == 8
    for file in files:
        prices = read_prices(file, area="NO2")
        assert len(prices) in (71, 73, 284, 292), file.name
        assert prices.tolist() == truth[prices.index].tolist(), file.name


@pytest.mark.parametrize(
    ("file", "area", "count", "first"),
    [
        ("entsoe/BE_60M.xml", "BE", 24, ("2024-10-08T00:00:00+02:00", 64.98)),
        ("entsoe/BE_60M_15M_mix.xml", "BE", 96 + 96 + 24, None),
        ("entsoe/DE_60M_15M_overlap.xml", "DE", 48, None),
        ("nordpool/delivery_period.json", "SE3", 24, ("2024-11-05T00:00:00+01:00", 21.54)),
        (
            "nordpool/indices_multiple_area_hourly.json",
            "SE4",
            24,
            ("2025-05-07T00:00:00+02:00", 90.32),
        ),
        ("nordpool/indices_single_area_15min.json", None, 96, ("2025-05-07T00:00:00+02:00", 22.34)),
        ("nyiso/20170312damlbmp_zone.csv", "CAPITL", 23, ("2017-03-12T00:00:00-05:00", 49.12)),
        ("nyiso/20171105damlbmp_zone.csv", "E", 25, ("2017-11-05T00:00:00-04:00", 6.97)),
    ],
)
def test_the_real_downloads(shared, file, area, count, first):
    prices = read_prices(shared / "data/downloads" / file, area=area)
    assert len(prices) == count
    assert first in (None, (prices.index[0].isoformat(), prices.iloc[0]))
