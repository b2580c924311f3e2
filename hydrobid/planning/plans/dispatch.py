"""The dispatch: one bid's day, planned from its start or from a measurement within it."""

from __future__ import annotations

from dataclasses import replace

from hydrobid.case.situation import Situation
from hydrobid.errors import Remarks
from hydrobid.option_names import option
from hydrobid.planning.day import with_water_values
from hydrobid.planning.plans.outlook import means_of, price_tree
from hydrobid.planning.plans.plan import DayPlan
from hydrobid.planning.plans.planner import Planner
from hydrobid.planning.plans.scheduling import Scheduler
from hydrobid.planning.plans.sold_day import SoldDay
from hydrobid.water_value.use import StoredValues


def dispatched(
    situation: Situation,
    day: SoldDay,
    day_before: DayPlan | None,
    values: StoredValues | None,
    scheduler: Scheduler,
    remarks: Remarks,
) -> DayPlan:
    (start_s, end_s), state, position = day.span_s, situation.state, situation.position
    if state is None or state.time_s <= start_s:
        day = replace(day, standing=None)  # nothing has happened yet, so all is planned anew
    elif day.tree and day.bid and "morning" not in day.bid.summary:
        # The user's tree is no older than what the standing plan had.
        newer = {n: s for n, s in means_of(day.tree, situation).items() if n != "price"}
        situation = replace(situation, forecasts=newer | dict(situation.forecasts))
    first_s = min(state.time_s, start_s) if state else start_s
    if position.day_ahead and not (position.listed_spans_s or position.during(first_s, end_s)):
        remarks.warn(f"{option('sold')} was not used, since it has no volumes for {day.day}.")
    if values is not None:
        tree = day.tree or price_tree(day.periods(situation, start_s), situation)
        situation = with_water_values(situation, values, tree, remarks)
    (plan,) = Planner(situation, [day], scheduler, remarks, "dispatch", day_before).plans(start_s)
    return plan
