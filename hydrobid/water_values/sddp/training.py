"""Rounds of forward and backward passes on a team, until the policy is near its bound."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from math import inf
from typing import Any

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.engine.budget import OutOfTime, check_deadline, deadline
from hydrobid.engine.parallel.team import Team
from hydrobid.files.journal import Journal
from hydrobid.solve.settings import Progress, relative_gap
from hydrobid.water_values.sddp.policy import Cut, Path, Policy, Stage

ROUNDS_BETWEEN_CHECKS, CHECKED_PATHS, CHECKED_STAGES = 8, 16, 16
EXPLORING_EVERY, STAGES_BETWEEN_RESTARTS = 4, 13
GRID_WORK, MOST_GRID_STATES = 1.6e6, 41  # in solves times columns, for each member
FEW_STATES = 4  # with more, a grid of even fillings teaches less than paths do
T_QUANTILE = 2.13  # Student's, for 95 % and that many paths
KEPT_BACK = 0.2  # of the time, for the last check and the simulation


@dataclass(frozen=True)
class Training:
    gap: float
    time_limit_s: float
    seed: int
    paths: int  # to simulate at the end
    most_rounds: float = inf
    most_grid_states: int = MOST_GRID_STATES


@dataclass(frozen=True, eq=False)
class Trained:
    cuts: list[list[Floats]]  # by stage and the node before it: a constant and slopes for each
    bound: float
    value: float  # of following the policy, as estimated
    margin: float  # of that, at 95 %
    rounds: int
    paths: list[Path]

    @property
    def gap(self) -> float:
        return relative_gap(self.value, self.bound)


class Learner:
    """One member's copy of the policy."""

    def __init__(
        self, stages: Sequence[Stage], start: Floats, ranges: Floats, seed: int, member: int
    ) -> None:
        self.policy, self._ranges, self._count = Policy(stages, start), ranges, len(stages)
        self._seed = seed, member
        self._unfilled = np.flatnonzero(np.isinf(stages[0].program.upper[stages[0].state]))

    def _rng(self, *purpose: int) -> np.random.Generator:
        return np.random.default_rng([*self._seed, *purpose])

    def add(self, cuts: Sequence[Cut]) -> None:
        self.policy.add(cuts)

    def on_a_grid(self, fillings: Floats) -> list[Cut]:
        least, most = self._ranges
        states = least + fillings[:, None] * (most - least)
        states[:, self._unfilled] = ((least + most) / 2)[self._unfilled]
        return self.policy.backward_pass([states] * self._count)

    def round(self, number: int) -> list[Cut]:
        rng = self._rng(0, number)
        restarts: dict[int, Floats] = {}
        if (number + self._seed[1]) % EXPLORING_EVERY == 0:
            first = int(rng.integers(STAGES_BETWEEN_RESTARTS))
            for t in (0, *range(first, self._count, STAGES_BETWEEN_RESTARTS)):
                restarts[t] = rng.uniform(self._ranges[0], self._ranges[1])
        return self.policy.backward_pass(self.policy.forward_pass(rng, restarts).states[:, None])

    def simulate(self, number: int, count: int, is_checked: bool) -> list[Path]:
        rng, share = self._rng(1, number), min(CHECKED_STAGES / self._count, 1) * is_checked
        found = [self.policy.forward_pass(rng, checked=share) for _ in range(min(count, 2))]
        with suppress(OutOfTime):
            while len(found) < count:
                check_deadline()
                found.append(self.policy.forward_pass(rng, checked=share))
        return found

    def state(self) -> tuple[list[list[Floats]], float]:
        return self.policy.cuts, self.policy.bound()


def trained(
    stages: Sequence[Stage],
    start: Floats,
    ranges: Floats,
    how: Training,
    team: Team,
    journal: Journal | None = None,
    tell: Callable[[Progress], None] = lambda progress: None,
) -> Trained:
    """`ranges` holds each state's least and most. Each round's cuts are kept in the journal."""
    end_s, members = time.monotonic() + how.time_limit_s, range(len(team))
    team.make("learner", Learner, [(stages, start, ranges, how.seed, m) for m in members])

    def learn(method: Callable[..., list[Cut]], each: Sequence[tuple[Any, ...]]) -> None:
        found = team.call("learner", method, each)
        others = [[cut for i, own in enumerate(found) if i != m for cut in own] for m in members]
        team.call("learner", Learner.add, [(own,) for own in others])
        if journal is not None:
            journal.add([cut for own in found for cut in own])

    def simulated(count: int, is_checked: bool) -> list[Path]:
        each = [(rounds, -(-count // len(team)), is_checked)] * len(team)
        return [path for own in team.call("learner", Learner.simulate, each) for path in own]

    def checked() -> Trained:
        ((cuts, bound),) = team.call("learner", Learner.state, [()])
        short = np.array([path.overestimate for path in simulated(CHECKED_PATHS, True)])
        margin = T_QUANTILE * float(short.std(ddof=1)) / len(short) ** 0.5
        tell(Progress(f"Round {rounds}", bound - float(short.mean()), bound))
        return Trained(cuts, bound, bound - float(short.mean()), margin, rounds, [])

    work = sum(own.gains.size * len(own.probability) for own in stages)
    count = int(
        np.clip(
            len(team) * GRID_WORK / work, max(len(team), 3), max(how.most_grid_states, len(team))
        )
    )

    def grid(states: int) -> list[tuple[Floats]]:
        return [(np.linspace(0, 1, states)[m :: len(team)],) for m in members]

    rounds, started_s = len(journal.entries) if journal else 0, time.monotonic()
    if journal is not None and rounds:
        team.call(
            "learner", Learner.add, [([tuple(c) for e in journal.entries for c in e],)] * len(team)
        )
    else:
        learn(Learner.on_a_grid, grid(max(count // 3, 2)))
        rounds = 1
    grid_s = time.monotonic() - started_s
    with suppress(OutOfTime), deadline((1 - KEPT_BACK) * (end_s - time.monotonic()) - 3 * grid_s):
        while rounds < how.most_rounds:
            if rounds % ROUNDS_BETWEEN_CHECKS == 0:
                found = checked()
                if relative_gap(found.value - found.margin, found.bound) <= how.gap:
                    break
            if rounds % ROUNDS_BETWEEN_CHECKS == 0 and len(start) <= FEW_STATES:
                # Each grid has one more state than the last, so that all of them are new.
                learn(Learner.on_a_grid, grid(2 * count + rounds // ROUNDS_BETWEEN_CHECKS))
            else:
                learn(Learner.round, [(rounds,)] * len(team))
            rounds += 1
    # The values are asked for at all fillings, and not only at those that the paths reach.
    if rounds <= ROUNDS_BETWEEN_CHECKS or len(start) > FEW_STATES:
        with suppress(OutOfTime), deadline((1 - KEPT_BACK) * (end_s - time.monotonic())):
            learn(Learner.on_a_grid, grid(count))
    with deadline(max(0.5 * (end_s - time.monotonic()), 0)):
        found = checked()
    with deadline(max(0.7 * (end_s - time.monotonic()), 0)):
        return replace(found, paths=simulated(how.paths, False))
