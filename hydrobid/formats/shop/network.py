"""Where SHOP's water goes.

Junctions, tunnels and creek intakes share water by pressure, which hydrobid does not model. Each
connected set of them is taken as part of its largest reservoir.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

import networkx as nx

from hydrobid.formats.shop.items import Item
from hydrobid.formats.shop.model import Shop
from hydrobid.formats.shop.notes import APPROXIMATED

PRESSURISED = ("junction", "junction_gate", "tunnel", "creek_intake")
WATER = ("reservoir", "plant", "gate", "river", *PRESSURISED)


class Network:
    def __init__(self, shop: Shop) -> None:
        self._water: nx.DiGraph[Item] = nx.DiGraph()
        self._water.add_nodes_from(shop.all(*WATER))
        self._water.add_edges_from(
            e for e in shop.links.edges(data=True) if e[0].kind in WATER and e[1].kind in WATER
        )
        self._tunnels = self._water.subgraph(shop.all(*PRESSURISED)).to_undirected()
        self._order = list(self._water)

    def above(self, item: Item, *kinds: str) -> list[Item]:
        return [other for other in self._water.predecessors(item) if other.kind in kinds]

    def below(self, item: Item, *kinds: str) -> list[Item]:
        return [other for other in self._water.successors(item) if other.kind in kinds]

    def source_of(self, item: Item) -> Item | None:
        """The reservoir from which a plant, a gate or a river draws."""
        direct = self.above(item, "reservoir")
        joined = [
            self.reservoir_of(o) for o in self.above(item, *PRESSURISED) if item.kind == "plant"
        ]
        return self._first(item, [*direct, *filter(None, joined)], "draws from")

    def target_of(self, item: Item) -> Item | None:
        """The reservoir or the river that it feeds, or None for the sea."""
        targets = [self.reservoir_of(other) for other in self.below(item, *PRESSURISED)]
        return self._first(
            item, [*self.below(item, "reservoir", "river"), *filter(None, targets)], "feeds"
        )

    def spillway_of(self, reservoir: Item) -> Item | None:
        """A gate that is joined as one, or a river whose bed is as high as the full reservoir."""
        for way in self.below(reservoir, "gate", "river"):
            bed_m, full_m = way.number("upstream_elevation"), reservoir.number("hrl")
            is_weir = bed_m is not None and full_m is not None and bed_m >= full_m - 0.01
            if is_weir or self._water.edges[reservoir, way]["type"] == "connection_spill":
                return way
        return None

    def reservoir_of(self, part: Item) -> Item | None:
        return self._reservoirs[part]

    def transfers(self) -> Iterator[tuple[Item, Item]]:
        """Each lesser reservoir on a set of tunnels, with the main one."""
        for parts in self._sets:
            main = self._reservoirs[parts[0]]
            for lesser in self._attached(parts):
                if main is not None and lesser is not main:
                    lesser.note(
                        APPROXIMATED,
                        "",
                        "its tunnel to a larger reservoir is a free gate, one way.",
                    )
                    yield lesser, main

    def tunnel_loss(self, reservoir: Item, plant: Item) -> float:
        """Of the tunnels between the two, as if all the plant's water came the whole way."""
        if self._water.has_edge(reservoir, plant):
            return 0
        graph = self._water.subgraph([reservoir, plant, *self._tunnels]).to_undirected()
        total = 0.0
        for before, part in pairwise(nx.shortest_path(graph, reservoir, plant)[:-1]):
            key = "loss_factor"
            if part.kind.startswith("junction") and self._water.has_edge(before, part):
                order = self._water.edges[before, part]["order"]
                position = list(self._water.predecessors(part)).index(before)
                key += f"_{int(part.finite('', position if order is None else order)) + 1}"
            if key in part:
                total += part.number(key) or 0
                part.note(APPROXIMATED, key, "it is added to the main loss of the plant below.")
        return total

    @cached_property
    def _sets(self) -> list[list[Item]]:
        sets = (
            sorted(parts, key=self._order.index) for parts in nx.connected_components(self._tunnels)
        )
        return sorted(sets, key=lambda parts: self._order.index(parts[0]))

    def _attached(self, parts: list[Item]) -> list[Item]:
        found = (
            r for p in parts for r in (*self.above(p, "reservoir"), *self.below(p, "reservoir"))
        )
        return list(dict.fromkeys(found))

    @cached_property
    def _reservoirs(self) -> dict[Item, Item | None]:
        found: dict[Item, Item | None] = {}
        for parts in self._sets:
            plants = [plant for part in parts for plant in self.below(part, "plant")]
            fed = [] if plants else [r for part in parts for r in self.below(part, "reservoir")]
            # A creek can enter a plant's own tunnel, without a junction.
            own = [reservoir for plant in plants for reservoir in self.above(plant, "reservoir")]
            main = max(fed or self._attached(parts) or own, key=_size, default=None)
            found |= dict.fromkeys(parts, main)
            for part in parts if main else ():
                part.is_used = True
                part.note(
                    APPROXIMATED,
                    "",
                    f"no pressure is modelled. Its water counts as {main and main.name}'s.",
                )
        return found

    def _first(self, item: Item, found: list[Item], verb: str) -> Item | None:
        if len(set(found)) > 1:
            item.note(
                APPROXIMATED, "", f"of the places that it {verb}, only {found[0].name} is kept."
            )
        return next(iter(found), None)


def _size(reservoir: Item) -> float:
    return reservoir.number("max_vol") or 0
