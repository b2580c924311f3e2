"""A dispatch's dispatch.html."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import xarray as xr

from hydrobid.assets.kinds import KINDS
from hydrobid.errors import counted
from hydrobid.horizon import Horizon
from hydrobid.report.rendering import rendered, store_unit

MOST_PERIODS_NAMED = 5


def dispatch_html(summary: Mapping[str, Any], schedule: xr.Dataset) -> str:
    missed = [imbalance_warning(summary, named=0)] if summary["not_producible"] else []
    return rendered(
        "dispatch.html.j2",
        summary=summary,
        warnings=[*summary["warnings"], *missed],
        data=dispatch_data(summary, schedule),
    )


def imbalance_warning(summary: Mapping[str, Any], named: int = MOST_PERIODS_NAMED) -> str:
    missed = summary["not_producible"]
    lines = [
        f"{m['time']}, {m['group']}: {m['sold_mw']:g} MW sold, "
        f"{round(m['sold_mw'] + m['deviation_mw'], 1) + 0.0:g} MW delivered"
        for m in missed[:named]
    ]
    periods = counted(len({m["time"] for m in missed}), "period")
    whole = (
        f"What was sold is not producible in {periods}. "
        f"The imbalance of {summary['imbalance_mwh']:.1f} MWh is settled for "
        f"{summary['imbalance']:,.0f} {summary['currency']}."
    )
    return "\n  ".join([whole, *lines])


def periods_of(schedule: xr.Dataset) -> Horizon:
    return Horizon(schedule["time"].to_numpy().astype("datetime64[s]").astype(np.int64))


def dispatch_data(summary: Mapping[str, Any], schedule: xr.Dataset) -> dict[str, Any]:
    periods, zone = periods_of(schedule), ZoneInfo(summary["time_zone"])

    def listed(values: Any) -> Any:
        return (np.asarray(values).round(4) + 0.0).tolist()

    outputs: dict[str, Any] = {}
    signs = {"power_mw": 1, "pump_power_mw": -1}
    signs |= {name: flow.sign for kind in KINDS.values() for name, flow in kind.flows.items()}
    for variable in (variable for variable in signs if variable in schedule):
        for name, power_mw in schedule[variable].to_pandas().items():
            outputs[name] = outputs.get(name, 0) + signs[variable] * power_mw.to_numpy()
    return {
        "currency": summary["currency"],
        "edges": [periods.label(t, zone) for t in range(len(periods) + 1)],
        "price": listed(schedule["price"]),
        "sold": listed(schedule["sold_mw"]),
        "outputs": [{"name": name, "power": listed(mw)} for name, mw in outputs.items()],
        "stores": [
            {
                "name": store["name"],
                "unit": store_unit(store["quantity"]),
                "held": listed(
                    [store["start"], *schedule[store["quantity"]].to_pandas()[store["name"]]]
                ),
            }
            for store in summary["stores"]
        ],
    }
