"""A program that is solved again and again with other numbers, each time from an earlier basis."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from highspy import HighsBasis, HighsBasisStatus

from hydrobid.arrays import Floats, Ints
from hydrobid.engine.budget import (
    check_deadline,
    seconds_left,
)
from hydrobid.engine.highs import INFEASIBLE, Status, loaded
from hydrobid.engine.program import Program
from hydrobid.engine.sparse import Sparse

DEVEX, STEEPEST_EDGE = 1, 2
DUAL, PRIMAL = 1, 4
# A warm solve first goes without HiGHS's guards against stalling, which mostly only cost time. It
# gets them after so many pivots. Fewer pay for them more often, and more may be pivots wasted.
NEAR_PIVOTS, ANY_NUMBER = 800, 2**31 - 1
ROWS_WITHOUT_PERTURBATION = 2500  # a smaller program saves nothing, and a store's ties break worse
ROWS_FOR_INTERIOR_POINT = 5000  # above which it beats a simplex that has no basis to start from
MOST_SINGLE_CHANGES = 400  # to the matrix. Beyond that, loading it anew is quicker.

Basis = Any
Start = tuple[bytes, bytes]  # a basis that can be sent to a worker: each column's and row's status
STATUSES = {int(status): status for status in HighsBasisStatus.__members__.values()}


@dataclass(frozen=True, eq=False)
class Point:
    values: Floats
    objective: float


class WarmProgram:
    """Solves the relaxation of the program it was made from, with other numbers or more rows."""

    def __init__(self, program: Program, start: Start | None = None) -> None:
        """`start` may be that of a program with fewer rows and columns."""
        self._program = program
        self._highs = loaded(program, relaxed=True)
        if start is not None:
            basis, (columns, rows) = HighsBasis(), start
            more = len(program.gain) - len(columns), len(program.row_lower) - len(rows)
            basis.col_status = [STATUSES[s] for s in columns] + [HighsBasisStatus.kLower] * more[0]
            basis.row_status = [STATUSES[s] for s in rows] + [HighsBasisStatus.kBasic] * more[1]
            basis.valid, basis.alien = True, False
            self._highs.setBasis(basis)

    def relaxed(
        self,
        program: Program,
        start: Basis | None = None,
        *,
        is_far: bool = False,
        is_feasible: bool = False,
    ) -> Point | None:
        """The optimum, or None where there is no solution.

        With a `start`, the result does not depend on what was solved before. Exact edge weights
        cost a sweep to set up, which pays only where the optimum `is_far`. Where only the gains
        have changed, the last solution `is_feasible`, and the primal simplex goes on from it.
        """
        # HiGHS keeps the scaling of an earlier matrix, unless the program is loaded anew.
        self._send(program, MOST_SINGLE_CHANGES if start is None else 0)
        highs = self._highs
        if start is not None:
            highs.clearSolver()
            highs.setBasis(start)
        highs.setOptionValue("simplex_strategy", PRIMAL if is_feasible else DUAL)
        is_warm = not is_feasible and self.basis.valid
        if is_warm:
            patience = len(program.row_lower) + NEAR_PIVOTS if is_far else NEAR_PIVOTS
            is_small = len(program.row_lower) <= ROWS_WITHOUT_PERTURBATION
            self._run(STEEPEST_EDGE if is_far else DEVEX, float(is_small), patience)
        if not is_warm or highs.getModelStatus() not in (Status.kOptimal, *INFEASIBLE):
            self._run()
        if highs.getModelStatus() not in (Status.kOptimal, *INFEASIBLE):
            self._highs = highs = loaded(program, relaxed=True)  # a warm start can go astray
            self._run()
        if highs.getModelStatus() != Status.kOptimal:
            return None
        values = np.fromiter(highs.getSolution().col_value, float, len(program.gain))
        return Point(values, program.objective(values))

    @property
    def latest(self) -> Program:
        """The one that was solved last."""
        return self._program

    @property
    def basis(self) -> Basis:
        return self._highs.getBasis()

    @property
    def conflicting_rows(self) -> Ints:
        """Those in the proof that the last program has no solution, if there is one."""
        _, has_ray, ray = self._highs.getDualRay()
        return np.flatnonzero(np.abs(ray) > 1e-9 if has_ray else [])

    @property
    def row_duals(self) -> Floats:
        return np.array(self._highs.getSolution().row_dual)

    def _run(
        self, weights: int = STEEPEST_EDGE, perturbation: float = 1, most_pivots: int = ANY_NUMBER
    ) -> None:
        check_deadline()
        highs = self._highs
        highs.setOptionValue("simplex_dual_edge_weight_strategy", weights)
        highs.setOptionValue("dual_simplex_cost_perturbation_multiplier", float(perturbation))
        highs.setOptionValue("simplex_iteration_limit", most_pivots)
        is_large = len(self._program.row_lower) > ROWS_FOR_INTERIOR_POINT
        highs.setOptionValue("solver", "ipm" if is_large and not self.basis.valid else "simplex")
        highs.setOptionValue("time_limit", highs.getRunTime() + max(seconds_left(), 0))
        highs.run()
        if highs.getModelStatus() == Status.kTimeLimit:
            check_deadline(np.inf)

    def _add_rows(self, new: Program, known: int) -> None:
        added = new.matrix.transposed().column_range(known, len(new.row_lower))
        starts, columns, values = added.by_column()
        self._highs.addRows(
            len(starts) - 1,
            new.row_lower[known:],
            new.row_upper[known:],
            len(values),
            starts[:-1].astype(np.int32),
            columns.astype(np.int32),
            values,
        )

    def _send(self, new: Program, most_changes: int) -> None:
        old, self._program = self._program, new
        changed = _changed_entries(old.matrix, new.matrix)
        if len(changed) > most_changes:
            basis, self._highs = self.basis, loaded(new, relaxed=True)
            if basis.valid:
                self._highs.setBasis(basis)
            return
        if (known := len(old.row_lower)) < len(new.row_lower):
            self._add_rows(new, known)
            old = replace(old, row_lower=new.row_lower, row_upper=new.row_upper)
        gains = np.flatnonzero(new.gain != old.gain).astype(np.int32)
        columns = np.flatnonzero((new.lower != old.lower) | (new.upper != old.upper))
        rows = np.flatnonzero((new.row_lower != old.row_lower) | (new.row_upper != old.row_upper))
        if len(changed):
            matrix = new.matrix
            for i, value in zip(changed.tolist(), matrix.totals_at(changed).tolist(), strict=True):
                self._highs.changeCoeff(matrix.rows[i], matrix.columns[i], value)
        if len(gains):
            self._highs.changeColsCost(len(gains), gains, new.gain[gains])
        if len(columns):
            self._highs.changeColsBounds(
                len(columns), columns.astype(np.int32), new.lower[columns], new.upper[columns]
            )
        if len(rows):
            self._highs.changeRowsBounds(
                len(rows), rows.astype(np.int32), new.row_lower[rows], new.row_upper[rows]
            )


def start_of(program: Program) -> Start | None:
    """Its optimal basis. From that, a like program takes a fraction of the time."""
    solver = WarmProgram(program)
    if solver.relaxed(program, is_far=True) is None:
        return None
    basis = solver.basis
    return bytes(map(int, basis.col_status)), bytes(map(int, basis.row_status))


def _changed_entries(old: Sparse, new: Sparse) -> Ints:
    if new is old:
        return np.zeros(0, dtype=np.int64)
    return np.flatnonzero(new.values[: len(old.values)] != old.values)
