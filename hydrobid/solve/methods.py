"""The choice between solution methods."""

from __future__ import annotations

from contextlib import AbstractContextManager
from dataclasses import replace
from math import inf

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.case.case import Case
from hydrobid.engine.parallel.processes import team_of
from hydrobid.engine.parallel.team import Team, usable_cores
from hydrobid.errors import option_error
from hydrobid.model.scenario import tidy
from hydrobid.options import DEFAULT_GAP
from hydrobid.solve.compiler import Compiled
from hydrobid.solve.decomposition.search import Decomposition
from hydrobid.solve.decomposition.subproblems import Subproblems
from hydrobid.solve.extensive import solve_extensive
from hydrobid.solve.hedging import ProgressiveHedging
from hydrobid.solve.settings import Search, Solution

SOLVER_TOLERANCE = 1e-4

# Sizes in scenarios times periods times units, batteries and renewables.
SMALL_EXTENSIVE_FORM = 600
WORTH_A_PROCESS = 3000


def chosen_method(case: Case, search: Search) -> str:
    if case.price_points is not None:
        if search.method not in ("auto", "extensive"):
            problem = (
                f"{search.method} cannot interpolate between --price-points. Choose extensive."
            )
            raise option_error("--method", problem)
        return "extensive"
    if search.method != "auto":
        return search.method
    # Branching alone is slow to find when a reservoir is full, or a mouth dry.
    may_overflow = any(own.spills_only_when_full for own in case.topology.reservoirs.values())
    is_small = _size(case) <= SMALL_EXTENSIVE_FORM and not (case.is_nonlinear or may_overflow)
    return "extensive" if is_small or search.solver != "highs" else "decompose"


def _size(case: Case) -> int:
    return case.price.size * case.asset_count


def team_for(
    case: Case, search: Search, workers: int | Team | None
) -> AbstractContextManager[Team]:
    """MPI ranks if there are such, and else as many processes as the method can use."""
    usual = min(usable_cores(), 1 + _size(case) // WORTH_A_PROCESS)
    most = len(case.tree.scenarios) if chosen_method(case, search) == "decompose" else 1
    return team_of(workers or usual, most, preload=Subproblems.__module__)


def solve(case: Case, compiled: Compiled, search: Search, team: Team) -> Solution:
    method = chosen_method(case, search)
    if method == "extensive":
        solution = solve_extensive(case, compiled, search)
    else:
        search.keep_best_on_interrupt()
        with search.enforced(has_plan=False):
            decomposition = Decomposition(case, compiled, search, team)
        stepper = (
            ProgressiveHedging(decomposition.pool, case, search.solver, team)
            if method == "hedging"
            else decomposition.own_stepper()
        )
        solution = decomposition.solution(method, stepper)
        solution = replace(solution, workers=len(team))
    return replace(solution, values=tidied(solution.values, case, compiled), solver=search.solver)


def any_solution(case: Case, compiled: Compiled, team: Team) -> Solution:
    """The first plan that is found, with no search for a better one."""
    search = Search("auto", "highs", DEFAULT_GAP, inf, keeps_best_on_interrupt=False)
    if chosen_method(case, search) == "extensive":
        return solve(case, compiled, search, team)
    solution = Decomposition(case, compiled, search, team).first_solution()
    return replace(solution, values=tidied(solution.values, case, compiled))


def tidied(solved: Floats, case: Case, compiled: Compiled) -> Floats:
    """By scenario, without the solver's tolerances and without slack that earns nothing."""
    base = compiled.template.base
    # Some bounds were moved on purpose, so only what is just outside them is brought in.
    values = solved.clip(base.lower, base.upper)
    np.copyto(values, solved, where=np.abs(values - solved) > SOLVER_TOLERANCE)
    values[:, base.is_integer] = values[:, base.is_integer].round()
    parts = {key: values[:, columns] for key, columns in compiled.columns.items()}
    tidy(parts, case)
    for key, columns in compiled.columns.items():
        values[:, columns] = parts[key]
    return np.add(values, 0.0, out=values)  # no negative zeros
