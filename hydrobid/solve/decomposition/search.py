"""The search that all decomposition methods share, in rounds.

1. A method takes some steps towards consensus, and gives a bound.
2. The primal heuristic builds a plan in whole numbers from that consensus.
3. While the gap falls, repeat. When it stalls, search harder, and at last solve the extensive form.
"""

from __future__ import annotations

import itertools
from contextlib import suppress
from dataclasses import replace
from math import inf

import numpy as np

from hydrobid.case.case import Case
from hydrobid.engine.diving import DiveSettings
from hydrobid.engine.highs import solve_program
from hydrobid.engine.parallel.team import Team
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
from hydrobid.solve.decomposition.subproblems import Subproblems
from hydrobid.solve.diagnosis import infeasibility
from hydrobid.solve.settings import Progress, Search, Solution, relative_gap

FIRST_STEPS, MOST_STEPS = 4, 16
MANY_SCENARIOS = 60  # above this, two more steps cost less than the risk of building twice
DIVE_TOLERANCE = 0.02  # of the money that the gap allows
GOOD_PROGRESS = 0.8  # a round must leave no more than this of the gap that was too much
PATIENCE = 2  # rounds

# Sizes of the extensive form, in columns.
SMALL_ENOUGH_TO_HAND_OVER_EARLY = 60_000
TOO_LARGE_TO_HAND_OVER = 2_000_000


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

    def own_stepper(self) -> Stepper:
        if self._case.may_deviate and self.coupling.has_few_classes:
            return LShaped(self.pool, self.coupling, self._compiled.template.base)
        return Admm(self.pool)

    def solution(self, method: str, stepper: Stepper) -> Solution:
        started_s = self._search.elapsed_s
        with suppress(_Stop):
            self._rounds(stepper)
        assert self._best is not None
        return Solution(
            values=self._best.values,
            bound=self._bound,
            method=method,
            solver_seconds=self._search.elapsed_s - started_s,
            stopped_by=self._search.reason_to_stop or "feasible",
            handed_over=self._handed_over,
        )

    def first_solution(self) -> Solution:
        """For a case that leaves each scenario too little room for multipliers to add anything."""
        dive = DiveSettings(self._case.window_stop, inf)
        plan = self._heuristic.built(self._first_pass(), dive, turn=0, insist=True)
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
        search = self._search
        is_late = search.reason_to_stop is not None or search.remaining_s < self._reserve_s
        return self._best is None and is_late

    def _rounds(self, stepper: Stepper) -> None:
        iterate = self._first_pass()
        tolerance = DIVE_TOLERANCE * max(self._search.gap, 1e-5) * abs(self._bound)
        dive = DiveSettings(self._case.window_stop, tolerance)
        count = len(self._compiled.inputs)
        columns = count * len(self._compiled.template.base.gain)
        is_small = columns <= SMALL_ENOUGH_TO_HAND_OVER_EARLY
        # The more units, the more a bid costs to build, and the less should it be built twice.
        for_units = max(len(self._case.topology.units) - 3, 0) // 2
        steps, stalls = min(FIRST_STEPS + 2 * (count > MANY_SCENARIOS) + for_units, MOST_STEPS), 0
        for turn in itertools.count():
            excess = self._excess
            iterate = self._stepped(iterate, stepper, steps, dive)
            self._build(iterate, dive, turn)
            if self._best is not None and turn + 1 >= self._search.most_rounds:
                return
            steps = min(steps + FIRST_STEPS, MOST_STEPS)
            is_stalled = self._best is not None and not self._excess < GOOD_PROGRESS * excess
            stalls = stalls + 1 if is_stalled else 0
            if stalls and self._best is not None:
                self._stage = "Improving the bid"
                self._heuristic.improve(self._best, iterate, dive)
            if stalls and (is_small or dive.thorough):
                break
            if stalls >= PATIENCE:
                dive, stalls = replace(dive, thorough=True), 0
        if columns <= TOO_LARGE_TO_HAND_OVER:
            self._hand_over()

    def _stepped(
        self, iterate: Iterate, stepper: Stepper, steps: int, dive: DiveSettings
    ) -> Iterate:
        """After some more steps towards consensus, which then tighten the bound."""
        self._stage, steps = "Pricing the order of bids", max(steps, stepper.least_steps)
        for taken in range(1, 1 + steps):
            self._checkpoint()
            if self._is_hurried:
                break
            iterate = stepper.step(iterate)
            is_last = (
                stepper.has_converged(0.8 * self._search.gap * abs(self._bound)) or taken == steps
            )
            # With a bid in hand, a better bound alone may be all that is missing.
            is_early = self._best and not dive.thorough and taken in stepper.early_bounds
            if (is_last or is_early) and not self._is_hurried:
                self._bound = min(self._bound, stepper.bound(iterate, dive))
            if is_last:
                break
        return iterate

    def _build(self, iterate: Iterate, dive: DiveSettings, turn: int) -> None:
        self._stage = "Building a valid bid"
        if self._is_hurried:
            dive = replace(dive, tolerance=inf)
        insist = self._is_hurried or (self._best is None and turn >= PATIENCE)
        if plan := self._heuristic.built(iterate, dive, turn, insist):
            self._consider(plan)

    def _first_pass(self) -> Iterate:
        started_s = self._search.elapsed_s
        found = self.pool.for_all(Subproblems.alone, lambda s: ())
        self._reserve_s = 2 * (self._search.elapsed_s - started_s)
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
        self._handed_over, self._stage = True, "Closing the gap with the extensive form"
        self._checkpoint()

        def known(objective: float, bound: float) -> Progress:
            return Progress(self._stage, max(objective, best.objective), min(bound, self._bound))

        def watch(objective: float, bound: float) -> bool:
            search.tell(known(objective, bound))
            return search.reason_to_stop is not None

        whole, start = extensive_program(
            self._case, template, self._compiled.inputs, best.values, best.profit
        )
        outcome = solve_program(
            whole,
            gap=search.gap,
            time_limit_s=search.remaining_s,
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
