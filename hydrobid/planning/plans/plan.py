"""One day's plan, and the state that it gives at any moment."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import xarray as xr

from hydrobid.arrays import Floats
from hydrobid.assets.state import State, corrected, held_in, is_same_state, topology_at
from hydrobid.horizon import Horizon, midnight_s
from hydrobid.planning.delivery.end_state import state_after
from hydrobid.planning.delivery.outcome import CHANGE
from hydrobid.planning.origin import Origin
from hydrobid.planning.plans.rows import on_periods, starts_of


@dataclass(frozen=True, eq=False)
class DayPlan:
    summary: dict[str, Any]
    schedule: xr.Dataset
    state: State  # at the day's end. The user may have corrected it
    origin: Origin

    @classmethod
    def of(cls, summary: dict[str, Any], schedule: xr.Dataset, origin: Origin) -> DayPlan:
        """With the end state that its rows give."""
        assert origin.day_start is not None
        plan = cls(summary, schedule, origin.day_start, origin)
        return replace(plan, state=plan.state_at(int(plan.periods.edges_s[-1])))

    @property
    def day(self) -> date:
        return date.fromisoformat(self.summary["day"])

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.summary["time_zone"])

    @cached_property
    def periods(self) -> Horizon:
        return Horizon(starts_of(self.schedule), midnight_s(self.day + timedelta(1), self.zone))

    @property
    def planned_from_s(self) -> int:
        """Before this, its rows are the past."""
        return int(datetime.fromisoformat(self.summary["planned_from"]).timestamp())

    @property
    def known_states(self) -> list[State]:
        """That at the day's start, and then those that measurements gave."""
        assert self.origin.day_start is not None
        return [self.origin.day_start, *self.origin.later_states]

    @property
    def measured_s(self) -> int | None:
        """When the latest measurement within the day was made."""
        measured = self.origin.state
        return measured.time_s if measured and measured.time_s > self.periods.starts_s[0] else None

    @property
    def is_corrected_by_hand(self) -> bool:
        end = self.state_at(int(self.periods.edges_s[-1]))
        return not is_same_state(end, self.state, self.origin.topology)

    def rows(self, periods: Horizon) -> xr.Dataset:
        return on_periods(self.schedule, self.periods, periods)

    def over(self, values: Floats, periods: Horizon) -> Floats:
        """One of its series on other periods, with NaN outside the day."""
        is_within = (periods.starts_s >= self.periods.starts_s[0]) & (
            periods.starts_s < self.periods.edges_s[-1]
        )
        return np.where(is_within, self.periods.averaged(values, periods), np.nan)

    def state_at(self, moment_s: int) -> State:
        earlier = [state for state in self.known_states if state.time_s <= moment_s]
        return self._advanced(earlier[-1], moment_s)

    def measured(self, measurement: State, until_s: int) -> list[State]:
        """The states at a measurement and at a later moment, to which the plan carries it.

        The plan stands in for all that was not measured.
        """
        planned = self.state_at(measurement.time_s)
        then = corrected(planned, measurement)
        later, as_planned = self._advanced(then, until_s), self._advanced(planned, until_s)
        # A machine that was found in another mode stays in it, until the plan switches it.
        modes: dict[str, Any] = {
            key: {
                name: is_on
                for name, is_on in getattr(measurement, key).items()
                if getattr(as_planned, key).get(name) == getattr(planned, key).get(name)
            }
            for key in ("running", "pumping")
        }
        return [then, corrected(later, State(time=later.time, **modes))]

    def ending_in(self, state: State) -> DayPlan:
        """With the stores of this state in the row that ends at its moment."""
        rows, topology = self.schedule.copy(deep=True), self.origin.topology
        last = {"time": rows["time"][int(self.periods.starts_s.searchsorted(state.time_s)) - 1]}
        for store in topology.stores:
            where, held = last | {store.noun: store.name}, held_in(store, state)
            rows[store.key].loc[where] = held
            if store.section == "reservoirs" and (
                curve := topology.reservoirs[store.name].level_curve
            ):
                rows["level_m"].loc[where] = curve.level_at(held)
        return replace(self, schedule=rows)

    def _advanced(self, state: State, until_s: int) -> State:
        """Each store changes by as much as the plan's does, but no further than it can."""
        if until_s == state.time_s:
            return state
        starts_s, topology = self.periods.starts_s, self.origin.topology
        inner_s = starts_s[(starts_s > state.time_s) & (starts_s < until_s)]
        periods = Horizon(np.append(state.time_s, inner_s), until_s)
        rows = self.rows(periods).copy(deep=True)
        for store in topology.stores:
            which, first = {store.noun: store.name}, held_in(store, state)
            planned = rows[store.key].sel(which)
            least = min(store.least, first, float(planned[-1]))
            last = first + float(rows[CHANGE + store.key].sel(which).sum())
            rows[store.key].loc[which] = np.clip(last, least, max(store.most, first))
        return state_after(topology_at(topology, state), state, periods, self.zone, rows)
