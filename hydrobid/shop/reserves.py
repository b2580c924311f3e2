"""SHOP's reserve groups. Each product and direction that has an obligation becomes a reserve."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.assets.reserve import products
from hydrobid.shop.reading.items import Item
from hydrobid.shop.reading.model import Shop
from hydrobid.shop.reading.notes import APPROXIMATED, ASSUMED, LEFT_OUT

PRODUCTS = {"fcr_n": "fcr-n", "fcr_d": "fcr-d-up", "frr": "afrr-up", "rr": "mfrr-up"}
NO_LIMIT_MW = 10_000  # stands for a unit's reserve limit where SHOP has none


def obligations(shop: Shop) -> Iterator[tuple[Item, str, str, Floats]]:
    """Yield each reserve obligation as its group, its attribute, its series' name and its MW."""
    for group, kind, way in product(shop.all("reserve_group"), PRODUCTS, ("up", "down")):
        group.is_used = True
        key = f"{kind}_{way}_obligation"
        if (steps := group.steps(key)) is None:
            continue
        mw = np.nan_to_num(steps.means(shop.horizon))
        if not mw.any():
            continue
        if shop.joined_to(group, "generator", "pump"):
            yield group, key, f"obligation:{group.name} {kind}_{way}", mw.max(axis=0, keepdims=True)
        else:
            group.note(LEFT_OUT, key, "no unit is connected to the group.")


def reserves_data(shop: Shop) -> dict[str, Any]:
    reserves = {}
    for group, key, series, _ in obligations(shop):
        kind, way, _ = key.rsplit("_", 2)
        band_hz = products()[PRODUCTS[kind]].get("band_hz")
        penalty = group.number(f"{kind}_penalty_cost")
        if not penalty:
            group.note(ASSUMED, key, "it has no penalty of its own, so it must be met.")
        machines = shop.joined_to(group, "generator", "pump")
        reserves[series.partition(":")[2]] = {
            "direction": way,
            "providers": {
                machine.name: _most_mw(machine, f"{kind}_{way}", band_hz) for machine in machines
            },
            "penalty_per_mw_h": penalty or None,
        }
    return reserves


def _most_mw(machine: Item, reserve: str, band_hz: float | None) -> float:
    given_mw = machine.number(f"{reserve}_max")
    limits_mw = [NO_LIMIT_MW if given_mw is None else given_mw]
    if band_hz:
        droop = machine.number("fixed_droop") or machine.number("droop_min")
        if droop and (nominal_mw := machine.number("p_nom") or machine.number("p_max")):
            limits_mw.append(round(2 * band_hz * nominal_mw / droop, 6))
        machine.note(APPROXIMATED, "droop_min", "its lowest droop limits each FCR on its own.")
    product_name = reserve.rpartition("_")[0].removesuffix("_n").removesuffix("_d")
    for key in (
        f"{reserve}_min",
        f"{reserve}_schedule",
        f"p_{product_name}_min",
        f"p_{product_name}_max",
    ):
        if key in machine:
            machine.note(LEFT_OUT, key, "the reserve takes any room between p_min and p_max.")
    return min(limits_mw)
