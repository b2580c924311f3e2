"""The forecast's error on the open German benchmark, and the fan's quality in any area.

    python -m benchmarks.forecast german epftoolbox_de.csv [--model boosted] [--every 4]
    python -m benchmarks.forecast areas PRICES... --areas NO2 DK1 --baseline OTHER_VENV/bin/python

Each day is forecast anew, from what was known the day before.
"""

from __future__ import annotations

import argparse
import io
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import hydrobid

SCENARIOS = 25  # of which the third and the third last stand for 10 % and 90 %


def crps(scenarios: np.ndarray, real: np.ndarray) -> float:
    """The mean over periods, for equally likely scenarios."""
    between = np.abs(scenarios[:, None] - scenarios[None]).mean()
    return float(np.abs(scenarios - real).mean() - between / 2)


def german(given: argparse.Namespace) -> None:
    table = pd.read_csv(given.files[0])
    # Its days always have 24 hours, as in a zone whose clocks never change.
    times = pd.to_datetime(table.pop("date")) + pd.to_timedelta(table.pop("hour"), "h")
    table.index = pd.DatetimeIndex(times).tz_localize("Etc/GMT-1")
    drivers, rows = table[["amprion_load_forecast", "wind_solar_forecast"]], []
    for day in pd.date_range("2016-01-04", "2017-12-31")[:: given.every].date:
        how = {"drivers": drivers[: str(day)], "holidays": "DE", "model": given.model}
        fan = hydrobid.history_tree(table["price"], day, scenarios=1, days=1, **how)
        prices = table.loc[str(day)].assign(hydrobid=fan.series["price"][0])
        rows.append(
            prices[["hydrobid", "lear_ensemble", "dnn_ensemble"]].sub(prices["price"], axis=0)
        )
    print(f"Mean absolute error over {len(rows)} days\n{pd.concat(rows).abs().mean().round(3)}")


def scores(given: argparse.Namespace) -> pd.DataFrame:
    """This runs with the first release too."""
    rows = []
    for area in given.areas:
        prices, more = hydrobid.read_prices(given.files, area=area), {}
        if hasattr(hydrobid, "read_neighbours"):
            more = {"neighbours": hydrobid.read_neighbours(given.files, area=area)}
        for day in pd.date_range(given.first, given.last)[:: given.every]:
            if len(prices[str((day - pd.Timedelta(days=14)).date()) : str(day.date())]) >= 14 * 24:
                fan = hydrobid.history_tree(prices, day.date(), scenarios=SCENARIOS, days=1, **more)
                ordered, real = (
                    np.sort(fan.series["price"], axis=0),
                    prices[str(day.date())].to_numpy(),
                )
                if len(real) == ordered.shape[1]:
                    inside = np.mean((ordered[2] <= real) & (real <= ordered[-3]))
                    rows.append([area, str(day.date()), crps(ordered, real), inside])
    return pd.DataFrame(rows, columns=["area", "day", "crps", "inside"]).set_index(["area", "day"])


def areas(given: argparse.Namespace) -> None:
    words = [given.baseline, "-P", __file__, "scores", *sys.argv[2:]]
    theirs = subprocess.run(words, capture_output=True, check=True).stdout
    both = scores(given).join(
        pd.read_csv(io.BytesIO(theirs), index_col=[0, 1]).add_suffix(" before")
    )
    means = both.groupby("area").mean().assign(days=both.groupby("area").size())
    print(means.assign(lower_by=1 - means["crps"] / means["crps before"]).round(3).to_string())


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("what", choices=["german", "areas", "scores"])
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--areas", nargs="+")
    parser.add_argument("--baseline", help="the Python of another installation")
    parser.add_argument("--from", dest="first", default="2024-03-15")
    parser.add_argument("--to", dest="last", default="2026-03-27")
    parser.add_argument("--every", type=int, default=1, metavar="DAYS")
    parser.add_argument("--model", default="linear")
    given = parser.parse_args()
    warnings.simplefilter("ignore", hydrobid.HydrobidWarning)
    if given.what == "scores":
        print(scores(given).to_csv())
    else:
        {"german": german, "areas": areas}[given.what](given)


if __name__ == "__main__":
    main()
