"""The sold days in a folder of days, and the facts that a morning file gives for them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path

from hydrobid.assets.state import State
from hydrobid.assets.topology import Topology
from hydrobid.case.situation import Situation
from hydrobid.desk.days import Days
from hydrobid.desk.inputs import Inputs, water_values_in
from hydrobid.downloads.prices.areas import area_key
from hydrobid.errors import InputError, Remarks, listed, quoted
from hydrobid.formats.bid_folder import earlier_summary, own_tree_file
from hydrobid.formats.finished_bid import accepted_blocks, finished_bid, is_older_than
from hydrobid.formats.scenarios.tree import read_tree_file
from hydrobid.horizon import time_label
from hydrobid.planning.day import with_water_values
from hydrobid.planning.delivery.finished_bid import grouped_like
from hydrobid.planning.origin import topology_changes
from hydrobid.planning.plans.outlook import price_tree
from hydrobid.planning.plans.plan import DayPlan
from hydrobid.planning.plans.planner import Planner
from hydrobid.planning.plans.scheduling import Scheduler
from hydrobid.planning.plans.sold_day import SoldDay
from hydrobid.planning.plans.start import fitted
from hydrobid.water_value.use import with_cuts


@dataclass(frozen=True, eq=False)
class RunningDays:
    days: Days
    inputs: Inputs
    remarks: Remarks

    @property
    def _topology(self) -> Topology:
        assert self.inputs.situation.topology is not None
        return self.inputs.situation.topology

    def refuse_another_area(self) -> None:
        for folder in map(self.days.folder, (self.inputs.day_before, self.inputs.day)):
            area = earlier_summary(folder).get("morning", {}).get("area")
            if area and area_key(area) != area_key(self.inputs.file.settings.area):
                problem = f"{folder} holds a bid for the area {quoted(area)}."
                raise self.inputs.file.error(
                    "out", f"{problem} Give each area a folder of its own."
                )

    def sold_day(self, day: date) -> SoldDay:
        inputs, folder = self.inputs, self.days.folder(day)
        sold = SoldDay(day, inputs.situation.market, standing=self.days.plan(day, self._topology))
        if not self.days.has_bid(day):
            return sold
        bid = finished_bid(folder, inputs.situation.market, inputs.calendar)
        if bid.day != day:
            problem = f"it holds the bid for {bid.day}. Move it to that day's folder."
            raise InputError.single(folder, "", problem)
        file = own_tree_file(folder, bid.summary)
        return replace(sold, bid=bid, tree=read_tree_file(file, inputs.calendar) if file else None)

    def planner(
        self, sold: Sequence[SoldDay], state: State | None, scheduler: Scheduler, job: str
    ) -> Planner:
        situation = self.situation_of(sold)
        assert situation.topology is not None
        day_before = self.days.plan(sold[0].day - timedelta(1), self._topology)
        state = self._if_current(state, sold[0], day_before, job)
        situation = replace(situation, state=fitted(state, situation.topology, "the state"))
        return Planner(
            situation, self.with_accepted(sold, job), scheduler, self.remarks, job, day_before
        )

    def situation_of(self, sold: Sequence[SoldDay]) -> Situation:
        """With today's topology, but with the money, the groups and the water values of the bid."""
        situation, topology = replace(self.inputs.situation, day=sold[-1].day), self._topology
        bids = [day.bid for day in sold if day.bid]
        origin = next((day.origin for day in reversed(sold) if day.origin), None)
        if origin and not topology.has_the_assets_of(origin.topology):
            self.remarks.warn(
                f"The topology has other assets than {sold[-1].day} was sold for, so that day "
                f"keeps the old one. It differs in {listed(topology_changes(origin, topology))}."
            )
            topology = origin.topology
        elif origin and origin.topology.cuts and self.inputs.file.settings.water_values:
            topology = with_cuts(topology, origin.topology.to_dict()["cuts"])
        elif values := water_values_in(self.inputs):
            tree = price_tree(sold[-1].periods(situation, sold[-1].span_s[0]), situation)
            topology = with_water_values(situation, values, tree, self.remarks).topology or topology
        situation = replace(situation, topology=topology)
        for bid in bids[-1:]:
            market = bid.market_with(
                situation.market, {"the price downloads": situation.market.currency}
            )
            situation = grouped_like(bid.orders, replace(situation, market=market))
            bid.remark_on_market(situation, self.remarks)
        if len({frozenset(bid.orders.curves) for bid in bids}) > 1:
            problem = f"the bids for {bids[0].day} and {bids[-1].day} have different groups."
            raise self.inputs.file.error("groups", f"{problem} Plan each with `hydrobid dispatch`.")
        return situation

    def _if_current(
        self, state: State | None, first: SoldDay, day_before: DayPlan | None, job: str
    ) -> State | None:
        """A measurement stays in the file until the next one, long after a plan has taken it in."""
        if state is None or state.time_s >= first.span_s[0]:
            return state
        is_taken_in = first.standing is not None and first.standing.origin.state == state
        if day_before is None and not is_taken_in:
            if self.inputs.situation.position.day_ahead.during(state.time_s, first.span_s[0]):
                return state
            if job == "replan" and first.day == self.inputs.day:
                return state  # it is today's, though only tomorrow is sold
        elif day_before and state.time_s > (
            day_before.measured_s or day_before.periods.starts_s[0]
        ):
            return state
        elif job == "replan":
            at = time_label(state.time_s, first.market.zone)
            self.remarks.note(
                f"The latest measurement is from {at}. Since then, the plans stand in."
            )
            return None
        warn_of_stale(state, self.inputs, self.remarks)
        return None

    def with_accepted(self, sold: Sequence[SoldDay], job: str) -> list[SoldDay]:
        """One list for any day is that of the last bid that was made before it was saved."""
        file, lists = self.inputs.file, dict[date, Path]()
        bids = [day.bid for day in sold if day.bid and day.bid.orders.blocks]
        if "{day}" in (name := file.settings.accepted or ""):
            lists = {bid.day: file.exact_path(name, bid.day) for bid in bids}
            lists = {day: path for day, path in lists.items() if job == "morning" or path.is_file()}
        elif name and bids:
            path = file.path(name, bids[0].day)
            newer = (
                bid for bid in reversed(bids) if path.is_file() and not is_older_than(path, bid)
            )
            lists = {next(newer, bids[0]).day: path}
        zone = self.inputs.calendar.zone
        return [
            replace(day, accepted=accepted_blocks(day.bid, lists.get(day.day), zone))
            if day.bid
            else day
            for day in sold
        ]


def warn_of_stale(state: State, inputs: Inputs, remarks: Remarks) -> None:
    remarks.warn(
        f"The state was measured at {time_label(state.time_s, inputs.calendar.zone)}, which is "
        f"before {inputs.day_before}, and was not used. Give a new one, or remove it."
    )
