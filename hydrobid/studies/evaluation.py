"""The expected profit of given bids on scenarios that they were not made for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hydrobid.arrays import Floats, Ints
from hydrobid.case.case import Case
from hydrobid.engine.parallel.team import Team
from hydrobid.errors import counted, warn
from hydrobid.market.curve import Curve
from hydrobid.market.matrix import completed
from hydrobid.market.orders import Orders
from hydrobid.market.reduction import reduced
from hydrobid.option_names import option
from hydrobid.planning.delivery.outcome import cleared_mw, profit_of, until_the_bid_day
from hydrobid.scenarios.intervals import mean_and_margin
from hydrobid.scenarios.typical import typical_scenarios
from hydrobid.solve.compiler import Compiled
from hydrobid.solve.each_scenario import each_scenario
from hydrobid.solve.settings import Search
from hydrobid.solve.single import SingleScenario


class _Deliveries:
    """What a worker keeps: the model, and the volumes that each form of the orders sells."""

    def __init__(self, case: Case, compiled: Compiled, sold_mw: Sequence[Floats]) -> None:
        self._model, self._sold_mw = SingleScenario(case, compiled), sold_mw
        self._before = [until_the_bid_day(self._model, mw) for mw in sold_mw]

    def profits(self, s: int) -> list[float]:
        model, found = self._model, []
        for sold_mw, before in zip(self._sold_mw, self._before, strict=True):
            model.forget()
            run = model.committed(model.compiled.inputs[s], sold_mw[s], before)
            found.append(profit_of(model, run))
        return found


def scenario_profits(
    case: Case, sold_mw: Sequence[Floats], search: Search, workers: int | Team | None
) -> tuple[Ints, Floats]:
    """The scenarios that there was time for, and their profits for each set of volumes sold."""
    order = typical_scenarios(case.tree, case.bid_periods, len(case.price))[0]
    with each_scenario(case, _Deliveries, sold_mw, search, workers) as each:
        found = each.as_many_as_fit(_Deliveries.profits, order.tolist(), "Evaluating")
    return order[: len(found)], np.transpose(found)


def evaluated(
    case: Case,
    orders: Orders,
    tick_mw: float,
    columns: Sequence[int],
    search: Search,
    workers: int | Team | None,
) -> pd.DataFrame:
    """A row for the orders as they are, and one for their reduction to each number of columns."""
    forms = {"as given": orders}
    forms |= {counted(count, "column"): _with_fewer_columns(orders, count) for count in columns}
    sold_mw = [cleared_mw(form, case, tick_mw) for form in forms.values()]
    scenarios, profits = scenario_profits(case, sold_mw, search, workers)
    if len(scenarios) < len(case.price):
        warn(
            f"The evaluation was cut short, and covers {len(scenarios)} of the "
            f"{len(case.price)} scenarios, spread from cheap to dear. Raise "
            f"{option('time_limit_s')}, or let it run to its end."
        )
    probability = case.tree.probability[scenarios] / case.tree.probability[scenarios].sum()
    as_given, by_name = profits[0], dict(zip(forms, profits, strict=True))
    rows = {
        name: [
            *mean_and_margin(earned, probability),
            *mean_and_margin(as_given - earned, probability),
        ]
        for name, earned in by_name.items()
    }
    table = pd.DataFrame.from_dict(
        rows, "index", columns=["profit", "profit_margin", "loss", "loss_margin"]
    )
    table.attrs = {"day": case.day.isoformat(), "scenarios": len(scenarios)}
    return table


def _with_fewer_columns(orders: Orders, count: int) -> Orders:
    curves = {}
    for group, row in orders.curves.items():
        matrix = reduced(completed(row, orders.starts_s), count)
        curves[group] = [Curve(matrix.prices, volumes_mw) for volumes_mw in matrix.volumes_mw]
    return replace(orders, curves=curves)
