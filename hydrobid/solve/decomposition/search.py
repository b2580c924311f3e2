"""The search that all decomposition methods share, in rounds.

1. A method takes some steps towards consensus, and gives a bound.
2. The primal heuristic builds a plan in whole numbers from that consensus.
3. While the gap falls, repeat. When it stalls, the stopping rule says whether to search harder.
"""

from __future__ import annotations

import itertools
from math import inf

import numpy as np

from hydrobid.case.case import Case
from hydrobid.engine.budget import (
    OutOfTime,
    check_deadline,
    deadline,
)
from hydrobid.engine.highs import solve_program
from hydrobid.engine.integers.efforts import (
    branching,
    diving,
    first_found,
    hurried,
    pumping,
    with_stretches,
)
from hydrobid.engine.integers.search import Effort
from hydrobid.engine.parallel.team import Team
from hydrobid.option_names import option
from hydrobid.solve.compiler import Compiled
from hydrobid.solve.decomposition.admm import Admm
from hydrobid.solve.decomposition.bundle import extensive_program
from hydrobid.solve.decomposition.consensus import Coupling, Iterate
from hydrobid.solve.decomposition.l_shaped import LShaped
from hydrobid.solve.decomposition.links import links_of
from hydrobid.solve.decomposition.plan import Plan
from hydrobid.solve.decomposition.primal_heuristic import PrimalHeuristic
from hydrobid.solve.decomposition.scenario_pool import ScenarioPool
from hydrobid.solve.decomposition.stepper import Stepper
from hydrobid.solve.decomposition.stopping import Level, StoppingRule
from hydrobid.solve.decomposition.subproblems import Subproblems
from hydrobid.solve.diagnosis import infeasibility
from hydrobid.solve.settings import (
    LITTLE_MONEY,
    Ending,
    Progress,
    Search,
    Solution,
    relative_gap,
)

FIRST_STEPS, MOST_STEPS = 5, 16
STEPS_WITHOUT_UNITS = 20  # they are cheap, and a store needs them to avoid dead ends
DIVE_TOLERANCE = 0.02  # of the money that the gap allows
PUMP_TOLERANCE = 0.2  # the same, for what one scenario takes from the expected profit
STACKING_S = 2e-6  # for each column of the extensive form
PASSES_TO_BUILD = 3  # the time for a first plan, against that of the first pass
LEAST_PASSES = 2  # for which there must be time, or the first pass is not worth finishing


class _Stop(Exception):
    pass


