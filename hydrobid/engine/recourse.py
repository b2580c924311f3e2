"""A small linear program that is solved very often, with other right-hand sides and more rows."""

from __future__ import annotations

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.engine.highs import Status, loaded
from hydrobid.engine.program import Program
from hydrobid.errors import NoBidError


class RecourseProgram:
    def __init__(self, program: Program, rows: Ints) -> None:
        """`rows` are the equations whose right-hand sides change between solves."""
        self._highs = loaded(program, relaxed=True, presolve="off")
        self._rows, self._own_rows = rows.astype(np.int32), len(program.row_lower)

    def solve(self, sides: Floats) -> tuple[float, Floats]:
        """The objective at these right-hand sides, and the duals of their rows."""
        highs = self._highs
        highs.changeRowsBounds(len(sides), self._rows, sides, sides)
        highs.run()
        if highs.getModelStatus() != Status.kOptimal:
            self._afresh()
        self._solution = highs.getSolution()
        duals = self._solution.row_dual[: self._own_rows]  # without those that were added
        return highs.getObjectiveValue(), np.array(duals)[self._rows]

    def _afresh(self) -> None:
        """After a warm start has failed."""
        for solver in ("simplex", "ipm"):
            self._highs.clearSolver()
            self._highs.setOptionValue("solver", solver)
            self._highs.run()
            self._highs.setOptionValue("solver", "simplex")
            if self._highs.getModelStatus() == Status.kOptimal:
                return
        raise NoBidError("a week's plan has no solution. Look for limits that cannot be met.")

    @property
    def values(self) -> Floats:
        return np.array(self._solution.col_value)

    def add_row(self, columns: Ints, values: Floats, upper: float) -> None:
        self._highs.addRow(-np.inf, upper, len(columns), columns.astype(np.int32), values)

    def remove_added_rows(self, positions: Ints) -> None:
        """The first row that was added has position 0."""
        self._highs.deleteRows(len(positions), (self._own_rows + positions).astype(np.int32))
