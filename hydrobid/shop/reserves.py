"""SHOP's reserve groups. Each product and direction that has an obligation becomes a reserve."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from fnmatch import fnmatchcase
from itertools import product

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.assets.timetable import Table
from hydrobid.shop.reading.items import Data, Item, Steps
from hydrobid.shop.reading.model import Shop
from hydrobid.shop.reading.notes import APPROXIMATED, LEFT_OUT
from hydrobid.shop.reference import has_effect

PRODUCTS = {"fcr_n": "fcr", "fcr_d": "fcr", "frr": "frr", "rr": "rr"}  # with their families
NO_LIMIT_MW = 10_000  # stands for a unit's reserve limit where SHOP has none
LOWEST_DROOP = 1  # SHOP's default, in percent
# What bears on a product once it is held, by kind of object. {} is the product and direction.
UNMODELLED = {
    "machine": ("{}_min", "{}_schedule", "reserve_ramping_cost*", "spinning_reserve_*_max"),
    "plant": ("{}_min", "{}_max", "*_symmetric_flag", "spinning_reserve_*_max"),
}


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
        if np.ptp(mw, axis=0).any():
            group.note(APPROXIMATED, key, "the largest of its scenarios holds in all.")
        if _members(group, f"{kind}_{way}", shop):
            yield group, key, f"obligation:{group.name} {kind}_{way}", mw.max(axis=0, keepdims=True)
        else:
            group.note(LEFT_OUT, key, "no unit is connected to the group.")


def add_reserves(data: Data, shop: Shop) -> None:
    data["reserves"] = {}
    # By machine and family of products: the MW of each obligation, and whether others share it.
    duties: dict[tuple[Item, str], list[tuple[Floats, bool]]] = defaultdict(list)
    for group, key, series, mw in obligations(shop):
        kind, way, _ = key.rsplit("_", 2)
        reserve = f"{kind}_{way}"
        members = _members(group, reserve, shop)
        penalty = group.number(f"{kind}_penalty_cost") or shop.settings["reserve_penalty_cost"]
        data["reserves"][series.partition(":")[2]] = {
            "direction": way,
            "providers": {
                machine.name: _while(belongs, _most_mw(machine, kind, way, shop), machine)
                for machine, belongs in members.items()
            },
            "also_when_stopped": [
                unit.name for unit in members if reserve == "rr_up" and unit.kind == "generator"
            ],
            "penalty_per_mw_h": penalty or None,
        }
        for machine, belongs in members.items():
            share = 1 if belongs is None else belongs.means(shop.horizon)[0]
            duties[machine, PRODUCTS[kind]].append((mw[0] * share, len(members) > 1))
            _note_unmodelled(machine, UNMODELLED["machine"], reserve)
            for plant in shop.joined_to(machine, "plant"):
                _note_unmodelled(plant, UNMODELLED["plant"], reserve)
    for (machine, family), held in duties.items():
        is_due = np.any([mw > 0 for mw, _ in held], axis=0)
        data["limits"] |= _range_limits(machine, family, is_due, any(s for _, s in held), shop)
        if family == "fcr":
            _note_unmodelled(machine, ("droop_cost", "discrete_droop_values"), family)
            if len(held) > 1:
                text = "its lowest droop limits each FCR on its own."
                machine.note(APPROXIMATED, "droop_min", text)


def _members(group: Item, reserve: str, shop: Shop) -> dict[Item, Steps | None]:
    """Return the providers. One that names the group by its number has 1 while it belongs."""
    members: dict[Item, Steps | None] = dict.fromkeys(shop.joined_to(group, "generator", "pump"))
    number = group.number("group_id")
    for machine in shop.all("generator", "pump") if number else ():
        steps = machine.steps(f"{'pump' if machine.kind == 'pump' else 'gen'}_{reserve}_group")
        if steps is not None and machine not in members:
            times_s = np.union1d(shop.horizon.starts_s[0], steps.times_s)
            belongs = Steps(times_s, (steps.at(times_s) == number).astype(float))
            if belongs.means(shop.horizon).any():
                members[machine] = belongs
    return members


def _while(belongs: Steps | None, most_mw: float, machine: Item) -> float | Table | None:
    if belongs is None:
        return most_mw
    return machine.timetable("group", Steps(belongs.times_s, most_mw * belongs.values))


def _most_mw(machine: Item, kind: str, way: str, shop: Shop) -> float:
    given_mw = machine.number(f"{kind}_{way}_max")
    limits_mw = [NO_LIMIT_MW if given_mw is None else given_mw]
    if PRODUCTS[kind] == "fcr":
        droop = machine.number("fixed_droop") or machine.number("droop_min") or LOWEST_DROOP
        nominal_mw = max(
            holder.number("p_nom") or holder.number("p_max") or 0
            for holder in (machine, *shop.joined_to(machine, "needle_combination"))
        )
        if nominal_mw:
            limits_mw.append(round(2 * shop.settings[f"{kind}_band"] * nominal_mw / droop, 6))
        else:
            machine.note(LEFT_OUT, "droop_min", "without p_nom, no droop limits its FCR.")
    return min(limits_mw)


def _range_limits(machine: Item, family: str, is_due: Floats, is_shared: bool, shop: Shop) -> Data:
    """Keep a unit in its range for a product while that is due. A call respects hard limits."""
    limits = {}
    for rule, narrower in (("min", max), ("max", min)):
        key = f"p_{family}_{rule}"
        edge_mw, usual_mw = machine.number(key), machine.number(f"p_{rule}")
        if not edge_mw or edge_mw == usual_mw:
            continue
        if (
            machine.kind == "pump"
            or family == "rr"
            or narrower(edge_mw, usual_mw or edge_mw) != edge_mw
        ):
            machine.note(LEFT_OUT, key, "the reserve takes any room between p_min and p_max.")
            continue
        if is_shared:
            machine.note(APPROXIMATED, key, "it holds even while other units give the reserve.")
        steps = Steps(shop.horizon.starts_s, np.where(is_due, edge_mw, np.nan)[None])
        limits[f"generator {machine.name} {key}"] = {
            "unit": machine.name,
            "quantity": "power_mw",
            rule: machine.timetable(key, steps),
            "only_while_running": True if rule == "min" else None,
        }
    return limits


def _note_unmodelled(item: Item, patterns: tuple[str, ...], reserve: str) -> None:
    for key in item.attributes:
        if any(fnmatchcase(key, p.format(reserve)) for p in patterns) and has_effect(item, key):
            item.note(LEFT_OUT, key, "hydrobid does not model it, and it bears on a reserve.")
