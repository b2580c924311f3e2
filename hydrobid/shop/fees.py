"""SHOP's fees on what a plant produces."""

from __future__ import annotations

import numpy as np

from hydrobid.shop.reading.items import Data, Steps
from hydrobid.shop.reading.model import Shop
from hydrobid.shop.reading.notes import APPROXIMATED, ASSUMED

FEES = ("feeding_fee", "production_fee")


def add_fees(data: Data, shop: Shop) -> None:
    """What all plants pay becomes the grid's tariff. The rest prices a plant's own production."""
    plants = [plant for plant in shop.all("plant") if data["plants"][plant.name]["units"]]
    series = [[steps for key in FEES if (steps := plant.steps(key))] for plant in plants]
    if not any(series):
        return
    all_times_s = [steps.times_s for fees in series for steps in fees]
    times_s = np.unique(np.concatenate([shop.horizon.starts_s[:1], *all_times_s]))
    per_mwh = np.zeros((len(plants), len(times_s)))
    for row, plant, fees in zip(per_mwh, plants, series, strict=True):
        for steps in fees:
            row += np.nan_to_num(steps.at(times_s)[0])
            if len(steps.values) > 1:
                plant.note(APPROXIMATED, FEES[0], "the first scenario's values hold in all.")

    shared = per_mwh.min(axis=0)
    if shop.all("pump"):
        if len(data["plants"]) > 1:  # a tariff would spare what one plant makes for another's pump
            shared = shared.clip(max=0)
        if shared.min() < 0:
            text = "while it is negative, pumps pay as much for what they draw."
            shop.notes.add(APPROXIMATED, f"plant.{FEES[0]}", text)
    # The grid refuses tariffs whose sum is negative. Only pumps draw anything through it.
    for key, tariff in (("export", shared), ("import", (-shared).clip(min=0))):
        if tariff.any():
            timetable = plants[0].timetable(FEES[0], Steps(times_s, tariff[None]))
            data["grid"][f"{key}_tariff_per_mwh"] = timetable

    for plant, rest in zip(plants, (per_mwh - shared).round(9), strict=True):
        is_due = rest > 0
        free_mw = plant.timetable(FEES[0], Steps(times_s, np.where(is_due, 0, np.nan)[None]))
        if free_mw is None:
            continue
        penalty = Steps(times_s, np.where(is_due, rest, rest.max())[None])
        name = f"plant {plant.name} {FEES[0]}"
        data["limits"][name] = {
            "plant": plant.name,
            "quantity": "production_mw",
            "max": free_mw,
            "penalty": plant.timetable(FEES[0], penalty),
        }
        text = "what it pays beyond the grid's tariff is a limit's penalty, and shows as a breach."
        plant.note(ASSUMED, FEES[0], text)
