"""A bid group's sales, and the grid connection that all groups share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np
from pyomo.core import NonNegativeReals, Var, quicksum

from hydrobid.arrays import Floats
from hydrobid.assets.timetable import by_period
from hydrobid.case.case import BidGroup, Case, Values
from hydrobid.model.last_resort import add_last_resort_cost
from hydrobid.model.parts import Block, Expression, Role, Series, keep_within, mark

ROUNDING_MW = 0.099  # less than a tick, so it cannot be traded, and is not worth a start
ROUNDING_WEIGHT = 0.02  # of a last resort, for each MWh of it: more than any price could repay


@dataclass(frozen=True)
class Output:
    """What an asset puts on the grid in each period, and the range of that."""

    power_mw: Sequence[Any]
    least_mw: Floats
    most_mw: Floats
    is_storage: bool = False
    follows_weather: bool = False


def add_sales(
    block: Block, group: BidGroup, outputs: Sequence[Output], case: Case, series: Series
) -> None:
    hours, obligation_mw = case.horizon.hours.tolist(), group.obligation_mw.tolist()
    periods = range(len(hours))
    range_mw = np.zeros((2, len(hours)))
    for output in outputs:
        range_mw[0] += output.least_mw
        range_mw[1] += output.most_mw
    if len(case.groups) == 1:  # the grid limit is then a bound, and needs no row
        range_mw = range_mw.clip(*case.topology.grid.range_mw)
    physical_mw = range_mw = range_mw - obligation_mw
    penalty = case.topology.obligation_penalty_per_mwh
    may_fail_mw = group.obligation_mw.clip(min=0) if penalty else np.zeros(len(hours))
    if len(case.groups) == 1:
        range_mw = range_mw.clip(*trade_range_mw(case))
    is_open = np.isnan(group.committed_mw)
    least_mw, most_mw = np.where(is_open, range_mw, group.committed_mw).tolist()
    farthest_mw = np.abs(physical_mw - group.committed_mw).max(axis=0)
    open_limit_mw = np.ptp(range_mw, axis=0) if case.may_deviate and not case.is_sold else 0
    deviation_limit_mw = np.where(is_open, open_limit_mw, farthest_mw).tolist()
    block.sold_mw = Var(periods, bounds=lambda _, t: (least_mw[t], most_mw[t]))
    mark(block, Role.SETS_POWER, block.sold_mw)
    block.scheduled_mw = [obligation_mw[t] + block.sold_mw[t] for t in periods]

    def earned(price: str, power_mw: Any) -> Expression:
        return quicksum(hours[t] * series[price][t] * power_mw[t] for t in periods)

    block.profit, block.limits = {"revenue": earned("price", block.sold_mw)}, []
    if may_fail_mw.any():
        block.unserved_slack = Var(periods, bounds=lambda _, t: (-float(may_fail_mw[t]), 0))
        mark(block, Role.SLACK, block.unserved_slack)
        block.scheduled_mw = [block.scheduled_mw[t] + block.unserved_slack[t] for t in periods]
        block.profit["penalty"] = quicksum(
            penalty * hours[t] * block.unserved_slack[t] for t in periods
        )
    if case.intraday_factor:
        _add_intraday(block, outputs, case.intraday_factor)
        block.profit["intraday_revenue"] = earned("intraday_price", block.intraday_mw)
    deviation_mw: list[Any] = [0] * len(hours)
    if case.has_imbalance:
        block.surplus_mw = Var(periods, bounds=lambda _, t: (0, deviation_limit_mw[t]))
        block.shortfall_mw = Var(periods, bounds=lambda _, t: (0, deviation_limit_mw[t]))
        mark(block, Role.AFTER_AUCTION, block.surplus_mw)
        mark(block, Role.AFTER_AUCTION, block.shortfall_mw)
        deviation_mw = [block.surplus_mw[t] - block.shortfall_mw[t] for t in periods]
        block.profit["imbalance"] = earned("surplus_price", block.surplus_mw) - earned(
            "shortfall_price", block.shortfall_mw
        )
        if case.holds_position and not is_open.all():
            _hold_position(block, group, outputs, case)

    @block.Expression(periods)
    def delivered_mw(b: Block, t: int) -> Expression:
        return sum(output.power_mw[t] for output in outputs)

    @block.Constraint(periods)
    def power_balance(b: Block, t: int) -> Expression:
        """What is delivered was promised before, is sold now, or is a deviation."""
        return b.delivered_mw[t] == b.scheduled_mw[t] + deviation_mw[t]


def _hold_position(block: Block, group: BidGroup, outputs: Sequence[Output], case: Case) -> None:
    """What is sold is delivered. Only wind or sun beyond all that is sold may come on top."""
    closed, hours = np.flatnonzero(~np.isnan(group.committed_mw)).tolist(), case.horizon.hours
    weather_mw = sum(output.most_mw for output in outputs if output.follows_weather)
    unsold_mw = (weather_mw - (group.committed_mw + group.obligation_mw).clip(min=0)).clip(min=0)
    block.rounding_mw = Var(closed, bounds=(0, ROUNDING_MW))
    mark(block, Role.ROUNDING, block.rounding_mw)
    block.missed_mw = Var(closed, domain=NonNegativeReals)

    @block.Constraint(closed, ["shortfall", "surplus"])
    def deviation_counted(b: Block, t: int, side: str) -> Expression:
        chosen_mw = (
            b.shortfall_mw[t] if side == "shortfall" else b.surplus_mw[t] - float(unsold_mw[t])
        )
        return chosen_mw <= b.rounding_mw[t] + b.missed_mw[t]

    weighted_mwh = quicksum(
        float(hours[t]) * (ROUNDING_WEIGHT * block.rounding_mw[t] + block.missed_mw[t])
        for t in closed
    )
    add_last_resort_cost(block, weighted_mwh, case)


def trade_range_mw(case: Case) -> Floats:
    """By period, the least and the most that all groups together may sell."""
    grid = case.topology.grid
    limits_mw = [
        by_period(inf if limit is None else limit, case.horizon, case.zone, min)
        for limit in (grid.max_purchase_mw, grid.max_sale_mw)
    ]
    return np.where(np.isnan(limits_mw), inf, limits_mw) * [[-1], [1]]


def add_sales_range(block: Block, name: str, case: Case, series: Series) -> None:
    """While heads are corrected, the volumes bid stay near those that were found."""
    if case.is_nonlinear:
        keep_within(block, block.sold_mw, f"sold:{name}", series, case.curve_periods)


def _add_intraday(block: Block, outputs: Sequence[Output], factor: float) -> None:
    """Generators trade a share of their day-ahead volume, and storage a share of its power.

    Storage follows its schedule exactly, so what is left of the schedule is the generators'.
    """
    periods, day_ahead_mw = range(len(block.sold_mw)), block.scheduled_mw
    stores = [output for output in outputs if output.is_storage]
    capacity_mw = float(sum(np.max(o.most_mw) for o in outputs if not o.is_storage))
    charge_mw = float(sum(store.least_mw.min() for store in stores))
    discharge_mw = float(sum(store.most_mw.max() for store in stores))
    block.generator_intraday_mw = Var(periods)
    block.storage_intraday_mw = Var(periods, bounds=(factor * charge_mw, factor * discharge_mw))
    mark(block, Role.AFTER_AUCTION, block.generator_intraday_mw)
    mark(block, Role.AFTER_AUCTION, block.storage_intraday_mw)
    block.generator_schedule_mw = Var(periods, domain=NonNegativeReals, bounds=(0, capacity_mw))

    @block.Expression(periods)
    def intraday_mw(b: Block, t: int) -> Expression:
        return b.generator_intraday_mw[t] + b.storage_intraday_mw[t]

    block.scheduled_mw = [day_ahead_mw[t] + block.intraday_mw[t] for t in periods]

    @block.Constraint(periods)
    def schedule_split(b: Block, t: int) -> Expression:
        return b.scheduled_mw[t] == b.generator_schedule_mw[t] + sum(o.power_mw[t] for o in stores)

    @block.Constraint(periods, [1, -1])
    def participation(b: Block, t: int, sign: int) -> Expression:
        generator_day_ahead_mw = b.generator_schedule_mw[t] - b.generator_intraday_mw[t]
        return sign * b.generator_intraday_mw[t] <= factor * generator_day_ahead_mw


def add_grid_limit(scenario: Block, case: Case) -> None:
    least_mw, most_mw = case.topology.grid.range_mw
    periods = range(len(case.horizon))

    # What is sold already is a fact, whatever the limit.
    is_open = np.isnan([group.committed_mw for group in case.groups.values()]).all(axis=0)
    open_periods = np.flatnonzero(is_open).tolist()

    trade_mw = trade_range_mw(case).T.tolist()

    @scenario.Constraint(
        [t for t in open_periods if len(case.groups) > 1 and trade_mw[t] != [-inf, inf]]
    )
    def within_trade_limits(b: Block, t: int) -> Expression:
        return trade_mw[t][0], sum(group.sold_mw[t] for group in b.groups.values()), trade_mw[t][1]

    if (least_mw, most_mw) == (-inf, inf):
        return

    @scenario.Constraint(open_periods if len(case.groups) > 1 else [])
    def sales_within_grid_limit(b: Block, t: int) -> Expression:
        promised_mw = sum(
            b.groups[name].sold_mw[t] + float(group.obligation_mw[t])
            for name, group in case.groups.items()
        )
        return least_mw, promised_mw, most_mw

    @scenario.Constraint(open_periods if case.intraday_factor else [])
    def schedule_within_grid_limit(b: Block, t: int) -> Expression:
        return least_mw, sum(group.scheduled_mw[t] for group in b.groups.values()), most_mw

    @scenario.Constraint(periods if case.has_imbalance else [])
    def delivery_within_grid_limit(b: Block, t: int) -> Expression:
        return least_mw, sum(group.delivered_mw[t] for group in b.groups.values()), most_mw


def tidy_sales(values: Values, name: str, case: Case) -> None:
    """Net, in place, a surplus against a shortfall in the same period."""
    if case.has_imbalance:
        surplus, shortfall = (values["groups", name, key] for key in ("surplus_mw", "shortfall_mw"))
        both = np.minimum(surplus, shortfall)
        surplus -= both
        shortfall -= both
