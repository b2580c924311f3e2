"""Rounding that is free, since it touches no row and no gain."""

from __future__ import annotations

import numpy as np

from hydrobid.arrays import Bools, Floats, Ints
from hydrobid.engine.program import Program

WHOLE_TOLERANCE = 1e-6
ROW_TOLERANCE = 1e-6


def longest_stretch(program: Program, values: Floats) -> Ints:
    """Of columns that have the same fraction in one period after another."""
    split = np.flatnonzero(is_fractional(program, values))
    is_same = np.abs(np.diff(values[split])) < WHOLE_TOLERANCE
    goes_on = is_same & (np.diff(program.period[split]) == 1)
    return max(np.split(split, 1 + np.flatnonzero(~goes_on)), key=len)


def round_what_is_free(program: Program, values: Floats) -> Ints:
    """Round in place where that touches nothing else. Returns the columns that are undecided."""
    is_split = is_fractional(program, values)
    if not is_split.any():
        return np.flatnonzero(is_split)
    rounded, stuck = free_roundings(program, values, is_split)
    if stuck.any():
        return np.flatnonzero(stuck)
    rows = program.matrix.rows[is_split[program.matrix.columns]]
    if _outside(program, (program.matrix @ rounded)[rows], rows).any():
        return np.flatnonzero(is_split)  # each could be rounded alone, but not all at once
    values[:] = rounded
    return np.flatnonzero(stuck)


def is_fractional(program: Program, values: Floats) -> Bools:
    return program.is_integer & (np.abs(values - values.round()) > WHOLE_TOLERANCE)


def free_roundings(program: Program, values: Floats, is_split: Bools) -> tuple[Floats, Bools]:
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
