"""The report of water values."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from html import escape
from typing import Any

import pandas as pd
import xarray as xr

from hydrobid.report.study import chart, study_page

SHOWN_FILLINGS = (0.1, 0.3, 0.5, 0.7, 0.9)
MOST_CHARTED = 6  # reservoirs, by the energy that they hold
BAND = {"mode": "lines", "line": {"width": 0}, "fillcolor": "rgba(23,105,170,0.2)"}


def water_values_html(summary: Mapping[str, Any], data: xr.Dataset) -> str:
    money = summary["currency"]
    weeks = data.indexes["time"].tz_localize("UTC").tz_convert(summary["time_zone"])
    data = data.assign_coords(time=list(weeks.strftime("%Y-%m-%d")))
    data["value_per_mwh"] = data["value_per_mm3"] / data["mwh_per_mm3"].where(
        data["mwh_per_mm3"] > 0
    )
    energy_mwh = (data["volume_mm3"].isel(filling=-1) * data["mwh_per_mm3"]).to_series()
    largest = energy_mwh.sort_values(ascending=False, kind="stable").index[:MOST_CHARTED]
    charts = [each for name in largest for each in _charts(name, data.sel(reservoir=name), money)]
    prices = [_line(f"Level {i + 1}", price) for i, price in enumerate(data["price"][1:].T)]
    charts.append(chart("The price levels that were planned for", prices, "", f"{money}/MWh"))
    today = data.isel(time=0).sel(filling=list(SHOWN_FILLINGS), method="nearest")
    tables = {
        f"This week's values by filling, in {money}/{unit}": pd.DataFrame(today[name].to_pandas())
        .rename(columns="{:.0%}".format)
        .reset_index()
        for name, unit in (("value_per_mwh", "MWh"), ("value_per_mm3", "Mm³"))
    }
    risks = {
        f"Weeks {how}, expected": data[f"{key}_probability"].sum("time").to_series()
        for key, how in (("spill", "with spill"), ("empty", "empty"))
    }
    tables["Risks within the weeks shown"] = pd.DataFrame(risks).reset_index()
    remark = (
        f"From {summary['day']}, planned over {summary['weeks']} "
        "weeks. No policy can earn more than "
        f"{summary['bound']:,.0f} {money} in this model, and this "
        f"one earns {summary['value']:,.0f} "
        f"± {summary['margin']:,.0f}. A value per MWh counts all plants on the way to the sea."
    )
    return study_page(
        f"Water values: {summary['name']}",
        remark,
        charts,
        tables,
        summary["warnings"],
        summary["notes"],
    )


def _line(name: str, values: xr.DataArray, **style: Any) -> dict[str, Any]:
    shown = [None if pd.isna(value) else value for value in values.round(3).to_numpy().tolist()]
    return {"name": escape(name), "x": values["time"].to_numpy().tolist(), "y": shown, **style}


def _charts(name: str, lake: xr.Dataset, money: str) -> Iterator[dict[str, Any]]:
    key, unit = ("value_per_mwh", "MWh") if lake["mwh_per_mm3"] > 0 else ("value_per_mm3", "Mm³")
    values = [
        _line(f"{f:.0%} full", lake[key].sel(filling=f, method="nearest")) for f in SHOWN_FILLINGS
    ]
    yield chart(f"{name}: the water's value by week and filling", values, "", f"{money}/{unit}")
    least, low, median, high, most = lake["simulated_mm3"]
    bands = [
        _line("Least", least, **BAND, showlegend=False),
        _line("All simulated years", most, **BAND, fill="tonexty"),
        _line("10 %", low, **BAND, showlegend=False),
        _line("80 % of them", high, **BAND, fill="tonexty"),
        _line("Median", median, line={"color": "#1769aa"}),
    ]
    yield chart(f"{name}: simulated filling", bands, "", "Mm³")
    risks = [
        _line(label, 100 * lake[f"{k}_probability"])
        for k, label in (("spill", "Spills"), ("empty", "Is empty"))
    ]
    yield chart(f"{name}: the risk of spilling or running dry", risks, "", "%")
