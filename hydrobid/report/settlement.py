"""The report of a settlement."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

from hydrobid.planning.settlement.items import MARKETS_BY_ITEM
from hydrobid.report.study import chart, study_page

CAUSES = ("price", "volume", "outage", "inflow")
MEANINGS = (
    "Price is the real prices on the volumes that the bid expected. Outage is what it cost to "
    "cover one, less the value that it kept in store. Inflow is the worth of water that was not "
    "expected. Volume is the rest: what cleared, and what was traded later. Reserves and "
    "bilateral trades are not compared."
)
WITH_ENERGY = [*MARKETS_BY_ITEM, "imbalance"]
GAIN, LOSS, SUM = "#3c8a46", "#d9730d", "#1769aa"


def settlement_html(summary: Mapping[str, Any], items: pd.DataFrame) -> str:
    def by_day(column: str) -> pd.DataFrame:
        """An item that a day does not list is 0 there, while a listed one may not be known."""
        table = items.set_index(["day", "item"])[column].unstack(fill_value=0)
        return pd.DataFrame(table[items["item"].unique()])

    amounts, currency = by_day("amount"), summary["currency"]
    total = "Total of what is known" if summary["incomplete"] else "Total"
    charts = [_waterfall("What was earned", amounts.sum(min_count=1).dropna(), currency, total)]
    if len(amounts) > 1:
        charts.append(_by_day(amounts, currency))
    tables = {
        f"Amounts, in {currency}": _amount_table(amounts, summary["incomplete"]),
        "Energy sold, in MWh": _table(_with_sums(by_day("mwh").filter(WITH_ENERGY)), 1),
    }
    if summary["differences"]:
        causes = pd.DataFrame(summary["differences"]).T[["expected", *CAUSES, "earned"]]
        expected, earned = causes[["expected", "earned"]].sum()
        title = f"Why {expected:,.0f} {currency} was expected, and {earned:,.0f} was earned"
        drawn = _waterfall(title, causes[[*CAUSES]].sum(), currency, "Difference")
        charts.append(drawn | {"remark": MEANINGS})
        tables["From the bid's expectation to what was earned"] = _table(_with_sums(causes), 0)
    first, last = summary["from"], summary["to"]
    remark = "Income and energy sold are positive. Stored value is the change in water and charge."
    if summary["incomplete"]:
        remark += " A star marks a figure that lacks something, and the warnings say what."
    return study_page(
        f"Settlement {f'for {first}' if first == last else f'from {first} to {last}'}: "
        f"{summary['name']}",
        remark,
        charts,
        tables,
        summary["warnings"],
        summary["notes"],
    )


def _waterfall(title: str, amounts: pd.Series, currency: str, total: str) -> dict[str, Any]:
    bars = {
        "type": "waterfall",
        "x": [*(str(name).capitalize() for name in amounts.index), total],
        "y": [*amounts, 0],
        "measure": [*["relative"] * len(amounts), "total"],
        "text": [_figure(amount, 0) for amount in (*amounts, amounts.sum())],
        "textposition": "outside",
        "cliponaxis": False,
        "hoverinfo": "x+text",
        "connector": {"line": {"color": "#b9c4cd", "width": 1}},
    }
    colours = {"increasing": GAIN, "decreasing": LOSS, "totals": SUM}
    bars |= {kind: {"marker": {"color": colour}} for kind, colour in colours.items()}
    drawn = chart(title, [bars], "", currency)
    drawn["layout"]["margin"]["t"] = 24  # for the highest bar's figure
    return drawn


def _by_day(amounts: pd.DataFrame, currency: str) -> dict[str, Any]:
    days = list(amounts.index)
    bars = [
        {"type": "bar", "name": str(name).capitalize(), "x": days, "y": column.fillna(0).tolist()}
        for name, column in amounts.items()
        if column.any()
    ]
    total = {"name": "Total", "x": days, "y": amounts.sum(axis=1).tolist(), "mode": "markers"}
    total["marker"] = {"color": "black", "size": 10, "symbol": "diamond"}
    drawn = chart("Day by day", [*bars, total], "", currency)
    drawn["layout"]["xaxis"] |= {"type": "category"}
    drawn["layout"]["yaxis"] |= {"hoverformat": ",.0f"}
    drawn["layout"] |= {"barmode": "relative"}
    return drawn


def _amount_table(amounts: pd.DataFrame, incomplete: Mapping[str, list[str]]) -> pd.DataFrame:
    sums = _with_sums(amounts.assign(total=amounts.sum(axis=1)))
    lacks = pd.DataFrame(False, sums.index, sums.columns)
    for item, days in incomplete.items():
        lacks.loc[[*days, sums.index[-1]], [item, "total"]] = True
    return _table(sums, 0, lacks & sums.notna())


def _with_sums(table: pd.DataFrame) -> pd.DataFrame:
    if len(table) == 1:
        return table
    return pd.concat([table, table.sum(min_count=1).to_frame("All days").T])


def _table(figures: pd.DataFrame, digits: int, stars: pd.DataFrame | None = None) -> pd.DataFrame:
    cells = figures.map(_figure, digits=digits)
    if stars is not None:
        cells = cells.mask(stars, cells + "*")
    return cells.rename_axis("day").reset_index().rename(columns=str.capitalize)


def _figure(value: float, digits: int) -> str:
    if pd.isna(value):
        return "not known"
    return f"{round(value, digits) + 0.0:,.{digits}f}".replace("-", "\u2212")
