"""Whether a schedule can be run: its curves, its balances, and every range."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.assets.battery import Battery
from hydrobid.case.flow_laws import level_curve
from hydrobid.check.failures import Excess
from hydrobid.check.limits import bound_excesses, change_excesses
from hydrobid.check.replay import Amounts, Replay, machine_key
from hydrobid.errors import quoted

HEAD_ERROR = 0.002  # of a machine's capacity, within which the iteration on heads ends
PRESSURE_ERROR_M = 0.001


def plan_excesses(replay: Replay) -> Iterator[Excess]:
    yield from _machines(replay)
    yield from _water(replay)
    yield from _pressures(replay)
    for name, battery in replay.case.topology.batteries.items():
        yield from _battery(replay, name, battery)
    yield from range_excesses(replay, replay.amounts)
    yield from change_excesses(replay)
    problem = "the assets do not give what is counted as delivered"
    yield Excess(problem, np.abs(replay.net_mw(replay.amounts) - replay.read("delivered_mw")))


def _machines(replay: Replay) -> Iterator[Excess]:
    for machine in replay.case.machines.values():
        on, power_mw, flow_m3s = (
            replay.amounts[machine_key(machine, q)]
            for q in ("running", "power_mw", "discharge_m3s")
        )
        name, error_mw = quoted(machine.name), HEAD_ERROR * machine.most_mw * bool(machine.places)
        yield Excess(f"{name} is partly on", np.abs(on - on.round()) * machine.most_mw)
        off_mw = np.abs(power_mw - on.round() * replay.power_mw(machine, flow_m3s))
        yield Excess(f"{name} is off its curve", np.where(off_mw > error_mw, off_mw, 0))
    for name in replay.case.topology.plants:
        both_mw = [replay.amounts["plant", name, q] for q in ("production_mw", "consumption_mw")]
        yield Excess(f"{quoted(name)} pumps and generates at once", np.min(both_mw, axis=0))


def _water(replay: Replay) -> Iterator[Excess]:
    topology = replay.case.topology
    for name in (*topology.reaches, *topology.junctions):
        problem = f"what comes to {quoted(name)} is not what leaves it"
        yield Excess(problem, np.abs(replay.gained_m3s[name]), "m3/s")
    for name, lake in topology.reservoirs.items():
        volume_mm3, stated_mm3 = (
            replay.volume_mm3(name),
            replay.amounts["reservoir", name, "volume_mm3"],
        )
        problem = f"the water in {quoted(name)} does not add up"
        yield Excess(problem, np.abs(volume_mm3 - stated_mm3), "Mm3")
        # Where it starts below its range, or evaporates, the plan has a warning of its own.
        lost_m3s = replay.series(f"inflow:{name}", lake.inflow_m3s).clip(max=0)
        least_mm3 = min(lake.min_volume_mm3, lake.initial_volume_mm3) - np.where(
            lost_m3s.any(), np.inf, 0
        )
        outside_mm3 = np.maximum(least_mm3 - volume_mm3, volume_mm3 - lake.max_volume_mm3)
        yield Excess(f"{quoted(name)} is outside its range", outside_mm3, "Mm3")
        if lake.spills_only_when_full:
            has_room = stated_mm3 < lake.max_volume_mm3 - 1e-3
            spill_m3s = has_room * replay.amounts["reservoir", name, "spill_m3s"]
            yield Excess(f"{quoted(name)} overflows before it is full", spill_m3s, "m3/s")


def _pressures(replay: Replay) -> Iterator[Excess]:
    """A pressure that is too low counts as the flow that must go for the friction to fit."""
    topology = replay.case.topology
    for network, tunnel in ((n, t) for n in topology.networks for t in n.tunnels.values()):
        if tunnel.min_pressure_m is None:
            continue
        way, lost_m = network.way_to(tunnel.to), replay.nothing
        for passed, towards in way:
            flow_m3s = towards * replay.amounts["tunnel", passed, "flow_m3s"]
            lost_m = lost_m + network.tunnels[passed].loss_s2_m5 * flow_m3s * np.abs(flow_m3s)
            lost_m += towards * replay.read("tunnel_throttle_m", tunnel=passed)
        lake, mouth_m = network.mouths[way[0]]
        level_m = replay.nothing + mouth_m
        if lake is not None and lake in topology.reservoirs:
            volume_mm3 = replay.amounts["reservoir", lake, "volume_mm3"]
            level_m = level_curve(topology, lake).level_at(volume_mm3).clip(min=mouth_m)
        least_m = replay.case.over(tunnel.min_pressure_m)[replay.periods]
        spare_m = np.where(least_m == 0, np.inf, level_m - least_m + PRESSURE_ERROR_M).clip(min=0)
        kept = np.sqrt(spare_m / lost_m.clip(min=1e-9)).clip(max=1)
        problem = f"the pressure at {quoted(tunnel.to)} is too low"
        yield Excess(problem, (1 - kept) * np.abs(flow_m3s), "m3/s")


def _battery(replay: Replay, name: str, battery: Battery) -> Iterator[Excess]:
    charge_mw, discharge_mw, stated_mwh = (
        replay.amounts["battery", name, q] for q in ("charge_mw", "discharge_mw", "energy_mwh")
    )
    label, held_mwh, hours = quoted(name), replay.energy_mwh(name), replay.hours
    yield Excess(f"{label} charges and discharges at once", np.minimum(charge_mw, discharge_mw))
    yield Excess(f"the energy in {label} does not add up", np.abs(held_mwh - stated_mwh), "MWh")
    least_mwh, most_mwh = energy_range_mwh(replay, name, battery)
    # Where it starts outside its range, or leaks out of it, the plan has a warning of its own.
    first_mwh, left = (
        battery.initial_energy_mwh,
        (1 - battery.self_discharge_per_day) ** (hours.cumsum() / 24),
    )
    if battery.self_discharge_per_day or first_mwh < battery.min_energy_mwh:
        least_mwh = least_mwh.clip(max=left * min(battery.min_energy_mwh, first_mwh))
    if first_mwh > battery.energy_mwh:
        most_mwh = most_mwh.clip(min=first_mwh)
    outside_mwh = np.maximum(least_mwh - held_mwh, held_mwh - most_mwh)
    yield Excess(f"{label} is outside its range", outside_mwh, "MWh")
    yield from cycle_excesses(replay, name, replay.periods, charge_mw * hours, discharge_mw * hours)


def energy_range_mwh(replay: Replay, name: str, battery: Battery) -> tuple[Floats, Floats]:
    """Its size, less its wear and what the tree's series take."""
    flows_mw = sum(replay.amounts["battery", name, q] for q in ("charge_mw", "discharge_mw"))
    passed_mwh = battery.initial_throughput_mwh + np.cumsum(flows_mw * replay.hours / 2, axis=1)
    (least_mwh, most_mwh), worn_mwh = battery.store_range, battery.degradation * passed_mwh
    return (
        replay.series(f"min_energy:{name}", least_mwh).clip(min=least_mwh),
        replay.series(f"max_energy:{name}", most_mwh).clip(max=most_mwh - worn_mwh),
    )


