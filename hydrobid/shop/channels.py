"""SHOP's gates and rivers, and the flows that their reservoirs' levels give them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hydrobid.assets.hydro.river import MM3_PER_M3S_HOUR
from hydrobid.shop.network import Network
from hydrobid.shop.plants import delay_h
from hydrobid.shop.reading.items import Curve, Data, Item
from hydrobid.shop.reading.model import Shop
from hydrobid.shop.reading.notes import APPROXIMATED, CHECK, LEFT_OUT

GRAVITY = 9.81  # m/s2
WEIR_POINTS = 16  # more follow a weir's flow more closely, and make a larger model
FOLLOWS_THE_LEVEL = 2  # as a gate's schedule_flag
TRICKLE_M3S = 0.01  # which a curve may start with, in place of nothing


@dataclass(frozen=True, eq=False)
class Outlet:
    name: str
    gate: Data
    is_spillway: bool = False
    is_free: bool = False  # a river without a flow function

    @property
    def crest_m(self) -> float:
        curve = self.gate.get("flow_curve")
        return curve["level_m"][curve["flow_m3s"].count(0) - 1] if curve else -np.inf


def overflow_cost(reservoir: Item, shop: Shop) -> float:
    cost = reservoir.number("overflow_cost")
    return shop.settings["overflow_cost"] if cost is None else cost


def outlets_of(reservoir: Item, shop: Shop, network: Network, full_m: float) -> list[Outlet]:
    outlets = []
    for way in network.below(reservoir, "gate", "river"):
        if network.source_of(way) == reservoir.name:
            make = _river_outlet if way.kind == "river" else _gate
            outlets.append(make(way, reservoir, shop, network, full_m))
    curves = reservoir.rising_curves("flow_descr")
    if curves and (curve := _flow_curve(reservoir, "flow_descr", curves[0])):
        spill = next(
            (outlet for outlet in outlets if outlet.is_spillway and not outlet.is_free), None
        )
        if spill is None:
            gate = {
                "from": reservoir.name,
                "to": None,
                "cost_per_mm3": overflow_cost(reservoir, shop),
            }
            spill = Outlet(f"{reservoir.name} overflow", gate, is_spillway=True)
            outlets.append(spill)
        spill.gate.update(flow_curve=curve, always_open=True)
    return outlets


def _gate(way: Item, reservoir: Item, shop: Shop, network: Network, full_m: float) -> Outlet:
    way.is_used = True
    role = network.joined_as(reservoir, way)
    usual_cost = shop.settings["bypass_cost" if role == "bypass" else "gate_cost"]
    cost = overflow_cost(reservoir, shop) if role == "spill" else usual_cost
    gate = {
        "from": reservoir.name,
        "to": network.target_of(way),
        "capacity_m3s": way.number("max_discharge") or None,
        "delay_h": delay_h(way, shop),
        "cost_per_mm3": cost + (way.number("discharge_fee") or 0),
    }
    if role != "spill" and (curves := way.rising_curves("functions_meter_m3s")):
        is_set = way.number("schedule_flag") == FOLLOWS_THE_LEVEL or "setting" in way
        gate |= _following(
            way, "functions_meter_m3s", curves, way.number("setting"), is_gated=not is_set
        )
    return Outlet(way.name, gate, is_spillway=role == "spill")


def _river_outlet(
    way: Item, reservoir: Item, shop: Shop, network: Network, full_m: float
) -> Outlet:
    gate = {"from": reservoir.name, "to": way.name}
    bed_m = way.number("upstream_elevation") or 0
    key, curves = "up_head_flow_curve", way.rising_curves("up_head_flow_curve")
    if not curves and (sections := way.curves("width_depth_curve")):
        key, curves = "width_depth_curve", [_critical_flow(way, sections[0], bed_m)]
    if not curves:
        is_high = bed_m >= full_m - 0.01
        if is_high:
            text = "it has no flow function, so its flow is free, although its bed lies at the top."
            way.note(CHECK, "upstream_elevation", text)
        return Outlet(f"{way.name} outlet", gate, is_spillway=is_high, is_free=True)
    position = way.number("gate_opening_schedule") if len(curves) > 1 else None
    is_gated = bool(way.raw("gate_opening_curve")) and position is None
    curves = [Curve(ref, *_from_the_bed(bed_m, x, y)) for ref, x, y in curves]
    return Outlet(f"{way.name} outlet", gate | _following(way, key, curves, position, is_gated))


def _from_the_bed(
    bed_m: float, levels_m: list[float], flows_m3s: list[float]
) -> tuple[list[float], list[float]]:
    """Return a flow curve that starts with no flow at the river's bed, where it can be known."""
    if not levels_m[0] < bed_m < levels_m[-1] or not np.interp(bed_m, levels_m, flows_m3s):
        if flows_m3s[0] and 0 < bed_m < levels_m[0]:
            return [bed_m, *levels_m], [0, *flows_m3s]
        return levels_m, flows_m3s
    above = [bed_m + 0.01, *(m for m in levels_m if m > bed_m + 0.01)]
    return [bed_m, *above], [0, *np.interp(above, levels_m, flows_m3s).tolist()]


