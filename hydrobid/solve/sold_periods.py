"""The plan for periods that are sold. It gives way as little as it can, and keeps what stands."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.case.case import Case
from hydrobid.engine.budget import Budget, OutOfTime, seconds_left
from hydrobid.engine.integers.branching import short_search
from hydrobid.engine.integers.commitment import improvements
from hydrobid.engine.integers.search import Effort, solve_integer
from hydrobid.engine.interrupt import Interrupt
from hydrobid.engine.program import Program
from hydrobid.engine.warm import Point
from hydrobid.model.parts import Role
from hydrobid.solve.compiler import Compiled
from hydrobid.solve.diagnosis import infeasibility
from hydrobid.solve.methods import tidied
from hydrobid.solve.modes import commitment_of, mode_columns
from hydrobid.solve.single import TOLERANCE, Run, SingleScenario, without_settled_rows

# Times the price scale: what a new start or stop must earn, and all other new orders together.
# Less gives the control room more orders, and earns a little more.
WORTH_NEW_ORDERS = 1
GIVING_WAY_FIRST = 1000  # times its cost, which then outweighs any deviation from the position
SPARE = 1e-6  # by which a slack may pass the least that the relaxation needed
# Times the usual cost of leaving the standing plan, from keeping nearly all of it to keeping less.
FIRMER = (100, 10, 3)
IMPROVING_SHARE = 0.5  # of the time that is left. The rest is for correcting heads.


class SoldPeriods(SingleScenario):
    def __init__(
        self,
        case: Case,
        compiled: Compiled,
        keeps_modes: bool = False,
        interrupt: Interrupt | None = None,
    ) -> None:
        """With `keeps_modes`, the machines run as in the standing plan unless they cannot."""
        super().__init__(case, compiled)
        self.is_cut_short, self._keeps_modes = False, keeps_modes
        self._interrupt = interrupt or Interrupt()
        count = len(case.whole_periods)
        self._modes = mode_columns(case, compiled)
        unplanned = np.full(len(case.horizon), np.nan)
        standing_mw = [case.standing_mw.get(key, unplanned)[:count] for key in case.machines]
        self._standing_mw = np.reshape(standing_mw, self._modes.shape)

    def plan(self) -> Run:
        template, inputs = self.compiled.template, self.compiled.inputs[0]
        return self._run(
            lambda given: without_settled_rows(template.program(given)), inputs, self._by_period
        )

    def _solved(self, program: Program, effort: Effort) -> Floats:
        slacks = self.compiled.columns_with(Role.GIVES_WAY)
        elastic = replace(program, gain=program.gain.copy())
        elastic.gain[slacks] *= GIVING_WAY_FIRST
        for attempt in self._giving_way(program, elastic, slacks[program.lower[slacks] < 0]):
            if point := self._first(attempt):
                point = point if self._keeps_modes else self._improved(attempt, elastic, point)
                point = self._polished(attempt, point)
                return tidied(point.values[None], self.case, self.compiled)[0]
        raise infeasibility(self.case, self.compiled, program, [0])

    def _giving_way(self, program: Program, elastic: Program, slacks: Ints) -> Iterator[Program]:
        """First nothing gives way, then only what must in the relaxation, and then anything."""
        yield program.fixed(slacks, 0)
        if not len(slacks):
            return
        gain = np.zeros_like(program.gain)
        gain[slacks] = program.gain[slacks] / program.gain[slacks].min()
        if (least := self.solver.relaxed(replace(program, gain=gain), is_far=True)) is None:
            return
        if (needed := least.values[slacks]).min() < -SPARE:
            lower = program.lower.copy()
            lower[slacks] = np.where(needed < -SPARE, np.maximum(needed - SPARE, lower[slacks]), 0)
            yield replace(program, lower=lower)
        yield elastic

    def _first(self, program: Program) -> Point | None:
        """With the machines on and off as the standing plan has them, unless that loses much."""
        is_free = (program.lower < program.upper)[self._modes] & ~np.isnan(self._standing_mw)
        kept = None
        if is_free.any():
            as_it_stands = program.fixed(
                self._modes[is_free], np.sign(np.abs(self._standing_mw[is_free]))
            )
            kept = solve_integer(self.solver, as_it_stands, self._by_period, is_far=True)
        if kept is not None and self._keeps_modes:
            return kept
        anew = solve_integer(self.solver, program, self._by_period, is_far=True)
        if kept is None or anew is None:
            return kept or anew
        switches = np.diff(
            anew.values[self._modes].round() - kept.values[self._modes].round(), prepend=0
        )
        worth = (
            WORTH_NEW_ORDERS
            * self.case.price_scale
            * max(int(np.count_nonzero(switches * is_free)), 1)
        )
        return anew if anew.objective > kept.objective + worth else kept

    def _improved(self, program: Program, elastic: Program, point: Point) -> Point:
        if not (program.lower < program.upper)[self._modes].any():
            return point
        stands = ~np.isnan(self._standing_mw).all(axis=0)
        least_gains = np.where(stands, WORTH_NEW_ORDERS * self.case.price_scale, TOLERANCE)
        commitment = commitment_of(self.case, self.compiled, program, least_gains)
        try:
            with Budget.of(IMPROVING_SHARE * seconds_left()).enforced():
                self._interrupt.check()
                for better in improvements(self.solver, program, elastic, point, commitment):
                    point = better
                    self._interrupt.check()
                if self.case.policy.branches_on_a_plan:
                    values = short_search(program, self._by_period, point.values).values
                    gain = (
                        -np.inf if values is None else program.objective(values) - point.objective
                    )
                    if values is not None and gain > commitment.least_gains.max():
                        point = Point(values, point.objective + gain)
        except OutOfTime:
            self.is_cut_short = True
        return point

    def _polished(self, program: Program, point: Point) -> Point:
        """With the same machines on, and with as few new orders as cost next to nothing."""
        rounding, moves = (
            self.compiled.columns_with(Role.ROUNDING),
            self.compiled.columns_with(Role.MOVES),
        )
        whole = np.flatnonzero(program.is_integer)
        # A small deviation may spare a start, but must not be used for anything else.
        program = program.fixed(whole, point.values[whole].round()).fixed(rounding, 0)
        if point.values[rounding].any():
            point = self.solver.relaxed(program) or point
        for times in FIRMER if point.values[moves].any() else ():
            gain = program.gain.copy()
            gain[moves] *= times
            if (firm := self.solver.relaxed(replace(program, gain=gain))) is not None:
                objective = program.objective(firm.values)
                if objective >= point.objective - WORTH_NEW_ORDERS * self.case.price_scale:
                    return Point(firm.values, objective)
        return point
