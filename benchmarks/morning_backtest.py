"""Day after day with `hydrobid morning`, against the first release's four commands.

python -m benchmarks.morning_backtest PRICES... --baseline OTHER_VENV/bin/hydrobid --area NO2

Each side carries its own state. Both bids are delivered by this release's dispatch, and the
water is counted at the topology's values.
"""

from __future__ import annotations

import argparse
import shutil
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import hydrobid
from benchmarks.measure import OUT, ROOT, hydrobid_command
from hydrobid.assets.hydro.end_values import EndValues
from hydrobid.assets.state import stored_mm3
from hydrobid.studies.backtest.accounts import CASH, differences


def morning_bid(given: argparse.Namespace, day: date, state: Path | None, folder: Path) -> Path:
    settings = {"topology": str(given.topology), "prices": list(map(str, given.prices))}
    settings |= {"area": given.area, "out": "days"} | ({"state": str(state)} if state else {})
    (folder / "morning.yaml").write_text(yaml.safe_dump(settings))
    hydrobid_command("morning", folder / "morning.yaml", "--day", day)
    return folder / f"days/{day}"


def baseline_bid(given: argparse.Namespace, day: date, state: Path | None, folder: Path) -> Path:
    tree, history = folder / "week.csv", [*given.prices, "--area", given.area, "--day", day]
    hydrobid_command("tree", "history", *history, "--out", tree, program=given.baseline)
    flags = ["--out", folder / "bid", "--time-limit", 90, *(["--state", state] if state else [])]
    hydrobid_command("bid", given.topology, tree, *flags, program=given.baseline)
    return folder / "bid"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("prices", nargs="+", type=lambda text: Path(text).resolve())
    parser.add_argument("--baseline", type=Path, required=True)
    parser.add_argument("--area", required=True)
    parser.add_argument("--topology", type=Path, default=ROOT / "topologies/two-reservoir.yaml")
    parser.add_argument("--first", type=date.fromisoformat, default=date(2026, 1, 5))
    parser.add_argument("--days", type=int, default=28)
    given, rows = parser.parse_args(), []
    topology = hydrobid.read_topology(given.topology)
    prices, values = hydrobid.read_prices(given.prices, area=given.area), EndValues.of(topology)
    shutil.rmtree(root := OUT / "morning-backtest" / given.area, ignore_errors=True)
    for name, bid in (("morning", morning_bid), ("baseline", baseline_bid)):
        state, worth = None, values.total(stored_mm3(topology, None))
        for day in (given.first + timedelta(later) for later in range(given.days)):
            (folder := root / name / str(day)).mkdir(parents=True)
            week = hydrobid.history_tree(prices, day, scenarios=5, days=3)
            bids = bid(given, day, state, folder)
            done = hydrobid.dispatch(topology, bids, prices, tree=week, state=state)
            done.write(folder)
            before, worth = worth, values.total(stored_mm3(topology, done.state))
            profit = sum(done.summary[term] for term in CASH) + worth - before
            rows.append({"strategy": name, "day": day, "profit": profit})
            state = folder / "state.yaml"
    table = pd.DataFrame(rows)
    print(table.groupby("strategy")["profit"].sum().round().to_string())
    for pair, found in differences(table).items():
        print(pair, {key: float(np.round(amount)) for key, amount in found.items()})


if __name__ == "__main__":
    main()
