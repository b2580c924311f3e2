"""Why a bid is what it is: the worth of what is stored."""

from __future__ import annotations

from hydrobid.arrays import Floats
from hydrobid.engine.budget import (
    OutOfTime,
)
from hydrobid.engine.warm import WarmProgram
from hydrobid.planning.bidding import Bid
from hydrobid.scenarios.typical import typical_scenarios
from hydrobid.solve.single import marginal_values

MOST_SCENARIOS = 5  # each takes a solve, while the bid waits to be written


def expected_marginal_values(bid: Bid) -> dict[tuple[str, str], Floats]:
    """By store and period: the mean over the scenarios, each on its own.

    A search that has not found them leaves them to a few scenarios, from cheap to dear. The bid
    must not wait for those, so there are none if the deadline comes first.
    """
    case, compiled = bid.case, bid.compiled
    if (known := bid.solution.marginal_values) is not None:
        return dict(zip(compiled.balances, known, strict=True))
    probability = case.tree.probability
    picks, weights = typical_scenarios(case.tree, range(len(case.horizon)), MOST_SCENARIOS)
    solver = WarmProgram(compiled.typical(probability), compiled.template.start)
    try:
        programs = map(compiled.template.program, compiled.inputs[picks])
        found = [marginal_values(compiled, solver, program) for program in programs]
    except OutOfTime:
        return {}
    return {store: weights @ [values[store] for values in found] for store in compiled.balances}
