"""SHOP's reservoirs with their end values, and its gates and rivers."""

from __future__ import annotations

import numpy as np

from hydrobid.formats.shop.items import Curve, Item
from hydrobid.formats.shop.model import Shop
from hydrobid.formats.shop.network import Network
from hydrobid.formats.shop.notes import APPROXIMATED, ASSUMED, LEFT_OUT
from hydrobid.formats.shop.plants import Data, delay_h

PER_MM3 = ("water_value_input", "endpoint_desc_nok_mm3")
PER_MWH = ("energy_value_input", "endpoint_desc_nok_mwh")


def reservoir_data(reservoir: Item, shop: Shop, network: Network, mean_price: float) -> Data:
    reservoir.is_used = True
    if (most_mm3 := reservoir.number("max_vol")) is None:
        raise reservoir.error("max_vol", "missing. Add the most that it holds.")
    volumes_mm3, levels_m = _levels(reservoir, most_mm3)
    lowest_m, start_mm3 = reservoir.number("lrl"), reservoir.number("start_vol")
    least_mm3 = (
        0 if lowest_m is None else round(float(np.interp(lowest_m, levels_m, volumes_mm3)), 9)
    )
    if start_mm3 is None and (start_m := reservoir.number("start_head")) is not None:
        start_mm3 = round(float(np.interp(start_m, levels_m, volumes_mm3)), 9)
        if not levels_m[0] <= start_m <= levels_m[-1]:
            reservoir.note(APPROXIMATED, "start_head", "it is off the curve, whose end is taken.")
    if start_mm3 is None:
        reservoir.note(
            ASSUMED, "start_vol", "neither it nor start_head is given, so it starts empty."
        )
    elif not least_mm3 <= start_mm3 <= most_mm3:
        reservoir.note(
            APPROXIMATED, "", "it would start outside lrl to max_vol, and starts at that limit."
        )
    if "flow_descr" in reservoir:
        reservoir.note(APPROXIMATED, "flow_descr", "all above max_vol overflows at once.")
    data = {
        "max_volume_mm3": most_mm3,
        "min_volume_mm3": least_mm3,
        "initial_volume_mm3": min(max(start_mm3 or 0, least_mm3), most_mm3),
        "level_curve": {"volume_mm3": volumes_mm3, "level_m": levels_m},
        "spills_only_when_full": True,
    }
    return data | _spill(reservoir, shop, network) | _end_value(reservoir, shop, mean_price)


def _levels(reservoir: Item, most_mm3: float) -> tuple[list[float], list[float]]:
    lowest_m, highest_m = reservoir.number("lrl"), reservoir.number("hrl")
    if curves := reservoir.rising_curves("vol_head"):
        _, volumes_mm3, levels_m = curves[0]
        if volumes_mm3[0] > 0 or volumes_mm3[-1] < most_mm3:
            raise reservoir.error(
                "vol_head", "it does not run from 0 to max_vol. Add those points."
            )
        return volumes_mm3, levels_m
    if lowest_m is None or highest_m is None:
        raise reservoir.error("vol_head", "missing. Add it, or both lrl and hrl.")
    reservoir.note(ASSUMED, "vol_head", "none is given, so the level is linear from lrl to hrl.")
    return [0, most_mm3], [lowest_m, highest_m]


def _spill(reservoir: Item, shop: Shop, network: Network) -> Data:
    if (way := network.spillway_of(reservoir)) is None:
        reservoir.note(ASSUMED, "", "it has no spillway, so it overflows to the sea.")
        return {}
    if way.kind == "river":
        return {"spill_to": way.name}
    way.is_used = True
    if "max_flow" in way:
        way.note(LEFT_OUT, "max_flow", "overflow has no limit.")
    target = network.target_of(way)
    return {"spill_to": target and target.name, "spill_delay_h": delay_h(way, shop)}


def _end_value(reservoir: Item, shop: Shop, mean_price: float) -> Data:
    per_mm3, per_mwh = (
        next((k for k in keys if k in reservoir), "") for keys in (PER_MM3, PER_MWH)
    )
    if per_mm3 and per_mwh:
        reservoir.note(LEFT_OUT, per_mwh, f"{per_mm3} wins where both are given.")
    if per_mm3 and shop.joined_to(reservoir, "cut_group"):
        return {}
    if not per_mm3 and not per_mwh:
        raise reservoir.error(
            PER_MM3[0], f"missing, so it would be drained. Add it, or {PER_MWH[0]}."
        )
    _, volumes_mm3, values = _nearest_to_price(reservoir, per_mm3 or per_mwh, mean_price)
    if not per_mm3:
        if len(values) > 1:
            reservoir.note(APPROXIMATED, per_mwh, "its first value holds at every volume.")
        return {"water_value_per_mwh": values[0]}
    if len(values) == 1:
        return {"water_value_per_mm3": values[0]}
    return {"water_value_table": {"volume_mm3": volumes_mm3, "value_per_mm3": values}}


def cuts_data(shop: Shop, mean_price: float) -> Data:
    found = {}
    for group in shop.all("cut_group"):
        members = [r for r in shop.joined_to(group, "reservoir") if PER_MM3[0] in r]
        if members:
            group.is_used = True
            slopes = {r.name: _nearest_to_price(r, PER_MM3[0], mean_price) for r in members}
            found[group.name] = {
                "value": _nearest_to_price(group, "rhs", mean_price).y,
                "reservoirs": {
                    n: {"value_per_mm3": c.y, "volume_mm3": c.x} for n, c in slopes.items()
                },
            }
    return found


def _nearest_to_price(item: Item, key: str, mean_price: float) -> Curve:
    if not (curves := item.curves(key)):
        raise item.error(key, "missing. Add it.")
    if len(curves) > 1:
        item.note(APPROXIMATED, key, "of its price levels, that nearest to the mean price is used.")
    return min(curves, key=lambda curve: abs(curve.ref - mean_price))


def gates_data(shop: Shop, network: Network) -> Data:
    """Also those that stand for a river's outlet, or for a tunnel between reservoirs."""
    found: Data = {}
    for way in shop.all("gate", "river"):
        source = network.source_of(way)
        if source is None or network.spillway_of(source) is way:
            continue
        if way.kind == "river":
            way.note(APPROXIMATED, "", "the flow from its reservoir is chosen freely, by a gate.")
            found[f"{way.name} outlet"] = {"from": source.name, "to": way.name}
            continue
        way.is_used, target = True, network.target_of(way)
        found[way.name] = {
            "from": source.name,
            "to": target and target.name,
            "capacity_m3s": way.number("max_discharge"),
            "delay_h": delay_h(way, shop),
        }
    for lesser, main in network.transfers():
        found[f"{lesser.name} tunnel"] = {"from": lesser.name, "to": main.name}
    return found


def reaches_data(shop: Shop, network: Network) -> Data:
    found = {}
    for river in shop.all("river"):
        river.is_used, target = True, network.target_of(river)
        found[river.name] = {
            "to": target and target.name,
            "delay_h": river.number("time_delay_const"),
        }
        for _, _, flows_m3s in river.curves("past_upstream_flow")[:1]:
            found[river.name]["past_flow_m3s"] = flows_m3s[-1]
            if len(set(flows_m3s)) > 1:
                river.note(APPROXIMATED, "past_upstream_flow", "its last value holds throughout.")
    return found
