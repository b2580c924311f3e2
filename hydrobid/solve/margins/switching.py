"""Which machine of a plant is switched next, as its power moves away from the plan."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.case.plant_machine import PlantMachine
from hydrobid.solve.margins.held_plan import HeldPlan

Modes = dict[int, float]  # the whole numbers of one period, by column


def switches(plan: HeldPlan, plant: str, t: int, way: int, modes: Modes) -> Iterator[Modes]:
    """The modes that are one switch further, from the likeliest to be cheap.

    What works against the change is taken off before anything is started.
    """
    case, compiled, values = plan.model.case, plan.model.compiled, plan.run.values
    if asset := case.topology.grid_assets.get(plant):
        for (section, name, _), columns in compiled.columns.items():
            is_its = (section, name) == (asset.section, plant) and len(columns) > t
            if is_its and plan.unheld.is_integer[columns[t]] and columns[t] not in modes:
                yield modes | {int(columns[t]): 1 - round(values[columns[t]])}
        return
    ranked = []
    for machine in (m for m in case.machines.values() if m.plant_name == plant):
        columns, towards = _zone_columns(plan, machine, t), way * machine.sign
        zone = round(sum(modes.get(column, values[column]) for column in columns.tolist()))
        if not 0 <= zone + towards <= len(columns):
            continue
        column, value = int(columns[zone if towards > 0 else zone - 1]), float(towards > 0)
        if plan.unheld.lower[column] <= value <= plan.unheld.upper[column]:
            cost = _switching_cost(plan, machine, t, value) if column == columns[0] else -np.inf
            ranked.append((towards, cost, -towards * machine.most_mw, column, value))
    yield from (modes | {column: value} for *_, column, value in sorted(ranked))


def _zone_columns(plan: HeldPlan, machine: PlantMachine, t: int) -> Ints:
    """Whether it runs, and then whether it is above each forbidden zone."""
    columns = plan.model.compiled.columns
    gaps = columns.get((*machine.key, "above_gap"))
    return np.append(columns[*machine.key, "on"][t], [] if gaps is None else gaps[t]).astype(int)


def _switching_cost(plan: HeldPlan, machine: PlantMachine, t: int, is_on: float) -> float:
    """For each MW. It is none where the switch only moves one that is planned."""
    on: Floats = plan.run.values[plan.model.compiled.columns[*machine.key, "on"]]
    beside = np.array([on[t - 1] if t else machine.spec.was_on, on[min(t + 1, len(on) - 1)]])
    more_cycles = (np.abs(beside - is_on) > 0.5).sum() - 1
    cycle_cost = float(machine.spec.start_cost + machine.spec.stop_cost) + 1  # a tie spares one
    return float(more_cycles * cycle_cost / max(machine.most_mw, 1e-6))
