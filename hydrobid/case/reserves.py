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
class Holder:
    """A provider. A reversible unit is two: one that generates and one that pumps."""

    section: str
    name: str
    most_mw: float


@dataclass(frozen=True, eq=False)
class Duty:
    reserve: Reserve
    holders: list[Holder]
    obligation_mw: Floats  # by period
    sold_mw: Floats  # by period: what is sold with this bid

    @property
    def most_mw(self) -> float:
        return sum({holder.name: holder.most_mw for holder in self.holders}.values())


def range_mw(topology: Topology, own: PlantMachine) -> tuple[float, float]:
    """The least and the most of a running machine."""
    power_mw = initial_points(topology, own.plant, own.machine).power_mw
    least_mw, most_mw = min(power_mw), max(power_mw)
    if own.machine.points:
        return least_mw, most_mw
    lowest_mw, highest_mw = own.machine.zones_mw[0][0], own.machine.zones_mw[-1][1]
    return (
        least_mw * (1 + HEAD_MARGIN * (not np.isclose(least_mw, lowest_mw, rtol=1e-4))),
        most_mw * (1 - HEAD_MARGIN * (not np.isclose(most_mw, highest_mw, rtol=1e-4))),
    )


def duties(
    topology: Topology,
    machines: Mapping[tuple[str, str], PlantMachine],
    given: Mapping[str, Floats],
) -> dict[str, Duty]:
    found, nothing = {}, 0 * given["price"]
    for name, reserve in topology.reserves.items():
        holders = [
            Holder(*own.key, reserve.most_mw(own.name, own.most_mw))
            for own in machines.values()
            if own.name in (reserve.names if own.section == "units" else reserve.providers)
        ]
        holders += [
            Holder("batteries", battery, most_mw)
            for battery, most_mw in reserve.providers.items()
            if battery in topology.batteries
        ]
        held_mw = (given.get(f"{kind}:{name}", nothing)[0] for kind in (OBLIGATION, SALE))
        found[name] = Duty(reserve, holders, *held_mw)
    return found
