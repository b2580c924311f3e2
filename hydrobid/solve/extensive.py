"""The extensive form, solved in one piece."""

from __future__ import annotations

import numpy as np
from pyomo.common.gc_manager import PauseGC

from hydrobid.errors import NoBidError
from hydrobid.model.case import Case
from hydrobid.model.extensive import extensive_form
from hydrobid.model.scenario import decisions
from hydrobid.solve.compiler import Compiled, compile_model
from hydrobid.solve.diagnosis import infeasibility
from hydrobid.solve.highs import solve_program
from hydrobid.solve.other_solvers import solve_model
from hydrobid.solve.settings import Progress, Search, Solution
from hydrobid.solve.warm import WarmProgram


def solve_extensive(case: Case, compiled: Compiled, search: Search) -> Solution:
    def keep_to_the_limit() -> None:
        if search.remaining_s <= 0:
            raise _out_of_time(search)

    def watch(objective: float, bound: float) -> bool:
        search.tell(Progress("Solving", objective, bound))
        return search.remaining_s <= 0

    search.tell(Progress("Building the extensive form"))
    with PauseGC():
        model = extensive_form(case, keep_to_the_limit)
    columns = [decision for block in model.scenarios.values() for decision in decisions(block)]
    search.tell(Progress("Solving"))
    if search.solver == "highs":
        program = compile_model(model, model.expected_profit.expr, columns)
        outcome = solve_program(
            program, gap=search.gap, time_limit_s=search.remaining_s, watcher=watch
        )
    else:
        outcome = solve_model(model, columns, search.solver, search.gap, search.remaining_s)

    count = len(case.tree.scenarios)
    if outcome.bound == -np.inf:
        search.tell(Progress("Looking for the limit that cannot be met"))
        _uncoupled_bound(case, compiled)  # one infeasible scenario is the simpler explanation
        program = compile_model(model, model.expected_profit.expr, columns)
        raise infeasibility(case, compiled, program, range(count))
    if outcome.values is None:
        raise _out_of_time(search)
    return Solution(
        values=outcome.values.reshape(count, -1),
        bound=outcome.bound if outcome.bound < np.inf else _uncoupled_bound(case, compiled),
        method="extensive",
        solver_seconds=outcome.seconds,
        stopped_by=search.reason_to_stop or "feasible",
    )


def _uncoupled_bound(case: Case, compiled: Compiled) -> float:
    """What the scenarios would earn each on its own, with whole numbers relaxed."""
    solver, profits = WarmProgram(compiled.template.base), []
    for s, inputs in enumerate(compiled.inputs):
        program = compiled.template.program(inputs)
        point = solver.relaxed(program)
        if point is None:
            raise infeasibility(case, compiled, program, [s])
        profits.append(point.objective)
    return float(case.tree.probability @ profits)


def _out_of_time(search: Search) -> NoBidError:
    return NoBidError(
        f"no valid bid was found within the time limit of {search.time_limit_s:g} s. "
        "Raise --time-limit, or use fewer scenarios."
    )
