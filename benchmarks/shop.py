"""Time a bid on a SHOP model, with price scenarios around its own prices.

    python -m benchmarks.shop MODEL.yaml [--scenarios 25] [--price-factor 10]

The scenarios are synthetic. The factor scales all prices, where the water values call for that.
"""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np

import hydrobid
from benchmarks.measure import OUT, bid, hardware
from benchmarks.synthetic import wandering


def price_fan(tree: hydrobid.ScenarioTree, count: int, factor: float) -> hydrobid.ScenarioTree:
    rng, data = np.random.default_rng(0), tree.data.isel(scenario=0, drop=True)
    level = 0.12 * rng.normal(size=(count, 1)) + 0.15 * wandering(
        rng, count, len(data["time"]), 0.9
    )
    price = (factor * data["price"].to_numpy() * np.exp(level)).clip(max=4000).round(2)
    return hydrobid.ScenarioTree(
        data.drop_vars("probability").assign(price=(("scenario", "time"), price))
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--scenarios", type=int, default=25)
    parser.add_argument("--price-factor", type=float, default=1)
    arguments, flags = parser.parse_known_args()
    imported, folder = hydrobid.import_shop(arguments.files), OUT / "shop"
    imported.write(folder)
    fan = price_fan(imported.tree, arguments.scenarios, arguments.price_factor)
    hydrobid.write_tree(fan, folder / "fan.csv")
    run = bid(folder / "topology.yaml", folder / "fan.csv", folder / "bid", *flags)
    figures = {key: run.summary[key] for key in ("status", "gap", "head")}
    print(hardware(), f"{run.seconds:.0f} s, {run.peak_mb:.0f} MB", figures, sep="\n")


if __name__ == "__main__":
    main()
