"""SHOP's creek intakes: what they bring to the tunnels, and what has no room in them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.shop.network import PRESSURISED, Network
from hydrobid.shop.reading.items import Data, Item
from hydrobid.shop.reading.model import Shop
from hydrobid.shop.reading.notes import APPROXIMATED, ASSUMED, NOT_NEEDED


def creek_inflows(shop: Shop, network: Network) -> Iterator[tuple[Item, str, str, Floats]]:
    """Yield each as its creek, its attribute, its series' name and its m3/s."""
    for creek in _creeks(shop, network):
        creek.is_used = True
        inflow_m3s = creek.means_or_zero("inflow")
        taken_m3s = np.minimum(inflow_m3s, _capacity_m3s(creek))
        yield creek, "inflow", f"inflow:{network.place(creek)}", taken_m3s
        for way in network.below(creek, "gate", "river")[:1]:
            way.is_used = True
            target = way.name if way.kind == "river" else network.target_of(way)
            for key in ("max_flow", "max_discharge") if way.kind == "gate" else ():
                if key in way:
                    way.note(NOT_NEEDED, key, "what a creek cannot take has no other way.")
            if target is not None and (inflow_m3s > taken_m3s).any():
                yield creek, "inflow", f"inflow:{target}", inflow_m3s - taken_m3s


def add_creek_capacities(data: Data, shop: Shop, network: Network) -> None:
    """The imported series keep within them already. This holds any later inflow to them too."""
    by_place = defaultdict(list)
    for creek in _creeks(shop, network):
        by_place[network.place(creek)].append(creek)
    for place, creeks in by_place.items():
        if not (capped := [c for c in creeks if np.isfinite(_capacity_m3s(c)).any()]):
            continue
        most_m3s = np.sum([_capacity_m3s(creek) for creek in creeks], axis=0)
        if place not in data["junctions"] or not np.isfinite(most_m3s).all():
            for creek in capped:
                text = "it caps the imported series only. Cap any inflow that you give later."
                creek.note(APPROXIMATED, "max_inflow", text)
            continue
        data["gates"][f"{place} creek overflow"] = {
            "from": place,
            "takes_inflow_above_m3s": creeks[0].period_timetable(most_m3s),
        }
        for creek in creeks:
            if len(creeks) > 1:
                text = "an inflow that you give later is capped by the sum at its junction."
                creek.note(ASSUMED, "max_inflow", text)
            if network.below(creek, "gate", "river"):
                text = "of an inflow that you give later, the excess is lost, and reaches no lake."
                creek.note(ASSUMED, "max_inflow", text)


def _creeks(shop: Shop, network: Network) -> list[Item]:
    creeks = shop.all("creek_intake")
    return [c for c in creeks if network.below(c, "reservoir", "plant", *PRESSURISED)]


def _capacity_m3s(creek: Item) -> Floats:
    """By period. A static capacity of zero is SHOP's "not set"."""
    varying_m3s = creek.by_period("max_inflow_dynamic")
    return np.where(np.isnan(varying_m3s), creek.number("max_inflow") or np.inf, varying_m3s)
