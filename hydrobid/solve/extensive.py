"""The extensive form, or deterministic equivalent.

Every scenario's model stands in one mixed-integer program. Rows make the decisions at a shared node
equal (non-anticipativity) and order the volumes by price. One solver takes it in one piece.
"""

from __future__ import annotations

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core import Var

from hydrobid.arrays import Floats
from hydrobid.case.case import Case
from hydrobid.engine.highs import solve_program
from hydrobid.engine.other_solvers import solve_model
from hydrobid.engine.warm import WarmProgram
from hydrobid.errors import NoBidError
from hydrobid.model.extensive import extensive_form
from hydrobid.model.parts import Block
from hydrobid.model.scenario import decisions
from hydrobid.solve.compiler import Compiled, compile_model
from hydrobid.solve.diagnosis import infeasibility
from hydrobid.solve.settings import Progress, Search, Solution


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
    scenario_columns = len(columns)
    columns += model.component_data_objects(Var, descend_into=False)
    search.tell(Progress("Solving"))
    if search.solver == "highs":
        program = compile_model(model, model.objective.expr, columns)
        outcome = solve_program(
            program, gap=search.gap, time_limit_s=search.remaining_s, watcher=watch
        )
    else:
        outcome = solve_model(model, columns, search.solver, search.gap, search.remaining_s)

    count = len(case.tree.scenarios)
    if outcome.bound == -np.inf:
        search.tell(Progress("Looking for the limit that cannot be met"))
        _uncoupled_bound(case, compiled)  # one infeasible scenario is the simpler explanation
        program = compile_model(model, model.objective.expr, columns)
        raise infeasibility(case, compiled, program, range(count))
    if outcome.values is None:
        raise _out_of_time(search)
    return Solution(
        values=outcome.values[:scenario_columns].reshape(count, -1),
        point_mw=_point_volumes(case, model, outcome.values[scenario_columns:]),
        bound=outcome.bound if outcome.bound < np.inf else _uncoupled_bound(case, compiled),
        method="extensive",
        solver_seconds=outcome.seconds,
        stopped_by=search.reason_to_stop or "feasible",
    )


def _point_volumes(case: Case, model: Block, values: Floats) -> Floats | None:
    """They are the first of the columns that belong to no scenario."""
    if case.price_points is None:
        return None
    groups = list(case.groups)
    point_mw = np.full((len(groups), len(case.curve_periods), len(case.price_points)), np.nan)
    for (t, group, k), volume_mw in zip(model.point_mw, values, strict=False):
        point_mw[groups.index(group), t - case.curve_periods.start, k] = volume_mw
    return point_mw


def _uncoupled_bound(case: Case, compiled: Compiled) -> float:
    """What the scenarios would earn each on its own, with whole numbers relaxed."""
    solver, profits = WarmProgram(compiled.typical(case.tree.probability)), []
    for s, inputs in enumerate(compiled.inputs):
        program = compiled.template.program(inputs)
        point = solver.relaxed(program, is_far=True)
        if point is None:
            raise infeasibility(case, compiled, program, [s])
        profits.append(point.objective)
    return case.risk.objective(np.array(profits), case.tree.probability)


def _out_of_time(search: Search) -> NoBidError:
    return NoBidError(
        f"no valid bid was found within the time limit of {search.time_limit_s:g} s. "
        "Raise --time-limit, or use fewer scenarios."
    )
