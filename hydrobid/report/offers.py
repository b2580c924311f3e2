"""The report of the offers for the rest of a day."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from hydrobid.report.study import chart, study_page

ANSWERS = {True: "Yes", False: "No", None: "Not known"}


def offers_html(
    summary: Mapping[str, Any],
    steps: pd.DataFrame,
    planned_mw: pd.DataFrame,
    pairs: pd.DataFrame | None,
) -> str:
    unit = f"{summary['currency']}/MWh"
    charts = [
        _ladders(str(plant), mw, steps[steps["plant"] == plant], unit)
        for plant, mw in planned_mw.items()
    ]
    together = [
        (plant, direction, figures["offered_mwh"], ANSWERS[figures["all_can_be_taken"]])
        for plant, ways in summary["plants"].items()
        for direction, figures in ways.items()
    ]
    first = steps[steps["time"] == steps["time"].min()]
    tables = {
        "All that is offered": pd.DataFrame(
            together, columns=["Plant", "Direction", "MWh", "Can all be taken?"]
        ),
        "The first quarter-hour": pd.DataFrame(
            {
                "Plant": first["plant"],
                "Direction": first["direction"],
                "MW": first["volume_mw"],
                unit: first["price"],
                "Divisible": first["divisible"].map(ANSWERS),
            }
        ),
    }
    if pairs is not None:
        clocks = {
            name: pairs[name].dt.strftime("%d %b %H:%M") for name in ("buy_time", "sell_time")
        }
        named = pairs.assign(**clocks).rename(
            columns=lambda name: name.replace("_", " ").capitalize()
        )
        tables["Pairs of trades that lock in a profit, if all are made"] = named
    return study_page(
        f"Offers to {summary['to']} from {summary['from'][:16]}: {summary['name']}",
        "Each bar is a step away from the plan, which is the black line. Above it, the plant sells "
        "more at the bar's price or higher. Below it, it buys back at that price or lower.",
        charts,
        tables,
        summary["warnings"],
        summary["notes"],
    )


def _ladders(plant: str, planned_mw: pd.Series, steps: pd.DataFrame, unit: str) -> dict[str, Any]:
    def clock(times: Any) -> list[str]:
        return [f"{time:%d %b %H:%M %Z}" for time in times]

    signed_mw = steps["volume_mw"] * np.where(steps["direction"] == "up", 1, -1)
    before_mw = signed_mw.groupby([steps["time"], steps["direction"]]).cumsum() - signed_mw
    low, high = np.quantile(steps["price"], [0.05, 0.9]) if len(steps) else (0, 1)
    plan = {
        "name": "Plan",
        "x": clock(planned_mw.index),
        "y": planned_mw.round(2).tolist(),
        "line": {"shape": "hvh", "color": "black"},
        "showlegend": False,
    }
    bars = {
        "type": "bar",
        "name": "",
        "x": clock(steps["time"]),
        "y": signed_mw.tolist(),
        "base": (planned_mw.reindex(steps["time"]).to_numpy() + before_mw).round(2).tolist(),
        "hovertext": [
            f"{row.volume_mw:g} MW at {row.price:.2f}{'' if row.divisible else ', indivisible'}"
            for row in steps.itertuples()
        ],
        "hoverinfo": "x+text",
        "showlegend": False,
        "marker": {
            "color": steps["price"].tolist(),
            "colorscale": "Viridis",
            "cmin": float(low),
            "cmax": float(max(high, low + 1)),
            "colorbar": {"title": {"text": unit}},
            "line": {"color": "white", "width": 0.5},
        },
    }
    drawn = chart(plant, [plan, bars], "", "MW")
    drawn["layout"]["xaxis"] |= {"nticks": 8}
    return drawn | {"layout": drawn["layout"] | {"barmode": "overlay", "bargap": 0}}
