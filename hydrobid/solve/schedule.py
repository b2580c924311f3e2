"""A solution's columns as labelled arrays."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from hydrobid.arrays import Floats
from hydrobid.assets.asset import GridAsset
from hydrobid.assets.kinds import KINDS
from hydrobid.assets.topology import Topology
from hydrobid.case.case import Case
from hydrobid.model.extension import EXTENSION
from hydrobid.solve.compiler import Compiled


class Reported(NamedTuple):
    """How one section of the model appears in result.nc."""

    dimension: str
    prefix: str
    units: Mapping[str, str]  # by quantity


RIVER = {
    "reservoirs": Reported("reservoir", "", {"volume_mm3": "1e6 m3", "spill_m3s": "m3/s"}),
    "units": Reported("unit", "", {"on": "1", "discharge_m3s": "m3/s", "power_mw": "MW"}),
    "pumps": Reported("pump", "pump_", {"on": "1", "discharge_m3s": "m3/s", "power_mw": "MW"}),
    "gates": Reported("gate", "gate_", {"flow_m3s": "m3/s"}),
    "reaches": Reported("reach", "reach_", {"flow_m3s": "m3/s"}),
    "tunnels": Reported("tunnel", "tunnel_", {"flow_m3s": "m3/s", "throttle_m": "m"}),
    "rules": Reported("rule", "", dict.fromkeys(("breach", "headroom"), "that of the rule")),
}
GROUPS = Reported("group", "group_", {"sold_mw": "MW", "delivered_mw": "MW", "intraday_mw": "MW"})


def labelled_schedule(
    case: Case,
    compiled: Compiled,
    values: Floats,
    inputs: Floats,
    scenarios: list[int] | slice = slice(None),
) -> xr.Dataset:
    tree = case.tree.data.isel(scenario=scenarios)
    schedule = xr.Dataset({"probability": tree["probability"], "price": tree["price"]})
    kinds = {
        section: Reported(kind.noun, "", kind.result_units()) for section, kind in KINDS.items()
    }
    for section, (dimension, prefix, quantities) in (RIVER | kinds | {"groups": GROUPS}).items():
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
    for section, kind in KINDS.items():
        if kind.availability and (assets := getattr(case.topology, section)):
            available_mw = [case.series_of(name)[kind.availability][scenarios] for name in assets]
            dimensions = "scenario", "time", kind.noun
            schedule[f"{kind.availability}_mw"] = (
                dimensions,
                np.stack(available_mw, -1),
                {"units": "MW"},
            )
    for (section, _, name), columns in compiled.columns.items():
        is_by_time = np.array_equal(
            compiled.template.base.period[columns], range(len(case.horizon))
        )
        if section == EXTENSION and is_by_time and name.isidentifier() and not case.is_sold:
            schedule[f"{EXTENSION}_{name}"] = ("scenario", "time"), values[:, columns]
    if case.reserves:
        schedule = schedule.merge(_reserves(case, compiled, values))
    terms = compiled.profit_terms
    money = np.transpose([term.by_scenario(values, inputs) for term in terms.values()])
    schedule.coords["term"] = list(terms)
    schedule["profit_term"] = ("scenario", "term"), money
    schedule["profit"] = "scenario", money.sum(axis=1)
    return schedule


def results_of(name: str, asset: GridAsset, schedule: xr.Dataset) -> dict[str, Floats]:
    """One asset's variables in a schedule, by the names that its kind declares."""
    return {key: schedule[key].sel({asset.noun: name}).to_numpy() for key in asset.result_units()}


def net_powers_mw(topology: Topology, schedule: xr.Dataset) -> dict[tuple[str, str], Floats]:
    """By section and asset, what each unit, pump and other asset gives to the grid."""
    powers_mw = {}
    for section, variable, sign in (("units", "power_mw", 1), ("pumps", "pump_power_mw", -1)):
        for name, mw in schedule[variable].to_pandas().items() if variable in schedule else ():
            powers_mw[section, name] = sign * mw.to_numpy() + 0.0
    for name, asset in topology.grid_assets.items():
        powers_mw[asset.section, name] = asset.net_mw(results_of(name, asset, schedule))
    return powers_mw


def plant_powers_mw(topology: Topology, schedule: xr.Dataset) -> dict[str, Floats]:
    """Likewise for each plant as a whole, and for the other assets as if they were plants."""
    net_mw = net_powers_mw(topology, schedule)
    members = {
        name: [*(("units", n) for n in plant.units), *(("pumps", n) for n in plant.all_pumps)]
        for name, plant in topology.plants.items()
    }
    members |= {name: [(asset.section, name)] for name, asset in topology.grid_assets.items()}
    return {name: np.sum([net_mw[key] for key in keys], axis=0) for name, keys in members.items()}


def _reserves(case: Case, compiled: Compiled, values: Floats) -> xr.Dataset:
    names = list(
        dict.fromkeys(
            n for requirement in case.reserves.values() for n in requirement.reserve.names
        )
    )
    held_mw = np.zeros((len(values), len(case.horizon), len(case.reserves), len(names)))
    missing_mw = np.zeros(held_mw.shape[:3])
    for r, (name, requirement) in enumerate(case.reserves.items()):
        columns = compiled.columns["reserves", name, "reserve_mw"].reshape(len(case.horizon), -1)
        for provider, its_columns in zip(requirement.providers, columns.T, strict=True):
            held_mw[..., r, names.index(provider.name)] += values[:, its_columns]
        missing_mw[..., r] = 0.0 - values[:, compiled.columns["reserves", name, "missing_slack"]]
    sold_mw = (
        np.transpose([requirement.sold_mw for requirement in case.reserves.values()])
        + 0 * missing_mw
    )
    each, units = ("scenario", "time", "reserve"), {"units": "MW"}
    return xr.Dataset(
        {
            "reserve_mw": ((*each, "provider"), held_mw, units),
            "reserve_sold_mw": (each, sold_mw, units),
            "reserve_missing_mw": (each, missing_mw, units),
        },
        {"reserve": list(case.reserves), "provider": names},
    )
