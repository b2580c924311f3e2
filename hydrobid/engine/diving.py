"""Diving: from a relaxed optimum to whole numbers, at a fraction of a MIP solver's cost."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from hydrobid.engine.highs import any_after, solve_program
from hydrobid.engine.indicators import with_indicators_fixed
from hydrobid.engine.program import Program
from hydrobid.engine.rounding import longest_stretch, pumped, round_what_is_free
from hydrobid.engine.warm import Point, WarmProgram
from hydrobid.engine.window import window

PATIENCE = 50
SMALL_LOSS = 2e-4  # of the objective: what indicators may cost with no second attempt
LONG_STRETCH = 6  # periods
STRETCH_TOLERANCE = 0.1  # of the pump's, for each stretch
FEW_UNDECIDED = 12  # below this, building a window costs more than it saves


@dataclass(frozen=True)
class DiveSettings:
    window_stop: int
    tolerance: float  # a loss of money that is not worth a second look
    thorough: bool = False  # let HiGHS improve on the dive
    pump_tolerance: float = 0  # the loss at which the pump's rounding is taken, with no dive
    takes_turns: bool = False  # whether units may have to share a duty for hours on end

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
    undecided = round_what_is_free(program, relaxed.values)
    if not len(undecided):
        return relaxed
    if dive.takes_turns and not dive.thorough:
        return _in_turns(solver, program, relaxed, replace(dive, takes_turns=False))
    if len(program.indicators):
        return _with_indicators(solver, program, relaxed, dive)
    quick = None
    if dive.pump_tolerance:
        basis, quick = solver.basis, pumped(solver, program, relaxed)
        if quick and quick.objective >= relaxed.objective - dive.pump_tolerance:
            return quick
        solver.relaxed(program, basis)
    point = None
    if len(undecided) > FEW_UNDECIDED or dive.thorough:
        point = _through_window(solver, program, relaxed, dive)
    # A few roundings cannot lose much, even if each may lose more.
    point = point or _dive(
        solver, program, relaxed, dive.tolerance * FEW_UNDECIDED / len(undecided)
    )
    return _best(point, quick) or _by_branching(program)


def _in_turns(
    solver: WarmProgram, program: Program, relaxed: Point, dive: DiveSettings
) -> Point | None:
    basis, tolerance = solver.basis, max(dive.tolerance, STRETCH_TOLERANCE * dive.pump_tolerance)
    fixed, start = stretches_rounded(solver, program, relaxed, tolerance)
    point = integer_solution(solver, fixed, start, dive)
    if point or fixed is program:
        return point
    solver.relaxed(program, basis)
    return integer_solution(solver, program, relaxed, dive)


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


def _best(*points: Point | None) -> Point | None:
    return max(filter(None, points), key=lambda point: point.objective, default=None)


def _by_branching(program: Program) -> Point | None:
    values = solve_program(program, gap=1e-3, enough=any_after(PATIENCE)).values
    return None if values is None else Point(values, program.objective(values))


def _with_indicators(
    solver: WarmProgram, program: Program, relaxed: Point, dive: DiveSettings
) -> Point | None:
    """Fix the indicators and the other columns one after the other, in either order."""
    enough = min(max(dive.tolerance, dive.pump_tolerance), SMALL_LOSS * abs(relaxed.objective))
    others = program.is_integer.copy()
    others[program.indicators] = False

    def others_first(start: Point) -> Point | None:
        without = replace(program, is_integer=others, indicators=program.indicators[:0])
        if (point := integer_solution(solver, without, start, dive)) is None:
            return None
        if not len(round_what_is_free(program, point.values)):
            return point
        fixed = program.fixed(np.flatnonzero(others), point.values[others].round())
        settled = with_indicators_fixed(solver, fixed, point, enough)
        return solver.relaxed(settled) if settled else None

    def indicators_first() -> Point | None:
        settled = with_indicators_fixed(solver, program, relaxed, enough)
        start = solver.relaxed(settled) if settled else None
        if not settled or not start or not len(round_what_is_free(settled, start.values)):
            return start
        point = integer_solution(solver, settled, start, dive)
        if point is None or point.objective >= start.objective - enough:
            return point
        # The indicators suited the fractions. They may suit the whole numbers less well.
        fixed = program.fixed(np.flatnonzero(others), point.values[others].round())
        settled = with_indicators_fixed(solver, fixed, point, np.inf)
        return _best(point, solver.relaxed(settled) if settled else None)

    is_split = np.isin(round_what_is_free(program, relaxed.values), program.indicators).any()
    best = None if is_split else others_first(relaxed)
    best = best or indicators_first()
    if best is None and (start := solver.relaxed(program)):
        best = _forward_dive(solver, program, start)
    if best is None:
        return _by_branching(program)
    if dive.thorough and best.objective < relaxed.objective - enough:
        values = solve_program(program, gap=0, start=best.values, options=dive.mip_options).values
        best = _best(best, None if values is None else Point(values, program.objective(values)))
    return best


def _forward_dive(solver: WarmProgram, program: Program, point: Point) -> Point | None:
    """The indicators in the order of time, as water would settle them, and then the rest."""
    while len(
        split := np.intersect1d(round_what_is_free(program, point.values), program.indicators)
    ):
        column = split[np.argmin(program.period[split])]
        if (best := _better_side(solver, program, point, column, 0)) is None:
            return None
        program, point = best
    return _dive(solver, program, point, 0)


def integer_bound(
    solver: WarmProgram, program: Program, relaxed: Point, dive: DiveSettings
) -> float:
    """A bound that knows of whole numbers, and so is at most the relaxed objective."""
    if not len(round_what_is_free(program, relaxed.values.copy())):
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
    return solver.relaxed(program)


def _dive(solver: WarmProgram, program: Program, point: Point, tolerance: float) -> Point | None:
    """Round one column at a time, the latest first, and take the other side if it loses less."""
    while len(undecided := round_what_is_free(program, point.values)):
        distance = np.abs(point.values[undecided] - point.values[undecided].round())
        column = undecided[np.argmax(program.period[undecided] - distance)]
        if (best := _better_side(solver, program, point, column, tolerance)) is None:
            return None
        program, point = best
    return point


def _better_side(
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
