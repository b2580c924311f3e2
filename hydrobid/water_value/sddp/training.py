"""Rounds of forward and backward passes on a team, until the policy is near its bound."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from math import inf
from typing import Any

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.engine.budget import Budget, OutOfTime, check_deadline
from hydrobid.engine.interrupt import Interrupt
from hydrobid.engine.parallel.team import Team
from hydrobid.files.journal import Journal
from hydrobid.solve.settings import Progress, relative_gap, tell_nobody
from hydrobid.water_value.sddp.policy import Cut, Path, Policy, Stage

# More checks stop nearer to the gap, and take time from the rounds.
ROUNDS_BETWEEN_CHECKS, CHECKED_PATHS, CHECKED_STAGES = 8, 16, 16
MOST_GROWTH = 3  # of the rounds, from one check to the next
# Paths that jump to random states learn of unusual fillings, at the cost of the likely ones.
EXPLORING_EVERY, STAGES_BETWEEN_RESTARTS = 4, 13
# A finer grid gives smoother values, and takes longer. Work is solves times columns, for a member.
GRID_WORK, MOST_GRID_STATES = 1.6e6, 41
FEW_STATES = 4  # with more, a grid of even fillings teaches less than paths do
T_QUANTILE = 2.13  # Student's, for 95 % and that many paths
FIRST_GRID_COARSER = 3  # times the last one, so that the first cuts come soon
# Of the time that is then left. More learning leaves the check and the simulation fewer paths.
LEARNING_SHARE, CHECKING_SHARE, SIMULATING_SHARE = 0.8, 0.5, 0.7


@dataclass(frozen=True)
class Training:
    gap: float
    budget: Budget
    seed: int
    paths: int  # to simulate at the end
    most_rounds: float = inf
    most_grid_states: int = MOST_GRID_STATES
    interrupt: Interrupt | None = None  # if Ctrl-C may end the rounds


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
        rng = self._rng(1, number)
        share = min(CHECKED_STAGES / self._count, 1) if is_checked else 0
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
    tell: Callable[[Progress], None] = tell_nobody,
) -> Trained:
    """`ranges` holds each state's least and most. Each round's cuts are kept in the journal."""
    budget, members = how.budget, range(len(team))
    team.make("learner", Learner, [(stages, start, ranges, how.seed, m) for m in members])

    def learn(method: Callable[..., list[Cut]], each: Sequence[tuple[Any, ...]]) -> None:
        found = team.call("learner", method, each)
        others = [[cut for i, cuts in enumerate(found) if i != m for cut in cuts] for m in members]
        team.call("learner", Learner.add, [(cuts,) for cuts in others])
        if journal is not None:
            journal.add([cut for cuts in found for cut in cuts])

    def simulated(count: int, is_checked: bool) -> list[Path]:
        each = [(rounds, -(-count // len(team)), is_checked)] * len(team)
        return [path for paths in team.call("learner", Learner.simulate, each) for path in paths]

    def checked() -> Trained:
        ((cuts, bound),) = team.call("learner", Learner.state, [()])
        short = np.array([path.overestimate for path in simulated(CHECKED_PATHS, True)])
        margin = T_QUANTILE * float(short.std(ddof=1)) / len(short) ** 0.5
        tell(Progress(f"Round {rounds}", bound - float(short.mean()), bound))
        return Trained(cuts, bound, bound - float(short.mean()), margin, rounds, [])

    work = sum(stage.gains.size * len(stage.probability) for stage in stages)
    count = int(
        np.clip(
            len(team) * GRID_WORK / work, max(len(team), 3), max(how.most_grid_states, len(team))
        )
    )

    def grid(states: int) -> list[tuple[Floats]]:
        return [(np.linspace(0, 1, states)[m :: len(team)],) for m in members]

    rounds, timer = len(journal.entries) if journal else 0, Budget.of()
    if journal is not None and rounds:
        rng = np.random.default_rng(how.seed)  # for an earlier release's cuts, which have no trial
        least, most = ranges
        cuts = [(*cut, rng.uniform(least, most).tolist())[:4] for e in journal.entries for cut in e]
        team.call("learner", Learner.add, [(cuts,)] * len(team))
    else:
        learn(Learner.on_a_grid, grid(max(count // FIRST_GRID_COARSER, 2)))
        rounds = 1
    if how.interrupt is not None:
        how.interrupt.listen()
    next_check = 0.0
    last_grid_s = FIRST_GRID_COARSER * timer.elapsed_s
    with suppress(OutOfTime), budget.share(LEARNING_SHARE).less(last_grid_s).enforced():
        while rounds < how.most_rounds and not (how.interrupt and how.interrupt.is_requested):
            if rounds % ROUNDS_BETWEEN_CHECKS == 0 and rounds >= next_check:
                found = checked()
                if relative_gap(found.value - found.margin, found.bound) <= how.gap:
                    break
                # The gap falls about as fast as the rounds grow, so a check before that is wasted.
                next_check = rounds * min(found.gap / max(how.gap, 1e-9), MOST_GROWTH)
            if rounds % ROUNDS_BETWEEN_CHECKS == 0 and len(start) <= FEW_STATES:
                # Each grid has one more state than the last, so that all of them are new.
                learn(Learner.on_a_grid, grid(2 * count + rounds // ROUNDS_BETWEEN_CHECKS))
            else:
                learn(Learner.round, [(rounds,)] * len(team))
            rounds += 1
    # The values are asked for at all fillings, and not only at those that the paths reach.
    if rounds <= ROUNDS_BETWEEN_CHECKS or len(start) > FEW_STATES:
        with suppress(OutOfTime), budget.share(LEARNING_SHARE).enforced():
            learn(Learner.on_a_grid, grid(count))
    with budget.share(CHECKING_SHARE).enforced():
        found = checked()
    with budget.share(SIMULATING_SHARE).enforced():
        return replace(found, paths=simulated(how.paths, False))
