"""The exchange's list of the blocks that it accepted: a table, or its reply of trades."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from datetime import date, tzinfo
from typing import Any

import numpy as np

from hydrobid.arrays import Ints
from hydrobid.errors import InputError, quoted, suggestion
from hydrobid.files.cells import labels
from hydrobid.files.columns import MOST_TABLE_BYTES, Columns, Header, Row, parse_columns
from hydrobid.files.json_document import expecting, parse_json
from hydrobid.files.layouts.declaration import folded, positions
from hydrobid.files.layouts.json_table import JSON_START
from hydrobid.files.spellings import spelling_of
from hydrobid.files.table import TOO_LONG
from hydrobid.files.text import FilePath, decoded, read_bytes
from hydrobid.files.workbook import OLD_XLS_MARK, XLSX_MARK
from hydrobid.horizon import day_at
from hydrobid.market.blocks import REJECTED, BlockOrders

NAME_HEADINGS = ("block", "block name", "name")
STATE_HEADING = re.compile(
    r"status|state|result|outcome|accept|reali[sz]ed|executed|netvolume|traded"
)
ORDERS_OWN_HEADING = re.compile(r"^min|paradox")  # such as the least ratio that a block allows
VOLUME_HEADING = re.compile(r"volume|mw|quantity")
DELIVERY_HEADING = re.compile(r"deliver(?!yend)|^(from|start|date|day|time|period|dato|datum)")
NOT_ACCEPTED = re.compile(
    r"(?i).*rejected.*|not\b.*|n|no|nei|nej|false|usann|falskt?|cancell?ed|-?0+([.,]0*)?\s*%?|"
)
ACCEPTED = re.compile(
    r"(?i)(fully |paradoxically )?(accepted|executed|reali[sz]ed)|y|yes|ja|x|true|sann|sant|sand"
    r"|(1([.,]0*)?|100([.,]0*)?\s*%?)"
)
SAYS_REJECTED = re.compile(r"(?i).*rejected.*|not (accepted|executed|reali[sz]ed)|no|nei|nej|false")
VOLUME = re.compile(r"-?[\d.,\s]+")
DATE = re.compile(r"\d{4}-\d\d-\d\d(?:T[\d:.]+(?:Z|[+-][\d:]+)?)?|\d\d?[./]\d\d?[./]\d{4}")


def read_accepted(path: FilePath, orders: BlockOrders, zone: tzinfo) -> Ints:
    """Return each group's accepted block."""
    table, day = _table(path), day_at(orders.starts_s[0], zone)
    names = labels(table.columns[positions(table.header, NAME_HEADINGS)[0]])
    _refuse_another_day(table, day, zone)
    known = {
        folded(block): (g, k)
        for g, group in enumerate(orders.groups)
        for k, block in enumerate(group.blocks)
    }
    picks, problems = np.full(len(orders.groups), REJECTED), {}
    columns = _state_columns(table)
    for row, name in enumerate(names):
        states = {_is_accepted(table, column, row) for column in columns} or {True}
        if folded(name) not in known:
            choices = (block for group in orders.groups for block in group.blocks)
            problems[row] = f"the bid has no block {quoted(name)}. {suggestion(name, choices)}"
        elif None in states or len(states) > 1:
            state = quoted(", ".join(table.columns[column][row] for column in columns))
            problems[row] = f'its state {state} is unclear. Write "accepted" or "rejected".'
        elif True in states:
            g, k = known[folded(name)]
            if picks[g] not in (REJECTED, k):
                problems[row] = "another block of its group is accepted too. Keep only one."
            picks[g] = k
    table.report("block", problems)
    table.raise_faults()
    return picks


