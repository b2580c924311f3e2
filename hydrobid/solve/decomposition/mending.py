"""A quick schedule for a scenario with many units: round plainly, and mend from its neighbours.

To round within tight bounds on the volumes is a hard search. But the scenario that set a bound in a
period has units that fit it, so those are copied wherever the plain rounding breaks one.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.engine.integers.efforts import period_by_period
from hydrobid.engine.integers.search import Effort, solve_integer
from hydrobid.engine.program import Program
from hydrobid.engine.warm import Basis, WarmProgram
from hydrobid.solve.decomposition.volume_bounds import VolumeBounds
from hydrobid.solve.template import Template


@dataclass(frozen=True, eq=False)
class Hints:
    """Schedules whose whole numbers may spare a scenario its own rounding."""

    earlier: Floats | None = None  # its own, from before its bounds or its heads changed
    alike: Floats | None = None  # a settled scenario's


@dataclass(frozen=True, eq=False)
class Mending:
    solver: WarmProgram
    template: Template
    program: Program  # whose added columns let the volumes pass their bounds, at a price
    bounds: VolumeBounds
    effort: Effort

    def schedule(self, start: Basis, hints: Hints) -> Floats | None:
        """The first that keeps the bounds, or else the nearest to them."""
        tried = []
        for found in self._attempts(start, hints):
            if found is not None:
                if self.bounds.hold(sold_mw := found[self.template.sold]):
                    return found
                tried.append((self.bounds.beyond_mw(sold_mw).clip(min=0).sum(), found))
        return min(tried, key=lambda pair: pair[0])[1] if tried else None

    def _attempts(self, start: Basis, hints: Hints) -> Iterator[Floats | None]:
        if hints.earlier is not None:
            yield from self._and_mended(self._as_in(hints.earlier, start))
        if (found := self._solved(self.program, self.effort, start)) is None:
            added = np.arange(len(self.template.base.gain), len(self.program.gain))
            by_period = period_by_period(inf, added[self.program.gain[added] < 0])
            found = self._solved(self.program, by_period, start)
        yield from self._and_mended(found)
        if hints.alike is not None:  # a whole day of it suits a pond that single periods do not
            yield from self._and_mended(self._as_in(hints.alike, start))

    def _and_mended(self, schedule: Floats | None) -> Iterator[Floats | None]:
        yield schedule
        if schedule is not None:
            yield self._as_in(self.bounds.mended(schedule, self.template), None)

    def _as_in(self, schedule: Floats, start: Basis | None) -> Floats | None:
        """With that schedule's whole numbers. The indicators follow the water, and stay open."""
        program = self.program
        is_open = program.is_integer & (program.lower < program.upper)
        is_open[program.indicators] = False
        columns = np.flatnonzero(is_open)
        return self._solved(program.fixed(columns, schedule[columns].round()), self.effort, start)

    def _solved(self, program: Program, effort: Effort, start: Basis | None) -> Floats | None:
        point = solve_integer(self.solver, program, effort, start)
        return None if point is None else self.template.schedule(point.values)
