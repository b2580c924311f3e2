"""The same job for each scenario on its own, on a team, for as long as there is time."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from hydrobid.case.case import Case
from hydrobid.engine.budget import Budget, OutOfTime
from hydrobid.engine.interrupt import Interrupt
from hydrobid.engine.parallel.processes import team_of
from hydrobid.engine.parallel.team import Team, usable_cores
from hydrobid.solve.compiler import compile_case
from hydrobid.solve.decomposition.scenario_pool import BATCH_S
from hydrobid.solve.settings import Progress, Search

Found = TypeVar("Found")
KEY = "each scenario"


@dataclass(frozen=True, eq=False)
class EachScenario:
    team: Team
    search: Search
    interrupt: Interrupt

    def as_many_as_fit(
        self, job: Callable[[Any, int], Found], scenarios: Sequence[int], stage: str
    ) -> list[Found]:
        """The results for the first so many. A place in the list always goes to the same member.

        Ctrl-C and the time limit end it early. `OutOfTime` is raised only if none was finished.
        """
        found: list[Found] = []
        size, members = 1, len(self.team)
        while len(found) < len(scenarios) and not (found and self.interrupt.is_requested):
            self.search.tell(Progress(f"{stage} scenario {len(found) + 1} of {len(scenarios)}"))
            timer, batch = Budget.of(), scenarios[len(found) :][: size * members]
            try:
                shares = [(job, batch[i::members]) for i in range(members)]
                parts = self.team.call(KEY, _each, shares)
            except OutOfTime:
                if found:
                    break
                raise
            found += [parts[i % members][i // members] for i in range(len(batch))]
            self.interrupt.listen()
            job_s = max(timer.elapsed_s / size, 1e-6)
            size = max(int(min(BATCH_S, self.search.budget.left_s / 2) / job_s), 1)
        return found


@contextmanager
def each_scenario(
    case: Case, kind: type, given: Any, search: Search, workers: int | Team | None
) -> Iterator[EachScenario]:
    """Each member keeps a `kind(case, compiled, given)`, on which it runs the jobs."""
    usual = min(usable_cores(), case.policy.useful_processes_alone)
    with (
        team_of(workers or usual, len(case.price), preload=kind.__module__) as team,
        Interrupt() as interrupt,
        search.budget.enforced(),
    ):
        search.tell(Progress("Building the model"))
        compiled = compile_case(case).warmed(case.tree.probability)
        team.make(KEY, kind, [(case, compiled, given)] * len(team))
        yield EachScenario(team, search, interrupt)


def _each(kept: Any, job: Callable[[Any, int], Found], scenarios: Sequence[int]) -> list[Found]:
    return [job(kept, s) for s in scenarios]
