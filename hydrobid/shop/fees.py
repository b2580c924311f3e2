"""SHOP's fees on what a plant produces, discharges or pumps with."""

from __future__ import annotations

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.assets.hydro.river import MM3_PER_M3S_HOUR
from hydrobid.shop.reading.items import Data, Item, Steps
from hydrobid.shop.reading.model import Shop
from hydrobid.shop.reading.notes import APPROXIMATED, ASSUMED, LEFT_OUT

ON_PRODUCTION = ("feeding_fee", "production_fee")
# With the quantity that each is paid on, and the fee's units in an hour of that.
OTHER_FEES = {
    "discharge_fee": ("discharge_m3s", MM3_PER_M3S_HOUR),
    "consumption_fee": ("consumption_mw", 1),
}


def add_fees(data: Data, shop: Shop) -> None:
    _add_production_fees(data, shop)
    for plant in shop.all("plant"):
        for key, (quantity, per_hour) in OTHER_FEES.items():
            times_s = _changes_s([plant], (key,), shop)
            fee = _total(plant, (key,), times_s)
            if fee.min() < 0:
                plant.note(LEFT_OUT, key, "it counts as zero while it is negative.")
            _add_priced_limit(data, plant, key, quantity, Steps(times_s, per_hour * fee[None]))


def _add_production_fees(data: Data, shop: Shop) -> None:
    """What all plants pay becomes the grid's tariff. The rest prices a plant's own production."""
    if not (plants := [p for p in shop.all("plant") if data["plants"][p.name]["units"]]):
        return
    key, times_s = ON_PRODUCTION[0], _changes_s(plants, ON_PRODUCTION, shop)
    per_mwh = np.array([_total(plant, ON_PRODUCTION, times_s) for plant in plants])
    shared = per_mwh.min(axis=0)
    if shop.all("pump"):
        if len(data["plants"]) > 1:  # a tariff would spare what one plant makes for another's pump
            shared = shared.clip(max=0)
        if shared.min() < 0:
            text = "while it is negative, pumps pay as much for what they draw."
            shop.notes.add(APPROXIMATED, f"plant.{key}", text)
    # The grid refuses tariffs whose sum is negative. Only pumps draw anything through it.
    for way, tariff in (("export", shared), ("import", (-shared).clip(min=0))):
        if tariff.any():
            timetable = plants[0].timetable(key, Steps(times_s, tariff[None]))
            data["grid"][f"{way}_tariff_per_mwh"] = timetable
    for plant, rest in zip(plants, (per_mwh - shared).round(9), strict=True):
        _add_priced_limit(data, plant, key, "production_mw", Steps(times_s, rest[None]))


def _changes_s(plants: list[Item], keys: tuple[str, ...], shop: Shop) -> Ints:
    given = [steps.times_s for plant in plants for key in keys if (steps := plant.steps(key))]
    return np.unique(np.concatenate([shop.horizon.starts_s[:1], *given]))


def _total(plant: Item, keys: tuple[str, ...], times_s: Ints) -> Floats:
    total = np.zeros(len(times_s))
    for key in keys:
        if steps := plant.steps(key):
            plant.note_scenarios(key, steps)
            total += np.nan_to_num(steps.at(times_s)[0])
    return total


def _add_priced_limit(data: Data, plant: Item, key: str, quantity: str, fee: Steps) -> None:
    """A limit of zero, whose penalty is the fee."""
    is_due = fee.values > 0
    if (free := plant.timetable(key, Steps(fee.times_s, np.where(is_due, 0, np.nan)))) is None:
        return
    penalty = Steps(fee.times_s, np.where(is_due, fee.values, fee.values.max()))
    data["limits"][f"plant {plant.name} {key}"] = {
        "plant": plant.name,
        "quantity": quantity,
        "max": free,
        "penalty": plant.timetable(key, penalty),
    }
    plant.note(ASSUMED, key, "it is paid as the penalty of a limit, and shows as a breach of that.")
    if data["reserves"] and quantity.endswith("_mw"):
        plant.note(APPROXIMATED, key, "it is also paid on the reserve that the plant holds.")
