"""Time `hydrobid morning` on real days, against the first release's `tree history` and `bid`.

python -m benchmarks.mornings PRICES... --baseline OTHER_VENV/bin/hydrobid
python -m benchmarks.mornings PRICES... --topology pumped-storage --first 8 --baselines 3 ...

PRICES hold the Nordic areas' prices from September 2025 to March 2026. Each morning's row is
written as it ends, and benchmarks.morning_money then compares what the bids earn.
"""

from __future__ import annotations

import argparse
import json
import shutil
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from benchmarks.measure import OUT, ROOT, bid, hardware, hydrobid_command

FOLDER = OUT / "mornings"
BASELINE_LIMIT_S = 90
PATIENCE_S = 150  # after which the baseline is stopped, and its time is a lower limit

# Ordered so that any first few cover several areas and months.
MORNINGS = [
    ("NO2", "2025-11-12"),
    ("DK1", "2026-01-21"),
    ("SE3", "2025-10-26"),  # the clocks go back
    ("NO1", "2026-03-29"),  # and forward
    ("DK1", "2025-10-05"),  # negative prices
    ("SE1", "2025-11-29"),  # nearly all day
    ("NO4", "2025-10-16"),  # flat
    ("SE4", "2025-10-14"),  # spikes
    ("NO5", "2025-12-17"),
    ("SE2", "2025-11-25"),
    ("NO3", "2026-02-18"),
    ("DK2", "2026-03-22"),
    ("NO1", "2026-01-08"),
    ("SE3", "2025-12-24"),
    ("NO2", "2026-03-11"),
    ("DK2", "2025-12-09"),
    ("NO5", "2026-02-24"),
    ("SE4", "2026-01-29"),
    ("NO4", "2026-03-18"),
    ("SE2", "2025-12-30"),
    # The search was tuned on these, and on none above.
    ("NO3", "2025-10-21"),
    ("SE4", "2025-10-19"),
    ("DK1", "2026-02-11"),
    ("SE1", "2026-01-14"),
]


def morning(topology: Path, prices: list[Path], area: str, day: str, folder: Path) -> dict:
    settings = {"topology": str(topology), "prices": list(map(str, prices)), "area": area}
    (folder / "morning.yaml").write_text(yaml.safe_dump(settings | {"out": "days"}))
    seconds, peak_mb = hydrobid_command("morning", folder / "morning.yaml", "--day", day)
    summary = json.loads((folder / "days" / day / "summary.json").read_text())
    return {"seconds": seconds, "peak_mb": peak_mb, "gap": summary["gap"]}


def baseline(program: Path, topology: Path, history: list, folder: Path) -> dict:
    tree = folder / "week.csv"
    tree_s, _ = hydrobid_command("tree", "history", *history, "--out", tree, program=program)
    words = "bid", topology, tree, "--out", folder / "baseline", "--time-limit", BASELINE_LIMIT_S
    try:
        bid_s, _ = hydrobid_command(*words, program=program, most_s=PATIENCE_S)
    except TimeoutError:
        return {"baseline_s": tree_s + PATIENCE_S, "baseline_stopped": True}
    gap = json.loads((folder / "baseline/summary.json").read_text())["gap"]
    return {"baseline_s": tree_s + bid_s, "baseline_bid_s": bid_s, "baseline_gap": gap}


def measured(name: str, position: int, given: argparse.Namespace) -> dict:
    area, day = MORNINGS[position]
    topology, folder = ROOT / f"topologies/{name}.yaml", FOLDER / name / f"{area}-{day}"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    prices = [path.resolve() for path in given.prices]
    row = {"area": area, "day": day} | morning(topology, prices, area, day, folder)
    if position < given.next_days:
        after = str(date.fromisoformat(day) + timedelta(1))
        row["next_day_s"] = morning(topology, prices, area, after, folder)["seconds"]
    if given.baseline and position < given.baselines:
        row |= baseline(given.baseline, topology, [*prices, "--area", area, "--day", day], folder)
        if position < given.same_trees:
            limit = "--time-limit", BASELINE_LIMIT_S
            run = bid(topology, folder / "week.csv", folder / "same-tree", *limit)
            row |= {"same_tree_s": run.seconds, "same_tree_gap": run.summary["gap"]}
    return row


def overview(table: pd.DataFrame) -> str:
    lines = [table.describe(percentiles=[0.5]).loc[["count", "50%", "max"]].round(5).to_string()]
    lines.append(f"slowest against median: {table.seconds.max() / table.seconds.median():.2f}")
    for theirs, ours in (("baseline_s", "seconds"), ("baseline_bid_s", "same_tree_s")):
        if {theirs, ours} <= set(table):
            ratio = (table[theirs] / table[ours]).dropna()
            mean = np.exp(np.log(ratio).mean())
            lines.append(f"{theirs} / {ours}: geometric mean {mean:.1f}, least {ratio.min():.1f}")
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("prices", nargs="+", type=Path)
    parser.add_argument("--baseline", type=Path, help="the hydrobid command of commit 3fdd3a4")
    parser.add_argument("--topology", default="two-reservoir", help="one of topologies/")
    for flag, default, meaning in (
        ("--first", len(MORNINGS), "run so many mornings"),
        ("--baselines", len(MORNINGS), "of them, so many with the baseline"),
        ("--same-trees", 0, "so many with `bid` on the baseline's own tree"),
        ("--next-days", 0, "so many with the morning after, which dispatches this one"),
    ):
        parser.add_argument(flag, type=int, default=default, metavar="N", help=meaning)
    given, rows = parser.parse_args(), []
    for position in range(given.first):
        rows.append(measured(given.topology, position, given))
        pd.DataFrame(rows).to_csv(FOLDER / f"{given.topology}.csv", index=False)
    print(hardware(), overview(pd.DataFrame(rows)), sep="\n")


if __name__ == "__main__":
    main()
