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

# The time kept for the corrections: so many times that of estimating the heads, but at most this
# share of what is left. More makes them surer to converge, and leaves the search less.
CORRECTIONS_PER_ESTIMATE, SHARE_FOR_CORRECTIONS = 3, 0.5
# For closing the first linear case's gap. More would tighten a model that is only approximate.
EXTENSIVE_FORM_S = 2
# Shares of each reservoir within which later attempts hold the volumes.
# A smaller one gives truer heads, but less freedom to improve the plan.
LEVEL_REACHES = (0.15, 0.04)
# A large case is solved again only to gain this share of its profit, unless the user gave a gap.
# A smaller share finds more money, and each attempt takes as long as the first.
LARGE_CASE_TOLERANCE = 0.003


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
        tolerance=search.target.gap
        if is_thorough
        else max(search.target.gap, LARGE_CASE_TOLERANCE),
        level_reaches=LEVEL_REACHES if is_thorough else (),
    ).run()
    # Each linear case has a bound. The one nearest to the true profit is taken as the best guess.
    profit = best.final.profit
    nearest = min(tried, key=lambda step: abs(step.found.solution.bound.value - profit))
    free, final, linear = best.free.found, best.final.found, nearest.found.solution
    # A bound below the true profit shows an error of that size, so it is mirrored above the profit.
    bound = Bound.of(profit + abs(linear.bound.value - profit), "linearised")
    solution = replace(
        linear, values=final.solution.values, point_mw=final.solution.point_mw, bound=bound
    )
    gap = relative_gap(nearest.predicted, linear.bound.value)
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
        scenarios = range(len(inputs))
        shares = [({s: inputs[s] for s in scenarios[i :: len(team)]},) for i in range(len(team))]
        with self._search.until(has_plan=False).enforced():
            parts = team.call("relaxations", _Relaxations.each, shares)
        by_scenario = {s: values for part in parts for s, values in part.items()}
        if any(values is None for values in by_scenario.values()):
            return None
        values = np.array([by_scenario[s] for s in scenarios])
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
        # If this is infeasible, the window is widened. So no time goes to finding a limit to blame.
        without_limits = replace(compiled, limits=())
        with self._search.finishing.enforced():
            return Solved(case, compiled, any_solution(case, without_limits, self._team)).step()


class _Relaxations:
    """Solves relaxations, each from that scenario's own last basis."""

    def __init__(self, template: Template, typical: Floats) -> None:
        self._template = template
        self._solver = WarmProgram(template.program(typical), template.start)
        self._solver.relaxed(template.program(typical), is_far=True)
        self._typical_basis = self._solver.basis
        self._bases: dict[int, Basis] = {}

    def each(self, inputs: Mapping[int, Floats]) -> dict[int, Floats | None]:
        found = {}
        for s, scenario in inputs.items():
            start = self._bases.get(s, self._typical_basis)
            program = self._template.program(scenario)
            point = self._solver.relaxed(program, start, is_far=start is self._typical_basis)
            self._bases[s] = self._solver.basis
            found[s] = (
                None if point is None else obeying_indicators(self._solver, program, point).values
            )
        return found