def _table(path: FilePath) -> Columns:
    def headers(top: list[Row]) -> list[Header]:
        named = [Header(i) for i, (_, cells) in enumerate(top) if positions(cells, NAME_HEADINGS)]
        if not named and all(len(cells) == 1 for _, cells in top):
            return [Header(-1, ["block"])]  # a plain list of names
        return named

    content = read_bytes(path, MOST_TABLE_BYTES)
    text = "" if content.startswith((XLSX_MARK, OLD_XLS_MARK)) else decoded(content, path)
    if JSON_START.match(text) and (traded := _traded_blocks(parse_json(text, path), path)):
        return traded
    if (table := parse_columns(content, path, headers, TOO_LONG)) is None:
        problem = 'it has no column "block" or "name". List the accepted blocks under one.'
        raise InputError.single(path, "", problem)
    table.raise_faults()
    return table


def _traded_blocks(reply: Any, path: FilePath) -> Columns | None:
    """The blocks that have trades in Nord Pool's reply, or None for other JSON."""
    objects = list(_objects(reply))
    if not (orders := [order for order in objects if "trades" in order]):
        if any("periods" in block or "orderid" in block for block in objects):
            problem = "these are the orders as they were sent, and say nothing of what was traded."
            raise InputError.single(path, "", f"{problem} Save GET /auctions/{{id}}/trades.")
        return None
    with expecting("a reply of trades", "Save that of GET /auctions/{id}/trades.", path):
        rows = [
            (str(order["name"]), str(trade.get("deliverystart") or ""))
            for order in orders
            if order.get("name") and "curve" not in _kind_of(order)
            for trade in _objects(order["trades"])
            if float(trade["volume"]) and "cancel" not in str(trade.get("status")).casefold()
        ]
    columns: list[Sequence[str]] = [[row[i] for row in rows] for i in (0, 1)]
    return Columns(path, "", ["block", "delivery"], 1, columns, np.ones(len(rows), int), ",", [])


def _kind_of(order: dict[str, Any]) -> str:
    return str(order.get("orderresulttype", order.get("ordertype"))).casefold()


def _objects(data: Any) -> Iterator[dict[str, Any]]:
    """All objects in JSON, with their keys in lower case."""
    pending = [data]
    while pending:
        if isinstance(item := pending.pop(), dict):
            yield {key.casefold(): value for key, value in item.items()}
            pending += item.values()
        elif isinstance(item, list):
            pending += reversed(item)


def _state_columns(table: Columns) -> list[int]:
    """Those that are headed as a state, and any other that calls a block rejected."""
    return [
        i
        for i, heading in enumerate(map(folded, table.header))
        if (STATE_HEADING.search(heading) or any(map(SAYS_REJECTED.fullmatch, table.columns[i])))
        and not (ORDERS_OWN_HEADING.search(heading) or "spread" in heading or "linked" in heading)
    ]


def _is_accepted(table: Columns, column: int, row: int) -> bool | None:
    state = table.columns[column][row].strip()
    if NOT_ACCEPTED.fullmatch(state):
        return False
    is_volume = VOLUME_HEADING.search(folded(table.header[column]))
    return True if (VOLUME if is_volume else ACCEPTED).fullmatch(state) else None


def _refuse_another_day(table: Columns, day: date, zone: tzinfo) -> None:
    """Block names are the same every day, so only a date can show that a list is stale."""

    def is_another_day(text: str) -> bool:
        days = set()
        for spelling in filter(None, map(spelling_of, DATE.findall(text))):
            for wall in filter(None, map(spelling.wall, ("dmy", "mdy"))):
                days.add(wall.replace(tzinfo=spelling.zone or zone).astimezone(zone).date())
        return bool(days) and day not in days

    problem = f"it is for another day than the bid, {day}. Save that day's list."
    if is_another_day(table.title):
        table.report_header(f"by its title, {problem}")
    for heading, cells in zip(table.header, table.columns, strict=True):
        if DELIVERY_HEADING.search(folded(heading)):
            rows = [row for row, cell in enumerate(cells) if is_another_day(cell)]
            table.report(heading, dict.fromkeys(rows[:1], problem))
    table.raise_faults()
