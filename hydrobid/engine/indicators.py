"""Settling when reservoirs overflow, where the relaxation spills from one that is not full.

A dive would take a step for every period, since the spill just moves to the next.
"""

from __future__ import annotations

from dataclasses import replace

from hydrobid.arrays import Bools, Floats
from hydrobid.engine.program import Program
from hydrobid.engine.warm import Point, WarmProgram

MOST_PASSES = 6
TOLERANCE = 1e-6


def with_overflow_settled(solver: WarmProgram, program: Program, relaxed: Point) -> Program | None:
    """Overflow is allowed where the last plan was full, until a new plan gains nothing by that."""
    best: Point | None = None
    for _ in range(MOST_PASSES):
        is_full = _allows(program, (best or relaxed).values, 1)
        point = solver.relaxed(program.fixed(program.switches, is_full.astype(float)))
        if point is None or (best and point.objective <= best.objective + TOLERANCE):
            break
        best = point
    if best is None:
        return None
    overflows = ~_allows(program, best.values, 0)
    settled = program.fixed(program.switches, overflows.astype(float))
    return replace(settled, switches=program.switches[:0])


def _allows(program: Program, values: Floats, position: int) -> Bools:
    """By switch: whether it could be in this position, with all else as it is."""
    moved = values.copy()
    moved[program.switches] = position
    activity = program.matrix @ moved
    is_broken = (activity < program.row_lower - TOLERANCE) | (
        activity > program.row_upper + TOLERANCE
    )
    is_allowed = (program.lower <= moved) & (moved <= program.upper)
    is_allowed[program.matrix.columns[is_broken[program.matrix.rows]]] = False
    return is_allowed[program.switches]
