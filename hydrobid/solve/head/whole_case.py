"""A whole case whose equations are nonlinear, solved as a succession of linear ones."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.case.case import Case, Values
from hydrobid.case.head.operating_point import plan_keys
from hydrobid.engine.budget import UNLIMITED, Budget, OutOfTime
from hydrobid.engine.integers.indicators import obeying_indicators
from hydrobid.engine.parallel.team import Team
from hydrobid.engine.warm import Basis, WarmProgram
from hydrobid.solve.compiler import Compiled
from hydrobid.solve.head.successive_lp import Series, Step, SuccessiveLp
from hydrobid.solve.methods import any_solution, solve
from hydrobid.solve.settings import Progress, Search, relative_gap
from hydrobid.solve.solution import Bound, Convergence, Solution
from hydrobid.solve.template import Template

# The time kept for the corrections: times that of the estimate, but at most a share of the rest.
CORRECTIONS_PER_ESTIMATE, SHARE_FOR_CORRECTIONS = 3, 0.5
EXTENSIVE_FORM_S = 2  # for closing a linear case's gap, which is itself only near the truth
# Shares of each reservoir to which later attempts hold the levels: freedom against truer heads.
NEARBY = (0.15, 0.04)
# A large case is solved again only for this share of its profit, unless the user gave a gap.
WORTH_THE_TIME = 0.003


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
    tree, linear_cases = case.tree, _LinearCases(case, compiled, search, team)
    is_thorough = search.target.must_reach_gap or case.policy.relinearises_for_small_gains
    best, tried = SuccessiveLp(
        case,
        price=case.price,
        probability=tree.probability,
        rank=case.bid_rank,
        leaders=tree.leaders,
        relaxed=linear_cases.relaxed,
        whole=linear_cases.whole,
        corrected=linear_cases.corrected,
        tolerance=search.target.gap if is_thorough else max(search.target.gap, WORTH_THE_TIME),
        level_reaches=NEARBY if is_thorough else (),
    ).run()
    # What one linear case promised and could not keep says little. The nearest bound says most.
    profit = best.final.profit
    nearest = min(tried, key=lambda step: abs(step.found.solution.bound.value - profit))
    free, final, linear = best.free.found, best.final.found, nearest.found.solution
    # A bound below the true profit is wrong by at least that much, and may be so upwards too.
    bound = Bound.of(profit + abs(linear.bound.value - profit), "linearised")
    solution = replace(
        linear, values=final.solution.values, point_mw=final.solution.point_mw, bound=bound
    )
    gap = relative_gap(nearest.promised, linear.bound.value)
    return free, replace(final, solution=solution), replace(best.convergence, linear_gap=gap)


class _LinearCases:
    """The three ways in which `SuccessiveLp` has the whole case solved at given heads."""

    def __init__(self, case: Case, compiled: Compiled, search: Search, team: Team) -> None:
        self._case, self._compiled, self._search, self._team = case, compiled, search, team
        self._timer = Budget.of()
        self._estimating_s: float | None = None  # known once the first whole solve begins
        typical = case.tree.probability @ compiled.inputs
        with search.until(has_plan=False).enforced():
            team.make("relaxations", _Relaxations, [(compiled.template, typical)] * len(team))

    def _with(self, series: Series) -> tuple[Case, Compiled]:
        case, compiled = self._case, self._compiled
        inputs = compiled.with_series(compiled.inputs, series)
        return replace(case, given={**case.given, **series}), replace(compiled, inputs=inputs)

    def relaxed(self, series: Series) -> Values | None:
        compiled, team = self._compiled, self._team
        self._search.tell(Progress("Estimating the heads"))
        inputs = compiled.with_series(compiled.inputs, series)
        shares = [(dict(list(enumerate(inputs))[i :: len(team)]),) for i in range(len(team))]
        with self._search.until(has_plan=False).enforced():
            parts = team.call("relaxations", _Relaxations.each, shares)
        by_scenario = {s: values for part in parts for s, values in part.items()}
        if any(values is None for values in by_scenario.values()):
            return None
        values = np.array([by_scenario[s] for s in range(len(inputs))])
        return {key: compiled.read(key, values, inputs) for key in plan_keys(self._case)}

    def whole(self, series: Series) -> Step[Solved]:
        is_first, budget = self._estimating_s is None, self._search.budget
        if self._estimating_s is None:
            self._estimating_s = self._timer.elapsed_s
        kept_s = min(
            CORRECTIONS_PER_ESTIMATE * self._estimating_s, SHARE_FOR_CORRECTIONS * budget.left_s
        )
        search = self._search.within(budget.less(max(kept_s, 0)))
        search = search.aiming_at(extensive_form_s=EXTENSIVE_FORM_S if is_first else 0)
        if not is_first and (search.reason_to_stop or search.budget.left_s < self._estimating_s):
            raise OutOfTime("there is no time for another attempt.")
        case, compiled = self._with(series)
        with (UNLIMITED if is_first else search.budget).enforced():
            return Solved(case, compiled, solve(case, compiled, search, self._team)).step()

    def corrected(self, series: Series) -> Step[Solved]:
        self._search.tell(Progress("Correcting the heads"))
        case, compiled = self._with(series)
        without_limits = replace(compiled, limits=())  # to blame, as a wider window is the remedy
        with self._search.finishing.enforced():
            return Solved(case, compiled, any_solution(case, without_limits, self._team)).step()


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
        for s, scenario in inputs.items():
            start = self._bases.get(s, self._first)
            program = self._template.program(scenario)
            point = self._solver.relaxed(program, start, is_far=start is self._first)
            self._bases[s] = self._solver.basis
            found[s] = (
                None if point is None else obeying_indicators(self._solver, program, point).values
            )
        return found
