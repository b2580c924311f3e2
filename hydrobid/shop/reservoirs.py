"""SHOP's reservoirs: their volumes, their start, and how high the water can rise in them."""

from __future__ import annotations

import numpy as np

from hydrobid.assets.hydro.river import MM3_PER_M3S_HOUR
from hydrobid.shop.channels import Outlet, outlets_of, overflow_cost
from hydrobid.shop.network import Network
from hydrobid.shop.reading.items import Data, Item
from hydrobid.shop.reading.model import Shop
from hydrobid.shop.reading.notes import APPROXIMATED, ASSUMED, NOT_NEEDED

NEAR_M = 0.011  # levels within a centimetre count as the same
# A spillway that empties what stands above it this fast is plain overflow. A longer time makes
# the model smaller, and ignores more of the water that can stand above the crest.
AT_ONCE_H = 0.1


def add_reservoir(data: Data, reservoir: Item, shop: Shop, network: Network) -> None:
    """Add a reservoir to the topology's data, with the gates that leave it."""
    reservoir.is_used = True
    if (full_mm3 := reservoir.number("max_vol")) is None:
        raise reservoir.error("max_vol", "missing. Add the most that it holds.")
    if full_mm3 < 0:
        raise reservoir.error("max_vol", "it is negative. Give the most that it holds.")
    volumes_mm3, levels_m = _levels(reservoir, full_mm3)
    full_m = float(np.interp(full_mm3, volumes_mm3, levels_m))
    start_mm3 = _start_mm3(reservoir, shop, volumes_mm3, levels_m)
    outlets = outlets_of(reservoir, shop, network, full_m)
    spillways = [way for way in outlets if way.is_spillway or way.crest_m >= full_m - NEAR_M]
    weirs = [way for way in spillways if "flow_curve" in way.gate]
    top_mm3 = full_mm3
    if len(spillways) == len(weirs) == 1 and start_mm3 <= full_mm3:
        weirs = [way for way in weirs if not _acts_at_once(way, full_m, volumes_mm3, levels_m)]
    if weirs:
        highest_m = max(way.gate["flow_curve"]["level_m"][-1] for way in weirs)
        if highest_m > levels_m[-1]:
            volumes_mm3 = [*volumes_mm3, _extended(highest_m, levels_m, volumes_mm3)]
            levels_m = [*levels_m, highest_m]
        top_mm3 = volumes_mm3[-1]
    gates = [way for way in outlets if way not in spillways or way in weirs or way.is_free]
    data["gates"] |= {way.name: way.gate for way in gates}
    for way in (way for way in spillways if way not in gates):
        if way is not spillways[0]:
            reservoir.note(APPROXIMATED, "", f"all its overflow goes through {spillways[0].name}.")
        elif way.gate.get("capacity_m3s") is not None:
            text = "a flood that its spill gate cannot carry overflows the same way."
            shop.notes.add(ASSUMED, "gate.max_discharge", text, way.name)

    if not 0 <= start_mm3 <= top_mm3:
        reservoir.note(
            APPROXIMATED, "start_vol", "it is beyond what the reservoir holds, and is cut to that."
        )
        start_mm3 = min(max(start_mm3, 0), top_mm3)
    least_mm3 = round(float(np.interp(reservoir.number("lrl") or 0, levels_m, volumes_mm3)), 9)
    if start_mm3 < least_mm3:
        limit = {"reservoir": reservoir.name, "quantity": "volume_mm3", "min": least_mm3}
        penalty = shop.settings["rsv_hard_limit_penalty_cost"]
        data["limits"][f"reservoir {reservoir.name} lrl"] = limit | {"penalty": penalty}
    data["reservoirs"][reservoir.name] = {
        "max_volume_mm3": top_mm3,
        "min_volume_mm3": min(least_mm3, start_mm3),
        "initial_volume_mm3": start_mm3,
        "level_curve": {"volume_mm3": volumes_mm3, "level_m": levels_m},
        "spills_only_when_full": True,
        **_overflow(reservoir, spillways, shop),
    }


def initial_level_m(reservoir: Data) -> float:
    """Return the initial level of a reservoir in the topology's data."""
    curve = reservoir["level_curve"]
    return float(np.interp(reservoir["initial_volume_mm3"], curve["volume_mm3"], curve["level_m"]))


