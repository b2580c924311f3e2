"""Rounding a relaxed solution: for free where that touches nothing else, or by a feasibility pump.

The pump (Fischetti, Glover and Lodi) rounds all columns at once, and solves for the nearest
feasible point. A column that cannot reach its whole number is sent to the other one, and one that
keeps missing is fixed. That mostly takes a solve or two, where a dive takes one for every column.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hydrobid.arrays import Bools, Floats, Ints
from hydrobid.engine.program import Program
from hydrobid.engine.warm import Point, WarmProgram

WHOLE_TOLERANCE = 1e-6
ROW_TOLERANCE = 1e-6
MANY_FRACTIONS = 100
MOST_PUMPS, MISSES_TO_FIX = 25, 3
# Times the largest gain. Columns that were whole give way last, and one that missed tries harder.
WEIGHT_IF_WHOLE, WEIGHT_AFTER_A_MISS = 4, 3


def longest_stretch(program: Program, values: Floats) -> Ints:
    """Of columns that have the same fraction in one period after another."""
    split = np.flatnonzero(_is_split(program, values))
    is_same = np.abs(np.diff(values[split])) < WHOLE_TOLERANCE
    goes_on = is_same & (np.diff(program.period[split]) == 1)
    return max(np.split(split, 1 + np.flatnonzero(~goes_on)), key=len)


def pumped(solver: WarmProgram, program: Program, relaxed: Point) -> Point | None:
    """A solution in whole numbers that changes only the periods that have a fraction."""
    values = relaxed.values
    if _is_split(program, values).sum() > MANY_FRACTIONS:
        if (found := _mostly_rounded(solver, program, values)) is None:
            return None
        values = found.values
        if not len(round_what_is_free(program, values)):
            return found
    is_split = _is_split(program, values)
    is_near = program.is_integer & np.isin(program.period, program.period[is_split])
    far, near = np.flatnonzero(program.is_integer & ~is_near), np.flatnonzero(is_near)
    fixed = program.fixed(far, values[far].round())
    target = _free_roundings(program, values, is_split)[0][near].round()
    weight = np.abs(program.gain).max() * np.where(is_split[near], 1, WEIGHT_IF_WHOLE)
    misses = np.zeros(len(near), dtype=np.int64)
    for _ in range(MOST_PUMPS):
        gain = program.gain.copy()
        gain[near] += weight * (2 * target - 1)
        fixed = replace(fixed, gain=gain)
        if misses.max(initial=0) < MISSES_TO_FIX:
            point = solver.relaxed(fixed, is_feasible=True)
        else:
            stubborn = int(misses.argmax())
            misses[stubborn] = 0
            for value in (0, 1):
                target[stubborn] = value
                if point := solver.relaxed(branch := fixed.fixed(near[stubborn], value)):
                    break
            fixed = branch
        if point is None:
            return None
        if not len(round_what_is_free(program, point.values)):
            return Point(point.values, program.objective(point.values))
        has_missed = np.abs(point.values[near] - target) > WHOLE_TOLERANCE
        target[has_missed] = 1 - target[has_missed]
        weight[has_missed & (misses == 0)] *= WEIGHT_AFTER_A_MISS
        misses = np.where(has_missed, misses + 1, misses)
    return None


def _mostly_rounded(solver: WarmProgram, program: Program, values: Floats) -> Point | None:
    """Fix all columns, except in periods where that proves infeasible.

    The dual simplex does that in a fifth of the pivots that the pump would take.
    """
    target = _free_roundings(program, values, _is_split(program, values))[0].round()
    is_fixed = program.is_integer.copy()
    while True:
        point = solver.relaxed(program.fixed(np.flatnonzero(is_fixed), target[is_fixed]))
        if point or not is_fixed.any():
            return point
        to_blame = is_fixed & np.isin(program.period, program.row_period[solver.conflicting_rows])
        is_fixed &= ~to_blame if to_blame.any() else False


def round_what_is_free(program: Program, values: Floats) -> Ints:
    """Round in place where that touches nothing else. Returns the columns that are undecided."""
    is_split = _is_split(program, values)
    if not is_split.any():
        return np.flatnonzero(is_split)
    rounded, stuck = _free_roundings(program, values, is_split)
    if stuck.any():
        return np.flatnonzero(stuck)
    rows = program.matrix.rows[is_split[program.matrix.columns]]
    if _outside(program, (program.matrix @ rounded)[rows], rows).any():
        return np.flatnonzero(is_split)  # each could be rounded alone, but not all at once
    values[:] = rounded
    return np.flatnonzero(stuck)


def _is_split(program: Program, values: Floats) -> Bools:
    return program.is_integer & (np.abs(values - values.round()) > WHOLE_TOLERANCE)


def _free_roundings(program: Program, values: Floats, is_split: Bools) -> tuple[Floats, Bools]:
    """The values with each column rounded that could be so alone, and those that could not."""
    entries = program.matrix.where(is_split[program.matrix.columns])
    activity = (program.matrix @ values)[entries.rows]
    rounded, stuck = values.copy(), is_split.copy()
    for target in (np.floor(values), np.ceil(values)):
        moved = activity + entries.values * (target - values)[entries.columns]
        is_free = is_split & (program.gain == 0)
        is_free[entries.columns[_outside(program, moved, entries.rows)]] = False
        rounded[is_free] = target[is_free]
        stuck &= ~is_free
    return rounded, stuck


def _outside(program: Program, activity: Floats, rows: Ints) -> Bools:
    return (activity < program.row_lower[rows] - ROW_TOLERANCE) | (
        activity > program.row_upper[rows] + ROW_TOLERANCE
    )
