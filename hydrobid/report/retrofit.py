"""The reports of a sizing study and of a market simulation."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from hydrobid.report.study import chart, study_page

HEAT_MAPS = {  # a column's title, and its divisor
    "npv": ("Net present value, millions", 1e6),
    "revenue": ("Revenue in a year, millions", 1e6),
    "curtailed_mwh": ("Curtailed in a year, GWh", 1e3),
}
ROW_NAMES = {
    "sold_mwh": "Sold, MWh",
    "curtailed_mwh": "Curtailed, MWh",
    "battery_loss_mwh": "Lost in the battery, MWh",
    "revenue": "Revenue",
    "mean_price": "Mean price at the bus",
    "price_received": "Mean price received",
    "high_price_h": "Hours at 100 or more",
    "high_price_sold_mwh": "Sold in those hours, MWh",
    "npv": "Net present value, if all days were like these",
    "fixed_cost": "Upkeep in a year",
    "capital_cost": "Capital cost",
}
PRICE_EDGES = (5, 15, 25, 50, 100)


def sizing_html(title: str, remark: str, designs: pd.DataFrame, best: pd.DataFrame) -> str:
    charts = []
    for key, (name, divisor) in HEAT_MAPS.items():
        grid = designs.pivot(index="hours", columns="power_ratio", values=key).round() / divisor
        cells = {"x": list(grid.columns), "y": list(grid.index), "z": grid.to_numpy().tolist()}
        look = {"colorscale": "Blues", "reversescale": True, "showscale": False}
        trace = cells | look | {"type": "heatmap", "texttemplate": "%{z:,.4~r}"}
        charts.append(chart(name, [trace], "Battery power, as a share of the farm's", "Hours"))
    tables = {"The best power for each duration": best, "All designs": designs}
    headings = ROW_NAMES | {"power_ratio": "Power", "hours": "Hours", "npv": "Net present value"}
    shown = {name: t.rename(columns=headings) for name, t in tables.items() if len(t)}
    return study_page(title, remark, charts, shown)


def simulation_html(title: str, remark: str, table: pd.DataFrame, hours: pd.DataFrame) -> str:
    edges = [f"{a} to {b}" for a, b in pairwise(PRICE_EDGES)]
    classes = [f"under {PRICE_EDGES[0]}", *edges, f"{PRICE_EDGES[-1]} or more"]
    runs = list(hours.groupby("run", sort=False))

    def histogram(column: str | None) -> list[dict[str, Any]]:
        return [
            {
                "type": "bar",
                "name": name,
                "x": classes,
                "y": np.bincount(
                    np.digitize(run["price"], PRICE_EDGES),
                    run[column] if column else None,
                    len(classes),
                ).tolist(),
            }
            for name, run in runs
        ]

    prices = [
        {"name": name, "x": list(run["time"]), "y": list(run["price"].round(2))}
        for name, run in runs
    ]
    charts = [
        chart("Hours by price at the bus", histogram(None), "Price", "Hours"),
        chart("Energy sold by price", histogram("sold_mw"), "Price", "MWh"),
        chart("The price at the bus", prices, "", "Price"),
    ]
    shown = table.rename(index=ROW_NAMES).loc[
        [n for key, n in ROW_NAMES.items() if key in table.index]
    ]
    return study_page(
        title, remark, charts, {"Price-taker beside market": shown.rename_axis("").reset_index()}
    )
