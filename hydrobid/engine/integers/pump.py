"""The feasibility pump of Fischetti, Glover and Lodi.

It rounds all columns at once, and solves for the nearest feasible point. A column that cannot reach
its whole number is sent to the other one, and one that keeps missing is fixed. That mostly takes a
solve or two, where a dive takes one for every column.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.engine.integers.rounding import (
    WHOLE_TOLERANCE,
    free_roundings,
    is_fractional,
    round_what_is_free,
)
from hydrobid.engine.integers.search import Effort
from hydrobid.engine.program import Program
from hydrobid.engine.warm import Point, WarmProgram

MANY_FRACTIONS = 100  # above which fixing most of them first saves more pivots than it costs
MOST_PUMPS = 25  # more would rarely succeed, and delay the dive that follows
FEW_PUMPS = 4  # most that succeed at all do so by then
MISSES_TO_FIX = 3  # fewer end a cycle sooner, but may fix a column wrongly
# Times the largest gain. Columns that were whole give way last, and one that missed tries harder.
WEIGHT_IF_WHOLE, WEIGHT_AFTER_A_MISS = 4, 3


def pump(
    solver: WarmProgram, program: Program, relaxed: Point, effort: Effort, is_brief: bool = False
) -> Point | None:
    """A solution in whole numbers that changes only the periods that have a fraction."""
    if len(program.indicators):
        return None
    values = relaxed.values
    if is_brief or is_fractional(program, values).sum() > MANY_FRACTIONS:
        if (found := _mostly_rounded(solver, program, values)) is None:
            return None
        values = found.values
        if not len(round_what_is_free(program, values)):
            return found
    is_split = is_fractional(program, values)
    is_near = program.is_integer & np.isin(program.period, program.period[is_split])
    far, near = np.flatnonzero(program.is_integer & ~is_near), np.flatnonzero(is_near)
    fixed = program.fixed(far, values[far].round())
    target = free_roundings(program, values, is_split)[0][near].round()
    weight = np.abs(program.gain).max() * np.where(is_split[near], 1, WEIGHT_IF_WHOLE)
    misses = np.zeros(len(near), dtype=np.int64)
    for _ in range(FEW_PUMPS if is_brief else MOST_PUMPS):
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
    target = free_roundings(program, values, is_fractional(program, values))[0].round()
    is_fixed = program.is_integer.copy()
    while True:
        point = solver.relaxed(program.fixed(np.flatnonzero(is_fixed), target[is_fixed]))
        if point or not is_fixed.any():
            return point
        to_blame = is_fixed & np.isin(program.period, program.row_period[solver.conflicting_rows])
        is_fixed &= ~(to_blame if to_blame.any() else is_fixed)
