"""The most that simple policies earn on a random river, by simulation and without hydrobid.

A policy holds each plant and gate at one point of a grid for each block of hours. Standing still
and running flat out are among them. Where the grid is small, all of it is tried.
"""

import itertools
from math import prod

import numpy as np

from tests.rivers.random_rivers import BLOCK_H
from tests.rivers.tunnel_flows import driven_flows

TRIED, SWEEPS = 1500, 2
LOADS = np.linspace(0, 1, 5)  # from a unit's least flow to its most
PUMPING = -1
STEPS_WITH_TUNNELS = 6  # an hour, since their flows change as the levels even out


def best_policy_profit(river, price):
    options = {name: _plant_options(plant) for name, plant in river["plants"].items()}
    for name, gate in river["gates"].items():
        if "capacity_m3s" in gate:
            options[name] = np.linspace(0, gate["capacity_m3s"], 4)[:, None]
    sizes = [len(points) for points in options.values() for _ in range(len(price) // BLOCK_H)]
    if prod(sizes) <= 4 * TRIED:
        picks = np.array(list(itertools.product(*map(range, sizes))))
        return _profits(river, price, options, picks).max()
    picks = np.random.default_rng(0).integers(sizes, size=(TRIED, len(sizes)))
    picks[0], picks[1] = 0, np.subtract(sizes, 1)
    sweeps = 0 if "tunnels" in river else SWEEPS  # their short steps make each trial slow
    for position in [*range(len(sizes))] * sweeps:
        best = picks[_profits(river, price, options, picks).argmax()]
        picks = np.tile(best, (sizes[position], 1))
        picks[:, position] = range(sizes[position])
    return _profits(river, price, options, picks).max()


def _plant_options(plant):
    """Rows of the number of units that run, and the flow in each."""
    least, _, most = next(iter(plant["units"].values()))["turbine_efficiency"][0]["discharge_m3s"]
    running = [
        (n + 1, least + x * (most - least)) for n in range(len(plant["units"])) for x in LOADS
    ]
    may_pump = "pumps" in plant and plant["from"] != "fork"
    return np.array([(0, 0), (PUMPING, 0), *running] if may_pump else [(0, 0), *running])


def _profits(river, price, options, picks):
    reservoirs, count = river["reservoirs"], len(picks)
    chosen = dict(zip(options, np.split(picks, len(options), axis=1), strict=True))
    volume = {name: np.full(count, r["initial_volume_mm3"]) for name, r in reservoirs.items()}
    profit, was_running = np.zeros(count), dict.fromkeys(river["plants"], 0)
    steps, step = (STEPS_WITH_TUNNELS, _step_with_tunnels) if "tunnels" in river else (1, _hour)
    for t, hours_price in enumerate(price):
        now = {name: options[name][points[:, t // BLOCK_H]].T for name, points in chosen.items()}
        for _ in range(steps):
            volume, flows, power_mw = step(river, volume, now)
            profit += hours_price * power_mw / steps
            profit[np.min(list(volume.values()), axis=0) < -1e-9] = -np.inf
        for name, plant in river["plants"].items():
            running = now[name][0].clip(min=0)
            start_cost = next(iter(plant["units"].values()))["start_cost"]
            profit -= start_cost * (running - was_running[name]).clip(min=0)
            was_running[name] = running
        for limit in river["limits"].values():
            amount = (
                flows[limit["plant"]].clip(min=0)
                if "plant" in limit
                else volume[limit["reservoir"]]
            )
            profit -= limit["penalty"] * abs(
                amount - amount.clip(limit.get("min"), limit.get("max"))
            )
    return profit + sum(
        r["water_value_per_mm3"] * (volume[n] - r["initial_volume_mm3"])
        for n, r in reservoirs.items()
    )


def _hour(river, volume, now):
    """The volumes after it, the flows in it, and the river's power."""
    after = volume
    for _ in range(3):  # a pump's flow and the levels depend on each other
        level = _levels(river, {name: (volume[name] + after[name]) / 2 for name in volume})
        flows, power_mw = _chosen_flows(river, now, level)
        after = _moved(river, volume, flows, 1)
    return after, flows, power_mw


def _step_with_tunnels(river, volume, now):
    step_h, level = 1 / STEPS_WITH_TUNNELS, _levels(river, volume)
    from_fork_m3s = sum(
        now[name].prod(axis=0) for name, plant in river["plants"].items() if plant["from"] == "fork"
    )
    driven = driven_flows(river, level, volume, from_fork_m3s, step_h)
    flows, power_mw = _chosen_flows(river, now, level)
    return _moved(river, volume, flows | driven, step_h), flows, power_mw


def _levels(river, volume):
    return {
        name: np.interp(volume[name], *reservoir["level_curve"].values())
        for name, reservoir in river["reservoirs"].items()
    }


def _chosen_flows(river, now, level):
    flows, total_mw = {name: now[name][0] for name in now if name in river["gates"]}, 0
    for name, plant in river["plants"].items():
        flows[name], power_mw = _plant(plant, *now[name], level)
        total_mw = total_mw + power_mw
    return flows, total_mw


def _plant(plant, running, each_m3s, level):
    """Its flow and its power, which are negative while it pumps."""
    gross_m = level[plant["from"]] - np.maximum(
        plant["outlet_level_m"], level.get(plant["to"], -np.inf)
    )
    turbine = next(iter(plant["units"].values()))["turbine_efficiency"][0]
    flow_m3s, loss = running.clip(min=0) * each_m3s, plant["main_loss_s2_m5"]
    efficiency = np.interp(each_m3s, turbine["discharge_m3s"], turbine["efficiency"])
    power_mw = 9.81e-3 * efficiency * flow_m3s * (gross_m - loss * flow_m3s**2)
    for pump in plant.get("pumps", {}).values():
        lifted_m3s = 0
        for _ in range(25):
            lifted_m3s = (
                pump["power_mw"][0]
                * pump["efficiency"]
                / 9.81e-3
                / (gross_m + loss * lifted_m3s**2)
            )
        flow_m3s = np.where(running == PUMPING, -lifted_m3s, flow_m3s)
        power_mw = np.where(running == PUMPING, -pump["power_mw"][0], power_mw)
    return flow_m3s, power_mw


def _moved(river, volume, flows, hours):
    """After so many hours. From the top down, each reservoir spills only what has no room."""
    reservoirs, mm3_per_m3s = river["reservoirs"], 0.0036 * hours
    after = {name: volume[name] + mm3_per_m3s * r["inflow_m3s"] for name, r in reservoirs.items()}
    after[None] = after["fork"] = 0
    for name, way in (river["plants"] | river["gates"] | river.get("tunnels", {})).items():
        after[way["from"]] = after[way["from"]] - mm3_per_m3s * flows[name]
        after[way["to"]] = after[way["to"]] + mm3_per_m3s * flows[name]
    for name in sorted(reservoirs, key=["side", "top", "mid", "low"].index):
        below = reservoirs[name]["spill_to"]
        spilled_mm3 = (after[name] - reservoirs[name]["max_volume_mm3"]).clip(min=0)
        after[name], after[below] = after[name] - spilled_mm3, after[below] + spilled_mm3
    return {name: after[name] for name in reservoirs}
