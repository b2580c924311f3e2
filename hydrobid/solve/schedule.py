"""A solution's columns as labelled arrays."""

from __future__ import annotations

import numpy as np
import xarray as xr

from hydrobid.horizon import Floats
from hydrobid.model.case import Case
from hydrobid.solve.compiler import Compiled, Key

# For each section of the model: its dimension, and the name and unit of each quantity.
REPORTED = {
    "reservoirs": ("reservoir", {"volume_mm3": "1e6 m3", "spill_m3s": "m3/s"}),
    "units": ("unit", {"on": "1", "discharge_m3s": "m3/s", "power_mw": "MW"}),
    "batteries": ("battery", {"charge_mw": "MW", "discharge_mw": "MW", "energy_mwh": "MWh"}),
    "renewables": ("renewable", {"renewable_mw": "MW"}),
    "groups": ("group", {"sold_mw": "MW", "delivered_mw": "MW", "intraday_mw": "MW"}),
}


def labelled_schedule(
    case: Case, compiled: Compiled, values: Floats, scenarios: list[int] | slice = slice(None)
) -> xr.Dataset:
    def read(key: Key) -> Floats:
        if key in compiled.columns:
            return values[:, compiled.columns[key]]
        return np.array([compiled.expressions[key] @ row for row in values])

    tree = case.tree.data.isel(scenario=scenarios)
    schedule = xr.Dataset({"probability": tree["probability"], "price": tree["price"]})
    for section, (dimension, quantities) in REPORTED.items():
        names = list(dict.fromkeys(name for part, name, _ in compiled.columns if part == section))
        if not names:
            continue
        schedule.coords[dimension] = names
        for quantity, unit in quantities.items():
            if quantity == "intraday_mw" and not case.intraday_factor:
                continue
            by_asset = np.stack([read((section, name, quantity)) for name in names], axis=-1)
            if section == "groups":
                schedule[quantity] = ("scenario", "time"), by_asset.sum(axis=-1), {"units": unit}
                quantity = f"group_{quantity}"
            schedule[quantity] = ("scenario", "time", dimension), by_asset, {"units": unit}

    if case.topology.renewables:
        available_mw = [
            case.given[f"available:{name}"][scenarios] for name in case.topology.renewables
        ]
        schedule["available_mw"] = schedule["renewable_mw"].copy(data=np.stack(available_mw, -1))
    terms = compiled.profit_terms
    inputs = compiled.inputs[scenarios]
    money = np.transpose([term.by_scenario(values, inputs) for term in terms.values()])
    schedule.coords["term"] = list(terms)
    schedule["profit_term"] = ("scenario", "term"), money
    schedule["profit"] = "scenario", money.sum(axis=1)
    return schedule
