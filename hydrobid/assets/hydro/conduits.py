"""The tunnels and penstocks in which machines lose head, and which machines share each."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Literal

from hydrobid.assets.hydro.machines import Pump, Unit
from hydrobid.assets.hydro.river import Plant
from hydrobid.assets.topology import Topology


@dataclass(frozen=True)
class Conduit:
    """For a network of tunnels, it is the single tunnel that would lose as much."""

    name: str
    kind: Literal["headrace", "plant", "tailrace"]  # the first and last lie outside the plant
    loss_s2_m5: float
    section: str  # units or pumps, which never use it at once
    machines: tuple[str, ...]


def conduits(topology: Topology) -> list[Conduit]:
    found = (conduit for section in ("units", "pumps") for conduit in _conduits(topology, section))
    return [conduit for conduit in found if conduit.loss_s2_m5 > 1e-10 and conduit.machines]


def _conduits(topology: Topology, section: str) -> Iterator[Conduit]:
    def machines(plant: Plant) -> Mapping[str, Unit | Pump]:
        return plant.units if section == "units" else plant.all_pumps

    for name, plant in topology.plants.items():
        label, members = f"{section}:{name}", machines(plant)
        yield Conduit(f"main:{label}", "plant", plant.main_loss_s2_m5, section, tuple(members))
        for penstock, loss in plant.penstock_loss_s2_m5.items():
            using = tuple(
                n for n, machine in members.items() if plant.penstock_of(machine) == penstock
            )
            yield Conduit(f"penstock {penstock}:{label}", "plant", loss, section, using)
        if plant.to and (below := topology.network_at(plant.to)):
            loss = below.loss_s2_m5(plant.to, plant.to)
            yield Conduit(f"tailrace:{label}", "tailrace", loss, section, tuple(members))
    for network in topology.networks:
        fed = {n: p for n, p in topology.plants.items() if p.source in network.feeders}
        pairs = product([plant.source for plant in fed.values()], repeat=2)
        common = min((network.loss_s2_m5(*pair) for pair in pairs), default=0)
        everyone = tuple(name for plant in fed.values() for name in machines(plant))
        label = f"{section}:{next(iter(network.tunnels))}"
        yield Conduit(f"tunnels:{label}", "headrace", common, section, everyone)
        for name, plant in fed.items():
            loss = network.loss_s2_m5(plant.source, plant.source) - common
            yield Conduit(
                f"headrace:{section}:{name}", "headrace", loss, section, tuple(machines(plant))
            )
