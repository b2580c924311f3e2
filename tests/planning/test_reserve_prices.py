"""A reserve's prices against the loss that the extensive form proves, on random rivers."""

import signal

import numpy as np
import pytest
from pytest import approx

import hydrobid
from benchmarks.synthetic import fan
from tests.builders import ROOT, day_of, lake, one_plant, solved, tree, unit


@pytest.mark.parametrize("seed", range(3))
def test_a_step_costs_what_holding_it_loses(seed):
    rng = np.random.default_rng(seed)
    units = {
        f"g{i}": unit(
            power_mw=[36, int(rng.integers(85, 95))], start_cost=int(rng.integers(100, 500))
        )
        for i in range(3)
    }
    river = {
        "reservoirs": {"lake": lake()},
        "plants": {"station": {"from": "lake", "units": units}},
        "reserves": {"fcr": {"direction": "both", "providers": dict.fromkeys(units, 8)}},
    }
    price = (40 + rng.normal(0, 4, 24).cumsum()).round(1)
    offer = hydrobid.reserve_offer(hydrobid.Topology.from_dict(river), tree(price), "fcr")

    def profit(held_mw):
        holding = tree(price, series={"obligation:fcr": held_mw})
        return solved(river, holding, method="extensive").profit

    free = profit(day_of(0))
    for hour in rng.choice(24, 2, replace=False):
        steps = offer.steps[offer.steps["time"].dt.hour == hour]
        costs = (np.diff(steps["volume_mw"], prepend=0) * steps["price"]).cumsum()
        assert steps["volume_mw"].max() == 24
        for mw, cost in zip(steps["volume_mw"], costs, strict=True):
            assert cost == approx(free - profit(day_of(0, **{f"t{hour}": mw})), abs=0.5)


def test_a_small_pond_does_not_lift_the_price():
    """The water's value without the sale is no guide here, since the sale empties the pond."""
    river = hydrobid.read_topology(ROOT / "topologies/two-reservoir.yaml").to_dict()
    providers = dict.fromkeys(("top-1", "bottom-1", "bottom-2"), 8)
    river["reserves"] = {"fcr": {"product": "fcr-n", "providers": providers}}
    days = fan(1, days=4, mean_price=15).data.isel(time=slice(24, None))
    topology, scenario = hydrobid.Topology.from_dict(river), hydrobid.ScenarioTree(days)
    offer = hydrobid.reserve_offer(topology, scenario, "fcr", workers=1)

    def profit(hour, mw):
        held = ("scenario", "time"), mw * (np.arange(72) == hour)[None]
        holding = hydrobid.ScenarioTree(days.assign({"obligation:fcr": held}))
        return solved(river, holding, method="extensive").profit

    for hour in (12, 23):
        steps = offer.steps[offer.steps["time"].dt.hour == hour]
        cost = np.diff(steps["volume_mw"].clip(upper=16), prepend=0) @ steps["price"]
        assert cost == approx(profit(hour, 0) - profit(hour, 16), rel=0.05)


def test_a_lake_that_starts_over_its_top_can_still_be_priced():
    river = one_plant(initial_volume_mm3=100.2)
    river["reserves"] = {"fcr": {"direction": "up", "providers": {"g1": 10}}}
    offer = hydrobid.reserve_offer(hydrobid.Topology.from_dict(river), tree(day_of(50)), "fcr")
    assert offer.steps.iloc[-1].tolist()[1:] == [10, 10]  # the price less the water's value


def test_ctrl_c_while_the_steps_are_sought_still_gives_an_offer(monkeypatch):
    monkeypatch.setattr("hydrobid.solve.each_scenario.BATCH_S", 0)
    river = one_plant() | {"reserves": {"fcr": {"direction": "up", "providers": {"g1": 10}}}}

    def stop(progress):
        if progress.stage == "Finding the steps in scenario 2 of 3":
            signal.raise_signal(signal.SIGINT)

    fan = tree(day_of(45), day_of(50), day_of(55))
    offer = hydrobid.reserve_offer(
        hydrobid.Topology.from_dict(river), fan, "fcr", workers=1, on_progress=stop
    )
    assert offer.steps.iloc[-1].tolist()[1:] == [10, 10]  # of the middle scenario
    assert any("covers 1 of the 3 scenarios" in line for line in offer.summary["warnings"])
