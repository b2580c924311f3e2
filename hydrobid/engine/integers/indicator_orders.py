"""For a program with indicators: the orders in which they and the other columns get fixed."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hydrobid.arrays import Bools
from hydrobid.engine.integers.branching import short_search
from hydrobid.engine.integers.diving import better_side, dived
from hydrobid.engine.integers.indicators import with_indicators_fixed
from hydrobid.engine.integers.rounding import round_what_is_free
from hydrobid.engine.integers.search import Effort, best_of, integer_solution
from hydrobid.engine.program import Program
from hydrobid.engine.warm import Point, WarmProgram

SMALL_LOSS = 2e-4  # of the objective. To lose less than this is not worth a second attempt.


def indicators_last(
    solver: WarmProgram, program: Program, relaxed: Point, effort: Effort
) -> Point | None:
    """Where the relaxation obeys them already."""
    if not len(program.indicators):
        return None
    if np.isin(round_what_is_free(program, relaxed.values), program.indicators).any():
        return None
    without = replace(program, is_integer=_others(program), indicators=program.indicators[:0])
    point = integer_solution(solver, without, relaxed, effort)
    if point is not None and len(round_what_is_free(program, point.values)):
        point = _indicators_for(solver, program, point, _accepted_loss(relaxed, effort))
    return _improved(program, relaxed, point, effort)


def indicators_first(
    solver: WarmProgram, program: Program, relaxed: Point, effort: Effort
) -> Point | None:
    if not len(program.indicators):
        return None
    accepted_loss = _accepted_loss(relaxed, effort)
    fixed = with_indicators_fixed(solver, program, relaxed, accepted_loss)
    if fixed is None or (start := solver.relaxed(fixed)) is None:
        return None
    point = integer_solution(solver, fixed, start, effort)
    if point is not None and point.objective < start.objective - accepted_loss:
        # The indicators suited the fractions. They may suit the whole numbers less well.
        point = best_of(point, _indicators_for(solver, program, point, np.inf))
    return _improved(program, relaxed, point, effort)


def indicators_once(
    solver: WarmProgram, program: Program, relaxed: Point, effort: Effort
) -> Point | None:
    """In the one order that suits the relaxation."""
    is_split = np.isin(round_what_is_free(program, relaxed.values), program.indicators).any()
    return (indicators_first if is_split else indicators_last)(solver, program, relaxed, effort)


def indicators_in_time_order(
    solver: WarmProgram, program: Program, relaxed: Point, effort: Effort
) -> Point | None:
    """One by one, as water would settle them, and then the other columns."""
    if not len(program.indicators):
        return None
    fixed, point = program, relaxed
    while len(split := np.intersect1d(round_what_is_free(fixed, point.values), fixed.indicators)):
        earliest = split[np.argmin(fixed.period[split])]
        if (best := better_side(solver, fixed, point, earliest, 0)) is None:
            return None
        fixed, point = best
    return _improved(program, relaxed, dived(solver, fixed, point, 0), effort)


def _others(program: Program) -> Bools:
    """The whole numbers that are no indicators."""
    others = program.is_integer.copy()
    others[program.indicators] = False
    return others


def _indicators_for(
    solver: WarmProgram, program: Program, point: Point, accepted_loss: float
) -> Point | None:
    """With the other whole numbers as they are in this point."""
    others = _others(program)
    with_others = program.fixed(np.flatnonzero(others), point.values[others].round())
    fixed = with_indicators_fixed(solver, with_others, point, accepted_loss)
    return solver.relaxed(fixed) if fixed else None


def _accepted_loss(relaxed: Point, effort: Effort) -> float:
    return min(max(effort.tolerance, effort.pump_tolerance), SMALL_LOSS * abs(relaxed.objective))


def _improved(
    program: Program, relaxed: Point, point: Point | None, effort: Effort
) -> Point | None:
    if point is None or not effort.branches:
        return point
    if point.objective >= relaxed.objective - _accepted_loss(relaxed, effort):
        return point
    values = short_search(program, effort, point.values).values
    return best_of(point, None if values is None else Point(values, program.objective(values)))
