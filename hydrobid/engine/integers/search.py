"""The one way to whole numbers: try heuristics in order, until one loses little enough."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import inf

from hydrobid.engine.integers.rounding import round_what_is_free
from hydrobid.engine.program import Program
from hydrobid.engine.warm import Basis, Point, WarmProgram

# Given the relaxed optimum that the solver has just found, and the steps that come after its own.
# It answers None if it finds no solution, or is not meant for such a program.
Heuristic = Callable[[WarmProgram, Program, Point, "Effort"], Point | None]


@dataclass(frozen=True)
class Step:
    heuristic: Heuristic
    accepted_loss: float = inf  # against the relaxation. Beyond it, the next step is tried too.
    is_last_resort: bool = False  # only tried while there is no solution at all


@dataclass(frozen=True)
class Effort:
    """How hard to look. `efforts.py` has those that are used."""

    steps: tuple[Step, ...]
    tolerance: float  # the loss of money at which a dive need not try a column's other value
    pump_tolerance: float = 0  # the same for a rounding of many columns at once
    branches: bool = False  # whether branch and bound then improves on what was found
    may_give_up: bool = False  # so that to find nothing does not mean that there is nothing


def integer_solution(
    solver: WarmProgram, program: Program, relaxed: Point, effort: Effort
) -> Point | None:
    """A good solution, or None where there is none. `solver` has just found `relaxed`."""
    if not len(round_what_is_free(program, relaxed.values)):
        return relaxed
    best, basis, solved = None, solver.basis, solver.latest
    for position, step in enumerate(effort.steps, 1):
        if step.is_last_resort and best is not None:
            break
        if solver.latest is not solved:
            solver.relaxed(solved := program, basis)
        later = replace(effort, steps=effort.steps[position:])
        point = step.heuristic(solver, program, relaxed, later)
        best = best_of(point, best)
        if point is not None and point.objective >= relaxed.objective - step.accepted_loss:
            break
    return best


def solve_integer(
    solver: WarmProgram,
    program: Program,
    effort: Effort,
    start: Basis | None = None,
    *,
    is_far: bool = False,
) -> Point | None:
    """The relaxation, and then whole numbers."""
    relaxed = solver.relaxed(program, start, is_far=is_far)
    return None if relaxed is None else integer_solution(solver, program, relaxed, effort)


def best_of(*points: Point | None) -> Point | None:
    found = (point for point in points if point is not None)
    return max(found, key=lambda point: point.objective, default=None)
