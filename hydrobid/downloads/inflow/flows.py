"""Which of a file's series are flows, and the size of their units."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.errors import listed, quoted, warn
from hydrobid.files.layouts.declaration import folded
from hydrobid.files.measured import heading_of, not_a, unit_below, units_of_rows
from hydrobid.files.quantities import (
    ENERGY_RATE,
    FLOW,
    FLOW_WORDS,
    RUNOFF,
    SHARE,
    UNKNOWN,
    Measure,
    measure_in_title,
    measure_of,
    quantity_named,
    split_heading,
)
from hydrobid.files.table import Table
from hydrobid.option_names import option

PARAMETER_HEADING = re.compile(r"(?i)param|variable|quantity|measure|property|grandeur")
BARE_HEADING = re.compile(
    r"(?i)(\w+\.)?(values?|verdi|värde|(mess|mittel)?wert|valeur|result|[hwyv])"
)
SCALABLE = (UNKNOWN, RUNOFF, ENERGY_RATE)  # a factor may turn these into a flow
# A wider swing also doubts steady rivers, and fewer values would doubt a forecast of a few steps.
LEVEL_SWING, LEAST_DISTINCT = 0.03, 6


class Candidate(NamedTuple):
    name: str
    heading: str  # as the file has it, with its unit
    measure: Measure | None  # None where nothing is said, which means m3/s
    is_needed: bool = False  # it is headed with a reservoir's name


def with_unit(heading: str, unit: str) -> str:
    return f"{heading} ({unit.strip('()[]')})" if unit else heading


def measure_beside(table: Table, numeric: Collection[int]) -> Measure | None:
    """Return what a plain table says of its series elsewhere than in their headings."""
    if len(units := set(units_of_rows(table)) - {""}) > 1:
        problem = f"its rows are in {listed(sorted(units))}. Keep the flows, in one unit."
        raise table.header_error(problem)
    if units:
        return measure_of(units.pop())
    notes = [table.title]
    for i, (heading, cells) in enumerate(zip(table.header, table.columns, strict=True)):
        if i not in numeric and not "".join(cells).strip():
            notes.append(heading)  # some services go on with remarks in the header
        elif i not in numeric and PARAMETER_HEADING.search(heading):
            kinds = {measure_in_title(cell.replace("-", " ")) for cell in set(cells)}
            if len(kinds) > 1:
                problem = f"{quoted(heading)} names several quantities. Keep only the flows."
                raise table.header_error(problem)
            notes.append(cells[0].replace("-", " "))
    measure = measure_in_title(" ".join(notes))
    # Above several series, a word may be about any of them.
    return None if len(numeric) > 1 and measure == quantity_named(table.title) else measure


def candidate_of(
    table: Table, column: int, reservoirs: Collection[str], beside: Measure | None
) -> Candidate:
    """`reservoirs` are folded. A reservoir's name says nothing of a quantity, whatever it is."""
    heading, below = table.header[column], unit_below(table, column)
    name, measure = split_heading(heading, below)
    if folded(heading.removeprefix("inflow:")) in reservoirs:
        name, measure = heading, measure_of(below)
    if table.columns[column][0].rstrip().endswith("%"):
        measure = Measure(SHARE)
    is_needed = name.startswith("inflow:") or folded(name) in reservoirs
    if measure is None and not is_needed:
        measure = quantity_named(name)
    if measure is None and not (is_needed and beside == quantity_named(table.title)):
        measure = beside
    return Candidate(name, heading_of(table, column), measure, is_needed)


def check_unlabelled(table: Table, only: Candidate, settled: Collection[str]) -> None:
    """Under a heading such as value, a gauge's level looks just like its flow."""
    if only.measure or only.is_needed or folded(only.heading) in map(folded, settled):
        return
    if not BARE_HEADING.fullmatch(only.name) or FLOW_WORDS.search(table.title):
        return
    problem = f"nothing says that {quoted(only.heading)} is a flow in m3/s."
    remedy = f"If it is, name it in {option('gauges')}, as in {quoted(f'1*{only.heading}')}."
    if table.constants is not None:  # a service's reply, and no table of the user's own
        raise table.header_error(f"{problem} {remedy}")
    warn(f"In {table.source}, {problem} It was read as one. {remedy}")


def warn_if_like_a_level(table: Table, candidate: Candidate, values: Floats) -> None:
    """A lake's level counts from the sea, so it moves by a far smaller share than any inflow."""
    if candidate.measure or FLOW_WORDS.search(f"{candidate.heading} {table.title}"):
        return
    known = np.unique(values[~np.isnan(values)])
    if len(known) >= LEAST_DISTINCT and known[-1] - known[0] < LEVEL_SWING * known[0]:
        warn(
            f"In {table.source}, {quoted(candidate.heading)} stays between {known[0]:g} and "
            f"{known[-1]:g}, as a level does. It was read as a flow. If it is one, head it as in "
            f"{with_unit(candidate.heading, 'm3/s')}."
        )


def flows_among(
    table: Table, candidates: Sequence[Candidate], settled: Collection[str] = ()
) -> dict[int, float]:
    """Return the size in m3/s of each flow's unit, by its position among the candidates.

    `settled` are the headings that the user has named in full, with a scale to m3/s.
    """
    sizes, others = {}, []
    named = set(map(folded, settled))
    for i, candidate in enumerate(candidates):
        measure = candidate.measure or Measure(FLOW)
        if measure.quantity == FLOW:
            sizes[i] = measure.size
        elif candidate.heading != candidate.name and folded(candidate.heading) in named:
            sizes[i] = 1
        else:
            others.append((candidate, measure))
    with_flow = {folded(candidates[i].name) for i in sizes}
    for other, measure in others:
        is_lacking = other.is_needed and folded(other.name) not in with_flow
        if not sizes or is_lacking or measure.quantity == UNKNOWN:
            problem = not_a(FLOW, other.heading, measure)
            if other.heading != other.name and measure.quantity in SCALABLE:
                problem += (
                    f" Or give {option('gauges')} the factor to m3/s and the whole heading, "
                    f"as in {quoted(f'0.5*{other.heading}')}."
                )
            raise table.header_error(problem)
    if others:
        headings = listed([quoted(other.heading) for other, _ in others])
        warn(f"In {table.source}, only flows were read, and not {headings}.")
    return sizes
