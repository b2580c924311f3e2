"""The state that a schedule leaves."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import time, tzinfo
from typing import Any

import numpy as np
import xarray as xr

from hydrobid.arrays import Bools, Floats
from hydrobid.assets.asset import GridAsset
from hydrobid.assets.hydro.machines import Machine
from hydrobid.assets.kinds import store_units
from hydrobid.assets.state import UNDER_WAY, Release, State, held_in, releases_of, stored_mm3
from hydrobid.assets.topology import Topology, Waterway, waterways
from hydrobid.horizon import Horizon, moment_at
from hydrobid.solve.schedule import results_of


def state_after(
    topology: Topology, start: State | None, periods: Horizon, zone: tzinfo, schedule: xr.Dataset
) -> State:
    """At the end of a schedule for the first of these periods. The topology is that at `start`."""
    hours = periods.hours[: schedule.sizes["time"]].tolist()
    end = moment_at(periods.edges_s[len(hours)], zone)

    def at_end(variable: str) -> dict[str, float]:
        if variable not in schedule:
            return {}
        return schedule[variable][-1].round(9).clip(min=0).to_series().to_dict()

    def unchanged_h(variable: str, machines: Mapping[str, Machine]) -> dict[str, float]:
        modes = schedule[variable].to_pandas() if machines else {}
        found = {n: _unchanged_h(m, modes[n].to_numpy() > 0.5, hours) for n, m in machines.items()}
        return {name: length_h for name, length_h in found.items() if length_h is not None}

    tables: dict[str, Any] = defaultdict(dict)  # by the state's key, and then by asset
    for key in store_units():
        tables[key] = at_end(key)
    for name, asset in topology.grid_assets.items():
        for key, count in _counters(
            asset, results_of(name, asset, schedule), periods, zone
        ).items():
            tables[key][name] = count
    for way in waterways(topology):
        if way.delay_h and way.target is not None:
            flow_m3s = _flow_m3s(way, topology, schedule).to_numpy().round(6).clip(min=0)
            today = zip(hours, flow_m3s.tolist(), strict=True)
            releases = _latest([*releases_of(way, start), *today], way.delay_h)
            tables[UNDER_WAY[way.kind]][way.name] = releases
    running = {name: on > 0.5 for name, on in at_end("on").items()}
    return State(
        time=end,
        running=running,
        unchanged_h=unchanged_h("on", topology.units),
        power_mw={name: mw for name, mw in at_end("power_mw").items() if running[name]},
        discharge_m3s={name: m3s for name, m3s in at_end("discharge_m3s").items() if running[name]},
        pumping={name: on > 0.5 for name, on in at_end("pump_on").items()},
        pump_unchanged_h=unchanged_h("pump_on", topology.pumps),
        flow_m3s=at_end("gate_flow_m3s") | at_end("reach_flow_m3s"),
        **tables,
    )


def _counters(
    asset: GridAsset, results: Mapping[str, Floats], periods: Horizon, zone: tzinfo
) -> dict[str, float]:
    """Each from the last midnight at which it started anew."""

    def after(count: int) -> dict[str, float]:
        return asset.counted({key: v[:count] for key, v in results.items()}, periods.hours[:count])

    length = len(next(iter(results.values())))
    totals, counts = after(length), after(length)
    for edge in range(1, length + 1):
        if (moment := moment_at(periods.edges_s[edge], zone)).time() == time():
            for key in (key for key in totals if asset.counts_anew(key, moment.date())):
                counts[key] = round(totals[key] - after(edge)[key], 6)
                if edge == length and key in asset.daily_counters:
                    del counts[key]
    return counts


def _flow_m3s(way: Waterway, topology: Topology, schedule: xr.Dataset) -> xr.DataArray:
    if way.kind == "spill":
        return schedule["spill_m3s"].sel(reservoir=way.name)
    if way.kind != "plant":
        return schedule[f"{way.kind}_flow_m3s"].sel({way.kind: way.name})
    units = topology.plants[way.name].units
    return sum((schedule["discharge_m3s"].sel(unit=unit) for unit in units), 0 * schedule["price"])


def _unchanged_h(machine: Machine, is_on: Bools, hours: Sequence[float]) -> float | None:
    """None if it has been in its last mode for longer than is known."""
    if len(changes := np.flatnonzero(np.diff(is_on, prepend=machine.was_on))):
        return sum(hours[changes[-1] :])
    before_h = machine.initially_unchanged_h
    return None if before_h is None else before_h + sum(hours)


def _latest(releases: Sequence[tuple[float, float]], delay_h: float) -> tuple[Release, ...]:
    kept: list[Release] = []
    for hours, flow_m3s in reversed(releases):
        if delay_h > 1e-9:
            kept.append(Release(hours=min(hours, delay_h), flow_m3s=flow_m3s))
        delay_h -= hours
    return tuple(reversed(kept))


def stored_amounts(topology: Topology, state: State | None) -> dict[str, dict[str, float]]:
    """By asset, the water under `mm3` and all other stores under `mwh`, as journals keep them."""
    others = (store for store in topology.stores if store.section != "reservoirs")
    return {
        "mm3": stored_mm3(topology, state),
        "mwh": {store.name: held_in(store, state) for store in others},
    }
