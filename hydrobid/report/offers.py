"""The report of the offers for the rest of a day."""

from __future__ import annotations

from collections.abc import Mapping
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from hydrobid.report.study import chart, study_page

TITLES = {"continuous": "Intraday offers", "mfrr": "mFRR offers"}
ANSWERS = {True: "Yes", False: "No", None: "Not known"}
MOST_TICKS = 12
MOST_QUARTERS_WITH_PRICES = 40  # in more, the bars are too narrow for them


def offers_html(
    summary: Mapping[str, Any],
    steps: pd.DataFrame,
    planned_mw: pd.DataFrame,
    pairs: pd.DataFrame | None,
) -> str:
    unit, steps = f"{summary['currency']}/MWh", _from_the_plan(steps, planned_mw)
    charts = [
        _ladders(str(plant), mw, steps[steps["plant"] == plant], unit, _colour_range(steps))
        for plant, mw in planned_mw.items()
    ]
    tables = {"All that is offered": _totals(summary)}
    if len(steps):
        first = steps[steps["time"] == steps["time"].min()]
        tables[f"The ladders at {first['time'].min():%H:%M}"] = _ladder_table(first, unit)
    if pairs is not None and len(pairs):
        tables["Pairs of trades that lock in a profit, if all are made"] = _pair_table(pairs)
    notes = [
        f"The pairs of {battery} lock in {profit:,.0f} {summary['currency']}."
        for battery, profit in summary.get("pairs_profit", {}).items()
    ]
    if cancelled := summary.get("cancelled"):
        notes.append(f"The documents also cancel earlier bids: {cancelled}.")
    return study_page(
        f"{TITLES[summary['to']]} from {_clock(summary['from'])}: {summary['name']}",
        "The black line is the plan, and each box is a step away from it. Above the line, the "
        "plant sells more at the box's price or higher. Below it, it buys back at that price or "
        "lower. A hatched step is all or nothing. Point at a box to see its figures. Times are in "
        f"{summary['time_zone']}.",
        charts,
        tables,
        summary["warnings"],
        [*notes, *summary["notes"]],
    )


def _clock(label: str) -> str:
    return label[:16].replace("T", " ")


def _from_the_plan(steps: pd.DataFrame, planned_mw: pd.DataFrame) -> pd.DataFrame:
    """With the plant's power before and after each step."""
    signed_mw = steps["volume_mw"] * np.where(steps["direction"] == "up", 1, -1)
    moved_mw = signed_mw.groupby([steps[key] for key in ("time", "plant", "direction")]).cumsum()
    rows = planned_mw.index.get_indexer(pd.Index(steps["time"]))
    columns = planned_mw.columns.get_indexer(pd.Index(steps["plant"]))
    to_mw = planned_mw.to_numpy()[rows, columns] + moved_mw
    return steps.assign(
        quarter=rows, from_mw=(to_mw - signed_mw).round(1) + 0.0, to_mw=to_mw.round(1) + 0.0
    )


def _colour_range(steps: pd.DataFrame) -> tuple[float, float]:
    """Without starts and stops, whose prices would give all other steps one colour."""
    divisible = steps[steps["divisible"].astype(bool)]
    prices = (divisible if len(divisible) else steps)["price"]
    low, high = np.quantile(prices, [0.03, 0.97]) if len(prices) else (0, 1)
    return float(low), float(max(high, low + 1))


def _totals(summary: Mapping[str, Any]) -> pd.DataFrame:
    def answer(figures: Mapping[str, Any]) -> str:
        conflict = figures["first_conflict"]
        return f"Not from {_clock(conflict)}" if conflict else ANSWERS[figures["all_can_be_taken"]]

    rows = [
        (plant, direction, f"{figures['offered_mwh']:,.1f}", answer(figures))
        for plant, ways in summary["plants"].items()
        for direction, figures in ways.items()
    ]
    return pd.DataFrame(rows, columns=["Plant", "Direction", "MWh", "Can all be taken?"])


