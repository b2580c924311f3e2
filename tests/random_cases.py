"""Seeded small rivers and trees with every feature: branches, delays, ties and shared nodes."""

import numpy as np

from tests.builders import tree


def random_topology(rng):
    names = [f"r{i}" for i in range(rng.integers(1, 4))]
    reservoirs, plants = {}, {}
    for i, name in enumerate(names):
        downstream = [*names[i + 1 :], None]
        most_mm3 = float(rng.choice([0.2, 0.6, 5]))
        reservoirs[name] = {
            "max_volume_mm3": most_mm3,
            "min_volume_mm3": most_mm3 * rng.choice([0, 0.1]),
            "initial_volume_mm3": most_mm3 * rng.uniform(0.2, 1),
            "inflow_m3s": rng.uniform(0, 12),
            "water_value_per_mm3": rng.uniform(8_000, 20_000) * (len(names) - i),
            "spill_to": downstream[rng.integers(len(downstream))],
            "spill_delay_h": rng.choice([0, 0.75, 3]),
        }
        plants[f"p{i}"] = {
            "from": name,
            "to": downstream[rng.integers(len(downstream))],
            "delay_h": rng.choice([0, 0, 1.5, 30]),
            "past_discharge_m3s": rng.choice([0, 6.0]),
            "units": {f"p{i}-{k}": _random_unit(rng) for k in range(1 + (rng.random() < 0.25))},
        }
    topology = {"reservoirs": reservoirs, "plants": plants}
    if rng.random() < 0.4:
        topology["batteries"] = {"bess": _random_battery(rng)}
    if rng.random() < 0.3:
        topology["grid"] = {"export_limit_mw": 33.33, "import_limit_mw": 7.77}
    return topology


def _random_unit(rng):
    points = rng.integers(1, 5)
    flows = np.cumsum(rng.uniform(3, 8, points))
    slopes = np.sort(rng.uniform(1, 2.2, points))[::-1]
    slopes[0] = rng.uniform(1, 2)
    return {
        "discharge_m3s": flows.tolist(),
        "power_mw": np.cumsum(slopes * np.diff(flows, prepend=0)).tolist(),
        "start_cost": rng.choice([0, 60, 250]),
        "initially_on": bool(rng.integers(2)),
    }


def _random_battery(rng):
    return {
        "power_mw": rng.uniform(5, 15),
        "energy_mwh": 20,
        "initial_energy_mwh": rng.uniform(0, 20),
        "charge_efficiency": rng.uniform(0.8, 1),
        "discharge_efficiency": rng.uniform(0.8, 1),
        "discharge_cost_per_mwh": rng.choice([0, 3]),
    }


def random_tree(rng, has_wind):
    """Three known hours, the bid day, and four longer periods."""
    hours = np.array([1] * 27 + [2, 4, 6, 6])
    count = rng.integers(2, 6)
    price = rng.normal(30, 8, (count, 1)) + rng.normal(0, 14, (count, len(hours)))
    price = price.round(rng.choice([-1, 2]))  # whole tens give many ties
    inflow = rng.uniform(0, 15, (count, 1)) * np.ones(len(hours))
    for s in range(1, count):
        parent, split = rng.integers(s), rng.choice([1, 3, 3, 3, 14, 27])
        price[s, :split], inflow[s, :split] = price[parent, :split], inflow[parent, :split]
    # The wind follows the price, so that it shares the same nodes.
    series = {"available:wind": (price * 7 + inflow) % 20} if has_wind else {}
    probability = rng.dirichlet(np.full(count, 4))
    return tree(
        *price,
        start="2026-06-09 21:00",
        hours=hours,
        probability=probability,
        inflow_r0=inflow,
        series=series,
    )


def random_case(seed):
    """A topology, a tree, and options for `solved`."""
    rng = np.random.default_rng(seed)
    options = {}
    if rng.random() < 0.2:
        options["imbalance"] = (0.7, 1.2)
    if rng.random() < 0.25:
        options["groups"] = "plants"
    topology = random_topology(rng)
    if rng.random() < 0.3:
        options |= {"risk_weight": 0.6, "risk_level": 0.7}
    if has_wind := rng.random() < 0.3:
        topology["renewables"] = {"wind": {"capacity_mw": 20, "operating_cost_per_mwh": 8}}
        options.setdefault("imbalance", (0.5, 1.5))
    return topology, random_tree(rng, has_wind), options


def random_real_case(seed):
    """A random case with head, pumps, gates, a reach, overflow and soft limits."""
    topology, scenarios, options = random_case(seed)
    rng, reservoirs = np.random.default_rng(1000 + seed), topology["reservoirs"]
    for i, reservoir in enumerate(reservoirs.values()):
        volumes_mm3 = reservoir["max_volume_mm3"] * np.array([0, 0.3, 1])
        levels_m = 200 * (len(reservoirs) - i) + rng.uniform(2, 15) * np.array([0, 0.5, 1])
        reservoir["level_curve"] = {
            "volume_mm3": volumes_mm3.tolist(),
            "level_m": levels_m.tolist(),
        }
        reservoir["spills_only_when_full"] = bool(rng.random() < 0.5)
    for i, (name, plant) in enumerate(topology["plants"].items()):
        if i and rng.random() < 0.3:
            continue  # fixed curves among those with head
        plant["outlet_level_m"] = 200 * (len(reservoirs) - i - 1) + rng.uniform(0, 10)
        plant["main_loss_s2_m5"] = rng.uniform(0, 0.008)
        plant["units"] = {unit: _random_turbine(rng) for unit in plant["units"]}
        if rng.random() < 0.35:
            powers_mw = [[14], [6, 14]][rng.integers(2)]
            plant["pumps"] = {f"{name}-pump": {"power_mw": powers_mw, "efficiency": 0.87}}
    topology["reaches"] = {"gorge": {"delay_h": 1.5, "inflow_m3s": 1}}
    topology["gates"] = {"bypass": {"from": "r0", "to": "gorge", "capacity_m3s": 4}}
    limits = [
        {"reach": "gorge", "quantity": "flow_m3s", "min": {"06:00": 3, "18:00": 2}, "penalty": 90},
        {"unit": "p0-0", "quantity": "power_mw", "max_rise_per_h": 6, "max_fall_per_h": 6},
        {"unit": "p0-0", "quantity": "running", "min_up_h": 3, "penalty": 200},
        {"reservoir": "r0", "quantity": "level_m", "max_fall_per_h": 0.5, "penalty": 300},
    ]
    topology["limits"] = {f"l{i}": limit for i, limit in enumerate(limits) if rng.random() < 0.4}
    return topology, scenarios, options


def _random_turbine(rng):
    flows = np.cumsum(rng.uniform(2, 5, 4))
    curves = [
        {
            "head_m": head_m,
            "discharge_m3s": (flows * head_m / 200).tolist(),
            "efficiency": rng.uniform(0.88, 0.94, 4).tolist(),
        }
        for head_m in (190, 215)
    ]
    full_mw = 1.75 * flows[-1]
    return {
        "turbine_efficiency": curves,
        "generator_efficiency": 0.98,
        "forbidden_mw": [[0.55 * full_mw, 0.7 * full_mw]] * (rng.random() < 0.3),
        "max_power_mw": rng.choice([0.95, 2]) * full_mw,
        "start_cost": rng.choice([0, 60, 250]),
    }
