"""What the bids of benchmarks.mornings earn against the baseline's, on prices that neither saw.

python -m benchmarks.morning_money PRICES... --topology two-reservoir

Both bids are cleared and delivered alike, with deviations priced, over a week with its later days
in hours. That is done on other scenarios than either was made from, and on the real prices.
"""

from __future__ import annotations

import argparse
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import hydrobid
from benchmarks.mornings import MORNINGS, folder_of, topology_file
from hydrobid.horizon import Horizon
from hydrobid.scenarios.coarsening import on_horizon
from hydrobid.scenarios.intervals import mean_and_margin
from hydrobid.scenarios.tree import fan_of

# A fan with more scenarios than there are past days mixes pairs of them, and so has new paths.
DRAWN, KEPT = 200, 20
SIDES = "ours", "baseline"


def other_trees(prices: pd.Series, day: str) -> dict[str, hydrobid.ScenarioTree]:
    days = min(7, (prices.index[-1].date() - pd.Timestamp(day).date()).days + 1)
    week = hydrobid.history_tree(prices, day, scenarios=DRAWN, days=days)
    starts_s, stop = week.horizon.starts_s, len(prices.loc[day])
    horizon = Horizon(np.append(starts_s[:stop], starts_s[stop::4]))
    step = DRAWN // KEPT
    some = week.data.isel(scenario=slice(step // 2, None, step)).drop_vars("probability")
    real = prices.reindex(pd.to_datetime(starts_s, unit="s", utc=True), method="ffill")
    trees = (
        hydrobid.ScenarioTree(some),
        fan_of({"price": real.values[None]}, week.horizon, {"real": 1}),
    )
    return dict(
        zip(
            ("other scenarios", "real prices"), (on_horizon(t, horizon) for t in trees), strict=True
        )
    )


def gain(topology: Path, ours: Path, theirs: Path, tree: hydrobid.ScenarioTree) -> float:
    if (ours / "bids.csv").read_bytes() == (theirs / "bids.csv").read_bytes():
        return 0
    profits = [hydrobid.evaluate(topology, bid, tree)["profit"].item() for bid in (ours, theirs)]
    return profits[0] - profits[1]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("prices", nargs="+", type=Path)
    parser.add_argument("--topology", type=topology_file, default="two-reservoir")
    given, rows = parser.parse_args(), {}
    prices_of = cache(lambda area: hydrobid.read_prices(given.prices, area=area))
    for area, day in MORNINGS:
        bids = [folder_of(given.topology, area, day, side) / "days" / day for side in SIDES]
        if all(folder.is_dir() for folder in bids):
            trees = other_trees(prices_of(area), day)
            rows[area, day] = {name: gain(given.topology, *bids, t) for name, t in trees.items()}
    gains = pd.DataFrame.from_dict(rows, "index")
    print("The morning's bid less the baseline's:", gains.round().to_string(), sep="\n")
    for name, by_day in gains.items():
        mean, margin = mean_and_margin(by_day.to_numpy(), np.full(len(by_day), 1 / len(by_day)))
        print(
            f"{name}: {mean:.0f} +/- {margin:.0f} a day, "
            f"median {by_day.median():.0f}, worst {by_day.min():.0f}"
        )


if __name__ == "__main__":
    main()
