"""The search that all decomposition methods share, in rounds.

1. A method takes some steps towards consensus, and gives a bound.
2. The primal heuristic builds a plan in whole numbers from that consensus.
3. While the gap falls, repeat. When it stalls, the stopping rule says whether to search harder.
"""

from __future__ import annotations

import itertools
from dataclasses import replace
from math import inf

import numpy as np

from hydrobid.case.case import Case
from hydrobid.engine.budget import Budget, OutOfTime
from hydrobid.engine.integers.efforts import (
    branching,
    diving,
    hurried,
    pumping,
    pumping_briefly,
    with_stretches,
)
from hydrobid.engine.integers.search import Effort
from hydrobid.option_names import option
from hydrobid.solve.compiler import Compiled
from hydrobid.solve.decomposition.admm import Admm
from hydrobid.solve.decomposition.consensus import Coupling, Iterate
from hydrobid.solve.decomposition.l_shaped import LShaped
from hydrobid.solve.decomposition.plan import Plan
from hydrobid.solve.decomposition.primal_heuristic import PrimalHeuristic
from hydrobid.solve.decomposition.scenario_pool import ScenarioPool
from hydrobid.solve.decomposition.stepper import Stepper
from hydrobid.solve.decomposition.stopping import Level, StoppingRule
from hydrobid.solve.decomposition.wait_and_see import wait_and_see
from hydrobid.solve.extensive import Incumbent, solve_extensive
from hydrobid.solve.settings import LITTLE_MONEY, NEGLIGIBLE, Hedging, Progress, Search
from hydrobid.solve.solution import NO_BOUND, Bound, Ending, Solution, Traced

# Steps in each further round for a given gap. More give better multipliers, at a solve each.
MORE_STEPS, MOST_STEPS = 5, 16
# Shares of the money that the gap allows. Larger ones save solves, and leave less for the rest.
DIVE_TOLERANCE = 0.02  # that one rounding of a dive may lose
PUMP_TOLERANCE = 0.2  # that the pump may take from the expected profit in one scenario
CONVERGED = 0.8  # that further steps may still be able to gain when they end
# Times in passes, each of which solves every scenario once.
PASSES_TO_BUILD = 3  # kept for the first plan. More make it surer, and leave less time for steps.
LEAST_PASSES = 2  # must fit, or the first pass is given up. More turn to a smaller tree sooner.
# An unfinished plan must have more scenarios than this, or a smaller tree gives the better bid.
FEW_SCENARIOS = 8


class _Stop(Exception):
    pass


