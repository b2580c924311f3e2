"""All of an owner's assets, and the graph of waterways that joins them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Any, Literal

import networkx as nx
from pydantic import Field

from hydrobid.assets.battery import Battery
from hydrobid.assets.hydro.curves import Cuts
from hydrobid.assets.hydro.machines import Pump, Unit
from hydrobid.assets.hydro.river import Channel, Gate, Plant, Reach, Reservoir
from hydrobid.assets.limits import OperatingLimit
from hydrobid.assets.references import reference_problems
from hydrobid.assets.renewable import Renewable
from hydrobid.assets.structure import structure_problems
from hydrobid.errors import Fault, InputError
from hydrobid.schema import Name, NonNegative, Number, Problem, Schema, dotted, validated


class Grid(Schema):
    export_limit_mw: NonNegative | None = Field(
        default=None, description="the most that may be sold or delivered, or else no limit."
    )
    import_limit_mw: NonNegative | None = Field(
        default=None, description="the most that may be bought or drawn, or else no limit."
    )
    charge_from_grid: bool = Field(
        default=True, description="whether power may be bought or drawn at all."
    )

    @property
    def range_mw(self) -> tuple[float, float]:
        import_mw = self.import_limit_mw if self.charge_from_grid else 0
        export_mw = self.export_limit_mw
        return -inf if import_mw is None else -import_mw, inf if export_mw is None else export_mw


class Group(Schema):
    assets: tuple[Name, ...] = Field(
        description="the plants, batteries and renewables that share this bid."
    )
    obligation_mw: Number = Field(
        default=0, description="power already promised elsewhere. The tree's series replaces it."
    )


@dataclass(frozen=True)
class Waterway:
    """The route of a plant's discharge, a reservoir's spill, or the flow in a gate or a reach."""

    kind: Literal["plant", "spill", "gate", "reach"]
    name: str  # of that asset
    source: str
    target: str | None  # None is the sea
    delay_h: float
    past_m3s: float


class Topology(Schema):
    """All assets and their grid connection, as a topology file holds them."""

    name: Name = Field(default="portfolio", description="a title for the report.")
    reservoirs: dict[Name, Reservoir] = Field(default={}, description="the reservoirs, by name.")
    plants: dict[Name, Plant] = Field(default={}, description="the hydropower plants, by name.")
    gates: dict[Name, Gate] = Field(default={}, description="the bypasses and transfers, by name.")
    reaches: dict[Name, Reach] = Field(default={}, description="the stretches of river, by name.")
    limits: dict[Name, OperatingLimit] = Field(
        default={}, description="licence terms, outages and schedules, by a name for the reports."
    )
    cuts: dict[Name, Cuts] = Field(
        default={}, description="end values across reservoirs, from a long-term model, by name."
    )
    batteries: dict[Name, Battery] = Field(default={}, description="the batteries, by name.")
    renewables: dict[Name, Renewable] = Field(
        default={}, description="the wind and solar farms, by name."
    )
    grid: Grid = Field(default=Grid(), description="the connection that all assets share.")
    groups: dict[Name, Group] = Field(
        default={},
        description="named bid groups, which hold every plant, battery and renewable once.",
    )
    obligation_mw: Number = Field(
        default=0,
        description="power that is promised outside the auction, and is delivered on top of what "
        "is sold. With several bids, give it in each group instead.",
    )

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Topology:
        """Check and build a topology from the same keys and values as in a file."""
        topology, problems = checked_topology(data)
        if topology is None:
            raise InputError({"the topology": [Fault(dotted(at), text) for at, text in problems]})
        return topology

    def to_dict(self) -> dict[str, Any]:
        """Plain data that `from_dict` takes, for making a changed copy."""
        return self.model_dump(mode="json", by_alias=True)

    @property
    def units(self) -> dict[str, Unit]:
        return {name: unit for plant in self.plants.values() for name, unit in plant.units.items()}

    @property
    def pumps(self) -> dict[str, Pump]:
        return {n: pump for plant in self.plants.values() for n, pump in plant.all_pumps.items()}

    @property
    def inflows_m3s(self) -> dict[str, float]:
        """The constant inflow of each reservoir and reach."""
        to_reaches = {name: reach.inflow_m3s for name, reach in self.reaches.items()}
        return {name: own.inflow_m3s for name, own in self.reservoirs.items()} | to_reaches

    @property
    def channels(self) -> dict[str, Channel]:
        return {**self.gates, **self.reaches}

    def destination(self, name: str | None) -> str | None:
        """The reservoir in which water that is sent here ends up, or None for the sea."""
        return self.destination(self.reaches[name].to) if name in self.reaches else name

    @property
    def traders(self) -> tuple[str, ...]:
        """The assets that put power on the grid."""
        return (*self.plants, *self.batteries, *self.renewables)

    @cached_property
    def graph(self) -> nx.MultiDiGraph[tuple[str, str]]:
        """The assets as nodes (kind, name). Edges carry water, as a `waterway`, or power.

        Pumps work against the edges, and have none of their own.
        """
        graph: nx.MultiDiGraph[tuple[str, str]] = nx.MultiDiGraph()

        def water_body(name: str | None) -> tuple[str, str]:
            if name is None:
                return "sea", "sea"
            return "reach" if name in self.reaches else "reservoir", name

        for name, reservoir in self.reservoirs.items():
            spill = Waterway("spill", name, name, reservoir.spill_to, reservoir.spill_delay_h, 0)
            graph.add_edge(water_body(name), water_body(spill.target), waterway=spill)
        for name, channel in self.channels.items():
            ends = channel.to, channel.delay_h, channel.past_flow_m3s or 0
            way = Waterway("reach", name, name, *ends)
            if isinstance(channel, Gate):
                way = Waterway("gate", name, channel.source, *ends)
            graph.add_edge(water_body(way.source), water_body(way.target), waterway=way)
        for name, plant in self.plants.items():
            ends = plant.to, plant.delay_h, plant.past_discharge_m3s
            way = Waterway("plant", name, plant.source, *ends)
            graph.add_edge(water_body(plant.source), ("plant", name))
            graph.add_edge(("plant", name), water_body(plant.to), waterway=way)
            graph.add_edge(("plant", name), ("grid", "grid"))
        for name in self.batteries:
            graph.add_edge(("battery", name), ("grid", "grid"))
        for name in self.renewables:
            graph.add_edge(("renewable", name), ("grid", "grid"))
        return nx.freeze(graph)


def checked_topology(data: object) -> tuple[Topology | None, list[Problem]]:
    """The topology, or else every fault of its values and of its structure."""
    if not isinstance(data, Mapping):
        return None, [((), "this is no topology. Start with a section such as reservoirs:.")]
    # A section with nothing under it is an empty section.
    data = {key: value for key, value in data.items() if value is not None}
    topology, problems = validated(Topology, data)
    problems += structure_problems(data)
    if topology is not None and not problems:
        problems += reference_problems(topology.reservoirs, topology.plants, topology.limits)
    return (None if problems else topology), problems


def waterways(topology: Topology) -> list[Waterway]:
    return [way for _, _, way in topology.graph.edges(data="waterway") if way is not None]
