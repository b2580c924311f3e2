"""Any solver that Pyomo knows, by name."""

from __future__ import annotations

import io
import logging
import math
from collections.abc import Iterator
from concurrent.futures import wait
from contextlib import contextmanager, redirect_stderr
from importlib.util import find_spec
from itertools import pairwise
from typing import Any

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.engine.budget import (
    Budget,
    OutOfTime,
    check_deadline,
    in_background,
)
from hydrobid.engine.highs import Outcome
from hydrobid.engine.integers.rounding import ROW_TOLERANCE
from hydrobid.engine.program import Program
from hydrobid.errors import NoBidError, option_error, quoted, suggestion
from hydrobid.option_names import option

# The time for Pyomo to pass a model to the solver, as a multiple of the time to build it. It is
# taken off the solver's limit: too little makes the bid late, and too much shortens the search.
TRANSFER_PER_BUILD = 1.5

# The wheel on PyPI has no executable, which Pyomo's plain "cplex" would need.
PYOMO_NAMES = {"cplex": "cplex_direct"}

# Each family's names for the relative gap and the time limit.
OPTION_NAMES = {
    "cplex": ("mip_tolerances_mipgap", "timelimit"),
    "gurobi": ("MIPGap", "TimeLimit"),
    "highs": ("mip_rel_gap", "time_limit"),
    "cbc": ("ratio", "sec"),
    "glpk": ("mipgap", "tmlim"),
    "scip": ("limits/gap", "limits/time"),
    "xpress": ("miprelstop", "maxtime"),
    "mosek": ("dparam.mio_tol_rel_gap", "dparam.optimizer_max_time"),
}


@contextmanager
def _pyomo_silenced() -> Iterator[None]:
    """Hide what Pyomo and the solvers print about a failure, since our errors explain it."""
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with redirect_stderr(io.StringIO()):
            yield
    finally:
        logger.setLevel(level)


def available_solver(name: str) -> Any:
    from pyomo.environ import SolverFactory

    pyomo_name = PYOMO_NAMES.get(name, name)
    if name.startswith("cplex") and find_spec("cplex") is None:
        problem = 'CPLEX is not installed. In hydrobid\'s folder, run: pip install ".[cplex]"'
        raise option_error("solver", problem)
    if pyomo_name not in SolverFactory:
        problem = f"Pyomo knows no solver {quoted(name)}. {suggestion(name, OPTION_NAMES)}"
        raise option_error("solver", problem)
    with _pyomo_silenced():
        try:
            solver = SolverFactory(pyomo_name)
            if solver.available(exception_flag=False):
                return solver
        except Exception:  # each interface has its own way to say that it is absent
            pass
    problem = f"{quoted(name)} is not installed. Install it, or leave this out to use HiGHS."
    raise option_error("solver", problem)


def solver_options(name: str, gap: float, time_limit_s: float) -> dict[str, float]:
    family = next((family for family in OPTION_NAMES if family in name), None)
    if family is None:
        return {}
    gap_name, time_name = OPTION_NAMES[family]
    return {gap_name: gap, time_name: math.floor(min(max(time_limit_s, 1), 1e8))}


@contextmanager
def explained_failures(name: str) -> Iterator[None]:
    with _pyomo_silenced():
        try:
            yield
        except OutOfTime:
            raise
        except Exception as error:
            check_deadline()
            if name.startswith("cplex") and "1016" in str(error):
                raise NoBidError(
                    "this case is too large for the free edition of CPLEX, which stops at 1000 "
                    "variables or constraints (its error 1016). Install a licensed CPLEX, or leave "
                    f"out {option('solver')} to use HiGHS, which has no such limit."
                ) from None
            raise NoBidError(
                f"the solver {quoted(name)} failed: {error}\nLeave "
                f"out {option('solver')} to use HiGHS."
            ) from error


def solve_with(name: str, program: Program, gap: float, time_limit_s: float) -> Outcome:
    from pyomo.opt import TerminationCondition as End

    solver, budget = available_solver(name), Budget.of(time_limit_s)
    if (model := _pyomo_model(program)) is None:
        return Outcome(None, -np.inf)
    options = solver_options(name, gap, budget.left_s - TRANSFER_PER_BUILD * budget.elapsed_s - 1)

    def run() -> Any:
        if name.endswith("_persistent"):
            solver.set_instance(model)
        return solver.solve(model, options=options, load_solutions=False)

    with explained_failures(name):
        # Some solvers take no time limit, and none counts the time to hand the model over.
        running = in_background(run)
        while not wait([running], 0.1).done:
            check_deadline()
        results = running.result()
        ending = results.solver.termination_condition
        if ending in (End.infeasible, End.infeasibleOrUnbounded):
            return Outcome(None, -np.inf)
        if name.endswith("_persistent") and ending == End.optimal:
            solver.load_vars()
        elif len(results.solution) and results.solution(0).variable:
            model.solutions.load_from(results)
        else:
            return Outcome(None, np.inf)
    # Some solvers leave out zeros, and all leave out variables that no row holds.
    values = np.array([column.value or 0.0 for column in model.x.values()])
    values = values.clip(program.lower, program.upper)
    objective, bound = program.objective(values), results.problem.upper_bound
    if not isinstance(bound, int | float) or not bound >= objective - 1e-6 * (1 + abs(objective)):
        bound = np.inf
    if ending == End.optimal and options:
        bound = min(bound, objective + gap * abs(objective))
    return Outcome(values, bound)


def _pyomo_model(program: Program) -> Any:
    """The program as a Pyomo model, or None if an empty row makes it infeasible."""
    import pyomo.environ as pyo

    model, is_integer = pyo.ConcreteModel(), program.is_integer.tolist()
    bounds = list(zip(program.lower.tolist(), program.upper.tolist(), strict=True))
    model.x = pyo.Var(
        range(len(bounds)),
        domain=lambda _, i: pyo.Integers if is_integer[i] else pyo.Reals,
        bounds=lambda _, i: bounds[i],
    )

    def total(columns: Ints, factors: Floats) -> Any:
        terms = zip(columns.tolist(), factors.tolist(), strict=True)
        return pyo.quicksum(factor * model.x[column] for column, factor in terms)

    model.rows = pyo.ConstraintList()
    starts, columns, factors = (
        program.matrix.where(program.matrix.values != 0).transposed().by_column()
    )
    sides = zip(program.row_lower.tolist(), program.row_upper.tolist(), strict=True)
    for (start, stop), (least, most) in zip(pairwise(starts), sides, strict=True):
        check_deadline()
        if start == stop:
            if least > ROW_TOLERANCE or most < -ROW_TOLERANCE:
                return None
        elif least == most:
            model.rows.add(total(columns[start:stop], factors[start:stop]) == least)
        elif least > -np.inf or most < np.inf:
            model.rows.add((least, total(columns[start:stop], factors[start:stop]), most))
    in_objective = np.flatnonzero(program.gain)
    objective = total(in_objective, program.gain[in_objective]) + program.offset
    model.objective = pyo.Objective(expr=objective, sense=pyo.maximize)
    return model
