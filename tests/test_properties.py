import pytest

from tests.builders import solved
from tests.random_cases import random_case
from tests.replay import Replay


@pytest.mark.parametrize("seed", range(24))
def test_water_is_conserved_and_the_matrix_obeys_the_rules(seed):
    topology, tree, options = random_case(seed)
    result = solved(topology, tree, gap=0.01, **options)
    Replay(topology, tree, result, options.get("imbalance")).check()
    assert result.summary["gap"] <= 0.01
