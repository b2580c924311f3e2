"""A plant's key figures, which with head are found at the initial or the extreme levels."""

from __future__ import annotations

from collections.abc import Callable

import networkx as nx
import numpy as np

from hydrobid.assets.hydro.conduits import conduits
from hydrobid.assets.hydro.hydraulics import Intake, Loss, gross_head_m, points_at
from hydrobid.assets.hydro.machines import Points, Pump, Unit
from hydrobid.assets.hydro.river import MM3_PER_M3S_HOUR, Plant
from hydrobid.assets.topology import Topology

HEADS_TRIED = 5  # more would miss less of a peak between them, and each costs a whole curve


def has_head(plant: Plant) -> bool:
    machines: list[Unit | Pump] = [*plant.units.values(), *plant.all_pumps.values()]
    return any(machine.points is None for machine in machines)


def initial_head_m(topology: Topology, plant: Plant) -> float:
    return float(gross_head_m(plant, topology.still_levels_m(topology.initial_volumes_mm3)))


def intake_alone(topology: Topology, machine: Unit | Pump, gross_m: float) -> Intake:
    section = "units" if isinstance(machine, Unit) else "pumps"
    name = next(n for n, other in getattr(topology, section).items() if other is machine)
    passed = (
        conduit
        for conduit in conduits(topology)
        if conduit.section == section and name in conduit.machines
    )
    return Intake(np.array(gross_m), [Loss(conduit.loss_s2_m5) for conduit in passed])


def initial_points(topology: Topology, plant: Plant, machine: Unit | Pump) -> Points:
    if machine.points:
        return machine.points
    return points_at(machine, intake_alone(topology, machine, initial_head_m(topology, plant)))


def at_most(
    topology: Topology, plant: Plant, machine: Unit | Pump, figure: Callable[[Points], float]
) -> float:
    """The highest that a figure of a machine's curve gets, from the least head to the greatest."""
    if machine.points:
        return figure(machine.points)
    above = topology.reservoirs_at(plant.source)
    volumes_mm3 = {
        name: np.linspace(r.min_volume_mm3, r.max_volume_mm3, HEADS_TRIED)[
            :: 1 if name in above else -1
        ]
        for name, r in topology.reservoirs.items()
    }
    heads_m = gross_head_m(plant, topology.still_levels_m(volumes_mm3)).tolist()
    return max(figure(points_at(machine, intake_alone(topology, machine, m))) for m in heads_m)


def full_flow_m3s(topology: Topology, plant: Plant, machine: Unit | Pump) -> float:
    return at_most(topology, plant, machine, lambda curve: max(curve.flow_m3s))


def capacity_mw(topology: Topology, plant: Plant) -> float:
    return sum(at_most(topology, plant, u, lambda p: max(p.power_mw)) for u in plant.units.values())


def local_mwh_per_mm3(topology: Topology, plant: Plant) -> float:
    """What water gives in this plant alone, at best efficiency."""
    curves = [initial_points(topology, plant, unit) for unit in plant.units.values()]
    yields = (mw / m3s for c in curves for m3s, mw in zip(*c[:2], strict=True) if m3s)
    return max(yields, default=0) / MM3_PER_M3S_HOUR


def mwh_per_mm3(topology: Topology) -> dict[str, float]:
    """The energy in each reservoir's water on its best way to the sea."""
    graph = topology.graph
    energy: dict[tuple[str, str], float] = {}
    for node in reversed(list(nx.topological_sort(graph))):
        energy[node] = max((energy[after] for after in graph.successors(node)), default=0.0)
        if node[0] == "plant":
            energy[node] += local_mwh_per_mm3(topology, topology.plants[node[1]])
    return {
        name: max(energy["reservoir", other] for other in topology.joined_reservoirs(name))
        for name in topology.reservoirs
    }
