"""Improving which machines run when, by dynamic programming over the periods.

The rows that join periods are priced at their duals, which leaves each period a program of its own.
One solve then tells, for all periods at once, what it would earn to switch one machine, or to swap
two. The best path through those choices, with its starts and stops, is tried in the whole program.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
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
    for round_number in range(MOST_ROUNDS):
        if not (
            options := Alternatives.of(solver, program, elastic, point, commitment, round_number)
        ):
            return
        is_on, path, has_gained = options.choices[0], options.best(), False
        for start, stop in _stretches(path, is_on):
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


@dataclass(frozen=True, eq=False)
class Alternatives:
    """Other ways to run the machines than a solution's own, which is the first."""

    choices: Bools  # by choice, machine and period
    earned: Floats  # by choice and period
    commitment: Commitment
    _periods: _Periods

    @classmethod
    def of(
        cls,
        solver: WarmProgram,
        program: Program,
        elastic: Program,
        point: Point,
        commitment: Commitment,
        round_number: int = 0,
        may_start_many: bool = False,
    ) -> Alternatives | None:
        """Each round tries other pairs of machines."""
        whole = np.flatnonzero(program.is_integer)
        if solver.relaxed(program.fixed(whole, point.values[whole].round())) is None:
            return None
        is_on = point.values[commitment.modes] > 0.5
        periods = _Periods(elastic, point.values, solver.row_duals, commitment)
        others = list(_neighbours(is_on, round_number))
        if may_start_many:
            others += _with_more_on(is_on)
        choices = np.array([periods.allowed(choice, is_on) for choice in others])
        return cls(choices, periods.earned(choices, elastic), commitment, periods)

    def best(self) -> Bools:
        return _best_paths(self.choices, self.earned[None], self.commitment)[0]

    def best_with(self, changed: Program, spans: Sequence[Ints]) -> Floats:
        """For each span of periods, the modes if only that span had these other gains and bounds.

        They differ from the solution's own only in the stretches that touch the span.
        """
        is_on = self.choices[0]
        choices, usual = self.choices, self.earned
        other = self._periods.earned(choices, changed)
        is_within = np.array([np.isin(range(is_on.shape[1]), span) for span in spans])
        paths = _best_paths(choices, np.where(is_within[:, None], other, usual), self.commitment)
        for path, span in zip(paths, spans, strict=True):
            for start, stop in _stretches(path, is_on):
                if stop < span[0] or start > span[-1] + 1:
                    path[:, start:stop] = is_on[:, start:stop]
        return paths.astype(float)


def _stretches(modes: Bools, other: Bools) -> list[list[int]]:
    """The starts and stops of those in which the two differ."""
    edges = np.flatnonzero(np.diff((modes != other).any(axis=0), prepend=False, append=False))
    return list(edges.reshape(-1, 2).tolist())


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


def _with_more_on(is_on: Bools) -> Iterator[Bools]:
    """With each machine on, with each pair, with all but each one, and with all."""
    machines = range(len(is_on))
    pairs = list(combinations(machines, 2))[:MOST_SWAPS]
    all_but_one = (tuple(m for m in machines if m != left) for left in machines)
    for started in dict.fromkeys(
        [*((m,) for m in machines), *pairs, *all_but_one, tuple(machines)]
    ):
        yield is_on | np.isin(machines, started)[:, None]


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
        self._cut = values, is_kept, joins | counts, np.where(counts, 0, row_duals)
        part = subprogram(whole, *self._cut)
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

    def earned(self, choices: Bools, whole: Program) -> Floats:
        """By choice and period, with this program's gains and bounds."""
        program = subprogram(whole, *self._cut).program
        earned = np.full((len(choices), self._count), -np.inf)
        for row, choice in zip(earned, choices, strict=True):
            if point := self._solver.relaxed(program.fixed(self._modes, choice.astype(float))):
                row[:] = np.bincount(program.period, program.gain * point.values, self._count)
        return earned


def _best_paths(choices: Bools, earned: Floats, commitment: Commitment) -> Bools:
    """By Viterbi's algorithm, for each table of earnings. A tie goes to the first choice."""
    tables, periods = np.arange(len(earned)), choices.shape[2]
    totals, before, leaders = np.zeros((len(earned), 1)), commitment.was_on[None], []
    for t in range(periods):
        now = choices[:, :, t]
        starts, stops = now[:, None] & ~before, ~now[:, None] & before
        reached = totals[:, None] - starts @ commitment.start_costs - stops @ commitment.stop_costs
        leaders.append(reached.argmax(axis=2))
        totals, before = reached.max(axis=2) + earned[:, :, t], now
        totals[:, 0] += TIE_BREAK
    paths, choice = np.empty((len(earned), *choices.shape[1:]), bool), totals.argmax(axis=1)
    for t in reversed(range(periods)):
        paths[:, :, t], choice = choices[choice, :, t], leaders[t][tables, choice]
    return paths
