"""A plan's levels and pressures, and the flows that they would truly drive."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.assets.hydro.tunnels import TunnelNetwork
from hydrobid.case.case import Case, Values
from hydrobid.case.flow_laws import level_curve

TINY = 1e-6
UNLIMITED_LEEWAY = 1e7
# A level is near a crest or a mouth within this share of its reservoir.
# A larger share lets a plan get there in fewer attempts, but adds whole numbers to each.
NEAR = 0.05
# The least drop in head to which a tunnel's chord is drawn. A smaller one fits a small flow better,
# but gives so flat a line that a large flow would have next to no friction.
LEAST_DROP_M = 0.05
# An error is a share of the flow, or of this if that is less. A tunnel's error also counts as small
# if its head is a small share of this head. Larger values converge sooner, and less exactly.
SMALL_FLOW_M3S, SMALL_HEAD_M = 1, 0.5


@dataclass(frozen=True, eq=False)
class Levels:
    """Its arrays are by scenario and period."""

    case: Case
    plan: Values

    @cached_property
    def at_edges_mm3(self) -> dict[str, Floats]:
        return {
            name: np.insert(self.plan["reservoirs", name, "volume_mm3"], 0, r.initial_volume_mm3, 1)
            for name, r in self.case.topology.reservoirs.items()
        }

    @cached_property
    def mean_mm3(self) -> dict[str, Floats]:
        return {name: (v[:, 1:] + v[:, :-1]) / 2 for name, v in self.at_edges_mm3.items()}

    @cached_property
    def level_m(self) -> dict[str, Floats]:
        """Each reservoir's mean level, and each junction's pressure head."""
        topology = self.case.topology
        levels_m = topology.still_levels_m(self.mean_mm3)
        for network in topology.networks:
            for junction, (feeder, towards) in network.feeders.items():
                levels_m[junction] = self._heads(network)(feeder, -towards)
        return levels_m

    def mouth_line(self, place: str | None, height_m: float) -> tuple[Floats, Floats]:
        """The head at a tunnel's mouth, and its rise for each Mm3."""
        if place not in self.case.end_shares:
            zeros = np.zeros_like(next(iter(self.mean_mm3.values())))
            return zeros + height_m, zeros
        curve, mm3 = level_curve(self.case.topology, place), self._driving_mm3(place)
        level_m = curve.level_at(mm3)
        m_per_mm3 = np.where(level_m >= height_m - TINY, curve.m_per_mm3(mm3, mm3), 0)
        return np.maximum(level_m, height_m), m_per_mm3

    def series(self, reach: float | None, level_reach: float | None) -> dict[str, Floats]:
        """The flow laws as straight lines.

        Flows may move by the share `reach` from the plan, and volumes by `level_reach`, if given.
        """
        series = dict(self._level_slopes)
        for name, lake in self.case.topology.reservoirs.items():
            room_mm3 = lake.max_volume_mm3 - lake.min_volume_mm3
            leeway_mm3 = (
                level_reach * room_mm3 if level_reach and lake.level_curve else UNLIMITED_LEEWAY
            )
            series |= _around(f"volume:{name}", self.at_edges_mm3[name][:, 1:], leeway_mm3)
        for name, gate in self.case.topology.gates.items():
            if gate.flow_curve:
                series |= self._weir_line(name, is_near=reach is not None)
        for network in self.case.topology.networks:
            series |= self._tunnel_lines(network, reach)
        return series

    def sparing(self, error: float) -> dict[str, Floats]:
        """Least volumes that leave water for flows that prove larger by this share."""
        series = {}
        for name, lake in self.case.topology.reservoirs.items():
            mm3 = self.at_edges_mm3[name]
            drawn_mm3 = (np.maximum.accumulate(mm3, axis=1) - mm3).max()
            least_mm3 = min(lake.min_volume_mm3 + error * drawn_mm3, lake.initial_volume_mm3)
            series[f"least volume:{name}"] = np.full_like(mm3[:, 1:], least_mm3)
        return series

    def regimes(self, opens_all: bool) -> dict[str, Floats]:
        """Whether each reservoir may overflow, rise over a crest, or fall to a mouth.

        In a large river it may only if the plan is near that level already, or with `opens_all`.
        Each such choice is a whole number that weakens the relaxation, and so costs many solves.
        """
        topology, series = self.case.topology, {}

        def allow(key: str, reservoir: str, sign: int, threshold_mm3: float) -> None:
            lake, volume_mm3 = topology.reservoirs[reservoir], self.at_edges_mm3[reservoir]
            apart_mm3 = (sign * (threshold_mm3 - volume_mm3)).min()
            is_near = apart_mm3 <= NEAR * (lake.max_volume_mm3 - lake.min_volume_mm3)
            zeros = np.zeros_like(volume_mm3[:, 1:])
            series[f"least {key}"] = zeros
            is_allowed = is_near or opens_all or not self.case.policy.fixes_far_flow_laws
            series[f"most {key}"] = np.ones_like(zeros) if is_allowed else zeros

        for name, lake in topology.reservoirs.items():
            if lake.spills_only_when_full:
                allow(f"high:{name}", name, 1, lake.max_volume_mm3)
        for name, gate in topology.gates.items():
            if gate.flow_curve:
                crest_mm3 = level_curve(topology, gate.source).volume_at(gate.flow_curve.crest_m)
                allow(f"over:{name}", gate.source, 1, float(crest_mm3))
        for network in topology.networks:
            for (name, direction), (place, height_m) in network.mouths.items():
                if place in topology.reservoirs and network.is_on_a_loop(name):
                    mouth_mm3 = float(level_curve(topology, place).volume_at(height_m))
                    allow(
                        f"dry {direction}:{name}",
                        place,
                        -1,
                        max(mouth_mm3, topology.reservoirs[place].min_volume_mm3),
                    )
        return series

    def errors(self, series: Mapping[str, Floats]) -> Iterator[Floats]:
        """Each flow law's errors, as shares of its largest flow. `series` made the plan."""
        for name in self.case.level_ramps:
            key = f"level slope:{name}"
            slope, moved_mm3 = self._level_slopes[key], self._moved_mm3(name)
            error_m = np.abs(slope - series[key]) * moved_mm3
            yield error_m / max((slope * moved_mm3).max(), TINY)
        for name, gate in self.case.topology.gates.items():
            if gate.flow_curve:
                true_m3s = self._weir_m3s(name, self._driving_mm3(gate.source))
                flow_m3s = self.plan["gates", name, "flow_m3s"]
                short_m3s = true_m3s - flow_m3s - self.plan["gates", name, "withheld_m3s"]
                off_m3s = np.maximum(flow_m3s - true_m3s, short_m3s if gate.always_open else 0)
                yield off_m3s / max(flow_m3s.max(), SMALL_FLOW_M3S)
        for network in self.case.topology.networks:
            for off_m, off_m3s in self._misfits(network):
                share = off_m3s / self._usual_m3s(network)
                yield np.minimum(share, off_m / SMALL_HEAD_M)

    def _moved_mm3(self, name: str) -> Floats:
        return np.abs(np.diff(self.at_edges_mm3[name], axis=1))

    def _driving_mm3(self, name: str) -> Floats:
        """The volume at the moment in each period whose level drives the weirs and tunnels."""
        edges_mm3 = self.at_edges_mm3[name]
        return edges_mm3[:, :-1] + self.case.end_shares[name] * np.diff(edges_mm3, axis=1)

    @cached_property
    def _level_slopes(self) -> dict[str, Floats]:
        """In m per Mm3, by the name of their series."""
        return {
            f"level slope:{name}": level_curve(self.case.topology, name).m_per_mm3(
                self.at_edges_mm3[name][:, :-1], self.at_edges_mm3[name][:, 1:]
            )
            for name in self.case.level_ramps
        }

    def _weir_m3s(self, name: str, volume_mm3: Floats) -> Floats:
        gate = self.case.topology.gates[name]
        return gate.most_m3s(level_curve(self.case.topology, gate.source).level_at(volume_mm3))

    def _weir_line(self, name: str, is_near: bool) -> dict[str, Floats]:
        """A weir's tangent near the plan, or else its chord from the crest, which is safer."""
        topology = self.case.topology
        gate, lake = topology.gates[name], topology.reservoirs[topology.gates[name].source]
        assert gate.flow_curve is not None
        curve, step_mm3 = level_curve(topology, gate.source), TINY * max(lake.max_volume_mm3, TINY)
        crest_mm3 = curve.volume_at(gate.flow_curve.crest_m)
        at_mm3 = np.maximum(self._driving_mm3(gate.source), crest_mm3 + step_mm3)
        from_mm3 = at_mm3 - step_mm3 if is_near else crest_mm3
        flow_m3s = self._weir_m3s(name, at_mm3)
        slope = (flow_m3s - self._weir_m3s(name, from_mm3)) / (at_mm3 - from_mm3)
        offset = (flow_m3s - slope * (at_mm3 - crest_mm3)).round(6)
        return {f"weir slope:{name}": slope, f"weir offset:{name}": offset}

    def _flow_m3s(self, tunnel: str) -> Floats:
        return self.plan["tunnels", tunnel, "flow_m3s"]

    def _friction_m(self, tunnel: str) -> Floats:
        flow_m3s = self._flow_m3s(tunnel)
        return self.case.topology.tunnels[tunnel].loss_s2_m5 * flow_m3s * np.abs(flow_m3s)

    def _drop_m(self, tunnel: str) -> Floats:
        return self._friction_m(tunnel) + self.plan["tunnels", tunnel, "throttle_m"]

    def _heads(self, network: TunnelNetwork) -> Callable[[str, int], Floats]:
        return network.heads(lambda *end: self.mouth_line(*network.mouths[end])[0], self._drop_m)

    def _misfits(self, network: TunnelNetwork) -> Iterator[tuple[Floats, Floats]]:
        """For each loop, the error in its balance of heads, and the flow that would remove it."""
        head = self._heads(network)
        for name, members in network.loops.items():
            off_m = np.abs(head(name, 1) - head(name, -1) - self._drop_m(name))
            loss = max(sum(network.tunnels[member].loss_s2_m5 for member in members), 1e-9)
            size_m3s = (
                sum(network.tunnels[n].loss_s2_m5 * np.abs(self._flow_m3s(n)) for n in members)
                / loss
            )
            yield off_m, np.sqrt(size_m3s**2 + off_m / loss) - size_m3s

    def _usual_m3s(self, network: TunnelNetwork) -> float:
        planned_m3s = (np.abs(self._flow_m3s(name)).max() for name in network.tunnels)
        return max(
            SMALL_FLOW_M3S, *planned_m3s, *self.case.water_bounds.drawn_and_given_m3s(network)
        )

    def _tunnel_lines(self, network: TunnelNetwork, reach: float | None) -> dict[str, Floats]:
        """Each tunnel's friction as a straight line.

        With a `reach`, it is the chord from the planned flow to the one that the levels drive.
        Without, it is a chord from zero flow, since any other line would let water run uphill.
        """
        series: dict[str, Floats] = {}
        usual_m3s = self._usual_m3s(network)
        missing_m3s = sum(off_m3s for _, off_m3s in self._misfits(network))
        for name in filter(network.is_on_a_loop, network.tunnels):
            flow_m3s, loss = self._flow_m3s(name), network.tunnels[name].loss_s2_m5
            leeway_m3s = reach * usual_m3s + 2 * missing_m3s if reach else UNLIMITED_LEEWAY
            series |= _around(f"flow:{name}", flow_m3s, leeway_m3s)
            if reach:
                slope = loss * np.maximum(2 * np.abs(flow_m3s) + missing_m3s, reach * usual_m3s)
                offset_m = self._friction_m(name) - slope * flow_m3s
            else:
                open_m = loss * (np.abs(flow_m3s) + missing_m3s) ** 2
                open_m += np.abs(self.plan["tunnels", name, "throttle_m"])
                slope, offset_m = np.sqrt(loss * open_m.clip(min=LEAST_DROP_M)), 0 * flow_m3s
            series |= {f"friction slope:{name}": slope, f"friction offset:{name}": offset_m}
        for (name, direction), (place, height_m) in network.mouths.items():
            if network.is_on_a_loop(name) and place in self.case.end_shares:
                head_m, m_per_mm3 = self.mouth_line(place, height_m)
                more_mm3 = self._driving_mm3(place) - self.at_edges_mm3[place][:, :1]
                series[f"mouth slope {direction}:{name}"] = m_per_mm3
                series[f"mouth head {direction}:{name}"] = head_m - m_per_mm3 * more_mm3
        return series


def _around(name: str, planned: Floats, leeway: Floats | float) -> dict[str, Floats]:
    return {f"least {name}": planned - leeway, f"most {name}": planned + leeway}
