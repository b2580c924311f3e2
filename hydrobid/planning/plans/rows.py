"""A schedule's rows on other periods, and the past's rows joined to a new plan's."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from hydrobid.assets.kinds import store_units
from hydrobid.assets.topology import Topology
from hydrobid.horizon import Horizon
from hydrobid.planning.delivery.outcome import CHANGE, SWITCHED
from hydrobid.planning.marginal_values import PLAN_VARIABLES
from hydrobid.scenarios.tree import as_times
from hydrobid.solve.schedule import plant_powers_mw

MODES = ("on", "pump_on")
UNKNOWN_IF_ABSENT = ("given", "headroom", "level_m", *PLAN_VARIABLES)  # of all else, there is none


def starts_of(rows: xr.Dataset) -> Any:
    return rows["time"].to_numpy().astype("datetime64[s]").astype(np.int64)


def on_periods(rows: xr.Dataset, periods: Horizon, onto: Horizon) -> xr.Dataset:
    """`onto` must lie within the rows' periods. Within a period, all flows are taken as even."""
    first = int(periods.edges_s.searchsorted(onto.edges_s[0]))
    if np.array_equal(periods.edges_s[first : first + len(onto) + 1], onto.edges_s):
        return rows.isel(time=slice(first, first + len(onto)))
    last = periods.starts_s.searchsorted(onto.edges_s[1:]) - 1
    left = (periods.edges_s[last + 1] - onto.edges_s[1:]) / np.diff(periods.edges_s)[last]
    is_within = np.diff(periods.starts_s < onto.edges_s[:, None], axis=0)
    variables = {}
    for name, variable in rows.data_vars.items():
        values = variable.to_numpy().T  # with the period last
        if name in store_units():
            values = values[..., last] - left * rows[CHANGE + str(name)].to_numpy().T[..., last]
        elif name in (*MODES, "level_m"):
            values = values[..., last]
        elif name in SWITCHED.values():
            values = values @ is_within.T
        elif name == "money" or str(name).startswith(CHANGE):
            values = periods.averaged(values / periods.hours, onto) * onto.hours
        else:
            values = periods.averaged(values, onto)
        variables[name] = variable.dims, values.T, variable.attrs
    return xr.Dataset(variables, rows.drop_vars("time").coords).assign_coords(
        time=as_times(onto.starts_s)
    )


def joined(past: xr.Dataset, rest: xr.Dataset) -> xr.Dataset:
    """One after the other, also where assets, limits or series have come or gone in between."""
    parts = past, rest
    labels = {
        name: list(dict.fromkeys(label for p in parts[::-1] for label in p.indexes.get(name, ())))
        for name in (*rest.dims, *past.dims)
        if name != "time"
    }

    def values_of(name: Any, dimensions: Any, part: xr.Dataset) -> Any:
        shape = [part.sizes["time"], *(len(labels[d]) for d in dimensions[1:])]
        values = np.full(shape, np.nan if name in UNKNOWN_IF_ABSENT else 0.0)
        if name in part:
            places = ([labels[d].index(label) for label in part.indexes[d]] for d in dimensions[1:])
            values[np.ix_(range(shape[0]), *places)] = part[name].to_numpy()
        return values

    examples = {**rest.data_vars, **{n: v for n, v in past.data_vars.items() if n not in rest}}
    variables = {
        name: (v.dims, np.concatenate([values_of(name, v.dims, part) for part in parts]), v.attrs)
        for name, v in examples.items()
    }
    return xr.Dataset(variables, labels | {"time": np.concatenate([p["time"] for p in parts])})


def with_plants(rows: xr.Dataset, topology: Topology) -> xr.Dataset:
    """With the net power of each plant, which is what the system operator is told."""
    plants_mw = plant_powers_mw(topology, rows)
    values, names = np.transpose(list(plants_mw.values())), {"plant": list(plants_mw)}
    return rows.assign(
        plant_power_mw=xr.DataArray(values, names, ("time", "plant"), attrs={"units": "MW"})
    )
