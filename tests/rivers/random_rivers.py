"""Seeded rivers with head, overflow, gates, pumps, shared tunnels and soft limits."""

import numpy as np

from tests.builders import tree

MWH_PER_MM3_AND_M = 9.81 * 0.9 / 3.6
BLOCK_H = 8  # prices hold for so long, which keeps a grid of decisions small


def random_river(seed, pressure=False):
    """A topology and a tree. With `pressure`, it has tunnels and weirs too."""
    rng = np.random.default_rng([seed, pressure])
    names = ["top", "mid", "low"][: rng.integers(1, 4)]
    levels_m = 10 + np.cumsum(rng.uniform(60, 200, len(names)))[::-1]
    per_mwh = rng.uniform(25, 55)
    river = {"reservoirs": {}, "plants": {}, "gates": {}, "limits": {}}
    for name, below, level_m, tail_m in zip(
        names, [*names[1:], None], levels_m, [*levels_m[1:], 10], strict=True
    ):
        value = MWH_PER_MM3_AND_M * level_m * per_mwh * rng.uniform(0.9, 1.1)
        river["reservoirs"][name] = _reservoir(rng, level_m, value) | {"spill_to": below}
        if below is None or rng.random() < 0.8:
            river["plants"][f"{name}-plant"] = _plant(rng, name, below, level_m - tail_m, tail_m)
        if below and (rng.random() < 0.4 or f"{name}-plant" not in river["plants"]):
            capacity_m3s = float(rng.choice([8, 30, 300]))
            river["gates"][f"{name}-gate"] = {
                "from": name,
                "to": below,
                "capacity_m3s": capacity_m3s,
            }
    if rng.random() < 0.4:
        river["limits"]["soft"] = _soft_limit(rng, river)
    if pressure:
        _add_pressure(rng, river)
    price = np.repeat(rng.uniform(5, 90, 24 // BLOCK_H), BLOCK_H)
    return river, tree(*(price * factor for factor in [[1], [1], [0.8, 1, 1.2]][rng.integers(3)]))


def _reservoir(rng, level_m, value_per_mm3):
    most_mm3, range_m = float(rng.choice([0.6, 3, 20, 300])), rng.uniform(1, 12)
    return {
        "max_volume_mm3": most_mm3,
        "initial_volume_mm3": most_mm3 * float(rng.choice([0.3, 0.6, 0.9, 0.99])),
        "inflow_m3s": float(rng.choice([0, 5, 20, 60])),
        "water_value_per_mm3": value_per_mm3,
        "spills_only_when_full": bool(rng.random() < 0.8),
        "level_curve": {
            "volume_mm3": [0, 0.4 * most_mm3, most_mm3],
            "level_m": [level_m - range_m, level_m - 0.45 * range_m, level_m],
        },
    }


def _plant(rng, source, below, head_m, tail_m):
    count, full_m3s = int(rng.integers(1, 4)), rng.uniform(15, 40)
    turbine = {
        "head_m": head_m,
        "discharge_m3s": [full_m3s * share for share in (rng.uniform(0.25, 0.6), 0.8, 1)],
        "efficiency": [rng.uniform(0.84, 0.92), 0.93, rng.uniform(0.9, 0.93)],
    }
    unit = {"turbine_efficiency": [turbine], "start_cost": float(rng.choice([0, 0, 300]))}
    plant = {
        "from": source,
        "to": below,
        "outlet_level_m": tail_m - rng.uniform(0, 4),
        "main_loss_s2_m5": float(rng.choice([0, 0.02, 0.06, 0.2]))
        * head_m
        / (count * full_m3s) ** 2,
        "units": {f"{source}-{i}": dict(unit) for i in range(count)},
    }
    if below and rng.random() < 0.4:
        power_mw = round(0.008 * head_m * full_m3s, 1)
        plant["pumps"] = {f"{source}-pump": {"power_mw": [power_mw], "efficiency": 0.88}}
    return plant


def _soft_limit(rng, river):
    if rng.random() < 0.5:
        name = rng.choice(list(river["plants"]))
        limit = {"plant": str(name), "quantity": "discharge_m3s", "penalty": rng.uniform(5, 100)}
        return limit | {str(rng.choice(["min", "max"])): rng.uniform(10, 40)}
    name = str(rng.choice(list(river["reservoirs"])))
    least_mm3 = river["reservoirs"][name]["max_volume_mm3"] * rng.uniform(0.2, 0.8)
    return {
        "reservoir": name,
        "quantity": "volume_mm3",
        "min": least_mm3,
        "penalty": rng.uniform(100, 3000),
    }


def _add_pressure(rng, river):
    """A side lake, whose tunnel meets the first plant's or goes to its lake, and maybe a weir."""
    plant = next(iter(river["plants"].values()))
    main = river["reservoirs"][source := plant["from"]]
    low_m, _, top_m = main["level_curve"]["level_m"]
    value = main["water_value_per_mm3"] * rng.uniform(0.95, 1.05)
    side = _reservoir(rng, top_m + rng.uniform(-3, 3), value) | {"spill_to": plant["to"]}
    river["reservoirs"]["side"] = side
    branch = {"from": "side", "to": source, "loss_s2_m5": float(rng.choice([0.001, 0.005, 0.03]))}
    branch |= [
        {},
        {},
        {"has_gate": True},
        {"capacity_m3s": 10},
        {"from_height_m": side["level_curve"]["level_m"][1]},
    ][rng.integers(5)]
    river["tunnels"] = {"branch": branch}
    if rng.random() < 0.6:
        river["junctions"] = {"fork": {"inflow_m3s": float(rng.choice([0, 3]))}}
        branch["to"] = plant["from"] = "fork"
        river["tunnels"]["headrace"] = {"from": source, "to": "fork", "loss_s2_m5": 0.001}
    if rng.random() < 0.6:
        crest_m = low_m + (top_m - low_m) * rng.uniform(0.5, 0.95)
        curve = {"level_m": [crest_m + m for m in (0, 0.5, 1, 2)], "flow_m3s": [0, 14, 40, 113]}
        weir = {"from": source, "to": plant["to"], "flow_curve": curve}
        river["gates"]["weir"] = weir | {"always_open": bool(rng.random() < 0.8)}
