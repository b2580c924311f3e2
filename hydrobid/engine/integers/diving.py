"""Diving: fix some columns, solve the relaxation again, and repeat until all are whole."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from hydrobid.arrays import Ints
from hydrobid.engine.integers.branching import short_search
from hydrobid.engine.integers.rounding import longest_stretch, round_what_is_free
from hydrobid.engine.integers.search import Effort, integer_solution
from hydrobid.engine.integers.window import window
from hydrobid.engine.program import Program
from hydrobid.engine.warm import Point, WarmProgram

FEW_UNDECIDED = 12  # columns. Below this, building a window costs more than it saves.
LONG_STRETCH = 6  # periods. A shorter one is cheap to dive through, and loses less that way.
STRETCH_TOLERANCE = 0.1  # of the pump's, for each stretch: more saves solves and loses money
NOTICEABLE_DEVIATION = 0.05  # that a rounding must add before the other value is worth a solve


def dive(solver: WarmProgram, program: Program, relaxed: Point, effort: Effort) -> Point | None:
    if len(program.indicators):
        return None
    # A few roundings cannot lose much, even if each may lose more.
    undecided = len(round_what_is_free(program, relaxed.values))
    return dived(solver, program, relaxed, effort.tolerance * FEW_UNDECIDED / max(undecided, 1))


def window_dive(
    solver: WarmProgram, program: Program, relaxed: Point, effort: Effort
) -> Point | None:
    """A dive in the smaller program of the early periods."""
    is_few = len(round_what_is_free(program, relaxed.values)) <= FEW_UNDECIDED
    if len(program.indicators) or (is_few and not effort.branches):
        return None
    part = window(program, relaxed.values, solver.row_duals)
    small = WarmProgram(part.program)
    start = small.relaxed(part.program, is_far=True)
    point = start and dived(small, part.program, start, effort.tolerance)
    found = point.values if point else None
    if effort.branches:
        found = short_search(part.program, effort, found).values
    if found is None:
        return None
    columns = np.flatnonzero(part.columns & program.is_integer)
    return solver.relaxed(program.fixed(columns, found[part.program.is_integer].round()))


def by_stretches(
    solver: WarmProgram, program: Program, relaxed: Point, effort: Effort
) -> Point | None:
    """Fix the long stretches, and leave the other columns to the later steps."""
    tolerance = max(effort.tolerance, STRETCH_TOLERANCE * effort.pump_tolerance)
    fixed, start = stretches_rounded(solver, program, relaxed, tolerance)
    return None if fixed is program else integer_solution(solver, fixed, start, effort)


def by_period(
    solver: WarmProgram, program: Program, relaxed: Point, effort: Effort, deviations: Ints
) -> Point | None:
    """Fix one column of every period at a time, so that the period's others can make up for it.

    That takes a few solves, where a dive takes one for each unit and period. `deviations` are the
    columns that a good rounding keeps small.
    """

    def solved(branch: Program) -> tuple[Program, Point] | None:
        point = solver.relaxed(branch, is_far=True)
        return (branch, point) if point else None

    def rounded(program: Program, point: Point, undecided: Ints) -> tuple[Program, Point] | None:
        values = point.values
        undecided = undecided[np.argsort(np.abs(values - values.round())[undecided])]
        periods, first = np.unique(program.period[undecided], return_index=True)
        columns = undecided[first]
        whole = values[columns].round()
        if (nearest := solved(program.fixed(columns, whole))) is None:
            # A unit may lack the water to run, but it can nearly always stand still.
            return solved(program.fixed(columns, 0))
        added = (nearest[1].values - values)[deviations]
        is_worse = (
            np.bincount(program.period[deviations], added, periods[-1] + 1)[periods]
            > NOTICEABLE_DEVIATION
        )
        if not is_worse.any():
            return nearest
        other = solved(program.fixed(columns, np.where(is_worse, 1 - whole, whole)))
        return other if other and other[1].objective > nearest[1].objective else nearest

    found: tuple[Program, Point] | None = program, relaxed
    while found and len(undecided := round_what_is_free(found[0], found[1].values)):
        found = rounded(*found, undecided)
    return found[1] if found else None


def stretches_rounded(
    solver: WarmProgram, program: Program, point: Point, tolerance: float
) -> tuple[Program, Point]:
    """Fix each long stretch of one fraction at once: all of it alike, or else only its share.

    A unit that is a third on for a day may have to run for eight hours, or the water does not add
    up. A dive would find that too, but with a solve for every period.
    """
    while len(stretch := longest_stretch(program, point.values)) >= LONG_STRETCH:
        share = point.values[stretch[0]]
        nearest, most = round(share), max(share, 1 - share)
        branches = (
            program.fixed(stretch[-max(1, round(part * len(stretch))) :], value)
            for value, part in ((nearest, 1), (nearest, most), (1 - nearest, 1 - most))
        )
        if (best := _best_branch(solver, branches, point.objective - tolerance)) is None:
            break
        program, point = best
    return program, solver.relaxed(program) or point


def dived(solver: WarmProgram, program: Program, point: Point, tolerance: float) -> Point | None:
    """Round one column at a time, the latest first, and take the other side if it loses less."""
    while len(undecided := round_what_is_free(program, point.values)):
        distance = np.abs(point.values[undecided] - point.values[undecided].round())
        column = undecided[np.argmax(program.period[undecided] - distance)]
        if (best := better_side(solver, program, point, column, tolerance)) is None:
            return None
        program, point = best
    return point


def better_side(
    solver: WarmProgram, program: Program, point: Point, column: int, tolerance: float
) -> tuple[Program, Point] | None:
    nearest = round(point.values[column])
    branches = (program.fixed(column, value) for value in (nearest, 1 - nearest))
    return _best_branch(solver, branches, point.objective - tolerance)


def _best_branch(
    solver: WarmProgram, branches: Iterable[Program], enough: float
) -> tuple[Program, Point] | None:
    """They are tried in order, until one earns enough."""
    best = None
    for branch in branches:
        found = solver.relaxed(branch)
        if found and (best is None or found.objective > best[1].objective):
            best = branch, found
        if found and found.objective >= enough:
            break
    return best
