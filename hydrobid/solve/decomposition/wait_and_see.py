"""Each scenario on its own, with whole numbers relaxed. No bid can earn more than that."""

from __future__ import annotations

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.case.case import Case
from hydrobid.engine.budget import check_deadline
from hydrobid.engine.parallel.team import Team
from hydrobid.solve.compiler import Compiled
from hydrobid.solve.decomposition.links import links_of
from hydrobid.solve.decomposition.scenario_pool import ScenarioPool
from hydrobid.solve.decomposition.subproblems import Subproblems
from hydrobid.solve.diagnosis import infeasibility
from hydrobid.solve.solution import Bound


def wait_and_see(
    case: Case, compiled: Compiled, pool: ScenarioPool, passes: float = 0
) -> tuple[Floats, Floats, Bound]:
    """The links' values and the profit by scenario, and the bound.

    It gives up early if there is no time to solve all scenarios `passes` times.
    """
    found = pool.for_all(Subproblems.alone, lambda s: (), passes)
    for s, result in enumerate(found):
        if result is None:
            program = compiled.template.program(compiled.inputs[s])
            raise infeasibility(case, compiled, program, [s])
    links, profits = map(np.array, zip(*found, strict=True))
    return links, profits, Bound.of(case.risk.objective(profits, case.tree.probability))


def wait_and_see_bound(case: Case, compiled: Compiled) -> Bound:
    links = links_of(case, compiled)
    pool = ScenarioPool(Team(), compiled, links, case.tree.probability, check_deadline)
    return wait_and_see(case, compiled, pool)[2]
