"""The expected profit of given bids on scenarios that they were not made for."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hydrobid.arrays import Floats
from hydrobid.case.case import Case
from hydrobid.errors import counted
from hydrobid.market.curve import Curve
from hydrobid.market.matrix import completed
from hydrobid.market.orders import Orders
from hydrobid.market.reduction import reduced
from hydrobid.planning.delivery.outcome import cleared_mw, delivered, profit_of
from hydrobid.scenarios.intervals import mean_and_margin
from hydrobid.solve.compiler import compile_case
from hydrobid.solve.settings import Progress
from hydrobid.solve.single import SingleScenario


def evaluated(
    case: Case,
    orders: Orders,
    tick_mw: float,
    columns: Sequence[int],
    tell: Callable[[Progress], None],
) -> pd.DataFrame:
    """A row for the orders as they are, and one for their reduction to each number of columns."""
    model, probability = SingleScenario(case, compile_case(case)), case.tree.probability

    def profits(orders: Orders, label: str) -> Floats:
        by_scenario, count = [], len(probability)
        for run in delivered(model, cleared_mw(orders, case, tick_mw), range(count)):
            by_scenario.append(profit_of(model, run))
            tell(Progress(f"Evaluating {label}: scenario {len(by_scenario)} of {count}"))
        return np.array(by_scenario)

    as_given = profits(orders, "the bid")
    by_name = {"as given": as_given}
    for count in columns:
        name = counted(count, "column")
        by_name[name] = profits(_with_fewer_columns(orders, count), name)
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
    table.attrs["day"] = case.day.isoformat()
    return table


def _with_fewer_columns(orders: Orders, count: int) -> Orders:
    curves = {}
    for group, row in orders.curves.items():
        matrix = reduced(completed(row, orders.starts_s), count)
        curves[group] = [Curve(matrix.prices, volumes_mw) for volumes_mw in matrix.volumes_mw]
    return replace(orders, curves=curves)
