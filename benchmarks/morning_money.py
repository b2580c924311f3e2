"""What the bids of benchmarks.mornings earn against the baseline's, on prices that neither saw.

python -m benchmarks.morning_money PRICES... --topology two-reservoir

Both bids are cleared and delivered alike, with deviations priced, over a week whose later days
are in the morning's long periods. That is done on other scenarios than either was made from, and on
the real prices.
"""

from __future__ import annotations

import argparse
from dataclasses import replace
from datetime import date
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import hydrobid
from benchmarks.mornings import MORNINGS, folder_of, topology_file
from hydrobid.case.joining import joined_case
from hydrobid.case.situation import Situation
from hydrobid.formats.market import read_market
from hydrobid.options import BidOptions
from hydrobid.scenarios.coarsening import coarse_horizon, on_horizon
from hydrobid.scenarios.intervals import mean_and_margin
from hydrobid.scenarios.tree import fan_of
from hydrobid.solve.compiler import compile_case
from hydrobid.solve.decomposition.wait_and_see import wait_and_see_bound

# A fan with more scenarios than there are past days mixes pairs of them, and so has new paths.
DRAWN = 200
SIDES = "ours", "baseline"


def other_trees(prices: pd.Series, day: str, kept: int) -> dict[str, hydrobid.ScenarioTree]:
    days = min(7, (prices.index[-1].date() - pd.Timestamp(day).date()).days + 1)
    week = hydrobid.history_tree(prices, day, scenarios=DRAWN, days=days)
    starts_s = week.horizon.starts_s
    horizon = coarse_horizon(week.horizon, len(prices.loc[day]), prices.index.tz)
    step = DRAWN // kept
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


def foresight(topology: Path, tree: hydrobid.ScenarioTree, day: str) -> float:
    """What knowing each scenario would earn, with whole numbers relaxed. NaN with head."""
    situation = Situation(read_market("nordpool"), hydrobid.read_topology(topology))
    case = joined_case(tree, replace(situation, day=date.fromisoformat(day)), BidOptions())
    return np.nan if case.is_nonlinear else wait_and_see_bound(case, compile_case(case)).value


def compared(topology: Path, bids: list[Path], trees: dict, day: str) -> dict[str, float]:
    row = {}
    for name, tree in trees.items():
        ours, theirs = (hydrobid.evaluate(topology, bid, tree)["profit"].item() for bid in bids)
        row[name] = ours - theirs
        if len(tree.scenarios) > 1:
            best = foresight(topology, tree, day)
            row |= {"lost": best - ours, "baseline lost": best - theirs}
    return row


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("prices", nargs="+", type=Path)
    parser.add_argument("--topology", type=topology_file, default="two-reservoir")
    parser.add_argument("--scenarios", type=int, default=20, metavar="N", help="to try them on")
    given, rows = parser.parse_args(), {}
    prices_of = cache(lambda area: hydrobid.read_prices(given.prices, area=area))
    for area, day in MORNINGS:
        bids = [folder_of(given.topology, area, day, side) / "days" / day for side in SIDES]
        if all(folder.is_dir() for folder in bids):
            trees = other_trees(prices_of(area), day, given.scenarios)
            rows[area, day] = compared(given.topology, bids, trees, day)
    gains = pd.DataFrame.from_dict(rows, "index")
    print("The morning's bid less the baseline's:", gains.round().to_string(), sep="\n")
    if (ratio := (gains["lost"] / gains["baseline lost"]).dropna()).size:
        print(f"lost / the baseline's: median {ratio.median():.2f}, worst {ratio.max():.2f}")
    for name, by_day in gains.dropna(axis=1).items():
        mean, margin = mean_and_margin(by_day.to_numpy(), np.full(len(by_day), 1 / len(by_day)))
        print(
            f"{name}: {mean:.0f} +/- {margin:.0f} a day, "
            f"median {by_day.median():.0f}, worst {by_day.min():.0f}"
        )


if __name__ == "__main__":
    main()
