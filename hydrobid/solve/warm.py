"""A program that is solved again and again with other numbers, each time from the last basis."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from hydrobid.horizon import Bools, Floats, Ints
from hydrobid.solve.highs import INFEASIBLE, Status, loaded, solve_program
from hydrobid.solve.program import Program

WHOLE_TOLERANCE = 1e-6
ROW_TOLERANCE = 1e-6
DUAL_SIMPLEX, PRIMAL_SIMPLEX = 1, 4


@dataclass(frozen=True, eq=False)
class Point:
    values: Floats
    objective: float


class WarmProgram:
    """Solves any program that has the same matrix as the one it was made from."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._highs = loaded(program, relaxed=True)
        self._integers = np.flatnonzero(program.is_integer)
        self._integer_entries = program.matrix.where(program.is_integer[program.matrix.columns])

    def relaxed(self, program: Program) -> Point | None:
        """The optimum with whole numbers relaxed, or None where there is no solution."""
        moved_bounds = self._send(program)
        highs = self._highs
        highs.setOptionValue("simplex_strategy", DUAL_SIMPLEX if moved_bounds else PRIMAL_SIMPLEX)
        highs.run()
        if highs.getModelStatus() not in (Status.kOptimal, *INFEASIBLE):
            self._highs = highs = loaded(program, relaxed=True)  # a warm start can go astray
            highs.run()
        if highs.getModelStatus() != Status.kOptimal:
            return None
        values = np.array(highs.getSolution().col_value)
        return Point(values, program.objective(values))

    def whole(self, program: Program, *, nodes: int = 0, tolerance: float = 0) -> Point | None:
        """A good solution in whole numbers, or None where there is none.

        It dives to a first solution, and then spends up to `nodes` more solves on branches that
        could be better by more than `tolerance`.
        """
        best: Point | None = None
        open_branches = [(np.inf, program)]
        patience = 4 * len(self._integers) + 10
        while open_branches and patience > 0:
            promise, branch = open_branches.pop()
            if best is not None and promise <= best.objective + tolerance:
                continue
            patience -= 1
            point = self.relaxed(branch)
            if point is None or (
                best is not None and point.objective <= best.objective + tolerance
            ):
                continue
            undecided = self._round_what_is_free(branch, point.values)
            if len(undecided):
                open_branches += [(point.objective, b) for b in _split(branch, point, undecided)]
            else:
                best, patience = point, patience if best else nodes
        if best is None and open_branches:
            values = solve_program(program, gap=1e-4).values
            return None if values is None else Point(values, program.objective(values))
        return best

    def _round_what_is_free(self, program: Program, values: Floats) -> Ints:
        """Round in place where that touches nothing else. Returns the columns that still split."""
        columns = self._integers
        columns = columns[np.abs(values[columns] - values[columns].round()) > WHOLE_TOLERANCE]
        if not len(columns):
            return columns
        entries, activity = self._integer_entries, program.matrix @ values
        rounded, stuck = values.copy(), np.ones(len(columns), dtype=bool)
        for target in (np.floor(values), np.ceil(values)):
            moved = activity[entries.rows] + entries.values * (target - values)[entries.columns]
            blocked = entries.columns[_outside(program, moved, entries.rows)]
            free = ~np.isin(columns, blocked) & (program.gain[columns] == 0)
            rounded[columns[free]] = target[columns[free]]
            stuck &= ~free
        if stuck.any():
            return columns[stuck]
        if _outside(program, program.matrix @ rounded, slice(None)).any():
            return columns  # each could be rounded alone, but not all at once
        values[:] = rounded
        return columns[:0]

    def _send(self, new: Program) -> bool:
        """Pass on the numbers that changed, and tell whether any bound was among them."""
        old, self._program = self._program, new
        gains = np.flatnonzero(new.gain != old.gain).astype(np.int32)
        columns = np.flatnonzero((new.lower != old.lower) | (new.upper != old.upper))
        rows = np.flatnonzero((new.row_lower != old.row_lower) | (new.row_upper != old.row_upper))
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
        return bool(len(columns) or len(rows) or not len(gains))


def _outside(program: Program, activity: Floats, rows: Ints | slice) -> Bools:
    return (activity < program.row_lower[rows] - ROW_TOLERANCE) | (
        activity > program.row_upper[rows] + ROW_TOLERANCE
    )


def _split(program: Program, point: Point, undecided: Ints) -> list[Program]:
    """The two branches on the column that is most nearly on, with the likelier one last."""
    column = undecided[np.argmax(point.values[undecided])]
    down, up = program.upper.copy(), program.lower.copy()
    down[column], up[column] = 0, 1
    branches = [replace(program, upper=down), replace(program, lower=up)]
    return branches if point.values[column] >= 0.5 else branches[::-1]