class Decomposition:
    def __init__(self, case: Case, compiled: Compiled, search: Search, team: Team) -> None:
        self._case, self._compiled, self._search = case, compiled, search
        tree, links = case.tree, links_of(case, compiled)
        self.coupling = Coupling.of(case, links)
        self.pool = ScenarioPool(team, compiled, links, tree.probability, self._checkpoint)
        self._heuristic = PrimalHeuristic(case, compiled, self.pool)
        self._best: Plan | None = None
        self._bound = inf
        self._reserve_s = 0.0  # about what the first valid bid will take
        self._stage = "Solving each scenario"
        self._handed_over = False
        self._stopped_by: Ending = "feasible"

    def own_stepper(self) -> Stepper:
        if self._case.may_deviate and self.coupling.has_few_classes:
            return LShaped(self.pool, self.coupling, self._compiled.template.base)
        return Admm(self.pool)

    def solution(self, method: str, stepper: Stepper) -> Solution:
        started_s = self._search.elapsed_s
        try:
            self._rounds(stepper)
        except _Stop:
            pass
        except OutOfTime:
            if self._best is None:
                return self._unfinished(method, self._search.elapsed_s - started_s)
            self._stopped_by = "time_limit"
        assert self._best is not None
        return Solution(
            values=self._best.values,
            bound=self._bound,
            method=method,
            solver_seconds=self._search.elapsed_s - started_s,
            stopped_by=self._search.reason_to_stop or self._stopped_by,
            handed_over=self._handed_over,
        )

    def _unfinished(self, method: str, seconds: float) -> Solution:
        """The scenarios that are settled make a valid bid of their own, if they are enough."""
        plan = self._heuristic.latest
        if plan is None or plan.is_settled.sum() <= self._search.fallback_scenarios:
            raise OutOfTime(f"no valid bid was found in time. Raise {option('time_limit_s')}.")
        settled = np.flatnonzero(plan.is_settled)
        return Solution(plan.values[settled], inf, method, seconds, "time_limit", scenarios=settled)

    def first_solution(self) -> Solution:
        """For a case that leaves each scenario too little room for multipliers to add anything."""
        effort = first_found()
        plan = self._heuristic.built(self._first_pass(), effort, turn=0, insist=True)
        assert plan is not None
        return Solution(plan.values, self._bound, "decompose", 0)

    @property
    def _objective(self) -> float:
        return -inf if self._best is None else self._best.objective

    @property
    def _excess(self) -> float:
        return relative_gap(self._objective, self._bound) - self._search.gap

    def _checkpoint(self) -> None:
        """The search never stops without a valid bid."""
        self._search.tell(Progress(self._stage, self._objective, self._bound))
        if self._best is not None and (self._excess <= 0 or self._search.reason_to_stop):
            raise _Stop

    @property
    def _is_hurried(self) -> bool:
        """Whether the first valid bid must be built at once."""
        is_late = self._search.reason_to_stop or self._stopped_by == "time_limit"
        return self._best is None and bool(is_late)

    def _rounds(self, stepper: Stepper) -> None:
        search, compiled = self._search, self._compiled
        with search.enforced(has_plan=False):
            self._iterate = self._first_pass()
        rule = StoppingRule(search, len(compiled.inputs) * len(compiled.template.base.gain))
        steps = FIRST_STEPS if self._case.machines else STEPS_WITHOUT_UNITS
        for turn in itertools.count():
            effort, has_plan = self._effort(rule.level), self._best is not None
            try:
                with deadline(search.left_s(has_plan) - (0 if has_plan else self._reserve_s)):
                    self._step(stepper, steps, effort)
            except OutOfTime:
                self._stopped_by = "time_limit"
            with search.enforced(has_plan):
                self._build(effort, turn)
            assert self._best is not None  # the first build insists
            if not has_plan and self._stopped_by != "time_limit":
                # The first plan is often near enough to the bound that needs no multipliers.
                with search.enforced(has_plan=True):
                    self._bound = min(self._bound, stepper.bound(self._iterate, effort))
                self._checkpoint()
            if turn + 1 >= search.most_rounds or self._stopped_by == "time_limit":
                return
            with search.enforced(has_plan=True):
                if turn:
                    self._stage = "Improving the bid"
                    self._heuristic.improve(self._best, self._iterate, effort)
                    self._checkpoint()
                rule.after_round(Progress("", self._objective, self._bound))
                if rule.level == Level.EXTENSIVE_FORM and (search.insists or search.patience_s):
                    self._hand_over()
            if rule.level >= Level.EXTENSIVE_FORM:
                return
            steps = max(steps, min(steps + FIRST_STEPS * search.insists, MOST_STEPS))

    def _effort(self, level: Level) -> Effort:
        allowed = max(self._search.gap, 1e-5) * abs(self._bound)
        tolerance = DIVE_TOLERANCE * allowed
        if level == Level.PUMP:
            for_pump = PUMP_TOLERANCE * max(allowed, LITTLE_MONEY) * len(self._compiled.inputs)
            effort = pumping(tolerance, for_pump)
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
            self._iterate = stepper.step(self._iterate)
            allowed = self._search.gap * abs(self._bound)
            is_last = stepper.has_converged(0.8 * allowed) or taken == steps
            if self._best is None:
                # Even disorder that costs nothing gives dead ends, which slow a long river.
                may_hurry = not self._case.policy.avoids_dead_ends
                if is_last or (may_hurry and stepper.is_worth_building(self._iterate, allowed)):
                    return
            elif is_last or (not effort.branches and taken in stepper.early_bounds):
                self._bound = min(self._bound, stepper.bound(self._iterate, effort))
            if is_last:
                return

    def _build(self, effort: Effort, turn: int) -> None:
        self._stage = "Building a valid bid"
        if self._is_hurried:
            effort = hurried(effort)
        insist = self._best is None
        if plan := self._heuristic.built(self._iterate, effort, turn, insist):
            self._consider(plan)

    def _first_pass(self) -> Iterate:
        started_s = self._search.elapsed_s
        found = self.pool.for_all(Subproblems.alone, lambda s: (), LEAST_PASSES)
        self._reserve_s = PASSES_TO_BUILD * (self._search.elapsed_s - started_s)
        for s, result in enumerate(found):
            if result is None:
                program = self._compiled.template.program(self._compiled.inputs[s])
                raise infeasibility(self._case, self._compiled, program, [s])
        solutions, profits = map(np.array, zip(*found, strict=True))
        self._bound = self._case.risk.objective(profits, self._case.tree.probability)
        return Iterate.first(self.coupling, solutions, profits)

    def _consider(self, plan: Plan) -> None:
        if plan.objective > self._objective:
            self._best = plan
        self._checkpoint()

    def _hand_over(self) -> None:
        """The extensive form starts from the best bid, and stops once either bound will do."""
        best, template, search = self._best, self._compiled.template, self._search
        assert best is not None
        started_s = search.elapsed_s
        check_deadline(STACKING_S * best.values.size)
        self._handed_over, self._stage = True, "Closing the gap with the extensive form"
        self._checkpoint()

        def known(objective: float, bound: float) -> Progress:
            return Progress(self._stage, max(objective, best.objective), min(bound, self._bound))

        def watch(objective: float, bound: float) -> bool:
            search.tell(known(objective, bound))
            is_tired = not search.insists and search.elapsed_s > started_s + search.patience_s
            return search.reason_to_stop is not None or is_tired

        whole, start = extensive_program(
            self._case, template, self._compiled.inputs, best.values, best.profit
        )
        outcome = solve_program(
            whole,
            gap=search.gap,
            start=start,
            watcher=watch,
            enough=lambda objective, bound: known(objective, bound).gap <= search.gap,
        )
        if outcome.bound >= best.objective - 1e-6 * (1 + abs(best.objective)):
            self._bound = min(self._bound, outcome.bound)
        if outcome.values is not None:
            plan = Plan(self._case, self._compiled)
            for s, values in enumerate(
                outcome.values[: best.values.size].reshape(best.values.shape)
            ):
                plan.settle(s, values)
            self._consider(plan)
