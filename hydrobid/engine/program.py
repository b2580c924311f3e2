"""Mixed-integer programs as plain matrices, which are cheap to change, copy and send."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from hydrobid.arrays import Bools, Floats, Ints
from hydrobid.engine.sparse import Sparse


@dataclass(frozen=True, eq=False)
class Program:
    """Maximise gain @ x + offset, with matrix @ x and x each between their bounds."""

    matrix: Sparse
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    is_integer: Bools
    period: Ints  # of each column
    gain: Floats
    offset: float
    indicators: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    tie_break_weight: Floats = field(default_factory=lambda: np.zeros(0))  # of the first columns
    window_stop: float = np.inf  # the end of the periods that bear closely on the whole numbers

    @cached_property
    def row_period(self) -> Ints:
        """The latest period among each row's columns."""
        latest = np.zeros(len(self.row_lower), dtype=np.int64)
        np.maximum.at(latest, self.matrix.rows, self.period[self.matrix.columns])
        return latest

    def fixed(self, columns: Ints | int, values: Floats | float) -> Program:
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[columns] = upper[columns] = values
        return replace(self, lower=lower, upper=upper)

    def objective(self, values: Floats) -> float:
        # For a long vector, `@` wakes the threads of BLAS, which takes longer than the sum.
        return float(np.einsum("i,i", self.gain, values)) + self.offset

    def extended(self, columns: Sparse, upper: Floats | float, gain: Floats | float) -> Program:
        """With more continuous columns, each from zero upwards and in the period of its row."""
        zeros = np.zeros(columns.shape[1], dtype=np.int64)
        period = zeros.copy()
        period[columns.columns] = self.row_period[columns.rows]
        added = columns.moved(right=len(self.gain))
        return replace(
            self,
            matrix=Sparse.joined([self.matrix, added], added.shape),
            lower=np.append(self.lower, zeros),
            upper=np.append(self.upper, zeros + upper),
            is_integer=np.append(self.is_integer, zeros.astype(bool)),
            period=np.append(self.period, period),
            gain=np.append(self.gain, zeros + gain),
        )

    def constrained(self, rows: Sparse, lower: Floats, upper: Floats) -> Program:
        added = rows.moved(down=len(self.row_lower))
        return replace(
            self,
            matrix=Sparse.joined([self.matrix, added], added.shape),
            row_lower=np.append(self.row_lower, lower),
            row_upper=np.append(self.row_upper, upper),
        )

    def picking(self, columns: Ints) -> Sparse:
        """One row for each of these columns, which holds just that column."""
        return Sparse.of(np.arange(len(columns)), columns, 1, (len(columns), len(self.gain)))
