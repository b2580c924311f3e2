"""The extensive form, or deterministic equivalent.

Every scenario's model stands in one mixed-integer program. Rows make the decisions at a shared node
equal (non-anticipativity) and order the volumes by price. One solver takes it in one piece.
"""

from __future__ import annotations

import itertools
from dataclasses import replace
from functools import partial

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core import Var

from hydrobid.arrays import Floats
from hydrobid.case.case import Case
from hydrobid.engine.budget import (
    OutOfTime,
    check_deadline,
)
from hydrobid.engine.highs import solve_program
from hydrobid.engine.other_solvers import solve_model
from hydrobid.engine.warm import WarmProgram
from hydrobid.model.extensive import extensive_form
from hydrobid.model.parts import Block
from hydrobid.model.scenario import decisions
from hydrobid.option_names import option
from hydrobid.solve.compiler import Compiled, compile_model
from hydrobid.solve.diagnosis import infeasibility
from hydrobid.solve.settings import (
    Progress,
    Search,
    Solution,
    leaves_little_money,
    relative_gap,
)

# Times the time to build the model, which is also about the time to hand it to a solver.
WHOLE_RUN, HANDING_OVER = 4, 1.5
USELESS_GAP = 0.05  # a plan that time cuts off above this is worse than a smaller tree's


def solve_extensive(case: Case, compiled: Compiled, search: Search) -> Solution:
    count, started_s, built = len(case.tree.scenarios), search.elapsed_s, itertools.count(1)

    def keep_pace() -> None:
        spent_s = search.elapsed_s - started_s
        check_deadline(WHOLE_RUN * spent_s * count / next(built) - spent_s)

    search.tell(Progress("Building the extensive form"))
    with search.enforced(has_plan=False):
        with PauseGC():
            model = extensive_form(case, keep_pace)
        columns = [column for block in model.scenarios.values() for column in decisions(block)]
        scenario_columns = len(columns)
        columns += model.component_data_objects(Var, descend_into=False)
        search.tell(Progress("Solving"))
        if search.solver == "highs":
            program = compile_model(model, model.objective.expr, columns)
        else:
            seconds = search.left_s(False) - HANDING_OVER * (search.elapsed_s - started_s) - 1
            outcome = solve_model(model, columns, search.solver, search.gap, seconds)
    if search.solver == "highs":
        outcome = solve_program(program, gap=search.gap, watcher=partial(_must_stop, search))

    if outcome.bound == -np.inf:
        search.tell(Progress("Looking for the limit that cannot be met"))
        _uncoupled_bound(case, compiled)  # one infeasible scenario is the simpler explanation
        program = compile_model(model, model.objective.expr, columns)
        raise infeasibility(case, compiled, program, range(count))
    if outcome.values is None:
        raise OutOfTime(f"the solver found no valid bid in time. Raise {option('time_limit_s')}.")
    solution = Solution(
        values=outcome.values[:scenario_columns].reshape(count, -1),
        point_mw=_point_volumes(case, model, outcome.values[scenario_columns:]),
        bound=outcome.bound,
        method="extensive",
        solver_seconds=outcome.seconds,
        stopped_by=search.reason_to_stop
        or ("time_limit" if search.left_s(False) <= 1 else "feasible"),
    )
    with search.enforced(has_plan=False):
        if solution.bound == np.inf:
            solution = replace(solution, bound=_uncoupled_bound(case, compiled))
        objective = compiled.objective(solution.values, case)
        if relative_gap(objective, solution.bound) > max(USELESS_GAP, search.gap):
            check_deadline(1)
    return solution


def _must_stop(search: Search, objective: float, bound: float) -> bool:
    search.tell(known := Progress("Solving", objective, bound))
    if search.give_up_s == np.inf:
        is_late = objective > -np.inf and search.remaining_s <= 0
    else:
        is_late = search.left_s(has_plan=known.gap <= USELESS_GAP) <= 0
    is_content = leaves_little_money(known) and search.elapsed_s > search.patience_s
    return is_late or search.reason_to_stop == "interrupted" or (is_content and not search.insists)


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
