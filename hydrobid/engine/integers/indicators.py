"""Fixing all indicator variables at once, where the relaxation leaves many fractional.

An indicator allows a flow only while another variable is at its bound. A dive would take a step
for each, since the flow just moves to the next, and rounding one up can cost any amount.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hydrobid.arrays import Bools, Floats
from hydrobid.engine.program import Program
from hydrobid.engine.warm import Point, WarmProgram

MOST_PASSES = 12  # of turning indicators off and on. Later ones gain next to nothing.
TOLERANCE = 1e-6
# Money for each unit of tie-break weight. A higher one is obeyed more often, but takes more pivots.
TIE_BREAK_PRICES = (1e2, 1e4, 1e6)


def with_indicators_fixed(
    solver: WarmProgram, program: Program, relaxed: Point, enough: float = 0
) -> Program | None:
    """The better of two starts, each improved. A loss of up to `enough` needs no second.

    One is what the relaxed optimum allows. The other has the flows as small and late as can be,
    which is how nature does, and so nearly always obeys the indicators.
    """
    basis = solver.basis
    found = [_improved(solver, program, _allows(program, relaxed.values, 1))]
    if found[0] is None or found[0][1].objective < relaxed.objective - enough:
        solver.relaxed(program, basis)
        if least := _with_least_flow(solver, program):
            found.append(_improved(solver, program, _allows(program, least.values, 1)))
    best = max(filter(None, found), key=lambda pair: pair[1].objective, default=None)
    if best is None:
        return None
    return replace(_fixed(program, best[0]), indicators=program.indicators[:0])


def obeying_indicators(solver: WarmProgram, program: Program, relaxed: Point) -> Point:
    """With all else still relaxed, if such a point is found."""
    is_obeyed = _is_obeyed(program, relaxed.values)
    settled = None if is_obeyed else with_indicators_fixed(solver, program, relaxed, np.inf)
    return (solver.relaxed(settled) if settled else None) or relaxed


def _is_obeyed(program: Program, values: Floats) -> bool:
    return bool((_allows(program, values, 0) | _allows(program, values, 1)).all())


def _with_least_flow(solver: WarmProgram, program: Program) -> Point | None:
    for weight in TIE_BREAK_PRICES:
        gain = program.gain.copy()
        gain[: len(program.tie_break_weight)] -= weight * program.tie_break_weight
        point = solver.relaxed(replace(program, gain=gain), is_feasible=True)
        if point is None or _is_obeyed(program, point.values):
            break
    return point


def _improved(solver: WarmProgram, program: Program, is_on: Bools) -> tuple[Bools, Point] | None:
    """Turn those that could be either way off, and then on, for as long as that gains anything."""
    if (best := solver.relaxed(_fixed(program, is_on))) is None:
        return None
    idle = 0
    for turn in range(MOST_PASSES):
        position = turn % 2
        turned = np.where(_allows(program, best.values, position), bool(position), is_on)
        point = solver.relaxed(_fixed(program, turned)) if (turned != is_on).any() else None
        has_gained = point and point.objective > best.objective + TOLERANCE * (
            1 + abs(best.objective)
        )
        if point and has_gained:
            is_on, best = turned, point
        if (idle := 0 if has_gained else idle + 1) == 2:
            break
    return is_on, best


def _fixed(program: Program, is_on: Bools) -> Program:
    return program.fixed(program.indicators, is_on.astype(float))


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