def _ladder_table(steps: pd.DataFrame, unit: str) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Plant": steps["plant"],
            "Direction": steps["direction"],
            "MW": steps["volume_mw"],
            "Output, MW": [f"{row.from_mw:g} to {row.to_mw:g}" for row in steps.itertuples()],
            unit: steps["price"].map("{:,.2f}".format),
            "Divisible": steps["divisible"].map(ANSWERS),
        }
    )


def _pair_table(pairs: pd.DataFrame) -> pd.DataFrame:
    columns: dict[str, Any] = {"Battery": pairs["battery"]}
    for side in ("Buy", "Sell"):
        time, mw, price = (pairs[f"{side.lower()}_{key}"] for key in ("time", "mw", "price"))
        columns[f"{side} for"] = time.dt.strftime("%d %b %H:%M %Z")
        columns |= {f"{side}, MW": mw, f"{side} at": price.map("{:,.2f}".format)}
    return pd.DataFrame(columns)


def _ladders(
    plant: str, planned_mw: pd.Series, steps: pd.DataFrame, unit: str, colours: tuple[float, float]
) -> dict[str, Any]:
    """Quarter-hours go by their number, since the clock shows one hour twice when it goes back."""
    times, unit = pd.DatetimeIndex(planned_mw.index), escape(unit)
    clocks = times.strftime("%d %b %H:%M %Z")
    plan = {
        "name": "Plan",
        "x": list(range(len(times) + 1)),
        "y": [*planned_mw.round(2), round(planned_mw.iloc[-1], 2)],
        "mode": "lines",
        "line": {"shape": "hv", "color": "black", "width": 2.5},
        "hoverinfo": "skip",
    }
    bars: dict[str, Any] = {
        "type": "bar",
        "x": steps["quarter"].tolist(),
        "y": (steps["to_mw"] - steps["from_mw"]).round(1).tolist(),
        "base": steps["from_mw"].tolist(),
        "offset": 0,
        "width": 1,
        "hovertext": [
            f"{clocks[quarter]}<br>{row.direction} {row.volume_mw:g} MW, from {row.from_mw:g} to "
            f"{row.to_mw:g}<br>{row.price:.2f} {unit}{'' if row.divisible else ', indivisible'}"
            for quarter, row in zip(steps["quarter"], steps.itertuples(), strict=True)
        ],
        "hoverinfo": "text",
        "marker": {
            "color": steps["price"].tolist(),
            "colorscale": [[0, "#9cc3e2"], [0.5, "#f3efd9"], [1, "#eb9a55"]],
            "cmin": colours[0],
            "cmax": colours[1],
            "colorbar": {"title": {"text": unit}, "thickness": 12},
            "line": {"color": "white", "width": 1},
            "pattern": {
                "shape": ["" if is_divisible else "/" for is_divisible in steps["divisible"]],
                "fillmode": "overlay",
                "fgopacity": 0.2,
            },
        },
    }
    if len(times) <= MOST_QUARTERS_WITH_PRICES:
        prices = steps["price"].round().astype(int).astype(str).tolist()
        bars |= {"text": prices, "textposition": "inside", "insidetextanchor": "middle"}
        bars |= {"textangle": 0, "textfont": {"color": "#1c2b36", "size": 10}}
    drawn = chart(plant, [plan, bars], "", "MW")
    drawn["layout"]["xaxis"] |= _ticks(times) | {"zeroline": False, "showgrid": False}
    drawn["layout"] |= {
        "barmode": "overlay",
        "showlegend": False,
        "uniformtext": {"mode": "hide", "minsize": 10},
    }
    return drawn


def _ticks(times: pd.DatetimeIndex) -> dict[str, Any]:
    every = next((n for n in (1, 2, 4, 8, 12) if len(times) <= n * MOST_TICKS), 24)
    ticks = np.flatnonzero((4 * times.hour + times.minute // 15) % every == 0).tolist()
    texts = [
        f"{times[t]:%H:%M}"
        + (f"<br>{times[t]:%d %b}" if t == ticks[0] or times[t] == times[t].normalize() else "")
        for t in ticks
    ]
    return {"tickvals": ticks, "ticktext": texts}
