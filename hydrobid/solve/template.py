"""One scenario's program, with a place for every number that differs between scenarios."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.engine.program import Program
from hydrobid.engine.sparse import Sparse
from hydrobid.engine.warm import Start


@dataclass(frozen=True, eq=False)
class Template:
    """Any scenario's program. Its gains, coefficients and row bounds are linear in its inputs."""

    base: Program  # with all inputs at zero
    gain_by_input: Sparse
    offset_by_input: Floats
    row_shift_by_input: Sparse
    entry_by_input: Sparse  # by entry of the matrix
    sold: Ints  # the columns of the volumes bid, by group and curve period
    ranges: Ints  # columns, and the inputs that bound each from below and from above
    store_rows: Ints  # those that carry each store over, by store and period
    start: Start | None = None  # the optimal basis of a typical scenario

    def program(self, inputs: Floats) -> Program:
        shift = self.row_shift_by_input @ inputs
        matrix = self.base.matrix
        if len(self.entry_by_input.values):
            matrix = matrix.with_values(matrix.values + self.entry_by_input @ inputs)
        lower, upper = self.base.lower, self.base.upper
        if self.ranges.size:
            columns, ends = self.ranges[0], inputs[self.ranges[1:]]
            lower, upper = lower.copy(), upper.copy()
            lower[columns], upper[columns] = ends.clip(lower[columns], upper[columns])
        return replace(
            self.base,
            lower=lower,
            upper=upper,
            matrix=matrix,
            gain=self.base.gain + self.gain_by_input @ inputs,
            offset=self.base.offset + float(self.offset_by_input @ inputs),
            row_lower=self.base.row_lower - shift,
            row_upper=self.base.row_upper - shift,
        )

    def schedule(self, values: Floats) -> Floats:
        """Its own columns of a solution that may have more, with whole numbers made exact."""
        values = values[: len(self.base.gain)]
        return np.where(self.base.is_integer, values.round(), values)

    def objective(self, inputs: Floats, values: Floats) -> float:
        gain = self.base.gain + self.gain_by_input @ inputs
        return float(gain @ values + self.base.offset + self.offset_by_input @ inputs)

    def implied_row_bounds(self) -> tuple[Floats, Floats]:
        """What the columns' bounds imply for the open sides of rows, in every scenario.

        With both sides closed, the dual simplex meets new gains by flipping bounds. That saves a
        quarter of its pivots.
        """
        base = self.base
        entries = base.matrix.where(base.matrix.values != 0)
        ends = [entries.values * bound[entries.columns] for bound in (base.lower, base.upper)]
        least, most = (
            np.bincount(entries.rows, end(*ends), len(base.row_lower))
            for end in (np.minimum, np.maximum)
        )
        varies = np.isin(np.arange(len(least)), base.matrix.rows[self.entry_by_input.rows])
        varies[self.row_shift_by_input.rows] = True
        return (
            np.where(
                np.isinf(base.row_lower) & ~varies, np.minimum(least, base.row_upper), -np.inf
            ),
            np.where(np.isinf(base.row_upper) & ~varies, np.maximum(most, base.row_lower), np.inf),
        )
