"""Checks that one asset has what another counts on: levels, an outlet, a penstock."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import networkx as nx

from hydrobid.assets.hydro.hydraulics import gross_head_m
from hydrobid.assets.hydro.machines import Pump, Unit
from hydrobid.assets.hydro.river import Plant
from hydrobid.errors import quoted, suggestion
from hydrobid.schema import KeyPath, Problem

if TYPE_CHECKING:
    from hydrobid.assets.topology import Topology

HEAD_KEYS = ("outlet_level_m", "main_loss_s2_m5", "penstock_loss_s2_m5")


def reference_problems(topology: Topology) -> Iterator[Problem]:
    if problems := list(_level_problems(topology)):
        yield from problems
        return
    for name, plant in topology.plants.items():
        for path, problem in _plant_problems(plant, topology):
            yield ("plants", name, *path), problem
    if not nx.is_directed_acyclic_graph(topology.graph):
        route = [edge[0][1] for edge in nx.find_cycle(topology.graph)]
        problem = f"they close a cycle: {' -> '.join([*route, route[0]])}."
        yield ("tunnels",), f"{problem} Send one of those waterways downstream or to the sea."


def _level_problems(topology: Topology) -> Iterator[Problem]:
    needs: dict[KeyPath, str | None] = {
        ("limits", name, "quantity"): limit.asset
        for name, limit in topology.limits.items()
        if limit.quantity == "level_m"
    }
    needs |= {
        ("gates", n, "flow_curve"): g.source for n, g in topology.gates.items() if g.flow_curve
    }
    for name, tunnel in topology.tunnels.items():
        needs |= {("tunnels", name, "from"): tunnel.source, ("tunnels", name, "to"): tunnel.to}
        if (tunnel.to is None or tunnel.to in topology.reaches) and tunnel.to_height_m is None:
            yield ("tunnels", name, "to_height_m"), "missing. Add the height of its outlet."
    for path, place in needs.items():
        if place in topology.reservoirs and topology.reservoirs[place].level_curve is None:
            yield path, f"{quoted(place)} has no level_curve. Add one."


def _plant_problems(plant: Plant, topology: Topology) -> Iterator[Problem]:
    machines: dict[KeyPath, Unit | Pump] = {("units", n): u for n, u in plant.units.items()}
    machines |= {("pumps", name): pump for name, pump in plant.pumps.items()}
    machines |= {("units", n, "pump"): u.pump for n, u in plant.units.items() if u.pump}
    penstocks = plant.penstock_loss_s2_m5
    for path, machine in machines.items():
        if machine.penstock not in penstocks and (machine.penstock or len(penstocks) > 1):
            remedy = suggestion(machine.penstock or "", penstocks)
            yield (*path, "penstock"), f"it must be one in penstock_loss_s2_m5. {remedy}"
    if plant.all_pumps and plant.to in topology.reaches:
        yield ("to",), "pumps cannot draw from a reach. Give a reservoir."
    if plant.to in topology.junctions and plant.delay_h:
        yield ("delay_h",), "water under pressure arrives at once. Remove the delay."
    if not topology.reservoirs_at(plant.source):
        yield ("from",), "no tunnels lead from it to a reservoir. Add them."
    elif any(machine.points is None for machine in machines.values()):
        yield from _head_problems(plant, topology)
    else:
        for key in HEAD_KEYS:
            if getattr(plant, key):
                problem = "it has no effect on fixed curves."
                yield (key,), f"{problem} Give turbine_efficiency, or remove it."


def _head_problems(plant: Plant, topology: Topology) -> Iterator[Problem]:
    level_m = topology.still_levels_m(topology.initial_volumes_mm3)
    if plant.source not in level_m:
        yield ("from",), f"the head is unknown. Give {quoted(plant.source)} a level_curve."
    elif plant.outlet_level_m is None and plant.to not in level_m:
        yield ("outlet_level_m",), "missing. Add it, or give the reservoir below a level_curve."
    elif (head_m := float(gross_head_m(plant, level_m))) <= 0:
        yield (), f"its head is {head_m:g} m at first. Check the levels above and below it."
