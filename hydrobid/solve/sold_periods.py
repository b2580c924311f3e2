"""The plan for periods that are sold. It gives way as little as it can, and keeps what stands."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.case.case import Case
from hydrobid.engine.integers.search import solve_integer
from hydrobid.engine.program import Program
from hydrobid.engine.warm import Point
from hydrobid.model.parts import Role
from hydrobid.solve.compiler import Compiled
from hydrobid.solve.diagnosis import infeasibility
from hydrobid.solve.methods import tidied
from hydrobid.solve.single import Run, SingleScenario, without_settled_rows

WORTH_NEW_ORDERS = 1  # times the price scale: less changes the plan more often, and earns more
GIVING_WAY_FIRST = 1000  # times its cost, which then outweighs any deviation from the position
SPARE = 1e-6  # by which a slack may pass the least that the relaxation needed


class SoldPeriods(SingleScenario):
    def __init__(self, case: Case, compiled: Compiled) -> None:
        super().__init__(case, compiled, "branching")
        self.is_cut_short = False
        self._slacks = np.concatenate([np.zeros(0, np.int64), *compiled.roles[Role.GIVES_WAY]])

    def plan(self) -> Run:
        template = self.compiled.template
        return self._run(
            lambda inputs: without_settled_rows(template.program(inputs)), self.compiled.inputs[0]
        )

    def _solved(self, program: Program) -> Floats:
        for attempt in self._giving_way(program):
            if point := self._whole(attempt):
                return tidied(point.values[None], self.case, self.compiled)[0]
        raise infeasibility(self.case, self.compiled, program, [0])

    def _giving_way(self, program: Program) -> Iterator[Program]:
        """First nothing gives way, then only what must in the relaxation, and then anything."""
        slacks = self._slacks[program.lower[self._slacks] < 0]
        yield program.fixed(slacks, 0)
        if not len(slacks):
            return
        gain = np.zeros_like(program.gain)
        gain[slacks] = program.gain[slacks] / program.gain[slacks].max()
        least = self._solver.relaxed(replace(program, gain=gain), is_far=True)
        if least is None:
            return
        if least.values[slacks].min() < -SPARE:
            lower = program.lower.copy()
            needed = least.values[slacks]
            lower[slacks] = np.where(needed < -SPARE, np.maximum(needed - SPARE, lower[slacks]), 0)
            yield replace(program, lower=lower)
        gain = program.gain.copy()
        gain[slacks] *= GIVING_WAY_FIRST
        yield replace(program, gain=gain)

    def _whole(self, program: Program) -> Point | None:
        return solve_integer(self._solver, program, self._effort, is_far=True)
