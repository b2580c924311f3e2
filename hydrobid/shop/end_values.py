"""What SHOP takes the water that is left to be worth: constants, energy values, tables and cuts."""

from __future__ import annotations

import numpy as np

from hydrobid.assets.hydro import hydraulics
from hydrobid.assets.hydro.end_values import EndValues
from hydrobid.assets.hydro.machines import Unit
from hydrobid.assets.hydro.ratings import initial_head_m, intake_alone
from hydrobid.assets.hydro.river import MM3_PER_M3S_HOUR, Plant
from hydrobid.assets.topology import Topology
from hydrobid.horizon import DAY_S
from hydrobid.scenarios.tree import ScenarioTree
from hydrobid.shop.ownership import owned_share
from hydrobid.shop.reading.items import Curve, Data, Item
from hydrobid.shop.reading.model import Shop
from hydrobid.shop.reading.notes import APPROXIMATED, ASSUMED, CHECK, NOT_NEEDED

PER_MM3 = ("water_value_input", "endpoint_desc_nok_mm3")
PER_MWH = ("energy_value_input", "endpoint_desc_nok_mwh")


def add_end_values(data: Data, shop: Shop, tree: ScenarioTree) -> None:
    reservoirs = shop.all("reservoir")
    price = _last_weeks_price(tree)
    if reservoirs and not any(
        key in reservoir for reservoir in reservoirs for key in PER_MM3 + PER_MWH
    ):
        problem = f"missing, so it would be drained. Add it, or {PER_MWH[0]}, even if that is 0."
        raise reservoirs[0].error(PER_MM3[0], problem)
    data["cuts"] = {}
    for group in shop.all("cut_group"):
        data["cuts"] |= _cuts(group, shop, price)
    in_cuts = {name for cuts in data["cuts"].values() for name in cuts["reservoirs"]}
    is_by_energy = not any(key in reservoir for reservoir in reservoirs for key in PER_MM3)
    for reservoir in reservoirs:
        per_mm3 = next((key for key in PER_MM3 if key in reservoir), "")
        per_mwh = next((key for key in PER_MWH if key in reservoir), "")
        if per_mm3 and per_mwh:
            reservoir.note(NOT_NEEDED, per_mwh, f"{per_mm3} wins where both are given.")
        if not per_mm3 and not per_mwh:
            reservoir.note(CHECK, PER_MM3[0], "none is given, which to SHOP is a value of 0.")
            value_key = "water_value_per_mwh" if is_by_energy else "water_value_per_mm3"
            data["reservoirs"][reservoir.name][value_key] = 0
        elif reservoir.name not in in_cuts:
            data["reservoirs"][reservoir.name] |= _water_value(reservoir, per_mm3 or per_mwh, price)


def _last_weeks_price(tree: ScenarioTree) -> float:
    edges_s = tree.horizon.edges_s
    within_s = np.diff(edges_s.clip(min=edges_s[-1] - 7 * DAY_S))
    return float(np.average(tree.probability @ tree.series["price"], weights=within_s))


def _around_price(item: Item, key: str, price: float) -> list[tuple[float, Curve]]:
    """The curves for the price levels on either side, each with its weight."""
    if not (curves := sorted(item.curves(key), key=lambda curve: curve.ref)):
        raise item.error(key, "missing. Add it.")
    if len(curves) > 1:
        item.note(ASSUMED, key, f"its price levels are weighted for the mean price of {price:.4g}.")
    weights = [np.interp(price, [c.ref for c in curves], peak) for peak in np.eye(len(curves))]
    return [(float(weight), curve) for weight, curve in zip(weights, curves, strict=True) if weight]


def _water_value(reservoir: Item, key: str, price: float) -> Data:
    parts = _around_price(reservoir, key, price)
    volumes_mm3 = np.unique(np.concatenate([curve.x for _, curve in parts]))
    values = sum(
        weight * np.take(y, (np.searchsorted(x, volumes_mm3, side="right") - 1).clip(min=0))
        for weight, (_, x, y) in parts
    )
    if key in PER_MWH and np.ptp(values):
        reservoir.note(APPROXIMATED, key, "its first value holds at every volume.")
    if key in PER_MWH or not np.ptp(values):
        return {f"water_value_per_{'mwh' if key in PER_MWH else 'mm3'}": float(np.ravel(values)[0])}
    return {
        "water_value_table": {
            "volume_mm3": volumes_mm3.tolist(),
            "value_per_mm3": np.ravel(values).tolist(),
        }
    }


def _cuts(group: Item, shop: Shop, price: float) -> Data:
    """Return a set of cuts for each price level in use.

    The sets add up, so each is scaled by its level's weight.
    """
    members = [r for r in shop.joined_to(group, "reservoir") if r.curves(PER_MM3[0])]
    group.is_used = bool(members)
    cut_sets = {}
    levels = _around_price(group, "rhs", price) if members else []
    for weight, (level, _, heights) in levels:
        slopes = {
            reservoir.name: _nearest(reservoir.curves(PER_MM3[0]), level) for reservoir in members
        }
        cut_sets[group.name if len(levels) == 1 else f"{group.name} at {level:g}"] = {
            "value": [weight * height for height in heights],
            "reservoirs": {
                name: {
                    "value_per_mm3": [weight * value for value in curve.y],
                    "volume_mm3": curve.x,
                }
                for name, curve in slopes.items()
            },
        }
    return cut_sets


def _nearest(curves: list[Curve], level: float) -> Curve:
    return min(curves, key=lambda curve: abs(curve.ref - level))


def energy_values_per_mm3(topology: Topology, shop: Shop) -> dict[str, float]:
    """Convert each water value per MWh to one per Mm3 as SHOP does, which a topology does not."""
    given = {
        plant.name: (plant.number("prod_factor") or 0) * owned_share(plant, shop)
        for plant in shop.all("plant")
    }

    def mwh_per_mm3(topology: Topology, plant: Plant) -> float:
        kwh_per_m3 = next(given[name] for name, other in topology.plants.items() if other is plant)
        peaks = (_peak_mwh_per_mm3(topology, plant, unit) for unit in plant.units.values())
        return 1000 * kwh_per_m3 if kwh_per_m3 else max(peaks)

    values = EndValues.of(topology, mwh_per_mm3).per_mm3
    reservoirs = topology.reservoirs.items()
    return {
        name: round(values[name], 4)
        for name, reservoir in reservoirs
        if reservoir.water_value_per_mwh is not None
    }


def _peak_mwh_per_mm3(topology: Topology, plant: Plant, unit: Unit) -> float:
    """Return a unit's yield at peak turbine efficiency, with its loss and the initial head."""
    head_m = initial_head_m(topology, plant)
    intake = intake_alone(topology, unit, head_m)
    curve = min(unit.turbine_efficiency, key=lambda curve: abs(curve.head_m - head_m))
    _, flow_m3s = min(
        (-share, m3s)
        for share, m3s in zip(curve.efficiency, curve.discharge_m3s, strict=True)
        if m3s
    )
    return (
        float(hydraulics.power_mw(unit, intake, np.array(flow_m3s))) / flow_m3s / MM3_PER_M3S_HOUR
    )
