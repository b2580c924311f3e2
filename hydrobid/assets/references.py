"""Checks that one asset has what another counts on: levels, an outlet, a penstock."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from hydrobid.assets.hydro.hydraulics import gross_head_m
from hydrobid.assets.hydro.machines import Pump, Unit
from hydrobid.assets.hydro.river import Plant, Reservoir
from hydrobid.assets.limits import OperatingLimit
from hydrobid.errors import quoted, suggestion
from hydrobid.schema import KeyPath, Problem

HEAD_KEYS = ("outlet_level_m", "main_loss_s2_m5", "penstock_loss_s2_m5")


def reference_problems(
    reservoirs: Mapping[str, Reservoir],
    plants: Mapping[str, Plant],
    limits: Mapping[str, OperatingLimit],
) -> Iterator[Problem]:
    for name, plant in plants.items():
        for path, problem in _plant_problems(plant, reservoirs):
            yield ("plants", name, *path), problem
    for name, limit in limits.items():
        if limit.quantity == "level_m" and reservoirs[limit.asset].level_curve is None:
            yield (
                ("limits", name, "quantity"),
                f"{quoted(limit.asset)} has no level_curve. Add one.",
            )


def _plant_problems(plant: Plant, reservoirs: Mapping[str, Reservoir]) -> Iterator[Problem]:
    machines: dict[KeyPath, Unit | Pump] = {("units", n): u for n, u in plant.units.items()}
    machines |= {("pumps", name): pump for name, pump in plant.pumps.items()}
    machines |= {("units", n, "pump"): u.pump for n, u in plant.units.items() if u.pump}
    penstocks = plant.penstock_loss_s2_m5
    for path, machine in machines.items():
        if machine.penstock not in penstocks and (machine.penstock or len(penstocks) > 1):
            remedy = suggestion(machine.penstock or "", penstocks)
            yield (*path, "penstock"), f"it must be one in penstock_loss_s2_m5. {remedy}"
    if plant.all_pumps and plant.to is not None and plant.to not in reservoirs:
        yield ("to",), "pumps cannot draw from a reach. Give a reservoir."
    if any(machine.points is None for machine in machines.values()):
        yield from _head_problems(plant, reservoirs)
        return
    for key in HEAD_KEYS:
        if getattr(plant, key):
            yield (key,), "it has no effect on fixed curves. Give turbine_efficiency, or remove it."


def _head_problems(plant: Plant, reservoirs: Mapping[str, Reservoir]) -> Iterator[Problem]:
    below = reservoirs.get(plant.to or "")
    if reservoirs[plant.source].level_curve is None:
        yield ("from",), f"the head is unknown. Give {quoted(plant.source)} a level_curve."
    elif plant.outlet_level_m is None and not (below and below.level_curve):
        yield ("outlet_level_m",), "missing. Add it, or give the reservoir below a level_curve."
    else:
        volumes_mm3 = {name: np.array(r.initial_volume_mm3) for name, r in reservoirs.items()}
        if (head_m := float(gross_head_m(plant, reservoirs, volumes_mm3))) <= 0:
            yield (), f"its head is {head_m:g} m at first. Check the levels above and below it."
