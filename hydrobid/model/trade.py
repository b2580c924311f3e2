"""A bid group's sales, and how they meet what its assets deliver."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.core import NonNegativeReals, Var, quicksum

from hydrobid.arrays import Floats
from hydrobid.case.case import BidGroup, Case, Values
from hydrobid.model.last_resort import add_giving_way, add_last_resort_cost
from hydrobid.model.parts import Block, Expression, Limit, Role, Series, keep_within, mark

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
        range_mw = range_mw.clip(*(case.connection.range_mw + group.load_mw))
    physical_mw = range_mw = range_mw - obligation_mw
    penalty = case.topology.obligation_penalty_per_mwh
    may_fail_mw = (
        (group.obligation_mw - group.load_mw).clip(min=0) if penalty else np.zeros(len(hours))
    )
    if len(case.groups) == 1:
        range_mw = range_mw.clip(*case.connection.trade_range_mw)
    is_open = np.isnan(group.committed_mw)
    least_mw, most_mw = np.where(is_open, range_mw, group.committed_mw).tolist()
    farthest_mw = np.abs(physical_mw - group.committed_mw).max(axis=0) + group.load_mw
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
        cost = (case.horizon.hours * case.over(penalty or 0)).tolist()
        block.profit["penalty"] = quicksum(cost[t] * block.unserved_slack[t] for t in periods)
    _add_load(block, group, case)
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


def _add_load(block: Block, group: BidGroup, case: Case) -> None:
    """Only with the grid out, and nothing left to give, does a load go without."""
    block.supplied_mw, periods = group.load_mw.tolist(), range(len(case.horizon))
    if not group.load_mw.any():
        return
    may_lack_mw = (group.load_mw * case.limits_give_way).tolist()
    block.unsupplied_slack = slack = Var(periods, bounds=lambda _, t: (-may_lack_mw[t], 0))
    mark(block, Role.SLACK, slack)
    add_giving_way(block, slack, case.horizon.hours.tolist(), case)
    block.limits.append(Limit("unsupplied_slack", "load", "MW", periods, is_margin=True))
    block.supplied_mw = [block.supplied_mw[t] + slack[t] for t in periods]
    block.scheduled_mw = [block.scheduled_mw[t] + slack[t] for t in periods]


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


def tidy_sales(values: Values, name: str, case: Case) -> None:
    """Net, in place, a surplus against a shortfall in the same period."""
    if case.has_imbalance:
        surplus, shortfall = (values["groups", name, key] for key in ("surplus_mw", "shortfall_mw"))
        both = np.minimum(surplus, shortfall)
        surplus -= both
        shortfall -= both
