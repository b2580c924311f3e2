"""Does the time limit hold? Bids on a week of quarter-hours, with far too little time.

python -m benchmarks.deadline PRICES... --area SE3 --day 2026-01-14
"""

from __future__ import annotations

import argparse

import pandas as pd

from benchmarks.measure import OUT, ROOT, bid, hardware, hydrobid_command

CASES = [  # topology, seconds, further flags
    ("two-reservoir", 15, ""),
    ("two-reservoir", 15, "--method extensive"),
    ("two-reservoir", 15, "--method hedging"),
    ("two-reservoir", 15, "--solver appsi_highs"),
    ("two-reservoir", 15, "--price-points jenks"),
    ("two-reservoir", 30, "--gap 0"),
    ("battery", 15, "--gap 0"),
    ("two-reservoir-head", 15, ""),
    ("pumped-storage", 15, ""),
    ("skelleftealven", 60, ""),
]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("prices", nargs="+")
    parser.add_argument("--area", required=True)
    parser.add_argument("--day", required=True)
    parser.add_argument("--only", nargs="+", type=int, metavar="ROW", default=range(len(CASES)))
    given = parser.parse_args()

    OUT.mkdir(exist_ok=True)
    tree = OUT / "deadline.csv"
    hydrobid_command(
        "tree", "history", *given.prices, "--area", given.area, "--day", given.day, "--out", tree
    )
    rows = []
    for row in given.only:
        name, limit_s, flags = CASES[row]
        topology, out = ROOT / f"topologies/{name}.yaml", OUT / f"deadline-{row}"
        run = bid(topology, tree, out, "--time-limit", limit_s, *flags.split())
        solved = {key: run.summary[key] for key in ("scenarios", "periods", "profit", "gap")}
        rows.append({"case": f"{name} {flags}", "limit_s": limit_s, "s": run.seconds} | solved)
    print(hardware(), pd.DataFrame(rows).round(4).to_string(index=False), sep="\n")


if __name__ == "__main__":
    main()
