"""The tables and replies that tell of trades, outages, reserves and accepted blocks."""

import json
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from pytest import approx

import hydrobid
from hydrobid import HydrobidWarning, InputError
from hydrobid.files.times import Calendar
from hydrobid.formats.facts.accepted import read_accepted
from hydrobid.formats.facts.obligations import read_obligations
from hydrobid.formats.facts.outages import read_outages
from hydrobid.formats.facts.trades import Desk, read_trades
from hydrobid.horizon import Horizon
from hydrobid.market.blocks import BlockOrders, ExclusiveGroup
from tests.builders import DAY, ZONE, day_of, one_plant
from tests.mornings import hours

CALENDAR = Calendar(ZoneInfo(ZONE))
HOURS = Horizon(hours(DAY, 24).as_unit("s").asi8)
HEADER = "time,volume_mw,price,market"


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def files(texts):
    paths = [Path(f"{name}.csv") for name, _ in zip("abc", texts, strict=False)]
    for path, text in zip(paths, texts, strict=True):
        path.write_text(text if isinstance(text, str) else json.dumps(text), encoding="utf-8")
    return paths


def trades(*texts, desk=None):
    return read_trades(files(texts), CALENDAR, desk or Desk("EUR"), 0)


def order(auction="NOR_QH_DA_1-20260609", portfolio="Main", area="NO2", **changes):
    trade = {
        "tradeId": "7",
        "deliveryStart": f"{DAY}T06:00:00Z",
        "deliveryEnd": f"{DAY}T07:00:00Z",
        "volume": -12,
        "price": 40,
        "side": "Sell",
        "status": "Final",
    }
    return {
        "auctionId": auction,
        "portfolio": portfolio,
        "areaCode": area,
        "trades": [trade | changes],
    }


@pytest.mark.parametrize(
    "text",
    [
        f"{HEADER}\n{DAY} 08:00,40,40,continuous\n{DAY} 08:00,8,40,IDA1\n",
        "Trades\n\nTime;Volume (MW);Price;Market;Minutes\n10.06.2026 08:00;24,0;40,0;Bilateral;30\n"
        "13.06.2026 08:00;1;1;mFRR;\n",
        "delivery start,delivery end,volume_mwh,price,market\n"
        f"{DAY} 08:00,{DAY} 08:30,12,40,mfrr\n",
        f"{HEADER},side\n{DAY} 08:00,60 MW,40,ida2,Sell\n{DAY} 08:15,12 MW,40,ida2,Buy\n",
        [order()],
        [order(side=1, volume=12)],
    ],
)
def test_twelve_megawatt_hours_at_forty(text):
    position = read_trades(files([text]), Calendar(CALENDAR.zone, "dmy"), Desk("EUR"), 0)
    assert position.mw(HOURS) == approx(day_of(0, t8=12))
    assert position.money(HOURS, day_of(99)).sum() == approx(480)


def test_only_day_ahead_rows_close_their_day():
    assert trades([order()]).is_closed(HOURS).all()
    assert not trades([order("SIDC_IDA2-20260609")]).is_closed(HOURS).any()


@pytest.mark.parametrize("text", [HEADER, "[]", json.dumps([order() | {"trades": []}])])
def test_a_file_may_have_no_trades_yet(text):
    assert not trades(text)


def test_a_trade_with_an_id_counts_once_and_as_it_ended():
    table = f"id,{HEADER},minutes\n7,{DAY} 08:00,12,40,day-ahead,60\n"
    early = [order(status="PreliminaryResults", volume=99)]
    assert trades([order()], early, table).mw(HOURS).sum() == approx(12)
    assert not trades([order()], [order(status="Cancelled")]).trades
    with pytest.raises(InputError, match=r'the trade "7" has other figures in a\.csv'):
        trades(table, [order(volume=13)])


def test_only_the_desks_own_area_and_portfolios_count():
    reply = [order(), order(area="NO1", tradeId="8"), order(portfolio="Other", tradeId="9")]
    with pytest.warns(HydrobidWarning, match="2 of the trades"):
        position = trades(reply, desk=Desk("EUR", "NO2".__eq__, {"main": "north"}))
    assert [(trade.volume_mw, trade.group) for trade in position.trades] == [(12, "north")]


@pytest.mark.parametrize(
    ("texts", "words"),
    [
        ([f"{HEADER}\n{DAY} 08:00,5,40,ida1\n"] * 2, "Both were counted"),
        (
            [f"{HEADER}\n{DAY} 08:00,5,40,day-ahead\n{DAY} 09:00,5,40,day-ahead\n"],
            "add a column minutes",
        ),
        ([f"{HEADER},currency\n{DAY} 08:00,5,400,ida1,NOK\n"], "no price in EUR"),
        ([[order(status="PreliminaryResults")]], "preliminary"),
        ([[order("X1")]], "taken for the day-ahead one"),
    ],
)
def test_doubtful_trades_are_warned_of(texts, words):
    with pytest.warns(HydrobidWarning, match=words):
        trades(*texts)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"{HEADER}\n{DAY} 08:00,,40,ida1\n", "line 2, volume_mw: the cell is empty"),
        (
            f"{HEADER}\n{DAY} 08:00,1,40,ida1\nsoon,1,40,ida1\n",
            'line 3, time: "soon" is not a time',
        ),
        (f"{HEADER},minutes\n{DAY} 08:00,1,40,ida1,0\n", "line 2, minutes"),
        (f"{HEADER}\n2026-10-25 02:15,1,40,ida1\n2026-10-25 02:15,2,40,ida1\n", "comes twice"),
        (f"time,volume_mw,price\n{DAY} 08:00,1,40\n", "time, volume_mw, price and market"),
        ([order(side="Both")], '"Both" is not understood'),
        ([order(), order(area="NO1", tradeId="8")], "trades in NO1, NO2"),
    ],
)
def test_faulty_trades(text, words):
    with pytest.raises(InputError, match=words):
        trades(text)


