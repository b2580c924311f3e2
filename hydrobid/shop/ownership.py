"""A plant that is owned in part. All its water flows, and the owner gets a share of its power."""

from __future__ import annotations

from typing import Any

from hydrobid.assets.limits import BOUNDS, RAMPS
from hydrobid.shop.reading.items import Data, Item
from hydrobid.shop.reading.model import Shop
from hydrobid.shop.reading.notes import ASSUMED, LEFT_OUT


def owned_share(plant: Item, shop: Shop) -> float:
    """A zero is SHOP's "not set"."""
    percent = plant.number("ownership") or 100
    if not 0 < percent <= 100:
        raise plant.error("ownership", f"{percent:g} is no share. Give a percentage up to 100.")
    if percent < 100 and shop.joined_to(plant, "pump"):
        plant.note(LEFT_OUT, "ownership", "a pump cannot be shared, so the whole plant is bid.")
        return 1
    return percent / 100


def scale_to_ownership(data: Data, shop: Shop) -> None:
    shares: dict[tuple[str, str], float] = {}
    for plant in shop.all("plant"):
        if (share := owned_share(plant, shop)) == 1:
            continue
        text = "its MW are the whole plant's, and are scaled. Its costs are yours, and are not."
        plant.note(ASSUMED, "ownership", text)
        shares["plant", plant.name] = share
        for name, unit in data["plants"][plant.name]["units"].items():
            shares["unit", name] = share
            for key in ("generator_efficiency", "min_power_mw", "max_power_mw"):
                unit[key] = _scaled(unit[key], share)
            unit["generator_efficiency"] = unit["generator_efficiency"] or share
    for reserve in data["reserves"].values():
        for name, most_mw in reserve["providers"].items():
            reserve["providers"][name] = _scaled(most_mw, shares.get(("unit", name), 1))
    for name, limit in list(data["limits"].items()):
        kind = "unit" if "unit" in limit else "plant"
        if kind not in limit or not limit["quantity"].endswith("_mw"):
            continue
        members = [limit[kind]] if isinstance(limit[kind], str) else limit[kind]
        share, *others = {shares.get((kind, member), 1) for member in members}
        if others:
            shop.notes.add(LEFT_OUT, name, "its plants are owned in different shares.")
            del data["limits"][name]
        else:
            limit |= {r: _scaled(limit[r], share) for r in (*BOUNDS, *RAMPS) if r in limit}


def _scaled(given: Any, share: float) -> Any:
    """Scale a number, or all the numbers in a curve or a timetable."""
    if given is None or share == 1:
        return given
    if isinstance(given, dict):
        return {key: _scaled(value, share) for key, value in given.items()}
    if isinstance(given, list):
        return [_scaled(value, share) for value in given]
    return round(given * share, 10)
