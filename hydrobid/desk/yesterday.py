"""Yesterday's bid, which is for the day that is running, and the state that it leaves."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from hydrobid.assets.kinds import store_units
from hydrobid.assets.state import State
from hydrobid.desk.days import Days, Overtaken
from hydrobid.desk.inputs import Inputs
from hydrobid.desk.running_days import RunningDays, warn_of_stale
from hydrobid.errors import Remarks, listed
from hydrobid.files.guards.ledger import note_written
from hydrobid.formats.dispatch import EARLIER_PLANS, STATE_FILE, Dispatch, dispatch_of
from hydrobid.horizon import Horizon, midnight_s, time_label
from hydrobid.planning.origin import topology_changes
from hydrobid.planning.plans.plan import DayPlan
from hydrobid.planning.plans.scheduling import Scheduler
from hydrobid.planning.plans.sold_day import SoldDay
from hydrobid.planning.plans.start import Kept, starting_state
from hydrobid.report.day_before import DayBefore
from hydrobid.report.dispatch import imbalance_warning
from hydrobid.scenarios.tree import ScenarioTree


@dataclass(frozen=True, eq=False)
class Yesterday:
    plan: DayPlan
    for_report: DayBefore

    @property
    def dispatch(self) -> Dispatch:
        return dispatch_of(self.plan)


def dispatch_yesterday(
    days: Days, inputs: Inputs, scheduler: Scheduler, remarks: Remarks
) -> Yesterday | None:
    """Its plan is brought up to date with the facts, and stays whatever becomes of today's bid."""
    day, measured, of_plan = inputs.day_before, inputs.situation.state, Remarks()
    if not (days.has_bid(day) or days.has_plan(day)):
        return None
    sold = RunningDays(days, inputs, remarks).sold_day(day)
    is_at_the_end = measured is not None and measured.time_s == inputs.start_s
    if not (sold.bid or sold.standing) or not _can_be_cleared(sold, inputs, is_at_the_end, remarks):
        return None
    _remark_on_topology(sold, inputs, remarks)
    planner = RunningDays(days, inputs, remarks).planner(
        [sold], None if is_at_the_end else measured, scheduler, "morning"
    )
    (plan,) = replace(planner, remarks=of_plan).plans(None)
    plan = _written(plan, sold.standing, days, remarks)
    missed = [imbalance_warning(plan.summary)] if plan.summary["not_producible"] else []
    for warning in [*plan.summary["warnings"], *missed]:
        remarks.warn(f"In the dispatch of {day}: {warning}")
    remarks.notes += plan.summary["notes"]
    orders = sold.bid.orders if sold.bid else None
    return Yesterday(plan, DayBefore(orders, plan.summary, plan.schedule))


def _can_be_cleared(sold: SoldDay, inputs: Inputs, can_do_without: bool, remarks: Remarks) -> bool:
    if (span := missing_prices(sold, inputs)) is None:
        return True
    if not can_do_without:
        raise inputs.file.error(
            "prices",
            f"the download is stale: it has no prices from {span}, so the bid for {sold.day} "
            "cannot be cleared. Download them and run the morning again. Failing that, give the "
            f"`state` that you expect at {time_label(inputs.start_s, inputs.calendar.zone)}.",
        )
    remarks.warn(f"The bid for {sold.day} was not dispatched, for lack of prices from {span}.")
    return False


def missing_prices(sold: SoldDay, inputs: Inputs) -> str | None:
    """The span that lacks them, if nothing else says what the day-ahead auction sold."""
    if (
        sold.bid is None
        or sold.standing
        or inputs.situation.position.day_ahead.during(*sold.span_s)
    ):
        return None
    periods, zone = Horizon(sold.bid.orders.starts_s), inputs.calendar.zone
    if not len(unknown := np.flatnonzero(np.isnan(inputs.prices.over(periods)))):
        return None
    return f"{periods.label(unknown[0], zone)} to {periods.label(unknown[-1] + 1, zone)}"


