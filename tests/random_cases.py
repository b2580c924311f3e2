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
