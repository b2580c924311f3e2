"""How far bids from few wind scenarios are from those from 200: python -m benchmarks.wind_scenarios

The difference is the sum over hours of the norm of the difference in the steps' volumes, as a
share of the sum of the norms of the volumes from 200. All data is synthetic.
"""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import hydrobid
from benchmarks.measure import OUT, ROOT
from benchmarks.synthetic import wind_battery_fan, write_wind_inputs

DAYS = ("2026-04-15", "2026-05-20")
COUNTS = (1, 2, 5, 10, 20, 50, 100, 200)
PRICES, GAP = 3, 0.001


def step_volumes_mw(day: str, winds: int) -> np.ndarray:
    """By step and hour. With as many steps as prices, each price scenario is one step."""
    fan = wind_battery_fan(OUT, day, PRICES, winds)
    result = hydrobid.bid(
        ROOT / "topologies/wind-battery.yaml", fan, market="nyiso", price_points="jenks", gap=GAP
    )
    return result.schedule["sold_mw"].to_numpy()[::winds, :24]


def differences(day: str) -> list[float]:
    write_wind_inputs(OUT, day)
    *fewer, reference = (step_volumes_mw(day, count) for count in COUNTS)
    size = np.linalg.norm(reference, axis=0).sum()
    return [
        100 * np.linalg.norm(volumes_mw - reference, axis=0).sum() / size for volumes_mw in fewer
    ]


if __name__ == "__main__":
    OUT.mkdir(exist_ok=True)
    table = pd.DataFrame({day: differences(day) for day in DAYS}, COUNTS[:-1])
    print(table.assign(mean=table.mean(axis=1)).round(1).to_string())
    figure = Figure(figsize=(6.5, 3.4), layout="constrained")
    axes = figure.subplots()
    axes.semilogx(table, "o-", label=DAYS)
    axes.set(xlabel="Wind scenarios", ylabel="Difference from the bid from 200 (%)", ylim=(0, None))
    axes.set_xticks(table.index, table.index)
    axes.legend()
    figure.savefig(OUT / "wind-scenarios.png", dpi=110)