def _following(
    way: Item, key: str, curves: list[Curve], position: float | None, is_gated: bool
) -> Data:
    """Return the keys of a gate whose flow follows the reservoir's level.

    The curve is the one for the gate's set position, or else for its widest opening.
    """
    curves = sorted(curves)
    levels_m = np.unique(np.concatenate([curve.x for curve in curves]))
    flows_m3s = np.array([np.interp(levels_m, curve.x, curve.y) for curve in curves])
    chosen_m3s = flows_m3s.max(axis=0)
    if position is not None:
        chosen_m3s = np.array(
            [np.interp(position, [c.ref for c in curves], at) for at in flows_m3s.T]
        )
    elif is_gated and len(curves) > 1 and flows_m3s.min(axis=0).any():
        way.note(
            APPROXIMATED, key, "its gate may hold back any flow, also above its highest position."
        )
    curve = _flow_curve(way, key, Curve(0, levels_m.tolist(), chosen_m3s.tolist()))
    return {"flow_curve": curve, "always_open": not is_gated} if curve else {"capacity_m3s": 0}


def _flow_curve(item: Item, key: str, curve: Curve) -> Data | None:
    _, levels_m, flows_m3s = curve
    if (np.diff(flows_m3s) < 0).any() or flows_m3s[0] < 0:
        raise item.error(key, "its flow falls as the level rises. Correct its points.")
    if flows_m3s[0] > TRICKLE_M3S:
        levels_m, flows_m3s = [levels_m[0] - 0.01, *levels_m], [0, *flows_m3s]
    flows_m3s = [0, *flows_m3s[1:]]
    return {"level_m": levels_m, "flow_m3s": flows_m3s} if any(flows_m3s) else None


def _critical_flow(river: Item, section: Curve, bed_m: float) -> Curve:
    """Return the flow over a broad-crested weir by level: sqrt(gravity * area^3 / width)."""
    if len(section.y) < 2 or (np.diff(section.y) <= 0).any() or section.x[-1] <= 0:
        raise river.error("width_depth_curve", "give widths at two or more rising depths.")
    depths_m = np.union1d(section.y, section.y[-1] * np.linspace(0, 1, WEIR_POINTS) ** 2)
    widths_m = np.interp(depths_m, section.y, section.x)
    areas_m2 = np.append(0, np.cumsum(np.diff(depths_m) * (widths_m[1:] + widths_m[:-1]) / 2))
    flows_m3s = np.maximum.accumulate(np.sqrt(GRAVITY * areas_m2**3 / widths_m.clip(min=1e-9)))
    return Curve(0, (bed_m + depths_m).round(6).tolist(), flows_m3s.round(4).tolist())


def reaches_data(shop: Shop, network: Network) -> Data:
    reaches = {}
    for river in shop.all("river"):
        river.is_used = True
        reaches[river.name] = {
            "to": network.target_of(river),
            "delay_h": river.number("time_delay_const"),
            "cost_per_mm3": max(river.number("flow_cost") or 0, 0) / MM3_PER_M3S_HOUR,
        }
        if (river.number("flow_cost") or 0) < 0:
            river.note(LEFT_OUT, "flow_cost", "hydrobid pays nothing for a flow.")
        for _, _, flows_m3s in river.curves("past_upstream_flow")[:1]:
            reaches[river.name]["past_flow_m3s"] = flows_m3s[-1]
            if len(set(flows_m3s)) > 1:
                river.note(APPROXIMATED, "past_upstream_flow", "its last value holds throughout.")
    return reaches
