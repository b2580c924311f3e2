"""The older way to limit a sum: a MULTI_OBJECT_DATA block, which becomes a group."""

from __future__ import annotations

from typing import NamedTuple

from hydrobid.shop.reading.ascii_blocks import AsciiBlock, Row
from hydrobid.shop.reading.ascii_units import is_spelling_of
from hydrobid.shop.reading.items import Data


class Sum(NamedTuple):
    """The kind of group, its unit, and its attributes, in which {} stands for min or max."""

    kind: str
    unit: str
    limit: str
    penalty: str


SUMS = {
    "sum_discharge": Sum(
        "discharge_group", "M3/S", "{}_discharge_m3s", "{}_discharge_penalty_cost"
    ),
    "sum_production_time_step": Sum("production_group", "MW", "{}_p_limit", "{}_p_penalty_cost"),
}
SENSES = {"L": ("max",), "G": ("min",), "E": ("min", "max")}
PENALTY_WAYS = {"max": "UP", "min": "DOWN"}
SECTIONS = ("OBJECT_LIST", "TIME_INTERVAL", "PENALTY_COST", "DATA_VALUE")


def sum_group(block: AsciiBlock) -> tuple[str, Data, list[Row]] | None:
    """Return the group's kind, attributes and members, or None if no group can stand for it."""
    if (meaning := SUMS.get(block.word(1, "keyword").lower())) is None:
        return None
    if (ends := SENSES.get(block.word(2, "sense").upper())) is None:
        raise block.error("its sense is not known. Give L, G or E.")
    sections = _sections(block)
    members, values = sections.get("OBJECT_LIST"), sections.get("DATA_VALUE")
    if not members or not values or len(values) > 1:
        raise block.error("it needs an OBJECT_LIST, and a DATA_VALUE of one line. Add them.")
    for row in members:
        block.require(row, 2)
    if any(words[0].upper() == "CONTRACT" for _, words in members):
        return None
    line, words = values[0]
    if not is_spelling_of(meaning.unit, words[-1]) or len(words) < 2:
        raise block.error(f"give its value, and then the unit {meaning.unit}.", line)
    value: float | Data = block.number(words[-2], line)
    times = [block.time(w, at) for at, row in sections.get("TIME_INTERVAL", ()) for w in row]
    if times:
        if len(times) != 2 or times[0] >= times[1]:
            raise block.error("its TIME_INTERVAL needs a start and a later end. Correct it.")
        value = {times[0].isoformat(): value, times[1].isoformat(): None}
    costs = {}
    for row in sections.get("PENALTY_COST", ()):
        block.require(row, 2)
        costs[row[1][0].upper()] = block.number(row[1][1], row[0])
    attributes: Data = {meaning.limit.format(end): value for end in ends}
    attributes |= {meaning.penalty.format(end): costs.get(PENALTY_WAYS[end]) for end in ends}
    return meaning.kind, attributes, members


def _sections(block: AsciiBlock) -> dict[str, list[Row]]:
    sections: dict[str, list[Row]] = {}
    rows: list[Row] | None = None
    for line, words in block.rows:
        if words[0].upper() in SECTIONS:
            rows = sections.setdefault(words[0].upper(), [])
        elif words[0].startswith("/"):
            rows = None
        elif rows is None:
            raise block.error(f"this is in none of {', '.join(SECTIONS)}. Move it.", line)
        else:
            rows.append((line, words))
    return sections
