"""After the auction: what cleared, how to deliver it, and the state that it leaves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
import xarray as xr

from hydrobid.arrays import Bools, Floats
from hydrobid.assets.hydro.machines import Machine
from hydrobid.assets.hydro.river import MM3_PER_M3S_HOUR
from hydrobid.assets.state import UNDER_WAY, Release, State, releases_of, stored_mm3
from hydrobid.assets.topology import Topology, Waterway, waterways
from hydrobid.case.case import Case
from hydrobid.market.curve import Curve
from hydrobid.market.ticks import on_tick
from hydrobid.planning.breaches import breaches
from hydrobid.solve.schedule import labelled_schedule
from hydrobid.solve.settings import Convergence
from hydrobid.solve.single import SingleScenario

Curves = Mapping[str, Sequence[Curve]]  # by group and period of the bid day


@dataclass(frozen=True, eq=False)
class Delivery:
    schedule: xr.Dataset  # of the bid day alone
    state: State  # at its end
    figures: dict[str, float]
    breaches: list[dict[str, Any]]
    convergence: Convergence | None


def cleared_mw(curves: Curves, case: Case, price: Floats, tick_mw: float) -> Floats:
    """By group and period, from prices by period of the horizon."""
    prices = price[case.bid_periods]
    volumes = [[c.at(p) for c, p in zip(curves[g], prices, strict=True)] for g in case.groups]
    return on_tick(np.array(volumes), tick_mw)


def delivered(
    model: SingleScenario, scenario: int, curves: Curves, tick_mw: float, stop: int | None = None
) -> Delivery:
    """The horizon starts on the bid day, and this scenario holds its real prices.

    The whole day is planned. With `stop`, only the periods before that one are carried out.
    """
    case, compiled = model.case, model.compiled
    periods = case.bid_periods[:stop]
    sold_mw = cleared_mw(curves, case, case.price[scenario], tick_mw)
    run = model.committed(compiled.inputs[scenario], sold_mw)
    values, inputs = run.values[None], run.inputs[None]
    whole = labelled_schedule(case, compiled, values, inputs, [scenario]).isel(
        scenario=0, drop=True
    )
    schedule = whole.drop_vars(["probability", "profit", "profit_term", "term"]).isel(time=periods)

    during = np.where(compiled.template.base.period < periods.stop, values, 0)
    hours = case.horizon.hours[periods]
    figures = {
        name: float(term.by_scenario(during, inputs)[0]) + 0.0
        for name, term in compiled.profit_terms.items()
        if not name.endswith("value_change")
    }
    deviation_mw = (schedule["group_delivered_mw"] - schedule["group_sold_mw"]).to_numpy()
    obligation_mw = np.transpose([g.obligation_mw[periods] for g in case.groups.values()])
    if "group_unserved_mw" in schedule:
        obligation_mw = obligation_mw - schedule["group_unserved_mw"].to_numpy()
    schedule["deviation_mw"] = ("time", "group"), (deviation_mw - obligation_mw).round(6) + 0.0
    figures |= _volumes(case, schedule, hours)
    broken = breaches(case, schedule, np.ones(1))
    return Delivery(schedule, state_after(case, schedule), figures, broken, run.convergence)


def _volumes(case: Case, schedule: xr.Dataset, hours: Floats) -> dict[str, float]:
    sold_mw, price = schedule["sold_mw"].to_numpy(), schedule["price"].to_numpy()
    figures = {
        "sold_mwh": sold_mw.clip(min=0) @ hours,
        "sales": (price * sold_mw.clip(min=0)) @ hours,
        "bought_mwh": -sold_mw.clip(max=0) @ hours,
        "imbalance_mwh": np.abs(schedule["deviation_mw"].to_numpy()).sum(axis=1) @ hours,
        "spill_mm3": 0,
        "starts": 0,
    }
    for variable, machines in (("on", case.topology.units), ("pump_on", case.topology.pumps)):
        if machines:
            was_on = [[machine.was_on for machine in machines.values()]]
            is_on = schedule[variable].to_numpy()
            figures["starts"] += (np.diff(is_on, axis=0, prepend=was_on) > 0).sum()
    if case.duties:
        figures["reserve_missing_mwh"] = schedule["reserve_missing_mw"].to_numpy().sum(1) @ hours
    if case.topology.reservoirs:
        figures["spill_mm3"] = (
            MM3_PER_M3S_HOUR * schedule["spill_m3s"].to_numpy().sum(axis=1) @ hours
        )
    return {name: float(value) + 0.0 for name, value in figures.items()}


def state_after(case: Case, schedule: xr.Dataset) -> State:
    """From one scenario's schedule for the first periods of the horizon."""
    topology, hours = case.topology, case.horizon.hours[: schedule.sizes["time"]].tolist()

    def at_end(variable: str) -> dict[str, float]:
        if variable not in schedule:
            return {}
        return schedule[variable][-1].round(9).clip(min=0).to_series().to_dict()

    def unchanged_h(variable: str, machines: Mapping[str, Machine]) -> dict[str, float]:
        modes = schedule[variable].to_pandas() if machines else {}
        found = {n: _unchanged_h(m, modes[n].to_numpy() > 0.5, hours) for n, m in machines.items()}
        return {name: length_h for name, length_h in found.items() if length_h is not None}

    under_way: dict[str, dict[str, tuple[Release, ...]]] = {key: {} for key in UNDER_WAY.values()}
    for way in waterways(topology):
        if way.delay_h and way.target is not None:
            flow_m3s = _flow_m3s(way, topology, schedule).to_numpy().round(6).clip(min=0)
            today = zip(hours, flow_m3s.tolist(), strict=True)
            releases = _latest([*releases_of(way, case.state), *today], way.delay_h)
            under_way[UNDER_WAY[way.kind]][way.name] = releases
    running = {name: on > 0.5 for name, on in at_end("on").items()}
    return State(
        time=datetime.fromtimestamp(int(case.horizon.edges_s[len(hours)]), case.zone),
        volume_mm3=at_end("volume_mm3"),
        running=running,
        unchanged_h=unchanged_h("on", topology.units),
        power_mw={name: mw for name, mw in at_end("power_mw").items() if running[name]},
        discharge_m3s={name: m3s for name, m3s in at_end("discharge_m3s").items() if running[name]},
        pumping={name: on > 0.5 for name, on in at_end("pump_on").items()},
        pump_unchanged_h=unchanged_h("pump_on", topology.pumps),
        flow_m3s=at_end("gate_flow_m3s") | at_end("reach_flow_m3s"),
        energy_mwh=at_end("energy_mwh"),
        throughput_mwh={
            name: battery.initial_throughput_mwh + _throughput_mwh(schedule, name, hours)
            for name, battery in topology.batteries.items()
            if battery.degradation
        },
        **under_way,  # type: ignore[arg-type]
    )


def _throughput_mwh(schedule: xr.Dataset, battery: str, hours: Sequence[float]) -> float:
    both_ways_mw = (schedule["charge_mw"] + schedule["discharge_mw"]).sel(battery=battery)
    return round(float(both_ways_mw.to_numpy() @ hours) / 2, 6)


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
    """Water and energy, by asset."""
    energy_mwh = {name: battery.initial_energy_mwh for name, battery in topology.batteries.items()}
    return {
        "mm3": stored_mm3(topology, state),
        "mwh": energy_mwh | (state.energy_mwh if state else {}),
    }
