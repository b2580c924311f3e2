"""What SHOP says of heads beyond its loss factors: curves of loss, and least pressures."""

from __future__ import annotations

import networkx as nx
import numpy as np

from hydrobid.assets.hydro.river import MM3_PER_M3S_HOUR
from hydrobid.assets.timetable import values_of
from hydrobid.shop.reading.items import Data, Item, Steps
from hydrobid.shop.reading.model import Shop
from hydrobid.shop.reading.notes import APPROXIMATED, ASSUMED

LOSS_CURVES = {"intake_loss": "from", "tailrace_loss": "to"}  # with the end whose level is `ref`
FLOWS_FITTED = 20
NEGLIGIBLE_M = 0.01


def add_loss_curves(data: Data, shop: Shop) -> None:
    """Add to each plant's main loss the factor that best fits its curves over its own flows."""
    for item in shop.all("plant"):
        plant = data["plants"][item.name]
        if (full_m3s := _full_flow_m3s(plant)) <= 0:
            continue
        least_m3s = min(
            curve["discharge_m3s"][0]
            for unit in plant["units"].values()
            for curve in unit["turbine_efficiency"]
        )
        flows_m3s = np.linspace(least_m3s, full_m3s, FLOWS_FITTED)
        for key, end in LOSS_CURVES.items():
            if not (curves := sorted(item.rising_curves(key))):
                continue
            reservoir = data["reservoirs"].get(plant[end])
            level_m = _level_m(reservoir) if reservoir else plant["outlet_level_m"]
            by_level_m = np.array([np.interp(flows_m3s, curve.x, curve.y) for curve in curves])
            losses_m = [np.interp(level_m, [c.ref for c in curves], at) for at in by_level_m.T]
            factor = max(float(flows_m3s**2 @ losses_m / (flows_m3s**4).sum()), 0)
            plant["main_loss_s2_m5"] = round(plant["main_loss_s2_m5"] + factor, 12)
            if (off_m := np.abs(by_level_m - factor * flows_m3s**2).max()) > NEGLIGIBLE_M:
                text = f"it grows with the flow squared, which is up to {off_m:.2f} m off."
                item.note(APPROXIMATED, key, text)


def add_least_pressures(data: Data, shop: Shop) -> None:
    """Bound the discharge behind each junction that full load could take below its pressure."""
    tunnels: nx.DiGraph[str] = nx.DiGraph()
    for tunnel in data["tunnels"].values():
        if tunnel["to"] in data["junctions"]:
            tunnels.add_edge(tunnel["from"], tunnel["to"], loss=max(tunnel["loss_s2_m5"], 0))
    for junction in shop.all("junction"):
        if "min_pressure" in junction and junction.name in tunnels:
            _add_least_pressure(junction, tunnels, data, float(shop.horizon.hours.sum()))


def _add_least_pressure(junction: Item, tunnels: nx.DiGraph[str], data: Data, hours: float) -> None:
    key, reservoirs = "min_pressure", data["reservoirs"]
    losses = nx.shortest_path_length(tunnels, target=junction.name, weight="loss")
    if not (sources := [name for name in losses if name in reservoirs]):
        return  # it stays unread, and so is named as left out
    source = min(sources, key=losses.__getitem__)
    fed = nx.descendants(tunnels, source)
    plants = {n: p for n, p in data["plants"].items() if p["from"] in fed and p["units"]}
    if not plants or not losses[source]:
        return
    steps = junction.steps(key)
    if steps is None or not (pressures_m := values_of(junction.timetable(key, steps))):
        return
    full_m3s = sum(map(_full_flow_m3s, plants.values()))
    safe_m = max(pressures_m) + losses[source] * full_m3s**2
    others_m3s = sum(_full_flow_m3s(p) for p in data["plants"].values() if p["from"] == source)
    drawn_mm3 = (full_m3s + others_m3s) * hours * MM3_PER_M3S_HOUR
    if _level_m(reservoirs[source], drawn_mm3) >= safe_m:
        text = (
            f"it holds by itself while {source} is above {safe_m:.1f} m, as it is even after full "
            "load throughout. Import anew before the level comes near that."
        )
        junction.note(ASSUMED, key, text)
        return
    spare_m = (_level_m(reservoirs[source]) - steps.values).clip(min=0)
    most_m3s = Steps(steps.times_s, np.sqrt(spare_m / losses[source]).round(4))
    data["limits"][f"junction {junction.name} {key}"] = {
        "plant": list(plants),
        "quantity": "discharge_m3s",
        "max": junction.timetable(key, most_m3s),
    }
    text = f"it bounds the discharge, as if all came from {source} at its initial level."
    junction.note(APPROXIMATED, key, text)


def _full_flow_m3s(plant: Data) -> float:
    return sum(
        max(curve["discharge_m3s"][-1] for curve in unit["turbine_efficiency"])
        for unit in plant["units"].values()
    )


def _level_m(reservoir: Data, drawn_mm3: float = 0) -> float:
    """Return the level once so much is drawn from the initial volume."""
    curve, volume_mm3 = reservoir["level_curve"], reservoir["initial_volume_mm3"] - drawn_mm3
    return float(np.interp(volume_mm3, curve["volume_mm3"], curve["level_m"]))
