"""What the equations of tunnels and weirs need to know before any plan is made."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.assets.hydro.curves import LevelCurve
from hydrobid.assets.hydro.river import MM3_PER_M3S_HOUR
from hydrobid.assets.hydro.tunnels import TunnelNetwork
from hydrobid.assets.topology import Topology
from hydrobid.case.water_bounds import WaterBounds

THROTTLE_MARGIN = 1.3  # for levels and losses that are straight lines


class Mouth(NamedTuple):
    """Whether water can enter a tunnel at one of its open ends."""

    reservoir: str | None
    is_dry: bool  # throughout
    dry_below_mm3: float | None  # if the reservoir can fall that far while it gives water
    only_takes: bool = False  # since the pressure in the tunnel is always higher


def level_curve(topology: Topology, name: str) -> LevelCurve:
    curve = topology.reservoirs[name].level_curve
    assert curve is not None
    return curve


def end_shares(topology: Topology, hours: Floats) -> dict[str, Floats]:
    """By reservoir and period, how far into the period the level that drives a flow is taken.

    That is halfway, unless the flow moves the level so fast that it would then swing to and fro.
    """
    m3s_per_m: dict[str, float] = {}
    for gate in topology.gates.values():
        if curve := gate.flow_curve:
            steepest = float((np.diff(curve.flow_m3s) / np.diff(curve.level_m)).max())
            m3s_per_m[gate.source] = m3s_per_m.get(gate.source, 0) + steepest
    for network in topology.networks:
        for (name, _), (place, _) in network.mouths.items():
            loops = [members for members in network.loops.values() if name in members]
            losses = [sum(network.tunnels[n].loss_s2_m5 for n in members) for members in loops]
            if place in topology.reservoirs:
                at_a_trickle = 0.5 / max(min(losses, default=np.inf), 1e-9)  # of 1 m3/s
                m3s_per_m[place] = m3s_per_m.get(place, 0) + at_a_trickle
    found = {}
    for name, response in m3s_per_m.items():
        lake = topology.reservoirs[name]
        ends_mm3 = np.array([lake.min_volume_mm3]), np.array([lake.max_volume_mm3])
        m_per_mm3 = level_curve(topology, name).m_per_mm3(*ends_mm3)
        stiffness = MM3_PER_M3S_HOUR * hours * m_per_mm3 * response
        found[name] = 1 - 1 / stiffness.clip(min=2)
    return found


@dataclass(frozen=True, eq=False)
class NetworkBounds:
    network: TunnelNetwork
    water: WaterBounds

    def most_throttle_m(self, tunnel: str, direction: int) -> float:
        network = self.network
        ranges_m = {
            end: np.maximum(self._levels_m(place), height_m)
            if place in self.water.topology.reservoirs
            else (height_m, height_m)
            for end, (place, height_m) in network.mouths.items()
        }
        ahead, behind = (
            [ranges_m[tunnel, d]]
            if (tunnel, d) in ranges_m
            else [ends for (name, _), ends in ranges_m.items() if name != tunnel]
            for d in (direction, -direction)
        )
        span_m = max((high for _, high in ahead), default=0) - min(
            (low for low, _ in behind), default=0
        )
        passing_m3s = sum(self.water.drawn_and_given_m3s(network))
        loss = sum(other.loss_s2_m5 for name, other in network.tunnels.items() if name != tunnel)
        return float(THROTTLE_MARGIN * (max(span_m, 0) + loss * passing_m3s**2) + 0.1)

    def mouth(self, tunnel: str, direction: int) -> Mouth | None:
        """None at a junction."""
        if (tunnel, direction) not in self.network.mouths:
            return None
        place, height_m = self.network.mouths[tunnel, direction]
        if place not in self.water.topology.reservoirs or height_m > self._levels_m(place)[1]:
            only_takes = height_m < self._least_pressure_m((tunnel, direction))
            return Mouth(None, True, None, only_takes)
        if self._levels_m(place)[1] < self._least_pressure_m((tunnel, direction)):
            return Mouth(place, False, None, only_takes=True)
        lake, curve = self.water.topology.reservoirs[place], level_curve(self.water.topology, place)
        dry_mm3 = max(float(curve.volume_at(height_m)), lake.min_volume_mm3)
        is_reached = self.water.volume_mm3(place)[0].min() <= dry_mm3
        is_held_up = lake.initial_volume_mm3 >= dry_mm3 and float(
            curve.level_at(dry_mm3)
        ) < self._least_pressure_m((tunnel, direction))
        return Mouth(place, False, dry_mm3 if is_reached and not is_held_up else None)

    def _levels_m(self, reservoir: str) -> tuple[float, float]:
        least, most = level_curve(self.water.topology, reservoir).level_at(
            self.water.volume_mm3(reservoir)
        )
        return float(least.min()), float(most.max())

    def _least_pressure_m(self, mouth: tuple[str, int]) -> float:
        """The least pressure head that the other mouths keep up, if none of them can be shut."""
        network, topology, heads_m = self.network, self.water.topology, []
        others = (tunnel for name, tunnel in network.tunnels.items() if name != mouth[0])
        if any(tunnel.has_gate or tunnel.capacity_m3s is not None for tunnel in others):
            return -np.inf
        for other, (place, height_m) in network.mouths.items():
            if other == mouth:
                continue
            if place not in topology.reservoirs:
                return -np.inf
            empty_m = level_curve(topology, place).level_at(
                topology.reservoirs[place].min_volume_mm3
            )
            heads_m.append(self._levels_m(place)[0])
            if network.feeders and heads_m[-1] <= max(height_m, float(empty_m)):
                return -np.inf
        drawn_m3s, _ = self.water.drawn_and_given_m3s(network)
        loss = max((network.loss_s2_m5(j, j) for j in network.feeders), default=0)
        return min(heads_m, default=-np.inf) - loss * drawn_m3s**2
