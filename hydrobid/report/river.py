"""Where each asset and waterway goes in the report's drawing of the river."""

from __future__ import annotations

from dataclasses import dataclass

import networkx as nx

from hydrobid.assets.topology import Topology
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
    is_spill: bool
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
    graph = topology.graph.subgraph(node for node in topology.graph if node[0] != "grid")
    position = {node: i for i, node in enumerate(topology.graph)}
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
        _arrow(boxes[source], boxes[target], way.delay_h if way else 0)
        for source, target, way in graph.edges(data="waterway")
    ]
    height = (len(rows) - 1) * ROW_HEIGHT + BOX_HEIGHT + 8
    return Drawing(width + MARGIN, height, list(boxes.values()), arrows)


def _detail(node: Node, topology: Topology) -> str:
    kind, name = node
    if kind == "reservoir":
        reservoir = topology.reservoirs[name]
        return f"{reservoir.initial_volume_mm3:.4g} of {reservoir.max_volume_mm3:.4g} Mm³"
    if kind == "plant":
        plant = topology.plants[name]
        return f"{plant.capacity_mw:g} MW in {counted(len(plant.units), 'unit')}"
    if kind == "battery":
        battery = topology.batteries[name]
        return f"{battery.most_discharge_mw:g} MW, {battery.energy_mwh:g} MWh"
    if kind == "renewable":
        return f"{topology.renewables[name].capacity_mw:g} MW"
    return ""


def _arrow(source: Box, target: Box, delay_h: float) -> Arrow:
    label = f"{delay_h:g} h" if delay_h else ""
    if source.kind == "reservoir" and target.kind != "plant":
        y1, y2 = source.y + BOX_HEIGHT * 0.7, target.y + BOX_HEIGHT * 0.3
        bend = min(source.x, target.x) - 50
        path = f"M{source.x},{y1} C{bend},{y1} {bend},{y2} {target.x},{y2}"
        return Arrow(path, True, label, (source.x + target.x + 6 * bend) / 8 - 5, (y1 + y2) / 2)
    x1, x2 = source.x + BOX_WIDTH / 2, target.x + BOX_WIDTH / 2
    y1, y2 = source.y + BOX_HEIGHT, target.y
    x2 += max(-60, min(60, (x1 - x2) / 2))
    return Arrow(f"M{x1},{y1} L{x2},{y2}", False, label, (x1 + x2) / 2 + 14, (y1 + y2) / 2 + 4)
