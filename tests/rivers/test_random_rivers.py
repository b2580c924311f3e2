"""Random rivers: each plan replays through the full equations, and beats a search over a grid."""

import numpy as np
import pytest

import hydrobid
from tests.rivers.grid_search import best_policy_profit
from tests.rivers.random_rivers import random_river
from tests.seeds import limits_on, pumps_of, seeds_with
from tests.simulation import assert_physical

# What the grid may earn more, as a share of the sales and purchases. A plan is a local optimum.
ALLOWED, ALLOWED_IF_OPTIMAL = 0.01, 0.002
IN_A_BATCH = 50


def loses_much_head(plant):
    """Whether several units share a tunnel that loses over a tenth of the head at full load."""
    (turbine,) = next(iter(plant["units"].values()))["turbine_efficiency"]
    full_m3s = len(plant["units"]) * turbine["discharge_m3s"][-1]
    loss_m = plant["main_loss_s2_m5"] * full_m3s**2
    return len(plant["units"]) > 1 and loss_m > 0.1 * turbine["head_m"]


def overflows_unless_it_runs(reservoir):
    end_mm3 = reservoir["initial_volume_mm3"] + 24 * 0.0036 * reservoir["inflow_m3s"]
    return reservoir["spills_only_when_full"] and end_mm3 > reservoir["max_volume_mm3"]


FEATURES = {
    "three reservoirs": lambda river: len(river["reservoirs"]) == 3,
    "a pump": pumps_of,
    "a gate": lambda river: river["gates"],
    "a limit on discharge": limits_on("discharge_m3s"),
    "a limit on volume": limits_on("volume_mm3"),
    "a large shared loss": lambda river: any(map(loses_much_head, river["plants"].values())),
    "overflow": lambda river: any(map(overflows_unless_it_runs, river["reservoirs"].values())),
}
PRESSURE_FEATURES = {
    "a fork": lambda river: "junctions" in river and "has_gate" not in river["tunnels"]["branch"],
    "a tunnel with a gate": lambda river: "has_gate" in river["tunnels"]["branch"],
    "a tunnel with a capacity": lambda river: "capacity_m3s" in river["tunnels"]["branch"],
    "a high mouth": lambda river: "from_height_m" in river["tunnels"]["branch"],
    "a weir that can be shut": lambda river: (
        "weir" in river["gates"] and not river["gates"]["weir"]["always_open"]
    ),
    "a pump": pumps_of,
}


def checked(seed, pressure=False):
    """The summary, and the share by which the grid's best policy is ahead."""
    river, tree = random_river(seed, pressure)
    result = hydrobid.bid(hydrobid.Topology.from_dict(river), tree, workers=1)
    assert_physical(river, tree, result)
    summary, schedule = result.summary, result.schedule
    if summary["gap"] is None or summary["gap"] > 0.01:
        assert "the search stopped at a gap" in summary["warnings"][0]
    best = best_policy_profit(river, tree.probability @ tree.series["price"])
    assert np.isfinite(best)
    traded = tree.probability @ abs(schedule["price"] * schedule["sold_mw"]).sum("time").to_numpy()
    behind = (best - summary["profit"]) / max(traded, abs(best), 1000)
    assert behind <= (ALLOWED_IF_OPTIMAL if summary["status"] == "optimal" else ALLOWED), seed
    return summary, behind


@pytest.mark.parametrize("seed", seeds_with(FEATURES, lambda seed: random_river(seed)[0]))
def test_a_plan_is_physical_and_beats_the_grid(seed):
    checked(seed)


@pytest.mark.parametrize(
    "seed", seeds_with(PRESSURE_FEATURES, lambda seed: random_river(seed, pressure=True)[0])
)
def test_a_plan_obeys_the_pressure_and_beats_the_grid(seed):
    checked(seed, pressure=True)


@pytest.mark.slow
def test_an_extreme_days_heads_may_leave_no_whole_units():
    checked(161)  # whose relaxation is feasible at those heads, though no schedule is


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