def _levels(reservoir: Item, full_mm3: float) -> tuple[list[float], list[float]]:
    lowest_m, highest_m = reservoir.number("lrl") or 0, reservoir.number("hrl")
    if curves := reservoir.rising_curves("vol_head"):
        _, volumes_mm3, levels_m = curves[0]
        if volumes_mm3[-1] < full_mm3 and highest_m is not None and highest_m > levels_m[-1]:
            volumes_mm3, levels_m = [*volumes_mm3, full_mm3], [*levels_m, highest_m]
        if volumes_mm3[0] > 0 and lowest_m < levels_m[0] and "lrl" in reservoir:
            volumes_mm3, levels_m = [0, *volumes_mm3], [lowest_m, *levels_m]
        if (
            volumes_mm3[0] > 0
            or volumes_mm3[-1] < full_mm3
            or (np.diff(levels_m) <= 0).any()
            or len(levels_m) < 2
        ):
            raise reservoir.error("vol_head", "it must rise from 0 to max_vol. Correct its points.")
        return volumes_mm3, levels_m
    if highest_m is None or highest_m <= lowest_m:
        raise reservoir.error("vol_head", "missing. Add it, or both lrl and a higher hrl.")
    reservoir.note(ASSUMED, "vol_head", "none is given, so the level is linear from lrl to hrl.")
    return [0, full_mm3], [lowest_m, highest_m]


def _extended(level_m: float, levels_m: list[float], volumes_mm3: list[float]) -> float:
    """Return the volume at a level. Beyond the curve's ends, its end pieces are extended."""
    below = (volumes_mm3[1] - volumes_mm3[0]) / (levels_m[1] - levels_m[0])
    above = (volumes_mm3[-1] - volumes_mm3[-2]) / (levels_m[-1] - levels_m[-2])
    beyond_mm3 = below * min(level_m - levels_m[0], 0) + above * max(level_m - levels_m[-1], 0)
    return round(float(np.interp(level_m, levels_m, volumes_mm3) + beyond_mm3), 9)


def _start_mm3(
    reservoir: Item, shop: Shop, volumes_mm3: list[float], levels_m: list[float]
) -> float:
    start_mm3, start_m = reservoir.number("start_vol"), reservoir.number("start_head")
    # SHOP's dumps write 0 for the one that is not set.
    if start_m == 0 and (start_mm3 or levels_m[0] > 0):
        start_m = None
    is_by_level = start_m is not None and (not start_mm3 or not shop.settings["prefer_start_vol"])
    if start_m is not None and start_mm3:
        loser, winner = ("start_vol", "start_head")[:: 1 if is_by_level else -1]
        reservoir.note(NOT_NEEDED, loser, f"{winner} wins where both are given.")
    if start_m is not None and is_by_level:
        return _extended(start_m, levels_m, volumes_mm3)
    if start_mm3 is None:
        reservoir.note(
            ASSUMED, "start_vol", "neither it nor start_head is given, so it starts empty."
        )
    return start_mm3 or 0


def _acts_at_once(
    weir: Outlet, full_m: float, volumes_mm3: list[float], levels_m: list[float]
) -> bool:
    curve = weir.gate["flow_curve"]
    full_mm3 = _extended(full_m, levels_m, volumes_mm3)
    top_mm3 = _extended(curve["level_m"][-1], levels_m, volumes_mm3)
    is_quick = top_mm3 - full_mm3 <= AT_ONCE_H * MM3_PER_M3S_HOUR * curve["flow_m3s"][-1]
    return is_quick and weir.gate["always_open"] and abs(weir.crest_m - full_m) <= NEAR_M


def _overflow(reservoir: Item, spillways: list[Outlet], shop: Shop) -> Data:
    """Return the keys for a full reservoir's overflow, which takes the first spillway's way."""
    if reservoir.number("lose_spill"):
        for way in (way for way in spillways if way.is_spillway):
            way.gate["to"] = None
    if not spillways:
        reservoir.note(ASSUMED, "", "it has no spillway, so it overflows to the sea.")
        return {"spill_cost_per_mm3": overflow_cost(reservoir, shop)}
    gate = spillways[0].gate
    return {
        "spill_to": gate["to"],
        "spill_delay_h": gate.get("delay_h"),
        "spill_cost_per_mm3": gate.get("cost_per_mm3"),
    }
