"""A bid's problem, which a study solves many times."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.case.case import Case
from hydrobid.case.joining import joined_case
from hydrobid.case.reserves import PRICE
from hydrobid.case.situation import Situation
from hydrobid.engine.budget import Budget, OutOfTime
from hydrobid.engine.parallel.processes import team_of
from hydrobid.engine.parallel.team import Team
from hydrobid.errors import InputError, Remarks
from hydrobid.option_names import option
from hydrobid.options import DEFAULT_RATIOS
from hydrobid.planning.bidding import Bid
from hydrobid.planning.day import DayStep
from hydrobid.scenarios.tree import ScenarioTree
from hydrobid.solve.settings import Search, tell_nobody
from hydrobid.studies.evaluation import scenario_profits
from hydrobid.water_value.use import StoredValues

Job = TypeVar("Job")
Found = TypeVar("Found")


@dataclass(frozen=True, eq=False)
class Problem:
    step: DayStep
    situation: Situation  # with its day, its start and its water values settled

    @classmethod
    def of(cls, step: DayStep, given: Situation, values: StoredValues | None) -> Problem:
        situation, tree = step.situation(given, values), step.tree
        day = situation.bid_day(tree.series["price"], tree.horizon)
        return cls(step, replace(situation, day=day))

    @property
    def for_a_worker(self) -> Problem:
        search = replace(self.step.search, tell=tell_nobody)
        return replace(self, step=replace(self.step, search=search, workers=1))

    def on(self, tree: ScenarioTree) -> Problem:
        return replace(self, step=replace(self.step, tree=tree, remarks=Remarks()))

    @property
    def with_recourse(self) -> Problem:
        """Any bid can then be settled in any scenario, since a deviation has a price."""
        options = replace(
            self.step.options, imbalance=self.step.options.imbalance or DEFAULT_RATIOS
        )
        return replace(self, step=replace(self.step, options=options))

    def case(self) -> Case:
        """For a study that takes the energy bid as the only first decision."""
        case = joined_case(self.step.tree, self.situation, self.step.options)
        for name in (name for name in case.given if name.startswith(PRICE)):
            problem = "this study cannot sell reserves. Give what is sold as an obligation."
            raise InputError.single("the tree", name, problem)
        return case

    def bid(self, budget: Budget | None = None) -> tuple[Bid, dict[str, Any]]:
        """By default with the whole time limit, from now."""
        search = self.step.search.within(budget or Budget.of(self.step.options.time_limit_s))
        bid, summary = replace(self.step, search=search).bid(self.situation)
        if summary["status"] == "interrupted":
            raise KeyboardInterrupt
        if summary["given_tree"]:
            raise OutOfTime(f"time was too short for the tree. Raise {option('time_limit_s')}.")
        return bid, summary

    def profits(self, sold_mw: Floats, search: Search) -> Floats:
        """By scenario, as free to deviate from these volumes as a bid's own model is."""
        case, workers = self.with_recourse.case(), self.step.workers
        is_free = self.step.options.imbalance is not None
        scenarios, (found,) = scenario_profits(case, [sold_mw], search, workers, is_free)
        require_all(len(scenarios), case)
        return found[np.argsort(scenarios)]


def require_all(finished: int, case: Case) -> None:
    if finished < len(case.price):
        raise OutOfTime(
            f"only {finished} of {len(case.price)} scenarios were solved. Raise "
            f"{option('time_limit_s')}, or let it run to its end."
        )


def in_waves(
    work: Callable[[Job], Found], jobs: Sequence[Job], workers: int | Team | None
) -> Iterator[Found]:
    """A job for each worker at a time, with the results in order."""
    with team_of(workers, max(len(jobs), 1), preload=work.__module__) as team:
        team.share("work", work)
        for first in range(0, len(jobs), len(team)):
            yield from team.call("work", _done, [(job,) for job in jobs[first:][: len(team)]])


def _done(work: Callable[[Job], Found], job: Job) -> Found:
    return work(job)
