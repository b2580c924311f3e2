"""Each scenario on its own, with whole numbers relaxed. No bid can earn more than that."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.case.case import Case
from hydrobid.engine.parallel.team import Team
from hydrobid.solve.compiler import Compiled
from hydrobid.solve.decomposition.scenario_pool import ScenarioPool
from hydrobid.solve.decomposition.subproblems import Subproblems
from hydrobid.solve.diagnosis import infeasibility
from hydrobid.solve.solution import Bound


@dataclass(frozen=True, eq=False)
class WaitAndSee:
    links: Floats  # by scenario, like the profits
    profits: Floats
    bound: Bound
    marginal_values: Floats  # as expected, by store and period


def wait_and_see(
    case: Case, compiled: Compiled, pool: ScenarioPool, passes: float = 0
) -> WaitAndSee:
    """It gives up early if there is no time to solve all scenarios `passes` times."""
    found, probability = (
        pool.for_all(Subproblems.alone, lambda s: (), passes),
        case.tree.probability,
    )
    for s, result in enumerate(found):
        if result is None:
            program = compiled.template.program(compiled.inputs[s])
            raise infeasibility(case, compiled, program, [s])
    links, profits, duals = map(np.array, zip(*found, strict=True))
    bound = Bound.of(case.risk.objective(profits, probability))
    return WaitAndSee(links, profits, bound, np.tensordot(probability, duals, 1))


def wait_and_see_bound(case: Case, compiled: Compiled) -> Bound:
    return wait_and_see(case, compiled, ScenarioPool.of(case, compiled, Team())).bound
