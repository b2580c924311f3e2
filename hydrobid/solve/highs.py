"""HiGHS, reached directly through highspy."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from hydrobid.errors import NoBidError
from hydrobid.horizon import Floats
from hydrobid.solve.program import Program

Status = highspy.HighsModelStatus
INFEASIBLE = (Status.kInfeasible, Status.kUnboundedOrInfeasible)

# Is told the best objective and bound so far, and answers whether to stop.
Watcher = Callable[[float, float], bool]


@dataclass(frozen=True, eq=False)
class Outcome:
    """How a solver ended. An infeasible program has the bound minus infinity."""

    values: Floats | None
    bound: float
    seconds: float


def loaded(program: Program, *, relaxed: bool = False, **options: Any) -> highspy.Highs:
    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(name, value)
    starts, rows, values = program.matrix.by_column()
    status = highs.passModel(
        len(program.gain),
        len(program.row_lower),
        len(values),
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMaximize),
        program.offset,
        program.gain,
        program.lower,
        program.upper,
        program.row_lower,
        program.row_upper,
        starts.astype(np.int32),
        rows.astype(np.int32),
        values,
        (program.is_integer & (not relaxed)).astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise NoBidError("HiGHS refused the model. Look for a figure that is far too large.")
    return highs


def solve_program(
    program: Program,
    *,
    gap: float,
    time_limit_s: float = np.inf,
    start: Floats | None = None,
    watcher: Watcher | None = None,
    **options: Any,
) -> Outcome:
    highs = loaded(program, mip_rel_gap=gap, time_limit=max(time_limit_s, 1e-3), **options)
    if start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    if watcher is not None:

        def watch(event: Any) -> None:
            if watcher(event.data_out.mip_primal_bound, event.data_out.mip_dual_bound):
                event.interrupt()

        highs.cbMipInterrupt.subscribe(watch)
    _run_interruptibly(highs)
    if highs.getModelStatus() in INFEASIBLE:
        return Outcome(None, -np.inf, highs.getRunTime())
    info = highs.getInfo()
    found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    values = np.array(highs.getSolution().col_value) if found else None
    if program.is_integer.any():
        bound = info.mip_dual_bound if info.mip_node_count >= 0 else np.inf
    else:
        optimal = highs.getModelStatus() == Status.kOptimal
        bound = info.objective_function_value if optimal else np.inf
    return Outcome(values, bound, highs.getRunTime())


def _run_interruptibly(highs: highspy.Highs) -> None:
    """Python hears Ctrl-C only between its own steps, so HiGHS runs in another thread."""
    cancelled, finished = threading.Event(), threading.Event()
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt() if cancelled.is_set() else None)

    def run() -> None:
        try:
            highs.run()
            highspy.Highs.resetThreadScheduler(False)
        finally:
            finished.set()

    threading.Thread(target=run, daemon=True).start()
    try:
        while not finished.wait(0.1):
            pass
    finally:
        cancelled.set()
