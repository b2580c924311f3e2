"""The report of a settlement."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

from hydrobid.report.study import chart, study_page

CAUSES = ("price", "volume", "outage", "inflow")


def settlement_html(summary: Mapping[str, Any], items: pd.DataFrame) -> str:
    def by_day(column: str) -> pd.DataFrame:
        return items.pivot(index="day", columns="item", values=column)[items["item"].unique()]

    amounts, currency = by_day("amount"), summary["currency"]
    charts = [_stacked("What each day earned", amounts, currency)]
    tables = {
        f"Amounts, in {currency}": _with_sums(amounts.assign(total=amounts.sum(axis=1))),
        "Energy sold, in MWh": _with_sums(by_day("mwh").dropna(axis=1, how="all")),
    }
    if summary["differences"]:
        causes = pd.DataFrame(summary["differences"]).T[["expected", *CAUSES, "earned"]]
        charts.append(
            _stacked("Why that is not what the bid expected", causes[[*CAUSES]], currency)
        )
        tables["From the bid's expectation to what was earned"] = _with_sums(causes)
    return study_page(
        f"Settlement from {summary['from']} to {summary['to']}: {summary['name']}",
        "Income and energy sold are positive. An empty cell is not known. In the comparison with "
        "the bid, price is the real prices on the expected volumes, and outage is what covering "
        "one cost beyond the water that it kept. Inflow is the worth of water that was not "
        "expected, and volume is the rest. Reserves and bilateral trades are not compared.",
        charts,
        tables,
        summary["warnings"],
        summary["notes"],
    )


def _stacked(title: str, table: pd.DataFrame, currency: str) -> dict[str, Any]:
    bars = [
        {"type": "bar", "name": name, "x": list(table.index), "y": column.fillna(0).tolist()}
        for name, column in table.items()
    ]
    drawn = chart(title, bars, "", currency)
    drawn["layout"]["xaxis"] |= {"type": "category"}
    return drawn | {"layout": drawn["layout"] | {"barmode": "relative"}}


def _with_sums(table: pd.DataFrame) -> pd.DataFrame:
    whole = pd.concat([table, table.sum(min_count=1).to_frame("All days").T])
    return whole.rename_axis("day").reset_index().rename(columns=str.capitalize)
