"""What must be held of each reserve, and who can hold it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.assets.hydro.machines import Points
from hydrobid.assets.hydro.ratings import at_most, initial_points
from hydrobid.assets.reserve import Reserve
from hydrobid.assets.topology import Topology
from hydrobid.case.plant_machine import PlantMachine

OBLIGATION, PRICE, SALE = "obligation", "reserve_price", "reserve_sale"  # the kinds of series


@dataclass(frozen=True)
class Provider:
    """An asset that can hold a reserve. A reversible unit is two: as a unit, and as a pump."""

    section: str
    name: str
    most_mw: float  # at any time

    @property
    def key(self) -> tuple[str, str]:
        return self.section, self.name


@dataclass(frozen=True, eq=False)
class Requirement:
    """How much of one reserve must be held, and who can hold it."""

    reserve: Reserve
    providers: list[Provider]
    obligation_mw: Floats  # by period
    sold_mw: Floats  # by period: what is sold with this bid

    @property
    def most_mw(self) -> float:
        return sum({provider.name: provider.most_mw for provider in self.providers}.values())


def range_mw(topology: Topology, machine: PlantMachine) -> tuple[float, float]:
    """The least and the most of a running machine, at the initial head."""
    power_mw = initial_points(topology, machine.plant, machine.spec).power_mw
    return min(power_mw), max(power_mw)


def steepest_m3s_per_mw(topology: Topology, machine: PlantMachine) -> float:
    """On its curve at any head, and from standstill if it holds reserve there."""
    may_stand = any(machine.name in r.also_when_stopped for r in topology.reserves.values())

    def steepest(curve: Points) -> float:
        first = [0.0] if may_stand else []
        more_m3s, more_mw = np.diff([[*first, *curve.flow_m3s], [*first, *curve.power_mw]])
        return float((more_m3s[more_mw > 1e-6] / more_mw[more_mw > 1e-6]).max(initial=0))

    return at_most(topology, machine.plant, machine.spec, steepest)


def reserve_requirements(
    topology: Topology,
    machines: Mapping[tuple[str, str], PlantMachine],
    given: Mapping[str, Floats],
) -> dict[str, Requirement]:
    found, nothing = {}, 0 * given["price"]
    for name, reserve in topology.reserves.items():
        providers = [
            Provider(machine.section, machine.name, reserve.most_mw(machine.name, machine.most_mw))
            for machine in machines.values()
            if machine.name in (reserve.names if machine.section == "units" else reserve.providers)
        ]
        providers += [
            Provider(asset.section, provider, most_mw)
            for provider, most_mw in reserve.providers.items()
            if (asset := topology.grid_assets.get(provider)) and asset.holds_reserves
        ]
        obligation_mw = given.get(f"{OBLIGATION}:{name}", nothing)[0]
        sold_mw = given.get(f"{SALE}:{name}", nothing)[0]
        found[name] = Requirement(reserve, providers, obligation_mw, sold_mw)
    return found
