"""The state that a day starts from. Every bid, plan and evaluation finds it here."""

from __future__ import annotations

import hashlib
import json
from dataclasses import dataclass
from datetime import date

from hydrobid.assets.state import State, corrected, of_known_assets, state_problems, stores
from hydrobid.assets.topology import Topology
from hydrobid.case.situation import Situation
from hydrobid.errors import Fault, Remarks, option_error, raise_faults
from hydrobid.horizon import SECONDS_PER_HOUR, midnight_s, time_label
from hydrobid.option_names import option
from hydrobid.planning.delivery.finished_bid import FinishedBid
from hydrobid.planning.measurements import measured_on, remark_on_omissions
from hydrobid.planning.origin import Origin, remark_on_start, state_warning
from hydrobid.planning.plans.carrying import carried
from hydrobid.planning.plans.plan import DayPlan
from hydrobid.planning.plans.scheduling import Scheduler
from hydrobid.planning.plans.sold_day import latest_origin
from hydrobid.scenarios.tree import ScenarioTree
from hydrobid.schema import dotted

REMEMBERED = "the state that the bid started from"


@dataclass(frozen=True, eq=False)
class Kept:
    """What hydrobid has kept that tells of a day's start."""

    bid: FinishedBid | None = None
    standing: DayPlan | None = None
    day_before: DayPlan | None = None

    @property
    def origin(self) -> Origin | None:
        return latest_origin(self.bid, self.standing)

    @property
    def newer_plan(self) -> DayPlan | None:
        """The plan for the day before, unless the day's own start has allowed for it already."""
        if self.origin is None or (plan := self.day_before) is None:
            return self.day_before
        if (seen := self.origin.day_before_end) is not None:
            return None if seen == end_digest(plan) else plan
        # An earlier release's morning did not say what it saw, but it cannot have seen this plan.
        is_mornings = self.bid is not None and "morning" in self.bid.summary
        return plan if is_mornings and "origin" in plan.summary and not self.standing else None


def end_digest(plan: DayPlan | None) -> str:
    """Tells whether a plan's end has changed. It is empty for no plan."""
    if plan is None:
        return ""
    text = json.dumps(plan.state.model_dump(mode="json", exclude_defaults=True), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def starting_state(
    situation: Situation,
    day: date,
    kept: Kept,
    tree: ScenarioTree | None,
    scheduler: Scheduler,
    remarks: Remarks,
    *,
    first_s: int | None = None,
    may_guess: bool = False,
) -> State | None:
    """The given state, with what is kept for all that it leaves out. None is the topology's own.

    It is for the day's start, or for no earlier than `first_s` if the work can begin then. An
    earlier state is carried: along the plan for the day before, or else along what is sold.
    """
    given, origin, topology = situation.state, kept.origin, situation.topology
    assert topology is not None
    start_s = midnight_s(day, situation.market.zone)
    first_s = start_s if first_s is None else first_s
    remembered = _remembered(kept, first_s < start_s, topology, remarks)
    if given is None:
        if kept.bid and not (origin or remembered) and stores(topology, None):
            remarks.warn(
                f"The bid does not remember the state that it started from, so {day} starts from "
                f"the topology's initial values. If it had another, give it with {option('state')}."
            )
        return remembered
    if given.time_s >= first_s:
        return _given_as_it_is(situation, kept, remembered, remarks)

    is_sold = bool(situation.position.day_ahead.during(given.time_s, start_s))
    if (plan := kept.day_before) and given.time_s >= plan.periods.starts_s[0]:
        if given.time_s <= (plan.measured_s or 0):
            return remembered or fitted(plan.state, topology, f"the end of {plan.day}")
        measured_on(plan.state_at(given.time_s), given, situation, remarks)
        return fitted(plan.measured(given, start_s)[-1], topology, "the state")
    if origin and given == origin.state and not is_sold:
        return remembered
    if not is_sold:
        _remark_on_guess(situation, start_s, may_guess, remarks)
    remark_on_start(situation, remarks)
    state = carried(situation, day, tree, scheduler, remarks)
    if (
        origin
        and given != origin.state
        and (warning := state_warning(remembered, state, situation))
    ):
        remarks.warn(warning)
    return state


def _remembered(kept: Kept, is_early: bool, topology: Topology, remarks: Remarks) -> State | None:
    if plan := kept.newer_plan:
        if kept.origin:
            remarks.note(f"The day starts from the end of the latest plan for {plan.day}.")
        return fitted(plan.state, topology, f"the end of {plan.day}")
    if (origin := kept.origin) is None:
        return None
    if is_early and (origin.state or origin.start.timestamp() < _time_s(origin.day_start)):
        return fitted(origin.state, topology, REMEMBERED)
    if origin.day_start and origin.start.timestamp() < origin.day_start.time_s:
        remarks.note("The day starts from the state that its bid planned for midnight.")
    return fitted(origin.day_start, topology, REMEMBERED)


def _time_s(state: State | None) -> int:
    return state.time_s if state else 0


def _given_as_it_is(
    situation: Situation, kept: Kept, remembered: State | None, remarks: Remarks
) -> State | None:
    given, topology = situation.state, situation.topology
    assert given is not None
    assert topology is not None
    if remembered is None or remembered.time_s != given.time_s:
        remark_on_start(situation, remarks)
    elif kept.origin is None:
        return fitted(measured_on(remembered, given, situation, remarks), topology, "the state")
    elif given != remembered:
        remark_on_omissions(given, situation, "the bid's own", remarks, remembered)
        given = corrected(remembered, given)
    if kept.origin and (warning := state_warning(remembered, given, situation)):
        remarks.warn(warning)
    return fitted(given, topology, "the state")


def _remark_on_guess(situation: Situation, start_s: int, may_guess: bool, remarks: Remarks) -> None:
    assert situation.state is not None
    time_s, give = situation.state.time_s, f"{option('trades')} or {option('sold')}"
    if not may_guess:
        problem = f"it is for {time_label(time_s, situation.market.zone)}, which is in no period of"
        remedy = f"Give {give} to carry it to midnight, or the state at the day's start."
        raise option_error("state", f"{problem} the tree or the day. {remedy}")
    remarks.warn(
        f"Nothing says what is sold for the last {(start_s - time_s) / SECONDS_PER_HOUR:.3g} hours "
        "before the day, so the state was carried to midnight by a guess. "
        f"Give those volumes as {give}."
    )


def fitted(state: State | None, topology: Topology, source: str) -> State | None:
    """A state that hydrobid kept, for a topology that may have changed since."""
    if state is None:
        return None
    state = of_known_assets(state, topology)
    remedy = f"To start from other values, give {option('state')}."
    problems = state_problems(state, topology)
    raise_faults(source, [Fault(dotted(at), f"{text} {remedy}") for at, text in problems])
    return state
