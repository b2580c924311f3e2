"""What the water that is left is worth. Each way to state that becomes a constant, or planes."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import networkx as nx
import numpy as np

from hydrobid.arrays import Floats
from hydrobid.assets.hydro.curves import Cuts, ValueTable
from hydrobid.assets.hydro.ratings import local_mwh_per_mm3
from hydrobid.assets.hydro.river import Plant
from hydrobid.assets.topology import Topology


@dataclass(frozen=True, eq=False)
class Planes:
    """The value of some reservoirs' water is the lowest of these."""

    reservoirs: tuple[str, ...]
    when_empty: Floats  # by plane
    per_mm3: Floats  # by plane and reservoir

    def heights(self, volume_mm3: Mapping[str, float]) -> Floats:
        return self.when_empty + self.per_mm3 @ [volume_mm3[name] for name in self.reservoirs]


@dataclass(frozen=True, eq=False)
class EndValues:
    per_mm3: Mapping[str, float]
    planes: Mapping[str, Planes]

    @classmethod
    def of(
        cls,
        topology: Topology,
        mwh_per_mm3: Callable[[Topology, Plant], float] = local_mwh_per_mm3,
    ) -> EndValues:
        reservoirs = topology.reservoirs
        planes = {f"cuts.{name}": _of_cuts(cuts) for name, cuts in topology.cuts.items()}
        planes |= {
            f"table.{name}": _of_table(name, reservoir.water_value_table)
            for name, reservoir in reservoirs.items()
            if reservoir.water_value_table
        }
        known = cls({}, planes).marginal({n: r.initial_volume_mm3 for n, r in reservoirs.items()})

        def per_mm3(name: str) -> float:
            if name not in known:
                lake = reservoirs[name]
                known[name] = lake.water_value_per_mm3 or 0
                if (per_mwh := lake.water_value_per_mwh) is not None:
                    known[name] = max(
                        (
                            per_mwh * mwh_per_mm3(topology, plant)
                            + sum(map(per_mm3, topology.reservoirs_at(plant.to)[:1]))
                            for plant in next_plants(topology, name)
                        ),
                        default=0,
                    )
            return known[name]

        return cls(
            {name: per_mm3(name) for name in list(reservoirs) if _is_constant(name, planes)}, planes
        )

    def total(self, volume_mm3: Mapping[str, float]) -> float:
        constant = sum(value * volume_mm3[name] for name, value in self.per_mm3.items())
        return constant + sum(float(p.heights(volume_mm3).min()) for p in self.planes.values())

    def marginal(self, volume_mm3: Mapping[str, float]) -> dict[str, float]:
        """What one more Mm3 is worth in each reservoir, at these volumes."""
        found = dict(self.per_mm3)
        for planes in self.planes.values():
            lowest = planes.per_mm3[planes.heights(volume_mm3).argmin()]
            for name, value in zip(planes.reservoirs, lowest.tolist(), strict=True):
                found[name] = found.get(name, 0) + value
        return found


def _is_constant(reservoir: str, planes: Mapping[str, Planes]) -> bool:
    return not any(reservoir in cuts.reservoirs for cuts in planes.values())


def next_plants(topology: Topology, reservoir: str) -> list[Plant]:
    """The generating plants that its water can reach in the fewest steps."""
    for sources in ([reservoir], topology.joined_reservoirs(reservoir)):
        for layer in nx.bfs_layers(topology.graph, [("reservoir", name) for name in sources]):
            plants = [topology.plants[name] for kind, name in layer if kind == "plant"]
            if generating := [plant for plant in plants if plant.units]:
                return generating
    return []


def _of_cuts(cuts: Cuts) -> Planes:
    per_mm3 = np.transpose([slopes.value_per_mm3 for slopes in cuts.reservoirs.values()])
    at_mm3 = np.transpose([slopes.volume_mm3 for slopes in cuts.reservoirs.values()])
    return Planes(tuple(cuts.reservoirs), cuts.value - (per_mm3 * at_mm3).sum(axis=1), per_mm3)


def _of_table(reservoir: str, table: ValueTable) -> Planes:
    """Below its first volume, the first value holds too."""
    per_mm3, from_mm3 = np.array(table.value_per_mm3), np.array(table.volume_mm3)
    when_empty = np.append(0, np.cumsum(-np.diff(per_mm3) * from_mm3[1:]))
    return Planes((reservoir,), when_empty, per_mm3[:, None])
