"""SHOP's tunnels, and those that its older junction objects hold."""

from __future__ import annotations

import numpy as np

from hydrobid.shop.network import JUNCTIONS, Network
from hydrobid.shop.plants import delay_h
from hydrobid.shop.reading.items import Data, Item, Steps
from hydrobid.shop.reading.model import Shop
from hydrobid.shop.reading.notes import APPROXIMATED


def add_tunnels(data: Data, shop: Shop, network: Network) -> None:
    """Add the tunnels, the reaches that carry their delays, and the limits that close gates."""
    data["junctions"] = {name: {} for name in network.junctions}
    data["tunnels"] = {item.name: _tunnel(item, data, shop, network) for item in shop.all("tunnel")}
    for junction in shop.all(*JUNCTIONS):
        junction.is_used = True
    for junction, number, source in network.branches:
        data["tunnels"][f"{junction.name} tunnel {number}"] = {
            "from": network.place(source, "out"),
            "to": network.place(junction),
            "loss_s2_m5": junction.number(f"loss_factor_{number}") or 0,
            "from_height_m": junction.number(f"height_{number}") or None,
            "has_gate": junction.kind == "junction_gate",
        }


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
