"""The search that both decomposition methods share: price, bound, build, and escalate."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.case.case import Case
from hydrobid.engine.diving import Effort
from hydrobid.engine.highs import solve_program
from hydrobid.engine.parallel.team import Team
from hydrobid.solve.compiler import Compiled
from hydrobid.solve.decomposition.bundle import whole_case
from hydrobid.solve.decomposition.consensus import Consensus, Coupling
from hydrobid.solve.decomposition.l_shaped import CuttingStep
from hydrobid.solve.decomposition.links import links_of
from hydrobid.solve.decomposition.plan import Plan
from hydrobid.solve.decomposition.primal_heuristic import Builder
from hydrobid.solve.decomposition.scenario_pool import Crew
from hydrobid.solve.decomposition.subproblems import Steering, Subproblems
from hydrobid.solve.diagnosis import infeasibility
from hydrobid.solve.settings import Progress, Search, Solution, relative_gap

OVER_RELAXATION = 1.5
HOLD = 100  # times the usual pull
FIRST_STEPS, MOST_STEPS = 4, 16
MANY_SCENARIOS = 60  # above this, two more steps cost less than the risk of building twice
DIVE_TOLERANCE = 0.02  # of the money that the gap allows
GOOD_PROGRESS = 0.8  # a round must leave no more than this of the gap that was too much
EARLY_BOUNDS = (2, 5)  # steps
PATIENCE = 2  # rounds

# Sizes of the extensive form, in columns.
SMALL_ENOUGH_TO_HAND_OVER_EARLY = 60_000
TOO_LARGE_TO_HAND_OVER = 2_000_000


# One iteration of a method that moves the scenarios towards agreement.
Stepper = Callable[[Consensus], Consensus]


class _Stop(Exception):
    pass


class Decomposition:
    def __init__(self, case: Case, compiled: Compiled, search: Search, team: Team) -> None:
        self._case, self._compiled, self._search = case, compiled, search
        tree, links = case.tree, links_of(case, compiled)
        self.coupling = Coupling.of(case, links)
        self._crew = Crew(team, compiled, links, tree.probability)
        self._builder = Builder(case, compiled, self._crew, self._checkpoint)
        self._best: Plan | None = None
        self._bound = inf
        self._reserve_s = 0.0  # about what the first valid bid will take
        self._stage = "Solving each scenario"
        self._handed_over = False

    def own_step(self) -> Stepper:
        if self._case.may_deviate and self.coupling.pools_many_bids:
            return CuttingStep(self.coupling, self._compiled.template.base, self._probe)
        return self._proximal_step

    def _probe(self, targets: Floats) -> tuple[Floats, Floats, Floats]:
        """A pull that is steep from the start holds each scenario to its targets, if it can be."""
        free = np.zeros(targets.shape[1])
        found = self._for_all(
            Subproblems.pulled, lambda s: (Steering(free, targets[s], finest=1), HOLD)
        )
        links, profits, slopes = map(np.array, zip(*found, strict=True))
        return links, profits, slopes

    def _proximal_step(self, consensus: Consensus) -> Consensus:
        found = self._for_all(Subproblems.pulled, lambda s: (consensus.steering(s),))
        wishes, profits, _ = map(np.array, zip(*found, strict=True))
        # The proximal term grows no steeper beyond one width, so neither may the step.
        width = self.coupling.links.width
        step = OVER_RELAXATION * (wishes - consensus.targets).clip(-width, width)
        return consensus.after(wishes, profits, step)

    def solution(self, method: str, step: Stepper) -> Solution:
        started_s = self._search.elapsed_s
        with suppress(_Stop):
            self._rounds(step)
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
        """For a case that leaves each scenario too little room for prices to add anything."""
        effort = Effort(self._case.window_stop, inf)
        plan = self._builder.built(self._first_pass(), effort, turn=0, insist=True)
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

    def _rounds(self, step: Stepper) -> None:
        consensus = self._first_pass()
        tolerance = DIVE_TOLERANCE * max(self._search.gap, 1e-5) * abs(self._bound)
        effort = Effort(self._case.window_stop, tolerance)
        count = len(self._compiled.inputs)
        columns = count * len(self._compiled.template.base.gain)
        is_small = columns <= SMALL_ENOUGH_TO_HAND_OVER_EARLY
        # The more units, the more a bid costs to build, and the less should it be built twice.
        for_units = max(len(self._case.topology.units) - 3, 0) // 2
        steps, stalls = min(FIRST_STEPS + 2 * (count > MANY_SCENARIOS) + for_units, MOST_STEPS), 0
        for turn in itertools.count():
            excess = self._excess
            consensus = self._priced(consensus, step, steps, effort)
            self._build(consensus, effort, turn)
            if self._best is not None and turn + 1 >= self._search.most_rounds:
                return
            steps = min(steps + FIRST_STEPS, MOST_STEPS)
            is_stalled = self._best is not None and not self._excess < GOOD_PROGRESS * excess
            stalls = stalls + 1 if is_stalled else 0
            if stalls and self._best is not None:
                self._stage = "Improving the bid"
                self._builder.improve(self._best, consensus, effort)
            if stalls and (is_small or effort.thorough):
                break
            if stalls >= PATIENCE:
                effort, stalls = replace(effort, thorough=True), 0
        if columns <= TOO_LARGE_TO_HAND_OVER:
            self._hand_over()

    def _priced(self, consensus: Consensus, step: Stepper, steps: int, effort: Effort) -> Consensus:
        """After some more steps towards agreement, whose prices then tighten the bound."""
        self._stage = "Pricing the order of bids"
        if isinstance(step, CuttingStep):
            return self._cut(consensus, step)
        for taken in range(1, 1 + steps):
            self._checkpoint()
            if self._is_hurried:
                return consensus
            consensus = step(consensus)
            # With a bid in hand, a better bound alone may be all that is missing.
            if taken == steps or (self._best and not effort.thorough and taken in EARLY_BOUNDS):
                self._tighten_bound(consensus, effort)
        return consensus

    def _cut(self, consensus: Consensus, step: CuttingStep) -> Consensus:
        """Cutting planes bring their own test of progress, and their own bound."""
        for _ in range(MOST_STEPS):
            self._checkpoint()
            if self._is_hurried:
                return consensus
            consensus = step(consensus)
            if step.is_within(0.8 * self._search.gap * abs(self._bound)):
                break
        self._bound = min(self._bound, step.bound())
        return consensus

    def _tighten_bound(self, consensus: Consensus, effort: Effort) -> None:
        if not self._is_hurried:
            terms = self._for_all(Subproblems.priced, lambda s: (consensus.steering(s), effort))
            self._bound = min(self._bound, float(self._case.tree.probability @ terms))

    def _build(self, consensus: Consensus, effort: Effort, turn: int) -> None:
        self._stage = "Building a valid bid"
        if self._is_hurried:
            effort = replace(effort, tolerance=inf)
        insist = self._is_hurried or (self._best is None and turn >= PATIENCE)
        if plan := self._builder.built(consensus, effort, turn, insist):
            self._consider(plan)

    def _first_pass(self) -> Consensus:
        started_s = self._search.elapsed_s
        found = self._for_all(Subproblems.alone, lambda s: ())
        self._reserve_s = 2 * (self._search.elapsed_s - started_s)
        for s, result in enumerate(found):
            if result is None:
                program = self._compiled.template.program(self._compiled.inputs[s])
                raise infeasibility(self._case, self._compiled, program, [s])
        wishes, profits = map(np.array, zip(*found, strict=True))
        self._bound = self._case.risk.objective(profits, self._case.tree.probability)
        return Consensus.first(self.coupling, wishes, profits)

    def _consider(self, plan: Plan) -> None:
        if plan.objective > self._objective:
            self._best = plan
        self._checkpoint()

    def _for_all(
        self, method: Callable[..., Any], arguments: Callable[[int], tuple[Any, ...]]
    ) -> list[Any]:
        order = self._crew.order
        jobs = [(s, *arguments(s)) for s in order]
        found = dict(zip(order, self._crew.run(method, jobs, self._checkpoint), strict=True))
        return [found[s] for s in range(len(order))]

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

        whole, start = whole_case(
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
