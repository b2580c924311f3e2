"""Why a bid is what it is: the worth of what is stored."""

from __future__ import annotations

from hydrobid.arrays import Floats
from hydrobid.case.case import Case
from hydrobid.engine.budget import (
    OutOfTime,
)
from hydrobid.engine.warm import WarmProgram
from hydrobid.scenarios.typical import typical_scenarios
from hydrobid.solve.compiler import Compiled
from hydrobid.solve.single import marginal_values

MOST_SCENARIOS = 5  # each takes a solve, while the bid waits to be written


def expected_marginal_values(case: Case, compiled: Compiled) -> dict[tuple[str, str], Floats]:
    """By store and period: the mean over a few scenarios, from cheap to dear, each on its own.

    The bid must not wait for them, so there are none if the deadline comes first.
    """
    probability = case.tree.probability
    picks, weights = typical_scenarios(case.tree, range(len(case.horizon)), MOST_SCENARIOS)
    solver = WarmProgram(compiled.typical(probability), compiled.template.start)
    try:
        programs = map(compiled.template.program, compiled.inputs[picks])
        found = [marginal_values(compiled, solver, program) for program in programs]
    except OutOfTime:
        return {}
    return {store: weights @ [values[store] for values in found] for store in compiled.balances}
