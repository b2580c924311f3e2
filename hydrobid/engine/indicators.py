"""Fixing all indicator variables at once, where the relaxation leaves many fractional.

An indicator allows a flow only while another variable is at its bound. A dive would take a step
for each, since the flow just moves to the next.
"""

from __future__ import annotations

from dataclasses import replace

from hydrobid.arrays import Bools, Floats
from hydrobid.engine.program import Program
from hydrobid.engine.warm import Point, WarmProgram

MOST_PASSES = 6
TOLERANCE = 1e-6


def with_indicators_fixed(solver: WarmProgram, program: Program, relaxed: Point) -> Program | None:
    """Each is on where the last solution allows that, until a new solution gains nothing."""
    best: Point | None = None
    for _ in range(MOST_PASSES):
        may_be_on = _allows(program, (best or relaxed).values, 1)
        point = solver.relaxed(program.fixed(program.indicators, may_be_on.astype(float)))
        if point is None or (best and point.objective <= best.objective + TOLERANCE):
            break
        best = point
    if best is None:
        return None
    must_be_on = ~_allows(program, best.values, 0)
    settled = program.fixed(program.indicators, must_be_on.astype(float))
    return replace(settled, indicators=program.indicators[:0])


def _allows(program: Program, values: Floats, position: int) -> Bools:
    """By indicator: whether it could be in this position, with all else as it is."""
    moved = values.copy()
    moved[program.indicators] = position
    activity = program.matrix @ moved
    is_broken = (activity < program.row_lower - TOLERANCE) | (
        activity > program.row_upper + TOLERANCE
    )
    is_allowed = (program.lower <= moved) & (moved <= program.upper)
    is_allowed[program.matrix.columns[is_broken[program.matrix.rows]]] = False
    return is_allowed[program.indicators]
