"""Handing each scenario's work to the member of a team that holds it."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.engine.budget import check_deadline
from hydrobid.engine.parallel.team import Team
from hydrobid.solve.compiler import Compiled
from hydrobid.solve.decomposition.links import Links
from hydrobid.solve.decomposition.subproblems import Subproblems

# The length of a batch. A request to stop is only heard between batches, so shorter ones answer
# sooner. But after each, the quicker workers wait for the slowest.
BATCH_S = 2
FIRST_BATCH = 6  # scenarios for each worker, before their pace is known, and the least after that


class ScenarioPool:
    def __init__(
        self,
        team: Team,
        compiled: Compiled,
        links: Links,
        probability: Floats,
        checkpoint: Callable[[], None],
    ) -> None:
        """`checkpoint` raises when the search must stop."""
        self._team, self.checkpoint = team, checkpoint
        template, inputs = compiled.template, compiled.inputs
        # Neighbours in a file tend to be alike. Shuffled, the loads are even and conflicts rare.
        self.order: list[int] = np.random.default_rng(0).permutation(len(inputs)).tolist()
        self._owner = {s: position % len(team) for position, s in enumerate(self.order)}
        self._batch: dict[Callable[..., Any], int] = {}
        shares = [{s: inputs[s] for s in self.order[i :: len(team)]} for i in range(len(team))]
        typical = probability @ inputs
        team.make("scenarios", Subproblems, [(template, links, typical, share) for share in shares])

    def for_all(
        self,
        method: Callable[..., Any],
        arguments: Callable[[int], tuple[Any, ...]],
        passes: float = 0,
    ) -> list[Any]:
        """Each scenario's result of a method of `Subproblems`."""
        jobs = [(s, *arguments(s)) for s in self.order]
        found = dict(zip(self.order, self.run(method, jobs, passes), strict=True))
        return [found[s] for s in range(len(found))]

    def run(
        self, method: Callable[..., Any], jobs: Sequence[tuple[Any, ...]], passes: float = 0
    ) -> list[Any]:
        """Call a method of `Subproblems` for each job, whose first item is the scenario.

        It raises `OutOfTime` as soon as its pace shows that there is no time to run all the jobs
        `passes` times.
        """
        results: list[Any] = []
        while len(results) < len(jobs):
            self.checkpoint()
            started_s, size = time.monotonic(), self._batch.get(method, FIRST_BATCH)
            batch = jobs[len(results) : len(results) + size * len(self._team)]
            results += self._run_batch(method, batch)
            jobs_per_s = len(batch) / len(self._team) / max(time.monotonic() - started_s, 1e-6)
            needed_s = (passes * len(jobs) - len(results)) / len(self._team) / jobs_per_s
            check_deadline(needed_s)
            self._batch[method] = max(int(BATCH_S * jobs_per_s), FIRST_BATCH)
        return results

    def _run_batch(self, method: Callable[..., Any], jobs: Sequence[tuple[Any, ...]]) -> list[Any]:
        shares: list[list[tuple[Any, ...]]] = [[] for _ in range(len(self._team))]
        for job in jobs:
            shares[self._owner[job[0]]].append(job)
        arguments = [(method, share) if share else None for share in shares]
        results = [
            iter(found or ()) for found in self._team.call("scenarios", Subproblems.each, arguments)
        ]
        return [next(results[self._owner[job[0]]]) for job in jobs]
