"""Block orders, on cases that are worked out by hand and on random ones that are replayed."""

import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import yaml
from pytest import approx

import hydrobid
from tests.baselines import fixed_schedule_profit
from tests.builders import DAY, battery, day_of, one_plant, solved, tree, unit
from tests.formats.test_orders import reply
from tests.mornings import NEXT_DAY, hours, run, said

# Ten MWh bought give four to sell.
STORE = {"batteries": {"b": battery(energy_mwh=8, discharge_cost_per_mwh=5)}}
EARLY, LATE = day_of(50, t1=10, t17=200), day_of(50, t3=10, t19=200)
CYCLE = 4 * (200 - 5) - 10 * 10


def blocks(topology, scenarios, **options):
    return solved(topology, scenarios, **{"orders": "blocks"} | options)


def by_order(result):
    """Each group's blocks as rows of MW."""
    times = result.matrix.index
    return [
        own.pivot(index="block", columns="time", values="volume_mw")
        .reindex(columns=times)
        .fillna(0)
        for _, own in result.blocks.groupby("order")
    ]


def test_the_auction_places_a_cycle_where_the_prices_are():
    result = blocks(STORE, tree(EARLY, LATE))
    assert result.profit == approx(CYCLE)
    assert result.blocks["volume_mw"].tolist() == [-10, -10, 4, 4]
    assert result.blocks["time"].dt.hour.tolist() == [1, 3, 17, 19]
    # The sale needs the purchase, which is made at any price. The sale then only costs its wear.
    assert result.blocks["limit_price"].tolist() == [4000, 4000, 5, 5]
    assert not result.matrix.to_numpy().any()


def test_a_rejection_is_priced_by_hand():
    found = blocks(STORE, tree(EARLY, LATE)).summary["blocks"]["rejections"]
    outcomes = {own["groups"][0]: (own["cost"], own["imbalance_mwh"]) for own in found}
    # Without the purchase, 4 MWh are short at 1.5 times 200. Without the sale, they stay.
    assert outcomes == {"1-buy": (4 * 300 - 4 * 5 - 100, 4), "2-sell": (4 * 195, 0)}


def test_a_rivers_limit_prices_hold_its_water_and_its_starts():
    river = one_plant(unit(start_cost=450))
    result = blocks(river, tree(day_of(30, t8=60), day_of(30, t8=60, t9=60), day_of(30)))
    assert set(result.blocks["limit_price"]) == {40 + 450 / 90, 40 + 450 / 180}
    assert result.profit == approx((90 * 20 - 450 + 180 * 20 - 450) / 3)


def test_flat_prices_give_no_blocks_and_the_bid_still_opens(tmp_path):
    blocks(STORE, tree(day_of(50))).write(tmp_path)
    assert hydrobid.read_result(tmp_path).blocks.empty
    prices = pd.Series(EARLY, hours(DAY, 24))
    assert hydrobid.dispatch(None, tmp_path, prices).summary["sold_mwh"] == 0


@pytest.mark.parametrize(
    ("hours_each", "seed"), [(1, 0), (1, 1), (1, 2), (1, 3), (0.25, 4), (0.25, 5)]
)
def test_any_choice_of_one_block_from_each_group_can_be_delivered(hours_each, seed):
    rng = np.random.default_rng(seed)
    size = rng.uniform(10, 60)
    cell = battery(
        energy_mwh=size, initial_energy_mwh=rng.uniform(0, size), discharge_efficiency=0.95
    )
    clock = np.arange(0, 28, hours_each)
    prices = (
        rng.uniform(-20, 60) + 40 * np.sin(clock / 2 + seed) + rng.normal(0, 15, (26, len(clock)))
    )
    scenarios = tree(*prices.round(2), hours=hours_each)
    result = blocks({"batteries": {"b": cell}}, scenarios)
    assert result.profit >= fixed_schedule_profit(cell, scenarios)
    groups = by_order(result)
    assert 0 < len(groups) <= 5
    for rows in groups:
        assert len(rows) <= 24
        assert (rows >= 0).all(axis=None) or (rows <= 0).all(axis=None)
    for _ in range(100):
        sold_mw = sum(rows.to_numpy()[rng.integers(len(rows))] for rows in groups)
        stored_mwh = -hours_each * sold_mw * np.where(sold_mw > 0, 1 / 0.95, 0.8)
        held_mwh = cell["initial_energy_mwh"] + stored_mwh.cumsum()
        assert np.abs(sold_mw).max() <= 10
        assert -0.6 < held_mwh.min() <= held_mwh.max() < size + 0.6  # volumes are rounded