def outages(*texts):
    river = hydrobid.Topology.from_dict(one_plant())
    return read_outages(files(texts), river, CALENDAR, int(HOURS.starts_s[0]))


def test_outages_of_any_span():
    eight, nine = HOURS.starts_s[8:10].tolist()
    first = f"asset,from,to\nG1,{DAY} 08:00,\nscrapped,2020-01-01,2020-02-01\n"
    second = f"Asset;From;To;Max (MW);Reason\ngrid;{DAY} 08:00;{DAY} 09:00;12,5;work\n"
    assert outages(first, second, "asset,from,to") == (
        ("g1", eight, None, 0),
        ("grid", eight, nine, 12.5),
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"asset,from,to\ng1,{DAY} 09:00,{DAY} 08:00\n", "line 2, to: it is not after"),
        (f"asset,from,to\ng1,,{DAY} 08:00\n", "line 2, from: the cell is empty"),
        (f"asset,from,to\ng1,{DAY} 08:00,Friday\n", '"Friday" is not a time'),
        (
            f"asset,from,to,unavailable_mw\ng1,{DAY} 08:00,,5\n",
            '"unavailable_mw" is not understood',
        ),
        (f"asset,from,to,max_mw\ng1,{DAY} 08:00,,-5\n", "negative"),
    ],
)
def test_faulty_outages(text, words):
    with pytest.raises(InputError, match=words):
        outages(text)


def held_mw(*texts):
    return read_obligations(files(texts), ["fcr-n"], CALENDAR, 0)["obligation:fcr-n"].over(HOURS)


def hourly(cell, heading="fcr-n", sold=range(24)):
    return f"time,{heading}\n" + "".join(f"{DAY} {hour:02}:00,{cell}\n" for hour in sold)


@pytest.mark.parametrize(
    "texts",
    [
        [hourly("7 MW")],
        [hourly(7, "FCR-N (MW)")],
        [hourly(7000, "fcr-n [kW]")],
        [f"date,fcr-n\n{DAY},7\n"],
        [hourly(7, sold=range(0, 24, 4))],
        [hourly(7, sold=range(12)), hourly(7, sold=range(10, 24))],
    ],
)
def test_seven_megawatts_all_day(texts):
    assert held_mw(*texts) == approx([7] * 24)


def test_hours_without_a_row_hold_nothing_and_a_day_without_one_is_unknown():
    with pytest.warns(HydrobidWarning, match="no row for 2026-06-10T04:00"):
        assert held_mw(hourly(7, sold=[0, 1, 2, 3, 22, 23])) == approx([7] * 4 + [0] * 18 + [7] * 2)
    assert np.isnan(held_mw("date,fcr-n\n2026-06-09,7\n2026-06-11,7\n")).all()


def test_rows_at_the_changes_hold_until_the_next():
    with pytest.warns(HydrobidWarning, match="taken to hold until"):
        assert held_mw(f"time,fcr-n\n{DAY} 00:00,5\n{DAY} 06:00,7\n{DAY} 22:00,0\n") == approx(
            [5] * 6 + [7] * 16 + [0] * 2
        )


@pytest.mark.parametrize(
    ("texts", "words"),
    [
        ([hourly(5), hourly(7)], r"a\.csv has 5 for that time, at line 2"),
        ([hourly("7 MW", "fcr-x")], 'Did you mean "fcr-n"'),
        ([hourly("seven")], "is not a number"),
        ([hourly(7, "fcr-n (EUR/MW)")], "Give MW"),
    ],
)
def test_faulty_obligations(texts, words):
    with pytest.raises(InputError, match=words):
        held_mw(*texts)


def accepted(text):
    groups = [
        ExclusiveGroup(name, [f"{name}-1", f"{name}-2"], np.zeros(2), np.ones((2, 24)))
        for name in ("buy", "sell")
    ]
    return read_accepted(
        *files([text]), BlockOrders(HOURS.starts_s, groups), CALENDAR.zone
    ).tolist()


@pytest.mark.parametrize(
    "text",
    [
        "name,result\nbuy-2,accepted\nsell-1,rejected\n",
        "name,Order status\nbuy-2,Executed\nsell-1,Rejected\n",
        "name,Accepted volume\nbuy-2,-4\nsell-1,0\n",
        "name,Utfall\nbuy-2,ja\nsell-1,nei\n",
        "Name;Status\nbuy-1;Not realised\nbuy-2;Realised\nsell-1;Paradoxically Rejected\n",
        "name,From,Minimum acceptance ratio\nbuy-2,10.06.2026 03:00,100\n",
        [
            order() | {"name": "buy-2"},
            {"name": "sell-1", "trades": []},
            {"name": "sell-2", "trades": []},
        ],
        [order() | {"orderResultType": "Curve", "name": None}, order() | {"name": "buy-2"}],
    ],
)
def test_only_the_second_buying_block_is_accepted(text):
    assert accepted(text) == [1, -1]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,delivery day\nbuy-2,2026-06-09\n", "another day than the bid, 2026-06-10"),
        ("Results for 2026-06-09,\nname,status\nbuy-2,Realised\n", "another day"),
        ([order(deliveryStart="2026-06-09T06:00:00Z") | {"name": "buy-2"}], "another day"),
        ({"orderId": "o", "blocks": [{"name": "buy-2", "state": "Accepted"}]}, "as they were sent"),
        ("name,status,accepted volume\nbuy-2,Accepted,0\n", "is unclear"),
    ],
)
def test_a_list_that_cannot_be_trusted_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        accepted(text)
