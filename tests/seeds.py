"""Seeds that are chosen by what their case holds, and never by how it fares."""

import pytest

MOST_UNITS = 4  # larger rivers take many seconds each
MOST_SEEDS = 1000


def seeds_with(features, river_of):
    """For each named feature, the first unused seed whose river is small and has it."""
    chosen = {}
    for name, has_feature in features.items():
        for seed in range(MOST_SEEDS):
            river = river_of(seed)
            if seed not in chosen and len(units_of(river)) <= MOST_UNITS and has_feature(river):
                chosen[seed] = name
                break
        else:
            raise LookupError(f"no seed gives a river with {name}")
    return [pytest.param(seed, id=f"{name}, seed {seed}") for seed, name in chosen.items()]


def units_of(river):
    return [unit for plant in river["plants"].values() for unit in plant["units"].values()]


def pumps_of(river):
    return [pump for plant in river["plants"].values() for pump in plant.get("pumps", {}).values()]


def limits_on(quantity):
    return lambda river: any(limit["quantity"] == quantity for limit in river["limits"].values())


def few_by_default(seeds, quick, *rest):
    """Parameters for all the seeds, of which only the `quick` are among the default tests."""
    return [pytest.param(s, *rest, marks=[pytest.mark.slow] * (s not in quick)) for s in seeds]
