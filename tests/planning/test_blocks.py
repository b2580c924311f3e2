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
    assert 0 < len(groups) <= 10
    assert sum(map(len, groups)) <= 100
    for rows in groups:
        assert len(rows) <= 24
        assert (rows >= 0).all(axis=None) or (rows <= 0).all(axis=None)
    for _ in range(100):
        sold_mw = sum(rows.to_numpy()[rng.integers(len(rows))] for rows in groups)
        stored_mwh = -hours_each * sold_mw * np.where(sold_mw > 0, 1 / 0.95, 0.8)
        held_mwh = cell["initial_energy_mwh"] + stored_mwh.cumsum()
        assert np.abs(sold_mw).max() <= 10 + 1e-9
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
    heading, first, *_ = openpyxl.load_workbook("o.xlsx").active.values
    assert heading[:5] == ("Name", "From", "To", "Volume", "Price")
    span = "2026-06-10T01:00+02:00", "2026-06-10T02:00+02:00"
    assert first[:9] == ("1-buy-1", *span, 10, 4000, 100, "1-buy", 0, 10)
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


def test_blocks_that_offset_each_other_let_the_auction_choose_either_way():
    """The second quarter of each hour is the dearest in one scenario, and the cheapest in one."""
    cell = battery(energy_mwh=2.5, charge_efficiency=1, discharge_efficiency=1)
    days = [np.tile(hour, 24) for hour in ([0, 80, 40, 40], [40, 0, 80, 40])]
    result = blocks({"batteries": {"b": cell}}, tree(*days, hours=0.25))
    assert result.profit == approx(24 * 2.5 * 80)
    assert result.summary["check"]["failures"] == []
    assert any("buy back what others sell" in note for note in result.summary["notes"])


def test_a_portfolios_blocks_are_shared_among_its_groups(tmp_path):
    (tmp_path / "few.yaml").write_text("based_on: nordpool\nblocks: {most_blocks: 3}")
    days = (day_of(50, **{f"t{t}": 10, f"t{16 + t % 2}": 200}) for t in (1, 1, 1, 2, 3, 3))
    result = blocks(STORE, tree(*days), market=tmp_path / "few.yaml")
    assert result.blocks["block"].nunique() == 3
    # A second block gains 4 x 150 in one scenario if it sells, and 10 x 40 in two if it buys.
    assert result.profit == approx(CYCLE - (400 + 600) / 6)


def test_no_combination_passes_the_cycle_limit():
    rng, clock = np.random.default_rng(0), np.arange(24)
    cell = battery(
        initial_energy_mwh=20, discharge_efficiency=1, max_cycles_per_day=1.5, end_value_per_mwh=30
    )
    prices = 50 + 60 * np.sin(clock / 1.5) + rng.normal(0, 25, (10, 24))
    groups = by_order(blocks({"batteries": {"b": cell}}, tree(*prices.round())))
    most_mwh = max(
        sum(rows.to_numpy()[rng.integers(len(rows))] for rows in groups).clip(min=0).sum()
        for _ in range(500)
    )
    assert 29 < most_mwh <= 30 + 1e-6


def test_the_blocks_leave_the_grid_to_the_sun():
    site = STORE | {"renewables": {"pv": {"capacity_mw": 30}}, "grid": {"export_limit_mw": 25}}
    sun = day_of(0, t17=25)
    result = blocks(site, tree(EARLY, LATE, available_pv=sun), orders="mixed")
    assert result.matrix[4000].iloc[17] == 25


@pytest.mark.parametrize(
    "option",
    [{"method": "extensive"}, {"gap": 0.1}, {"full_offer_price": 90}, {"price_points": "jenks"}],
)
def test_an_option_for_curves_is_refused(option):
    with pytest.raises(hydrobid.InputError, match="it is for curves"):
        blocks(STORE, tree(EARLY), **option)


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
    assert said(run(topology=STORE, out="curves"), "With `orders: blocks`", "notes")
    run(topology=STORE, scenarios=30, orders="blocks")
    second = run(NEXT_DAY, topology=STORE, scenarios=30, orders="blocks")
    assert second.dispatch.summary["revenue"] == approx(4 * 900, rel=0.03)
