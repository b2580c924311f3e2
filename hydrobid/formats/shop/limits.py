"""SHOP's constraints that vary in time, as operating limits."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import UTC
from math import isnan
from typing import NamedTuple

import numpy as np

from hydrobid.assets.hydro.river import MM3_PER_M3S_HOUR
from hydrobid.assets.timetable import Table
from hydrobid.formats.shop.items import Item, Steps
from hydrobid.formats.shop.model import Shop
from hydrobid.formats.shop.notes import APPROXIMATED, ASSUMED
from hydrobid.formats.shop.plants import Data
from hydrobid.horizon import time_label

TACTICAL_PENALTY = 1000  # per Mm3 and hour, where the file has none


class Meaning(NamedTuple):
    quantity: str
    rule: str
    cost: str = ""  # the attribute that holds its penalty
    per_hour: float = 1  # of one of our units, in those of that penalty


def _ramps(prefix: str, quantity: str, cost: str = "") -> dict[str, Meaning]:
    return {
        f"{prefix}ramping_{way}": Meaning(quantity, f"max_{change}_per_h", cost.format(way))
        for way, change in (("up", "rise"), ("down", "fall"))
    }


def _bounds(key: str, quantity: str, cost: str = "", per_hour: float = 1) -> dict[str, Meaning]:
    return {key.format(e): Meaning(quantity, e, cost.format(e), per_hour) for e in ("min", "max")}


def _of_machines(flow: str, schedules: tuple[str, str]) -> dict[str, Meaning]:
    return {
        **_bounds("{}_p_constr", "power_mw", "{}_p_penalty_cost"),
        **_bounds("{}_q_constr", flow, "{}_q_penalty_cost", MM3_PER_M3S_HOUR),
        schedules[0]: Meaning("power_mw", "equals"),
        schedules[1]: Meaning(flow, "equals"),
    }


GENERATING = _of_machines("discharge_m3s", ("production_schedule", "discharge_schedule"))
COMMITTED = {"committed_in": Meaning("running", "equals")}
MEANINGS = {
    ("reservoir", "reservoir"): {
        **_bounds("{}_vol_constr", "volume_mm3"),
        **_bounds("{}_head_constr", "level_m"),
        **_bounds("tactical_limit_{}", "volume_mm3", "tactical_cost_{}"),
        **_ramps("volume_", "volume_mm3"),
        **_ramps("level_", "level_m"),
        "volume_schedule": Meaning("volume_mm3", "equals"),
        "level_schedule": Meaning("level_m", "equals"),
    },
    ("plant", "plant"): {
        **GENERATING,
        **_ramps("power_", "power_mw"),
        **_ramps("production_", "power_mw"),
        **_ramps("discharge_", "discharge_m3s"),
    },
    ("generator", "unit"): GENERATING | COMMITTED,
    ("pump", "pump"): _of_machines("flow_m3s", ("consumption_schedule", "upflow_schedule"))
    | COMMITTED,
    ("gate", "gate"): {
        **_bounds("{}_flow", "flow_m3s", "{}_q_penalty_cost", MM3_PER_M3S_HOUR),
        **_ramps("", "flow_m3s", "ramp_penalty_cost"),
        **_ramps("discharge_", "flow_m3s", "ramp_penalty_cost"),
        "schedule_m3s": Meaning("flow_m3s", "equals"),
    },
    ("river", "reach"): {
        **_bounds("{}_flow", "flow_m3s", "{}_flow_penalty_cost"),
        **_ramps("", "flow_m3s", "ramping_{}_penalty_cost"),
        "flow_schedule": Meaning("flow_m3s", "equals", "flow_schedule_penalty_cost"),
    },
}
# Where a hard and constant bound has a key of its own, which is cheaper to solve with.
OWN_KEYS = {
    ("gate", "flow_m3s", "max"): ("capacity_m3s", min),
    ("unit", "power_mw", "max"): ("max_power_mw", min),
    ("unit", "power_mw", "min"): ("min_power_mw", max),
}
OWN_FLAGS = {"committed_in": "committed_flag", "schedule_m3s": "schedule_flag"}


def limits_data(shop: Shop, assets: dict[str, Data]) -> Data:
    """`assets` holds the data of each by kind and name, and takes what needs no limit."""
    found = {}
    for (shop_kind, kind), meanings in MEANINGS.items():
        for item in (item for item in shop.all(shop_kind) if item.name in assets[kind]):
            for key, (quantity, rule, cost, per_hour) in meanings.items():
                steps = item.steps(key, OWN_FLAGS.get(key))
                if (timetable := _timetable(item, key, steps, shop)) is None:
                    continue
                penalty, own = _penalty(item, key, cost, per_hour), assets[kind][item.name]
                own_key, tighter = OWN_KEYS.get((kind, quantity, rule), ("", min))
                if own_key and penalty is None and isinstance(timetable, float):
                    own[own_key] = (
                        timetable if own.get(own_key) is None else tighter(own[own_key], timetable)
                    )
                    continue
                found[f"{shop_kind} {item.name} {key}"] = {
                    kind: item.name,
                    "quantity": quantity,
                    rule: timetable,
                    "only_while_running": (rule == "min" and kind in ("unit", "pump")) or None,
                    "penalty": penalty,
                }
    return found | dict(_outages(shop)) | dict(_overflow_costs(shop))


def _outages(shop: Shop) -> Iterator[tuple[str, Data]]:
    for plant in shop.all("plant"):
        for shop_kind, kind in (("generator", "unit"), ("pump", "pump")):
            for machine in shop.joined_to(plant, shop_kind):
                for owner in (plant, machine):
                    flags = owner.steps("maintenance_flag")
                    out = flags and Steps(flags.times_s, np.where(flags.values == 1, 0, np.nan))
                    if (timetable := _timetable(owner, "maintenance_flag", out, shop)) is not None:
                        name = f"{shop_kind} {machine.name} {owner.kind} maintenance"
                        yield name, {kind: machine.name, "quantity": "running", "max": timetable}


def _overflow_costs(shop: Shop) -> Iterator[tuple[str, Data]]:
    for reservoir in shop.all("reservoir"):
        if cost := reservoir.number("overflow_cost"):
            limit = {"reservoir": reservoir.name, "quantity": "spill_m3s", "max": 0}
            yield (
                f"reservoir {reservoir.name} overflow",
                limit | {"penalty": cost * MM3_PER_M3S_HOUR},
            )


def _penalty(item: Item, key: str, cost: str, per_hour: float) -> float | None:
    if key.startswith("tactical"):
        if cost not in item:
            item.note(
                ASSUMED, cost, f"none is given, so it is {TACTICAL_PENALTY} per Mm3 and hour."
            )
        return item.number(cost) or TACTICAL_PENALTY
    is_soft = item.number(cost.replace("_cost", "_flag")) != 0 if "_penalty_cost" in cost else True
    if is_soft and cost and (penalty := item.number(cost)):
        return penalty * per_hour
    if not key.endswith(("_constr", "max_flow", "committed_in")):
        item.note(ASSUMED, key, "it has no penalty of its own, so it is a hard limit.")
    return None


def _timetable(item: Item, key: str, steps: Steps | None, shop: Shop) -> float | Table | None:
    """A number if that holds from the horizon's start on, and None if nothing ever holds."""
    if steps is None:
        return None
    if len(steps.values) > 1 and np.ptp(np.nan_to_num(steps.values), axis=0).any():
        item.note(APPROXIMATED, key, "the first scenario's values hold in all.")
    start_s = shop.horizon.starts_s[0]
    times_s = np.union1d(start_s, steps.times_s[steps.times_s > start_s])
    table: Table = {}
    for time_s, value in zip(times_s.tolist(), steps.at(times_s)[0].tolist(), strict=True):
        held = None if isnan(value) else value
        if held != next(reversed(table.values()), None):
            table[time_label(time_s, UTC)] = held
    if list(table) == [time_label(start_s, UTC)]:
        return next(iter(table.values()))
    return table or None
