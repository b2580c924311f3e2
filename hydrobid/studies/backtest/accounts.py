"""A backtest's days as profits, totals and differences."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import date
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from hydrobid.arrays import Floats
from hydrobid.assets.hydro.end_values import EndValues
from hydrobid.assets.topology import Topology
from hydrobid.options import RIVALS
from hydrobid.planning.delivery.end_state import stored_amounts
from hydrobid.planning.delivery.outcome import CASH
from hydrobid.scenarios.intervals import mean_and_margin
from hydrobid.studies.backtest.rolling import Record

BLOCK_DAYS = 7  # stored water ties a day to the next, so days are not independent
FEWEST_BLOCKS = 4  # a short backtest gets shorter blocks, since fewer would give no useful interval
OURS = ("stochastic", "blocks")


def daily_table(
    days: Sequence[date],
    records: Sequence[Mapping[str, Record]],
    topology: Topology,
    mean_price: float,
) -> pd.DataFrame:
    """A row for each strategy and day. All changes in store count at the last day's values."""
    water = EndValues.of(topology)
    per_mwh = {name: a.backtest_value(mean_price) for name, a in topology.grid_assets.items()}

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
            profit = change + sum(figures.get(name, 0) for name in (*CASH, "activation"))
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
        if "cycles" in rows and rows["cycles"].isna().any():  # begun by an earlier release
            sums["cycles"] = None
        sales, sold_mwh = sums.pop("sales"), sums["sold_mwh"]
        by_strategy[str(strategy)] = sums | {
            "price_achieved": sales / sold_mwh if sold_mwh else None
        }
    return by_strategy


def differences(table: pd.DataFrame) -> dict[str, dict[str, float | None]]:
    """How much more each of ours, and the first strategy, earned than each later one."""
    names = list(table["strategy"].unique())
    profit = table.pivot(index="day", columns="strategy", values="profit")
    found = {}
    for i, strategy in enumerate(names):
        for other in names[i + 1 :] if strategy in OURS or i == 0 else ():
            total, margin = _sum_and_margin((profit[strategy] - profit[other]).to_numpy())
            low, high = (None, None) if np.isnan(margin) else (total - margin, total + margin)
            found[f"{strategy} - {other}"] = {"profit": total, "low": low, "high": high}
    return found


def shares(table: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """How much of the way from a rival to foresight each of our strategies closes."""
    profit = table.pivot(index="day", columns="strategy", values="profit")
    rivals = sorted(profit.columns.intersection(RIVALS), key=lambda name: -profit[name].sum())
    starts = dict.fromkeys([*rivals[:1], *(name for name in rivals if name == "deterministic")])
    found = {}
    for strategy, start, limit in product(OURS, starts, ("day-foresight", "perfect-foresight")):
        if strategy in profit and limit in profit:
            gained, way = ((profit[name] - profit[start]).to_numpy() for name in (strategy, limit))
            if way.sum() > 1e-6:
                share = gained.sum() / way.sum()
                margin = _sum_and_margin(gained - share * way)[1] / way.sum()
                found[f"{strategy}, from {start} to {limit}"] = {
                    "share": float(share),
                    "margin": None if np.isnan(margin) else float(margin),
                }
    return found


def _sum_and_margin(by_day: Floats) -> tuple[float, float]:
    """The sum, and the half-width of its confidence interval, from sums over whole weeks."""
    blocks = min(len(by_day), max(len(by_day) // BLOCK_DAYS, FEWEST_BLOCKS))
    sums = np.array([part.sum() for part in np.array_split(by_day, blocks)])
    mean, margin = mean_and_margin(sums, np.full(blocks, 1 / blocks))
    return blocks * mean, blocks * margin
