"""Seeded random rivers and trees, for every method."""

import functools

import numpy as np
import pytest

from hydrobid import ScenarioTree
from hydrobid.case.policy import Policy
from hydrobid.solve.decomposition import primal_heuristic
from tests.baselines import fixed_schedule_profit, standstill_profits
from tests.builders import battery, solved, tree
from tests.random_cases import random_case, random_real_case
from tests.replay import Replay
from tests.seeds import few_by_default, limits_on, pumps_of, seeds_with, units_of
from tests.simulation import assert_physical

GAP = 0.002
NOISE = 0.02  # money


@functools.cache
def extensive(seed):
    topology, tree, options = random_case(seed)
    return solved(topology, tree, gap=GAP / 10, **options)


@pytest.mark.parametrize(
    ("seed", "method"),
    few_by_default(range(20), range(1, 11), "decompose")
    + few_by_default(range(1, 9), range(1, 4), "hedging"),
)
def test_a_method_agrees_with_the_extensive_form(method, seed):
    topology, tree, options = random_case(seed)
    result = solved(topology, tree, gap=GAP, method=method, workers=1, **options)
    for checked in (result, extensive(seed)):
        Replay(topology, tree, checked, options.get("imbalance")).check()
    # The optimum lies between the extensive form's objective and its bound.
    assert result.summary["objective"] <= extensive(seed).summary["bound"] + NOISE
    assert result.summary["bound"] >= extensive(seed).summary["objective"] - NOISE
    assert result.summary["gap"] <= GAP + 1e-8


@pytest.mark.parametrize("seed", few_by_default(range(20, 26), (20, 22, 23, 25)))
def test_cutting_planes_agree_with_the_extensive_form(seed):
    """Each scenario three times over, with other inflows, makes the ties that call for them."""
    topology, tree, options = random_case(seed)
    data = tree.data.isel(scenario=np.repeat(np.arange(len(tree.scenarios)), 3)).drop_vars(
        "scenario"
    )
    later = np.outer(np.arange(data.sizes["scenario"]) % 3, np.arange(data.sizes["time"]) >= 3)
    tied = ScenarioTree(
        data.assign(
            {"probability": data["probability"] / 3, "inflow:r0": data["inflow:r0"] + 4 * later}
        )
    )
    options |= {"imbalance": (0.7, 1.2), "gap": 5 * GAP, "workers": 1}
    cut, whole = (solved(topology, tied, method=m, **options) for m in ("decompose", "extensive"))
    Replay(topology, tied, cut, options["imbalance"]).check()
    assert cut.summary["objective"] <= whole.summary["bound"] + NOISE
    assert cut.summary["bound"] >= whole.summary["objective"] - NOISE
    assert cut.summary["gap"] <= 5 * GAP + 1e-8


REAL_FEATURES = {
    "a pump of one speed": lambda river: any(len(p["power_mw"]) == 1 for p in pumps_of(river)),
    "a pump of variable speed": lambda river: any(len(p["power_mw"]) > 1 for p in pumps_of(river)),
    "a forbidden zone": lambda river: any(unit.get("forbidden_mw") for unit in units_of(river)),
    "fixed curves beside head": lambda river: any("power_mw" in unit for unit in units_of(river)),
    "a minimum flow": limits_on("flow_m3s"),
    "a ramp on power": limits_on("power_mw"),
    "a minimum up time": limits_on("running"),
    "a ramp on a level": limits_on("level_m"),
}
# With its gate shut, the gorge lacks 2 m3/s for 24 hours and 1 m3/s for 21, at a penalty of 90.
DRY_GORGE_COST = 90 * (2 * 24 + 21)


@pytest.mark.parametrize("seed", seeds_with(REAL_FEATURES, lambda seed: random_real_case(seed)[0]))
def test_rivers_with_head_pumps_and_limits_agree_with_the_simulation(seed):
    topology, tree, options = random_real_case(seed)
    result = solved(topology, tree, gap=0.03, method="decompose", workers=1, **options)
    assert_physical(topology, tree, result)
    profits = standstill_profits(topology, tree)
    if limits_on("flow_m3s")(topology):
        profits -= DRY_GORGE_COST
    least = tree.probability @ profits + options.get("risk_weight", 0) * profits.min()
    assert result.summary["objective"] >= least - 0.03 * abs(least)


@pytest.mark.parametrize("seed", few_by_default(range(3), [1]))
def test_a_battery_with_many_dead_ends_agrees_with_the_extensive_form(seed, monkeypatch):
    """Scenarios far apart in level restrict each other, so that some must be displaced."""
    monkeypatch.setattr(primal_heuristic, "SMALL_BUNDLE", 2)
    monkeypatch.setattr(Policy, "first_steps", 2)
    rng = np.random.default_rng(seed)
    topology = {"batteries": {"b": battery(charge_efficiency=0.9, discharge_efficiency=0.9)}}
    scenarios = tree(*(rng.normal(50, 15, (14, 1)) + rng.normal(0, 25, (14, 24))).round(2))
    first = solved(topology, scenarios, method="decompose", gap=0.9, workers=1)
    whole = solved(topology, scenarios, gap=0.02)
    Replay(topology | {"grid": {}}, scenarios, first).check()
    assert first.profit >= fixed_schedule_profit(topology["batteries"]["b"], scenarios)
    assert first.summary["objective"] <= whole.summary["bound"] + NOISE
    assert first.summary["bound"] >= whole.summary["objective"] - NOISE
