"""The most that simple policies earn on a random river, by simulation and without hydrobid.

A policy holds each plant and gate at one point of a grid for each block of hours. Standing still
and running flat out are among them. Where the grid is small, all of it is tried.
"""

import itertools
from math import prod

import numpy as np

from tests.rivers.random_rivers import BLOCK_H

TRIED, SWEEPS = 1500, 2
LOADS = np.linspace(0, 1, 5)  # from a unit's least flow to its most
PUMPING = -1


def best_policy_profit(river, price):
    options = {name: _plant_options(plant) for name, plant in river["plants"].items()}
    options |= {n: np.linspace(0, g["capacity_m3s"], 4)[:, None] for n, g in river["gates"].items()}
    sizes = [len(own) for own in options.values() for _ in range(len(price) // BLOCK_H)]
    if prod(sizes) <= 4 * TRIED:
        return _profits(
            river, price, options, np.array(list(itertools.product(*map(range, sizes))))
        ).max()
    picks = np.random.default_rng(0).integers(sizes, size=(TRIED, len(sizes)))
    picks[0], picks[1] = 0, np.subtract(sizes, 1)
    for position in [*range(len(sizes))] * SWEEPS:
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
    return np.array([(0, 0), *[(PUMPING, 0)] * ("pumps" in plant), *running])


def _profits(river, price, options, picks):
    reservoirs, count = river["reservoirs"], len(picks)
    chosen = dict(zip(options, np.split(picks, len(options), axis=1), strict=True))
    volume = {name: np.full(count, own["initial_volume_mm3"]) for name, own in reservoirs.items()}
    profit, was_running = np.zeros(count), dict.fromkeys(river["plants"], 0)
    for t, hours_price in enumerate(price):
        now = {name: options[name][own[:, t // BLOCK_H]].T for name, own in chosen.items()}
        after = volume
        for _ in range(3):  # a pump's flow and the levels depend on each other
            level = {
                n: np.interp((volume[n] + after[n]) / 2, *r["level_curve"].values())
                for n, r in reservoirs.items()
            }
            plants = {name: _plant(own, *now[name], level) for name, own in river["plants"].items()}
            flows = {name: now[name][0] for name in river["gates"]} | {
                n: p[0] for n, p in plants.items()
            }
            after = _moved(river, volume, flows)
        volume = after
        for name, (_, power_mw) in plants.items():
            running = now[name][0].clip(min=0)
            start_cost = next(iter(river["plants"][name]["units"].values()))["start_cost"]
            profit += hours_price * power_mw - start_cost * (running - was_running[name]).clip(
                min=0
            )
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
        profit[np.min(list(volume.values()), axis=0) < 0] = -np.inf
    return profit + sum(
        r["water_value_per_mm3"] * (volume[n] - r["initial_volume_mm3"])
        for n, r in reservoirs.items()
    )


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


def _moved(river, volume, flows):
    """After an hour. From the top down, each reservoir spills only what has no room."""
    after = {
        name: volume[name] + 0.0036 * own["inflow_m3s"] for name, own in river["reservoirs"].items()
    }
    after[None] = 0
    for name, way in (river["plants"] | river["gates"]).items():
        after[way["from"]] = after[way["from"]] - 0.0036 * flows[name]
        after[way["to"]] = after[way["to"]] + 0.0036 * flows[name]
    for name, own in river["reservoirs"].items():
        spilled_mm3 = (after[name] - own["max_volume_mm3"]).clip(min=0)
        after[name], after[own["spill_to"]] = (
            after[name] - spilled_mm3,
            after[own["spill_to"]] + spilled_mm3,
        )
    return {name: after[name] for name in river["reservoirs"]}
