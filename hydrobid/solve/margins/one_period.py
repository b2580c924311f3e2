"""One period of a plan on its own, which is a hundred times smaller than the whole.

The rows that join it to other periods are priced at their duals. So no move costs more in it than
in the whole program, and a move costs the same unless it meets a limit in another period.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from hydrobid.arrays import Bools, Floats
from hydrobid.engine.integers.window import subprogram
from hydrobid.engine.program import Program
from hydrobid.engine.warm import WarmProgram


@dataclass(frozen=True, eq=False)
class OnePeriod:
    is_kept: Bools  # by column of the whole
    program: Program
    paid: Floats  # by column, for the rows that are left out
    solver: WarmProgram

    @classmethod
    def of(cls, whole: Program, is_kept: Bools, values: Floats, row_duals: Floats) -> OnePeriod:
        """At these optimal values, it has the whole program's objective."""
        is_priced = np.zeros(len(row_duals), dtype=bool)
        is_other = ~is_kept & (whole.lower < whole.upper)
        is_priced[whole.matrix.rows[is_other[whole.matrix.columns]]] = True
        part = subprogram(whole, values, is_kept, is_priced, row_duals).program
        return cls(is_kept, part, whole.gain[is_kept] - part.gain, WarmProgram(part))

    def column(self, of_whole: int) -> int:
        return int(np.count_nonzero(self.is_kept[:of_whole]))

    def part_of(self, whole: Program) -> Program:
        """With its bounds and gains."""
        lower, upper, gain = (a[self.is_kept] for a in (whole.lower, whole.upper, whole.gain))
        return replace(self.program, lower=lower, upper=upper, gain=gain - self.paid)