def cycle_excesses(
    replay: Replay, name: str, periods: range, charged_mwh: Floats, delivered_mwh: Floats
) -> Iterator[Excess]:
    case = replay.case
    battery, dates = case.topology.batteries[name], [case.days[t] for t in periods]
    withdrawn_mwh = delivered_mwh / replay.efficiencies(name)[1].max(axis=0)[periods]

    if battery.max_cycles_per_day is not None:
        used_mwh = battery.initial_withdrawn_today_mwh * np.array(
            [day == case.days[0] for day in dates]
        )
        left_mwh = case.over(battery.max_cycles_per_day)[periods] * battery.cycle_mwh - used_mwh
        over_mwh = _so_far(withdrawn_mwh, dates) - left_mwh.clip(min=0)
        yield Excess(f"{quoted(name)} passes its daily cycles", over_mwh, "MWh")
    if (budget_mwh := battery.yearly_budget_mwh) is not None:
        years = [battery.next_year_start(day) for day in dates]
        is_first = np.array([year == battery.next_year_start(case.days[0]) for year in years])
        left_mwh = budget_mwh - battery.initial_used_this_year_mwh * is_first
        is_throughput = battery.max_cycles_per_year is None
        counted_mwh = (charged_mwh + delivered_mwh) / 2 if is_throughput else withdrawn_mwh
        over_mwh = _so_far(counted_mwh, years) - left_mwh.clip(min=0)
        yield Excess(f"{quoted(name)} passes its yearly budget", over_mwh, "MWh")


def _so_far(amounts: Floats, spans: Sequence[date]) -> Floats:
    """By period, the sum since its day or its year began."""
    return amounts @ np.triu(np.equal.outer(np.array(spans), np.array(spans)))


def range_excesses(replay: Replay, amounts: Amounts) -> Iterator[Excess]:
    """All that must hold at each moment, and so also while reserves are called."""
    case, topology = replay.case, replay.case.topology
    for machine in case.machines.values():
        on, power_mw = (amounts[machine_key(machine, q)] for q in ("running", "power_mw"))
        zones_mw = replay.zones_mw(machine)
        if amounts is not replay.amounts:  # a call may take it through a forbidden zone
            zones_mw = np.array([[zones_mw[0, 0], zones_mw[-1, 1]]])
        outside_mw = np.maximum(zones_mw[:, 0] - power_mw, power_mw - zones_mw[:, 1]).min(axis=0)
        outside_mw = np.where(on > 0.5, outside_mw, np.abs(power_mw))
        # Its power may be off the curve, and its flow off the range, each by that error.
        error_mw = 2 * HEAD_ERROR * machine.most_mw * bool(machine.places)
        yield Excess(
            f"{quoted(machine.name)} is outside its range", outside_mw * (outside_mw > error_mw)
        )
        yield Excess(
            f"{quoted(machine.name)} passes its outage", power_mw - replay.cap_mw(machine.name)
        )
    for name in topology.plants:
        power_mw = np.abs(amounts["plant", name, "power_mw"])
        yield Excess(f"{quoted(name)} passes its outage", power_mw - replay.cap_mw(name))
    for name, asset in topology.grid_assets.items():
        power_mw, (least_mw, most_mw) = amounts[asset.noun, name, "power_mw"], asset.power_range_mw
        has_mw = replay.series(f"{asset.availability}:{name}", most_mw).clip(max=most_mw)
        problem = f"{quoted(name)} lacks the power"
        yield Excess(problem, np.maximum(least_mw - power_mw, power_mw - has_mw))
        yield Excess(f"{quoted(name)} passes its outage", np.abs(power_mw) - replay.cap_mw(name))
    for name, channel in topology.channels.items():
        if name in topology.gates and channel.capacity_m3s is not None:
            flow_m3s = amounts["gate", name, "flow_m3s"]
            yield Excess(
                f"{quoted(name)} passes its capacity", flow_m3s - channel.capacity_m3s, "m3/s"
            )
    load_mw = sum(group.load_mw[replay.periods] for group in case.groups.values())
    net_mw, (least_mw, most_mw) = (
        replay.net_mw(amounts) - load_mw,
        case.connection.range_mw[:, replay.periods],
    )
    yield Excess("the grid's limit is passed", np.maximum(least_mw - net_mw, net_mw - most_mw))
    yield from bound_excesses(replay, amounts)
