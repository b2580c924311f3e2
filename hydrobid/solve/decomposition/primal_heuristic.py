"""The primal heuristic: sequential fixing, from multipliers to a plan in whole numbers.

The scenarios are taken in waves. Each in a wave dives within the volume bounds that earlier waves
left, and is admitted if it also fits those admitted just before it, or else tries again. One
at a dead end displaces those in its way, or at last is solved in a bundle with them. The
waves do not depend on the number of workers, and so neither does the result.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from hydrobid.case.case import Case
from hydrobid.engine.integers.efforts import for_a_bundle
from hydrobid.engine.integers.search import Effort, solve_integer
from hydrobid.engine.warm import WarmProgram
from hydrobid.model.coupling import coupled
from hydrobid.solve.compiler import Compiled
from hydrobid.solve.decomposition.consensus import Iterate
from hydrobid.solve.decomposition.plan import Plan
from hydrobid.solve.decomposition.scenario_pool import ScenarioPool
from hydrobid.solve.decomposition.subproblems import Subproblems, VolumeBounds
from hydrobid.solve.diagnosis import infeasibility

SMALLEST_WAVE = 4
WAVE_SHARE = 0.2  # of those that are settled: more would often collide
FREE_TURN = 3
SMALL_BUNDLE = 12


@dataclass
class PrimalHeuristic:
    case: Case
    compiled: Compiled
    pool: ScenarioPool
    latest: Plan | None = None  # which may be unfinished

    def __post_init__(self) -> None:
        self._expects_dead_ends = self.case.policy.expects_dead_ends

    def built(self, iterate: Iterate, effort: Effort, turn: int, must_finish: bool) -> Plan | None:
        """A whole plan. Unless it must finish, it gives up where a dead end is costly to leave."""
        plan, links = Plan(self.case, self.compiled), iterate.coupling.links
        self.latest = plan
        order, have_displaced = self._order(iterate, turn), set()
        # Where deviations are priced, any volume can be sold. Scenarios that must sell alike then
        # do best at their common target, though one turn tries the free choice.
        pins = self.case.may_deviate and iterate.coupling.has_few_classes and turn != FREE_TURN

        def bounds(s: int) -> VolumeBounds:
            free = plan.bounds(s)
            wanted_mw = iterate.consensus[s, : links.bids].reshape(free.least_mw.shape)
            wanted_mw = wanted_mw.clip(free.least_mw, free.most_mw)
            return replace(free, least_mw=wanted_mw, most_mw=wanted_mw) if pins else free

        while waiting := [s for s in order if not plan.is_settled[s]]:
            settled = int(plan.is_settled.sum())
            size = len(waiting) if pins else max(SMALLEST_WAVE, int(WAVE_SHARE * settled))
            size = size if settled else 1
            wave = waiting[:size]
            jobs = [
                (s, iterate.penalty(s), bounds(s), int(plan.shared_periods(s).max()), effort)
                for s in wave
            ]
            found = self.pool.run(Subproblems.settled, jobs)
            is_bundle_dear = settled > SMALL_BUNDLE or self.case.policy.avoids_dead_ends
            for (s, _, given, *_), values in zip(jobs, found, strict=True):
                if values is not None and plan.admits(s, values):
                    plan.settle(s, values)
                elif values is not None and given.hold(values[self.compiled.template.sold]):
                    continue  # it only collided with another of its wave
                elif not self._expects_dead_ends:
                    self._expects_dead_ends = True
                    return self.built(iterate, effort, turn, must_finish)
                elif values is not None and is_bundle_dear and s not in have_displaced:
                    have_displaced.add(s)
                    plan.displace(s, values)
                elif not self._repair(plan, s, iterate, must_finish):
                    return None
        return plan

    def improve(self, plan: Plan, iterate: Iterate, effort: Effort) -> None:
        """Let each scenario, in place, do its best within the bounds that the others leave it."""
        for wave in self._parts():
            jobs = [(s, iterate.consensus[s], plan.bounds(s), effort) for s in wave]
            found = self.pool.run(Subproblems.improved, jobs)
            for s, values in zip(wave, found, strict=True):
                is_better = values is not None and plan.profit_of(s, values) > plan.profit[s]
                if is_better and plan.admits(s, values):
                    plan.settle(s, values)

    def _order(self, iterate: Iterate, turn: int) -> list[int]:
        """Shuffled, or where there are dead ends, those first that restrict the others most.

        They have the largest multipliers. A scenario that is dearest all day, say, must deliver
        the most that any other sells.
        """
        links, count = iterate.coupling.links, len(self.pool.order)
        order = np.roll(self.pool.order, turn * count * 3 // 8).tolist()
        if self._expects_dead_ends:
            strain = np.abs(iterate.multipliers[:, : links.bids]) @ links.width[: links.bids]
            order = np.argsort(-strain, kind="stable").tolist()
        if len(links.width) == links.bids:
            return order
        # Whoever comes first settles the root for all, so it should be one that agrees with all.
        residual = (np.abs(iterate.solutions - iterate.consensus) / links.width)[:, links.bids :]
        first = int(np.argsort(residual.sum(axis=1), kind="stable")[turn % count])
        return list(dict.fromkeys([first, *order]))

    def _parts(self) -> Iterator[list[int]]:
        order = self.pool.order
        size = max(SMALLEST_WAVE, len(order) // 8)
        return (order[start : start + size] for start in range(0, len(order), size))

    def _repair(self, plan: Plan, stuck: int, iterate: Iterate, must_finish: bool) -> bool:
        """Solve a stuck scenario together with more and more of those in its way.

        With all that are settled this is a relaxation of the case, so a failure then is final.
        """
        template, links = self.compiled.template, iterate.coupling.links
        preferred_mw = iterate.solutions[stuck, : links.bids].reshape(template.sold.shape)
        obstacles, count = plan.obstacles(stuck, preferred_mw), 3
        while must_finish or count <= SMALL_BUNDLE:
            members = [stuck, *obstacles[:count]]
            programs = []
            for s in members:
                own = iterate.penalty(s).lagrangian(
                    template.program(self.compiled.inputs[s]), links
                )
                programs.append(plan.bounds(s, ignoring=members).around(own, template))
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
