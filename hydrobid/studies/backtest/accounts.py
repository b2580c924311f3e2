"""A backtest's days as profits, totals and differences."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from hydrobid.assets.hydro.end_values import EndValues
from hydrobid.assets.topology import Topology
from hydrobid.planning.dispatching import stored_amounts
from hydrobid.studies.backtest.rolling import Record
from hydrobid.studies.evaluation import mean_and_margin

CASH = ["revenue", "start_cost", "stop_cost", "operating_cost", "imbalance", "penalty"]
BLOCK_DAYS = 7  # stored water ties a day to the next, so days are not independent
FEWEST_BLOCKS = 4


def daily_table(
    days: Sequence[date],
    records: Sequence[Mapping[str, Record]],
    topology: Topology,
    mean_price: float,
) -> pd.DataFrame:
    """A row for each strategy and day. All changes in store count at the last day's values."""
    water, per_mwh = EndValues.of(topology), {}
    for name, battery in topology.batteries.items():
        own = battery.end_value_per_mwh
        per_mwh[name] = mean_price * battery.discharge_efficiency if own is None else own

    def worth(stored: Mapping[str, Mapping[str, float]]) -> float:
        return water.total(stored["mm3"]) + sum(per_mwh[n] * e for n, e in stored["mwh"].items())

    rows = []
    for strategy in records[0]:
        stored = stored_amounts(topology, None)
        for day, record in zip(
            days, (by_strategy[strategy] for by_strategy in records), strict=True
        ):
            change = worth(record["stored"]) - worth(stored)
            figures, stored = record["figures"], record["stored"]
            profit = change + sum(figures[name] for name in CASH)
            row = {
                "strategy": strategy,
                "day": day.isoformat(),
                "profit": profit,
                "store_change": change,
            }
            rows.append(row | figures | {key: record[key] for key in ("broken", "bid")})
    return pd.DataFrame(rows).drop(columns="intraday_revenue")


def totals(table: pd.DataFrame) -> dict[str, dict[str, Any]]:
    by_strategy = {}
    for strategy, rows in table.groupby("strategy", sort=False):
        sums = rows.drop(columns=["strategy", "day", "broken", "bid"]).sum().to_dict()
        sales, sold_mwh = sums.pop("sales"), sums["sold_mwh"]
        by_strategy[str(strategy)] = sums | {
            "price_achieved": sales / sold_mwh if sold_mwh else None
        }
    return by_strategy


def differences(table: pd.DataFrame) -> dict[str, dict[str, float | None]]:
    """The first strategy's profit less each other's, with an interval from weekly blocks."""
    first, *others = table["strategy"].unique()
    profit = table.pivot(index="day", columns="strategy", values="profit")
    blocks = min(len(profit), max(len(profit) // BLOCK_DAYS, FEWEST_BLOCKS))
    found = {}
    for other in others:
        parts = np.array_split((profit[first] - profit[other]).to_numpy(), blocks)
        mean, margin = mean_and_margin(
            np.array([part.sum() for part in parts]), np.full(blocks, 1 / blocks)
        )
        ends = [None, None] if np.isnan(margin) else [blocks * (mean + s * margin) for s in (-1, 1)]
        found[f"{first} - {other}"] = {"profit": blocks * mean, "low": ends[0], "high": ends[1]}
    return found