def test_curves_for_the_river_leave_room_for_the_batterys_blocks():
    both = one_plant() | STORE | {"grid": {"export_limit_mw": 92}}
    result = blocks(both, tree(EARLY, LATE), orders="mixed")
    assert result.matrix[4000].iloc[[16, 17, 19]].tolist() == [90, 88, 88]
    # The river earns 10 a MWh at 50, and 160 at 200.
    assert result.profit == approx(CYCLE + 21 * 90 * 10 + 88 * 10 + 88 * 160)


@pytest.fixture
def written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks(STORE, tree(EARLY, LATE)).write("out")
    pd.DataFrame({"price": day_of(50, t3=20, t17=100)}, hours(DAY, 24)).to_csv("real.csv")


@pytest.mark.usefixtures("written")
@pytest.mark.parametrize(
    ("accepted", "revenue", "imbalance_mwh"),
    [
        (None, 400 - 200, 0),
        ("1-buy-1\n2-sell-2\n", 200 - 500, 0),
        ("Name;State\n1-buy-2;Paradoxically rejected\n2-sell-1;Accepted\n", 400, 4),
        ("name,net volume\n1-buy-2,-4\n2-sell-1,0\n", -200, 0),
        ("name;accepted\n1-buy-2;ja\n2-sell-1;nei\n", -200, 0),
        ('{"blocks": [{"name": "1-buy-2", "accepted": true}]}', -200, 0),
    ],
)
def test_dispatch_clears_blocks_or_takes_the_exchanges_word(
    command, accepted, revenue, imbalance_mwh
):
    Path("accepted").write_text(accepted or "")
    command(
        "dispatch", "out", "real.csv", "--out", "day", *["--accepted", "accepted"] * bool(accepted)
    )
    found = json.loads(Path("day/dispatch.json").read_text())
    assert (found["revenue"], found["imbalance_mwh"]) == approx((revenue, imbalance_mwh))


@pytest.mark.usefixtures("written")
@pytest.mark.parametrize(
    ("accepted", "words"),
    [
        ("1-buy-1\n1-buy-2", "Keep only one"),
        ("1-by-1", "Did you mean"),
        ("Name;State\n1-buy-2;Avvist\n", '"Avvist" is unclear'),
        ("name,acceptance ratio\n1-buy-2,0.5\n", '"0.5" is unclear'),
    ],
)
def test_a_faulty_list_of_accepted_blocks(command, accepted, words):
    Path("accepted").write_text(accepted)
    assert (
        words
        in command("dispatch", "out", "real.csv", "--out", "d", "--accepted", "accepted").stderr
    )


@pytest.mark.usefixtures("written")
def test_the_order_has_the_exchanges_sign_and_is_checked_against_its_limits(command):
    Path("auction.json").write_text(json.dumps(reply()))
    command("order", "out", "--auction", "auction.json", "--area", "NO2", "--out", "o.json")
    assert json.loads(Path("o.json").read_text())["blocks"][-1] == {
        "name": "2-sell-2",
        "price": 5,
        "minimumAcceptanceRatio": 1,
        "linkedTo": None,
        "exclusiveGroup": "2-sell",
        "isSpreadBlock": False,
        "periods": [{"contractId": "NO2-19", "volume": -4}],
    }
    command("order", "out", "--out", "o.xlsx")
    assert list(openpyxl.load_workbook("o.xlsx").active.values)[1][:6] == (
        "1-buy-1",
        "1-buy",
        4000,
        1,
        0,
        10,
    )
    Path("few.yaml").write_text("based_on: nordpool\nblocks: {most_groups: 1}")
    assert (
        "there are 2" in command("order", "out", "--out", "o.xlsx", "--market", "few.yaml").stderr
    )


@pytest.mark.usefixtures("written")
def test_blocks_are_evaluated_and_a_bid_of_curves_removes_them():
    topology = hydrobid.Topology.from_dict(STORE)
    assert hydrobid.evaluate(topology, "out", tree(day_of(50, t1=10, t19=200)))["profit"].iloc[
        0
    ] == approx(CYCLE)
    solved(STORE, tree(EARLY)).write("out")
    assert hydrobid.read_result("out").blocks is None


