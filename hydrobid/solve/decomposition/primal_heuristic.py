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
from typing import Any

import numpy as np

from hydrobid.arrays import Bools, Floats
from hydrobid.case.case import Case
from hydrobid.engine.integers.efforts import for_a_bundle
from hydrobid.engine.integers.search import Effort, solve_integer
from hydrobid.engine.warm import WarmProgram
from hydrobid.model.coupling import coupled
from hydrobid.solve.compiler import Compiled
from hydrobid.solve.decomposition.consensus import Iterate
from hydrobid.solve.decomposition.plan import Plan
from hydrobid.solve.decomposition.scenario_pool import ScenarioPool
from hydrobid.solve.decomposition.subproblems import Hints, Subproblems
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
        plan, links = Plan(self.case, self.compiled), iterate.coupling.links
        self.latest, policy, earlier = plan, self.case.policy, dict[int, Floats]()
        if self.correction:
            earlier = dict(enumerate(self.correction.values))
            for s in np.flatnonzero(~self.correction.is_due).tolist():
                plan.settle(s, earlier[s])
        order, displacing = self._order(iterate, round_number), Counter[int]()
        # Where deviations are priced, any volume can be sold. Scenarios that must sell alike then
        # do best with their volumes fixed at the consensus.
        fixes_volumes = (
            self.case.may_deviate
            and iterate.coupling.has_few_classes
            and round_number != ROUND_WITH_FREE_VOLUMES
        )
        keeps_volumes = self.correction is not None and policy.corrects_at_the_same_volumes
        fixes_volumes = fixes_volumes or keeps_volumes
        shuns_bundles = policy.avoids_dead_ends or keeps_volumes or effort.may_give_up
        most_displacing = MOST_DISPLACING if shuns_bundles else 1

        def bounds(s: int) -> VolumeBounds:
            allowed = plan.bounds(s)
            if not fixes_volumes:
                return allowed
            wanted_mw = iterate.consensus[s, : links.bids].reshape(allowed.least_mw.shape)
            wanted_mw = wanted_mw.clip(allowed.least_mw, allowed.most_mw)
            return replace(allowed, least_mw=wanted_mw, most_mw=wanted_mw)

        def hints(s: int) -> Hints:
            if not (effort.may_give_up and plan.is_settled.any()):
                return Hints(earlier.get(s))
            wanted_mw = iterate.consensus[s, : links.bids].reshape(
                self.compiled.template.sold.shape
            )
            return Hints(earlier.get(s), plan.values[plan.nearest(plan.bounds(s), wanted_mw)])

        while waiting := [s for s in order if not plan.is_settled[s]]:
            settled = int(plan.is_settled.sum())
            if not settled:
                wave = waiting[:1]
            elif fixes_volumes:
                wave = waiting
            else:
                size = max(SMALLEST_WAVE, int(WAVE_SHARE * settled))
                wave = self.pool.by_turns(waiting[: 2 * size])[:size]
            jobs = [
                (
                    s,
                    iterate.penalty(s),
                    bounds(s),
                    int(plan.shared_periods(s).max()),
                    effort,
                    hints(s),
                )
                for s in wave
            ]
            found = self.pool.run(Subproblems.settled, jobs)
            self._refuse_what_no_bundle_helps(jobs, found)
            is_bundle_slow = settled > SMALL_BUNDLE or shuns_bundles
            for (s, _, limits, *_), values in zip(jobs, found, strict=True):
                if values is not None and effort.may_give_up:
                    earlier[s] = values
                if values is not None and plan.admits(s, values):
                    plan.settle(s, values)
                elif values is not None and limits.hold(values[self.compiled.template.sold]):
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

    def _refuse_what_no_bundle_helps(
        self, jobs: Sequence[tuple[Any, ...]], found: Sequence[Floats | None]
    ) -> None:
        """A correction that is infeasible whatever it sells, and owes nothing to a shared node."""
        for (s, _, bounds, *_), values in zip(jobs, found, strict=True):
            if self.correction and values is None and not bounds.settled_periods:
                program = self.compiled.template.program(self.compiled.inputs[s])
                raise infeasibility(self.case, self.compiled, program, [s])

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
        """
        links, count = iterate.coupling.links, len(self.pool.order)
        order = np.roll(self.pool.order, round_number * count * 3 // 8).tolist()
        if self.case.policy.settles_dear_days_first:
            order = np.argsort(
                -iterate.consensus[:, : links.bids].sum(axis=1), kind="stable"
            ).tolist()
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
