"""The same job for each scenario on its own, on a team, for as long as there is time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from hydrobid.engine.budget import Budget, OutOfTime
from hydrobid.engine.interrupt import Interrupt
from hydrobid.engine.parallel.team import Team
from hydrobid.solve.decomposition.scenario_pool import BATCH_S
from hydrobid.solve.settings import Progress, Search

Found = TypeVar("Found")


def as_many_as_fit(
    team: Team,
    key: str,
    job: Callable[[Any, int], Found],
    scenarios: Sequence[int],
    search: Search,
    stage: str,
) -> list[Found]:
    """The results for the first so many. Each member runs `job` on its object under `key`.

    Ctrl-C and the time limit end it early. `OutOfTime` is raised only if none was finished.
    """
    found: list[Found] = []
    size, members = 1, len(team)
    with Interrupt() as interrupt, search.budget.enforced():
        while len(found) < len(scenarios) and not interrupt.is_requested:
            search.tell(Progress(f"{stage} scenario {len(found) + 1} of {len(scenarios)}"))
            timer, batch = Budget.of(), scenarios[len(found) :][: size * members]
            try:
                parts = team.call(key, _each, [(job, batch[i::members]) for i in range(members)])
            except OutOfTime:
                if found:
                    break
                raise
            found += [parts[i % members][i // members] for i in range(len(batch))]
            interrupt.listen()
            job_s = max(timer.elapsed_s / size, 1e-6)
            size = max(int(min(BATCH_S, search.budget.left_s / 2) / job_s), 1)
    return found


def _each(kept: Any, job: Callable[[Any, int], Found], scenarios: Sequence[int]) -> list[Found]:
    return [job(kept, s) for s in scenarios]
