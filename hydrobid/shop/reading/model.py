"""SHOP files laid over each other: their objects, connections and periods."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo
from itertools import count
from typing import Any

import networkx as nx
import numpy as np

from hydrobid.errors import quoted, suggestion
from hydrobid.files.text import FilePath, decoded, read_bytes
from hydrobid.files.yaml_document import MOST_BYTES, Document, read_document
from hydrobid.horizon import SECONDS_PER_HOUR, Horizon
from hydrobid.scenarios.checks import MOST_PERIODS
from hydrobid.schema import KeyPath
from hydrobid.shop.reading.ascii_blocks import (
    REPEATED_FOR,
    Repeating,
    content_lines,
    is_ascii_model,
)
from hydrobid.shop.reading.ascii_cuts import share_out_cuts
from hydrobid.shop.reading.ascii_objects import ascii_document
from hydrobid.shop.reading.items import Item
from hydrobid.shop.reading.notes import APPROXIMATED, ASSUMED, LEFT_OUT, Notes
from hydrobid.shop.reading.settings import COMMAND_VERBS, Settings

SIZE_FACTOR = 10  # times the limits of other YAML files, for cuts and series
MOST_FAULTS = 20  # among connections. Each takes a search for the name that was meant.
SECONDS = {"second": 1, "minute": 60, "hour": SECONDS_PER_HOUR}
SECTIONS = {"time": Mapping, "model": Mapping, "connections": list, "commands": list}


@dataclass(frozen=True, eq=False)
class Shop:
    items: Mapping[tuple[str, str], Item]
    links: nx.DiGraph[Item]  # an edge holds its connection's keys
    horizon: Horizon
    settings: Settings
    notes: Notes
    source: Document

    def all(self, *kinds: str) -> list[Item]:
        return [item for item in self.items.values() if item.kind in kinds]

    def joined_to(self, item: Item, *kinds: str) -> list[Item]:
        """Return the objects, of these kinds or of any, that are connected to it either way."""
        both_ways = dict.fromkeys(nx.all_neighbors(self.links, item))
        return [other for other in both_ways if not kinds or other.kind in kinds]

    @property
    def delay_unit_h(self) -> float:
        """The unit of plants' and gates' delays: a time step, unless a setting says otherwise."""
        seconds = SECONDS.get(self.settings.text("time_delay_unit").casefold())
        return seconds / SECONDS_PER_HOUR if seconds else float(self.horizon.hours[0])


def read_shop(paths: Sequence[FilePath], zone: tzinfo) -> Shop:
    documents, notes = [_document(path) for path in paths], Notes()
    for document in documents:
        _check_sections(document, notes)
    items: dict[tuple[str, str], Item] = {}
    for document in documents:
        for kind, name, path, attributes in _objects(document):
            item = items.setdefault((kind, name), Item(kind, name, path, document, zone, notes))
            item.attributes |= {k: (v, document) for k, v in attributes.items() if v is not None}
    time = items.setdefault(
        ("time", "time"), Item("time", "time", ("time",), documents[0], zone, notes)
    )
    span_s = _span_s(time)
    start, end = (datetime.fromtimestamp(s, zone).replace(tzinfo=None) for s in span_s)
    for item in items.values():
        for key, (given, document) in item.attributes.items():
            if isinstance(given, Repeating):
                item.attributes[key] = (given.between(start, end), document)
                if given.cycle < REPEATED_FOR and item is not time:
                    text = f"it is repeated for {REPEATED_FOR.days} days, or to the horizon's end."
                    notes.add(ASSUMED, f"{item.kind}.{key}", text, item.name)
    horizon = _horizon(time, *span_s)
    commands = [str(line) for document in documents for line in document.data.get("commands") or ()]
    links = _links(documents, items)
    for item in items.values():
        item.horizon = horizon
    share_out_cuts(items, links)
    objects = [item for item in items.values() if item.kind == "global_settings"]
    return Shop(items, links, horizon, Settings.of(objects, commands), notes, documents[0])


def _document(path: FilePath) -> Document:
    """Read a YAML, ASCII or command file. Its content tells which it is."""
    text = decoded(read_bytes(path, SIZE_FACTOR * MOST_BYTES), path)
    if is_ascii_model(text):
        return ascii_document(text, path)
    lines = [line for _, line in content_lines(text)]
    if lines and all(line.split()[0].casefold() in COMMAND_VERBS for line in lines):
        return Document(path, {"commands": lines}, {}, [])
    return read_document(path, SIZE_FACTOR)


def _check_sections(document: Document, notes: Notes) -> None:
    data = document.data
    if not isinstance(data, Mapping) or not data.keys() & SECTIONS.keys():
        document.refuse([((), f"this is no SHOP file. It needs some of {', '.join(SECTIONS)}.")])
    document.refuse(
        ((key,), f"this does not fit. Give {'a list' if shape is list else 'indented keys'}.")
        for key, shape in SECTIONS.items()
        if data.get(key) and not isinstance(data[key], shape)
    )
    for key in data.keys() - SECTIONS.keys():
        notes.add(LEFT_OUT, f"section {quoted(key)}", "hydrobid does not know it.")


def _objects(document: Document) -> Iterator[tuple[str, str, KeyPath, Mapping[str, Any]]]:
    def entries(given: Any, path: KeyPath) -> Mapping[str, Any]:
        if not isinstance(given or {}, Mapping):
            document.refuse([(path, "this does not fit. Give indented lines of key: value.")])
        return given or {}

    if time := document.data.get("time"):
        yield "time", "time", ("time",), time
    for kind, named in (document.data.get("model") or {}).items():
        for name, attributes in entries(named, ("model", kind)).items():
            yield kind, name, ("model", kind, name), entries(attributes, ("model", kind, name))


def _links(
    documents: Sequence[Document], items: Mapping[tuple[str, str], Item]
) -> nx.DiGraph[Item]:
    links: nx.DiGraph[Item] = nx.DiGraph()
    links.add_nodes_from(items.values())
    names, positions = defaultdict(list), count()
    for item in items.values():
        names[item.name].append(item)
    for document in documents:
        problems = []
        for i, given in enumerate(document.data.get("connections") or ()):
            keys = given if isinstance(given, Mapping) else {}
            ends = []
            for end in ("from", "to"):
                name, kind = str(keys.get(end) or "").strip(), keys.get(f"{end}_type")
                matching = [item for item in names.get(name, ()) if kind in (None, item.kind)]
                if len(matching) == 1:
                    ends += matching
                    continue
                if matching:
                    problem = f"several objects are called {quoted(name)}. Add {end}_type."
                else:
                    known = [n for k, n in items if kind in (None, k) and k != "time"]
                    remedy = suggestion(name, known)
                    problem = f"there is no {kind or 'object'} {quoted(name)}. {remedy}"
                problems.append((("connections", i, end), problem))
            if len(problems) >= MOST_FAULTS:
                break
            if not problems:
                role, order = keys.get("connection_type"), keys.get("order")
                links.add_edge(*ends, type=role, order=order, position=next(positions))
        document.refuse(problems)
    return links


def _span_s(time: Item) -> list[int]:
    time.is_used = True
    for key in ("starttime", "endtime"):
        if key not in time:
            raise time.error(key, "missing. Add it, or name the file that has it too.")
    return [time.time_s(key, time.raw(key)) for key in ("starttime", "endtime")]


def _horizon(time: Item, start_s: int, end_s: int) -> Horizon:
    unit = str(time.raw("timeunit") or "hour").casefold()
    if unit not in SECONDS:
        raise time.error("timeunit", f"{quoted(unit)} is not known. {suggestion(unit, SECONDS)}")
    resolution = time.steps("timeresolution")
    starts_s = [start_s]
    while starts_s[-1] < end_s and len(starts_s) <= MOST_PERIODS + 1:
        units = 1 if resolution is None else resolution.at(np.array(starts_s[-1:]))[0, 0]
        if not 60 <= units * SECONDS[unit] < 1e9:
            raise time.error(
                "timeresolution", "each period needs a length of a minute or more. Give it."
            )
        starts_s.append(starts_s[-1] + round(units * SECONDS[unit]))
    if not 2 < len(starts_s) <= MOST_PERIODS + 1:
        raise time.error(
            "endtime", f"the horizon must have 2 to {MOST_PERIODS} periods. Correct it."
        )
    horizon = Horizon(np.array(starts_s[:-1]))
    if horizon.edges_s[-1] != end_s:
        time.note(APPROXIMATED, "endtime", "the last period is as long as the one before it.")
    return horizon
