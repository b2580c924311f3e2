"""What the settled scenarios leave to another."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.engine.program import Program
from hydrobid.solve.template import Template

ORDER_TOLERANCE_MW = 1e-6


@dataclass(frozen=True, eq=False)
class VolumeBounds:
    """A range of volumes, and fixed first periods."""

    least_mw: Floats  # by group and curve period
    most_mw: Floats
    settled_periods: int
    settled_values: Floats  # of the columns in those periods
    # The whole numbers of the scenarios that set the least and the most, each in its periods.
    neighbours: tuple[Floats, Floats]

    def beyond_mw(self, sold_mw: Floats) -> Floats:
        return np.maximum(self.least_mw - sold_mw, sold_mw - self.most_mw)

    def hold(self, sold_mw: Floats) -> bool:
        return bool(self.beyond_mw(sold_mw).max() <= ORDER_TOLERANCE_MW)

    def mended(self, schedule: Floats, template: Template) -> Floats:
        """With a neighbour's whole numbers in each period that breaks its bound."""
        mended, sold_mw, base = schedule.copy(), schedule[template.sold], template.base
        whole = np.flatnonzero(base.is_integer)
        beyond_mw = self.least_mw - sold_mw, sold_mw - self.most_mw
        for mw, neighbour in zip(beyond_mw, self.neighbours, strict=True):
            periods = base.period[template.sold[mw > ORDER_TOLERANCE_MW]]
            is_copied = np.isin(base.period[whole], periods)
            mended[whole[is_copied]] = neighbour[is_copied]
        return mended

    def without_volumes(self) -> VolumeBounds:
        unlimited_mw = np.full(self.least_mw.shape, np.inf)
        return replace(self, least_mw=-unlimited_mw, most_mw=unlimited_mw)

    def applied_to(self, program: Program, template: Template) -> Program:
        lower, upper = program.lower.copy(), program.upper.copy()
        sold = template.sold
        upper[sold] = self.most_mw.clip(lower[sold], upper[sold])
        lower[sold] = self.least_mw.clip(lower[sold], upper[sold])
        settled = np.flatnonzero(template.base.period < self.settled_periods)
        lower[settled] = upper[settled] = self.settled_values
        return replace(program, lower=lower, upper=upper)
