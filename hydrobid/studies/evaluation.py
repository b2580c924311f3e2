"""The expected profit of given bids on scenarios that they were not made for."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hydrobid.arrays import Floats, Ints
from hydrobid.case.case import Case
from hydrobid.engine.parallel.team import Team
from hydrobid.errors import counted, listed, option_error, warn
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
from hydrobid.solve.shared_nodes import alike, delivered_together
from hydrobid.solve.single import SingleScenario
from hydrobid.summary import summary_of


class _Deliveries:
    """What a worker keeps: the model, and the volumes that each form of the orders sells."""

    def __init__(
        self, case: Case, compiled: Compiled, given: tuple[Sequence[Floats], bool]
    ) -> None:
        self._sold_mw, deviates_at_will = given
        self._model = SingleScenario(case, compiled, deviates_at_will)
        self._before = [until_the_bid_day(self._model, mw) for mw in self._sold_mw]

    def profits(self, first: int) -> Floats:
        """By form, of this scenario and of those that cannot be told from it on the bid day."""
        model, scenarios, found = self._model, alike(self._model.case, first), []
        for sold_mw, before in zip(self._sold_mw, self._before, strict=True):
            model.forget()
            if len(scenarios) == 1:
                runs = [model.committed(model.compiled.inputs[first], sold_mw[first], before)]
            else:
                runs = delivered_together(model, scenarios, sold_mw, before)
            found.append([profit_of(model, run) for run in runs])
        return np.array(found)


def scenario_profits(
    case: Case,
    sold_mw: Sequence[Floats],
    search: Search,
    workers: int | Team | None,
    deviates_at_will: bool = False,
) -> tuple[Ints, Floats]:
    """The scenarios that there was time for, and their profits for each set of volumes sold."""
    order = typical_scenarios(case.tree, case.bid_periods, len(case.price))[0]
    firsts = list(dict.fromkeys(int(alike(case, s)[0]) for s in order))
    with each_scenario(case, _Deliveries, (sold_mw, deviates_at_will), search, workers) as each:
        found = each.as_many_as_fit(_Deliveries.profits, firsts, "Evaluating")
    return np.concatenate([alike(case, s) for s in firsts[: len(found)]]), np.hstack(found)


def evaluated(
    case: Case,
    orders: Orders,
    tick_mw: float,
    columns: Sequence[int],
    search: Search,
    workers: int | Team | None,
) -> pd.DataFrame:
    """By scenario: its probability, and the profit of the orders and of their reductions."""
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
    names = pd.Index(np.take(case.tree.scenarios, scenarios), name="scenario")
    table = pd.DataFrame(
        {"probability": probability} | dict(zip(forms, profits, strict=True)), names
    )
    table = table.iloc[np.argsort(scenarios)]
    table.attrs = {"day": case.day.isoformat(), "scenarios": len(scenarios)}
    return table


def expected_profits(by_scenario: pd.DataFrame) -> pd.DataFrame:
    """A row for each column of profits, with its loss against the first, paired by scenario."""
    probability = by_scenario["probability"].to_numpy()
    profits = by_scenario.drop(columns="probability")
    rows = {
        name: [
            *mean_and_margin(earned.to_numpy(), probability),
            *mean_and_margin((profits.iloc[:, 0] - earned).to_numpy(), probability),
        ]
        for name, earned in profits.items()
    }
    table = pd.DataFrame.from_dict(
        rows, "index", columns=["profit", "profit_margin", "loss", "loss_margin"]
    )
    table.attrs = by_scenario.attrs
    return table


def compared(tables: Mapping[str, pd.DataFrame]) -> tuple[dict[str, Any], pd.DataFrame]:
    """The summary, and the bids' profits on the scenarios that all were evaluated on."""
    first = next(iter(tables.values()))
    if len(days := {table.attrs["day"] for table in tables.values()}) > 1:
        raise option_error("bids", f"they are for {listed(sorted(days))}. Give bids for one day.")
    profits = pd.DataFrame({name: table["as given"] for name, table in tables.items()})
    table = first[["probability"]].join(profits).dropna()
    table["probability"] /= table["probability"].sum()
    rows = expected_profits(table).rename_axis("bid").reset_index()
    bids = rows.astype(object).where(rows.notna(), None).to_dict("records")
    figures = {"day": first.attrs["day"], "scenarios": len(table), "bids": bids}
    return summary_of(figures), table.reset_index()


def _with_fewer_columns(orders: Orders, count: int) -> Orders:
    curves = {}
    for group, row in orders.curves.items():
        matrix = reduced(completed(row, orders.starts_s), count)
        curves[group] = [Curve(matrix.prices, volumes_mw) for volumes_mw in matrix.volumes_mw]
    return replace(orders, curves=curves)
