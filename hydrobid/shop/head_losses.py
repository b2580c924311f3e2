"""SHOP's curves of head loss at a plant's intake and tailrace."""

from __future__ import annotations

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.shop.reading.items import Data, Item
from hydrobid.shop.reading.model import Shop
from hydrobid.shop.reading.notes import APPROXIMATED, ASSUMED
from hydrobid.shop.reservoirs import initial_level_m

LOSS_CURVES = {"intake_loss": "from", "tailrace_loss": "to"}  # with the end whose level is `ref`
FLOWS_FITTED = 40
# Of the head. That is half of the error at which the iteration on heads ends.
NEGLIGIBLE_SHARE = 0.001


def add_loss_curves(data: Data, shop: Shop) -> None:
    """Fit each plant's curves, over its own flows, by a higher outlet and a larger main loss."""
    for item in shop.all("plant"):
        plant = data["plants"][item.name]
        turbines = [unit["turbine_efficiency"] for unit in plant["units"].values()]
        keys = [key for key in LOSS_CURVES if turbines and item.curves(key)]
        if not keys:
            continue
        least_m3s = min(curve["discharge_m3s"][0] for curves in turbines for curve in curves)
        full_m3s = sum(max(curve["discharge_m3s"][-1] for curve in curves) for curves in turbines)
        flows_m3s = np.linspace(least_m3s, full_m3s, FLOWS_FITTED)
        lowest_m, usual_m, highest_m = sum(
            (_losses_m(item, key, flows_m3s, data) for key in keys), np.zeros((3, FLOWS_FITTED))
        )
        rise_m, factor = _fitted(flows_m3s, usual_m, may_rise=_outlet_sets_the_head(plant, data))
        plant["outlet_level_m"] = round(plant["outlet_level_m"] + rise_m, 6)
        plant["main_loss_s2_m5"] = round(plant["main_loss_s2_m5"] + factor, 12)
        off_m = np.abs(np.array([lowest_m, highest_m]) - rise_m - factor * flows_m3s**2).max()
        head_m = min(curve["head_m"] for curves in turbines for curve in curves)
        heading = APPROXIMATED if off_m > NEGLIGIBLE_SHARE * head_m else ASSUMED
        for key in keys:
            text = f"it is part of the main loss and the outlet level, to within {off_m:.2f} m."
            item.note(heading, key, text)


def _losses_m(item: Item, key: str, flows_m3s: Floats, data: Data) -> Floats:
    """By flow: the least at any level, the loss at the initial level, and the most."""
    plant, curves = data["plants"][item.name], sorted(item.rising_curves(key))
    reservoir = data["reservoirs"].get(plant[LOSS_CURVES[key]])
    level_m = initial_level_m(reservoir) if reservoir else plant["outlet_level_m"]
    by_level_m = np.array([np.interp(flows_m3s, curve.x, curve.y) for curve in curves])
    usual_m = [np.interp(level_m, [curve.ref for curve in curves], at) for at in by_level_m.T]
    return np.array([by_level_m.min(axis=0), usual_m, by_level_m.max(axis=0)])


def _outlet_sets_the_head(plant: Data, data: Data) -> bool:
    """Whether a higher outlet is a loss at all times. For a pump it would be a gain."""
    below = data["reservoirs"].get(plant["to"])
    is_drowned = below and below["level_curve"]["level_m"][-1] > plant["outlet_level_m"]
    return not (is_drowned or plant["pumps"] or plant["to"] in data["junctions"])


def _fitted(flows_m3s: Floats, losses_m: Floats, may_rise: bool) -> tuple[float, float]:
    """Return a constant loss, and a factor on the flow squared."""
    squares = flows_m3s**2
    if not may_rise:
        return 0, max(float(squares @ losses_m) / max(float(squares @ squares), 1e-12), 0)
    factor = max(float((losses_m[-1] - losses_m[0]) / max(np.ptp(squares), 1e-12)), 0)
    rest_m = losses_m - factor * squares
    return float(rest_m.min() + rest_m.max()) / 2, factor