class Decomposition:
    def __init__(self, case: Case, compiled: Compiled, search: Search, pool: ScenarioPool) -> None:
        self._case, self._compiled, self._search = case, compiled, search
        rho = search.hedging and search.hedging.rho
        self.coupling = Coupling.of(case, pool.links.with_rho(rho) if rho else pool.links)
        self.pool = replace(pool, inputs=compiled.inputs, checkpoint=self._checkpoint)
        self._heuristic = PrimalHeuristic(case, compiled, self.pool)
        self._best: Plan | None = None
        self._bound = inf
        self._building_s = 0.0  # about what the first valid bid will take
        self._stage = "Solving each scenario"
        self._handed_over = False
        self._stopped_by: Ending = "feasible"
        self._trace: list[Traced] = []
        self._iterate: Iterate

    def default_stepper(self) -> Stepper:
        if self._case.may_deviate and self.coupling.has_few_classes:
            return LShaped(self.pool, self.coupling, self._compiled.template.base)
        return Admm(self.pool)

    def solution(self, method: str, stepper: Stepper) -> Solution:
        timer = Budget.of()
        try:
            if self._search.hedging:
                self._iterations(stepper, self._search.hedging)
            else:
                self._rounds(stepper)
        except _Stop:
            pass
        except OutOfTime:
            if self._best is None:
                return self._unfinished(method, timer.elapsed_s)
            self._stopped_by = "time_limit"
        assert self._best is not None
        self._update_trace()
        return Solution(
            values=self._best.values,
            bound=Bound.of(self._bound),
            method=method,
            solver_seconds=timer.elapsed_s,
            stopped_by=self._search.reason_to_stop or self._stopped_by,
            handed_over=self._handed_over,
            foresight=self._foresight.bound.value,
            marginal_values=self._foresight.marginal_values,
            trace=self._trace,
        )

    def _unfinished(self, method: str, seconds: float) -> Solution:
        """A bid from only the scenarios that were settled when time ran out, if they are enough."""
        plan = self._heuristic.latest
        if plan is None or plan.is_settled.sum() <= FEW_SCENARIOS:
            raise OutOfTime(f"no valid bid was found in time. Raise {option('time_limit_s')}.")
        settled = np.flatnonzero(plan.is_settled)
        values = plan.values[settled]
        return Solution(values, NO_BOUND, method, seconds, "time_limit", scenarios=settled)

    @property
    def _progress(self) -> Progress:
        objective = -inf if self._best is None else self._best.objective
        return Progress(self._stage, objective, self._bound)

    def _checkpoint(self) -> None:
        """Report progress, and stop if the gap is reached or a stop is due, given a valid bid."""
        search, progress = self._search, self._progress
        search.tell(progress)
        if self._best is None:
            search.check_for_first_plan()
        elif self._is_close_enough or search.reason_to_stop:
            raise _Stop

    @property
    def _allowed(self) -> float:
        """The gap in money that is aimed at. Until there is a plan, the steps tell its profit."""
        objective = self._progress.objective
        if self._best is None:
            objective = self._case.risk.objective(self._iterate.profits, self.coupling.probability)
        return self._search.target.allowed(objective, self._foresight.bound.value)

    @property
    def _is_close_enough(self) -> bool:
        if self._search.hedging and not self._search.target.must_reach_gap:
            return False
        return self._bound - self._progress.objective <= max(self._allowed, NEGLIGIBLE)

    @property
    def _is_hurried(self) -> bool:
        """Whether the first valid bid must be built at once."""
        is_late = self._search.reason_to_stop or self._stopped_by == "time_limit"
        return self._best is None and bool(is_late)

    def _update_trace(self) -> None:
        """An iteration's row has the bound and the bid that were found from it."""
        row = Traced(self._search.budget.elapsed_s, self._bound, self._progress.objective)
        residual = (
            self._trace.pop().primal_residual if self._trace else self._iterate.primal_residual
        )
        self._trace.append(row._replace(primal_residual=residual))

    def _take_step(self, stepper: Stepper) -> None:
        if self._trace:
            self._update_trace()
        self._iterate = stepper.step(self._iterate)
        self._trace.append(Traced(0, inf, -inf, self._iterate.primal_residual))

    def _iterations(self, stepper: Stepper, hedging: Hedging) -> None:
        """Each gives a bound and a valid bid. There is a bid before the first, too."""
        with self._search.until(has_plan=False).enforced():
            self._iterate = self._first_pass()
            self._build(effort := self._effort(Level.DIVE), 0)
        with self._search.budget.enforced():
            for iteration in range(1, 1 + hedging.iterations):
                self._stage = f"Hedging, iteration {iteration}"
                self._checkpoint()
                self._take_step(stepper)
                self._bound = min(self._bound, stepper.bound(self._iterate, effort))
                self._build(effort, iteration)
                if self._iterate.primal_residual <= hedging.tolerance:
                    break
            if hedging.hand_over:
                self._hand_over()

    def _rounds(self, stepper: Stepper) -> None:
        search, target, compiled = self._search, self._search.target, self._compiled
        with search.until(has_plan=False).enforced():
            self._iterate = self._first_pass()
        rule = StoppingRule(target, len(compiled.inputs) * len(compiled.template.base.gain))
        steps = self._case.policy.first_steps
        for round_number in itertools.count():
            effort = self._effort(rule.level)
            self._round(stepper, steps, effort, round_number)
            if self._stopped_by == "time_limit":
                return
            is_last = round_number + 1 >= target.most_rounds
            improves = target.leaves_much_money(self._progress) if is_last else round_number > 0
            with search.budget.enforced():
                if improves:
                    self._improve(effort)
                if is_last:
                    return
                rule.after_round(self._progress, self._allowed)
                has_time = target.must_reach_gap or target.extensive_form_s > 0
                if rule.level == Level.EXTENSIVE_FORM and has_time:
                    self._hand_over()
            if rule.level >= Level.EXTENSIVE_FORM:
                return
            if target.must_reach_gap and steps < MOST_STEPS:
                steps = min(steps + MORE_STEPS, MOST_STEPS)

    def _round(self, stepper: Stepper, steps: int, effort: Effort, round_number: int) -> None:
        search, has_plan = self._search, self._best is not None
        for_steps = search.budget.at_most(search.until(has_plan).left_s)
        try:
            with for_steps.less(0 if has_plan else self._building_s).enforced():
                self._step(stepper, steps, effort)
        except OutOfTime:
            self._stopped_by = "time_limit"
        with search.until(has_plan).enforced():
            self._build(effort, round_number)
        if not has_plan and self._stopped_by != "time_limit":
            # This bound comes after the first plan, since the wait-and-see bound often suffices.
            with search.budget.enforced():
                self._bound = min(self._bound, stepper.bound(self._iterate, effort))
            self._checkpoint()

    def _effort(self, level: Level) -> Effort:
        allowed = max(self._search.target.gap, 1e-5) * abs(self._bound)
        tolerance = DIVE_TOLERANCE * allowed
        if level == Level.PUMP:
            for_pump = PUMP_TOLERANCE * max(allowed, LITTLE_MONEY) * len(self._compiled.inputs)
            effort = (pumping_briefly if self._case.policy.pumps_briefly else pumping)(
                tolerance, for_pump
            )
        else:
            effort = diving(tolerance) if level == Level.DIVE else branching(tolerance)
        return with_stretches(effort) if self._case.policy.rounds_by_stretches else effort

    def _step(self, stepper: Stepper, steps: int, effort: Effort) -> None:
        """Take some steps towards consensus. With a bid in hand, they also tighten the bound."""
        self._stage, steps = "Moving towards consensus", max(steps, stepper.least_steps)
        for taken in range(1, 1 + steps):
            self._checkpoint()
            if self._is_hurried:
                return
            self._take_step(stepper)
            allowed = self._allowed
            is_last = stepper.has_converged(CONVERGED * allowed) or taken == steps
            if self._best is None:
                may_build_early = taken >= self._case.policy.least_steps
                if may_build_early and stepper.is_worth_building(self._iterate, allowed):
                    return
            elif is_last or (not effort.branches and taken in stepper.early_bounds):
                self._bound = min(self._bound, stepper.bound(self._iterate, effort))
            if is_last:
                return

    def _build(self, effort: Effort, round_number: int) -> None:
        self._stage = "Building a valid bid"
        effort = hurried(effort) if self._is_hurried else effort
        if plan := self._heuristic.built(self._iterate, effort, round_number, self._best is None):
            self._keep_if_better(plan)

    def _improve(self, effort: Effort) -> None:
        assert self._best is not None
        self._stage = "Improving the bid"
        self._heuristic.improve(self._best, self._iterate, effort)
        self._checkpoint()

    def _first_pass(self) -> Iterate:
        timer = Budget.of()
        found = self._foresight = wait_and_see(self._case, self._compiled, self.pool, LEAST_PASSES)
        self._bound, self._building_s = found.bound.value, PASSES_TO_BUILD * timer.elapsed_s
        return Iterate.first(self.coupling, found.links, found.profits)

    def _keep_if_better(self, plan: Plan) -> None:
        if plan.objective > self._progress.objective:
            self._best = plan
        self._checkpoint()

    def _hand_over(self) -> None:
        """Solve the extensive form from the best bid, until its bound or ours closes the gap."""
        assert self._best is not None
        self._handed_over, self._stage = True, "Closing the gap with the extensive form"
        incumbent = Incumbent(self._best.values, self._best.profit, self._progress)
        self._update_trace()
        solution = solve_extensive(self._case, self._compiled, self._search, incumbent)
        self._trace += solution.trace
        self._bound, plan = solution.bound.value, Plan(self._case, self._compiled)
        for s, values in enumerate(solution.values):
            plan.settle(s, values)
        self._keep_if_better(plan)
