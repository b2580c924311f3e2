"""HiGHS, reached directly through highspy."""

from __future__ import annotations

import atexit
import itertools
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import wait
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import highspy
import numpy as np

from hydrobid.arrays import Floats
from hydrobid.engine.budget import (
    check_deadline,
    in_background,
    seconds_left,
)
from hydrobid.engine.program import Program
from hydrobid.errors import NoBidError

Status = highspy.HighsModelStatus
INFEASIBLE = (Status.kInfeasible, Status.kUnboundedOrInfeasible)
# How long HiGHS gets to stop when told to, before it is left behind, and again at the exit.
GRACE_S, LAST_GRACE_S = 0.5, 30

# Is told the best objective and bound so far, and answers whether to stop.
Watcher = Callable[[float, float], bool]


@dataclass(frozen=True, eq=False)
class Outcome:
    """How a solver ended. An infeasible program has the bound minus infinity."""

    values: Floats | None
    bound: float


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
    start: Floats | None = None,
    watcher: Watcher | None = None,
    options: Mapping[str, Any] | None = None,
    enough: Callable[[float, float], bool] | None = None,
) -> Outcome:
    """The best solution by the deadline. It is out of time only if it has none by then.

    `enough` is asked at set points of the search, so that where it stops is repeatable.
    """
    check_deadline()
    limits = {"mip_rel_gap": gap, "time_limit": max(seconds_left(), 0)}
    highs = loaded(program, relaxed=False, **limits, **(options or {}))
    if enough is not None:

        def stop_if_enough(event: Any) -> None:
            if enough(event.data_out.mip_primal_bound, event.data_out.mip_dual_bound):
                event.interrupt()

        highs.cbMipInterrupt.subscribe(stop_if_enough)
    if start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    if watcher is None:
        highs.run()
    outcome = (watcher and _run_watched(highs, watcher)) or _outcome(highs, program)
    if outcome.values is None and outcome.bound > -np.inf:
        check_deadline()
    return outcome


def _outcome(highs: highspy.Highs, program: Program) -> Outcome:
    if highs.getModelStatus() in INFEASIBLE:
        return Outcome(None, -np.inf)
    info = highs.getInfo()
    found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    values = np.array(highs.getSolution().col_value) if found else None
    if program.is_integer.any():
        bound = info.mip_dual_bound if info.mip_node_count >= 0 else np.inf
    else:
        optimal = highs.getModelStatus() == Status.kOptimal
        bound = info.objective_function_value if optimal else np.inf
    return Outcome(values, bound)


def any_after(questions: int) -> Callable[[float, float], bool]:
    """For `enough`: with a solution in hand, HiGHS may ask so many more times whether to go on."""
    asked = itertools.count()
    return lambda objective, bound: objective > -np.inf and next(asked) >= questions


def _run_watched(highs: highspy.Highs, watcher: Watcher) -> Outcome | None:
    """Run HiGHS in another thread, because it can go for minutes without asking whether to stop.

    If it does not stop soon after being told, it is left behind, and what it had found is returned.
    """
    stopping = threading.Event()
    latest = SimpleNamespace(objective=-np.inf, bound=np.inf, values=None)

    def note_bounds(event: Any) -> None:
        latest.objective = event.data_out.mip_primal_bound
        latest.bound = event.data_out.mip_dual_bound
        if stopping.is_set():
            event.interrupt()

    def note_solution(event: Any) -> None:
        latest.values = np.array(event.data_out.mip_solution)

    def run() -> None:
        highs.run()
        highspy.Highs.resetThreadScheduler(False)

    highs.cbMipInterrupt.subscribe(note_bounds)
    highs.cbMipImprovingSolution.subscribe(note_solution)
    running = in_background(run)
    try:
        while not wait([running], 0.1).done:
            if watcher(latest.objective, latest.bound) or seconds_left() <= 0:
                break
    finally:
        stopping.set()
    if wait([running], GRACE_S).done:
        return None
    atexit.register(wait, [running], LAST_GRACE_S)  # an exit beside a running HiGHS would abort
    return Outcome(latest.values, latest.bound)
