"""A policy: for each stage and Markov state, cuts on what its end state is worth later."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.engine.budget import check_deadline
from hydrobid.engine.program import Program
from hydrobid.engine.recourse import RecourseProgram
from hydrobid.engine.sparse import Sparse

WORTH_A_CUT = 1e-9  # the least share by which a new cut must lower the value; more adds fewer rows
CUTS_BETWEEN_SELECTIONS = 16  # for one node. More leave idle rows in every solve for longer.
# The stage that a cut values, the Markov node before that stage, the constant and the slopes, and
# the trial state at which it was made.
Cut = tuple[int, int, list[float], list[float]]


@dataclass(frozen=True, eq=False)
class Stage:
    """One stage's program. Its Markov node and its outcome are known before it decides."""

    program: Program
    gains: Floats  # by node and column
    transitions: Floats  # by the previous stage's node and this stage's
    rows: Ints  # the equations whose sides are `sides + by_state @ state`
    probability: Floats  # by outcome
    sides: Floats  # by outcome and row
    by_state: Floats  # by outcome, row and state
    state: Ints  # the columns that it hands on
    watched: Floats  # by figure and column: what a simulation records


@dataclass(frozen=True, eq=False)
class Path:
    states: Floats  # by stage, at its start, and at the end
    watched: Floats  # by stage and figure
    profit: float
    overestimate: float  # of its profit by the cuts, as far as that was sampled


class Policy:
    def __init__(self, stages: Sequence[Stage], start: Floats) -> None:
        self._stages, self._start = stages, start
        # Money is counted in units of the highest end value, so that the numbers stay moderate.
        self._unit = max(float(np.abs(stages[-1].gains[:, stages[-1].state]).max()), 1)
        self._solvers = [
            [self._solver(stage, gain, stage is stages[-1]) for gain in stage.gains]
            for stage in stages
        ]
        self.cuts = [[np.zeros((0, 1 + len(start))) for _ in s.transitions] for s in stages]
        self._trials = [[list[list[float]]() for _ in s.transitions] for s in stages]

    def _solver(self, stage: Stage, gain: Floats, is_last: bool) -> RecourseProgram:
        scaled = replace(
            stage.program, gain=gain / self._unit, offset=stage.program.offset / self._unit
        )
        # One more column holds the value of the later stages, which the cuts will bound.
        no_entries = Sparse.of([], [], [], (len(scaled.row_lower), 1))
        later = scaled.extended(no_entries, 0 if is_last else np.inf, 1)
        later.lower[-1] = 0 if is_last else -np.inf
        return RecourseProgram(later, stage.rows)

    def add(self, cuts: Sequence[Cut]) -> None:
        for t, node, numbers, trial in cuts:
            cut = np.array(numbers)
            self.cuts[t][node] = np.vstack([self.cuts[t][node], cut])
            if t:
                before = self._stages[t - 1]
                columns = np.append(before.state, len(before.program.gain))
                values = np.append(-cut[1:] / self._unit, 1)
                self._solvers[t - 1][node].add_row(columns, values, cut[0] / self._unit)
            self._trials[t][node].append(trial)
            if len(self._trials[t][node]) % CUTS_BETWEEN_SELECTIONS == 0:
                self._select(t, node)

    def _select(self, t: int, node: int) -> None:
        """Level-one cut selection: keep those that are the lowest at some trial state."""
        cuts = self.cuts[t][node]
        lowest = (cuts[:, :1] + cuts[:, 1:] @ np.transpose(self._trials[t][node])).argmin(axis=0)
        is_kept = np.isin(range(len(cuts)), lowest)
        self.cuts[t][node] = cuts[is_kept]
        if t:
            self._solvers[t - 1][node].remove_added_rows(np.flatnonzero(~is_kept))

    def worth(self, t: int, node: int, state: Floats) -> float:
        """Return the cuts' upper bound on the value of stage t and all after it."""
        cuts = self.cuts[t][node]
        return float((cuts[:, 0] + cuts[:, 1:] @ state).min(initial=np.inf))

    def bound(self) -> float:
        return float(self._expected(0, self._start)[0][0])

    def _expected(self, t: int, state: Floats, before: int | None = None) -> tuple[Floats, Floats]:
        """Return the expected value of stage t with its cuts, and its slopes, by previous node."""
        stage = self._stages[t]
        values, slopes = np.zeros(len(stage.gains)), np.zeros((len(stage.gains), len(state)))
        sides = stage.sides + stage.by_state @ state
        for node, solver in enumerate(self._solvers[t]):
            if before is None or stage.transitions[before, node]:
                objectives, duals = zip(*map(solver.solve, sides), strict=True)
                values[node] = stage.probability @ objectives
                slopes[node] = np.einsum("o,or,ors->s", stage.probability, duals, stage.by_state)
        return self._unit * stage.transitions @ values, self._unit * stage.transitions @ slopes

    def backward_pass(self, trials: Sequence[Floats] | Floats) -> list[Cut]:
        """Try a cut for every node at each stage's trial states, and return those added."""
        added: list[Cut] = []
        for t in reversed(range(len(self._stages))):
            check_deadline()
            for state in trials[t]:
                for node, (value, slopes) in enumerate(zip(*self._expected(t, state), strict=True)):
                    if value < self.worth(t, node, state) - WORTH_A_CUT * max(abs(value), 1):
                        numbers = [value - slopes @ state, *slopes.tolist()]
                        added.append((t, node, numbers, state.tolist()))
                        self.add(added[-1:])
        return added

    def forward_pass(
        self,
        rng: np.random.Generator,
        restarts: dict[int, Floats] | None = None,
        checked: float = 0,
    ) -> Path:
        """Simulate one path. At the `restarts` its state jumps, so that unusual states get cuts.

        A share of its stages is `checked`: the cuts' value there is set against the expected value
        of the next stage. Those differences add up to how far the policy falls short of its bound,
        and they vary far less from path to path than the profit does.
        """
        states = [self._start]
        watched = []
        node = 0
        profit = overestimate = 0.0
        for t, stage in enumerate(self._stages):
            state = states[-1] = (restarts or {}).get(t, states[-1])
            if t and rng.random() < checked:
                expected = self._expected(t, state, node)[0][node]
                overestimate += (self.worth(t, node, state) - expected) / checked
            node = _drawn(stage.transitions[node], rng)
            outcome = _drawn(stage.probability, rng)
            solver = self._solvers[t][node]
            solver.solve(stage.sides[outcome] + stage.by_state[outcome] @ state)
            values = solver.values[:-1]
            profit += float(stage.gains[node] @ values) + stage.program.offset
            states.append(values[stage.state])
            watched.append(stage.watched @ values)
        return Path(np.array(states), np.array(watched), profit, overestimate)


def _drawn(probability: Floats, rng: np.random.Generator) -> int:
    return min(
        int(probability.cumsum().searchsorted(rng.random(), side="right")), len(probability) - 1
    )
