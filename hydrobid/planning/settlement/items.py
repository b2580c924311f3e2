"""One past day's money, item by item and quarter by quarter. What is not known is NaN."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, tzinfo
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from hydrobid.arrays import Bools, Floats
from hydrobid.assets.state import State
from hydrobid.assets.timed import over
from hydrobid.assets.topology import Topology
from hydrobid.case.reserves import OBLIGATION, PRICE, SALE
from hydrobid.case.situation import Situation
from hydrobid.errors import Remarks, listed, quoted
from hydrobid.horizon import QUARTER_S, Horizon, day_at
from hydrobid.market.position import DAY_AHEAD, Position
from hydrobid.planning.plans.plan import DayPlan
from hydrobid.planning.settlement.running import Valuation, running_items, start_costs, units_on
from hydrobid.scenarios.history import TimeSeries

MARKETS_BY_ITEM = {
    "day-ahead": (DAY_AHEAD,),
    "intraday": ("ida1", "ida2", "ida3", "continuous"),
    "activation": ("mfrr",),
    "bilateral": ("bilateral",),
}
SPANS_NAMED = 5
FROM_METERS = "the imbalance, and from all costs that follow the meters"
AS_PLANNED = 0.02  # of the day's energy. Beyond that, the plan no longer tells what is stored.


class Item(NamedTuple):
    mwh: Floats | None
    amount: Floats
    leaves_out: bool = False  # something that is not known, beside the amounts that are NaN

    @property
    def is_complete(self) -> bool:
        return not (self.leaves_out or np.isnan(self.amount).any())


@dataclass(frozen=True, eq=False)
class PastDay:
    situation: Situation  # with the day's whole position, and its reserves
    quarters: Horizon
    metered: Mapping[str, TimeSeries]
    balancing: Mapping[str, TimeSeries]
    plan: DayPlan | None
    end: State | None
    remarks: Remarks

    @property
    def topology(self) -> Topology:
        assert self.situation.topology is not None
        return self.situation.topology

    @property
    def zone(self) -> tzinfo:
        return self.situation.market.zone

    @property
    def day(self) -> date:
        return day_at(self.quarters.starts_s[0], self.zone)

    @cached_property
    def price(self) -> Floats:
        """Where the downloads lack it, the plan's, which has it from the day-ahead rows."""
        price = self._known(self.situation.forecasts, "price")
        if self.plan is None or not np.isnan(price).any():
            return price
        self.remarks.warn(
            f"The downloads lack prices of {self.day}, so those of its plan stand in. Add them."
        )
        planned = self.plan.over(self.plan.schedule["price"].to_numpy(), self.quarters)
        return np.where(np.isnan(price), planned, price)

    @cached_property
    def metered_mw(self) -> dict[str, Floats]:
        return {plant: self._known(self.metered, plant) for plant in self.topology.traders}

    @cached_property
    def planned_mw(self) -> dict[str, Floats]:
        by_plant = self.plan.schedule["plant_power_mw"].to_pandas().items() if self.plan else ()
        return {p: self.plan.over(mw.to_numpy(), self.quarters) for p, mw in by_plant if self.plan}

    @cached_property
    def valuation(self) -> Valuation:
        topology = self.plan.origin.topology if self.plan else self.topology
        return Valuation.of(topology, self.quarters, self.zone, self.price)

    @cached_property
    def items(self) -> dict[str, Item]:
        topology, hours = self.topology, self.quarters.hours
        items = {name: self._traded(name) for name in MARKETS_BY_ITEM}
        if not np.any(items["bilateral"].amount):
            del items["bilateral"]
        for plant, mw in self.metered_mw.items():
            self._name_gaps(np.isnan(mw), f"{quoted(plant)} has no meter value", FROM_METERS)
        loads = topology.grid.site_load_mw, *(a.load_mw for a in topology.grid_assets.values())
        load_mw = sum(over(load, self.quarters, self.zone) for load in loads)
        promised_mw = sum(group.obligation_mw for group in self.situation.groups().values())
        net_mw = sum(self.metered_mw.values()) - load_mw
        mwh = (hours * (net_mw - promised_mw - self.situation.position.mw(self.quarters))).round(6)
        amount = np.where(mwh == 0, 0, mwh * self._known(self.balancing, "imbalance"))
        self._name_gaps(
            np.isnan(amount) > np.isnan(mwh), "There is no imbalance price", "its amount"
        )
        items["imbalance"] = Item(mwh, amount)
        if topology.reserves:
            items["reserves"] = self._reserves()
        running = running_items(topology, self.quarters, self.zone, self.metered_mw, self.price)
        items |= {name: Item(None, amount) for name, amount in running.items()}
        if topology.plants:
            items["starts"] = self._starts()
        if topology.stores:
            items["stored value"] = Item(None, np.array([self._stored_value()]))
        return items

    def _known(self, series: Mapping[str, TimeSeries], name: str) -> Floats:
        return series[name].over(self.quarters) if name in series else self.quarters.hours * np.nan

    def _traded(self, item: str) -> Item:
        """Without a price, a trade has the day-ahead's, and an activation its direction's."""
        trades = [t for t in self.situation.position.trades if t.market in MARKETS_BY_ITEM[item]]
        hours, amount = self.quarters.hours, np.zeros(len(self.quarters))
        for direction, sign in (("up", 1), ("down", -1)):
            side = Position(tuple(trade for trade in trades if sign * trade.volume_mw > 0))
            price = self._known(self.situation.forecasts, "price")
            if item == "activation":
                price = self._known(self.balancing, direction)
            is_needed = side.where(lambda trade: trade.price is None).mw(self.quarters) != 0
            amount += side.money(self.quarters, np.where(is_needed, price, 0))
        self._name_gaps(np.isnan(amount), f"The {item} volume has no price", "its amount")
        return Item(hours * Position(tuple(trades)).mw(self.quarters), amount)

    def _starts(self) -> Item:
        """In a meter's gap the plan stands in, if there is one."""
        start_s = int(self.quarters.starts_s[0])
        before = Horizon(np.array([start_s - QUARTER_S]), start_s)
        before_mw = {plant: series.over(before)[0] for plant, series in self.metered.items()}
        on, was_on = units_on(self.topology, self.metered_mw, before_mw, self.plan, self.quarters)
        amount = -start_costs(self.topology, self.quarters, self.zone, on, was_on)
        is_unknown = np.isnan([self.metered_mw[plant] for plant in self.topology.plants])
        if self.plan is None and is_unknown.all():
            amount *= np.nan
        return Item(None, amount, leaves_out=self.plan is None and bool(is_unknown.any()))

    def _reserves(self) -> Item:
        """What was sold, at the prices that the table of obligations gives."""
        series, hours = self.situation.reserves, self.quarters.hours
        amount, unpriced = 0 * hours, []
        for name in self.topology.reserves:
            held_mw = sum(
                np.nan_to_num(self._known(series, f"{k}:{name}")) for k in (OBLIGATION, SALE)
            )
            price = self._known(series, f"{PRICE}:{name}")
            amount += hours * held_mw * np.nan_to_num(price)
            if (np.isnan(price) & (held_mw > 0)).any():
                unpriced.append(name)
        if unpriced:
            self.remarks.warn(
                f"The income from {listed(list(map(quoted, unpriced)))} is left out, since nothing "
                f"gives its price. Add the column {PRICE}:{unpriced[0]} to the obligations."
            )
        return Item(
            None, amount * np.nan if unpriced and not amount.any() else amount, bool(unpriced)
        )

    def _stored_value(self) -> float:
        if self.plan is None:
            self.remarks.warn(
                f"No plan is on record for {self.day}, so its change in stored value is not known. "
                "Run `hydrobid replan` for a time on that day."
            )
            return np.nan
        pairs = [(mw, self.metered_mw.get(plant, mw)) for plant, mw in self.planned_mw.items()]
        off_mwh = sum(abs(np.nansum(planned - metered)) for planned, metered in pairs) / 4
        if off_mwh > max(AS_PLANNED * sum(np.abs(planned).sum() for planned, _ in pairs) / 4, 1):
            self.remarks.warn(
                f"On {self.day} the meters differ from the plan by {off_mwh:.1f} MWh. The stored "
                "value follows the plan, until a measured `state` corrects it."
            )
        return self.valuation.of_state(self.end) - self.valuation.of_state(
            self.plan.origin.day_start
        )

    def _name_gaps(self, is_missing: Bools, what: str, item: str) -> None:
        spans, t = [], 0
        for is_gap, run in groupby(is_missing.tolist()):
            start, t = t, t + len(list(run))
            if is_gap:
                first, last = (self.quarters.label(edge, self.zone) for edge in (start, t))
                spans.append(f"from {first} to {last}")
        if spans:
            more = f", and in {len(spans) - SPANS_NAMED} more gaps" if spans[SPANS_NAMED:] else ""
            self.remarks.warn(
                f"{what} {', '.join(spans[:SPANS_NAMED])}{more}. That time is missing from {item}."
            )