def test_one_block_may_buy_and_sell_where_the_market_allows_it(tmp_path):
    (file := tmp_path / "m.yaml").write_text(
        yaml.safe_dump({"based_on": "nordpool", "blocks": {"both_signs": True}})
    )
    # The cycle comes early or late, so no split into windows holds both.
    result = blocks(
        STORE, tree(day_of(90, t1=10, t3=200), day_of(90, t20=10, t22=200)), market=file
    )
    assert result.profit == approx(CYCLE)
    assert result.blocks["order"].unique().tolist() == ["1-trade"]


def volumes_by_period(result):
    """For each group and each of its blocks, the MW in those periods that have any."""
    return [
        [{period: mw for period, mw in enumerate(block) if mw} for block in group.to_numpy()]
        for group in by_order(result)
    ]


@pytest.fixture
def two_groups(tmp_path):
    """A market that allows only one window to buy in and one to sell in."""
    (tmp_path / "market.yaml").write_text("based_on: nordpool\nblocks: {most_groups: 2}")
    return tmp_path / "market.yaml"


def test_a_purchase_in_the_selling_window_joins_every_block_that_buys(two_groups):
    """Buying at 18:00 lets the battery sell twice. The first group is always accepted."""
    evening = {"t17": 200, "t18": 20, "t19": 190}
    early, late = day_of(50, t1=10, **evening), day_of(50, t3=10, **evening)
    result = blocks(STORE, tree(early, late), market=two_groups)
    buying, selling = volumes_by_period(result)
    assert buying == [{1: -10, 18: -10}, {3: -10, 18: -10}]
    assert selling == [{17: 4, 19: 4}]
    assert result.profit == approx(CYCLE + 4 * (190 - 5) - 10 * 20)

    # The purchase is made even where it turns out dear, so that both sales can be delivered.
    prices = pd.Series(day_of(50, t3=10, t17=200, t18=300, t19=190), hours(DAY, 24))
    done = hydrobid.dispatch(hydrobid.Topology.from_dict(STORE), result, prices).summary
    assert (done["revenue"], done["imbalance_mwh"]) == approx((4 * 390 - 10 * 310, 0))


def test_a_sale_in_the_buying_window_joins_every_block_that_sells(two_groups):
    """The battery starts and ends full, so it sells first and then buys."""
    full = {"batteries": {"b": STORE["batteries"]["b"] | {"initial_energy_mwh": 8}}}
    evening = {"t17": 10, "t18": 190, "t19": 20}
    early, late = day_of(50, t1=200, **evening), day_of(50, t3=200, **evening)
    result = blocks(full, tree(early, late), market=two_groups)
    selling, buying = volumes_by_period(result)
    assert selling == [{1: 4, 18: 4}, {3: 4, 18: 4}]
    assert buying == [{17: -10, 19: -10}]
    assert result.profit == approx(CYCLE + 4 * (190 - 5) - 10 * 20)


def test_a_trade_against_the_window_is_left_out_where_only_the_mean_prices_favour_it(two_groups):
    """The peak comes at 17:00 or at 21:00, so the mean shows two peaks with a dip between them.

    Each scenario has only one, and a second cycle would sell for 4 x (50 - 5) what cost 10 x 30.
    """
    early, late = day_of(50, t1=10, t17=400, t19=30), day_of(50, t1=10, t19=30, t21=400)
    result = blocks(STORE, tree(early, late), market=two_groups)
    assert volumes_by_period(result) == [[{1: -10}], [{17: 4}, {21: 4}]]
    assert result.profit == approx(4 * (400 - 5) - 10 * 10)


def test_a_morning_recommends_blocks_and_dispatches_them_the_day_after(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng, days = np.random.default_rng(0), np.full((40, 24), 50.0)
    days[range(40), rng.integers(0, 6, 40)], days[range(40), rng.integers(16, 22, 40)] = 0, 900
    pd.DataFrame({"NO2": days.ravel()}, hours("2026-05-02", days.size)).to_csv("prices.csv")
    assert said(run(topology=STORE, scenarios=20, out="curves"), "With `orders: blocks`", "notes")
    run(topology=STORE, scenarios=30, orders="blocks")
    second = run(NEXT_DAY, topology=STORE, scenarios=30, orders="blocks")
    assert second.dispatch.summary["revenue"] == approx(4 * 900, rel=0.03)
