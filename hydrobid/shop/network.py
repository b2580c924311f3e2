"""Where SHOP's water goes. Ends that share one pressure become one place."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import networkx as nx

from hydrobid.shop.reading.items import Data, Item
from hydrobid.shop.reading.model import Shop
from hydrobid.shop.reading.notes import APPROXIMATED, CHECK, LEFT_OUT, NOT_NEEDED

JUNCTIONS = ("junction", "junction_gate")
PRESSURISED = (*JUNCTIONS, "tunnel", "creek_intake")
WATER = ("reservoir", "plant", "gate", "river", *PRESSURISED)
# By kind, those to which it cannot pass water directly.
NO_WAY_TO = {
    "reservoir": ("reservoir",),
    "plant": ("plant", "gate"),
    "gate": ("plant", "gate"),
    "river": ("plant", "gate"),
    "tunnel": ("gate",),
    **dict.fromkeys(JUNCTIONS, ("gate", "river")),
}

End = tuple[Item, str]  # "in" or "out" of a plant or a tunnel. Other objects have just one.


class Branch(NamedTuple):
    """One of the tunnels that a junction object holds, or the one that leads to a creek."""

    junction: Item
    number: int
    source: Item

    @property
    def loss_key(self) -> str:
        is_creek = self.junction.kind == "creek_intake"
        return "main_tunnel_loss" if is_creek else f"loss_factor_{self.number}"


class Network:
    def __init__(self, shop: Shop) -> None:
        self._water: nx.DiGraph[Item] = nx.DiGraph()
        self._water.add_nodes_from(shop.all(*WATER))
        # In the order of the files, which numbers a junction's tunnels.
        for source, target, keys in sorted(shop.links.edges(data=True), key=_position):
            if target.kind in NO_WAY_TO.get(source.kind, ()):
                text = f"hydrobid lets no water from a {source.kind} straight to a {target.kind}."
                shop.notes.add(LEFT_OUT, "connections", text, f"{source.name} to {target.name}")
            elif source.kind in WATER and target.kind in WATER:
                self._water.add_edge(source, target, **keys)
        for junction in shop.all(*JUNCTIONS):
            if not self._water.degree(junction):
                junction.note(CHECK, "", "nothing is connected to it, so no water passes it.")
                self._water.remove_node(junction)

    def above(self, item: Item, *kinds: str) -> list[Item]:
        return [other for other in self._water.predecessors(item) if other.kind in kinds]

    def below(self, item: Item, *kinds: str) -> list[Item]:
        return [other for other in self._water.successors(item) if other.kind in kinds]

    def joined_as(self, reservoir: Item, way: Item) -> str:
        """Return the type of the connection between them, such as spill or bypass."""
        return str(self._water.edges[reservoir, way]["type"] or "").removeprefix("connection_")

    def source_of(self, item: Item) -> str | None:
        """The reservoir or the junction from which it draws."""
        direct = [reservoir.name for reservoir in self.above(item, "reservoir")]
        if item.kind in ("gate", "river") or not self.above(item, *PRESSURISED):
            return self._first(item, direct, "draws from") or (
                self.place(item, "in") if item.kind == "tunnel" else None
            )
        return self.place(item, "in")

    def target_of(self, item: Item) -> str | None:
        """The reservoir, the river or the junction that it feeds, or None for the sea."""
        direct = [other.name for other in self.below(item, "reservoir", "river")]
        pressurised_kinds = (*PRESSURISED, "plant") if item.kind == "tunnel" else PRESSURISED
        pressurised = self.below(item, *pressurised_kinds)
        if item.kind in ("gate", "river"):
            for reservoir in filter(None, map(self._largest_reservoir, pressurised)):
                item.note(APPROXIMATED, "", f"it feeds {reservoir.name}, and not its tunnels.")
                direct.append(reservoir.name)
        elif pressurised:
            return self.place(item, "out")
        return self._first(item, direct, "feeds")

    def place(self, item: Item, side: str = "") -> str:
        return self._places[_end(item, side)]

    @cached_property
    def junctions(self) -> list[str]:
        """The places under pressure that are no reservoir."""
        reservoirs = {item.name for item in self._water if item.kind == "reservoir"}
        return [name for name in dict.fromkeys(self._places.values()) if name not in reservoirs]

    @cached_property
    def branches(self) -> list[Branch]:
        """The junctions' tunnels. A creek's is left out, since its loss cannot change its flow."""
        branches = []
        for junction in (item for item in self._water if item.kind in JUNCTIONS):
            numbers = set()
            for position, source in enumerate(self._water.predecessors(junction)):
                order = self._water.edges[source, junction]["order"]
                number = 1 + int(junction.finite("", position if order is None else order))
                if number in numbers:
                    problem = f"two connections come to its tunnel {number}. Correct their order."
                    raise junction.error("", problem)
                numbers.add(number)
                branch = Branch(junction, number, source)
                is_on_a_tunnel = source.kind == "creek_intake" and self._reservoirs_above(source)
                if is_on_a_tunnel or source.kind not in ("creek_intake", "gate", "river"):
                    branches.append(branch)
                elif branch.loss_key in junction:
                    text = "what comes that way does not depend on the pressure."
                    junction.note(NOT_NEEDED, branch.loss_key, text)
        for creek in (item for item in self._water if self._is_passed(item)):
            branches.append(Branch(creek, 1, self.above(creek, "reservoir", "creek_intake")[0]))
        return branches

    def _is_passed(self, item: Item) -> bool:
        """Whether it is a creek on a reservoir's tunnel that needs a junction of its own."""
        keys = "main_tunnel_loss", "max_inflow", "max_inflow_dynamic"
        return (
            item.kind == "creek_intake"
            and len(self.above(item, "reservoir", "creek_intake")) == 1
            and bool(self._reservoirs_above(item))
            and any((item.by_period(key) > 0).any() for key in keys if key in item)
        )

    def _reservoirs_above(self, creek: Item) -> list[Item]:
        """Through any other creeks."""
        chain = self._water.subgraph(item for item in self._water if item.kind == "creek_intake")
        creeks = creek, *nx.ancestors(chain, creek)
        return [lake for other in creeks for lake in self.above(other, "reservoir")]

    def _meetings(self) -> Iterator[tuple[End, End]]:
        """Yield the pairs of ends that are at the same pressure."""
        branches = {(branch.source, branch.junction) for branch in self.branches}
        for source, target in self._water.edges:
            kinds = {source.kind, target.kind}
            is_branch = (source, target) in branches
            if kinds & set(PRESSURISED) and not kinds & {"gate", "river"} and not is_branch:
                yield _end(source, "out"), _end(target, "in")
            elif (
                kinds == {"reservoir", "plant"}
                and target.kind == "plant"
                and self.above(target, *PRESSURISED)
            ):
                yield _end(source, ""), _end(target, "in")

    @cached_property
    def _places(self) -> dict[End, str]:
        graph: nx.Graph[End] = nx.Graph()
        graph.add_nodes_from(_end(item, "") for item in self._water if item.kind in JUNCTIONS)
        graph.add_nodes_from(_end(item, "in") for item in self._water if item.kind == "tunnel")
        graph.add_nodes_from(_end(branch.source, "out") for branch in self.branches)
        graph.add_nodes_from(_end(branch.junction, "") for branch in self.branches)
        graph.add_edges_from(self._meetings())
        places: dict[End, str] = {}
        taken = {item.name for item in self._water if item.kind in ("reservoir", "river")}
        naming = ("reservoir", *JUNCTIONS, "plant", "tunnel", "creek_intake")
        order = list(graph)
        for ends in nx.connected_components(graph):
            (item, side), *others = sorted(
                ends, key=lambda e: (naming.index(e[0].kind), order.index(e))
            )
            if others and others[0][0].kind == "reservoir":
                problem = f"it meets {item.name} with no tunnel between them. Add one."
                raise others[0][0].error("", problem)
            name = f"{item.name} {'outlet' if side == 'out' else 'intake'}" if side else item.name
            while item.kind != "reservoir" and name in taken:
                name += " junction"
            taken.add(name)
            places |= dict.fromkeys(ends, name)
        return dict(sorted(places.items(), key=lambda entry: order.index(entry[0])))

    def _largest_reservoir(self, part: Item) -> Item | None:
        tunnels = self._water.subgraph(item for item in self._water if item.kind in PRESSURISED)
        parts = nx.node_connected_component(tunnels.to_undirected(), part)
        joined = (
            r
            for r in self._water
            if r.kind == "reservoir" and parts & set(nx.all_neighbors(self._water, r))
        )
        return max(joined, key=lambda reservoir: reservoir.number("max_vol") or 0, default=None)

    def _first(self, item: Item, names: list[str], verb: str) -> str | None:
        if len(set(names)) > 1:
            item.note(APPROXIMATED, "", f"of the places that it {verb}, only {names[0]} is kept.")
        return next(iter(names), None)


def _position(connection: tuple[Item, Item, Data]) -> int:
    return int(connection[2].get("position", 0))


def _end(item: Item, side: str) -> End:
    return item, side if item.kind in ("plant", "tunnel") else ""
