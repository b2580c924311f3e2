"""The report of a reserve offer."""

from __future__ import annotations

from collections.abc import Mapping
from html import escape
from typing import Any

import pandas as pd

from hydrobid.report.study import chart, study_page


def reserve_offer_html(
    summary: Mapping[str, Any], steps: pd.DataFrame, held_mw: pd.DataFrame
) -> str:
    unit = f"{summary['currency']} per MW and hour"
    hours = steps["time"].dt.strftime("%H:%M %Z")
    curves = [
        {
            "name": hour,
            "x": [0, *curve["volume_mw"]],
            "y": [curve["price"].iloc[0], *curve["price"]],
            "line": {"shape": "vh"},
        }
        for hour, curve in steps.groupby(hours, sort=False)
    ]
    is_first, is_last = ~hours.duplicated(), ~hours.duplicated(keep="last")
    ends = [
        {"name": name, "x": hours[rows].tolist(), "y": steps["price"][rows].tolist()}
        for name, rows in (("The first MW", is_first), ("The last MW", is_last))
    ]
    behind = [
        {
            "name": escape(str(name)),
            "x": hours[is_last].tolist(),
            "y": mw[is_last].round(2).tolist(),
            "stackgroup": "held",
        }
        for name, mw in held_mw.items()
    ]
    table = pd.DataFrame({"From": hours, "Up to MW": steps["volume_mw"], unit: steps["price"]})
    return study_page(
        f"Offer of {summary['reserve']} for {summary['day']}: {summary['name']}",
        "At these prices, each further MW just pays for the energy profit that it displaces.",
        [
            chart("Each hour's curve", curves, "MW", unit),
            chart("The price through the day", ends, "", unit),
            chart("Who holds it, if all is sold", behind, "", "MW"),
        ],
        {
            "The steps, and the MW that each provider then holds with its obligations": pd.concat(
                [table, held_mw], axis=1
            )
        },
        summary["warnings"],
        summary["notes"],
    )
