"""A dispatch's dispatch.html."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import xarray as xr

from hydrobid.assets.kinds import KINDS
from hydrobid.errors import counted
from hydrobid.horizon import Horizon
from hydrobid.planning.delivery.outcome import SWITCHED
from hydrobid.report.rendering import rendered, store_unit

MOST_PERIODS_NAMED = 5


def dispatch_html(summary: Mapping[str, Any], schedule: xr.Dataset) -> str:
    missed = [imbalance_warning(summary, named=0)] if summary["not_producible"] else []
    return rendered(
        "dispatch.html.j2",
        summary=summary,
        warnings=[*summary["warnings"], *missed],
        data=dispatch_data(summary, schedule),
        switches=_switches(summary, schedule),
        reserves=_reserves_held(summary, schedule),
    )


def _switches(summary: Mapping[str, Any], schedule: xr.Dataset) -> list[dict[str, Any]]:
    """Each start and stop, in the order of time."""
    periods, zone, rows = periods_of(schedule), ZoneInfo(summary["time_zone"]), []
    for variable, power, words in (
        (SWITCHED["on"], "power_mw", ("Stop", "Start")),
        (SWITCHED["pump_on"], "pump_power_mw", ("Stop pumping", "Start pumping")),
    ):
        for name, switched in (
            schedule[variable].to_pandas().items() if variable in schedule else ()
        ):
            for t in np.flatnonzero(switched.abs() > 0.5).tolist():
                order = {
                    "order": words[int(switched.iloc[t] > 0)],
                    "mw": schedule[power].to_pandas()[name].iloc[t],
                }
                rows.append({"period": t, "time": periods.label(t, zone), "name": name} | order)
    return sorted(rows, key=lambda row: row["period"])


def _reserves_held(summary: Mapping[str, Any], schedule: xr.Dataset) -> list[dict[str, Any]]:
    """Each stretch in which a provider holds the same MW of a reserve."""
    if "reserve_mw" not in schedule:
        return []
    periods, zone, rows = periods_of(schedule), ZoneInfo(summary["time_zone"]), []
    held = schedule["reserve_mw"].stack(pair=("reserve", "provider")).to_pandas().round(1)
    for (reserve, provider), series in held.items():
        held_mw = series.to_numpy()
        edges = np.flatnonzero(np.diff(held_mw, prepend=-1, append=-1)).tolist()
        rows += [
            {"reserve": reserve, "provider": provider, "mw": held_mw[start]}
            | {"from": periods.label(start, zone), "to": periods.label(stop, zone)}
            for start, stop in pairwise(edges)
            if held_mw[start] > 0
        ]
    return rows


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


def to_trade_warning(summary: Mapping[str, Any], named: int = MOST_PERIODS_NAMED) -> str:
    rows = summary["to_trade"]
    lines = [
        f"{row['time']}, {row['group']}: {'sell' if row['volume_mw'] > 0 else 'buy'} "
        f"{abs(row['volume_mw']):.1f} MW for {row['minutes']} minutes"
        for row in rows[:named]
    ]
    periods = counted(len({row["time"] for row in rows}), "period")
    whole = (
        f"The position for {summary['day']} cannot be delivered in {periods}. Buy "
        f"{summary['to_buy_mwh']:.1f} MWh and sell {summary['to_sell_mwh']:.1f} MWh to close it."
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

    def course(store: Mapping[str, Any]) -> dict[str, Any]:
        """In metres, where a reservoir has a level."""
        name, key = store["name"], store["quantity"]
        if "start_level_m" in store:
            levels_m = [store["start_level_m"], *schedule["level_m"].to_pandas()[name]]
            return {"name": name, "unit": "m above sea level", "held": listed(levels_m)}
        held = [store["start"], *schedule[key].to_pandas()[name]]
        return {"name": name, "unit": store_unit(key), "held": listed(held)}

    return {
        "currency": summary["currency"],
        "edges": [periods.label(t, zone) for t in range(len(periods) + 1)],
        "price": listed(schedule["price"]),
        "sold": listed(schedule["sold_mw"]),
        "outputs": [{"name": name, "power": listed(mw)} for name, mw in outputs.items()],
        "stores": [course(store) for store in summary["stores"]],
    }
