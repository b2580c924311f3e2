"""The check finds what is put wrong on purpose, and says how much."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import hydrobid
from hydrobid.case.joining import joined_case
from hydrobid.case.situation import Situation
from hydrobid.check.verdict import check_warnings, checked_bid
from hydrobid.formats.market import read_market
from hydrobid.market.blocks import BlockOrders, ExclusiveGroup
from hydrobid.market.curve import Curve
from hydrobid.market.orders import Orders
from hydrobid.options import BidOptions
from tests.builders import day_of, one_plant, solved, tree, unit
from tests.model.test_contract_terms import SWING, store
from tests.planning.test_activation import STANDING, UP, limited, with_lake
from tests.planning.test_reserves import duty, river

MARKET, FLAT = read_market("nordpool"), tree(day_of(50))


def failures(made_for, checked_on, scenarios, sold_mw=None, groups=None):
    """A bid for one topology, replayed against another, perhaps with other orders."""
    result = solved(made_for, scenarios)
    situation = Situation(MARKET, hydrobid.Topology.from_dict(checked_on))
    case = joined_case(scenarios, situation, BidOptions())
    volumes_mw = result.schedule["sold_mw"][0].to_numpy() if sold_mw is None else sold_mw
    curves = [Curve(np.array([-600.0, 4000]), np.array([mw, mw])) for mw in volumes_mw]
    orders = Orders(case.horizon.starts_s, {"portfolio": curves})
    if groups:
        orders = replace(orders, blocks=BlockOrders(case.horizon.starts_s, groups))
    return checked_bid(case, result.schedule, orders, MARKET.on(case.day))


def found(verdict, subject):
    return {f["problem"]: f["mwh"] for f in verdict["failures"] if f["of"] == subject}


@pytest.mark.parametrize(
    ("changed", "problem", "mwh"),
    [
        (one_plant(unit(power_mw=[36, 80])), '"g1" is off its curve', 240),
        (one_plant(unit(max_power_mw=72)), '"g1" is outside its range', 24 * 18),
        (one_plant(inflow_m3s=1), 'the water in "lake" does not add up', 24 * 3.6),
        (one_plant(min_volume_mm3=48), '"lake" is outside its range', 160),
        (
            one_plant() | {"grid": {"export_limit_mw": {"00:00": 80, "02:00": None}}},
            "the grid's limit is passed",
            20,
        ),
    ],
)
def test_a_rivers_plan(changed, problem, mwh):
    assert found(failures(one_plant(), changed, FLAT), "plan")[problem] == approx(mwh)


@pytest.mark.parametrize(
    ("rule", "mwh"),
    [
        ({"quantity": "power_mw", "max": 80}, 20),
        ({"quantity": "discharge_m3s", "min": 1}, 22 * 3.6),
        ({"quantity": "running", "min_up_h": 5}, 3 * 90),
    ],
)
def test_a_broken_limit(rule, mwh):
    easy = {key: 0 if key.startswith("min") else 99 for key in rule.keys() - {"quantity"}}
    loose, strict = (limited(one_plant(), unit="g1", **rule | more) for more in (easy, {}))
    verdict = failures(loose, strict, tree(day_of(30, t8=50, t9=50)))
    assert list(found(verdict, "plan").values()) == [approx(mwh)]


@pytest.mark.parametrize(
    ("changes", "problem", "mwh"),
    [
        ({"charge_efficiency": 0.9}, '"b" is outside its range', 2),
        ({"power_mw": 8}, '"b" lacks the power', 8),
        ({"max_cycles_per_day": 0.75}, '"b" passes its daily cycles', 5),
        (
            {"max_cycles_per_year": 9, "initial_used_this_year_mwh": 168},
            '"b" passes its yearly budget',
            8,
        ),
    ],
)
def test_a_batterys_plan(changes, problem, mwh):
    made_for = store(discharge_cost_per_mwh=1)
    assert found(failures(made_for, store(**changes), tree(SWING)), "plan")[problem] == approx(mwh)


@pytest.mark.parametrize(
    ("keys", "change", "price", "problem", "mwh"),
    [
        (STANDING, lambda t: with_lake(t, min_volume_mm3=49.98), 20, '"lake" lacks the water', 20),
        (
            UP,
            lambda t: t | {"grid": {"export_limit_mw": 80}},
            50,
            "the grid's limit is passed",
            240,
        ),
    ],
)
def test_a_reserve_that_could_not_be_called(keys, change, price, problem, mwh):
    verdict = failures(river(**keys), change(river(**keys)), duty(price, mw=40))
    assert found(verdict, "reserves") == {f"called up, {problem}": approx(mwh)}
    assert not found(verdict, "plan")


@pytest.mark.parametrize(
    ("topology", "sold_mw", "problem", "mwh"),
    [
        (one_plant(), day_of(0, t3=100), "more is sold than there is power for", 10),
        (one_plant(), day_of(0, t3=26), "no set of units gives the volume", 10),
        (one_plant(initial_volume_mm3=1), day_of(50), "more is sold than there is water for", 200),
        (store(), day_of(0, t1=-10, t3=10, t4=6), "more is sold than the batteries hold", 6),
        (store(), day_of(-1), "more is bought than the batteries have room for", 4),
    ],
)
def test_orders_that_nothing_can_deliver(topology, sold_mw, problem, mwh):
    verdict = failures(topology, topology, FLAT, sold_mw)
    assert found(verdict, "curves") == found(verdict, "extremes") == {problem: approx(mwh)}
    assert verdict["failures"][0]["money"] == approx(50 * mwh)


def test_one_combination_of_blocks_sells_before_it_buys():
    buying = np.array([day_of(0, t1=-10), day_of(0, t9=-10)])
    selling = np.array([day_of(0, t5=10), day_of(0, t20=10)])
    groups = [
        ExclusiveGroup("buy", ["b1", "b2"], np.array([4000.0, 4000]), buying),
        ExclusiveGroup("sell", ["s1", "s2"], np.array([60.0, 60]), selling),
    ]
    verdict = failures(store(), store(), FLAT, day_of(0), groups)
    (failure,) = (f for f in verdict["failures"] if f["of"] == "blocks")
    assert (verdict["block_combinations"], failure["share"], failure["mwh"]) == approx(
        (6, 1 / 6, 10), abs=1e-5
    )
    assert "10.0 MWh, worth 500 EUR, first at 2026-06-10T05:00" in next(
        check_warnings(verdict, "EUR")
    )


def test_a_pressure_that_is_too_low():
    def river(least_m):
        level = {"volume_mm3": [0, 100], "level_m": [100, 100.000001]}
        way = {"from": "lake", "to": "fork", "loss_s2_m5": 0.01, "min_pressure_m": least_m}
        topology = one_plant(level_curve=level)
        topology["plants"]["station"]["from"] = "fork"
        return topology | {"junctions": {"fork": {}}, "tunnels": {"way": way}}

    # 25 m3/s lose 6.25 m, and only 20 fit within 4 m. Each m3/s gives 3.6 MW.
    assert not found(failures(river(93), river(93), FLAT), "plan")
    too_low = found(failures(river(93), river(96), FLAT), "plan")
    assert too_low == {'the pressure at "fork" is too low': approx(24 * 5 * 3.6, rel=1e-3)}
