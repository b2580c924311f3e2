"""A solution's columns as labelled arrays."""

from __future__ import annotations

import numpy as np
import xarray as xr

from hydrobid.arrays import Floats
from hydrobid.case.case import Case
from hydrobid.solve.compiler import Compiled

# For each section of the model: its dimension, a prefix, and the name and unit of each quantity.
REPORTED = {
    "reservoirs": ("reservoir", "", {"volume_mm3": "1e6 m3", "spill_m3s": "m3/s"}),
    "units": ("unit", "", {"on": "1", "discharge_m3s": "m3/s", "power_mw": "MW"}),
    "pumps": ("pump", "pump_", {"on": "1", "discharge_m3s": "m3/s", "power_mw": "MW"}),
    "gates": ("gate", "gate_", {"flow_m3s": "m3/s"}),
    "reaches": ("reach", "reach_", {"flow_m3s": "m3/s"}),
    "tunnels": ("tunnel", "tunnel_", {"flow_m3s": "m3/s", "throttle_m": "m"}),
    "rules": ("rule", "", dict.fromkeys(("breach", "headroom"), "that of the rule")),
    "batteries": ("battery", "", {"charge_mw": "MW", "discharge_mw": "MW", "energy_mwh": "MWh"}),
    "renewables": ("renewable", "", {"renewable_mw": "MW"}),
    "groups": ("group", "group_", {"sold_mw": "MW", "delivered_mw": "MW", "intraday_mw": "MW"}),
}


def labelled_schedule(
    case: Case,
    compiled: Compiled,
    values: Floats,
    inputs: Floats,
    scenarios: list[int] | slice = slice(None),
) -> xr.Dataset:
    tree = case.tree.data.isel(scenario=scenarios)
    schedule = xr.Dataset({"probability": tree["probability"], "price": tree["price"]})
    for section, (dimension, prefix, quantities) in REPORTED.items():
        keys = (
            (*compiled.expressions, *compiled.columns) if section == "tunnels" else compiled.columns
        )
        names = list(dict.fromkeys(name for part, name, _ in keys if part == section))
        if not names:
            continue
        schedule.coords[dimension] = names
        for quantity, unit in quantities.items():
            if quantity == "intraday_mw" and not case.intraday_factor:
                continue
            each = [compiled.read((section, name, quantity), values, inputs) for name in names]
            by_asset, units = np.stack(each, axis=-1), {"units": unit}
            if section == "groups":
                schedule[quantity] = ("scenario", "time"), by_asset.sum(axis=-1), units
            schedule[prefix + quantity] = ("scenario", "time", dimension), by_asset, units

    curves = [reservoir.level_curve for reservoir in case.topology.reservoirs.values()]
    if any(curves):
        volumes_mm3 = np.moveaxis(schedule["volume_mm3"].to_numpy(), -1, 0)
        levels_m = [
            c.level_at(v) if c else v * np.nan for c, v in zip(curves, volumes_mm3, strict=True)
        ]
        schedule["level_m"] = schedule["volume_mm3"].dims, np.stack(levels_m, -1), {"units": "m"}
    if any(("groups", name, "unserved_slack") in compiled.columns for name in case.groups):
        unserved_mw = [
            -compiled.read(key, values, inputs) if key in compiled.columns else 0 * tree["price"]
            for key in (("groups", name, "unserved_slack") for name in case.groups)
        ]
        schedule["group_unserved_mw"] = schedule["group_sold_mw"].copy(
            data=np.stack(unserved_mw, -1) + 0.0
        )
    if case.topology.renewables:
        available_mw = [
            case.given[f"available:{name}"][scenarios] for name in case.topology.renewables
        ]
        schedule["available_mw"] = schedule["renewable_mw"].copy(data=np.stack(available_mw, -1))
    if case.duties:
        schedule = schedule.merge(_reserves(case, compiled, values))
    terms = compiled.profit_terms
    money = np.transpose([term.by_scenario(values, inputs) for term in terms.values()])
    schedule.coords["term"] = list(terms)
    schedule["profit_term"] = ("scenario", "term"), money
    schedule["profit"] = "scenario", money.sum(axis=1)
    return schedule


def _reserves(case: Case, compiled: Compiled, values: Floats) -> xr.Dataset:
    providers = list(dict.fromkeys(n for own in case.duties.values() for n in own.reserve.names))
    held_mw = np.zeros((len(values), len(case.horizon), len(case.duties), len(providers)))
    missing_mw = np.zeros(held_mw.shape[:3])
    for r, (name, duty) in enumerate(case.duties.items()):
        columns = compiled.columns["reserves", name, "reserve_mw"].reshape(len(case.horizon), -1)
        for holder, own in zip(duty.holders, columns.T, strict=True):
            held_mw[..., r, providers.index(holder.name)] += values[:, own]
        missing_mw[..., r] = 0.0 - values[:, compiled.columns["reserves", name, "missing_slack"]]
    sold_mw = np.transpose([duty.sold_mw for duty in case.duties.values()]) + 0 * missing_mw
    each, units = ("scenario", "time", "reserve"), {"units": "MW"}
    return xr.Dataset(
        {
            "reserve_mw": ((*each, "provider"), held_mw, units),
            "reserve_sold_mw": (each, sold_mw, units),
            "reserve_missing_mw": (each, missing_mw, units),
        },
        {"reserve": list(case.duties), "provider": providers},
    )
