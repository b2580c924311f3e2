"""The choice between solution methods."""

from __future__ import annotations

from contextlib import AbstractContextManager
from dataclasses import replace

import numpy as np

from hydrobid.arrays import Bools, Floats
from hydrobid.case.case import Case
from hydrobid.engine.integers.efforts import first_found
from hydrobid.engine.parallel.processes import team_of
from hydrobid.engine.parallel.team import Team, usable_cores
from hydrobid.errors import option_error
from hydrobid.model.scenario import tidy
from hydrobid.option_names import option
from hydrobid.solve.compiler import Compiled
from hydrobid.solve.decomposition.consensus import Coupling, Iterate
from hydrobid.solve.decomposition.primal_heuristic import Correction, PrimalHeuristic
from hydrobid.solve.decomposition.scenario_pool import ScenarioPool
from hydrobid.solve.decomposition.search import Decomposition
from hydrobid.solve.decomposition.subproblems import Subproblems
from hydrobid.solve.extensive import solve_extensive
from hydrobid.solve.hedging import ProgressiveHedging
from hydrobid.solve.settings import Search
from hydrobid.solve.solution import Solution

SOLVER_TOLERANCE = 1e-4  # a value that is no further outside its bounds is the solver's noise


def chosen_method(case: Case, search: Search) -> str:
    if case.price_points is not None:
        if search.method not in ("auto", "extensive"):
            problem = (
                f"{search.method} cannot interpolate between {option('price_points')}. "
                "Choose extensive."
            )
            raise option_error("method", problem)
        return "extensive"
    if search.method != "auto":
        return search.method
    if case.policy.prefers_extensive_form or search.solver != "highs":
        return "extensive"
    return "decompose"


def team_for(
    case: Case, search: Search, workers: int | Team | None
) -> AbstractContextManager[Team]:
    """The MPI ranks, if those are given. Otherwise as many processes as the method can use."""
    usual = min(usable_cores(), case.policy.useful_processes)
    most = len(case.tree.scenarios) if chosen_method(case, search) == "decompose" else 1
    return team_of(workers or usual, most, preload=Subproblems.__module__)


def solve(case: Case, compiled: Compiled, search: Search, pool: ScenarioPool) -> Solution:
    method = chosen_method(case, search)
    if method == "extensive":
        solution = solve_extensive(case, compiled, search)
    else:
        search.listen()
        decomposition = Decomposition(case, compiled, search, pool)
        stepper = (
            ProgressiveHedging(decomposition.pool, case, search.solver, pool.team)
            if method == "hedging"
            else decomposition.default_stepper()
        )
        solution = replace(decomposition.solution(method, stepper), workers=len(pool.team))
    return replace(solution, values=tidied(solution.values, case, compiled), solver=search.solver)


def corrected(
    case: Case, compiled: Compiled, pool: ScenarioPool, earlier: Solution, is_due: Bools
) -> Solution:
    """The first plan that is found near an earlier one, of which only some scenarios are due."""
    if chosen_method(case, Search()) == "extensive":
        return solve(case, compiled, Search(), pool)
    links = np.array([pool.links.matrix @ values for values in earlier.values])
    iterate = Iterate.first(
        Coupling.of(case, pool.links), links, compiled.profits(earlier.values, compiled.inputs)
    )
    heuristic = PrimalHeuristic(
        case, compiled, replace(pool, inputs=compiled.inputs), Correction(earlier.values, is_due)
    )
    plan = heuristic.built(iterate, first_found(), round_number=0, must_finish=True)
    assert plan is not None
    return replace(earlier, values=tidied(plan.values, case, compiled))


def tidied(solved: Floats, case: Case, compiled: Compiled) -> Floats:
    """The values by scenario, cleaned of the solver's noise and of slack that earns nothing."""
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
