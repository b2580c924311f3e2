"""HiGHS, reached directly through highspy."""

from __future__ import annotations

import atexit
import itertools
import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import wait
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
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
# How long to wait for HiGHS to stop before going on without it, and again when Python exits.
# A longer wait gets its final result more often, but may overrun the time limit.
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
    """The best solution by the deadline. `OutOfTime` is raised only if there is none by then.

    Both callbacks can stop the search. `watcher` is called by the clock. `enough` is called at set
    points of the search, so a stop that it asks for is the same in every run.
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
    outcome = None
    if watcher is None:
        highs.run()
    else:
        outcome = _run_watched(highs, watcher)
    if outcome is None:
        outcome = _outcome(highs, program)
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


def any_after(checks: int) -> Callable[[float, float], bool]:
    """An `enough` that stops HiGHS so many checks after it has found its first solution."""
    checks_with_solution = itertools.count()
    return lambda objective, bound: objective > -np.inf and next(checks_with_solution) >= checks


def _run_watched(highs: highspy.Highs, watcher: Watcher) -> Outcome | None:
    """Run HiGHS in another thread, because it can go for minutes without asking whether to stop.

    Returns None if HiGHS has ended, so that its result can be read as usual. If it does not end
    soon after being told to, it is left running, and its latest solution and bound are returned.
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


def model_text(program: Program, columns: Sequence[str], rows: Sequence[str], suffix: str) -> bytes:
    """As an .mps or .lp file, with these names."""
    highs = loaded(program)
    model = highs.getLp()
    model.col_names_, model.row_names_ = list(columns), list(rows)
    highs.passModel(model)
    with TemporaryDirectory() as folder:
        status = highs.writeModel(str(file := Path(folder, f"model{suffix}")))
        is_whole = status != highspy.HighsStatus.kError and b"end" in file.read_bytes()[-9:].lower()
        if not is_whole:  # HiGHS does not notice a full disk
            raise NoBidError(f"the model could not be written in {folder}. Make room there.")
        return file.read_bytes()
