"""The report's tables of which units run at each step, and which limits bind."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from hydrobid.arrays import Bools, Floats, Ints
from hydrobid.assets.asset import NEAR
from hydrobid.case.plant_machine import PlantMachine
from hydrobid.planning.bidding import Bid
from hydrobid.solve.schedule import results_of

MOST_STEPS = 40  # for each period; more would miss fewer changes, and make the page larger
NEAR_WITH_HEAD = 0.02  # of the capacity, since the ends of a curve are those at estimated heads


@dataclass(frozen=True)
class BindingLimit:
    asset: str
    limit: str
    probability: float  # that it binds at some time on the bid day
    hours: float  # expected, on the bid day
    likeliest: int  # period of the bid day


def evenly_spread(count: int, most: int) -> Ints:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def running_by_step(bid: Bid, group: str) -> list[list[list[Any]]]:
    """By period, rows of: prices from and to, volumes from and to, and what runs."""
    case, schedule = bid.case, bid.schedule.isel(time=bid.case.bid_periods)
    topology = case.topology
    active: dict[str, Any] = {}
    for asset in case.groups[group].assets:
        if asset in topology.plants:
            plant = topology.plants[asset]
            active |= {unit: schedule["on"].sel(unit=unit) > 0.5 for unit in plant.units}
            active |= {f"{p} pumps": schedule["pump_on"].sel(pump=p) > 0.5 for p in plant.all_pumps}
        else:
            other = topology.grid_assets[asset]
            for variable, flow in other.flows.items():
                label = f"{asset} {flow.verb}".strip()
                active[label] = schedule[variable].sel({other.noun: asset}) > NEAR
    names, is_active = np.array(list(active)), np.stack([a.to_numpy() for a in active.values()], -1)
    prices = schedule["price"].to_numpy()
    sold_mw = schedule["group_sold_mw"].sel(group=group).to_numpy()

    def steps(t: int) -> Iterator[list[Any]]:
        # Many scenarios are thinned, and of those with one price the first speaks for all.
        order = np.unique(prices[:, t], return_index=True)[1]
        order = order[evenly_spread(len(order), MOST_STEPS)]
        for running, members in groupby(order, lambda s: ", ".join(names[is_active[s, t]])):
            ends = np.take(list(members), [0, -1])
            yield [
                *prices[ends, t].round(2),
                *(sold_mw[ends, t].round(1) + 0.0),
                running or "nothing",
            ]

    return [list(steps(t)) for t in range(prices.shape[1])]


def binding_limits(bid: Bid) -> list[BindingLimit]:
    probability, periods = bid.case.tree.probability, bid.case.bid_periods
    found = []
    for asset, limit, binds in _limits(bid):
        by_period = probability @ binds[:, periods]
        if by_period.any():
            at_some_time = float(probability @ binds[:, periods].any(axis=1))
            hours = float(by_period @ bid.case.horizon.hours[periods])
            found.append(BindingLimit(asset, limit, at_some_time, hours, int(by_period.argmax())))
    return sorted(found, key=lambda limit: -limit.hours)


def _limits(bid: Bid) -> Iterator[tuple[str, str, Bools]]:
    topology = bid.case.topology

    def read(variable: str, **asset: str) -> Floats:
        return bid.schedule[variable].sel(asset).to_numpy()

    for name, reservoir in topology.reservoirs.items():
        volume_mm3 = read("volume_mm3", reservoir=name)
        yield name, "full", volume_mm3 > reservoir.max_volume_mm3 - NEAR
        yield name, "at its lowest", volume_mm3 < reservoir.min_volume_mm3 + NEAR
        yield name, "spilling", read("spill_m3s", reservoir=name) > 10 * NEAR
    for (section, name), machine in bid.case.machines.items():
        prefix, asset = ("", {"unit": name}) if section == "units" else ("pump_", {"pump": name})
        power_mw, is_on = read(f"{prefix}power_mw", **asset), read(f"{prefix}on", **asset) > 0.5
        least_mw, most_mw = _range_mw(bid, machine)
        near_mw = NEAR_WITH_HEAD * machine.most_mw if machine.places else NEAR
        label, has_range = prefix.replace("_", " at "), least_mw < most_mw
        yield name, f"{label}full load", is_on & (power_mw > most_mw - near_mw)
        yield name, f"{label}minimum load", is_on & (power_mw < least_mw + near_mw) & has_range
    for name, channel in topology.channels.items():
        if channel.capacity_m3s:
            kind = "gate" if name in topology.gates else "reach"
            flow_m3s = read(f"{kind}_flow_m3s", **{kind: name})
            yield name, "capacity", flow_m3s > channel.capacity_m3s - NEAR
    for name, (limit, _) in bid.case.rules.items():
        yield limit.asset, name, read("headroom", rule=name) < NEAR
    for name, other in topology.grid_assets.items():
        results = results_of(name, other, bid.schedule)
        for label, binds in other.binding_limits(results, bid.case.series_of(name)):
            yield name, label, binds
    lowest_mw, highest_mw = bid.case.connection.range_mw
    delivered_mw = read("delivered_mw") - sum(group.load_mw for group in bid.case.groups.values())
    yield "grid", "export limit", delivered_mw > highest_mw - NEAR
    if topology.can_buy:
        yield "grid", "import limit", delivered_mw < lowest_mw + NEAR


def _range_mw(bid: Bid, machine: PlantMachine) -> tuple[Floats, Floats]:
    if curve := machine.spec.points:
        return np.array(curve.power_mw[0]), np.array(curve.power_mw[-1])
    inputs, slots, last = bid.compiled.inputs, bid.compiled.series, len(machine.places) - 1
    least_mw = inputs[:, slots[machine.series("power")]]
    if not last:
        return least_mw, least_mw
    return least_mw, least_mw + inputs[:, slots[machine.series("power", last)]]
