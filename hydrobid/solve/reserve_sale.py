"""The extensive form in which reserves are for sale."""

from __future__ import annotations

from dataclasses import replace
from math import inf

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core import Var

from hydrobid.arrays import Floats
from hydrobid.case.case import Case
from hydrobid.engine.budget import check_deadline
from hydrobid.engine.highs import solve_program
from hydrobid.engine.integers.efforts import diving
from hydrobid.engine.integers.search import integer_solution
from hydrobid.engine.warm import WarmProgram
from hydrobid.model.extensive import extensive_form
from hydrobid.model.scenario import decisions, period_of
from hydrobid.solve.compiler import compile_case, compile_model
from hydrobid.solve.diagnosis import infeasibility

MOST_NODES = 200
DIGITS = 4  # to which a sale is rounded down, so that no tolerance makes it undeliverable


def best_sale(case: Case, gap: float, is_exact: bool) -> tuple[dict[str, Floats], float]:
    """By open reserve and bid period, and a bound on the objective."""
    with PauseGC():
        model = extensive_form(case, check_deadline)
    columns = [column for block in model.scenarios.values() for column in decisions(block)]
    columns += model.component_data_objects(Var, descend_into=False)
    program = compile_model(model, model.objective.expr, columns)
    values, bound = None, inf
    if not is_exact:
        periods = np.array([period_of(own) for own in columns]).clip(max=len(case.horizon) - 1)
        program = replace(program, period=periods, window_stop=case.window_stop)
        solver, quickly = WarmProgram(program), diving(inf)
        relaxed = solver.relaxed(program, is_far=True)
        if point := relaxed and integer_solution(solver, program, relaxed, quickly):
            values = point.values
    if values is None:
        found = solve_program(program, gap=gap, options={"mip_max_nodes": MOST_NODES})
        values, bound = found.values, found.bound
    if values is None:
        raise infeasibility(case, compile_case(case), program, range(len(case.tree.scenarios)))
    at, first = {id(own): i for i, own in enumerate(columns)}, model.scenarios[0].reserves
    found_mw = {
        name: values[[at[id(own)] for own in first[name].sale_mw.values()]]
        for name in case.open_reserves
    }
    scale = 10**DIGITS
    return {n: np.floor(mw.clip(min=0) * scale + 1e-3) / scale for n, mw in found_mw.items()}, bound
