"""Years of one reservoir at each gauge, run with computed water values and with rules of thumb.

python -m benchmarks.water_values PRICES NVE_DISCHARGE --from 2021 --to 2025

The gauges' years are moved to end with the last year. Each plant takes twice the mean inflow. Each
day, it runs in the hours whose real price is above that day's water value, and whenever it would
otherwise spill. The values are computed from the past alone.
"""

from __future__ import annotations

import warnings
from argparse import ArgumentParser, Namespace, RawTextHelpFormatter
from datetime import date, timedelta
from multiprocessing import Pool
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linprog

import hydrobid
from hydrobid.api.inputs import price_history
from hydrobid.errors import Remarks
from hydrobid.scenarios.history import TimeSeries
from hydrobid.scenarios.intervals import mean_and_margin
from hydrobid.studies.backtest.valuing import Valuer
from hydrobid.water_value.values import CutsByWeek

STORAGES = 0.25, 0.6  # in years of inflow, for every other gauge
MWH_PER_MM3, MM3_PER_M3S_HOUR = 1000, 0.0036


def computed_value(valuer: Valuer, day: date, held_mm3: float, price: float, m3s: float) -> float:
    """Per MWh, from the last week's mean price and inflow."""
    stored = valuer.on(day)
    week = 1 + (day - valuer.first).days % valuer.every_days // 7
    wetness = np.clip(m3s / stored.data["usual_inflow_m3s"][week].item(), 0.2, 3)
    cuts, value = CutsByWeek.of(stored.data), 0.0
    for node, share in stored.shares(week, price, Remarks()).items():
        constants, slopes = cuts.at(week, node, wetness)
        value += share * slopes[(constants + slopes[:, 0] * held_mm3).argmin(), 0]
    return value / MWH_PER_MM3


def foresight(
    price: np.ndarray, inflow_mm3: np.ndarray, room_mm3: float, most_mm3: float, end: float
) -> float:
    count = len(price)
    stored = sparse.eye(count) - sparse.eye(count, k=-1)
    balance = sparse.hstack([sparse.eye(count), stored])
    gain = MWH_PER_MM3 * np.concatenate([price, np.zeros(count - 1), [end]])
    sides = inflow_mm3 + room_mm3 / 2 * (np.arange(count) == 0)
    bounds = [(0, most_mm3)] * count + [(0, room_mm3)] * count
    return -linprog(-gain, balance, sides, bounds=bounds).fun - MWH_PER_MM3 * end * room_mm3 / 2


def by_year(prices: pd.Series, daily: pd.Series, storage: float, given: Namespace) -> pd.DataFrame:
    """Each rule's profit and spill, as shares of what foresight earns and of the inflow."""
    warnings.simplefilter("ignore", hydrobid.HydrobidWarning)
    first, stop = date(given.first, 1, 1), date(given.last + 1, 1, 1)
    daily.index += pd.DateOffset(years=stop.year - daily.index[-1].year)
    daily = daily.groupby(level=0).mean().asfreq("D").ffill().tz_localize(prices.index.tz)
    flow_m3s = daily.reindex(prices.index, method="ffill")
    room_mm3, most_m3s = storage * daily.mean() * 8766 * MM3_PER_M3S_HOUR, 2 * daily.mean()
    unit = {"discharge_m3s": [most_m3s], "power_mw": [most_m3s * MWH_PER_MM3 * MM3_PER_M3S_HOUR]}
    lake = {
        "max_volume_mm3": room_mm3,
        "initial_volume_mm3": room_mm3 / 2,
        "water_value_per_mm3": 0,
    }
    river = {"reservoirs": {"lake": lake}, "plants": {"p": {"from": "lake", "units": {"g": unit}}}}
    edges_s = daily.index.as_unit("s").asi8
    history = TimeSeries(edges_s[:-1], edges_s[1:], daily.to_numpy()[:-1], prices.index.tz)
    valuer = Valuer(
        hydrobid.Topology.from_dict(river),
        price_history(prices),
        {"inflow:lake": history},
        first,
        given.every,
    )

    held = dict.fromkeys(["computed", "month", "year"], room_mm3 / 2)
    span = slice(str(first), str(stop - timedelta(1)))
    most_mm3, end, rows = most_m3s * MM3_PER_M3S_HOUR, prices[span].mean(), []
    for day in pd.date_range(span.start, span.stop).date:
        past, today = prices[: str(day - timedelta(1))], prices[str(day)]
        week = past.iloc[-168:].mean(), flow_m3s[: str(day - timedelta(1))].iloc[-168:].mean()
        values = {"month": past.iloc[-720:].mean(), "year": past.iloc[-8760:].mean()}
        values["computed"] = computed_value(valuer, day, held["computed"], *week)
        for name, value in values.items():
            before_mm3, earned, spill_mm3 = held[name], 0.0, 0.0
            for price, m3s in zip(today, flow_m3s[str(day)], strict=True):
                held[name] += m3s * MM3_PER_M3S_HOUR
                wanted_mm3 = held[name] if price > value else (held[name] - room_mm3) * (price > 0)
                run_mm3 = np.clip(wanted_mm3, 0, most_mm3)
                spill_mm3 += max(held[name] - run_mm3 - room_mm3, 0)
                held[name], earned = min(held[name] - run_mm3, room_mm3), earned + run_mm3 * price
            profit = MWH_PER_MM3 * (earned + end * (held[name] - before_mm3))
            rows.append({"rule": name, "year": day.year, "profit": profit, "spill": spill_mm3})
    inflow_mm3 = MM3_PER_M3S_HOUR * flow_m3s[span].to_numpy()
    best = foresight(prices[span].to_numpy(), inflow_mm3, room_mm3, most_mm3, end)
    return pd.DataFrame(rows).groupby(["rule", "year"]).sum() / [best, inflow_mm3.sum()]


def main() -> None:
    parser = ArgumentParser(description=__doc__, formatter_class=RawTextHelpFormatter)
    parser.add_argument("prices", type=Path)
    parser.add_argument("discharge", type=Path)
    parser.add_argument("--from", dest="first", type=int, required=True, metavar="YEAR")
    parser.add_argument("--to", dest="last", type=int, required=True, metavar="YEAR")
    parser.add_argument("--every", type=int, default=28, metavar="DAYS", help="to renew them")
    given = parser.parse_args()
    prices = hydrobid.read_prices(given.prices).asfreq("h").ffill()
    gauges = pd.read_csv(given.discharge, index_col=0, parse_dates=True)
    jobs = [(prices, gauges[g].dropna(), STORAGES[i % 2], given) for i, g in enumerate(gauges)]
    with Pool() as pool:
        table = pd.concat(pool.starmap(by_year, jobs, 1), keys=gauges.columns, names=["gauge"])
    totals = table.groupby(["gauge", "rule"]).sum().unstack()
    print(totals.round(3).to_string(), totals.mean().round(4).to_string(), sep="\n")
    # The gauges share their prices, so only the years are independent.
    profit = table["profit"].groupby(["rule", "year"]).mean()
    for rival in ("month", "year"):
        more = (profit["computed"] - profit[rival]).to_numpy() / profit[rival].mean()
        gain, margin = mean_and_margin(more, np.full(len(more), 1 / len(more)))
        print(f"Against the {rival}'s mean: {gain:+.2%} +/- {margin:.2%}")


if __name__ == "__main__":
    main()
