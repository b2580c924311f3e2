"""The reports of the studies of a stochastic program."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

from hydrobid.report.study import chart, study_page

VALUES = {
    "wait_and_see": "Knowing each scenario",
    "stochastic": "The stochastic bid",
    "mean_value": "Selling the mean scenario's volumes",
    "evpi": "The value of perfect information, EVPI",
    "vss": "The value of the stochastic solution, VSS",
}
OF_A_SIZE = {
    "scenarios": "Scenarios",
    "in_sample": "In sample",
    "in_sample_deviation": "Its deviation",
    "out_of_sample": "Out of sample",
    "out_of_sample_deviation": "Its deviation ",
    "gap": "Gap",
    "gap_at_most": "At most",
}
OF_A_BID = {
    "bid": "Bid",
    "profit": "Profit",
    "profit_margin": "+/-",
    "loss": "Loss against the first",
    "loss_margin": "+/- ",
}


def key_figures(summary: Mapping[str, Any], table: pd.DataFrame) -> pd.DataFrame:
    """The table that a terminal shows too."""
    match summary["study"]:
        case "value":
            rows = [(name, summary[key]) for key, name in VALUES.items()]
            return pd.DataFrame(rows, columns=["", summary["currency"]])
        case "stability":
            return pd.DataFrame(summary["sizes"]).rename(columns=OF_A_SIZE)
        case "compare":
            return pd.DataFrame(summary["bids"]).rename(columns=OF_A_BID)
    return table[[*summary["varied"], "status", "profit", "objective", "gap_money", "sold_mwh"]]


def study_html(summary: Mapping[str, Any], table: pd.DataFrame) -> str:
    title, remark, plot = PARTS[summary["study"]](summary, table)
    tables = {"Key figures": key_figures(summary, table)}
    return study_page(title, remark, [plot], tables, summary["warnings"], summary["notes"])


def _points(name: object, x: pd.Series, y: pd.Series, mode: str = "markers") -> dict[str, Any]:
    shown = [None if pd.isna(value) else value for value in y]
    return {"name": _plain(name), "mode": mode, "x": list(map(_plain, x)), "y": shown}


def _plain(label: Any) -> Any:
    """Plotly reads tags in a label."""
    return label.replace("<", "&lt;") if isinstance(label, str) else label


def _value(summary: Mapping[str, Any], table: pd.DataFrame) -> tuple[str, str, dict[str, Any]]:
    traces = [
        _points(VALUES[key], table["scenario"], table[key] - table["stochastic"])
        for key in ("wait_and_see", "mean_value")
    ]
    return (
        f"The value of information: {summary['name']}",
        f"For the bid of {summary['day']}, on its own scenarios. Real prices will give less.",
        chart("What each earns more than the bid", traces, "Scenario", summary["currency"]),
    )


def _stability(summary: Mapping[str, Any], table: pd.DataFrame) -> tuple[str, str, dict[str, Any]]:
    traces = [
        {"name": OF_A_SIZE[key], "type": "box", "boxpoints": "all", "pointpos": 0}
        | {"x": table["scenarios"].tolist(), "y": table[key].tolist()}
        for key in ("in_sample", "out_of_sample")
    ]
    plot = chart("Each sample's expected profit", traces, "Scenarios", summary["currency"])
    plot["layout"]["boxmode"], plot["layout"]["xaxis"]["type"] = "group", "category"
    return (
        f"Stability: {summary['name']}",
        f"{summary['samples']} samples of each size were drawn from {summary['population']} "
        "scenarios. In sample is what a bid promises, and out of sample what it earns on all of "
        "them. The gap is what the first sample's bid loses against the best possible one. With "
        "97.5 % confidence, it is at most the last figure.",
        plot,
    )


def _compare(summary: Mapping[str, Any], table: pd.DataFrame) -> tuple[str, str, dict[str, Any]]:
    first, *others = (bid["bid"] for bid in summary["bids"])
    traces = [_points(name, table["scenario"], table[name] - table[first]) for name in others]
    plot = chart(f"What each earns more than {first}", traces, "Scenario", "Profit")
    plot["layout"]["showlegend"] = True
    return (
        f"Bids compared, for {summary['day']}",
        "All met the same scenarios. The margins are half the width of 95 % intervals. A loss that "
        "is smaller than its margin may be chance.",
        plot,
    )


def _sweep(summary: Mapping[str, Any], table: pd.DataFrame) -> tuple[str, str, dict[str, Any]]:
    first, *others = summary["varied"]
    lines = table.groupby(others, sort=False) if others else [((), table)]
    traces = [
        _points(
            ", ".join(map("{} {}".format, others, at)), rows[first], rows["profit"], "lines+markers"
        )
        for at, rows in lines
    ]
    return (
        f"Sweep: {summary['name']}",
        "Each profit is what a bid expects on its own scenarios. A difference that is smaller than "
        "the gaps may come from the search.",
        chart("Expected profit", traces, _plain(first), summary["currency"]),
    )


PARTS = {"value": _value, "stability": _stability, "compare": _compare, "sweep": _sweep}
