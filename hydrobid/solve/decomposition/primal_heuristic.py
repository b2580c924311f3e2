"""From prices on the links to schedules that meet every constraint in whole numbers.

The scenarios are taken in waves. Each in a wave solves within the room that earlier waves left,
and is then admitted if it also fits those admitted just before it, or else tries again. The
waves do not depend on the number of workers, and so neither does the result.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.case.case import Case
from hydrobid.engine.diving import PATIENCE, Effort
from hydrobid.engine.highs import any_after, solve_program
from hydrobid.engine.indicators import with_overflow_settled
from hydrobid.engine.program import Program
from hydrobid.engine.warm import WarmProgram
from hydrobid.solve.compiler import Compiled
from hydrobid.solve.decomposition.bundle import bundled
from hydrobid.solve.decomposition.consensus import Consensus
from hydrobid.solve.decomposition.plan import Plan
from hydrobid.solve.decomposition.scenario_pool import Crew
from hydrobid.solve.decomposition.subproblems import Room, Subproblems
from hydrobid.solve.diagnosis import infeasibility

SMALLEST_WAVE = 6
WAVE_SHARE = 0.4  # of those that are settled: more would often collide
FREE_TURN = 3
SMALL_BUNDLE = 12
BUNDLE_GAP = 1e-3
BUNDLE_NODES = 200


@dataclass(frozen=True)
class Builder:
    case: Case
    compiled: Compiled
    crew: Crew
    checkpoint: Callable[[], None]  # raises when the search must stop

    def built(self, consensus: Consensus, effort: Effort, turn: int, insist: bool) -> Plan | None:
        """A whole plan. Unless told to insist, it gives up where a dead end is costly to leave."""
        plan, links = Plan(self.case, self.compiled), consensus.coupling.links
        # Whoever comes first settles the root for all, so it should be one that agrees with all.
        misfit = (np.abs(consensus.wishes - consensus.targets) / links.width)[:, links.bids :]
        first = int(np.argsort(misfit.sum(axis=1), kind="stable")[turn % len(misfit)])
        order = np.roll(self.crew.order, turn * len(misfit) * 3 // 8).tolist()
        waiting = deque(dict.fromkeys([first, *order]))
        # Where deviations are priced, any volume can be sold. Scenarios that must sell alike then
        # do best at their common target, though one turn tries the free choice.
        pins = self.case.may_deviate and consensus.coupling.pools_many_bids and turn != FREE_TURN

        def room(s: int) -> Room:
            free = plan.room(s)
            wanted_mw = consensus.targets[s, : links.bids].reshape(free.least_mw.shape)
            wanted_mw = wanted_mw.clip(free.least_mw, free.most_mw)
            return replace(free, least_mw=wanted_mw, most_mw=wanted_mw) if pins else free

        while waiting:
            settled = int(plan.is_settled.sum())
            size = len(waiting) if pins else max(SMALLEST_WAVE, int(WAVE_SHARE * settled))
            size = size if settled else 1
            wave = [waiting.popleft() for _ in range(min(size, len(waiting)))]
            jobs = [
                (s, consensus.steering(s), room(s), int(plan.shared_periods(s).max()), effort)
                for s in wave
            ]
            found = self.crew.run(Subproblems.settled, jobs, self.checkpoint)
            for s, values in zip(wave, found, strict=True):
                if values is None:
                    if not self._make_room(plan, s, consensus, insist):
                        return None
                elif plan.admits(s, values):
                    plan.settle(s, values)
            waiting.extendleft(s for s in reversed(wave) if not plan.is_settled[s])
        return plan

    def improve(self, plan: Plan, consensus: Consensus, effort: Effort) -> None:
        """Let each scenario, in place, make the best of the room that all the others leave it."""
        for wave in self._parts():
            jobs = [(s, consensus.targets[s], plan.room(s), effort) for s in wave]
            found = self.crew.run(Subproblems.improved, jobs, self.checkpoint)
            for s, values in zip(wave, found, strict=True):
                is_better = values is not None and plan.profit_of(s, values) > plan.profit[s]
                if is_better and plan.admits(s, values):
                    plan.settle(s, values)

    def _parts(self) -> Iterator[list[int]]:
        order = self.crew.order
        size = max(SMALLEST_WAVE, len(order) // 8)
        return (order[start : start + size] for start in range(0, len(order), size))

    def _make_room(self, plan: Plan, stuck: int, consensus: Consensus, insist: bool) -> bool:
        """Solve a stuck scenario together with more and more of those in its way.

        With all that are settled this is a relaxation of the case, so a failure then is final.
        """
        template, links = self.compiled.template, consensus.coupling.links
        wished_mw = consensus.wishes[stuck, : links.bids].reshape(template.sold.shape)
        obstacles, count = plan.obstacles(stuck, wished_mw), 3
        while insist or count <= SMALL_BUNDLE:
            members = [stuck, *obstacles[:count]]
            programs = []
            for s in members:
                own = consensus.steering(s).priced(template.program(self.compiled.inputs[s]), links)
                programs.append(plan.room(s, ignoring=members).around(own, template))
            program = bundled(self.case, template, members, programs)
            # A large bundle only has to be feasible. A later round can do better.
            patience = 0 if count > SMALL_BUNDLE else PATIENCE
            found = self._solved(program, patience, is_last=count >= len(obstacles))
            if found is not None:
                for s, values in zip(members, found.reshape(len(members), -1), strict=True):
                    plan.settle(s, np.where(template.base.is_integer, values.round(), values))
                return True
            if count >= len(obstacles):
                raise infeasibility(self.case, self.compiled, program, members)
            count *= 2
        return False

    def _solved(self, bundle: Program, patience: int, is_last: bool) -> Floats | None:
        """Only the last bundle is searched to the end. Before that, a larger one is quicker."""
        attempts, enough = [bundle], any_after(patience)
        if len(bundle.switches):
            solver = WarmProgram(bundle)
            relaxed = solver.relaxed(bundle, is_far=True)
            if settled := relaxed and with_overflow_settled(solver, bundle, relaxed):
                attempts.insert(0, settled)
        for program in attempts:
            limit = {} if is_last and program is bundle else {"mip_max_nodes": BUNDLE_NODES}
            outcome = solve_program(
                program, gap=BUNDLE_GAP, watcher=self._watch, enough=enough, options=limit
            )
            if outcome.values is not None:
                return outcome.values
        return None

    def _watch(self, objective: float, bound: float) -> bool:
        self.checkpoint()
        return False
