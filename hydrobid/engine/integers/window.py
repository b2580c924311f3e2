"""The part of a program in which whole numbers are decided.

Settled columns are left out, and so are late periods, whose rows are priced at their duals. The
rest is several times smaller, and its optimum still bounds the whole program's.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hydrobid.arrays import Bools, Floats
from hydrobid.engine.program import Program
from hydrobid.engine.sparse import Sparse


@dataclass(frozen=True, eq=False)
class Window:
    program: Program
    columns: Bools  # of the whole program


def window(whole: Program, relaxed: Floats, row_duals: Floats) -> Window:
    """At the relaxed optimum it has the whole program's objective."""
    columns = (whole.period < whole.window_stop) & (whole.lower < whole.upper)
    return subprogram(whole, relaxed, columns, whole.row_period >= whole.window_stop, row_duals)


def subprogram(
    whole: Program, relaxed: Floats, columns: Bools, is_priced: Bools, row_duals: Floats
) -> Window:
    """Only these columns are free, and the priced rows are paid for instead of kept."""
    entries = whole.matrix
    kept = entries.where(columns[entries.columns] & ~is_priced[entries.rows])
    rows = np.bincount(kept.rows, minlength=len(is_priced)) > 0
    shift = entries @ np.where(columns, 0, relaxed)
    gain = (whole.gain - entries.transposed() @ np.where(is_priced, row_duals, 0))[columns]
    matrix = Sparse(
        (np.cumsum(rows) - 1)[kept.rows],
        (np.cumsum(columns) - 1)[kept.columns],
        kept.values,
        (int(rows.sum()), int(columns.sum())),
    )
    part = Program(
        matrix=matrix,
        row_lower=(whole.row_lower - shift)[rows],
        row_upper=(whole.row_upper - shift)[rows],
        lower=whole.lower[columns],
        upper=whole.upper[columns],
        is_integer=whole.is_integer[columns],
        period=whole.period[columns],
        gain=gain,
        offset=whole.objective(relaxed) - float(gain @ relaxed[columns]),
    )
    return Window(part, columns)
