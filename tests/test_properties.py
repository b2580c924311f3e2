"""Seeded random rivers and trees, for every method."""

import functools

import pytest

from tests.builders import solved
from tests.random_cases import random_case
from tests.replay import Replay

GAP = 0.002
NOISE = 0.02  # money


@functools.cache
def extensive(seed):
    topology, tree, options = random_case(seed)
    return solved(topology, tree, gap=GAP / 10, **options)


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("method", ["decompose", "hedging"])
def test_a_method_agrees_with_the_extensive_form(method, seed):
    topology, tree, options = random_case(seed)
    result = solved(topology, tree, gap=GAP, method=method, workers=1, **options)
    for checked in (result, extensive(seed)):
        Replay(topology, tree, checked, options.get("imbalance")).check()
    # The optimum lies between the extensive form's objective and its bound.
    assert result.summary["objective"] <= extensive(seed).summary["bound"] + NOISE
    assert result.summary["bound"] >= extensive(seed).summary["objective"] - NOISE
    assert result.summary["gap"] <= GAP + 1e-8
