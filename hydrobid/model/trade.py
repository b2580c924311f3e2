"""A bid group's sales, and the grid connection that all groups share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np
from pyomo.core import NonNegativeReals, Var, quicksum

from hydrobid.model.case import BidGroup, Case
from hydrobid.model.parts import Block, Expression, Series, Values


@dataclass(frozen=True)
class Output:
    """What a plant or a battery puts on the grid in each period, and the range of that."""

    power_mw: Sequence[Any]
    least_mw: float
    most_mw: float


def _grid_range_mw(case: Case) -> tuple[float, float]:
    grid = case.topology.grid
    return (
        -inf if grid.import_limit_mw is None else -grid.import_limit_mw,
        inf if grid.export_limit_mw is None else grid.export_limit_mw,
    )


def add_sales(
    block: Block, group: BidGroup, outputs: Sequence[Output], case: Case, series: Series
) -> None:
    hours, obligation_mw = case.horizon.hours.tolist(), group.obligation_mw.tolist()
    periods = range(len(hours))
    least_mw, most_mw = sum(o.least_mw for o in outputs), sum(o.most_mw for o in outputs)
    if len(case.groups) == 1:  # the grid limit is then a bound, and needs no row
        least_mw, most_mw = np.clip([least_mw, most_mw], *_grid_range_mw(case)).tolist()
    block.sold_mw = Var(
        periods, bounds=lambda _, t: (least_mw - obligation_mw[t], most_mw - obligation_mw[t])
    )

    def earned(price: str, power_mw: Any) -> Expression:
        return quicksum(hours[t] * series[price][t] * power_mw[t] for t in periods)

    block.profit, block.limits = {"revenue": earned("price", block.sold_mw)}, []
    deviation_mw: list[Any] = [0] * len(hours)
    if case.imbalance is not None:
        block.surplus_mw = Var(periods, domain=NonNegativeReals, bounds=(0, most_mw - least_mw))
        block.shortfall_mw = Var(periods, domain=NonNegativeReals, bounds=(0, most_mw - least_mw))
        deviation_mw = [block.surplus_mw[t] - block.shortfall_mw[t] for t in periods]
        block.profit["imbalance"] = earned("surplus_price", block.surplus_mw) - earned(
            "shortfall_price", block.shortfall_mw
        )

    @block.Expression(periods)
    def delivered_mw(b: Block, t: int) -> Expression:
        return sum(output.power_mw[t] for output in outputs)

    @block.Constraint(periods)
    def power_balance(b: Block, t: int) -> Expression:
        """What is delivered was promised before, is sold now, or is a deviation."""
        return b.delivered_mw[t] == obligation_mw[t] + b.sold_mw[t] + deviation_mw[t]


def add_grid_limit(scenario: Block, case: Case) -> None:
    least_mw, most_mw = _grid_range_mw(case)
    if (least_mw, most_mw) == (-inf, inf):
        return
    periods = range(len(case.horizon))

    @scenario.Constraint(periods if len(case.groups) > 1 else [])
    def sales_within_grid_limit(b: Block, t: int) -> Expression:
        promised_mw = sum(
            b.groups[name].sold_mw[t] + float(group.obligation_mw[t])
            for name, group in case.groups.items()
        )
        return least_mw, promised_mw, most_mw

    @scenario.Constraint(periods if case.imbalance is not None else [])
    def delivery_within_grid_limit(b: Block, t: int) -> Expression:
        return least_mw, sum(group.delivered_mw[t] for group in b.groups.values()), most_mw


def tidy_sales(values: Values, name: str, case: Case) -> None:
    """Net, in place, a surplus against a shortfall in the same period."""
    if case.imbalance is not None:
        surplus, shortfall = (values["groups", name, key] for key in ("surplus_mw", "shortfall_mw"))
        both = np.minimum(surplus, shortfall)
        surplus -= both
        shortfall -= both
