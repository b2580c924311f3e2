"""What simple plans earn, worked out without hydrobid. A bid must earn at least as much."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp


def fixed_schedule_profit(battery, tree, import_limit_mw=np.inf):
    """The most that a battery earns with the same volumes in all scenarios."""
    hours, price = tree.horizon.hours, tree.probability @ tree.series["price"]
    count, power_mw, start_mwh = len(hours), battery["power_mw"], battery["initial_energy_mwh"]
    each, none, so_far_h = np.eye(count), np.zeros((count, count)), np.tri(count) * hours
    # The columns are the MW charged, the MW discharged, and whether it charges.
    stored_mwh = np.hstack(
        [so_far_h * battery["charge_efficiency"], -so_far_h / battery["discharge_efficiency"], none]
    )
    margin = price - battery.get("discharge_cost_per_mwh", 0)
    best = milp(
        np.concatenate([hours * price, -hours * margin, np.zeros(count)]),
        integrality=np.repeat([0, 0, 1], count),
        bounds=Bounds(0, np.repeat([min(power_mw, import_limit_mw), power_mw, 1], count)),
        constraints=[
            LinearConstraint(stored_mwh, -start_mwh, battery["energy_mwh"] - start_mwh),
            LinearConstraint(stored_mwh[-1], lb=0),
            LinearConstraint(np.hstack([each, none, -power_mw * each]), ub=0),
            LinearConstraint(np.hstack([none, each, power_mw * each]), ub=power_mw),
        ],
    )
    return -best.fun


def standstill_profits(river, tree):
    """By scenario, the least that a river gains in water with every plant and gate shut.

    Each reservoir fills from its inflow and from the water under way. Overflow counts as lost.
    """
    hours, profits = tree.horizon.hours, np.zeros(len(tree.scenarios))
    for name, reservoir in river["reservoirs"].items():
        constant_m3s = np.full(len(hours), reservoir.get("inflow_m3s", 0))
        inflow_mm3 = 0.0036 * tree.series.get(f"inflow:{name}", constant_m3s) @ hours
        under_way_mm3 = sum(
            0.0036 * plant.get("past_discharge_m3s", 0) * plant.get("delay_h", 0)
            for plant in river["plants"].values()
            if plant.get("to") == name
        )
        room_mm3 = reservoir["max_volume_mm3"] - reservoir["initial_volume_mm3"] - under_way_mm3
        profits += reservoir["water_value_per_mm3"] * np.minimum(inflow_mm3, room_mm3)
    return profits
