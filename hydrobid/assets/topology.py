"""All of an owner's assets, and the graph of waterways that joins them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from types import GenericAlias
from typing import Any, Literal

import networkx as nx
import numpy as np
from pydantic import Field

from hydrobid.arrays import Floats
from hydrobid.assets.asset import GridAsset, SeriesRange, Store
from hydrobid.assets.battery import Battery
from hydrobid.assets.extensible import Extensible
from hydrobid.assets.grid import Grid
from hydrobid.assets.hydro.curves import Cuts
from hydrobid.assets.hydro.machines import Pump, Unit
from hydrobid.assets.hydro.river import Channel, Gate, Plant, Reach, Reservoir
from hydrobid.assets.hydro.tunnels import Junction, Tunnel, TunnelNetwork, tunnel_networks
from hydrobid.assets.kinds import KINDS
from hydrobid.assets.limits import OperatingLimit, limit_for
from hydrobid.assets.references import reference_problems
from hydrobid.assets.renewable import Renewable
from hydrobid.assets.reserve import Reserve, reserve_problems
from hydrobid.assets.structure import structure_problems
from hydrobid.assets.timed import Penalty, Timed, timetables_in
from hydrobid.errors import Fault, InputError
from hydrobid.schema import (
    Currency,
    KeyPath,
    Name,
    Number,
    Problem,
    Schema,
    dotted,
    validated,
)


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

    kind: Literal["plant", "spill", "gate", "reach", "tunnel"]
    name: str  # of that asset
    source: str
    target: str | None  # None is the sea
    delay_h: float
    past_m3s: float


class Topology(Extensible):
    """All assets and their grid connection, as a topology file holds them."""

    name: Name = Field(default="portfolio", description="a title for the report.")
    currency: Currency | None = Field(
        default=None,
        description="that of its costs and water values, such as NOK. Prices in another are "
        "refused. By default it is that of the prices.",
    )
    reservoirs: dict[Name, Reservoir] = Field(default={}, description="the reservoirs, by name.")
    plants: dict[Name, Plant] = Field(default={}, description="the hydropower plants, by name.")
    gates: dict[Name, Gate] = Field(default={}, description="the bypasses and transfers, by name.")
    reaches: dict[Name, Reach] = Field(default={}, description="the stretches of river, by name.")
    tunnels: dict[Name, Tunnel] = Field(
        default={}, description="the tunnels in which water follows the pressure, by name."
    )
    junctions: dict[Name, Junction] = Field(
        default={}, description="the places where tunnels meet each other or a plant, by name."
    )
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
    reserves: dict[Name, Reserve] = Field(
        default={}, description="the reserves that can be held, such as FCR, by name."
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

    obligation_penalty_per_mwh: Penalty | None = Field(
        default=None,
        description="the cost of each MWh of obligation that is missed. By default none may be.",
    )
    caveats: tuple[str, ...] = Field(
        default=(), description="what this topology is known to leave out. Every bid warns of each."
    )

    @classmethod
    def kinds_keys(cls) -> dict[str, Any]:
        return {section: GenericAlias(dict, (Name, kind)) for section, kind in KINDS.items()}

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """A worker process learns of registered kinds from the topology that it is sent."""
        super().__setstate__(state)
        for section, assets in (self.model_extra or {}).items():
            KINDS.setdefault(section, type(next(iter(assets.values()))))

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

    @cached_property
    def timetables(self) -> dict[KeyPath, Timed]:
        """The keys of its assets and its grid that were given a timetable."""
        return dict(timetables_in(self))

    @cached_property
    def all_limits(self) -> dict[str, OperatingLimit]:
        """Its `limits`, and one for each of its assets' own limits that has a timetable."""
        implied = (limit_for(path, timed, self) for path, timed in self.timetables.items())
        return self.limits | {name: limit for found in implied for name, limit in found.items()}

    @property
    def rules(self) -> dict[str, tuple[OperatingLimit, str]]:
        """Each limit's rules, under names such as fish-flow.min."""
        limits = self.all_limits.items()
        return {f"{name}.{rule}": (limit, rule) for name, limit in limits for rule in limit.rules}

    def has_the_assets_of(self, other: Topology) -> bool:
        keys = "reservoirs", "units", "pumps", "plants", "channels", "tunnels", "grid_assets"
        return all(getattr(self, key).keys() == getattr(other, key).keys() for key in keys)

    @property
    def inflows_m3s(self) -> dict[str, float]:
        """The constant inflow of each reservoir, reach and junction."""
        sections = self.reservoirs, self.reaches, self.junctions
        return {name: place.inflow_m3s for section in sections for name, place in section.items()}

    @property
    def initial_volumes_mm3(self) -> dict[str, Floats]:
        return {
            name: np.array(reservoir.initial_volume_mm3)
            for name, reservoir in self.reservoirs.items()
        }

    @cached_property
    def networks(self) -> list[TunnelNetwork]:
        sizes = {name: reservoir.max_volume_mm3 for name, reservoir in self.reservoirs.items()}
        return list(tunnel_networks(self.tunnels, self.junctions, sizes))

    def network_at(self, place: str | None) -> TunnelNetwork | None:
        """The tunnels that a junction is part of."""
        return next((network for network in self.networks if place in network.feeders), None)

    def reservoirs_at(self, place: str | None) -> list[str]:
        """Those whose water a plant at this place draws or feeds, the largest first."""
        network = self.network_at(place)
        places = (
            [end for end, _ in network.mouths.values()] if network else [self.destination(place)]
        )
        found = (name for name in dict.fromkeys(places) if name in self.reservoirs)
        return sorted(found, key=lambda name: -self.reservoirs[name].max_volume_mm3)

    def joined_reservoirs(self, name: str) -> list[str]:
        """This one, and those that tunnels join to it."""
        graph: nx.Graph[str] = nx.Graph((t.source, t.to or t.source) for t in self.tunnels.values())
        joined = nx.node_connected_component(graph, name) if name in graph else {name}
        return [other for other in self.reservoirs if other in joined]

    def still_levels_m(self, volumes_mm3: Mapping[str, Floats]) -> dict[str, Floats]:
        """Each reservoir's level, and roughly each junction's while no plant draws water."""
        found = {
            name: reservoir.level_curve.level_at(volumes_mm3[name])
            for name, reservoir in self.reservoirs.items()
            if reservoir.level_curve
        }
        for network in self.networks:
            ends = network.mouths.values()
            levels_m = [found[place] for place, _ in ends if place in found]
            still_m = np.max(levels_m, axis=0) if levels_m else np.min([m for _, m in ends])
            found |= dict.fromkeys(network.feeders, still_m)
        return found

    @property
    def channels(self) -> dict[str, Channel]:
        return {**self.gates, **self.reaches}

    def destination(self, name: str | None) -> str | None:
        """The reservoir in which water that is sent here ends up, or None for the sea."""
        if name in self.reaches:
            return self.destination(self.reaches[name].to)
        return None if name in self.junctions else name

    @property
    def traders(self) -> tuple[str, ...]:
        """The assets that put power on the grid."""
        return (*self.plants, *self.grid_assets)

    @property
    def grid_assets(self) -> dict[str, GridAsset]:
        """All assets beside the river, of every kind."""
        return {name: asset for section in KINDS for name, asset in getattr(self, section).items()}

    @property
    def weather_series(self) -> dict[str, str]:
        """The assets whose output the weather caps, each with the name of that series."""
        assets = self.grid_assets.items()
        return {
            name: f"{asset.availability}:{name}" for name, asset in assets if asset.availability
        }

    @property
    def storage(self) -> dict[str, GridAsset]:
        """The assets beside the river that buy power and sell it again."""
        return {name: asset for name, asset in self.grid_assets.items() if asset.storage_ratings}

    @property
    def is_only_storage(self) -> bool:
        return len(self.storage) == len(self.traders)

    @property
    def unfit_for_blocks(self) -> list[str]:
        """The assets for which block orders cannot be planned."""
        fit = self.storage.keys() | self.weather_series.keys()
        return [name for name in self.grid_assets if name not in fit]

    @property
    def can_buy(self) -> bool:
        """Whether any asset takes power."""
        least_mw = (asset.power_range_mw[0] for asset in self.grid_assets.values())
        return bool(self.pumps) or any(mw < 0 for mw in least_mw)

    @property
    def stores(self) -> list[Store]:
        """The reservoirs first, and then the stores of the other assets."""
        assets = [*self.reservoirs.items(), *self.grid_assets.items()]
        return [store for name, asset in assets if (store := asset.store(name))]

    @property
    def asset_series(self) -> dict[str, SeriesRange]:
        """The series that a tree may give for the assets beside the river."""
        return {
            f"{series}:{name}": allowed
            for name, asset in self.grid_assets.items()
            for series, allowed in asset.series_ranges.items()
        }

    @cached_property
    def graph(self) -> nx.MultiDiGraph[tuple[str, str]]:
        """The assets as nodes (kind, name). Edges carry water, as a `waterway`, or power.

        Pumps work against the edges, and have none of their own. Nor have tunnels, which flow both
        ways: a plant at a junction is joined to each reservoir that the tunnels reach.
        """
        graph: nx.MultiDiGraph[tuple[str, str]] = nx.MultiDiGraph()

        def water_body(name: str | None) -> tuple[str, str]:
            if name is None:
                return "sea", "sea"
            if name in self.junctions:
                return "junction", name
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
            for source in self.reservoirs_at(plant.source):
                graph.add_edge(water_body(source), ("plant", name))
            below = self.reservoirs_at(plant.to) if plant.to in self.junctions else [plant.to]
            first, *others = below or [None]
            graph.add_edge(("plant", name), water_body(first), waterway=way)
            graph.add_edges_from((("plant", name), water_body(other)) for other in others)
            graph.add_edge(("plant", name), ("grid", "grid"))
        for name, asset in self.grid_assets.items():
            graph.add_edge((asset.noun, name), ("grid", "grid"))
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
        problems += [*reference_problems(topology), *reserve_problems(topology)]
    return (None if problems else topology), problems


def currency_of(topology: Topology | None) -> str | None:
    return topology.currency if topology else None


def waterways(topology: Topology) -> list[Waterway]:
    return [way for _, _, way in topology.graph.edges(data="waterway") if way is not None]
