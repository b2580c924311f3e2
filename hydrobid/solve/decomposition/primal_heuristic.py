"""The primal heuristic: sequential fixing, from multipliers to a plan in whole numbers.

The scenarios are taken in waves. Those of a wave are rounded in parallel, within the volume bounds
that earlier waves left. One that conflicts with another of its wave tries again in the next.

A scenario is at a dead end if it has no schedule within its bounds. It then displaces the scenarios
that it conflicts with, or is solved together with them, as a bundle.

The waves do not depend on the number of workers, and so neither does the result.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hydrobid.arrays import Bools, Floats
from hydrobid.case.case import Case
from hydrobid.engine.integers.efforts import branching, first_found, for_a_bundle
from hydrobid.engine.integers.search import Effort, solve_integer
from hydrobid.engine.warm import WarmProgram
from hydrobid.model.coupling import coupled
from hydrobid.solve.compiler import Compiled
from hydrobid.solve.decomposition.consensus import Iterate
from hydrobid.solve.decomposition.mending import Hints
from hydrobid.solve.decomposition.plan import Plan
from hydrobid.solve.decomposition.scenario_pool import ScenarioPool
from hydrobid.solve.decomposition.subproblems import Penalty, Subproblems
from hydrobid.solve.decomposition.volume_bounds import VolumeBounds
from hydrobid.solve.diagnosis import infeasibility

# A wave has at least so many scenarios, or this share of those that are settled.
# Larger waves keep more workers busy, but their scenarios conflict more often.
SMALLEST_WAVE, WAVE_SHARE = 4, 0.2
IMPROVING_WAVES = 8  # the same trade-off, when a finished plan is improved
# The round, counted from 0, in which volumes are not fixed at the consensus. That can give a better
# plan, but takes many waves in place of one.
ROUND_WITH_FREE_VOLUMES = 3
# How many other scenarios join the first bundle, and the largest that is cheap to solve.
# A larger bundle is feasible more often, but its branch and bound takes far longer.
FIRST_BUNDLE, SMALL_BUNDLE = 3, 12
# How often a scenario may displace others where bundles are slow. More may go round in a circle.
MOST_DISPLACING = 3


@dataclass(frozen=True, eq=False)
class Correction:
    """A plan that is to be changed only a little."""

    values: Floats  # by scenario
    is_due: Bools  # the others stay, unless they are in the way


class Job(NamedTuple):
    """The arguments of `Subproblems.settled`."""

    scenario: int
    penalty: Penalty
    bounds: VolumeBounds
    shared_periods: int
    effort: Effort
    hints: Hints
    node_effort: Effort


@dataclass
class PrimalHeuristic:
    case: Case
    compiled: Compiled
    pool: ScenarioPool
    correction: Correction | None = None
    latest: Plan | None = None  # which may be unfinished

    def __post_init__(self) -> None:
        self._expects_dead_ends = self.case.policy.expects_dead_ends

    def built(
        self, iterate: Iterate, effort: Effort, round_number: int, must_finish: bool
    ) -> Plan | None:
        """A plan for all scenarios. Unless it must finish, None if that needs a large bundle."""
        plan, policy = Plan(self.case, self.compiled), self.case.policy
        self.latest, earlier = plan, dict[int, Floats]()
        if self.correction:
            earlier = dict(enumerate(self.correction.values))
            for s in np.flatnonzero(~self.correction.is_due).tolist():
                plan.settle(s, earlier[s])
        order, displacing = self._order(iterate, round_number), Counter[int]()
        keeps_volumes = self.correction is not None and policy.corrects_at_the_same_volumes
        fixes_volumes = keeps_volumes or self._may_fix_volumes(iterate, round_number)
        shuns_bundles = policy.avoids_dead_ends or keeps_volumes or effort.may_give_up
        most_displacing = MOST_DISPLACING if shuns_bundles else 1
        while waiting := [s for s in order if not plan.is_settled[s]]:
            settled = int(plan.is_settled.sum())
            wave = waiting if settled and fixes_volumes else self._wave(waiting, settled)
            jobs = [
                self._job(plan, s, iterate, effort, earlier.get(s), fixes_volumes) for s in wave
            ]
            is_bundle_slow = settled > SMALL_BUNDLE or shuns_bundles
            for (s, _, bounds, *_), values in zip(jobs, self._schedules(jobs), strict=True):
                if values is not None and effort.may_give_up:
                    earlier[s] = values
                if values is not None and plan.admits(s, values):
                    plan.settle(s, values)
                elif values is not None and bounds.hold(values[self.compiled.template.sold]):
                    continue  # it only collided with another of its wave
                elif not (self._expects_dead_ends or shuns_bundles):
                    self._expects_dead_ends = True
                    return self.built(iterate, effort, round_number, must_finish)
                elif values is not None and is_bundle_slow and displacing[s] < most_displacing:
                    displacing[s] += 1
                    plan.displace(s, values)
                elif not self._repair(plan, s, iterate, must_finish):
                    return None
        return plan

    def _may_fix_volumes(self, iterate: Iterate, round_number: int) -> bool:
        """Where deviations are priced, scenarios that must sell alike do best at the consensus."""
        is_free_round = round_number == ROUND_WITH_FREE_VOLUMES
        return self.case.may_deviate and iterate.coupling.has_few_classes and not is_free_round

    def _wave(self, waiting: list[int], settled: int) -> list[int]:
        if not settled:
            return waiting[:1]
        size = max(SMALLEST_WAVE, int(WAVE_SHARE * settled))
        if not self.case.policy.pumps_briefly:  # a store's plan depends on the exact order
            return waiting[:size]
        return self.pool.by_turns(waiting[: 2 * size])[:size]  # for even loads

    def _job(
        self,
        plan: Plan,
        s: int,
        iterate: Iterate,
        effort: Effort,
        earlier: Floats | None,
        fixes_volumes: bool,
    ) -> Job:
        bounds, alike = plan.bounds(s), None
        wanted_mw = iterate.consensus[s, : self.pool.links.bids].reshape(bounds.least_mw.shape)
        if effort.may_give_up and plan.is_settled.any():
            alike = plan.values[plan.nearest(bounds, wanted_mw)]
        if fixes_volumes:
            wanted_mw = wanted_mw.clip(bounds.least_mw, bounds.most_mw)
            bounds = replace(bounds, least_mw=wanted_mw, most_mw=wanted_mw)
        shared_periods = int(plan.shared_periods(s).max())
        hints, node_effort = Hints(earlier, alike), effort
        if effort.may_give_up:
            node_effort = first_found()
        elif not bounds.settled_periods and self.case.policy.branches_on_the_root:
            node_effort = branching(effort.tolerance)
        return Job(s, iterate.penalty(s), bounds, shared_periods, effort, hints, node_effort)

    def _schedules(self, jobs: Sequence[Job]) -> list[Floats | None]:
        """A correction that is infeasible on its own is refused, since no bundle can help it."""
        found = self.pool.run(Subproblems.settled, jobs)
        for job, values in zip(jobs, found, strict=True):
            if self.correction and values is None and not job.bounds.settled_periods:
                program = self.compiled.template.program(self.compiled.inputs[job.scenario])
                raise infeasibility(self.case, self.compiled, program, [job.scenario])
        return found

    def improve(self, plan: Plan, iterate: Iterate, effort: Effort) -> None:
        """Solve each scenario again within the bounds that the others leave, and keep any gain."""
        for wave in self._improving_waves():
            jobs = [(s, iterate.consensus[s], plan.bounds(s), effort) for s in wave]
            found = self.pool.run(Subproblems.improved, jobs)
            for s, values in zip(wave, found, strict=True):
                is_better = values is not None and plan.profit_of(s, values) > plan.profit[s]
                if is_better and plan.admits(s, values):
                    plan.settle(s, values)

    def _order(self, iterate: Iterate, round_number: int) -> list[int]:
        """The order in which scenarios are settled: a shuffle that starts elsewhere in each round.

        Where dead ends are expected, those with the largest multipliers come first, since they
        restrict the others most. One that is dearest all day must deliver the most that any sells.
        A slow river goes from the scenario that sells most to that which sells least.
        """
        links, count = iterate.coupling.links, len(self.pool.order)
        order = np.roll(self.pool.order, round_number * count * 3 // 8).tolist()
        if self.case.policy.settles_dear_days_first:
            sold_mw = iterate.consensus[:, : links.bids].sum(axis=1)
            order = np.argsort(-sold_mw, kind="stable").tolist()
        elif self._expects_dead_ends:
            multiplier_size = (
                np.abs(iterate.multipliers[:, : links.bids]) @ links.width[: links.bids]
            )
            order = np.argsort(-multiplier_size, kind="stable").tolist()
        if len(links.width) == links.bids:
            return order
        # The first scenario fixes the root node for all, so it should be near the consensus.
        residual = (np.abs(iterate.solutions - iterate.consensus) / links.width)[:, links.bids :]
        first = int(np.argsort(residual.sum(axis=1), kind="stable")[round_number % count])
        return [first, *(s for s in order if s != first)]

    def _improving_waves(self) -> Iterator[list[int]]:
        order = self.pool.order
        size = max(SMALLEST_WAVE, len(order) // IMPROVING_WAVES)
        return (order[start : start + size] for start in range(0, len(order), size))

    def _repair(self, plan: Plan, stuck: int, iterate: Iterate, must_finish: bool) -> bool:
        """Solve a stuck scenario together with more and more of those in its way.

        A bundle of all settled scenarios is a relaxation of the case. If that fails, no bid exists.
        """
        template, links = self.compiled.template, iterate.coupling.links
        preferred_mw = iterate.solutions[stuck, : links.bids].reshape(template.sold.shape)
        obstacles, count = plan.obstacles(stuck, preferred_mw), FIRST_BUNDLE
        while must_finish or count <= SMALL_BUNDLE:
            members = [stuck, *obstacles[:count]]
            programs = []
            for s in members:
                lagrangian = iterate.penalty(s).lagrangian(
                    template.program(self.compiled.inputs[s]), links
                )
                programs.append(plan.bounds(s, ignoring=members).applied_to(lagrangian, template))
            program = coupled(self.case, members, programs, template.sold).program
            effort = for_a_bundle(count > SMALL_BUNDLE, count >= len(obstacles), self._watch)
            found = solve_integer(WarmProgram(program), program, effort, is_far=True)
            if found is not None:
                for s, values in zip(members, found.values.reshape(len(members), -1), strict=True):
                    plan.settle(s, np.where(template.base.is_integer, values.round(), values))
                return True
            if count >= len(obstacles):
                raise infeasibility(self.case, self.compiled, program, members)
            count *= 2
        return False

    def _watch(self, objective: float, bound: float) -> bool:
        self.pool.checkpoint()
        return False
