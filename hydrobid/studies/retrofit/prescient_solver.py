"""HiGHS in the shape that Prescient expects of a solver."""

from __future__ import annotations

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

NAME = "hydrobid_highs"


@cache
def registered_highs() -> str:
    """Register the solver with Pyomo and Prescient, and return its name."""
    from prescient.simulator.config import prescient_solvers
    from pyomo.contrib.solver.common.results import SolutionStatus
    from pyomo.contrib.solver.solvers.highs import Highs
    from pyomo.opt import (
        OptSolver,
        SolverFactory,
        SolverResults,
        SolverStatus,
        TerminationCondition,
    )

    class PrescientHighs(OptSolver):  # type: ignore[misc]
        def __init__(self, **keywords: Any) -> None:
            super().__init__(type=NAME, **keywords)
            self._highs = Highs()  # which keeps a model while rows are added to it

        def available(self, exception_flag: bool = False) -> bool:
            return True

        def reset(self) -> None:
            pass

        def solve(self, model: Any, **_: object) -> Any:
            """Loads the solution itself, and returns results that hold none."""
            started_s = time.perf_counter()
            results = SolverResults()
            with _interrupt_passed_on():
                outcome = self._highs.solve(
                    model,
                    load_solutions=False,
                    raise_exception_on_nonoptimal_result=False,
                    solver_options={"output_flag": False, **self.options},
                )
            if outcome.solution_status not in (SolutionStatus.optimal, SolutionStatus.feasible):
                raise RuntimeError(f"HiGHS ended with {outcome.termination_condition.name}")
            outcome.solution_loader.load_vars()
            if hasattr(model, "dual"):
                model.dual.update(outcome.solution_loader.get_duals())
            results.solver.status = SolverStatus.ok
            results.solver.termination_condition = TerminationCondition.optimal
            results.solver.wallclock_time = time.perf_counter() - started_s
            return results

    SolverFactory.register(NAME)(PrescientHighs)
    prescient_solvers.append(NAME)
    return NAME


@contextmanager
def _interrupt_passed_on() -> Iterator[None]:
    """Raise a Ctrl-C that comes while HiGHS runs, which HiGHS would turn into another error."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield  # as in a worker, which ignores it
        return
    heard = threading.Event()

    def interrupt(*_: object) -> None:
        heard.set()
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if heard.is_set():
        raise KeyboardInterrupt
