"""Price points chosen before the solve against after, and what fewer columns cost in money.

    python -m benchmarks.price_points

Each bid is made from 20 synthetic scenarios for two reservoirs, and evaluated on 200 others.
"""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import hydrobid
from benchmarks.measure import OUT, ROOT
from benchmarks.synthetic import fan

RIVER = ROOT / "topologies/two-reservoir.yaml"
HOUR = 12


def main() -> None:
    seen, unseen = fan(20, days=3), fan(200, days=3, seed=1)
    prices = seen.series["price"][:, 24:48]
    choices = {
        "after, reduced to 64": {},
        "before, at 59 quantiles": {"price_points": "quantiles", "steps": 59},
        "before, 60 evenly spaced": {
            "price_points": np.linspace(prices.min(), prices.max(), 60).round(1)
        },
    }
    figure, rows, after_mw = Figure(figsize=(6.5, 3.4), layout="constrained"), {}, None
    axes = figure.subplots()
    for name, options in choices.items():
        result = hydrobid.bid(RIVER, seen, time_limit_s=120, **options)
        sold_mw = result.schedule["sold_mw"].to_numpy()[:, 24:48]
        after_mw = sold_mw if after_mw is None else after_mw
        rows[name] = {
            "planned": result.profit,
            "gap_percent": 100 * result.summary["gap"],
            "unseen": hydrobid.evaluate(RIVER, result, unseen)["profit"].iloc[0],
            "mean_difference_mw": np.abs(sold_mw - after_mw).mean(),
            "seconds": result.summary["seconds"],
        }
        axes.plot(result.matrix.iloc[HOUR], ".-", label=name, linewidth=1)
    axes.set(xlabel="Price (EUR/MWh)", ylabel=f"Volume at {HOUR}:00 (MW)", xlim=(25, 70))
    axes.legend()
    figure.savefig(OUT / "price-points.png", dpi=110)
    print(pd.DataFrame(rows).T.round(2).to_string())

    (OUT / "wide.yaml").write_text("based_on: nordpool\nmax_points: 10000\n")
    full = hydrobid.bid(RIVER, seen, market=OUT / "wide.yaml", columns=10_000)
    print(f"\nThe full matrix has {full.matrix.shape[1]} columns.")
    print(hydrobid.evaluate(RIVER, full, unseen, columns=[64, 32, 16]).round(0).to_string())


if __name__ == "__main__":
    OUT.mkdir(exist_ok=True)
    main()
