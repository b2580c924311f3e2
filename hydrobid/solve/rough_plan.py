"""A large river's schedule in a few solves, where a dive takes one for each unit and period."""

from __future__ import annotations

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.engine.program import Program
from hydrobid.engine.rounding import round_what_is_free
from hydrobid.engine.warm import Point
from hydrobid.solve.methods import tidied
from hydrobid.solve.single import SingleScenario

NOTICEABLE_MW = 0.05

Rounded = tuple[Program, Point]  # with the columns fixed so far, and its relaxed optimum


class RoughScenario(SingleScenario):
    """Rounds one column of every period at a time, so that the other units can make up for it."""

    def _solved(self, program: Program) -> Floats:
        found = self._tried(program)
        while found and len(undecided := round_what_is_free(found[0], found[1].values)):
            found = self._rounded(*found, undecided)
        if found is None:
            return super()._solved(program)
        return tidied(found[1].values[None], self.case, self.compiled)[0]

    def _rounded(self, program: Program, point: Point, undecided: Ints) -> Rounded | None:
        values = point.values
        undecided = undecided[np.argsort(np.abs(values - values.round())[undecided])]
        periods, first = np.unique(program.period[undecided], return_index=True)
        columns = undecided[first]
        whole = values[columns].round()
        if (nearest := self._tried(program.fixed(columns, whole))) is None:
            # A unit may lack the water to run, but it can nearly always stand still.
            return self._tried(program.fixed(columns, 0))
        is_worse = (self._missed_mw(nearest[1]) - self._missed_mw(point))[periods] > NOTICEABLE_MW
        if not is_worse.any():
            return nearest
        other = self._tried(program.fixed(columns, np.where(is_worse, 1 - whole, whole)))
        return other if other and other[1].objective > nearest[1].objective else nearest

    def _tried(self, program: Program) -> Rounded | None:
        point = self._solver.relaxed(program, is_far=True)
        return (program, point) if point else None

    def _missed_mw(self, point: Point) -> Floats:
        return np.sum([point.values[self.deviations(g)] for g in self.case.groups], axis=(0, 1))
