"""The search that both decomposition methods share: price, bound, build, and escalate."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from math import inf
from typing import Any, Protocol

import numpy as np

from hydrobid.model.case import Case
from hydrobid.parallel.team import Team
from hydrobid.solve.compiler import Compiled
from hydrobid.solve.decomposition.building import Builder
from hydrobid.solve.decomposition.bundle import bundled
from hydrobid.solve.decomposition.consensus import Consensus, Coupling
from hydrobid.solve.decomposition.crew import Crew
from hydrobid.solve.decomposition.links import links_of
from hydrobid.solve.decomposition.plan import Plan
from hydrobid.solve.decomposition.subproblems import Subproblems
from hydrobid.solve.diagnosis import infeasibility
from hydrobid.solve.diving import Effort
from hydrobid.solve.highs import solve_program
from hydrobid.solve.settings import Progress, Search, Solution, relative_gap

OVER_RELAXATION = 1.5
FIRST_STEPS, MOST_STEPS = 4, 16
DIVE_TOLERANCE = 0.02  # of the money that the gap allows
GOOD_PROGRESS = 0.8  # a round must leave no more than this of the gap that was too much

# Sizes of the extensive form, in columns.
SMALL_ENOUGH_TO_HAND_OVER_EARLY = 60_000
TOO_LARGE_TO_HAND_OVER = 2_000_000


class Stepper(Protocol):
    """One iteration of a method that moves the scenarios towards agreement."""

    def __call__(self, consensus: Consensus) -> Consensus: ...


class _Stop(Exception):
    pass


class Decomposition:
    def __init__(self, case: Case, compiled: Compiled, search: Search, team: Team) -> None:
        self._case, self._compiled, self._search = case, compiled, search
        tree, links = case.tree, links_of(case, compiled)
        self.coupling = Coupling.of(links, tree.probability, case.price, tree.leaders)
        self._crew = Crew(team, compiled, links, tree.probability)
        self._builder = Builder(case, compiled, self._crew, self._checkpoint)
        self._best: Plan | None = None
        self._bound = inf
        self._stage = "Solving each scenario"
        self._handed_over = False

    def proximal_step(self, consensus: Consensus) -> Consensus:
        wishes = np.array(self._for_all(Subproblems.pulled, consensus))
        # The proximal term grows no steeper beyond one width, so neither may the step.
        width = self.coupling.links.width
        step = OVER_RELAXATION * (wishes - consensus.targets).clip(-width, width)
        return consensus.after(wishes, step)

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

    def _rounds(self, step: Stepper) -> None:
        search, size = self._search, self._compiled.inputs.shape[0] * self.coupling.links.matrix.shape[1]
        started_s = search.elapsed_s
        consensus = self._first_pass()
        reserve_s = 2 * (search.elapsed_s - started_s)  # about what the first valid bid takes
        tolerance = DIVE_TOLERANCE * max(search.gap, 1e-5) * abs(self._bound)
        effort = Effort(self._case.window_stop, tolerance)
        patience = 1 if size <= SMALL_ENOUGH_TO_HAND_OVER_EARLY else 2
        stalls = 0

        def is_hurried() -> bool:
            is_late = search.reason_to_stop is not None or search.remaining_s < reserve_s
            return self._best is None and is_late

        for turn in range(10_000):
            excess = self._excess
            self._stage = "Pricing the order of bids"
            for _ in range(min(FIRST_STEPS * (turn + 1), MOST_STEPS)):
                self._checkpoint()
                consensus = consensus if is_hurried() else step(consensus)
            if not is_hurried():
                self._tighten_bound(consensus, effort)
            self._stage = "Building a valid bid"
            plan = self._builder.built(consensus, effort, turn, insist=is_hurried() or (turn >= 3 and self._best is None))
            if plan is None:
                stalls += self._best is not None
            else:
                self._consider(plan)
                self._stage = "Improving the bid"
                self._builder.improve(plan, consensus, effort)
                self._consider(plan)
                stalls = 0 if self._excess < GOOD_PROGRESS * excess else stalls + 1
            if DEBUG: print(turn, effort.thorough, self._objective, self._bound, self._excess, search.elapsed_s, flush=True)
            if stalls < patience:
                continue
            if effort.thorough or size <= SMALL_ENOUGH_TO_HAND_OVER_EARLY:
                break
            effort, stalls = replace(effort, thorough=True), 0
        if size <= TOO_LARGE_TO_HAND_OVER:
            self._hand_over()

    def _first_pass(self) -> Consensus:
        found = self._for_all(Subproblems.alone)
        for s, result in enumerate(found):
            if result is None:
                program = self._compiled.template.program(self._compiled.inputs[s])
                raise infeasibility(self._case, self._compiled, program, [s])
        profits, wishes = zip(*found, strict=True)
        self._bound = float(self._case.tree.probability @ profits)
        return Consensus.first(self.coupling, np.array(wishes))

    def _tighten_bound(self, consensus: Consensus, effort: Effort) -> None:
        terms = self._for_all(Subproblems.priced, consensus, effort)
        self._bound = min(self._bound, float(self._case.tree.probability @ terms))
        self._checkpoint()

    def _consider(self, plan: Plan) -> None:
        if DEBUG: print("  plan", plan.objective, self._bound, self._search.elapsed_s, flush=True)
        if plan.objective > self._objective:
            self._best = plan
        self._checkpoint()

    def _for_all(
        self, method: Callable[..., Any], consensus: Consensus | None = None, *more: Any
    ) -> list[Any]:
        order = self._crew.order
        jobs = [
            (s, consensus.prices[s], consensus.targets[s], *more) if consensus else (s,)
            for s in order
        ]
        found = dict(zip(order, self._crew.run(method, jobs, self._checkpoint), strict=True))
        return [found[s] for s in range(len(order))]

    def _hand_over(self) -> None:
        """The extensive form starts from the best bid, and stops as soon as either bound will do."""
        best, template, search = self._best, self._compiled.template, self._search
        assert best is not None
        self._handed_over, self._stage = True, "Closing the gap with the extensive form"
        self._checkpoint()

        def known(objective: float, bound: float) -> Progress:
            return Progress(self._stage, max(objective, best.objective), min(bound, self._bound))

        def watch(objective: float, bound: float) -> bool:
            search.tell(known(objective, bound))
            return search.reason_to_stop is not None

        programs = [template.program(inputs) for inputs in self._compiled.inputs]
        outcome = solve_program(
            bundled(self._case, template, range(len(programs)), programs),
            gap=search.gap,
            time_limit_s=search.remaining_s,
            start=best.values.ravel(),
            watcher=watch,
            enough=lambda objective, bound: known(objective, bound).gap <= search.gap,
        )
        if outcome.bound >= best.objective - 1e-6 * (1 + abs(best.objective)):
            self._bound = min(self._bound, outcome.bound)
        if outcome.values is not None:
            plan = Plan(self._case, self._compiled)
            for s, values in enumerate(outcome.values.reshape(len(programs), -1)):
                plan.settle(s, values)
            self._consider(plan)
import os
DEBUG=os.environ.get("DEBUG")
