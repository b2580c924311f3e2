"""How far volumes and flows can go. The tighter that is, the less is left for whole numbers."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import networkx as nx
import numpy as np

from hydrobid.arrays import Floats
from hydrobid.assets.asset import SLIGHTLY_OUTSIDE
from hydrobid.assets.hydro.ratings import full_flow_m3s
from hydrobid.assets.hydro.river import MM3_PER_M3S_HOUR
from hydrobid.assets.hydro.tunnels import TunnelNetwork
from hydrobid.assets.state import State, releases_of, stored_mm3
from hydrobid.assets.topology import Topology, Waterway, waterways

MARGIN = 1.1  # for a curve that is scaled, or a head between those that were tried
TUNNEL_MARGIN = 2  # for a flow law that is still far from its linearisation's point


class OverflowBound(NamedTuple):
    most_m3s: Floats  # by period, and zero for as long as the reservoir cannot have filled
    most_mm3: float  # over the horizon


@dataclass(frozen=True, eq=False)
class WaterBounds:
    """Bounds on volumes and flows that hold in every scenario."""

    topology: Topology
    hours: Floats
    given: Mapping[str, Floats]  # the tree's series
    state: State | None

    def volume_mm3(self, name: str) -> Floats:
        """The least and the most, each at the start and at the end of every period."""
        lake = self.topology.reservoirs[name]
        falls_mm3 = MM3_PER_M3S_HOUR * self.hours * self.most_falling_m3s(name)
        least = [start_mm3 := min(lake.initial_volume_mm3, lake.max_volume_mm3)]
        for fall_mm3, floor_mm3 in zip(falls_mm3.tolist(), self.floor_mm3(name), strict=True):
            least.append(min(max(least[-1] - fall_mm3, floor_mm3), start_mm3))
        most = np.minimum(self._fullest_mm3(name), lake.max_volume_mm3)
        return np.array([least, np.append(lake.initial_volume_mm3, most)])

    def floor_mm3(self, name: str) -> list[float]:
        """By period, its least volume, or less while its own inflow cannot keep it that high.

        What would sink it further than evaporation does is a withdrawal, which must be supplied.
        """
        lake, lowest_mm3 = self.topology.reservoirs[name], []
        untouched_mm3 = np.array(lake.initial_volume_mm3)  # by scenario
        for come_mm3 in (MM3_PER_M3S_HOUR * self.hours * self._inflow_m3s(name)).T:
            untouched_mm3 = np.minimum(untouched_mm3 + come_mm3, lake.max_volume_mm3)
            lowest_mm3.append(min(float(untouched_mm3.min()), lake.min_volume_mm3))
        first_mm3 = min(lake.initial_volume_mm3, lake.min_volume_mm3)
        if min(lowest_mm3) < first_mm3 - SLIGHTLY_OUTSIDE * lake.max_volume_mm3:
            return [max(mm3, first_mm3) for mm3 in lowest_mm3]
        return lowest_mm3

    def can_rise_above_floor(self, name: str) -> bool:
        """Whether, by water from elsewhere or in a wetter scenario, it can do better than that."""
        return len(self._places_that_feed(name)) > 1 or np.ptp(self._inflow_m3s(name), 0).any()

    def most_falling_m3s(self, name: str) -> Floats:
        """By period, all that can leave a reservoir other than by overflow, less its inflow."""
        topology, lake = self.topology, self.topology.reservoirs[name]
        leaving_m3s = self._through_tunnels_m3s(name) + sum(
            self._capacity_m3s(way)
            for way in waterways(topology)
            if way.source == name and not (way.kind == "spill" and lake.spills_only_when_full)
        )
        leaving_m3s += sum(
            self._passed_m3s["pumps", n] for n, p in topology.plants.items() if p.to == name
        )
        return leaving_m3s - self._inflow_m3s(name).min(axis=0)

    def overflow(self, name: str) -> OverflowBound:
        lake, fullest_mm3 = self.topology.reservoirs[name], self._fullest_mm3(name)
        # What overflows and is pumped back may overflow again.
        comes_back = self.topology.destination(lake.spill_to) in self._places_that_feed(name)
        come_mm3 = self._filled_mm3(name) if comes_back else fullest_mm3
        excess_mm3 = come_mm3[-1] - lake.max_volume_mm3
        may_overflow = (fullest_mm3 > lake.max_volume_mm3) & self._may_pass_its_weirs(name)
        return OverflowBound(
            np.where(may_overflow, self._arriving_m3s[name], 0.0), max(excess_mm3, 0)
        )

    def passed_mm3(self, plant: str, hours: float) -> float:
        """The most that its units can pass in so many hours."""
        return MM3_PER_M3S_HOUR * hours * self._passed_m3s["units", plant]

    def tunnel_m3s(self, name: str) -> float:
        """The most that it can carry, either way."""
        network = next(n for n in self.topology.networks if name in n.tunnels)
        most_m3s = sum(self.drawn_and_given_m3s(network))
        for members in network.loops.values() if network.is_on_a_loop(name) else ():
            loss = sum(network.tunnels[member].loss_s2_m5 for member in members)
            stored = sum(lake.max_volume_mm3 for lake in self.topology.reservoirs.values())
            all_m3s = stored / MM3_PER_M3S_HOUR / self.hours.min()
            driven_m3s = np.sqrt(self.head_span_m(network) / max(loss, 1e-12))
            most_m3s += TUNNEL_MARGIN * min(driven_m3s, all_m3s)
        capacity_m3s = network.tunnels[name].capacity_m3s
        return float(most_m3s if capacity_m3s is None else min(most_m3s, capacity_m3s))

    def drawn_and_given_m3s(self, network: TunnelNetwork) -> tuple[float, float]:
        """The most that plants and creeks take from its junctions, and bring to them."""
        drawn = sum(max(-self._inflow_m3s(j).min(), 0) for j in network.feeders)
        given = sum(max(self._inflow_m3s(j).max(), 0) for j in network.feeders)
        for name, plant in self.topology.plants.items():
            down_m3s, up_m3s = (self._passed_m3s[section, name] for section in ("units", "pumps"))
            if plant.source in network.feeders:
                drawn, given = drawn + down_m3s, given + up_m3s
            if plant.to in network.feeders:
                drawn, given = drawn + up_m3s, given + down_m3s
        return drawn, given

    def head_span_m(self, network: TunnelNetwork) -> float:
        """From the highest that the head can be at any mouth to the lowest."""
        heads_m = []
        for place, height_m in network.mouths.values():
            lake = self.topology.reservoirs.get(place or "")
            if lake and lake.level_curve:
                limits_mm3 = np.array([lake.min_volume_mm3, lake.max_volume_mm3])
                heads_m += lake.level_curve.level_at(limits_mm3).clip(min=height_m).tolist()
            else:
                heads_m.append(height_m)
        return max(heads_m) - min(heads_m)

    def _inflow_m3s(self, name: str) -> Floats:
        """By scenario and period. What a reservoir holds above its top counts as a first flood."""
        constant_m3s = self.topology.inflows_m3s[name] + 0 * self.hours[None]
        inflow_m3s = self.given.get(f"inflow:{name}", constant_m3s)
        lake = self.topology.reservoirs.get(name)
        if lake and (excess_mm3 := lake.initial_volume_mm3 - lake.max_volume_mm3) > 0:
            inflow_m3s = inflow_m3s.copy()
            inflow_m3s[:, 0] += excess_mm3 / (MM3_PER_M3S_HOUR * self.hours[0])
        return inflow_m3s

    def _filled_mm3(self, name: str) -> Floats:
        come_mm3 = MM3_PER_M3S_HOUR * np.cumsum(self._arriving_m3s[name] * self.hours)
        return self.topology.reservoirs[name].initial_volume_mm3 + come_mm3

    def _fullest_mm3(self, name: str) -> Floats:
        """The most that a reservoir without a top could hold by each period, from all above it."""
        places = sorted(self._places_that_feed(name))
        if "" in places:
            return self._filled_mm3(name)
        held_mm3 = stored_mm3(self.topology, self.state)
        inflow_m3s = sum(self._inflow_m3s(place).max(axis=0).clip(min=0) for place in places)
        come_mm3 = MM3_PER_M3S_HOUR * np.cumsum(inflow_m3s * self.hours)
        return np.minimum(
            self._filled_mm3(name), sum(held_mm3.get(p, 0) for p in places) + come_mm3
        )

    def _places_that_feed(self, name: str) -> set[str]:
        """The places whose water can reach a reservoir, itself included. The sea has no name."""
        return {name, *nx.ancestors(self._routes, name)}

    @cached_property
    def _routes(self) -> nx.DiGraph[str]:
        topology = self.topology
        graph = nx.DiGraph((way.source, way.target or "") for way in waterways(topology))
        graph.add_edges_from(
            (p.to or "", p.source) for p in topology.plants.values() if p.all_pumps
        )
        for tunnel in topology.tunnels.values():
            graph.add_edge(tunnel.source, tunnel.to or "")
            if tunnel.to in topology.reservoirs or tunnel.to in topology.junctions:
                graph.add_edge(tunnel.to, tunnel.source)
        return graph

    @cached_property
    def _passed_m3s(self) -> dict[tuple[str, str], float]:
        """The most that each plant's units, and its pumps, can pass."""
        found: dict[tuple[str, str], float] = defaultdict(float)
        for name, plant in self.topology.plants.items():
            for section, machines in (("units", plant.units), ("pumps", plant.all_pumps)):
                for machine in machines.values():
                    found[section, name] += MARGIN * full_flow_m3s(self.topology, plant, machine)
        return found

    def _capacity_m3s(self, way: Waterway) -> float:
        if way.kind == "plant":
            return self._passed_m3s["units", way.name]
        if way.kind != "gate":
            return np.inf
        gate = self.topology.gates[way.name]
        return float(gate.most_m3s(self._top_m(gate.source)))

    def _top_m(self, name: str) -> Floats:
        lake = self.topology.reservoirs[name]
        return lake.level_curve.level_at(lake.max_volume_mm3) if lake.level_curve else np.zeros(())

    def _may_pass_its_weirs(self, name: str) -> bool:
        """Whether a flood can top the dam. No plan may do that on purpose."""
        weirs = (g for g in self.topology.gates.values() if g.source == name and g.always_open)
        passed_m3s = sum(float(gate.most_m3s(self._top_m(name))) for gate in weirs)
        return not passed_m3s or self._flood_m3s(name) > passed_m3s

    def _flood_m3s(self, name: str) -> float:
        """All the inflow above it at its peak, and what is under way or stands above a crest."""
        places = self._places_that_feed(name) - {""}
        ways = (way for way in waterways(self.topology) if way.target in places)
        weirs = (
            g for g in self.topology.gates.values() if g.source in places - {name} and g.always_open
        )
        levels_m = self.topology.still_levels_m(self.topology.initial_volumes_mm3)
        return (
            sum(max(self._inflow_m3s(place).max(), 0) for place in places)
            + sum(
                max((flow for _, flow in releases_of(way, self.state)), default=0) for way in ways
            )
            + sum(float(gate.most_m3s(levels_m[gate.source])) for gate in weirs)
        )

    def _through_tunnels_m3s(self, place: str) -> float:
        tunnels = self.topology.tunnels.items()
        return sum(
            self.tunnel_m3s(name) for name, tunnel in tunnels if place in (tunnel.source, tunnel.to)
        )

    @cached_property
    def _arriving_m3s(self) -> dict[str, Floats]:
        """The most that can come to each reservoir or reach, by period."""
        topology, found = self.topology, dict[str, Floats]()

        def most_along(way: Waterway) -> float:
            if way.kind == "plant":
                return self._capacity_m3s(way)
            source, passing_m3s = topology.reservoirs.get(way.source), found[way.source].max()
            if source is None:
                return passing_m3s
            if way.kind == "spill" and source.spills_only_when_full:
                return passing_m3s if self._may_pass_its_weirs(way.source) else 0
            emptying_m3s = source.max_volume_mm3 / MM3_PER_M3S_HOUR / self.hours.min()
            return min(emptying_m3s + passing_m3s, self._capacity_m3s(way))

        for kind, name in nx.topological_sort(topology.graph):
            if kind in ("reservoir", "reach"):
                sent_m3s = self._through_tunnels_m3s(name)
                for way in waterways(topology):
                    if way.target == name:
                        earlier_m3s = (flow for _, flow in releases_of(way, self.state))
                        sent_m3s += max([most_along(way), *earlier_m3s])
                    elif way.kind == "plant" and way.source == name:
                        sent_m3s += self._passed_m3s["pumps", way.name]
                found[name] = self._inflow_m3s(name).max(axis=0).clip(min=0) + sent_m3s
        return found
