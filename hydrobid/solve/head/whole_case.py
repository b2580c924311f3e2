"""A whole case whose equations are nonlinear, solved as a succession of linear ones."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.case.case import Case, Values
from hydrobid.case.head.operating_point import plan_keys
from hydrobid.engine.budget import OutOfTime, deadline
from hydrobid.engine.integers.indicators import obeying_indicators
from hydrobid.engine.parallel.team import Team
from hydrobid.engine.warm import Basis, WarmProgram
from hydrobid.solve.compiler import Compiled
from hydrobid.solve.head.successive_lp import Series, Step, SuccessiveLp
from hydrobid.solve.methods import any_solution, solve
from hydrobid.solve.settings import Convergence, Progress, Search, Solution, relative_gap
from hydrobid.solve.template import Template

# The time kept for the corrections: times that of the estimate, but at most a share of the rest.
CORRECTIONS_PER_ESTIMATE, SHARE_FOR_CORRECTIONS = 3, 0.5
PATIENCE_S = 2  # for the extensive form of each linear case, which is itself only near the truth
NEARBY = (0.15, 0.04)  # shares of each reservoir
# A large case is solved again only for this share of its profit, unless the user gave a gap.
LARGE_CASE, WORTH_THE_TIME = 5000, 0.003


@dataclass(frozen=True, eq=False)
class Solved:
    """A solution, and the case and inputs with which its values are to be read."""

    case: Case
    compiled: Compiled
    solution: Solution

    def plan(self) -> Values:
        values, inputs = self.solution.values, self.compiled.inputs
        return {key: self.compiled.read(key, values, inputs) for key in plan_keys(self.case)}

    def step(self) -> Step[Solved]:
        case, compiled, values = self.case, self.compiled, self.solution.values
        profit = case.risk.objective(
            compiled.profits(values, compiled.inputs), case.tree.probability
        )
        return Step(self, self.plan(), profit, compiled.objective(values, case))


def solve_with_head(
    case: Case, compiled: Compiled, search: Search, team: Team
) -> tuple[Solved, Solved, Convergence]:
    """The solve in which the machines were free, the corrected one, and how well that fits."""
    tree, started_s, estimate_s = case.tree, search.elapsed_s, None

    def with_series(series: Series) -> tuple[Case, Compiled]:
        inputs = compiled.with_series(compiled.inputs, series)
        return replace(case, given={**case.given, **series}), replace(compiled, inputs=inputs)

    def relaxed(series: Series) -> Values | None:
        search.tell(Progress("Estimating the heads"))
        inputs = compiled.with_series(compiled.inputs, series)
        shares = [(dict(list(enumerate(inputs))[i :: len(team)]),) for i in range(len(team))]
        with search.enforced(has_plan=False):
            parts = team.call("relaxations", _Relaxations.each, shares)
        found = {s: v for part in parts for s, v in part.items()}
        if any(values is None for values in found.values()):
            return None
        values = np.array([found[s] for s in range(len(inputs))])
        return {key: compiled.read(key, values, inputs) for key in plan_keys(case)}

    def whole(series: Series) -> Step[Solved]:
        nonlocal estimate_s
        is_first, own = estimate_s is None, with_series(series)
        estimate_s = search.elapsed_s - started_s if estimate_s is None else estimate_s
        kept_s = min(
            CORRECTIONS_PER_ESTIMATE * estimate_s, SHARE_FOR_CORRECTIONS * search.remaining_s
        )
        with search.keeping_back(max(kept_s, 0)), deadline(inf if is_first else search.remaining_s):
            if not is_first and (search.reason_to_stop or search.remaining_s < estimate_s):
                raise OutOfTime("there is no time for another attempt.")
            with search.changed(patience_s=PATIENCE_S * is_first):
                return Solved(*own, solve(*own, search, team)).step()

    def corrected(series: Series) -> Step[Solved]:
        search.tell(Progress("Correcting the heads"))
        own = with_series(series)
        with search.finishing():  # and with no limits to blame, since a wider window is the remedy
            return Solved(*own, any_solution(own[0], replace(own[1], limits=()), team)).step()

    typical = tree.probability @ compiled.inputs
    with search.enforced(has_plan=False):
        team.make("relaxations", _Relaxations, [(compiled.template, typical)] * len(team))
    scenarios = case.price, tree.probability, case.bid_rank, tree.leaders
    is_large = case.price.size * case.asset_count > LARGE_CASE and not search.insists
    tolerance = max(search.gap, WORTH_THE_TIME * is_large)
    steps = relaxed, whole, corrected
    best, tried = SuccessiveLp(
        case, *scenarios, *steps, tolerance, () if is_large else NEARBY
    ).run()
    # What one linear case promised and could not keep says little. The nearest bound says most.
    nearest = min(tried, key=lambda step: abs(step.found.solution.bound - best.final.profit))
    free, final, linear = best.free.found, best.final.found, nearest.found.solution
    # A bound below the true profit is wrong by at least that much, and may be so upwards too.
    bound = best.final.profit + abs(linear.bound - best.final.profit)
    solution = replace(
        linear, values=final.solution.values, point_mw=final.solution.point_mw, bound=bound
    )
    gap = relative_gap(nearest.promised, linear.bound)
    return free, replace(final, solution=solution), replace(best.convergence, linear_gap=gap)


class _Relaxations:
    """Solves relaxations, each from that scenario's own last basis."""

    def __init__(self, template: Template, typical: Floats) -> None:
        self._template, self._solver = (
            template,
            WarmProgram(template.program(typical), template.start),
        )
        self._solver.relaxed(template.program(typical), is_far=True)
        self._first = self._solver.basis
        self._bases: dict[int, Basis] = {}

    def each(self, inputs: Mapping[int, Floats]) -> dict[int, Floats | None]:
        found = {}
        for s, own in inputs.items():
            start = self._bases.get(s, self._first)
            program = self._template.program(own)
            point = self._solver.relaxed(program, start, is_far=start is self._first)
            self._bases[s] = self._solver.basis
            found[s] = (
                None if point is None else obeying_indicators(self._solver, program, point).values
            )
        return found
