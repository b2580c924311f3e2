"""Coverage and CRPS of `tree history` against recent like days.

python -m benchmarks.fan_quality PRICES... --areas NO2 DK1 --from 2024-03-15 --to 2024-12-31
"""

from __future__ import annotations

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import hydrobid
from benchmarks.forecast import crps

LIKE_DAY_COUNTS = (5, 10, 25)


def scores(prices: pd.Series, day: pd.Timestamp) -> dict[str, float]:
    fans = {"history": hydrobid.history_tree(prices, day.date(), scenarios=25, days=1)}
    fans |= {
        f"like {n}": hydrobid.like_day_tree(prices, day.date(), scenarios=n, days=1)
        for n in LIKE_DAY_COUNTS
    }
    real = prices[prices.index.date == day.date()].to_numpy()
    found = {f"crps {name}": crps(fan.series["price"], real) for name, fan in fans.items()}
    for name in ("history", "like 25"):
        # Of 25 scenarios, the third and the third last stand for 10 % and 90 %.
        ordered = np.sort(fans[name].series["price"], axis=0)
        found[f"80 % {name}"] = np.mean((ordered[2] <= real) & (real <= ordered[-3]))
        found[f"all {name}"] = np.mean((ordered[0] <= real) & (real <= ordered[-1]))
    return found


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("prices", nargs="+", type=Path)
    parser.add_argument("--areas", nargs="+", required=True)
    parser.add_argument("--from", dest="first", required=True)
    parser.add_argument("--to", dest="last", required=True)
    parser.add_argument("--every", type=int, default=3, metavar="DAYS")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", hydrobid.HydrobidWarning)
    days = pd.date_range(arguments.first, arguments.last, freq=f"{arguments.every}D")
    table = {}
    for area in arguments.areas:
        prices = hydrobid.read_prices(arguments.prices, area=area)
        table[area] = pd.DataFrame([scores(prices, day) for day in days]).mean()
    print(f"{len(days)} days\n{pd.DataFrame(table).T.round(2).to_string()}")


if __name__ == "__main__":
    main()
