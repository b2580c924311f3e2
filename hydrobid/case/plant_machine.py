"""A unit or a pump in its plant, and where the points of its curve lie if they depend on head."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.assets.hydro.conduits import Conduit, conduits
from hydrobid.assets.hydro.hydraulics import FINE_POINTS
from hydrobid.assets.hydro.machines import Pump, Unit
from hydrobid.assets.hydro.ratings import at_most, has_head, initial_points
from hydrobid.assets.hydro.river import Plant
from hydrobid.assets.limits import OperatingLimit
from hydrobid.assets.topology import Topology

FEWEST_POINTS, MOST_POINTS = 3, 5  # in each zone; each is a column in every period
# For heads between those that were tried, and for a junction whose pressure others raise.
MARGIN, UNDER_PRESSURE = 1.005, 1.2
CLOSE_ENOUGH = 0.002  # of the machine's capacity; a closer fit to its curve takes more points


@dataclass(frozen=True, eq=False)
class PlantMachine:
    section: str  # units or pumps
    name: str
    spec: Unit | Pump  # as the topology gives it
    plant_name: str
    plant: Plant
    most_mw: float
    places: tuple[tuple[int, float], ...]  # with head, each point's zone and how far into it
    conduits: tuple[Conduit, ...]  # that its water passes

    @property
    def key(self) -> tuple[str, str]:
        return self.section, self.name

    @property
    def sign(self) -> int:
        """1 if it gives power to the grid, and -1 if it takes power."""
        return 1 if self.section == "units" else -1

    @property
    def gaps(self) -> list[int]:
        zones = [zone for zone, _ in self.places]
        return np.flatnonzero(np.diff(zones)).tolist()

    @property
    def shares_a_tunnel(self) -> bool:
        """Whether its flow lowers the head of another machine."""
        return has_head(self.plant) or any(conduit.kind != "plant" for conduit in self.conduits)

    def series(self, quantity: str, point: int = 0) -> str:
        return f"{quantity} {point}:{self.section}:{self.name}"

    def limits(self, topology: Topology) -> list[OperatingLimit]:
        kind = self.section.removesuffix("s")
        limits = topology.all_limits.values()
        return [limit for limit in limits if (kind, self.name) in limit.members]


def plant_machines(topology: Topology) -> dict[tuple[str, str], PlantMachine]:
    found, every = {}, conduits(topology)
    for plant_name, plant in topology.plants.items():
        for section, machines in (("units", plant.units), ("pumps", plant.all_pumps)):
            for name, machine in machines.items():
                most_mw = _most_mw(topology, plant, machine)
                places = () if machine.points else _places(topology, plant, machine)
                passed = tuple(c for c in every if c.section == section and name in c.machines)
                found[section, name] = PlantMachine(
                    section, name, machine, plant_name, plant, most_mw, places, passed
                )
    return found


def above_first(points: Floats) -> Floats:
    """The first point, and how far each other lies above it."""
    return np.concatenate([points[:1], points[1:] - points[0]])


def _most_mw(topology: Topology, plant: Plant, machine: Unit | Pump) -> float:
    """Its capacity with a margin, since a bound that is slightly low would forbid full load."""
    most_mw = at_most(topology, plant, machine, lambda curve: max(curve.power_mw))
    if machine.points:
        return most_mw
    margin = UNDER_PRESSURE if {plant.source, plant.to} & topology.junctions.keys() else MARGIN
    return min(margin * most_mw, machine.zones_mw[-1][1])


def _places(
    topology: Topology, plant: Plant, machine: Unit | Pump
) -> tuple[tuple[int, float], ...]:
    if isinstance(machine, Pump):
        shares = np.linspace(0, 1, FEWEST_POINTS if len(machine.power_mw) > 1 else 1)
        return tuple((0, share) for share in shares.tolist())
    power_mw = np.reshape(initial_points(topology, plant, machine).power_mw, (-1, FINE_POINTS))
    return tuple(
        (zone, i / (FINE_POINTS - 1))
        for zone, fine_mw in enumerate(power_mw)
        for i in _best_fitting_points(fine_mw, CLOSE_ENOUGH * power_mw.max())
    )


def _best_fitting_points(fine_mw: Floats, tolerance_mw: float) -> list[int]:
    """Both ends, and then again and again the point that lies highest above those chosen."""
    each, chosen = np.arange(len(fine_mw)), [0, len(fine_mw) - 1]
    while len(chosen) < MOST_POINTS:
        above_mw = fine_mw - np.interp(each, chosen, fine_mw[chosen])
        if above_mw.max() <= tolerance_mw and len(chosen) >= FEWEST_POINTS:
            break
        chosen = sorted([*chosen, int(above_mw.argmax()) if above_mw.max() > 0 else len(each) // 2])
    return chosen
