"""Handing each scenario's work to the member of a team that keeps its basis."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.case.case import Case
from hydrobid.engine.budget import Budget, check_deadline
from hydrobid.engine.parallel.team import Team
from hydrobid.solve.compiler import Compiled
from hydrobid.solve.decomposition.links import Links, links_of
from hydrobid.solve.decomposition.subproblems import Subproblems

# The length of a batch. A request to stop is only heard between batches, so shorter ones answer
# sooner. But after each, the quicker workers wait for the slowest.
BATCH_S = 2
FIRST_BATCH = 6  # scenarios for each worker, before their pace is known, and the least after that
# Scenarios are dealt into so many lanes, whatever the team's size. A wave with one from each lane
# loads two or four workers evenly.
LANES = 4

Method = Callable[..., Any]


class _Workers:
    """One model on a team. The members get it when they first have work."""

    def __init__(self, case: Case, compiled: Compiled, team: Team) -> None:
        self._case, self._compiled, self.team = case, compiled, team
        self._key, self._is_made = f"scenarios of {len(case.horizon)} periods", False
        self.seat: dict[int, int] = {}  # by scenario, in the order in which they first came
        self.batch: dict[Method, int] = {}

    @cached_property
    def links(self) -> Links:
        return links_of(self._case, self._compiled)

    def start(self) -> None:
        if not self._is_made:
            typical = self._case.tree.probability @ self._compiled.inputs
            arguments = self._compiled.template, self.links, typical
            self.team.make(self._key, Subproblems, [arguments] * len(self.team))
            self._is_made = True

    def run(self, method: Method, jobs: Sequence[tuple[int, Floats, tuple[Any, ...]]]) -> list[Any]:
        owners = [self.seat[job[0]] % len(self.team) for job in jobs]
        shares: list[list[Any]] = [[] for _ in range(len(self.team))]
        for owner, job in zip(owners, jobs, strict=True):
            shares[owner].append(job)
        arguments = [(method, share) if share else None for share in shares]
        answers = self.team.call(self._key, Subproblems.each, arguments)
        results = [iter(found or ()) for found in answers]
        return [next(results[owner]) for owner in owners]


@dataclass(frozen=True, eq=False)
class ScenarioPool:
    """Some of a model's scenarios. All pools that are made from it share the scenarios' bases."""

    _workers: _Workers
    _names: Ints  # by which the workers know them
    inputs: Floats
    checkpoint: Callable[[], None] = check_deadline  # which raises when the search must stop

    @classmethod
    def of(cls, case: Case, compiled: Compiled, team: Team) -> ScenarioPool:
        return cls(_Workers(case, compiled, team), np.arange(len(compiled.inputs)), compiled.inputs)

    def of_scenarios(self, scenarios: Ints) -> ScenarioPool:
        return replace(self, _names=self._names[scenarios], inputs=self.inputs[scenarios])

    @property
    def team(self) -> Team:
        return self._workers.team

    @property
    def links(self) -> Links:
        return self._workers.links

    @cached_property
    def order(self) -> list[int]:
        """Shuffled for even loads and few conflicts, as neighbours in a file tend to be alike."""
        shuffled, seat = np.random.default_rng(0).permutation(len(self._names)), self._workers.seat
        for name in self._names[shuffled].tolist():
            seat.setdefault(name, len(seat))
        return self.by_turns(shuffled.tolist())

    def by_turns(self, scenarios: Iterable[int]) -> list[int]:
        """Each lane's first scenario, then each one's second, and so on."""
        ahead, turn = Counter[int](), {}
        for s in scenarios:
            lane = self._workers.seat[self._names[s]] % LANES
            turn[s] = ahead[lane]
            ahead[lane] += 1
        return sorted(turn, key=turn.__getitem__)

    def for_all(
        self, method: Method, arguments: Callable[[int], tuple[Any, ...]], passes: float = 0
    ) -> list[Any]:
        """Each scenario's result of a method of `Subproblems`."""
        jobs = [(s, *arguments(s)) for s in self.order]
        found = dict(zip(self.order, self.run(method, jobs, passes), strict=True))
        return [found[s] for s in range(len(found))]

    def run(self, method: Method, jobs: Sequence[tuple[Any, ...]], passes: float = 0) -> list[Any]:
        """Call a method of `Subproblems` for each job, whose first item is the scenario.

        It raises `OutOfTime` as soon as its pace shows that there is no time to run all the jobs
        `passes` times.
        """
        workers, members = self._workers, len(self.team)
        workers.start()
        named = [(int(self._names[job[0]]), self.inputs[job[0]], job[1:]) for job in jobs]
        results: list[Any] = []
        while len(results) < len(jobs):
            self.checkpoint()
            timer, size = Budget.of(), workers.batch.get(method, FIRST_BATCH)
            batch = named[len(results) : len(results) + size * members]
            results += workers.run(method, batch)
            jobs_per_s = len(batch) / members / max(timer.elapsed_s, 1e-6)
            check_deadline((passes * len(jobs) - len(results)) / members / jobs_per_s)
            workers.batch[method] = max(int(BATCH_S * jobs_per_s), FIRST_BATCH)
        return results
