"""What must be held of each reserve, and who can hold it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.assets.hydro.ratings import initial_points
from hydrobid.assets.reserve import Reserve
from hydrobid.assets.topology import Topology
from hydrobid.case.plant_machine import PlantMachine

OBLIGATION, PRICE, SALE = "obligation", "reserve_price", "reserve_sale"  # the kinds of series
HEAD_MARGIN = 0.01  # of a rating that the head sets, since the head moves within the day


@dataclass(frozen=True)
class Provider:
    """An asset that can hold a reserve. A reversible unit is two: as a unit, and as a pump."""

    section: str
    name: str
    most_mw: float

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
    """The least and the most of a running machine."""
    power_mw = initial_points(topology, machine.plant, machine.spec).power_mw
    least_mw, most_mw = min(power_mw), max(power_mw)
    if machine.spec.points:
        return least_mw, most_mw
    lowest_mw, highest_mw = machine.spec.zones_mw[0][0], machine.spec.zones_mw[-1][1]
    if not np.isclose(least_mw, lowest_mw, rtol=1e-4):
        least_mw *= 1 + HEAD_MARGIN
    if not np.isclose(most_mw, highest_mw, rtol=1e-4):
        most_mw *= 1 - HEAD_MARGIN
    return least_mw, most_mw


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
