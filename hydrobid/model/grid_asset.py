"""The assets beside the river. Each kind writes its equations through a `PyomoAsset`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from itertools import groupby
from typing import Any

import numpy as np
from pyomo.core import Block as IndexedBlock
from pyomo.core import Constraint, Var

from hydrobid.assets.asset import GridAsset
from hydrobid.assets.kinds import KINDS
from hydrobid.case.case import Case
from hydrobid.model.last_resort import add_giving_way, add_last_resort_cost, add_return_to_range
from hydrobid.model.parts import Block, Expression, Limit, Role, Series, mark, whole_then_relaxed
from hydrobid.model.trade import Output

TARGET_WEIGHT = 0.01  # of a last resort: enough to buy at any price, and too little to deviate


def add_grid_assets(scenario: Block, case: Case, series: Series) -> dict[str, Output]:
    outputs = {}
    for section in KINDS:
        assets = getattr(case.topology, section)
        scenario.add_component(section, IndexedBlock(list(assets)))
        for name, asset in assets.items():
            block = scenario.component(section)[name]
            block.asset_model = PyomoAsset(block, name, asset, case, series)
            asset.add_equations(block.asset_model)
            outputs[name] = _add_output(block, name, asset, case)
    return outputs


def _add_output(block: Block, name: str, asset: GridAsset, case: Case) -> Output:
    flows = [(flow.sign, block.component(variable)) for variable, flow in asset.flows.items()]
    power_mw = [sum(sign * mw[t] for sign, mw in flows) for t in range(len(case.horizon))]
    block.net_mw, cap_mw = power_mw, case.cap_mw(name)
    least_mw, most_mw = (np.clip(mw, -cap_mw, cap_mw) for mw in asset.power_range_mw)
    if not asset.availability:
        for sign, flow_mw in flows:
            mark(block, Role.SETS_POWER, flow_mw)
            mark(block, Role.DISCHARGE if sign > 0 else Role.CHARGE, flow_mw)
        return Output(power_mw, least_mw, most_mw, is_storage=True)
    if case.intraday_factor:  # selling what no scenario has can pay if it can be bought back
        return Output(power_mw, least_mw, most_mw)
    available_mw = case.series_of(name)[asset.availability]
    return Output(
        power_mw, least_mw, available_mw.max(axis=0).clip(max=most_mw), follows_weather=True
    )


class PyomoAsset:
    """An `AssetModel` that fills a Pyomo block. That protocol describes the methods."""

    def __init__(
        self, block: Block, name: str, asset: GridAsset, case: Case, series: Series
    ) -> None:
        self._block, self._name, self._series = block, name, series
        self._store, self._end_value = asset.store(name), asset.end_value or 0
        self._case, self._within_range = case, list[Expression]()
        self.hours: Sequence[float] = case.horizon.hours.tolist()
        self.periods = range(len(self.hours))
        self.days: Sequence[Sequence[int]] = [
            list(day) for _, day in groupby(self.periods, case.days.__getitem__)
        ]
        self.dates: Sequence[date] = case.days
        block.profit, block.limits = {"operating_cost": 0, "energy_value_change": 0}, []

    def by_period(self, value: float) -> Sequence[float]:
        return self._case.over(value).tolist()

    def __getitem__(self, name: str) -> Any:
        return getattr(self._block, name)

    def has_series(self, name: str) -> bool:
        return f"{name}:{self._name}" in self._series

    def series(self, name: str, default: float) -> Sequence[Expression]:
        return self._series.get(f"{name}:{self._name}", [default] * len(self.periods))

    def variable(self, name: str, least: float = 0, most: float | None = None) -> Any:
        self._block.add_component(name, Var(self.periods, bounds=(least, most)))
        return self[name]

    def binary(self, name: str) -> Any:
        domain = whole_then_relaxed(self._case.whole_periods)
        self._block.add_component(name, Var(self.periods, domain=domain))
        return self[name]

    def constraint(self, index: Iterable[int]) -> Callable[[Callable[[int], Expression]], None]:
        return lambda rule: self._add_rows(rule.__name__, [rule(i) for i in index])

    def store(
        self,
        gained: Sequence[Expression],
        initial: Expression,
        least_key: str | None = None,
        kept: Sequence[float] | None = None,
    ) -> Any:
        store, block = self._store, self._block
        assert store is not None, "a kind with a store must declare its content"
        least, most = min(store.least, store.initial), max(store.most, store.initial)
        held, shares = self.variable(store.key, least, most), kept or [1] * len(gained)
        for t, left in enumerate(np.cumprod(shares).tolist()):
            held[t].setlb(least * left)  # it may have no way to make up for a leak
        self._within_range = [
            *add_return_to_range(block, held, store.least, store.most, 1, self._case),
            min(max(store.initial, store.least), store.most),  # last, so that -1 finds it
        ]
        before = [initial, *held.values()]
        rows = [held[t] - shares[t] * before[t] == gained[t] for t in self.periods]
        self._add_rows("balance", rows)
        block.store_balance = list(block.balance.values())
        more_held = held[self.periods[-1]] - store.initial
        self.value_change(self._end_value * more_held)
        if least_key:
            block.limits.append(Limit(store.key, least_key, store.unit, self.periods))
        return held

    def held_within_range(self, t: int) -> Expression:
        return self._within_range[t]

    def final_target(self, key: str, least: float) -> None:
        store = self._store
        assert store is not None, "a kind with a store must declare its content"
        case, last = self._case, self.periods[-1]
        held = self[store.key][last]
        if held.lb < least <= store.least:
            return  # its range says as much, and gives way where the store leaks out of it
        if case.is_sold and last in case.bid_periods:
            return  # what is sold decides where it ends
        if case.limits_give_way:
            # It only steers the plan, and so gives way before what is sold does.
            self._block.target_slack = slack = Var([last], bounds=(None, 0))
            self._add_rows("near_the_target", [held - slack[last] >= least])
            add_last_resort_cost(self._block, -TARGET_WEIGHT * slack[last], case)
            return
        self._block.limits.append(Limit(store.key, key, store.unit, self.periods[-1:], held.lb))
        held.setlb(least)

    def series_limit(self, name: str, unit: str, margins: Sequence[Expression]) -> None:
        if self._case.limits_give_way:
            slack = self.variable(f"{name}_slack", -np.inf, 0)
            self._add_rows(f"{name}_margin", [slack[t] <= margins[t] for t in self.periods])
            add_giving_way(self._block, slack, self.hours, self._case)
            return
        margin = self.variable(f"{name}_margin_{unit.casefold()}")
        self._add_rows(f"{name}_margin", [margin[t] == margins[t] for t in self.periods])
        self._block.limits.append(
            Limit(margin.local_name, name, unit, self.periods, is_series=True)
        )

    def operating_cost(self, amount: Expression) -> None:
        self._block.profit["operating_cost"] -= amount

    def premium(self, amounts: Sequence[Expression]) -> None:
        is_paid = self._series["earns_premium"]
        self._block.profit["premium"] = sum(is_paid[t] * amounts[t] for t in self.periods)

    def value_change(self, amount: Expression) -> None:
        self._block.profit["energy_value_change"] += amount

    def _add_rows(self, name: str, rows: Sequence[Expression]) -> None:
        self._block.add_component(name, Constraint(range(len(rows)), rule=lambda _, i: rows[i]))
