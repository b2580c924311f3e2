import json
from datetime import date
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

HOURS = pd.date_range("2026-06-09T22:00Z", periods=25, freq="h").strftime("%Y-%m-%dT%H:%M:%SZ")


def reply(floor=-600, least_mw=-100, currency="EUR", hours=24):
    """Made up, in the shape of the auction's reply."""

    def contracts(area):
        return [
            {"id": f"{area}-{i}", "deliveryStart": HOURS[i], "deliveryEnd": HOURS[i + 1]}
            for i in reversed(range(hours))
        ]

    limits = {"curveMinVolumeLimit": least_mw, "curveMaxVolumeLimit": 100}
    return {
        "id": "A-1",
        "currencies": [{"currencyCode": currency, "minPrice": floor, "maxPrice": 4000}],
        "contracts": [{"areaCode": area, "contracts": contracts(area)} for area in ("NO1", "NO2")],
        "portfolios": [
            {
                "name": "Ours",
                "currency": currency,
                "areas": [{"code": a} | limits for a in ("NO1", "NO2")],
            }
        ],
    }


@pytest.fixture
def order(small_case, command):
    command(*small_case)

    def order(auction, *flags):
        Path("auction.json").write_text(json.dumps(auction))
        return command("order", "out", "--auction", "auction.json", "--out", "order.json", *flags)

    return order


def test_a_curve_order_sells_with_a_negative_sign_under_the_replys_ids(order):
    assert order(reply(), "--area", "no2").exit_code == 0
    written = json.loads(Path("order.json").read_text())
    assert list(written) == ["auctionId", "portfolio", "areaCode", "comment", "curves"]
    assert (written["auctionId"], written["portfolio"], written["areaCode"]) == (
        "A-1",
        "Ours",
        "NO2",
    )
    assert [curve["contractId"] for curve in written["curves"]] == [f"NO2-{i}" for i in range(24)]
    points = written["curves"][0]["curvePoints"]
    assert (points[0], points[-1]) == ({"price": -600, "volume": 0}, {"price": 4000, "volume": -90})
    assert "-0.0" not in Path("order.json").read_text()


@pytest.mark.parametrize(
    ("auction", "area", "words"),
    [
        (reply(), "SE1", "Choose from NO1, NO2"),
        (reply(floor=-500), "NO2", "must run from -500 to 4000"),
        (reply(least_mw=-50), "NO2", "from -50 to 100 MW"),
        (reply(currency="NOK"), "NO2", "trades in NOK"),
        (reply(hours=23), "NO2", "no contract in NO2, such as 2026-06-10T23:00+02:00"),
        (reply(least_mw=float("nan")), "NO2", "are no range"),
        (reply() | {"id": None}, "NO2", "'id' is missing"),
        ({"id": "A-1"}, "NO2", "not an auction's reply"),
    ],
)
def test_an_order_that_the_exchange_would_refuse_is_not_written(order, auction, area, words):
    run = order(auction, "--area", area)
    assert (run.exit_code, Path("order.json").exists()) == (2, False)
    assert words in run.stderr


def test_the_sheet_has_prices_on_top_and_no_empty_cell(small_case, command):
    command(*small_case)
    assert command("order", "out/bid_matrix.csv", "--out", "paste.xlsx").exit_code == 0
    top, *rows = openpyxl.load_workbook("paste.xlsx").active.values
    assert (top[1], top[-1], len(rows)) == (-600, 4000, 24)
    assert {row[1:][top[1:].index(50)] for row in rows} == {-90}
    assert None not in {cell for row in rows for cell in row}


def test_the_command_names_the_delivery_day(order, monkeypatch):
    shown = order(reply(), "--area", "NO2").stdout
    assert "for delivery on 2026-06-10" in shown
    monkeypatch.setattr("hydrobid.cli.after_auction.tomorrow", lambda zone: date(2026, 6, 11))
    assert "not tomorrow" in order(reply(), "--area", "NO2").stdout


@pytest.mark.parametrize(("limit", "is_doubted"), [(None, False), (0, True)])
def test_a_volume_limit_may_be_unknown(order, limit, is_doubted):
    run = order(reply(least_mw=limit), "--area", "NO2")
    assert (run.exit_code, "may mean no limit" in run.stderr) == (0, is_doubted)


def trading(seconds):
    found = reply()
    edges = pd.date_range(HOURS[0], HOURS[-1], freq=f"{seconds}s").astype(str)
    found["contracts"] = [
        {"id": str(i), "deliveryStart": edges[i], "deliveryEnd": edges[i + 1]}
        for i in range(len(edges) - 1)
    ]
    found["portfolios"][0]["areas"][1]["auctionTradingResolution"] = seconds
    return found


def test_an_hourly_bid_is_repeated_for_a_portfolio_that_trades_quarter_hours(order):
    assert "was repeated" in order(trading(900), "--area", "NO2").stderr
    curves = json.loads(Path("order.json").read_text())["curves"]
    assert [curve["contractId"] for curve in curves] == list(map(str, range(96)))


def test_a_bid_in_shorter_periods_than_the_portfolios_is_refused(order):
    assert "trades periods of 120 minutes" in order(trading(7200), "--area", "NO2").stderr
