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
        self._rows = rows.astype(np.int32)

    def solve(self, sides: Floats) -> tuple[float, Floats]:
        """The objective at these right-hand sides, and the duals of their rows."""
        highs = self._highs
        highs.changeRowsBounds(len(sides), self._rows, sides, sides)
        highs.run()
        for solver in ("simplex", "ipm"):  # if the warm start failed, start afresh
            if highs.getModelStatus() != Status.kOptimal:
                highs.clearSolver()
                highs.setOptionValue("solver", solver)
                highs.run()
                highs.setOptionValue("solver", "simplex")
        if highs.getModelStatus() != Status.kOptimal:
            raise NoBidError("a week's plan has no solution. Look for limits that cannot be met.")
        self._solution = highs.getSolution()
        return highs.getObjectiveValue(), np.array(self._solution.row_dual)[self._rows]

    @property
    def values(self) -> Floats:
        return np.array(self._solution.col_value)

    def add_row(self, columns: Ints, values: Floats, upper: float) -> None:
        self._highs.addRow(-np.inf, upper, len(columns), columns.astype(np.int32), values)
