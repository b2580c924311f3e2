"""Planning sold days from a moment on. A dispatch, a replan and a morning all take this step."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from hydrobid.arrays import Floats
from hydrobid.assets.state import State, is_same_state, spelled_out, topology_at
from hydrobid.case.case import Case
from hydrobid.case.situation import Situation
from hydrobid.errors import Remarks, option_error
from hydrobid.horizon import Horizon, moment_at, time_label
from hydrobid.option_names import option
from hydrobid.planning.delivery.end_state import state_after
from hydrobid.planning.delivery.outcome import Delivery
from hydrobid.planning.measurements import measured_on
from hydrobid.planning.origin import Origin
from hydrobid.planning.outside_limits import outside_warnings
from hydrobid.planning.plans.changes import Reason, new_facts, new_orders, remark_on_the_past
from hydrobid.planning.plans.facts import Facts
from hydrobid.planning.plans.plan import DayPlan
from hydrobid.planning.plans.rows import joined, on_periods, starts_of, with_plants
from hydrobid.planning.plans.scheduling import Scheduler
from hydrobid.planning.plans.sold_day import SoldDay
from hydrobid.planning.plans.start import Kept, end_digest, fitted, starting_state
from hydrobid.planning.plans.summary import Revision, finished, summarised
from hydrobid.solve.schedule import net_powers_mw

Plans = list[DayPlan | None]  # by day


@dataclass(frozen=True, eq=False)
class Planner:
    situation: Situation  # whose state is the latest that was given, from any time
    days: Sequence[SoldDay]  # which follow each other
    scheduler: Scheduler
    remarks: Remarks
    job: str  # dispatch, replan or morning
    day_before: DayPlan | None = None

    def plans(self, at_s: int | None) -> list[DayPlan]:
        """From `at_s`, or a later measurement. With None, from where the facts first differ.

        A plan whose facts are unchanged stands, and its summary then has no `reasons`.
        """
        first, standing = self.days[0], self.days[0].standing
        start_s = first.span_s[0]
        earliest_s = max(at_s or (standing.planned_from_s if standing else 0), start_s)
        facts = Facts.of(self.situation, self.days, earliest_s, self.remarks)
        start, measured = self._start(), self._new_measurement()
        from_s = _next_start_s(facts, max(earliest_s, measured.time_s if measured else 0))
        has_moment = at_s is not None or measured is not None
        plans: Plans = [day.standing for day in self.days]
        if standing is None:
            earlier = self._as_the_bid_knew(facts)
            if (has_moment and from_s == start_s) or not (measured or earlier):
                return self._summed_up(self._planned(facts, plans, [start], start_s), facts, from_s)
            plans[0] = self._unrecorded(
                facts, earlier or facts, start, from_s if has_moment else None
            )

        assert plans[0] is not None
        reasons = self._reasons(facts, plans, from_s)
        if standing and standing.measured_s is None and not self._starts_from(standing, start):
            reasons[0].append(Reason("The state at the day's start has changed.", from_s))
            measured = measured or start
            plans[0] = replace(
                standing, origin=standing.origin.model_copy(update={"day_start": start})
            )
        timed_s = [reason.from_s for day in reasons for reason in day if reason.from_s is not None]
        if measured and measured is not start:
            at = time_label(measured.time_s, first.market.zone)
            reasons[0].insert(0, Reason(f"The state was measured at {at}.", from_s))
        if not has_moment:
            from_s = min(timed_s, default=from_s)
        if any(reasons) if has_moment else timed_s:
            if standing and from_s < standing.planned_from_s:
                self._warn_of_going_back(standing, from_s)
            states = self._known_states(plans[0], measured, from_s)
            if measured and earliest_s < measured.time_s < from_s:  # a period that is still running
                plans[0] = plans[0].ending_in(states[-1])
            plans = self._planned(facts, plans, states, from_s, reasons)
        return self._summed_up(plans, facts, from_s)

    def _warn_of_going_back(self, standing: DayPlan, from_s: int) -> None:
        now, then = (time_label(s, standing.zone) for s in (from_s, standing.planned_from_s))
        self.remarks.warn(
            f"The earlier plan was made from {then}, and its rows from {now} until then were "
            "planned anew. If they are past, give a measured `state`."
        )

    def _start(self) -> State:
        """The first day's."""
        first, given, topology = self.days[0], self.situation.state, self.situation.topology
        assert topology is not None
        if given and given.time_s >= first.span_s[1]:
            at, start = (time_label(s, first.market.zone) for s in (given.time_s, first.span_s[0]))
            problem = f"it is for {at}, when the day is over. Give the state at the day's start,"
            raise option_error("state", f"{problem} {start}, or one measured since.")
        is_within = given is not None and given.time_s > first.span_s[0]
        situation = replace(self.situation, state=None) if is_within else self.situation
        kept = Kept(first.bid, first.standing, self.day_before)
        may_guess = self.job != "dispatch"
        state = starting_state(
            situation,
            first.day,
            kept,
            first.tree,
            self.scheduler,
            self.remarks,
            may_guess=may_guess,
        )
        if state is None and given is None and first.bid is None:
            self.remarks.warn(
                f"Nothing says where {first.day} starts, so it starts from the topology's initial "
                f"values. Give a measured {option('state')}."
            )
        return spelled_out(state, topology, moment_at(first.span_s[0], first.market.zone))

    def _starts_from(self, plan: DayPlan, start: State) -> bool:
        return is_same_state(plan.known_states[0], start, plan.origin.topology)

    def _new_measurement(self) -> State | None:
        """One from within the first day, unless its plan has it already."""
        first, given = self.days[0], self.situation.state
        if given is None or given.time_s <= first.span_s[0]:
            return None
        if (plan := first.standing) is None or plan.measured_s is None:
            return given
        if given.time_s < plan.measured_s:
            at, later = (time_label(s, plan.zone) for s in (given.time_s, plan.measured_s))
            self.remarks.warn(
                f"The state at {at} was not used, since the plan has one from {later}."
            )
            return None
        return None if given == plan.origin.state else given

    def _as_the_bid_knew(self, facts: Facts) -> Facts | None:
        """Without the outages and the changes of the topology that came later, if there are any."""
        now, origin, (start_s, end_s) = facts.situation, self.days[0].origin, self.days[0].span_s
        known = origin.outages if origin else ()
        outages = tuple(o for o in now.outages if o in known or not start_s < o.start_s < end_s)
        topology = now.topology
        assert topology is not None
        if origin and origin.topology.has_the_assets_of(topology):
            topology = (
                origin.topology if topology.to_dict() != origin.topology.to_dict() else topology
            )
        if outages == now.outages and topology is now.topology:
            return None
        return replace(facts, situation=replace(now, topology=topology, outages=outages))

    def _unrecorded(
        self, facts: Facts, earlier: Facts, start: State, until_s: int | None
    ) -> DayPlan:
        """The first day as it would have been planned, and replanned at the first surprise."""
        start_s, nothing = self.days[0].span_s[0], list[DayPlan | None]([None] * len(self.days))
        quiet = replace(
            self,
            situation=replace(self.situation, state=None),
            scheduler=replace(self.scheduler, budget=self.scheduler.budget.share(0.5)),
            remarks=Remarks() if until_s else self.remarks,  # only then is it sure to be replanned
        )
        plans = quiet._planned(earlier, nothing, [start], start_s)
        assert plans[0] is not None
        times_s = [reason.from_s for reason in new_facts(plans[0], facts, facts.periods[0])]
        surprise_s = min(filter(None, times_s), default=None)
        if until_s and surprise_s and surprise_s < until_s:
            plans = quiet._planned(
                facts, plans, self._known_states(plans[0], None, surprise_s), surprise_s
            )
        assert plans[0] is not None
        return plans[0]

    def _reasons(self, facts: Facts, plans: Plans, from_s: int) -> list[list[Reason]]:
        """By day."""
        reasons: list[list[Reason]] = []
        for day, plan, before, periods in zip(
            self.days, plans, [None, *plans], facts.periods, strict=False
        ):
            start_s, rest = day.span_s[0], _from(periods, from_s)
            if plan is None:
                reasons.append([Reason(f"{day.day} is sold.", start_s)])
                continue
            reasons.append(list(new_facts(plan, facts, rest)) if len(rest) else [])
            if before and not self._starts_from(plan, before.state):
                reasons[-1].append(Reason("The state at the day's start has changed.", start_s))
        return reasons

    def _known_states(self, plan: DayPlan, measured: State | None, from_s: int) -> list[State]:
        """The first day's, of which the last is that at `from_s`."""
        if measured is None:
            if (measured_s := plan.measured_s) and from_s < measured_s:
                problem = f"the plan has a measurement from {time_label(measured_s, plan.zone)}."
                raise option_error("at", f"{problem} Give that time, or a later one.")
            return [*(s for s in plan.known_states if s.time_s < from_s), plan.state_at(from_s)]
        earlier = [state for state in plan.known_states if state.time_s < measured.time_s]
        if earlier:
            measured_on(plan.state_at(measured.time_s), measured, self.situation, self.remarks)
        states = [*earlier, *plan.measured(measured, from_s)]
        return list({state.time_s: state for state in states}.values())

    def _planned(
        self,
        facts: Facts,
        plans: Plans,
        states: Sequence[State],
        from_s: int,
        reasons: Sequence[Sequence[Reason]] = (),
    ) -> Plans:
        """The past of these plans, and all else anew from the last of the states."""
        topology, zone = facts.situation.topology, facts.situation.market.zone
        assert topology is not None
        state, delivery = fitted(states[-1], topology, "the state"), None
        if from_s < self.days[-1].span_s[1]:
            case = self.scheduler.case(
                replace(facts.situation, state=state), facts.horizon, facts.series
            )
            case = replace(case, standing_mw=standing_mw_of(plans, case))
            delivery = self.scheduler.delivery(case, self.remarks)
            for warning in outside_warnings(case, delivery.schedule):
                self.remarks.warn(warning)
        new: Plans = []
        for i, (plan, periods) in enumerate(zip(plans, facts.periods, strict=True)):
            assert state is not None
            rest, past = _from(periods, from_s), _until(periods, from_s)
            rows, orders = plan.rows(past) if plan and len(past) else None, []
            if delivery and len(rest):
                ahead = with_plants(_rows_for(delivery, facts, rest), topology)
                state = state_after(topology_at(topology, state), state, rest, zone, ahead)
                rows = ahead if rows is None else joined(rows, ahead)
                orders = new_orders(plan, ahead, rest, topology) if plan else []
            assert rows is not None
            origin = self._origin(facts, i, states, new[-1] if new else None)
            revision = Revision(from_s, [r.text for r in reasons[i]] if reasons else [], orders)
            new.append(summarised(facts, i, rows, state, origin, self.job, delivery, revision))
            states = [state]
        return new

    def _origin(
        self, facts: Facts, i: int, states: Sequence[State], before: DayPlan | None
    ) -> Origin:
        situation, day = facts.situation, self.days[i]
        assert situation.topology is not None
        given, earlier = None if i else self.situation.state, day.origin
        if (
            day.standing
            and day.standing.measured_s
            and not (i == 0 and self._is_newer(day.standing))
        ):
            given = day.standing.origin.state
        seen = earlier.day_before_end if earlier else None
        if before or self.day_before or self.job != "dispatch":
            seen = end_digest(before or self.day_before)
        return Origin(
            topology=situation.topology,
            start=states[0].time,
            state=given,
            day_start=states[0],
            later_states=tuple(states[1:]),
            day_before_end=seen,
            **Origin.facts_of(situation, day.span_s[0], int(facts.horizon.edges_s[-1])),
        )

    def _is_newer(self, plan: DayPlan) -> bool:
        given = self.situation.state
        return given is not None and given.time_s >= (plan.measured_s or 0)

    def _summed_up(self, plans: Plans, facts: Facts, from_s: int) -> list[DayPlan]:
        """With all remarks. A plan that stands moves its past up to `from_s`."""
        first, past = plans[0], _until(facts.periods[0], from_s)
        if first and len(past):
            remark_on_the_past(first, facts, past, self.remarks)
            if self.days[0].standing is None:
                self.remarks.note(
                    f"No plan was on record before {time_label(from_s, first.zone)}, so the rows "
                    "until then only show how the position could have been delivered."
                )
        return [
            finished(plan, day.standing, from_s, self.remarks)
            for plan, day in zip(plans, self.days, strict=True)
            if plan
        ]


