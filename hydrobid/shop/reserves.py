"""SHOP's reserves. Each obligation of a group, and each schedule of a unit, becomes one."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from hydrobid.arrays import Bools, Floats
from hydrobid.shop.reading.items import Data, Item
from hydrobid.shop.reading.model import Shop
from hydrobid.shop.reading.notes import APPROXIMATED, LEFT_OUT

KINDS = ("fcr_n", "fcr_d", "frr", "rr")
PRODUCTS = tuple(f"{kind}_{way}" for kind, way in product(KINDS, ("up", "down")))
NO_LIMIT_MW = 10_000  # stands for a unit's reserve limit where SHOP has none
LOWEST_DROOP = 1  # SHOP's default, in percent


class Duty(NamedTuple):
    owner: Item  # a group, or a machine
    key: str
    product: str
    mw: Floats  # by period
    providers: dict[Item, Bools]  # with the periods in which each may hold it
    penalty: float

    @property
    def name(self) -> str:
        return f"{self.owner.name} {self.product}"


def duties(shop: Shop) -> Iterator[Duty]:
    for group in shop.all("reserve_group"):
        group.is_used = True
    for name in PRODUCTS:
        key = f"{name}_schedule"
        scheduled_mw = {m: m.by_period(key) for m in shop.all("generator", "pump") if m.is_used}
        for machine, mw in scheduled_mw.items():
            if (mw > 0).any():
                penalty = shop.settings["reserve_schedule_penalty_cost"]
                always = np.ones(len(mw), dtype=bool)
                yield Duty(machine, key, name, np.nan_to_num(mw), {machine: always}, penalty)
        for group in shop.all("reserve_group"):
            yield from _obligation(group, name, scheduled_mw, shop)


def _obligation(
    group: Item, name: str, scheduled_mw: dict[Item, Floats], shop: Shop
) -> Iterator[Duty]:
    """What the group owes beyond its members' schedules, which they follow exactly."""
    key = f"{name}_obligation"
    if (steps := group.steps(key)) is None:
        return
    by_scenario_mw = np.nan_to_num(steps.means(shop.horizon))
    if np.ptp(by_scenario_mw, axis=0).any():
        group.note(APPROXIMATED, key, "the largest of its scenarios holds in all.")
    mw, providers = by_scenario_mw.max(axis=0), {}
    joined, number = shop.joined_to(group, "generator", "pump"), group.number("group_id")
    for machine, own_mw in scheduled_mw.items():
        prefix = "pump" if machine.kind == "pump" else "gen"
        belongs = np.full(len(mw), machine in joined)
        if number:
            belongs |= machine.by_period(f"{prefix}_{name}_group") == number
        if belongs.any():
            mw = mw - belongs * np.nan_to_num(own_mw)
            providers[machine] = belongs & np.isnan(own_mw)
    if not (mw > 0).any():
        return
    if not providers:
        group.note(LEFT_OUT, key, "no unit is connected to the group.")
        return
    own_cost = group.number(f"{name.rpartition('_')[0]}_penalty_cost")
    penalty = own_cost or shop.settings["reserve_group_penalty_cost"]
    yield Duty(group, key, name, mw.clip(min=0), providers, penalty)


def add_reserves(data: Data, held: list[Duty], shop: Shop) -> None:
    data["reserves"] = {}
    fcr_duties = defaultdict(list)
    for duty in held:
        providers = {
            machine.name: machine.period_timetable(may * _most_mw(machine, duty.product, shop))
            for machine, may in duty.providers.items()
        }
        units = [machine.name for machine in duty.providers if machine.kind == "generator"]
        data["reserves"][duty.name] = {
            "direction": duty.product.rpartition("_")[2],
            "providers": providers,
            "also_when_stopped": units if duty.product == "rr_up" else [],
            "penalty_per_mw_h": duty.penalty or None,
        }
        for machine in duty.providers:
            if duty.product.startswith("fcr"):
                fcr_duties[machine].append(duty)
            elif duty.product == "rr_down" and machine.kind == "pump":
                machine.note(APPROXIMATED, "", "it gives rr_down only while it runs.")
    for machine, its_duties in fcr_duties.items():
        data["limits"] |= _fcr_range(machine, its_duties)


def products_by_holder(held: list[Duty], shop: Shop) -> dict[Item, set[str]]:
    """For each machine, and for its plant and its needle combinations."""
    found = defaultdict(set)
    for duty in held:
        for machine in duty.providers:
            for holder in (machine, *shop.joined_to(machine, "plant", "needle_combination")):
                found[holder].add(duty.product)
    return dict(found)


def _most_mw(machine: Item, name: str, shop: Shop) -> Floats:
    most_mw = np.nan_to_num(machine.by_period(f"{name}_max"), nan=NO_LIMIT_MW)
    if not name.startswith("fcr"):
        return most_mw
    holders = machine, *shop.joined_to(machine, "needle_combination")
    nominal_mw = max(h.number("p_nom") or h.number("p_max") or 0 for h in holders)
    if not nominal_mw:
        machine.note(LEFT_OUT, "droop_min", "without p_nom, no droop limits its FCR.")
        return most_mw
    fixed, lowest = (machine.by_period(key) for key in ("fixed_droop", "droop_min"))
    droop = np.where(fixed > 0, fixed, np.where(lowest > 0, lowest, LOWEST_DROOP))
    band_hz = shop.settings[f"{name.rpartition('_')[0]}_band"]
    return np.minimum(most_mw, (2 * band_hz * nominal_mw / droop).round(6))


def _fcr_range(machine: Item, held: list[Duty]) -> Data:
    """Keep a unit in its range for FCR while that is due. A call respects hard limits."""
    limits = {}
    is_due = np.any([duty.providers[machine] & (duty.mw > 0) for duty in held], axis=0)
    for rule, sign in (("min", 1), ("max", -1)):
        key = f"p_fcr_{rule}"
        edge_mw = machine.by_period(key)
        edge_mw = np.where(is_due & (edge_mw > 0), edge_mw, np.nan)
        usual_mw = machine.number(f"p_{rule}") or (0 if rule == "min" else np.inf)
        is_narrower, is_wider = (way * (edge_mw - usual_mw) > 0 for way in (sign, -sign))
        if is_wider.any():
            text = "it widens the unit's range for FCR, which here keeps within p_min and p_max."
            machine.note(LEFT_OUT, key, text)
        if not is_narrower.any():
            continue
        if any(len(duty.providers) > 1 for duty in held):
            machine.note(APPROXIMATED, key, "it holds even while other units give the reserve.")
        limits[f"{machine.kind} {machine.name} {key}"] = {
            "pump" if machine.kind == "pump" else "unit": machine.name,
            "quantity": "power_mw",
            rule: machine.period_timetable(np.where(is_narrower, edge_mw, np.nan)),
            "only_while_running": True if rule == "min" else None,
        }
    return limits
