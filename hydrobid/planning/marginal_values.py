"""Why a bid is what it is: the worth of what is stored."""

from __future__ import annotations

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.case.case import Case
from hydrobid.engine.budget import (
    OutOfTime,
)
from hydrobid.engine.warm import WarmProgram
from hydrobid.solve.compiler import Compiled
from hydrobid.solve.single import marginal_values

MOST_SCENARIOS = 5


def expected_marginal_values(case: Case, compiled: Compiled) -> dict[tuple[str, str], Floats]:
    """By store and period: the mean over a few scenarios, from cheap to dear, each on its own.

    The bid must not wait for them, so there are none if the deadline comes first.
    """
    probability = case.tree.probability
    by_price = np.argsort(case.price @ case.horizon.hours, kind="stable")
    levels = (np.arange(MOST_SCENARIOS) + 0.5) / MOST_SCENARIOS
    picks = by_price[np.cumsum(probability[by_price]).searchsorted(levels)]
    solver = WarmProgram(compiled.typical(probability), compiled.template.start)
    try:
        programs = map(compiled.template.program, compiled.inputs[picks])
        found = [marginal_values(compiled, solver, program) for program in programs]
    except OutOfTime:
        return {}
    return {
        store: np.mean([values[store] for values in found], axis=0) for store in compiled.balances
    }
