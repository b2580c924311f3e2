"""SHOP's tunnels, and those that its older junction objects hold."""

from __future__ import annotations

import numpy as np

from hydrobid.shop.network import JUNCTIONS, Network
from hydrobid.shop.plants import delay_h
from hydrobid.shop.reading.items import Data, Item, Steps
from hydrobid.shop.reading.model import Shop
from hydrobid.shop.reading.notes import APPROXIMATED

BOTH_OPEN = -2  # in a junction gate's schedule


def add_tunnels(data: Data, shop: Shop, network: Network) -> None:
    """Add the tunnels, the reaches that carry their delays, and the limits that close gates."""
    data["junctions"] = {name: {} for name in network.junctions}
    data["tunnels"] = {item.name: _tunnel(item, data, shop, network) for item in shop.all("tunnel")}
    for junction in shop.all(*JUNCTIONS):
        junction.is_used = bool(shop.links.degree(junction))
    for branch in network.branches:
        junction, number, source = branch
        name = f"{junction.name} tunnel {number}"
        if name in data["tunnels"]:  # a creek and a junction often have the same name
            name = f"{junction.kind} {name}"
        data["tunnels"][name] = {
            "from": network.place(source, "out"),
            "to": network.place(junction),
            "loss_s2_m5": junction.number(branch.loss_key) or 0,
            "from_height_m": junction.number(f"height_{number}") or None,
            "has_gate": junction.kind == "junction_gate",
        }
        if junction.kind == "junction_gate":
            _add_schedule(data, junction, number, name)
    _add_least_pressures(data, shop, network)


def _add_schedule(data: Data, junction: Item, number: int, tunnel: str) -> None:
    """The schedule names the one tunnel that is open. It is 0 for neither, and -2 for both."""
    schedule = junction.by_period("schedule")
    is_open = np.isin(schedule, (number, BOTH_OPEN))
    closed = junction.period_timetable(np.where(is_open | np.isnan(schedule), np.nan, 0))
    if is_open.all():
        data["tunnels"][tunnel]["has_gate"] = False
    elif is_open.any():
        junction.note(APPROXIMATED, "schedule", "a tunnel that it opens may be throttled.")
    if closed is not None:
        limit = {"tunnel": tunnel, "quantity": "flow_m3s", "equals": closed}
        data["limits"][f"junction_gate {tunnel} schedule"] = limit


def _add_least_pressures(data: Data, shop: Shop, network: Network) -> None:
    """Put each on a tunnel that leads to its place. Without one it stays unread, and is named."""
    by_name = (tunnel for _, tunnel in sorted(data["tunnels"].items(), reverse=True))
    leading = {tunnel["to"]: tunnel for tunnel in by_name if tunnel["to"] in data["junctions"]}
    demands = [(j, "min_pressure", network.place(j)) for j in shop.all("junction") if j.is_used]
    for tunnel in shop.all("tunnel"):
        ends = data["tunnels"][tunnel.name]
        demands += [(tunnel, "min_start_pressure", ends["from"])]
        demands += [(tunnel, "min_end_pressure", ends["to"])]
    for item, key, place in demands:
        if place in leading and leading[place].get("min_pressure_m") is None:
            leading[place]["min_pressure_m"] = item.timetable(key, item.steps(key))


def _tunnel(tunnel: Item, data: Data, shop: Shop, network: Network) -> Data:
    tunnel.is_used = True
    source, target = network.source_of(tunnel), network.target_of(tunnel)
    start_m, end_m = tunnel.number("start_height") or 0, tunnel.number("end_height") or 0
    is_between_reservoirs = source in data["reservoirs"] and target in data["reservoirs"]
    if target in data["reservoirs"] and (hours := delay_h(tunnel, shop)):
        data["reaches"][f"{tunnel.name} outlet"] = {"to": target, "delay_h": hours}
        target = f"{tunnel.name} outlet"
    keys = {
        "from": source,
        "to": target,
        "loss_s2_m5": tunnel.number("loss_factor") or 0,
        "from_height_m": None if source in data["junctions"] else start_m,
        "to_height_m": None if target in data["junctions"] else end_m,
    }
    # Between two reservoirs no plant can keep the flow within its limit, so it is throttled.
    if is_between_reservoirs and "max_flow_penalty_cost" not in tunnel:
        most_m3s = tunnel.timetable("max_flow", tunnel.steps("max_flow"))
        if isinstance(most_m3s, float):
            keys["capacity_m3s"] = most_m3s
    for _, positions, openings in tunnel.rising_curves("gate_opening_curve")[:1]:
        _add_gate(keys, tunnel, positions, openings, data)
    return keys


def _add_gate(
    keys: Data, tunnel: Item, positions: list[float], openings: list[float], data: Data
) -> None:
    schedule = tunnel.steps("gate_opening_schedule")
    opened = None
    if schedule is not None:
        opened = Steps(schedule.times_s, np.interp(schedule.values, positions, openings))
    opening = tunnel.timetable("gate_opening_schedule", opened)
    if isinstance(opening, float):
        tunnel.read.add("continuous_gate")
        keys |= {"loss_s2_m5": keys["loss_s2_m5"] / opening} if opening else {"capacity_m3s": 0}
        return
    keys |= {"has_gate": True, "loss_s2_m5": keys["loss_s2_m5"] / (max(openings) or 1)}
    if not tunnel.number("continuous_gate") or min(openings):
        tunnel.note(APPROXIMATED, "gate_opening_curve", "the gate may take any opening.")
    if opening:
        text = "the gate is closed when that says so. At other times it may take any opening."
        tunnel.note(APPROXIMATED, "gate_opening_schedule", text)
        closed = {time: 0 if share == 0 else None for time, share in opening.items()}
        limit = {"tunnel": tunnel.name, "quantity": "flow_m3s", "equals": closed}
        data["limits"][f"tunnel {tunnel.name} gate_opening_schedule"] = limit
