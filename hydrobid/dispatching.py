"""After the auction: what cleared, how to deliver it, and the state that it leaves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
import xarray as xr

from hydrobid.assets.river import MM3_PER_M3S_HOUR
from hydrobid.assets.state import Release, State, releases_of
from hydrobid.assets.topology import Topology, waterways
from hydrobid.horizon import Floats
from hydrobid.market.curve import Curve
from hydrobid.market.ticks import on_tick
from hydrobid.model.case import Case
from hydrobid.solve.methods import tidied
from hydrobid.solve.schedule import labelled_schedule
from hydrobid.solve.single import SingleScenario

Curves = Mapping[str, Sequence[Curve]]  # by group and period of the bid day


@dataclass(frozen=True, eq=False)
class Delivery:
    schedule: xr.Dataset  # of the bid day alone
    state: State  # at its end
    figures: dict[str, float]


def cleared_mw(curves: Curves, case: Case, price: Floats, tick_mw: float) -> Floats:
    """By group and period, from prices by period of the horizon."""
    prices = price[case.bid_periods]
    volumes = [[c.at(p) for c, p in zip(curves[g], prices, strict=True)] for g in case.groups]
    return on_tick(np.array(volumes), tick_mw)


def delivered(model: SingleScenario, scenario: int, curves: Curves, tick_mw: float) -> Delivery:
    """The horizon starts with the bid day, and this scenario holds its real prices."""
    case, compiled = model.case, model.compiled
    sold_mw = cleared_mw(curves, case, case.price[scenario], tick_mw)
    values = tidied(model.committed(compiled.inputs[scenario], sold_mw)[None], case, compiled)
    whole = labelled_schedule(case, compiled, values, [scenario]).isel(scenario=0, drop=True)
    schedule = whole.drop_vars(["probability", "profit", "profit_term", "term"]).isel(
        time=case.bid_periods
    )

    during = np.where(compiled.template.base.period < case.bid_periods.stop, values, 0)
    inputs, hours = compiled.inputs[[scenario]], case.horizon.hours[case.bid_periods]
    figures = {
        name: float(term.by_scenario(during, inputs)[0]) + 0.0
        for name, term in compiled.profit_terms.items()
        if not name.endswith("value_change")
    }
    deviation_mw = (schedule["group_delivered_mw"] - schedule["group_sold_mw"]).to_numpy()
    obligation_mw = np.transpose([g.obligation_mw[case.bid_periods] for g in case.groups.values()])
    schedule["deviation_mw"] = ("time", "group"), (deviation_mw - obligation_mw).round(6) + 0.0
    return Delivery(
        schedule, _state_after(case, schedule), figures | _volumes(case, schedule, hours)
    )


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
    if units := case.topology.units:
        was_on = [[unit.initially_on for unit in units.values()]]
        figures["starts"] = (np.diff(schedule["on"].to_numpy(), axis=0, prepend=was_on) > 0).sum()
        figures["spill_mm3"] = (
            MM3_PER_M3S_HOUR * schedule["spill_m3s"].to_numpy().sum(axis=1) @ hours
        )
    return {name: float(value) + 0.0 for name, value in figures.items()}


def _state_after(case: Case, schedule: xr.Dataset) -> State:
    topology, hours = case.topology, case.horizon.hours[case.bid_periods].tolist()

    def at_end(variable: str) -> dict[str, float]:
        return schedule[variable][-1].round(9).to_series().to_dict() if variable in schedule else {}

    under_way: dict[bool, dict[str, tuple[Release, ...]]] = {True: {}, False: {}}
    for way in waterways(topology):
        if way.delay_h and way.target is not None:
            if way.plant is None:
                flow_m3s = schedule["spill_m3s"].sel(reservoir=way.source)
            else:
                units = list(topology.plants[way.plant].units)
                flow_m3s = schedule["discharge_m3s"].sel(unit=units).sum("unit")
            today = zip(hours, flow_m3s.to_numpy().round(6).clip(min=0).tolist(), strict=True)
            releases = _latest([*releases_of(way, case.state), *today], way.delay_h)
            under_way[way.plant is None][way.plant or way.source] = releases
    return State(
        time=datetime.fromtimestamp(int(case.horizon.edges_s[case.bid_periods.stop]), case.zone),
        volume_mm3=at_end("volume_mm3"),
        running={name: on > 0.5 for name, on in at_end("on").items()},
        energy_mwh=at_end("energy_mwh"),
        discharge_under_way=under_way[False],
        spill_under_way=under_way[True],
    )


def _latest(releases: Sequence[tuple[float, float]], delay_h: float) -> tuple[Release, ...]:
    kept: list[Release] = []
    for hours, flow_m3s in reversed(releases):
        if delay_h > 1e-9:
            kept.append(Release(hours=min(hours, delay_h), flow_m3s=flow_m3s))
        delay_h -= hours
    return tuple(reversed(kept))


def stored_amounts(topology: Topology, state: State | None) -> dict[str, float]:
    """By "reservoir:NAME" and "battery:NAME". Water under way counts at its destination."""
    amounts = {}
    for name, reservoir in topology.reservoirs.items():
        amounts[f"reservoir:{name}"] = (
            state.volume_mm3[name] if state else reservoir.initial_volume_mm3
        )
    for name, battery in topology.batteries.items():
        amounts[f"battery:{name}"] = state.energy_mwh[name] if state else battery.initial_energy_mwh
    for way in waterways(topology):
        if way.target is not None:
            released = sum(hours * flow_m3s for hours, flow_m3s in releases_of(way, state))
            amounts[f"reservoir:{way.target}"] += MM3_PER_M3S_HOUR * released
    return amounts
