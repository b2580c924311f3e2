"""Improving which machines run when, by dynamic programming over the periods.

The rows that join periods are priced at their duals, which leaves each period a program of its own.
One solve then tells, for all periods at once, what it would earn to switch one machine, or to swap
two. The best path through those choices, with its starts and stops, is tried in the whole program.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from hydrobid.arrays import Bools, Floats, Ints
from hydrobid.engine.integers.efforts import diving
from hydrobid.engine.integers.search import solve_integer
from hydrobid.engine.integers.window import subprogram
from hydrobid.engine.program import Program
from hydrobid.engine.warm import Point, WarmProgram

MOST_ROUNDS = 8  # each can move a period's modes by one swap. Later ones gain next to nothing.
MOST_SWAPS = 40  # in a round, each for a solve. A larger river tries other pairs in the next.
TOLERANCE = 1e-6
TIE_BREAK = 1e-3  # money for each period that stays as it is: above the noise, and below any gain


@dataclass(frozen=True, eq=False)
class Commitment:
    modes: Ints  # the columns that say what is on, by machine and period from the first
    was_on: Bools
    start_costs: Floats  # by machine
    stop_costs: Floats
    counters: Ints  # the columns of starts and stops, whose rows those costs stand in for
    least_gains: Floats  # by period: what a change that touches it must earn


def improvements(
    solver: WarmProgram, program: Program, elastic: Program, point: Point, commitment: Commitment
) -> Iterator[Point]:
    """Ever better solutions. `elastic` is the same program, with a price on all that can fail."""
    whole = np.flatnonzero(program.is_integer)
    for round_number in range(MOST_ROUNDS):
        if solver.relaxed(program.fixed(whole, point.values[whole].round())) is None:
            return
        is_on = point.values[commitment.modes] > 0.5
        periods = _Periods(elastic, point.values, solver.row_duals, commitment)
        choices = np.array([periods.allowed(c, is_on) for c in _neighbours(is_on, round_number)])
        path = _best_path(choices, np.array([periods.earned(c) for c in choices]), commitment)
        has_gained = False
        edges = np.flatnonzero(np.diff((path != is_on).any(axis=0), prepend=False, append=False))
        for start, stop in edges.reshape(-1, 2).tolist():
            tried = is_on.copy()
            tried[:, start:stop] = path[:, start:stop]
            found = solve_integer(
                solver, program.fixed(commitment.modes, tried.astype(float)), diving(1)
            )
            if (
                found
                and found.objective > point.objective + commitment.least_gains[start:stop].max()
            ):
                is_on, point, has_gained = tried, found, True
                yield point
        if not has_gained:
            return


def _neighbours(is_on: Bools, round_number: int) -> Iterator[Bools]:
    """As it is, as it is a period earlier and later, and with one or two machines switched."""
    yield is_on
    yield np.column_stack([is_on[:, :1], is_on[:, :-1]])
    yield np.column_stack([is_on[:, 1:], is_on[:, -1:]])
    machines = range(len(is_on))
    pairs = [(a, b) for a, b in combinations(machines, 2) if (is_on[a] != is_on[b]).any()]
    first = round_number * MOST_SWAPS % max(len(pairs), 1)
    for switched in [*((m,) for m in machines), *(pairs[first:] + pairs[:first])[:MOST_SWAPS]]:
        yield is_on ^ np.isin(machines, switched)[:, None]


class _Periods:
    """The periods with whole numbers, each on its own."""

    def __init__(
        self, whole: Program, values: Floats, row_duals: Floats, commitment: Commitment
    ) -> None:
        entries, self._count = whole.matrix, commitment.modes.shape[1]
        joins = np.zeros(len(whole.row_lower), dtype=bool)
        joins[entries.rows[whole.period[entries.columns] < whole.row_period[entries.rows]]] = True
        counts = np.isin(
            np.arange(len(joins)), entries.rows[np.isin(entries.columns, commitment.counters)]
        )
        is_kept = (whole.period < self._count) & (whole.lower < whole.upper)
        is_kept[np.append(whole.indicators, commitment.counters)] = False
        is_kept[commitment.modes] = True
        part = subprogram(whole, values, is_kept, joins | counts, np.where(counts, 0, row_duals))
        self._program, self._solver = part.program, WarmProgram(part.program)
        self._modes = (np.cumsum(is_kept) - 1)[commitment.modes]
        rows = part.program.matrix
        others = np.bincount(rows.rows, ~np.isin(rows.columns, self._modes), rows.shape[0])
        self._on_modes_alone = others == 0

    def allowed(self, choice: Bools, otherwise: Bools) -> Bools:
        """The choice in the periods whose bounds and rows allow it."""
        program, values = self._program, np.zeros(len(self._program.gain))
        values[self._modes] = choice
        activity = program.matrix @ values
        is_broken = (activity < program.row_lower - TOLERANCE) | (
            activity > program.row_upper + TOLERANCE
        )
        is_outside = (choice < program.lower[self._modes]) | (choice > program.upper[self._modes])
        is_refused = np.isin(
            range(self._count), program.row_period[is_broken & self._on_modes_alone]
        )
        return np.where(is_refused | is_outside.any(axis=0), otherwise, choice)

    def earned(self, choice: Bools) -> Floats:
        """By period."""
        program = self._program
        if (
            point := self._solver.relaxed(program.fixed(self._modes, choice.astype(float)))
        ) is None:
            return np.full(self._count, -np.inf)
        return np.bincount(program.period, program.gain * point.values, self._count).astype(float)


def _best_path(choices: Bools, earned: Floats, commitment: Commitment) -> Bools:
    """By Viterbi's algorithm. Of paths that earn the same, it keeps to the first choice."""
    totals, before, leaders = np.zeros(1), commitment.was_on[None], []
    for t in range(choices.shape[2]):
        now = choices[:, :, t]
        starts, stops = now[:, None] & ~before, ~now[:, None] & before
        reached = totals - starts @ commitment.start_costs - stops @ commitment.stop_costs
        leaders.append(reached.argmax(axis=1))
        totals, before = reached.max(axis=1) + earned[:, t], now
        totals[0] += TIE_BREAK
    path, choice = choices[0].copy(), int(totals.argmax())
    for t in reversed(range(choices.shape[2])):
        path[:, t], choice = choices[choice, :, t], int(leaders[t][choice])
    return path
