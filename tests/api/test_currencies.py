"""Kroner from the download to the order: water at 400 per MWh, and a price of 5000."""

import json
from pathlib import Path

import pandas as pd
import pytest
import yaml

import hydrobid
from tests.builders import DAY, day_of, one_plant, solved, tree
from tests.formats.test_orders import reply
from tests.mornings import NEXT_DAY, hours, run

RIVER = one_plant(water_value_per_mm3=2_000_000)
HISTORY = ["tree", "history", "p.csv", "--day", DAY, "--days", 1, "--scenarios", 2, "--out"]


def in_kroner(**changes):
    found = reply(currency="NOK", **changes)
    found["currencies"] = [{"currencyCode": "NOK", "minPrice": -7000, "maxPrice": 46_000}]
    return found


@pytest.fixture(autouse=True)
def desk(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame({"NO2 (NOK/kWh)": 5}, hours("2026-05-29", 24 * 14)).to_csv("prices.csv")
    Path("river.yaml").write_text(yaml.safe_dump(RIVER))
    Path("auction.json").write_text(json.dumps(in_kroner()))
    command("prices", "prices.csv", "--out", "p.csv")


@pytest.mark.parametrize("file", ["tree.csv", "tree.nc"])
def test_from_the_download_to_the_order(command, file):
    assert Path("p.csv").read_text().split()[:2] == [
        "time,price,currency",
        "2026-05-29T00:00+02:00,5000.0,NOK",
    ]
    command(*HISTORY, file)
    command("tree", "reduce", file, "--scenarios", 1, "--out", f"one-{file}")
    bid = ["bid", "river.yaml", f"one-{file}", "--out", "out"]
    assert "--exchange-rate: the prices' currency is NOK" in command(*bid).stderr
    assert "NOK over the horizon" in command(*bid, "--auction", "auction.json").stdout
    assert "NOK/MWh" in Path("out/report.html").read_text(encoding="utf-8")
    command("order", "out", "--auction", "auction.json", "--area", "NO2", "--out", "o.json")
    points = json.loads(Path("o.json").read_text())["curves"][0]["curvePoints"]
    assert (points[0], points[-1]) == (
        {"price": -7000, "volume": 0},
        {"price": 46_000, "volume": -90},
    )
    assert f"{24 * 90 * 5000:,} NOK" in command("dispatch", "out", "p.csv", "--out", "d").stdout
    Path("euros.csv").write_text(Path("p.csv").read_text().replace("NOK", "EUR"))
    for bids in ("out", "out/bids.csv"):
        refusal = command("dispatch", "river.yaml", bids, "euros.csv", "--out", "d").stderr
        assert "it is EUR, but that of the bid is NOK" in refusal


def test_a_rate_rounds_the_limits_inwards(command):
    command(*HISTORY, "tree.csv")
    prices = hydrobid.bid("river.yaml", "tree.csv", exchange_rate=11.7771).matrix.columns
    assert (prices[0], prices[-1]) == (-7066, 47_108)  # of -7066.26 and 47 108.4


def test_a_topology_in_another_currency_is_refused(command):
    command(*HISTORY, "tree.csv")
    with pytest.raises(hydrobid.InputError, match="it is NOK, but that of the topology is SEK"):
        solved(RIVER | {"currency": "sek"}, "tree.csv", exchange_rate=11)


def test_euros_are_written_as_before(command):
    Path("p.csv").write_text(Path("p.csv").read_text().replace("5000.0,NOK", "50,EUR"))
    command(*HISTORY, "tree.csv")
    assert Path("tree.csv").read_text().startswith("scenario,probability,time,price\n")


def test_a_trees_heading_gives_its_unit():
    pd.DataFrame({"low (SEK/kWh)": 0.5, "high (SEK/kWh)": 2}, hours(DAY, 24)).to_csv("fan.csv")
    found = hydrobid.read_tree("fan.csv")
    assert (found.currency, found.series["price"][:, 0].tolist()) == ("SEK", [500, 2000])


@pytest.mark.parametrize(
    ("price", "is_doubted"), [(0.045, True), (20, False), (90, False), (500, True)]
)
def test_prices_far_from_the_water_value_are_doubted(price, is_doubted):
    warnings = solved(one_plant(), tree(day_of(price))).summary["warnings"]
    assert any("a unit or a currency may be wrong" in text for text in warnings) == is_doubted


def test_two_mornings_in_kroner():
    assert (
        run(topology=RIVER, prices="prices.csv", auction="auction.json").result.summary["currency"]
        == "NOK"
    )
    second = run(NEXT_DAY, topology=RIVER, prices="prices.csv", exchange_rate=11.5)
    assert second.dispatch.summary["revenue"] == 24 * 90 * 5000
    assert second.result.matrix.columns[-1] == 46_000
