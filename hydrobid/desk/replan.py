"""A replan: the days that are sold, planned from a moment on with the newest facts."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path

from hydrobid.desk.days import Days, Overtaken
from hydrobid.desk.inputs import FETCHING_SHARE, read_inputs
from hydrobid.desk.morning_file import MorningFile
from hydrobid.desk.running_days import RunningDays
from hydrobid.desk.yesterday import missing_prices
from hydrobid.engine.budget import WRITING_S, Budget, check_deadline
from hydrobid.engine.interrupt import Interrupt
from hydrobid.errors import InputError, Remarks, warnings_into
from hydrobid.files.atomic import check_writable
from hydrobid.files.guards.ledger import sparing_inputs
from hydrobid.formats.dispatch import STATE_FILE, Dispatch, dispatch_of
from hydrobid.horizon import QUARTER_S, SECONDS_PER_HOUR, day_at, moment_at, time_label
from hydrobid.market.rules import Market
from hydrobid.option_names import option
from hydrobid.planning.plans.plan import DayPlan
from hydrobid.planning.plans.planner import Planner
from hydrobid.planning.plans.scheduling import Scheduler
from hydrobid.planning.plans.sold_day import SoldDay
from hydrobid.solve.settings import Progress


@dataclass(frozen=True, eq=False)
class CurrentPlans:
    running: RunningDays
    planner: Planner
    plans: list[DayPlan]

    def remarks_for_offers(self) -> Remarks:
        """An offer is a change to these plans, so their doubts are its own."""
        remarks = Remarks()
        for plan, day in zip(self.plans, self.planner.days, strict=True):
            if day.standing and plan.summary["changes"]:
                remarks.warn(
                    f"The facts have changed the plan for {plan.day}, and the offers start from "
                    "the new one. Run `hydrobid replan` to give it to the control room."
                )
            if plan.summary["to_trade"]:
                remarks.warn(
                    f"The plan for {plan.day} is {plan.summary['to_buy_mwh']:.1f} MWh short and "
                    f"{plan.summary['to_sell_mwh']:.1f} MWh long. A replan lists the trades."
                )
            for warning in plan.summary["warnings"]:
                remarks.warn(warning)
        return remarks


@sparing_inputs()
def run_replan(
    file: MorningFile, market: Market, at_s: int, budget: Budget, tell: Callable[[Progress], None]
) -> dict[Path, Dispatch]:
    """If another run changes a plan meanwhile, this one starts again from that."""
    while True:
        with suppress(Overtaken):
            return _replanned(file, market, at_s, budget, tell)
        with budget.enforced():
            check_deadline()


def _replanned(
    file: MorningFile, market: Market, at_s: int, budget: Budget, tell: Callable[[Progress], None]
) -> dict[Path, Dispatch]:
    with Interrupt() as interrupt:
        now = current_plans(file, market, at_s, budget, tell, interrupt)
    days, sold, plans = now.running.days, now.planner.days, now.plans
    for plan, day in zip(plans, sold, strict=True):
        if (
            day.standing
            and day.standing.is_corrected_by_hand
            and plan.state is not day.standing.state
        ):
            plan.summary["warnings"].append(
                f"The new plan's end takes the place of {days.folder(day.day) / STATE_FILE}, which "
                "you corrected. To keep a correction, give it as a measured `state`."
            )
    tell(Progress("Writing"))
    done = {plan.day: dispatch_of(plan) for plan in plans}
    days.write_plans(done)
    return {days.folder(day): dispatch for day, dispatch in done.items()}


def current_plans(
    file: MorningFile,
    market: Market,
    at_s: int,
    budget: Budget,
    tell: Callable[[Progress], None],
    interrupt: Interrupt | None,
) -> CurrentPlans:
    """Those on record, or new ones where the facts have changed. Nothing is written."""
    remarks, days, today = Remarks(), Days(file.out), day_at(at_s, market.zone)
    tomorrow, clock = today + timedelta(1), moment_at(at_s, market.zone)
    is_past_the_gate = (
        clock.hour + 60 * clock.minute / SECONDS_PER_HOUR >= market.on(tomorrow).gate_hour
    )
    tell(Progress("Reading"))
    with warnings_into(remarks):
        inputs = read_inputs(
            replace(file, takes_earlier_files=True),
            market,
            tomorrow,
            budget.share(FETCHING_SHARE),
            remarks,
            last_priced=tomorrow if is_past_the_gate else today,
        )
        running = RunningDays(days, inputs, remarks)
        running.refuse_another_area()
        sold = _sold_days(running, is_past_the_gate)
        check_writable(days.folder(sold[0].day))
        settings, state = file.settings, inputs.situation.state
        if state and state.time_s > max(-(-at_s // QUARTER_S) * QUARTER_S, sold[0].span_s[0]):
            at, measured = (time_label(s, market.zone) for s in (at_s, state.time_s))
            if state.time_s != inputs.start_s:
                problem = f"it was measured at {measured}, which is after {at}."
                raise file.error("state", f"{problem} Correct it, or give a later {option('at')}.")
            remarks.note(f"The state for {measured} was not used, since that is still to come.")
            state = None
        scheduler = Scheduler(
            inputs.imbalance, settings.may_deviate, budget.less(WRITING_S), interrupt=interrupt
        )
        planner = running.planner(sold, state, scheduler, "replan")
        tell(Progress("Planning"))
        return CurrentPlans(running, planner, planner.plans(at_s))


def _sold_days(running: RunningDays, is_past_the_gate: bool) -> list[SoldDay]:
    """Today, and tomorrow once its auction's result is known."""
    inputs, position = running.inputs, running.inputs.situation.position
    today, sold = running.sold_day(inputs.day_before), []
    if span := missing_prices(today, inputs):
        raise inputs.file.error(
            "prices",
            f"the download is stale: it has no prices from {span}, so the bid for {today.day} "
            "cannot be cleared. Download them, or give that day's day-ahead rows as `trades`.",
        )
    is_listed = bool(position.day_ahead.during(*SoldDay(inputs.day, today.market).span_s))
    if (
        is_listed
        or running.days.has_plan(inputs.day)
        or (is_past_the_gate and running.days.has_bid(inputs.day))
    ):
        tomorrow = running.sold_day(inputs.day)
        if missing_prices(tomorrow, inputs):
            running.remarks.note(f"{inputs.day} is not planned, since its prices have not come.")
        elif is_listed or tomorrow.bid or tomorrow.standing:
            sold.append(tomorrow)
    has_trades = "trades" in inputs.situation.given and not sold
    if today.bid or today.standing or position.during(*today.span_s) or has_trades:
        sold.insert(0, today)
    if not sold:
        problem = f"nothing is sold for {today.day}, by a bid in it or by `trades`."
        remedy = f"Run the morning first, give `trades`, or correct {option('at')}."
        raise InputError.single(running.days.path, "", f"{problem} {remedy}")
    return sold
