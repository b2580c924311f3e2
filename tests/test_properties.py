"""Seeded random rivers and trees, for every method."""

import functools

import numpy as np
import pytest

from hydrobid import ScenarioTree
from hydrobid.solve.decomposition import primal_heuristic, search
from tests.builders import battery, solved, tree
from tests.random_cases import random_case, random_real_case
from tests.replay import Replay
from tests.simulation import assert_physical

GAP = 0.002
NOISE = 0.02  # money


@functools.cache
def extensive(seed):
    topology, tree, options = random_case(seed)
    return solved(topology, tree, gap=GAP / 10, **options)


@pytest.mark.parametrize(
    ("seed", "method"),
    [(seed, "decompose") for seed in range(20)] + [(seed, "hedging") for seed in range(1, 9)],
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


@pytest.mark.parametrize(
    "seed", [20, 22, 23, 25, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (21, 24))]
)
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


@pytest.mark.parametrize("seed", [3, 5, 7, 8, 13, 14, 23, 31, 33, 35])
def test_rivers_with_head_pumps_and_limits_agree_with_the_simulation(seed):
    topology, tree, options = random_real_case(seed)
    result = solved(topology, tree, gap=0.03, method="decompose", workers=1, **options)
    assert_physical(topology, tree, result)


@pytest.mark.parametrize("seed", range(3))
def test_a_battery_with_many_dead_ends_agrees_with_the_extensive_form(seed, monkeypatch):
    """Scenarios far apart in level restrict each other, so that some must be displaced."""
    monkeypatch.setattr(primal_heuristic, "SMALL_BUNDLE", 2)
    monkeypatch.setattr(search, "STEPS_WITHOUT_UNITS", 2)
    rng = np.random.default_rng(seed)
    topology = {"batteries": {"b": battery(charge_efficiency=0.9, discharge_efficiency=0.9)}}
    scenarios = tree(*(rng.normal(50, 15, (14, 1)) + rng.normal(0, 25, (14, 24))).round(2))
    first = solved(topology, scenarios, method="decompose", gap=0.9, workers=1)
    whole = solved(topology, scenarios, gap=0.02)
    Replay(topology | {"grid": {}}, scenarios, first).check()
    assert first.summary["objective"] <= whole.summary["bound"] + NOISE
    assert first.summary["bound"] >= whole.summary["objective"] - NOISE
