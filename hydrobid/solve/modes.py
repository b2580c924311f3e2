"""Which columns of a case's program say what runs, and what a start or a stop costs there."""

from __future__ import annotations

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.case.case import Case
from hydrobid.engine.integers.commitment import Commitment
from hydrobid.engine.program import Program
from hydrobid.solve.compiler import Compiled


def mode_columns(case: Case, compiled: Compiled) -> Ints:
    """By machine and period, for as long as they are whole numbers."""
    periods = len(case.whole_periods)
    columns = [compiled.columns[*key, "on"][:periods] for key in case.machines]
    return np.array(columns, dtype=np.int64).reshape(len(columns), periods)


def commitment_of(
    case: Case, compiled: Compiled, program: Program, least_gains: Floats
) -> Commitment:
    starts, stops = (
        [compiled.columns.get((*key, change)) for key in case.machines]
        for change in ("start", "stop")
    )
    start_costs, stop_costs = (
        np.array(
            [
                0 if found is None else -program.gain[found[case.bid_periods]].mean()
                for found in by_machine
            ]
        )
        for by_machine in (starts, stops)
    )
    counters = [columns for columns in (*starts, *stops) if columns is not None]
    return Commitment(
        mode_columns(case, compiled),
        np.array([machine.spec.was_on for machine in case.machines.values()]),
        start_costs,
        stop_costs,
        np.concatenate([np.zeros(0, np.int64), *counters]),
        least_gains,
    )
