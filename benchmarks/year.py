"""A year's backtest for the two-reservoir river or the battery.

    python -m benchmarks.year two-reservoir PRICES --area NO2 --inflow-shape SHAPE
    python -m benchmarks.year battery PRICES --area DK1

The shape is a tab-separated year of hourly inflow, with times such as 2022090100 first.
Its first two series are scaled to the reservoirs' mean inflows, and laid on the calendar.
"""

from __future__ import annotations

import argparse
from pathlib import Path

import pandas as pd

import hydrobid
from benchmarks.measure import OUT, ROOT, hydrobid_command


def write_inflows(shape: Path, topology: Path, year: int, out: Path) -> None:
    measured = pd.read_csv(shape, sep="\t", index_col=0, dtype={0: str})
    by_hour_of_year = measured.groupby(measured.index.astype(str).str[4:]).mean()
    times = pd.date_range(f"{year - 1}-10-01", f"{year + 1}-01-15", freq="h", tz="UTC", name="time")
    laid = by_hour_of_year.reindex(times.strftime("%m%d%H")).ffill() / by_hour_of_year.mean()
    reservoirs = hydrobid.read_topology(topology).reservoirs.items()
    columns = {
        f"inflow:{name}": r.inflow_m3s * laid.iloc[:, i].to_numpy()
        for i, (name, r) in enumerate(reservoirs)
    }
    pd.DataFrame(columns, times).round(2).to_csv(out)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("example", choices=["two-reservoir", "battery"])
    parser.add_argument("prices", type=Path)
    parser.add_argument("--inflow-shape", type=Path)
    parser.add_argument("--year", type=int, default=2024)
    parser.add_argument("--out", type=Path)
    arguments, flags = parser.parse_known_args()
    topology = ROOT / f"topologies/{arguments.example}.yaml"
    out = arguments.out or OUT / f"year-{arguments.example}"
    OUT.mkdir(exist_ok=True)
    if arguments.inflow_shape:
        write_inflows(arguments.inflow_shape, topology, arguments.year, OUT / "inflows.csv")
        flags += ["--series", OUT / "inflows.csv"]
    # The first week is history for the first fan.
    days = "--from", f"{arguments.year}-01-08", "--to", f"{arguments.year}-12-31"
    seconds, _ = hydrobid_command(
        "backtest", topology, arguments.prices, *days, "--out", out, *flags
    )
    print((out / "summary.json").read_text(), f"{seconds / 60:.1f} minutes", sep="\n")


if __name__ == "__main__":
    main()
