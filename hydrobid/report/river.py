"""Where each asset and waterway goes in the report's drawing of the river."""

from __future__ import annotations

from dataclasses import dataclass

import networkx as nx

from hydrobid.assets.hydro.ratings import capacity_mw
from hydrobid.assets.topology import Topology, Waterway
from hydrobid.errors import counted

BOX_WIDTH, BOX_HEIGHT = 190, 40
COLUMN_WIDTH, ROW_HEIGHT, MARGIN = 260, 66, 70
LONGEST_LABEL = 24

Node = tuple[str, str]


@dataclass(frozen=True)
class Box:
    kind: str
    name: str
    detail: str
    x: float
    y: float

    @property
    def label(self) -> str:
        return (
            self.name if len(self.name) <= LONGEST_LABEL else self.name[: LONGEST_LABEL - 1] + "…"
        )


@dataclass(frozen=True)
class Arrow:
    path: str
    kind: str
    label: str
    label_x: float
    label_y: float


@dataclass(frozen=True)
class Drawing:
    width: float
    height: float
    boxes: list[Box]
    arrows: list[Arrow]
    box_width: float = BOX_WIDTH
    box_height: float = BOX_HEIGHT


def drawing(topology: Topology) -> Drawing:
    """Water runs down the page. Each asset sits just above the first one that it feeds."""
    graph = _with_tunnels(topology)
    position = {node: i for i, node in enumerate(graph)}
    rows = [
        sorted(row, key=position.__getitem__) for row in nx.topological_generations(graph.reverse())
    ]
    width = max(map(len, rows)) * COLUMN_WIDTH
    boxes = {
        node: Box(
            node[0],
            node[1],
            _detail(node, topology),
            x=MARGIN + width * (i + 0.5) / len(row) - BOX_WIDTH / 2,
            y=4 + depth * ROW_HEIGHT,
        )
        for depth, row in enumerate(reversed(rows))
        for i, node in enumerate(row)
    }
    arrows = [
        _arrow(boxes[source], boxes[target], way)
        for source, target, way in graph.edges(data="waterway")
    ]
    height = (len(rows) - 1) * ROW_HEIGHT + BOX_HEIGHT + 8
    return Drawing(width + MARGIN, height, list(boxes.values()), arrows)


def _with_tunnels(topology: Topology) -> nx.MultiDiGraph[Node]:
    """Each tunnel runs down the page as it is declared, unless other waterways say otherwise."""
    graph = nx.MultiDiGraph(topology.graph)
    graph.remove_node(("grid", "grid"))

    def node(place: str | None) -> Node:
        sections = {"junction": set(topology.junctions), "reach": set(topology.reaches)}
        kind = next((kind for kind, names in sections.items() if place in names), "reservoir")
        return ("sea", "sea") if place is None else (kind, place)

    for name, plant in topology.plants.items():
        if plant.source in topology.junctions:
            graph.remove_edges_from(list(graph.in_edges(("plant", name))))
            graph.add_edge(node(plant.source), ("plant", name))
        if plant.to in topology.junctions:
            graph.remove_edges_from(list(graph.out_edges(("plant", name))))
            graph.add_edge(("plant", name), node(plant.to))
    for name, tunnel in topology.tunnels.items():
        graph.add_nodes_from(ends := [node(tunnel.source), node(tunnel.to)])
        upper, lower = reversed(ends) if nx.has_path(graph, ends[1], ends[0]) else ends
        graph.add_edge(upper, lower, waterway=Waterway("tunnel", name, upper[1], lower[1], 0, 0))
    return graph


def _detail(node: Node, topology: Topology) -> str:
    kind, name = node
    if kind == "reservoir":
        reservoir = topology.reservoirs[name]
        return f"{reservoir.initial_volume_mm3:.4g} of {reservoir.max_volume_mm3:.4g} Mm³"
    if kind == "plant":
        plant = topology.plants[name]
        pumps = f", {counted(len(plant.all_pumps), 'pump')}" if plant.all_pumps else ""
        return (
            f"{capacity_mw(topology, plant):.4g} MW in {counted(len(plant.units), 'unit')}{pumps}"
        )
    if kind == "reach":
        most_m3s = topology.reaches[name].capacity_m3s
        return "reach" if most_m3s is None else f"reach for {most_m3s:g} m³/s"
    if kind == "junction":
        return "junction"
    return "" if kind == "sea" else topology.grid_assets[name].caption


def _arrow(source: Box, target: Box, way: Waterway | None) -> Arrow:
    label = f"{way.delay_h:g} h" if way and way.delay_h else ""
    if way and way.kind in ("spill", "gate"):
        # Spill bends out to the left, and a gate to the right.
        side, shift = (min, 0) if way.kind == "spill" else (max, BOX_WIDTH)
        x1, x2 = source.x + shift, target.x + shift
        y1, y2 = source.y + BOX_HEIGHT * 0.7, target.y + BOX_HEIGHT * 0.3
        bend = side(x1, x2) + side(-50, 40)
        path = f"M{x1},{y1} C{bend},{y1} {bend},{y2} {x2},{y2}"
        return Arrow(path, way.kind, label, (x1 + x2 + 6 * bend) / 8 - 5, (y1 + y2) / 2)
    x1, x2 = source.x + BOX_WIDTH / 2, target.x + BOX_WIDTH / 2
    y1, y2 = source.y + BOX_HEIGHT, target.y
    x2 += max(-60, min(60, (x1 - x2) / 2))
    is_tunnel = way is not None and way.kind == "tunnel"
    label = way.name[:LONGEST_LABEL] if way and is_tunnel else label
    middle = (x1 + x2) / 2 + 14, (y1 + y2) / 2 + 4
    return Arrow(f"M{x1},{y1} L{x2},{y2}", "tunnel" if is_tunnel else "discharge", label, *middle)
