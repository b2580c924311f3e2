"""Diving: from a relaxed optimum to whole numbers, at a fraction of a MIP solver's cost."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hydrobid.arrays import Bools, Floats, Ints
from hydrobid.engine.highs import any_after, solve_program
from hydrobid.engine.indicators import with_indicators_fixed
from hydrobid.engine.program import Program
from hydrobid.engine.warm import Point, WarmProgram
from hydrobid.engine.window import window

WHOLE_TOLERANCE = 1e-6
ROW_TOLERANCE = 1e-6
PATIENCE = 50
FEW_UNDECIDED = 12  # below this, building a window costs more than it saves


@dataclass(frozen=True)
class DiveSettings:
    window_stop: int
    tolerance: float  # a loss of money that is not worth a second look
    thorough: bool = False  # let HiGHS improve on the dive

    @property
    def mip_options(self) -> dict[str, float]:
        """A limit on work and not on time, so that the machine's load changes no result."""
        return {
            "mip_max_nodes": 50,
            "mip_abs_gap": self.tolerance,
            "mip_heuristic_run_feasibility_jump": False,
        }


def integer_solution(
    solver: WarmProgram, program: Program, relaxed: Point, dive: DiveSettings
) -> Point | None:
    """A good solution, or None where there is none. `solver` has just found `relaxed`."""
    undecided = _round_what_is_free(program, relaxed.values)
    if not len(undecided):
        return relaxed
    if np.isin(undecided, program.indicators).any():
        settled = with_indicators_fixed(solver, program, relaxed)
        start = settled and solver.relaxed(settled)
        if settled and start and (found := integer_solution(solver, settled, start, dive)):
            return found
        solver.relaxed(program)
    point = None
    if len(undecided) > FEW_UNDECIDED or dive.thorough:
        point = _through_window(solver, program, relaxed, dive)
    # A few roundings cannot lose much, even if each may lose more.
    point = point or _dive(
        solver, program, relaxed, dive.tolerance * FEW_UNDECIDED / len(undecided)
    )
    if point is not None:
        return point
    values = solve_program(program, gap=1e-3, enough=any_after(PATIENCE)).values
    return None if values is None else Point(values, program.objective(values))


def integer_bound(
    solver: WarmProgram, program: Program, relaxed: Point, dive: DiveSettings
) -> float:
    """A bound that knows of whole numbers, and so is at most the relaxed objective."""
    if not len(_round_what_is_free(program, relaxed.values.copy())):
        return relaxed.objective
    part = window(program, relaxed.values, solver.row_duals, dive.window_stop).program
    outcome = solve_program(part, gap=0, options=dive.mip_options)
    return min(outcome.bound, relaxed.objective) if outcome.bound > -np.inf else relaxed.objective


def _through_window(
    solver: WarmProgram, program: Program, relaxed: Point, dive: DiveSettings
) -> Point | None:
    part = window(program, relaxed.values, solver.row_duals, dive.window_stop)
    small = WarmProgram(part.program)
    start = small.relaxed(part.program, is_far=True)
    point = start and _dive(small, part.program, start, dive.tolerance)
    found = point.values if point else None
    if dive.thorough:
        found = solve_program(part.program, gap=0, start=found, options=dive.mip_options).values
    if found is None:
        return None
    columns = np.flatnonzero(part.columns & program.is_integer)
    program = program.fixed(columns, found[part.program.is_integer].round())
    point = solver.relaxed(program)
    return point and _dive(solver, program, point, dive.tolerance)  # for the later indicators


def _dive(solver: WarmProgram, program: Program, point: Point, tolerance: float) -> Point | None:
    """Round one column at a time, the latest first, and take the other side if it loses less."""
    while len(undecided := _round_what_is_free(program, point.values)):
        distance = np.abs(point.values[undecided] - point.values[undecided].round())
        column = undecided[np.argmax(program.period[undecided] - distance)]
        nearest, best = round(point.values[column]), None
        for value in (nearest, 1 - nearest):
            branch = program.fixed(column, value)
            found = solver.relaxed(branch)
            if found and (best is None or found.objective > best[1].objective):
                best = branch, found
            if found and found.objective >= point.objective - tolerance:
                break
        if best is None:
            return None
        program, point = best
    return point


def _round_what_is_free(program: Program, values: Floats) -> Ints:
    """Round in place where that touches nothing else. Returns the columns that are undecided."""
    is_split = program.is_integer & (np.abs(values - values.round()) > WHOLE_TOLERANCE)
    if not is_split.any():
        return np.flatnonzero(is_split)
    entries = program.matrix.where(is_split[program.matrix.columns])
    activity = (program.matrix @ values)[entries.rows]
    rounded, stuck = values.copy(), is_split.copy()
    for target in (np.floor(values), np.ceil(values)):
        moved = activity + entries.values * (target - values)[entries.columns]
        is_free = is_split & (program.gain == 0)
        is_free[entries.columns[_outside(program, moved, entries.rows)]] = False
        rounded[is_free] = target[is_free]
        stuck &= ~is_free
    if stuck.any():
        return np.flatnonzero(stuck)
    if _outside(program, (program.matrix @ rounded)[entries.rows], entries.rows).any():
        return np.flatnonzero(is_split)  # each could be rounded alone, but not all at once
    values[:] = rounded
    return np.flatnonzero(stuck)


def _outside(program: Program, activity: Floats, rows: Ints) -> Bools:
    return (activity < program.row_lower[rows] - ROW_TOLERANCE) | (
        activity > program.row_upper[rows] + ROW_TOLERANCE
    )
