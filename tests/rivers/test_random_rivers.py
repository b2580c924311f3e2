"""Random rivers: each plan replays through the full equations, and beats a search over a grid."""

import pytest

import hydrobid
from tests.rivers.grid_search import best_policy_profit
from tests.rivers.random_rivers import random_river
from tests.simulation import assert_physical

# What the grid may earn more, as a share of the sales and purchases. A plan is a local optimum.
ALLOWED, ALLOWED_IF_OPTIMAL = 0.01, 0.002
IN_A_BATCH = 50


def checked(seed, pressure=False):
    """The summary, and the share by which the grid's best policy is ahead."""
    river, tree = random_river(seed, pressure)
    result = hydrobid.bid(hydrobid.Topology.from_dict(river), tree, workers=1)
    assert_physical(river, tree, result)
    summary, schedule = result.summary, result.schedule
    if summary["gap"] is None or summary["gap"] > 0.01:
        assert "the search stopped at a gap" in summary["warnings"][0]
    if pressure:
        return summary, 0
    best = best_policy_profit(river, tree.probability @ tree.series["price"])
    traded = tree.probability @ abs(schedule["price"] * schedule["sold_mw"]).sum("time").to_numpy()
    behind = (best - summary["profit"]) / max(traded, abs(best), 1000)
    assert behind <= (ALLOWED_IF_OPTIMAL if summary["status"] == "optimal" else ALLOWED), seed
    return summary, behind


@pytest.mark.parametrize("seed", [*range(44, 54), 120])
def test_a_plan_is_physical_and_beats_the_grid(seed):
    checked(seed)


@pytest.mark.parametrize("seed", [9, 10, 11, 13, 14, 32])
def test_a_plan_obeys_the_pressure(seed):
    checked(seed, pressure=True)


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 1000, IN_A_BATCH))
def test_a_thousand_rivers(first, capsys):
    found = {seed: checked(seed) for seed in range(first, first + IN_A_BATCH)}
    behind, seed = max((behind, seed) for seed, (_, behind) in found.items())
    gaps = [summary["gap"] or 0 for summary, _ in found.values()]
    with capsys.disabled():
        print(
            f"\nFrom seed {first}: the grid is at most {behind:.3%} ahead (seed {seed}). "
            f"{sum(gap > 0.01 for gap in gaps)} gaps are above 1 %."
        )