def _remark_on_topology(sold: SoldDay, inputs: Inputs, remarks: Remarks) -> None:
    topology = inputs.situation.topology
    assert topology is not None
    if sold.bid is None or (origin := sold.bid.origin) is None:
        return
    is_same_river = topology.reservoirs.keys() == origin.topology.reservoirs.keys()
    if changes := topology_changes(
        origin, sold.bid.valued(topology) if is_same_river else topology
    ):
        advice = ""
        if any(".initial" in key for key in changes):
            advice = " Initial values count only on a first day. Give a `state` instead."
        remarks.warn(
            f"The topology has changed since the bid for {sold.day}, in {listed(changes)}. "
            f"{inputs.day} has the new one, and so has any part of {sold.day} that a measurement "
            f"or a new fact had planned anew.{advice}"
        )


def _written(plan: DayPlan, standing: DayPlan | None, days: Days, remarks: Remarks) -> DayPlan:
    """The plan to go on from. Only a new measurement replaces an end that the user corrected."""
    folder = days.folder(plan.day)
    if standing and standing.is_corrected_by_hand:
        if plan.origin.state == standing.origin.state or plan.measured_s is None:
            remarks.note(
                f"The bid starts from {folder / STATE_FILE}, which you corrected yourself."
            )
            if reasons := plan.summary["reasons"]:
                remarks.warn(
                    f"The plan for {plan.day} was left as you corrected it. {' '.join(reasons)}"
                )
            return replace(standing, summary=standing.summary | {"warnings": [], "notes": []})
        remarks.warn(
            f"The measured state takes the place of {folder / STATE_FILE}, which you corrected."
        )
    if standing and plan.schedule is standing.schedule:
        remarks.note(f"The plan for {plan.day} stands as it is, and the bid starts from its end.")
        return plan
    try:
        days.write_plans({plan.day: dispatch_of(plan)})
    except Overtaken:
        remarks.warn(
            f"{plan.day} was replanned while this morning ran. That plan stands, and its end may "
            "differ from the state that this bid starts from."
        )
        return plan
    note_written(folder, f"The dispatch of {plan.day} was finished before that. It is in {folder}.")
    if standing and standing.summary["planned_by"] != "morning":
        remarks.warn(
            f"Your plan for {plan.day} was replaced from {plan.summary['planned_from']} on, and is "
            f"kept in {folder / EARLIER_PLANS}. {' '.join(plan.summary['reasons'])}"
        )
    return plan


def start_of_day(
    days: Days,
    inputs: Inputs,
    yesterday: Yesterday | None,
    tree: ScenarioTree,
    scheduler: Scheduler,
    remarks: Remarks,
) -> State | None:
    """The state to bid from. The user's own tree carries one that lies within it."""
    situation, measured, day = inputs.situation, inputs.situation.state, inputs.day
    first_s = int(tree.horizon.starts_s[0])
    if yesterday:
        is_at_the_end = measured is not None and measured.time_s == inputs.start_s
        situation = situation if is_at_the_end else replace(situation, state=None)
        end = starting_state(
            situation, day, Kept(day_before=yesterday.plan), tree, scheduler, remarks
        )
        assert end is not None
        if measured and measured.time_s >= yesterday.plan.periods.starts_s[0]:
            # An asset that is new today keeps what it was measured to hold.
            held = {key: getattr(measured, key) | getattr(end, key) for key in store_units()}
            end = end.model_copy(update=held)
        return end
    if measured and measured.time_s < midnight_s(inputs.day_before, inputs.calendar.zone):
        warn_of_stale(measured, inputs, remarks)
        situation, measured = replace(situation, state=None), None
    if not days.has_bid(inputs.day_before) and (last := days.last_bid_before(day)):
        start = "the measured state" if measured else "the topology's initial values"
        remarks.warn(
            f"A day was skipped: the last bid in {days.path} is for {last}, and there is none for "
            f"{inputs.day_before}. So {day} starts from {start}."
            + ("" if measured else " Give today's measured `state`, and run the morning again.")
        )
    elif measured is None:
        remarks.note(
            f"There is no bid for {inputs.day_before}, so the plan starts from the topology's "
            "initial values."
        )
    return starting_state(
        situation, day, Kept(), tree, scheduler, remarks, first_s=first_s, may_guess=True
    )
