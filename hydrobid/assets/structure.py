"""Checks on how a topology's parts refer to each other.

They read plain data, so that they can be reported together with the faults of single values.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import networkx as nx

from hydrobid.errors import quoted, suggestion
from hydrobid.schema import KeyPath, Problem

Sections = Mapping[str, dict[str, Mapping[str, Any]]]

SEA = "sea"
TRADERS = {"plants": "plant", "batteries": "battery", "renewables": "renewable"}


def structure_problems(data: Mapping[str, Any]) -> Iterator[Problem]:
    sections = {key: _entries(data.get(key)) for key in ("reservoirs", *TRADERS)}
    if not any(map(data.get, TRADERS)):
        yield (), "there is nothing to bid. Add a section of plants, batteries or renewables."
    yield from _waterway_problems(sections)
    yield from _name_clashes(sections)
    yield from _group_problems(_entries(data.get("groups")), sections)


def _entries(section: object) -> dict[str, Mapping[str, Any]]:
    if not isinstance(section, Mapping):
        return {}
    return {
        str(name).strip(): entry if isinstance(entry, Mapping) else {}
        for name, entry in section.items()
    }


def _name(value: object) -> str | None:
    return str(value).strip() if isinstance(value, str | int | float) else None


def _waterway_problems(sections: Sections) -> Iterator[Problem]:
    reservoirs = sections["reservoirs"]
    ends: list[tuple[KeyPath, str | None, str | None]] = [
        (("reservoirs", name, "spill_to"), name, _name(entry.get("spill_to")))
        for name, entry in reservoirs.items()
    ]
    for name, entry in sections["plants"].items():
        source = _name(entry.get("from"))
        ends.append((("plants", name, "from"), None, source))
        ends.append((("plants", name, "to"), source, _name(entry.get("to"))))

    graph: nx.DiGraph[str] = nx.DiGraph()
    for path, source, target in ends:
        if target is None:
            continue
        if target not in reservoirs:
            to_sea = target.casefold() == SEA and path[-1] != "from"
            remedy = "For the sea, leave the key out." if to_sea else suggestion(target, reservoirs)
            yield path, f"there is no reservoir {quoted(target)}. {remedy}"
        elif source in reservoirs:
            graph.add_edge(source, target, path=path)
    for component in nx.strongly_connected_components(graph):
        loop = graph.subgraph(component)
        if loop.number_of_edges():
            cycle = nx.find_cycle(loop, source=min(component))
            route = " -> ".join([edge[0] for edge in cycle] + [cycle[0][0]])
            yield (
                graph.edges[cycle[-1][:2]]["path"],
                f"the waterways form a cycle: {route}. Send one of them downstream or to the sea.",
            )


def _name_clashes(sections: Sections) -> Iterator[Problem]:
    plant_of_unit: dict[str, str] = {}
    for plant, entry in sections["plants"].items():
        for unit in _entries(entry.get("units")):
            if plant_of_unit.setdefault(unit, plant) != plant:
                yield (
                    ("plants", plant, "units", unit),
                    f"plant {quoted(plant_of_unit[unit])} has a unit of this name too. Rename one.",
                )
    kind_of: dict[str, str] = {}
    for section, kind in TRADERS.items():
        for name in sections[section]:
            if kind_of.setdefault(name, kind) != kind:
                yield (section, name), f"a {kind_of[name]} has this name too. Rename one."


def _group_problems(groups: dict[str, Mapping[str, Any]], sections: Sections) -> Iterator[Problem]:
    traders = [name for section in TRADERS for name in sections[section]]
    group_of: dict[str, str] = {}
    for group, entry in groups.items():
        members = entry.get("assets")
        if not isinstance(members, list | tuple):
            return
        for member in filter(None, map(_name, members)):
            path = ("groups", group, "assets")
            if member not in traders:
                remedy = suggestion(member, traders)
                yield path, f"there is no plant, battery or renewable {quoted(member)}. {remedy}"
            elif member in group_of:
                other = quoted(group_of[member])
                yield path, f"{quoted(member)} is in group {other} already. List it once."
            group_of.setdefault(member, group)
    for trader in traders if groups else ():
        if trader not in group_of:
            yield ("groups",), f"{quoted(trader)} is in no group. Add it to one."