def _next_start_s(facts: Facts, moment_s: int) -> int:
    edges_s = facts.periods[0].edges_s
    return int(edges_s[min(int(edges_s.searchsorted(moment_s)), len(edges_s) - 1)])


def _from(periods: Horizon, moment_s: int) -> Horizon:
    return Horizon(periods.starts_s[periods.starts_s >= moment_s], int(periods.edges_s[-1]))


def _until(periods: Horizon, moment_s: int) -> Horizon:
    return Horizon(periods.starts_s[periods.starts_s < moment_s], moment_s)


def standing_mw_of(plans: Plans, case: Case) -> dict[tuple[str, str], Floats]:
    standing_mw: dict[tuple[str, str], Floats] = {}
    for plan in (plan for plan in plans if plan and not plan.summary["is_relaxed"]):
        for key, mw in net_powers_mw(plan.origin.topology, plan.schedule).items():
            standing_mw[key] = np.fmax(standing_mw.get(key, np.nan), plan.over(mw, case.horizon))
    return standing_mw


def _rows_for(delivery: Delivery, facts: Facts, periods: Horizon) -> xr.Dataset:
    """With the series that they were planned on, and with each trade at its own price."""
    solved = Horizon(starts_of(delivery.schedule), delivery.state.time_s)
    rows, position = (
        on_periods(delivery.schedule, solved, periods).copy(deep=True),
        facts.situation.position,
    )
    by_group = [position.day_ahead.of_group(group).mw(periods) for group in rows.indexes["group"]]
    rows["group_day_ahead_mw"] = rows["group_sold_mw"].copy(data=np.transpose(by_group))
    rows["money"].loc[{"term": "revenue"}] = position.money(periods, rows["price"].to_numpy())
    if names := [name for name in facts.series if name != "price"]:
        values = np.transpose([facts.on(name, periods) for name in names])
        rows["given"] = xr.DataArray(values, {"series": names}, ("time", "series"))
    return rows
