"""Reserves that are held, sold and offered. The unit runs from 36 to 90 MW, on water worth 40."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from pytest import approx

import hydrobid
from tests.builders import DAY, battery, cleared, day_of, one_plant, plan, solved, tree, unit
from tests.mornings import NEXT_DAY, hours, run, write_prices, write_series

CELL = battery(initial_energy_mwh=10, end_value_per_mwh=0)


def river(g1=None, **reserve):
    return one_plant(g1) | {
        "reserves": {"r": {"direction": "both", "providers": {"g1": 8}} | reserve}
    }


def store(cell=CELL, **reserve):
    own = {"direction": "both", "providers": {"bess": 10}} | reserve
    return {"batteries": {"bess": cell}, "reserves": {"r": own}}


def duty(*prices, mw=None, price=None, **more):
    days = [day_of(own) if np.isscalar(own) else own for own in prices]
    given = {"obligation:r": mw, "reserve_price:r": price} | more
    series = {n: np.broadcast_to(v, np.shape(days)) for n, v in given.items() if v is not None}
    return tree(*days, series=series)


def ends(result):
    return tuple(float(cleared(result, price)[5]) for price in (-500, 4000))


def sold(result):
    return result.summary["reserves"]["r"]["sold_mw"]


def offer(topology, scenarios):
    steps = hydrobid.reserve_offer(hydrobid.Topology.from_dict(topology), scenarios, "r").steps
    return steps[steps["time"].dt.hour == 12][["volume_mw", "price"]].to_numpy()


@pytest.mark.parametrize("method", ["extensive", "decompose"])
@pytest.mark.parametrize(
    ("direction", "range_mw"), [("both", (43, 83)), ("up", (36, 83)), ("down", (43, 90))]
)
def test_the_bid_keeps_the_room_from_floor_to_cap(method, direction, range_mw):
    result = solved(river(direction=direction), duty(30, 50, mw=7), method=method)
    assert ends(result) == approx(range_mw)
    assert result.profit == approx(24 * 10 * (range_mw[1] - range_mw[0]) / 2)
    assert plan(result, "reserve_mw", reserve="r", provider="g1") == approx([7] * 24)


def test_all_reserves_share_the_room():
    topology = river()
    topology["reserves"]["s"] = {"direction": "up", "providers": {"g1": 20}}
    assert ends(solved(topology, duty(30, 50, mw=7, **{"obligation:s": 15}))) == approx((43, 68))


def test_the_cheapest_provider_holds_it():
    topology = river(providers={"g1": 8, "bess": 4}) | {"batteries": {"bess": battery()}}
    result = solved(topology, duty(50, mw=7))
    assert result.profit == approx(24 * 10 * 87)
    assert plan(result, "reserve_mw", reserve="r", provider="bess") == approx([4] * 24)


def test_a_licence_limit_on_power_narrows_the_room():
    limits = {"cap": {"plant": "station", "quantity": "power_mw", "max": 70}}
    assert ends(solved(river() | {"limits": limits}, duty(30, 50, mw=7))) == approx((43, 63))


def test_a_pump_gives_upward_reserve_by_pumping_more_than_its_least():
    topology = river(direction="up", providers={"p": 20})
    topology["plants"]["station"]["pumps"] = {"p": {"flow_m3s": [5, 10], "power_mw": [20, 40]}}
    assert ends(solved(topology, duty(30, 50, mw=7))) == approx((-40, -27))


def test_what_cannot_be_met_is_named_with_its_period_and_its_mw():
    with pytest.raises(hydrobid.InfeasibleError, match=r"obligation:r .*T09:00.* 3 MW"):
        solved(river(), duty(50, mw=np.where(np.arange(24) == 9, 11, 7)))


def test_a_penalty_makes_it_soft():
    result = solved(river(penalty_per_mw_h=100), duty(50, mw=11))
    assert result.profit == approx(24 * (10 * 82 - 3 * 100))
    assert "short by up to 3 MW" in " ".join(result.summary["warnings"])


def test_a_droop_sets_the_limit():
    """2 x 0.1 Hz x 90 MW / 4 is 4.5 MW."""
    topology = river(product="fcr-n", providers={}, droop_percent={"g1": 4})
    assert sold(solved(topology, duty(50, price=99))) == approx([4.5] * 24)


def test_a_stopped_unit_gives_reserve_only_where_that_is_allowed_and_it_is_not_out():
    topology = river(direction="up", also_when_stopped=["g1"])
    assert ends(solved(topology, duty(30, 50, mw=7))) == approx((0, 83))
    topology["limits"] = {"out": {"unit": "g1", "quantity": "running", "max": 0}}
    with pytest.raises(hydrobid.InfeasibleError, match="obligation:r"):
        solved(topology, duty(50, mw=7))


@pytest.mark.parametrize(
    ("keys", "most_mw"),
    [
        ({"battery_headroom": 1.25}, 8),
        ({"direction": "up", "endurance_h": 1}, 5),  # 10 MWh give 5 at an efficiency of 0.5
        ({"direction": "down", "endurance_h": 2}, 6.25),  # 12.5 MWh fill it, at 0.8
        ({"product": "fcr-n", "endurance_h": 0}, 7.4),  # 10 / 1.34, in steps of 0.1
        ({"direction": "up", "opposite_headroom": 1.5, "providers": {"bess": 99}}, 8),
    ],
)
def test_a_batterys_headroom_and_endurance(keys, most_mw):
    """In the last case it discharges 2 MW, which leaves 8 up and 12 down."""
    result = solved(store(**keys), duty(0, price=day_of(0) + 9 * (np.arange(24) == 0)))
    assert sold(result)[0] == approx(most_mw, abs=1e-3)


@pytest.mark.parametrize(("price", "mw"), [(19, 0), (21, 8)])
def test_one_sale_serves_all_scenarios(price, mw):
    """A MW displaces 5 in one and 35 in the other, which is 20 on average."""
    result = solved(river(direction="up"), duty(45, 75, price=price))
    assert sold(result) == approx([mw] * 24)
    assert result.profit == approx(24 * (20 * (90 - mw) + price * mw))
    assert (result.summary["status"], ends(result)[1]) == ("optimal", approx(90 - mw))


def test_quarter_hours_sell_in_whole_hours_and_no_less_than_the_minimum():
    prices = np.tile([45, 45, 45, 85], 24)  # a MW displaces 15 an hour
    series = {"reserve_price:r": [np.repeat([14, 16], 48)]}
    quarters = tree(prices, hours=0.25, series=series)
    assert sold(solved(river(direction="up"), quarters)) == approx([0] * 48 + [8] * 48)
    assert sold(solved(river(direction="up", min_bid_mw=9), quarters)) == approx([0] * 96)


def test_a_large_tree_sells_on_a_few_scenarios_and_claims_no_bound():
    result = solved(river(direction="up"), duty(*np.linspace(45, 55, 50), price=30))
    assert (sold(result), result.summary["bound"]) == (approx([8] * 24), None)


@pytest.mark.parametrize(
    ("dry_m3s", "sale_mw", "words"),
    [(13, 8, None), (11.5, 4, "half of them are sold"), (10.5, 0, "none of them are sold")],
)
def test_a_sale_that_a_rare_scenario_cannot_hold_is_halved_or_dropped(dry_m3s, sale_mw, words):
    """The plant has no store, and must run at 36 MW plus the downward reserve that it sells.

    The few scenarios that choose the sale are all wet, and sell 8 MW. The dry one is too unlikely
    to be among them. Its water gives 46.8, 41.4 or 37.8 MW, which holds 8 MW, 4 MW or neither.
    """
    topology = river(direction="down")
    topology["reservoirs"]["lake"] |= {"max_volume_mm3": 0, "initial_volume_mm3": 0}
    wet_prices, dry_price, dry_probability = np.linspace(30, 70, 44), 29, 1e-4
    scenarios = tree(
        *map(day_of, [dry_price, *wet_prices]),
        probability=[dry_probability, *np.full(44, (1 - dry_probability) / 44)],
        inflow_lake=[[dry_m3s], *[[25]] * 44],
        series={"reserve_price:r": day_of(20)},
    )
    result = hydrobid.bid(hydrobid.Topology.from_dict(topology), scenarios, workers=1)

    assert sold(result) == approx([sale_mw] * 24)
    assert result.schedule["reserve_mw"].to_numpy() == approx(sale_mw)
    energy_per_h = dry_probability * dry_price * 3.6 * dry_m3s + (1 - dry_probability) * 50 * 90
    assert result.profit == approx(24 * (energy_per_h + 20 * sale_mw))
    warned = [text for text in result.summary["warnings"] if "cannot be held in all" in text]
    assert [words in text for text in warned] == ([True] if words else [])


def test_blocks_keep_the_room():
    shape = 50 + 40 * np.sin(np.arange(24) / 2)
    result = solved(store(endurance_h=0.5), duty(shape, shape[::-1], mw=4), orders="blocks")
    net_mw = abs(result.schedule["discharge_mw"] - result.schedule["charge_mw"])
    assert net_mw.max() == approx(6)
    assert result.summary["check"]["failures"] == []


def test_dispatch_holds_what_the_bid_sold_and_says_who(tmp_path):
    solved(river(direction="up"), duty(45, 75, mw=2, price=21)).write(tmp_path)
    done = hydrobid.dispatch(None, tmp_path, pd.Series(900.0, hours(DAY, 24)))
    done.write(tmp_path)
    table = pd.read_csv(tmp_path / "schedule.csv")
    assert (set(table["reserve_mw:r:g1"]), set(table["power_mw:g1"])) == ({8}, {82})
    assert 'id="reserve-sales"' in (tmp_path / "report.html").read_text()


def test_the_offer_prices_displaced_energy_and_starts():
    assert offer(river(direction="up"), duty(45, 55)) == approx(np.array([[8, 10]]))
    # At 30, an hour at 36 MW loses 360, and the start costs 200.
    assert offer(river(unit(start_cost=200), direction="up"), duty(30)) == approx(
        np.array([[8, 70]])
    )


def test_the_offer_rises_from_the_cheapest_provider_to_the_dearest(command, tmp_path):
    topology = river(direction="up", providers={"g1": 8, "bess": 3})
    topology["batteries"] = {"bess": battery()}
    assert offer(topology, duty(50, mw=1)) == approx(np.array([[2, 0], [10, 10]]))
    (tmp_path / "t.yaml").write_text(yaml.safe_dump(topology))
    hydrobid.write_tree(duty(50), tmp_path / "t.csv")
    words = "reserve-offer", tmp_path / "t.yaml", tmp_path / "t.csv", "--out", tmp_path, "--reserve"
    assert (command(*words, "other").exit_code, command(*words, "r").exit_code) == (2, 0)
    lines = (tmp_path / "reserve_offer.csv").read_text().splitlines()
    assert lines[:2] == ["time,volume_mw,price", "2026-06-10T00:00+02:00,3.0,0.0"]


def test_a_morning_takes_a_table_of_obligations(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_prices()
    write_series("held.txt", DAY, 24, r=7)
    assert ends(run(topology=river(), obligations="held.txt", days=2).result) == approx((43, 83))
    with pytest.raises(hydrobid.InputError, match="no value for 2026-06-11T00:00"):
        run(NEXT_DAY, river(), obligations="held.txt")
    write_series("held.txt", NEXT_DAY, 24, r=0)
    assert ends(run(NEXT_DAY, river(), obligations="held.txt").result) == approx((0, 90))
    assert set(pd.read_csv(f"days/{DAY}/schedule.csv")["reserve_mw:r:g1"]) == {7}


def test_a_backtest_sells_on_last_weeks_prices_and_is_paid_the_real_ones(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_series("r.csv", "2026-06-01", 240, **{"reserve_price:r": np.repeat([30, 5], [216, 24])})
    topology, prices = (
        hydrobid.Topology.from_dict(river(direction="up")),
        pd.Series(50.0, hours("2026-05-01", 1000)),
    )
    with pytest.warns(hydrobid.HydrobidWarning, match="thin markets"):
        hydrobid.backtest(
            topology,
            prices,
            DAY,
            DAY,
            "out",
            series="r.csv",
            scenarios=3,
            workers=1,
            strategies=["stochastic", "deterministic", "day-foresight"],
        )
    totals = json.loads(Path("out/summary.json").read_text())["strategies"]
    assert [own["profit"] for own in totals.values()] == approx([24 * 860, 24 * 860, 24 * 900])
    assert "thin markets" in Path("out/report.html").read_text()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"providers": {"g2": 1}}, "providers.g2: it is no unit"),
        ({"direction": None}, "direction: missing"),
        ({"product": "fcr"}, "no such product"),
        ({"droop_percent": {"g1": 4}}, "band_hz: missing"),
        ({"also_when_stopped": ["g1"]}, "can only go up"),
    ],
)
def test_a_faulty_reserve_is_explained(keys, words):
    with pytest.raises(hydrobid.InputError, match=words):
        hydrobid.Topology.from_dict(river(**keys))


@pytest.mark.parametrize("seed", range(3))
def test_every_point_of_a_bid_replays_with_its_headroom_and_endurance(seed):
    rng = np.random.default_rng(seed)
    headroom, endurance_h, due_mw = (
        rng.uniform(1, 1.4),
        rng.uniform(0, 0.6),
        rng.uniform(0, 10, 24).round(1),
    )
    topology = river(
        providers={"g1": 8, "bess": 3}, battery_headroom=headroom, endurance_h=endurance_h
    )
    topology["batteries"] = {"bess": CELL}
    prices = rng.uniform(0, 90, (3, 24)).round()
    result = solved(topology, duty(*prices, mw=due_mw))
    # A plan to beat: the battery holds its 3 MW and stays idle, and the unit holds the rest.
    rest_mw = (due_mw - 3).clip(min=0)
    simple_mw = np.where(prices > 40, 90 - rest_mw, np.where(rest_mw > 0, 36 + rest_mw, 0))
    assert result.profit >= ((prices - 40) * simple_mw).sum(axis=1).mean()
    plans, tiny = result.schedule.squeeze(), 1e-5
    unit_mw, cell_mw = (plans["reserve_mw"].sel(provider=own).to_numpy() for own in ("g1", "bess"))
    on, power_mw, mwh = (plans[key].to_numpy() for key in ("on", "power_mw", "energy_mwh"))
    assert unit_mw + cell_mw == approx(np.tile(due_mw, (3, 1)), abs=tiny)
    assert (np.abs(power_mw - 63 * on) + unit_mw <= 27 * on + tiny).all()
    assert (abs(plans["discharge_mw"] - plans["charge_mw"]) + headroom * cell_mw <= 10 + tiny).all()
    for held_mwh in (mwh, np.column_stack([[10] * 3, mwh[:, :-1]])):
        assert (0.5 * held_mwh >= endurance_h * cell_mw - tiny).all()
        assert (20 - held_mwh >= 0.8 * endurance_h * cell_mw - tiny).all()
    for price in result.bids["price"].unique():
        volume_mw = cleared(result, price)
        assert (volume_mw <= 100 - due_mw + 0.06).all()
        assert (volume_mw >= -10 + due_mw + 36 * (due_mw > 3) - 0.06).all()


def test_mixed_orders_keep_each_parts_reserve():
    topology = river() | {"batteries": {"bess": CELL}}
    topology["reserves"]["s"] = {"direction": "both", "providers": {"bess": 9}}
    shape = 50 + 40 * np.sin(np.arange(24) / 2)
    result = solved(topology, duty(shape, shape[::-1], mw=7, **{"obligation:s": 4}), orders="mixed")
    assert ends(result) == approx((43, 83))
    # One group's block may offset another's, so it is their sum that must leave the room.
    prices = np.random.default_rng(0).normal(50, 200, (2000, 24))
    blocks = result._bid.blocks.orders
    assert 0 < np.abs(blocks.sold_mw(blocks.picks(prices.clip(-500)))).max() <= 6


def test_a_rivers_blocks_keep_the_room_at_any_price(tmp_path):
    solved(river(), duty(30, 50, mw=7), orders="blocks").write(tmp_path)
    for price, mw in ((-400.0, 43), (3000.0, 83)):
        done = hydrobid.dispatch(None, tmp_path, pd.Series(price, hours(DAY, 24)))
        assert done.schedule["sold_mw"].to_numpy() == approx([mw] * 24)


def test_evaluate_counts_what_was_sold():
    topology, scenarios = river(direction="up"), duty(45, 75, price=21)
    table = hydrobid.evaluate(
        hydrobid.Topology.from_dict(topology), solved(topology, scenarios), scenarios
    )
    assert table["profit"].iloc[0] == approx(24 * (20 * 82 + 21 * 8))
