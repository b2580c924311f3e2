"""A whole case whose equations are nonlinear, solved as a succession of linear ones."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from hydrobid.arrays import Bools
from hydrobid.case.case import Case, Values
from hydrobid.case.head.operating_point import plan_keys
from hydrobid.engine.budget import UNLIMITED, Budget, OutOfTime
from hydrobid.errors import InfeasibleError
from hydrobid.solve.compiler import Compiled
from hydrobid.solve.decomposition.scenario_pool import ScenarioPool
from hydrobid.solve.decomposition.subproblems import Subproblems
from hydrobid.solve.head.successive_lp import (
    ESTIMATING_PASSES,
    FEWER_PASSES,
    Series,
    Step,
    SuccessiveLp,
)
from hydrobid.solve.methods import chosen_method, corrected, solve
from hydrobid.solve.settings import Progress, Search, relative_gap
from hydrobid.solve.solution import Bound, Convergence, Solution

# The time kept for the corrections: so many passes over the scenarios, but at most this share of
# what is left. More makes them surer to converge, and leaves the search less.
PASSES_FOR_CORRECTIONS, SHARE_FOR_CORRECTIONS = 3, 0.5
LEAST_PASSES = 3  # that must fit, or the work is not begun. More turn to fewer scenarios sooner.
# For closing the first linear case's gap. More would tighten a model that is only approximate, and
# so would a further round for the money that its gap leaves.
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

    @classmethod
    def of(cls, case: Case, compiled: Compiled, solution: Solution) -> Solved:
        """With only the scenarios that the solution has."""
        if (kept := solution.scenarios) is None:
            return cls(case, compiled, solution)
        return cls(case.of_scenarios(kept), compiled.of_scenarios(kept), solution)

    def plan(self) -> Values:
        values, inputs = self.solution.values, self.compiled.inputs
        return {key: self.compiled.read(key, values, inputs) for key in plan_keys(self.case)}

    def step(self) -> Step[Solved]:
        case, compiled, values = self.case, self.compiled, self.solution.values
        profit = case.risk.objective(
            compiled.profits(values, compiled.inputs), case.tree.probability
        )
        return Step(
            self, self.plan(), profit, compiled.objective(values, case), self.solution.scenarios
        )


def solve_with_head(
    case: Case, compiled: Compiled, search: Search, pool: ScenarioPool
) -> tuple[Solved, Solved, Convergence]:
    """The solve in which the machines were free, the corrected one, and how well that fits."""
    tree, linear_cases = case.tree, _LinearCases(case, compiled, search, pool)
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
        estimating_passes=ESTIMATING_PASSES if is_thorough else FEWER_PASSES,
    ).run()
    # Each linear case has a bound. The one nearest to the true profit is taken as the best guess.
    profit = best.final.profit
    nearest = min(tried, key=lambda step: abs(step.found.solution.bound.value - profit))
    free, final, linear = best.free.found, best.final.found, nearest.found.solution
    # A bound below the true profit shows an error of that size, so it is mirrored above the profit.
    bound = Bound.of(profit + abs(linear.bound.value - profit), "linearised")
    solution = replace(
        linear,
        values=final.solution.values,
        point_mw=final.solution.point_mw,
        bound=bound,
        foresight=bound.value + max(linear.foresight - linear.bound.value, 0),
    )
    gap = relative_gap(nearest.predicted, linear.bound.value)
    return free, replace(final, solution=solution), replace(best.convergence, linear_gap=gap)


class _LinearCases:
    """The three ways in which `SuccessiveLp` has the whole case solved at given heads."""

    def __init__(self, case: Case, compiled: Compiled, search: Search, pool: ScenarioPool) -> None:
        self._case, self._compiled, self._search, self._pool = case, compiled, search, pool
        self._passes_s: list[float] = []
        self._is_first = True

    def _with(self, series: Series) -> tuple[Case, Compiled]:
        case, compiled = self._case, self._compiled
        inputs = compiled.with_series(compiled.inputs, series)
        return replace(case, given={**case.given, **series}), replace(compiled, inputs=inputs)

    def relaxed(self, series: Series) -> Values | None:
        timer, (case, compiled), search = Budget.of(), self._with(series), self._search
        if chosen_method(case, search) != "extensive":
            search.listen()
        search.tell(Progress("Estimating the heads"))
        pool = replace(self._pool, inputs=compiled.inputs, checkpoint=search.check_for_first_plan)
        with search.until(has_plan=False).enforced():
            found = pool.for_all(Subproblems.relaxed_schedule, lambda s: (), LEAST_PASSES)
        self._passes_s.append(timer.elapsed_s)
        if any(values is None for values in found):
            return None
        values = np.array(found)
        return {key: compiled.read(key, values, compiled.inputs) for key in plan_keys(case)}

    def whole(self, series: Series) -> Step[Solved]:
        is_first, self._is_first, budget = self._is_first, False, self._search.budget
        pass_s = max(self._passes_s)
        kept_s = min(PASSES_FOR_CORRECTIONS * pass_s, SHARE_FOR_CORRECTIONS * budget.left_s)
        search = self._search.within(budget.less(max(kept_s, 0)))
        search = search.aiming_at(
            extensive_form_s=EXTENSIVE_FORM_S if is_first else 0, good_enough_money=inf
        )
        if not is_first and (search.reason_to_stop or search.budget.left_s < LEAST_PASSES * pass_s):
            raise OutOfTime("there is no time for another attempt.")
        case, compiled = self._with(series)
        try:
            with (UNLIMITED if is_first else search.budget).enforced():
                solved = Solved.of(case, compiled, solve(case, compiled, search, self._pool))
        except InfeasibleError:
            self._is_first = is_first
            raise
        if (kept := solved.solution.scenarios) is not None:
            if not is_first:
                raise OutOfTime("there was no time for another attempt.")
            self._case, self._compiled = solved.case, solved.compiled
            self._pool = self._pool.of_scenarios(kept)
        return solved.step()

    def corrected(self, series: Series, earlier: Solved, is_due: Bools) -> Step[Solved]:
        self._search.tell(Progress("Correcting the heads"))
        case, compiled = self._with(series)
        # If this is infeasible, the window is widened. So no time goes to finding a limit to blame.
        without_limits = replace(compiled, limits=())
        with self._search.finishing.enforced():
            solution = corrected(case, without_limits, self._pool, earlier.solution, is_due)
        return Solved(case, compiled, solution).step()
