"""JSON as tables, so that one declaration can describe a reply as it does a CSV file."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from hydrobid.files.json_document import parse_json
from hydrobid.files.text import FilePath

Record = dict[str, str]
JSON_START = re.compile(r'\s*(\[\s*)*(\{\s*["}]|\]\s*$)')
MOST_DEPTH = 8  # deeper lists are not looked for, which bounds the work on an odd file
MOST_NESTED_KEYS = 20  # a larger object is data of its own, and no description of a record


def json_tables(text: str, source: FilePath) -> list[list[list[str]]] | None:
    """Return a header and rows for each list in the JSON, longest first, or None for other text.

    A row also holds the plain values of the objects around it, such as the unit.
    """
    if not JSON_START.match(text):
        return None
    lists: dict[tuple[str, ...], list[Record]] = defaultdict(list)
    for path, record in _records(parse_json(text, source), (), {}):
        lists[path].append(record)
    tables = []
    for records in sorted(lists.values(), key=len, reverse=True):
        header = list(dict.fromkeys(key for record in records for key in record))
        tables.append([header, *([record.get(key, "") for key in header] for record in records)])
    return tables


def _records(
    data: Any, path: tuple[str, ...], around: Record
) -> Iterator[tuple[tuple[str, ...], Record]]:
    if len(path) > MOST_DEPTH:
        return
    if isinstance(data, list):
        for item in data:
            if isinstance(item, dict):
                yield from _records(item, (*path, "[]"), around)
    elif isinstance(data, dict):
        record = around | {key: _cell(value) for key, value in data.items() if _is_plain(value)}
        if path[-1:] == ("[]",):
            record |= _nested(data)
            yield path, record
        arrays = {k: v for k, v in data.items() if isinstance(v, list) and all(map(_is_plain, v))}
        length = max(map(len, arrays.values()), default=0)
        side_by_side = {key: cells for key, cells in arrays.items() if len(cells) == length}
        if len(side_by_side) > 1:
            for values in zip(*side_by_side.values(), strict=True):
                cells_by_key = dict(zip(side_by_side, map(_cell, values), strict=True))
                yield (*path, "|"), record | cells_by_key
        for key, value in data.items():
            if not _is_plain(value):
                yield from _records(value, (*path, key), record)


def _nested(data: dict[str, Any], prefix: str = "") -> Record:
    """Return the plain values of the small objects in a record, under keys like price.value."""
    cells: Record = {}
    for key, value in data.items():
        if prefix and _is_plain(value):
            cells[prefix + key] = _cell(value)
        elif isinstance(value, dict) and len(value) <= MOST_NESTED_KEYS and prefix.count(".") < 2:
            cells |= _nested(value, f"{prefix}{key}.")
    return cells


def _is_plain(value: Any) -> bool:
    return not isinstance(value, list | dict)


def _cell(value: Any) -> str:
    return "" if value is None else str(value)
