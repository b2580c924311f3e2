"""Tunnels and their junctions, in which water follows the pressure."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np
from pydantic import Field

from hydrobid.assets.timed import Floor
from hydrobid.schema import Name, NonNegative, Number, Schema

BALANCING_PASSES = 30  # that share a flow among parallel tunnels; each is one small linear solve


class Junction(Schema):
    """Where tunnels meet, and share one pressure."""

    inflow_m3s: Number = Field(
        default=0, description="what a creek intake brings. The tree's series replaces it."
    )


class Tunnel(Schema):
    source: Name = Field(alias="from", description="the reservoir or junction at one end.")
    to: Name | None = Field(
        default=None,
        description="the reservoir or junction at the other, or an outlet into a reach or the sea. "
        "Flow towards it is positive.",
    )
    loss_s2_m5: NonNegative = Field(description="the head that it loses, over its flow squared.")
    from_height_m: Number | None = Field(
        default=None, description="the height of its mouth at `from`. By default, below the water."
    )
    to_height_m: Number | None = Field(
        default=None, description="the height of its mouth at `to`. An outlet needs it."
    )
    capacity_m3s: NonNegative | None = Field(
        default=None, description="the flow to which it is throttled, either way, or else no limit."
    )
    has_gate: bool = Field(
        default=False, description="whether it can be throttled or closed at will."
    )
    min_pressure_m: Floor | None = Field(
        default=None, description="the least pressure at the junction `to`, as a level."
    )

    def end(self, direction: int) -> tuple[str | None, float]:
        """Where flow in this direction, 1 or -1, enters, and the height of that mouth."""
        place, height_m = (
            (self.source, self.from_height_m) if direction > 0 else (self.to, self.to_height_m)
        )
        return place, -np.inf if height_m is None else height_m


@dataclass(frozen=True, eq=False)
class TunnelNetwork:
    """Tunnels that are joined by junctions. Their other ends are mouths, in the open.

    Each junction has one feeder, on its way to a mouth, whose flow the water balance gives. Each
    other tunnel closes a loop, or a way between two mouths, and its flow follows the pressure.
    """

    tunnels: Mapping[str, Tunnel]
    feeders: Mapping[
        str, tuple[str, int]
    ]  # by junction, mouths first: tunnel, direction towards it

    @cached_property
    def loops(self) -> dict[str, list[str]]:
        """The tunnels of each loop, by the tunnel that closes it."""

        def way_out(place: str | None) -> set[str]:
            return {name for name, _ in self.way_to(place)}

        feeding = {name for name, _ in self.feeders.values()}
        return {
            name: [name, *sorted(way_out(tunnel.source) ^ way_out(tunnel.to))]
            for name, tunnel in self.tunnels.items()
            if name not in feeding
        }

    def way_to(self, place: str | None) -> list[tuple[str, int]]:
        """The feeders from a mouth to a junction, each with the direction towards it."""
        if place is None or place not in self.feeders:
            return []
        name, direction = self.feeders[place]
        return [*self.way_to(self.tunnels[name].end(direction)[0]), (name, direction)]

    def is_on_a_loop(self, tunnel: str) -> bool:
        return any(tunnel in members for members in self.loops.values())

    @cached_property
    def mouths(self) -> dict[tuple[str, int], tuple[str | None, float]]:
        """Each mouth's place and height, by its tunnel and the direction of flow into it."""
        ends = {(name, d): tunnel.end(d) for name, tunnel in self.tunnels.items() for d in (1, -1)}
        return {key: end for key, end in ends.items() if end[0] not in self.feeders}

    def flows(self, looping: Mapping[str, Any], gained: Mapping[str, Any]) -> dict[str, Any]:
        """All flows, from those that close loops and what each junction gains in other ways."""
        flows = dict(looping)
        for junction, (feeder, direction) in reversed(list(self.feeders.items())):
            leaving = sum(
                d * flows[name]
                for name, tunnel in self.tunnels.items()
                for d in (1, -1)
                if name != feeder and tunnel.end(d)[0] == junction
            )
            flows[feeder] = direction * (leaving - gained[junction])
        return flows

    def heads(
        self, at_mouth: Callable[[str, int], Any], drop: Callable[[str], Any]
    ) -> Callable[[str, int], Any]:
        """The pressure head at any end of a tunnel, from those at the mouths and the drops."""

        def head(tunnel: str, direction: int) -> Any:
            place, _ = self.tunnels[tunnel].end(direction)
            if place is None or place not in self.feeders:
                return at_mouth(tunnel, direction)
            feeder, towards = self.feeders[place]
            return head(feeder, towards) - towards * drop(feeder)

        return head

    def loss_s2_m5(self, drawn_at: str, seen_at: str) -> float:
        """The head lost at one junction, over the square of what is drawn at another."""
        return self._responses[drawn_at][0][seen_at]

    def shares(self, junction: str) -> dict[tuple[str, int], float]:
        """By mouth, its share of what is drawn at a junction, while all levels are equal."""
        return self._responses[junction][1]

    @cached_property
    def _responses(self) -> dict[str, tuple[dict[str, float], dict[tuple[str, int], float]]]:
        junctions, tunnels = list(self.feeders), list(self.tunnels.values())
        towards = np.array([[(t.to == j) - (t.source == j) for t in tunnels] for j in junctions])
        loss, found = np.array([max(t.loss_s2_m5, 1e-12) for t in tunnels]), {}
        for junction, drawn in zip(junctions, np.eye(len(junctions)), strict=True):
            size = np.ones(len(tunnels))
            for _ in range(BALANCING_PASSES):
                ease = 1 / (loss * size)
                lost = np.linalg.lstsq(towards * ease @ towards.T, drawn, rcond=None)[0]
                flow = ease * (lost @ towards)
                size = np.sqrt(size * np.abs(flow).clip(min=1e-3))
            by_name = dict(zip(self.tunnels, flow.tolist(), strict=True))
            found[junction] = (
                dict(zip(junctions, lost.clip(min=0).tolist(), strict=True)),
                {(name, d): d * by_name[name] for name, d in self.mouths},
            )
        return found


def tunnel_networks(
    tunnels: Mapping[str, Tunnel], junctions: Mapping[str, Junction], sizes: Mapping[str, float]
) -> Iterator[TunnelNetwork]:
    """Junctions take their pressure from the largest reservoir, by `sizes`, that they reach."""
    graph: nx.Graph[tuple[str, str]] = nx.Graph()
    for name, tunnel in tunnels.items():
        graph.add_node(("tunnel", name))
        ends = (end for end in (tunnel.source, tunnel.to) if end in junctions)
        graph.add_edges_from((("tunnel", name), ("junction", str(end))) for end in ends)
    for parts in nx.connected_components(graph):
        members = {name: tunnel for name, tunnel in tunnels.items() if ("tunnel", name) in parts}
        ends_by_size = sorted(
            ((name, d) for name in members for d in (1, -1)),
            key=lambda end: -sizes.get(members[end[0]].end(end[1])[0] or "", -1),
        )
        waiting = [
            (name, d) for name, d in ends_by_size if members[name].end(d)[0] not in junctions
        ]
        feeders: dict[str, tuple[str, int]] = {}
        while waiting:
            name, direction = waiting.pop(0)
            place = members[name].end(-direction)[0]
            if place and place in junctions and place not in feeders:
                feeders[place] = name, direction
                waiting[:0] = [(n, d) for n, d in ends_by_size if members[n].end(d)[0] == place]
        yield TunnelNetwork(members, feeders)
