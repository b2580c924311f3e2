"""Which of a file's series are flows, and the size of their units."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple

from hydrobid.errors import listed, quoted, warn
from hydrobid.files.layouts.declaration import folded
from hydrobid.files.measured import not_a
from hydrobid.files.quantities import ENERGY_RATE, FLOW, RUNOFF, UNKNOWN, Measure
from hydrobid.files.table import Table
from hydrobid.option_names import option

SCALABLE = (UNKNOWN, RUNOFF, ENERGY_RATE)  # a factor may turn these into a flow


class Candidate(NamedTuple):
    name: str
    heading: str  # as the file has it, with its unit
    measure: Measure | None  # None where nothing is said, which means m3/s
    is_needed: bool = False  # it is headed with a reservoir's name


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
