"""Checks on how a topology's parts refer to each other.

They read plain data, so that they can be reported together with the faults of single values.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import networkx as nx

from hydrobid.assets.kinds import KINDS
from hydrobid.errors import quoted, suggestion
from hydrobid.option_names import option
from hydrobid.schema import KeyPath, Problem

Entries = dict[str, Mapping[str, Any]]
Sections = Mapping[str, Entries]

SEA = "sea"
END_VALUES = ("water_value_per_mm3", "water_value_per_mwh", "water_value_table")
WATERS = ("reservoirs", "reaches", "junctions")


def structure_problems(data: Mapping[str, Any]) -> Iterator[Problem]:
    traders = _trader_nouns()
    sections = {key: _entries(data.get(key)) for key in (*WATERS, "gates", "tunnels", *traders)}
    if not any(map(data.get, traders)):
        yield (), f"there is nothing to bid. Add a section of {_one_of(traders)}."
    yield from _waterway_problems(sections)
    yield from _tunnel_problems(sections)
    yield from _name_clashes(sections)
    yield from _end_value_problems(_entries(data.get("cuts")), sections["reservoirs"])
    yield from _limit_problems(_entries(data.get("limits")), assets_by_kind(data))
    yield from _group_problems(_entries(data.get("groups")), sections)


def _trader_nouns() -> dict[str, str]:
    """By section, the word for each kind of asset that can be bid."""
    return {"plants": "plant"} | {section: kind.noun for section, kind in KINDS.items()}


def _one_of(words: Iterable[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} or {last}"


def _entries(section: object) -> Entries:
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
    for section in ("plants", "gates"):
        for name, entry in sections[section].items():
            source = _name(entry.get("from"))
            ends.append(((section, name, "from"), None, source))
            ends.append(((section, name, "to"), source, _name(entry.get("to"))))
    for name, entry in sections["reaches"].items():
        ends.append((("reaches", name, "to"), name, _name(entry.get("to"))))
    waters = reservoirs | sections["reaches"]

    graph: nx.DiGraph[str] = nx.DiGraph()
    for path, source, target in ends:
        if target is None:
            continue
        known = reservoirs if path[-1] == "from" else waters
        if target in sections["junctions"]:
            if path[0] == "gates" and path[-1] == "from":
                yield from _creek_problems(path[:-1], sections["gates"][str(path[1])])
            elif path[0] != "plants":
                yield path, "only tunnels and plants join a junction. Give a reservoir."
            continue
        if target not in known:
            to_sea = target.casefold() == SEA and path[-1] != "from"
            remedy = "For the sea, leave the key out." if to_sea else suggestion(target, known)
            yield path, f"there is no reservoir {quoted(target)}. {remedy}"
        elif source in waters:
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


def _creek_problems(path: KeyPath, gate: Mapping[str, Any]) -> Iterator[Problem]:
    if gate.get("takes_inflow_above_m3s") is None:
        problem = "only tunnels and plants join a junction. Give a reservoir."
        yield (*path, "from"), f"{problem} For a creek's overflow, add takes_inflow_above_m3s."
        return
    for key in ("to", "flow_curve", "capacity_m3s"):
        if gate.get(key) is not None:
            yield (*path, key), "all that overflows at a junction is lost. Leave the key out."


def _tunnel_problems(sections: Sections) -> Iterator[Problem]:
    junctions = sections["junctions"]
    graph: nx.Graph[str | None] = nx.Graph()
    graph.add_nodes_from([*junctions, ""])
    for name, entry in sections["tunnels"].items():
        ends = {key: _name(entry.get(key)) for key in ("from", "to")}
        for key, end in ends.items():
            known = (
                sections["reservoirs"] | junctions | (sections["reaches"] if key == "to" else {})
            )
            if end is not None and end not in known:
                problem = f"there is no reservoir or junction {quoted(end)}."
                yield ("tunnels", name, key), f"{problem} {suggestion(end, known)}"
        if entry.get("min_pressure_m") is not None and ends["to"] not in junctions:
            problem = "it holds at `to`, which is no junction. Limit the reservoir's level instead."
            yield ("tunnels", name, "min_pressure_m"), problem
        if ends["from"] is not None and ends["from"] == ends["to"]:
            yield ("tunnels", name, "to"), "it ends where it starts. Give another place."
        graph.add_edge(*(end if end in junctions else "" for end in ends.values()))
    for name in junctions:
        if not nx.has_path(graph, name, ""):
            yield ("junctions", name), "no tunnels lead from it to a reservoir. Add them."


def _name_clashes(sections: Sections) -> Iterator[Problem]:
    plant_of_unit: dict[str, str] = {}
    for plant, entry in sections["plants"].items():
        for key in ("units", "pumps"):
            for unit in _entries(entry.get(key)):
                if unit in plant_of_unit:
                    problem = f"plant {quoted(plant_of_unit[unit])} has a unit of this name too."
                    yield ("plants", plant, key, unit), f"{problem} Rename one."
                plant_of_unit.setdefault(unit, plant)
    for section, kind in (("reservoirs", "reservoir"), ("gates", "gate")):
        for name in sections["reaches"].keys() & sections[section].keys():
            yield ("reaches", name), f"a {kind} has this name too. Rename one."
    for section, kind in (("reservoirs", "reservoir"), ("reaches", "reach")):
        for name in sections["junctions"].keys() & sections[section].keys():
            yield ("junctions", name), f"a {kind} has this name too. Rename one."
    kind_of: dict[str, str] = {}
    for section, kind in _trader_nouns().items():
        for name in sections[section]:
            if kind_of.setdefault(name, kind) != kind:
                yield (section, name), f"a {kind_of[name]} has this name too. Rename one."


def unvalued_reservoirs(data: Mapping[str, Any]) -> list[Any]:
    in_cuts = {
        name
        for entry in _entries(data.get("cuts")).values()
        for name in _entries(entry.get("reservoirs"))
    }
    reservoirs = data.get("reservoirs")
    entries = reservoirs.items() if isinstance(reservoirs, dict) else ()
    return [
        entry
        for name, entry in entries
        if isinstance(entry, dict)
        and name not in in_cuts
        and all(entry.get(k) is None for k in END_VALUES)
    ]


def _end_value_problems(cuts: Entries, reservoirs: Entries) -> Iterator[Problem]:
    given = {
        name: [key for key in END_VALUES if entry.get(key) is not None]
        for name, entry in reservoirs.items()
    }
    for group, entry in cuts.items():
        for name in _entries(entry.get("reservoirs")):
            if name in given:
                given[name].append(f"the cuts {quoted(group)}")
            else:
                problem = f"there is no reservoir {quoted(name)}. {suggestion(name, reservoirs)}"
                yield ("cuts", group, "reservoirs", name), problem
    for name, keys in given.items():
        if not keys:
            yield (
                ("reservoirs", name, END_VALUES[0]),
                "missing, so the reservoir would be drained. Add what its water earns on the way "
                f"to the sea, or {END_VALUES[1]}, {END_VALUES[2]} or cuts. Or compute it with "
                f"`hydrobid water-values`, and give that folder as {option('water_values')}.",
            )
        elif len(keys) > 1 and keys[0] in END_VALUES:  # several sets of cuts add up
            yield ("reservoirs", name), f"it is valued by {' and by '.join(keys)}. Keep one."


def assets_by_kind(data: Mapping[str, Any]) -> dict[str, Entries]:
    """The entries that a limit can bind."""
    plants = _entries(data.get("plants"))

    def machines(key: str) -> Entries:
        return {
            n: entry for plant in plants.values() for n, entry in _entries(plant.get(key)).items()
        }

    units = machines("units")
    return {
        "reservoir": _entries(data.get("reservoirs")),
        "plant": plants,
        "unit": units,
        "pump": machines("pumps") | {name: u for name, u in units.items() if u.get("pump")},
        "gate": _entries(data.get("gates")),
        "reach": _entries(data.get("reaches")),
        "tunnel": _entries(data.get("tunnels")),
        "battery": _entries(data.get("batteries")),
        "renewable": _entries(data.get("renewables")),
    }


def _limit_problems(limits: Entries, assets: Sections) -> Iterator[Problem]:
    for limit, entry in limits.items():
        for kind, known in assets.items():
            given = entry.get(kind)
            for name in map(_name, given if isinstance(given, list | tuple) else [given]):
                if name and name not in known:
                    problem = f"there is no {kind} {quoted(name)}. {suggestion(name, known)}"
                    yield ("limits", limit, kind), problem


def _group_problems(groups: Entries, sections: Sections) -> Iterator[Problem]:
    nouns = _trader_nouns()
    traders = [name for section in nouns for name in sections[section]]
    group_of: dict[str, str] = {}
    for group, entry in groups.items():
        members = entry.get("assets")
        if not isinstance(members, list | tuple):
            return
        for member in filter(None, map(_name, members)):
            path = ("groups", group, "assets")
            if member not in traders:
                remedy = suggestion(member, traders)
                yield path, f"there is no {_one_of(nouns.values())} {quoted(member)}. {remedy}"
            elif member in group_of:
                other = quoted(group_of[member])
                yield path, f"{quoted(member)} is in group {other} already. List it once."
            group_of.setdefault(member, group)
    for trader in traders if groups else ():
        if trader not in group_of:
            yield ("groups",), f"{quoted(trader)} is in no group. Add it to one."
