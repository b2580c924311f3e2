"""Seeded draws of all features together. Whatever is bid or planned must pass the check."""

import numpy as np
import pandas as pd
import pytest

import hydrobid
from tests.builders import DAY, tree
from tests.mornings import hours, write_outages
from tests.random_cases import random_case, random_real_case
from tests.seeds import few_by_default


def some(rng, options, chance=0.35):
    return {key: value for key, value in options.items() if rng.random() < chance}


def timetable(rng, usual, other):
    first, last = np.sort(rng.choice(range(3, 24), 2, replace=False))
    return {"00:00": usual, f"{first:02}:00": other, f"{last:02}:00": usual}


def site(rng):
    """A battery on a contract, perhaps with a farm."""
    terms = {
        "power_mw": timetable(rng, 10, 4),
        "min_energy_mwh": timetable(rng, 1, 8),
        "self_discharge_per_day": 0.05,
        "auxiliary_load_mw": 0.2,
        "max_cycles_per_day": 1.2,
        "max_cycles_per_year": 150,
        "discharge_cost_per_mwh": timetable(rng, 2, 9),
    }
    cell = {"power_mw": 10, "energy_mwh": 20, "initial_energy_mwh": 10}
    cell |= {"charge_efficiency": 0.9, "discharge_efficiency": 0.95} | some(rng, terms)
    grid = {
        "export_limit_mw": timetable(rng, 45, 30),
        "import_limit_mw": 9,
        "import_tariff_per_mwh": timetable(rng, 1, 15),
        "export_tariff_per_mwh": 2,
        "site_load_mw": timetable(rng, 0.5, 1.5),
    }
    return {"batteries": {"bess": cell}, "grid": some(rng, grid)}


def drawn(seed):
    rng = np.random.default_rng(5000 + seed)
    topology = [{}, random_case(seed)[0], random_real_case(seed)[0]][seed % 3]
    topology = {key: value for key, value in topology.items() if key != "renewables"} | site(rng)
    units = [name for plant in topology.get("plants", {}).values() for name in plant["units"]]
    limits = {
        "ramp": {
            "battery": "bess",
            "quantity": "power_mw",
            "max_rise_per_h": 7,
            "max_fall_per_h": 7,
        },
        "line": {"battery": "bess", "unit": units or None, "quantity": "power_mw", "max": 25},
    }
    if units:
        limits["licence"] = {"plant": "p0", "quantity": "discharge_m3s", "max": 14}
        limits["rest"] = {"unit": units[0], "quantity": "running", "min_down_h": 3}
    topology["limits"] = topology.get("limits", {}) | some(rng, limits)
    clock, count = np.arange(30), rng.integers(2, 5)
    prices = rng.uniform(0, 50) + 35 * np.sin(clock / 3 + seed) + rng.normal(0, 12, (count, 30))
    series, providers = {}, {"bess": 4} | dict.fromkeys(units[:2], 5)
    if rng.random() < 0.35:
        topology["renewables"] = {"pv": {"capacity_mw": 15} | some(rng, {"premium_per_mwh": 20})}
        series["available:pv"] = rng.uniform(8, 15, (count, 1)) * np.sin((clock - 6) / 4).clip(0)
    orders = rng.choice(["curves", "curves", "blocks", "mixed"])
    if orders == "mixed":
        topology["limits"].pop("line", None)
        providers = {"bess": 4}
        orders = "mixed" if units or series else "blocks"
    if rng.random() < 0.6:
        product = str(rng.choice(["fcr-n", "afrr-down", "mfrr-up", "fcr-continental"]))
        standing = list(providers)[1:] if product == "mfrr-up" else []
        topology["reserves"] = {
            "r": {"product": product, "providers": providers, "also_when_stopped": standing}
        }
        series |= (
            {"obligation:r": 1.0 * (clock < 24)} if rng.random() < 0.5 else {"reserve_price:r": 12}
        )
    return hydrobid.Topology.from_dict(topology), tree(*prices.round(1), series=series), str(orders)


def faults(summary):
    is_sure = not summary["head"] or summary["head"]["converged"]
    return [
        f for f in summary["check"]["failures"] if f["is_fault"] and f["of"] != "curves" and is_sure
    ]


@pytest.mark.parametrize("seed", few_by_default(range(150), (0, 1, 3, 4, 5, 6, 7)))
@pytest.mark.usefixtures("in_a_folder")
def test_the_bid_and_its_plan_after_an_outage_pass_the_check(seed):
    topology, scenarios, orders = drawn(seed)
    result = hydrobid.bid(topology, scenarios, orders=orders, quick=True, workers=1)
    assert faults(result.summary) == []

    asset = ["bess", "grid", *topology.units][seed % (2 + len(topology.units))]
    write_outages(f"{asset},{DAY} 09:00,{DAY} 12:00,0")
    prices = pd.Series(scenarios.series["price"][0, :24], hours(DAY, 24))
    done = hydrobid.dispatch(topology, result, prices, tree=scenarios, outages="outages.csv")
    unsupplied = "the grid's limit is passed" if asset in ("grid", "bess") else ""
    assert [f for f in faults(done.summary) if f["problem"] != unsupplied] == []
