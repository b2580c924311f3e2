"""A backtest's report.html."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

from hydrobid.report.study import chart, study_page
from hydrobid.studies.backtest.accounts import OURS

DECIDING_DAYS = 10
TOTALS = {
    "profit": "Profit",
    "price_achieved": "Price achieved",
    "spill_mm3": "Spill, Mm³",
    "starts": "Starts",
    "cycles": "Cycles",
    "imbalance_mwh": "Imbalance, MWh",
}


def backtest_html(summary: Mapping[str, Any], days: pd.DataFrame) -> str:
    money, names = summary["currency"], list(summary["strategies"])
    profit = days.pivot(index="day", columns="strategy", values="profit")[names]
    totals = pd.DataFrame(summary["strategies"]).T.filter(list(TOTALS)).rename(columns=TOTALS)
    tables = {"Totals": totals.rename_axis("Strategy").reset_index()}
    tables["Differences, with their 95 % intervals"] = pd.DataFrame(
        [[name, *figures.values()] for name, figures in summary["differences"].items()],
        columns=["", money, "From", "To"],
    )
    tables["Shares of the way to foresight"] = pd.DataFrame(
        [
            [name, figures["share"], figures["margin"]]
            for name, figures in summary["shares"].items()
        ],
        columns=["", "Share", "Plus or minus"],
    )
    charts = []
    for strategy in [name for name in OURS if name in names] or names[:1]:
        ahead = profit.drop(columns=strategy).rsub(profit[strategy], axis=0)
        title = f"What {strategy} has earned more than each other, so far"
        if len(names) == 1:
            ahead, title = profit, f"What {strategy} has earned so far"
        lines = [
            {"name": name, "x": list(ahead.index), "y": list(more.cumsum().round())}
            for name, more in ahead.items()
        ]
        charts.append(chart(title, lines, "", money))
        if rivals := [n for n in ahead if "foresight" not in n and n not in (*OURS, strategy)]:
            best = ahead[rivals].sum().idxmin()
            tables[f"The days that decided between {strategy} and {best}"] = _deciding(
                days, strategy, best
            )
    remark = (
        f"From {summary['from']} to {summary['to']}, in {money}. A difference whose interval holds "
        "zero may be chance. No bid can beat day-foresight but by luck, since that knows the real "
        "prices of its day. The bids' own effect on prices is left out."
    )
    shown = {name: table for name, table in tables.items() if len(table)}
    return study_page(f"Backtest: {summary['name']}", remark, charts, shown, summary["warnings"])


def _deciding(days: pd.DataFrame, strategy: str, rival: str) -> pd.DataFrame:
    ours, theirs = (days[days["strategy"] == name].set_index("day") for name in (strategy, rival))
    table = pd.DataFrame({"Difference": ours["profit"] - theirs["profit"]})
    for key, heading in (("sold_mwh", "Sold"), ("imbalance_mwh", "Imbalance")):
        table[f"{heading} by {strategy}, MWh"], table[f"{heading} by {rival}, MWh"] = (
            ours[key],
            theirs[key],
        )
    largest = table["Difference"].abs().nlargest(DECIDING_DAYS).index
    return table.loc[largest].rename_axis("Day").reset_index()
