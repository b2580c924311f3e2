"""HiGHS's branch and bound, limited by work and not by time, so that load changes no result."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.engine.highs import Outcome, Watcher, any_after, solve_program
from hydrobid.engine.integers.indicators import with_indicators_fixed
from hydrobid.engine.integers.rounding import round_what_is_free
from hydrobid.engine.integers.search import Effort
from hydrobid.engine.integers.window import window
from hydrobid.engine.program import Program
from hydrobid.engine.warm import Point, WarmProgram

GAP = 1e-3  # of a search for any good solution. A smaller one mostly costs time for the proof.
SHORT_SEARCH_NODES = 50  # after a dive. Most of what branching gains comes in the first nodes.


@dataclass(frozen=True)
class Branching:
    """As a heuristic."""

    patience: int  # see `any_after`
    max_nodes: int | None = None
    watcher: Watcher | None = None
    fixes_indicators: bool = False  # first, which leaves a far easier program

    def __call__(
        self, solver: WarmProgram, program: Program, relaxed: Point, effort: Effort
    ) -> Point | None:
        if self.fixes_indicators:
            if not len(program.indicators):
                return None
            if (fixed := with_indicators_fixed(solver, program, relaxed)) is None:
                return None
            program = fixed
        values = solve_program(
            program,
            gap=GAP,
            watcher=self.watcher,
            enough=any_after(self.patience),
            options={} if self.max_nodes is None else {"mip_max_nodes": self.max_nodes},
        ).values
        return None if values is None else Point(values, program.objective(values))


def short_search(program: Program, effort: Effort, start: Floats | None = None) -> Outcome:
    options = {
        "mip_max_nodes": SHORT_SEARCH_NODES,
        "mip_abs_gap": effort.tolerance,
        "mip_heuristic_run_feasibility_jump": False,
    }
    return solve_program(program, gap=0, start=start, options=options)


def integer_bound(solver: WarmProgram, program: Program, relaxed: Point, effort: Effort) -> float:
    """A bound that knows of whole numbers, and so is at most the relaxed objective."""
    if not len(round_what_is_free(program, relaxed.values.copy())):
        return relaxed.objective
    bound = short_search(window(program, relaxed.values, solver.row_duals).program, effort).bound
    return min(bound, relaxed.objective) if bound > -np.inf else relaxed.objective
