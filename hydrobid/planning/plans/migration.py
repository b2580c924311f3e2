"""Plans that earlier releases stored. They hold neither their origin nor each period's money."""

from __future__ import annotations

from datetime import date, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import xarray as xr

from hydrobid.arrays import Floats
from hydrobid.assets.state import State, corrected, spelled_out, topology_at
from hydrobid.assets.topology import Topology
from hydrobid.case.reserves import OBLIGATION, SALE
from hydrobid.horizon import Horizon, midnight_s, moment_at
from hydrobid.planning.delivery.outcome import CASH, SWITCHED, with_changes
from hydrobid.planning.origin import Origin
from hydrobid.planning.plans.rows import starts_of, with_plants


def migrated(
    summary: dict[str, Any], schedule: xr.Dataset, topology: Topology, start: State | None
) -> tuple[dict[str, Any], xr.Dataset, Origin]:
    """`topology` and `start` are the best that is known of what the plan was made from."""
    zone = ZoneInfo(summary["time_zone"])
    end_s = midnight_s(date.fromisoformat(summary["day"]) + timedelta(1), zone)
    periods = Horizon(starts_of(schedule), end_s)
    held: dict[str, Any] = {}
    for store in summary["stores"]:
        held.setdefault(store["quantity"], {})[store["name"]] = store["start"]
    midnight = moment_at(periods.starts_s[0], zone)
    start = corrected(spelled_out(start, topology, midnight), State(time=midnight, **held))

    rows = with_changes(schedule, topology_at(topology, start))
    rows = with_plants(rows, topology)
    rows["group_day_ahead_mw"] = rows["group_sold_mw"]
    terms = [term for term in (*CASH, "intraday_revenue") if term in summary]
    money = [_shared(summary[term], _weights(term, rows, periods, topology)) for term in terms]
    rows["money"] = xr.DataArray(np.transpose(money), {"term": terms}, ("time", "term"))
    if given := _given(rows):
        values = np.transpose(list(given.values()))
        rows["given"] = xr.DataArray(values, {"series": list(given)}, ("time", "series"))
    more = {
        "planned_by": "morning" if "morning_state" in summary else "dispatch",
        "planned_from": periods.label(0, zone),
        "day_ahead_from": "curves",
        "is_relaxed": bool("on" in rows and (rows["on"].round(6) % 1).any()),
        "replans": [],
        "blocks": summary.get("blocks"),
        "head": summary.get("head"),
        "breaches": summary.get("breaches", []),
        "warnings": summary.get("warnings", []),
    }
    origin = Origin(topology=topology, start=midnight, day_start=start)
    return summary | more, rows, origin


def _shared(total: float, weights: Floats) -> Floats:
    return total * (
        weights / weights.sum() if weights.sum() else np.full(len(weights), 1 / len(weights))
    )


def _weights(term: str, rows: xr.Dataset, periods: Horizon, topology: Topology) -> Floats:
    """How a day's amount is shared among its periods. For sales, starts and stops it is exact."""

    def summed(name: str) -> Floats:
        values = np.abs(rows[name].to_numpy()) if name in rows else np.zeros(len(periods))
        return periods.hours * values.reshape(len(periods), -1).sum(axis=1)

    price = rows["price"].to_numpy()
    if term == "revenue":
        return periods.hours * price * rows["sold_mw"].to_numpy()
    if term == "imbalance":
        return np.abs(price) * summed("deviation_mw")
    if term in ("start_cost", "stop_cost"):
        costs = np.zeros(len(periods))
        for mode, machines in (("on", topology.units), ("pump_on", topology.pumps)):
            for name, switched in rows[SWITCHED[mode]].to_pandas().items() if machines else ():
                count = (switched.to_numpy() * (1 if term == "start_cost" else -1)).clip(min=0)
                costs += count * getattr(machines[name], term)
        return costs
    return summed(
        {"penalty": "breach", "reserve_revenue": "reserve_sold_mw"}.get(term, "delivered_mw")
    )


def _given(rows: xr.Dataset) -> dict[str, Floats]:
    """Of its series, only the reserves can be told."""
    given = {}
    for name in rows.indexes.get("reserve", ()):
        reserve = rows.sel(reserve=name)
        due_mw = reserve["reserve_mw"].sum("provider") + reserve["reserve_missing_mw"]
        given[f"{OBLIGATION}:{name}"] = (due_mw - reserve["reserve_sold_mw"]).to_numpy().round(6)
        given[f"{SALE}:{name}"] = reserve["reserve_sold_mw"].to_numpy()
    return given
