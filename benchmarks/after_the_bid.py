"""Time `evaluate` and `reserve-offer` on real days, alone or in turns with another installation.

python -m benchmarks.after_the_bid evaluate PRICES... --topology two-reservoir-head
python -m benchmarks.after_the_bid reserve-offer PRICES... --baseline OTHER_VENV/bin/hydrobid

A topology without reserves gets those of benchmarks.reserves for the offer. The later days of the
week have a morning's long periods, unless you give --all-quarters.
"""

from __future__ import annotations

import argparse
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd

import hydrobid
from benchmarks.measure import OUT, hardware, hydrobid_command
from benchmarks.mornings import MORNINGS, topology_file
from benchmarks.reserves import with_reserves
from hydrobid.scenarios.coarsening import coarse_horizon, on_horizon

FOLDER = OUT / "after-the-bid"


def write_fan(prices: pd.Series, day: str, scenarios: int, all_quarters: bool = False) -> Path:
    week = hydrobid.history_tree(prices, day, scenarios=scenarios)
    periods = coarse_horizon(week.horizon, len(prices.loc[day]), prices.index.tz)
    fan = week if all_quarters else on_horizon(week, periods)
    hydrobid.write_tree(fan, file := FOLDER / f"fan-{scenarios}.csv")
    return file


def evaluation(topology: Path, tree: Path, program: Path | None) -> dict:
    out = FOLDER / "table.csv"
    words = "evaluate", topology, FOLDER / "bid", tree, "--out", out
    seconds, _ = hydrobid_command(*words, program=program)
    return {"seconds": seconds, "money": pd.read_csv(out)["profit"].item()}


def offer(topology: Path, tree: Path, program: Path | None) -> dict:
    """Its money is what the first 8 MW cost in each hour, summed over the day."""
    out = FOLDER / "offer"
    words = "reserve-offer", topology, tree, "--reserve", "fcr-n", "--out", out
    seconds, _ = hydrobid_command(*words, program=program)
    money = 0.0
    for _, steps in pd.read_csv(out / "reserve_offer.csv").groupby("time"):
        money += np.diff(steps["volume_mw"].clip(upper=8), prepend=0) @ steps["price"]
    solved = json.loads((out / "reserve_offer.json").read_text())["scenarios"]
    return {"seconds": seconds, "money": money, "scenarios": solved}


def measured(area: str, day: str, given: argparse.Namespace) -> dict:
    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir(parents=True)
    prices, topology = hydrobid.read_prices(given.prices, area=area), given.topology
    if given.job == "evaluate":
        hydrobid.bid(topology, write_fan(prices, day, 6), quick=True).write(FOLDER / "bid")
    elif not hydrobid.read_topology(topology).reserves:
        topology = with_reserves(topology, FOLDER)
    job, tree = JOBS[given.job], write_fan(prices, day, given.scenarios, given.all_quarters)
    row = {"area": area, "day": day} | job(topology, tree, None)
    if given.baseline:
        row |= {f"baseline_{key}": v for key, v in job(topology, tree, given.baseline).items()}
        row["times as fast"] = row["baseline_seconds"] / row["seconds"]
    print(row, flush=True)
    return row


JOBS = {"evaluate": evaluation, "reserve-offer": offer}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("job", choices=JOBS)
    parser.add_argument("prices", nargs="+", type=Path)
    parser.add_argument("--baseline", type=Path, help="another installation's hydrobid command")
    parser.add_argument("--topology", type=topology_file, default="two-reservoir")
    parser.add_argument("--scenarios", type=int, default=10, metavar="N", help="of the tree")
    parser.add_argument("--all-quarters", action="store_true", help="also after the bid day")
    parser.add_argument("--first", type=int, default=8, metavar="N", help="run so many days")
    given = parser.parse_args()
    table = pd.DataFrame([measured(area, day, given) for area, day in MORNINGS[: given.first]])
    overview = table.describe(percentiles=[0.5]).loc[["min", "50%", "max"]]
    print(hardware(), overview.round(2).to_string(), sep="\n")


if __name__ == "__main__":
    main()
