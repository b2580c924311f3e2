"""JSON and XML as tables, so that one declaration can describe a reply as it does a CSV file."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple

from hydrobid.errors import InputError
from hydrobid.files.json_document import parse_json
from hydrobid.files.layouts.xml_document import XML_START, parse_xml, plain_data
from hydrobid.files.text import FilePath

Cells = dict[str, str]
Keys = tuple[str, ...]  # that lead to a list
JSON_START = re.compile(r'[\s\[]*(\{\s*["}]|\]\s*$)')
LIST = "list"  # the column that names a row's list, where several were joined
ITEM, SIDE_BY_SIDE = "[]", "|"
# These bound the work on an odd file.
MOST_DEPTH, MOST_TABLES, MOST_KEYS, MOST_CELLS = 16, 200, 5000, 50_000_000
MOST_NESTED_KEYS = 20  # a larger object is data of its own, and no description of a record


class Record(NamedTuple):
    around: Cells  # the plain values of the objects that hold it, such as the unit
    cells: Cells


class ListTable(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    constants: frozenset[str]  # the headings of values that the file gives once, for all rows


def list_tables(text: str, source: FilePath) -> Iterator[ListTable] | None:
    """Return a table for each kind of list in JSON or XML, longest first. Other text gives None."""
    if JSON_START.match(text):
        data = parse_json(text, source)
    elif XML_START.match(text):
        data = plain_data(parse_xml(text, source), MOST_DEPTH // 2)
    else:
        return None
    lists: dict[Keys, list[Record]] = defaultdict(list)
    for path, record in _records(data, (), {}, source):
        lists[path].append(record)
    kinds = sorted(_kinds(lists), key=lambda kind: -sum(map(len, kind.values())))
    return (_table(kind, source) for kind in kinds)


def _kinds(lists: dict[Keys, list[Record]]) -> list[dict[Keys, list[Record]]]:
    """Group the lists whose records are alike, as those of today and of tomorrow are."""
    kinds: list[tuple[int, set[str], dict[Keys, list[Record]]]] = []
    for path, records in sorted(lists.items(), key=lambda item: -len(item[1])):
        keys = set(records[0].cells)
        for depth, its_keys, kind in kinds:
            shared = len(keys & its_keys)
            if (
                depth == len(path)
                and shared > 1
                and 3 * shared >= 2 * min(len(keys), len(its_keys))
            ):
                kind[path] = records
                break
        else:
            if len(kinds) < MOST_TABLES:
                kinds.append((len(path), keys, {path: records}))
    order = {path: i for i, path in enumerate(lists)}
    return [
        {path: kind[path] for path in sorted(kind, key=order.__getitem__)} for *_, kind in kinds
    ]


def _table(lists: dict[Keys, list[Record]], source: FilePath) -> ListTable:
    steps = list(zip(*lists, strict=True))
    differing = [i for i, step in enumerate(steps) if len(set(step)) > 1]
    records = list(chain.from_iterable(lists.values()))
    own = dict.fromkeys(key for record in records for key in record.cells)
    arounds = list({id(record.around): record.around for record in records}.values())
    header = list(dict.fromkeys(chain(*arounds)) | own)
    if len(header) > MOST_KEYS or len(header) * len(records) > MOST_CELLS:
        raise _too_many_keys(source)
    rows = [[cells.get(key, around.get(key, "")) for key in header] for around, cells in records]
    constants = {
        key for key in header if key not in own and len({a.get(key) for a in arounds}) == 1
    }
    # Open-Meteo and others give each key's unit in an object of its own.
    units = {
        key.partition(".")[2]: arounds[0][key]
        for key in constants
        if key.partition(".")[0].endswith("units")
    }
    header = [f"{key} ({units[key]})" if key in own and units.get(key) else key for key in header]
    if differing:
        names = (".".join(path[i] for i in differing) for path, its in lists.items() for _ in its)
        header, rows = (
            [*header, LIST],
            [[*row, name] for row, name in zip(rows, names, strict=True)],
        )
    shared = [s[0] for s in steps if len(set(s)) == 1 and s[0] not in (ITEM, SIDE_BY_SIDE)]
    return ListTable(" ".join(["the list", *shared]), header, rows, frozenset(constants))


def _records(
    data: Any, path: Keys, around: Cells, source: FilePath
) -> Iterator[tuple[Keys, Record]]:
    if len(path) > MOST_DEPTH:
        return
    if len(around) > MOST_KEYS:
        raise _too_many_keys(source)
    if isinstance(data, list):
        for item in data:
            if isinstance(item, dict):
                yield from _records(item, (*path, ITEM), around, source)
    elif isinstance(data, dict):
        cells = {key: _cell(value) for key, value in data.items() if _is_plain(value)}
        within = {key: value for key, value in data.items() if not _is_plain(value)}
        if path[-1:] == (ITEM,):
            cells |= _nested(within)
            yield path, Record(around, cells)
        else:
            cells |= _nested({key: value for key, value in within.items() if key.endswith("units")})
        if not within:
            return
        around = around | cells
        arrays = {k: v for k, v in within.items() if isinstance(v, list) and all(map(_is_plain, v))}
        length = max(map(len, arrays.values()), default=0)
        side_by_side = {key: values for key, values in arrays.items() if len(values) == length}
        if len(side_by_side) > 1:
            for values in zip(*side_by_side.values(), strict=True):
                row = dict(zip(side_by_side, map(_cell, values), strict=True))
                yield (*path, SIDE_BY_SIDE), Record(around, row)
        for key, value in within.items():
            yield from _records(value, (*path, key), around, source)


def _nested(data: dict[str, Any], prefix: str = "", depth: int = 2) -> Cells:
    """Return the plain values of the small objects in a record, under keys like price.value."""
    cells: Cells = {}
    for key, value in data.items():
        if _is_plain(value):
            cells[prefix + key] = _cell(value)
        elif isinstance(value, dict) and len(value) <= MOST_NESTED_KEYS and depth:
            cells |= _nested(value, f"{prefix}{key}.", depth - 1)
    return cells


def _too_many_keys(source: FilePath) -> InputError:
    problem = (
        "it has too many different keys to be a table. Give a list with a record for each time."
    )
    return InputError.single(source, "", problem)


def _is_plain(value: Any) -> bool:
    return not isinstance(value, list | dict)


def _cell(value: Any) -> str:
    # JSON can spell half a character, which no output could hold.
    return "" if value is None else str(value).encode(errors="replace").decode()
