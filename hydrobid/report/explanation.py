"""The report's tables of which units run at each step, and which limits bind."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from hydrobid.arrays import Bools, Floats, Ints
from hydrobid.case.plant_machine import PlantMachine
from hydrobid.planning.bidding import Bid

MOST_STEPS = 40
NEAR = 1e-4  # of a limit's range, or in MW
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
        elif asset in topology.batteries:
            for way in ("charge", "discharge"):
                active[f"{asset} {way}s"] = schedule[f"{way}_mw"].sel(battery=asset) > NEAR
        else:
            active[asset] = schedule["renewable_mw"].sel(renewable=asset) > NEAR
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
    topology, given = bid.case.topology, bid.case.given

    def read(variable: str, **asset: str) -> Floats:
        return bid.schedule[variable].sel(asset).to_numpy()

    for name, reservoir in topology.reservoirs.items():
        volume_mm3 = read("volume_mm3", reservoir=name)
        yield name, "full", volume_mm3 > reservoir.max_volume_mm3 - NEAR
        yield name, "at its lowest", volume_mm3 < reservoir.min_volume_mm3 + NEAR
        yield name, "spilling", read("spill_m3s", reservoir=name) > 10 * NEAR
    for (section, name), own in bid.case.machines.items():
        prefix, asset = ("", {"unit": name}) if section == "units" else ("pump_", {"pump": name})
        power_mw, is_on = read(f"{prefix}power_mw", **asset), read(f"{prefix}on", **asset) > 0.5
        least_mw, most_mw = _range_mw(bid, own)
        near_mw = NEAR_WITH_HEAD * own.most_mw if own.places else NEAR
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
    for name, battery in topology.batteries.items():
        energy_mwh = read("energy_mwh", battery=name)
        least_mwh = given.get(f"min_energy:{name}", battery.min_energy_mwh)
        yield name, "full", energy_mwh > given.get(f"max_energy:{name}", battery.energy_mwh) - NEAR
        yield name, "at its lowest", energy_mwh < least_mwh + NEAR
        charge_mw, discharge_mw = (read(v, battery=name) for v in ("charge_mw", "discharge_mw"))
        yield name, "charging power", charge_mw > battery.most_charge_mw - NEAR
        yield name, "discharging power", discharge_mw > battery.most_discharge_mw - NEAR
    lowest_mw, highest_mw = topology.grid.range_mw
    delivered_mw, can_buy = read("delivered_mw"), bool(topology.batteries or topology.pumps)
    yield "grid", "export limit", delivered_mw > highest_mw - NEAR
    yield "grid", "import limit", (delivered_mw < lowest_mw + NEAR) & can_buy


def _range_mw(bid: Bid, own: PlantMachine) -> tuple[Floats, Floats]:
    if curve := own.machine.points:
        return np.array(curve.power_mw[0]), np.array(curve.power_mw[-1])
    inputs, slots, last = bid.compiled.inputs, bid.compiled.series, len(own.places) - 1
    least_mw = inputs[:, slots[own.series("power")]]
    return least_mw, least_mw + bool(last) * inputs[:, slots[own.series("power", last)]]
