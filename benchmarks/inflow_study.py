"""Sections 4.1 and 4.2 of Aasgård et al., on the two-reservoir river with head.

    python -m benchmarks.inflow_study [--price-spread 0.2 --top-water-value 40]

Five synthetic price scenarios are crossed with two inflows to the small reservoir, or with their
mean. Each plant has its own bid. The figures are means over the bid day, in % of the most offered.
"""

from __future__ import annotations

import argparse
from itertools import product

import numpy as np
import pandas as pd

import hydrobid
from benchmarks.measure import ROOT
from benchmarks.synthetic import price_paths, tree_of

DAY, HOURS = "2026-10-14", 7 * 24
SIZES = {"normal": 1, "double": 2, "half": 0.5}
# The two inflows in m3/s, and how full the small reservoir starts. The plant below takes 80.
INFLOWS = {"high": ((40, 80), 0.625), "low": ((0, 10), 0.1)}


def river(size: float, filling: float, top_water_value: float | None) -> hydrobid.Topology:
    data = hydrobid.read_topology(ROOT / "topologies/two-reservoir-head.yaml").to_dict()
    upper, lower = data["reservoirs"].values()
    lower["max_volume_mm3"] *= size
    lower["initial_volume_mm3"] = filling * lower["max_volume_mm3"]
    lower["level_curve"]["volume_mm3"] = [size * v for v in lower["level_curve"]["volume_mm3"]]
    if top_water_value is not None:
        upper |= {"water_value_per_mm3": None, "water_value_per_mwh": top_water_value}
    return hydrobid.Topology.from_dict(data)


def scenarios(inflows_m3s: tuple[float, ...], spread: float) -> hydrobid.ScenarioTree:
    """The first day is known, and has the mean inflow."""
    price = 48 + spread * (price_paths(np.random.default_rng(0), 5, HOURS, 48) - 48)
    inflow = np.where(np.arange(HOURS) < 24, np.mean(inflows_m3s), np.reshape(inflows_m3s, (-1, 1)))
    series = {"price": price.repeat(len(inflow), axis=0), "inflow:lower": np.tile(inflow, (5, 1))}
    return tree_of(series, DAY)


def offered_percent(topology: hydrobid.Topology, tree: hydrobid.ScenarioTree) -> dict:
    """Each plant's volume at the lowest and at the highest scenario price of each hour."""
    result = hydrobid.bid(topology, tree, groups="plants", gap=0.001, time_limit_s=60)
    capacity_mw = {plant: matrix.to_numpy().max() for plant, matrix in result.matrices.items()}
    sold_mw = result.schedule["group_sold_mw"][:, 24:48]
    return {
        (plant, price): 100 * float(pick(sold_mw.sel(group=plant), axis=0).mean()) / most_mw
        for plant, most_mw in capacity_mw.items()
        for price, pick in (("lowest", np.min), ("highest", np.max))
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--top-water-value", type=float, help="per MWh in the top plant")
    parser.add_argument("--price-spread", type=float, default=1, help="scales it, around 48")
    arguments, rows = parser.parse_args(), {}
    for (inflow, (pair, filling)), (size, factor) in product(INFLOWS.items(), SIZES.items()):
        topology = river(factor, filling, arguments.top_water_value)
        for kind, inflows_m3s in (("uncertain", pair), ("mean", (np.mean(pair),))):
            tree = scenarios(inflows_m3s, arguments.price_spread)
            rows[inflow, size, kind] = offered_percent(topology, tree)
    print(pd.DataFrame(rows).T.round().astype(int).to_string())


if __name__ == "__main__":
    main()
