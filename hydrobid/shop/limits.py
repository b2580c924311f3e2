"""SHOP's constraints that vary in time, as operating limits with SHOP's penalties."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from hydrobid.assets.hydro.river import MM3_PER_M3S_HOUR
from hydrobid.assets.limits import RAMPS
from hydrobid.assets.timetable import Table, values_of
from hydrobid.shop.reading.items import Data, Item, Steps
from hydrobid.shop.reading.model import Shop
from hydrobid.shop.reading.notes import APPROXIMATED, ASSUMED, NOT_NEEDED

TACTICAL_PENALTY = 1000  # per Mm3 and hour, where the file has none
WAYS = ("up", "down")


class Penalty(NamedTuple):
    """The names under which SHOP holds a limit's penalty: as attributes, or as global settings."""

    cost: str = ""
    usual_cost: str = ""
    flag: str = ""  # which must be 1, if the setting leaves the choice to it
    usual_flag: str = ""
    per_hour: float = 1  # the cost's units in an hour of one of hydrobid's


NO_PENALTY = Penalty()


class Meaning(NamedTuple):
    """The operating limit that one of SHOP's attributes becomes."""

    quantity: str
    rule: str
    penalty: Penalty = NO_PENALTY


def _bounds(key: str, quantity: str, penalty: Penalty = NO_PENALTY) -> dict[str, Meaning]:
    """Return a lower and an upper limit. In all names, {} stands for min or max."""
    return {
        key.format(end): Meaning(
            quantity,
            end,
            penalty._replace(
                cost=penalty.cost.format(end),
                flag=penalty.flag.format(end),
                usual_flag=penalty.usual_flag.format(end),
            ),
        )
        for end in ("min", "max")
    }


def _ramps(prefix: str, quantity: str, cost: str = "", setting: str = "") -> dict[str, Meaning]:
    usual_cost = f"{setting}_ramp_penalty_cost" if setting else ""
    usual_flag = f"{setting}_ramp_penalty_flag" if setting else ""
    return {
        f"{prefix}ramping_{way}": Meaning(
            quantity, rule, Penalty(cost.format(way), usual_cost, usual_flag=usual_flag)
        )
        for way, rule in zip(WAYS, RAMPS, strict=True)
    }


def _schedule(quantity: str, setting: str, cost: str = "") -> Meaning:
    per_hour = MM3_PER_M3S_HOUR if quantity.endswith("m3s") else 1
    penalty = Penalty(
        cost,
        usual_cost=f"{setting}_sched_penalty_cost_down",
        usual_flag=f"{setting}_schedule_penalty_flag",
        per_hour=per_hour,
    )
    return Meaning(quantity, "equals", penalty)


def _flagged(asset: str, key: str, quantity: str) -> dict[str, Meaning]:
    """Return a lower and an upper limit whose penalties a flag turns on or off."""
    is_flow = quantity.endswith("m3s")
    letter = "q" if is_flow else "p"
    stem = f"{{}}_{letter}_penalty"
    penalty = Penalty(
        cost=f"{stem}_cost",
        usual_cost=f"plant_soft_{letter}_penalty",
        flag=f"{stem}_flag",
        usual_flag=f"{asset}_{stem}_flag",
        per_hour=MM3_PER_M3S_HOUR if is_flow else 1,
    )
    return _bounds(key, quantity, penalty)


HARD_LIMIT = Penalty(usual_cost="rsv_hard_limit_penalty_cost")
COMMITTED = {"committed_in": Meaning("running", "equals")}
MEANINGS = {
    ("reservoir", "reservoir"): {
        **_bounds("{}_vol_constr", "volume_mm3", HARD_LIMIT),
        **_bounds("{}_head_constr", "level_m", HARD_LIMIT),
        **_bounds("tactical_limit_{}", "volume_mm3", Penalty("tactical_cost_{}")),
        **_ramps("volume_", "volume_mm3", setting="volume"),
        **_ramps("level_", "level_m", setting="level"),
        "volume_schedule": Meaning("volume_mm3", "equals", HARD_LIMIT),
        "level_schedule": Meaning("level_m", "equals", HARD_LIMIT),
    },
    ("plant", "plant"): {
        **_flagged("plant", "{}_p_constr", "production_mw"),
        **_flagged("plant", "{}_q_constr", "discharge_m3s"),
        **_bounds("{}_consumption", "consumption_mw", Penalty("{}_consumption_penalty_cost")),
        **_bounds(
            "{}_upflow", "pumped_m3s", Penalty("{}_upflow_penalty_cost", per_hour=MM3_PER_M3S_HOUR)
        ),
        **_ramps("power_", "production_mw", setting="production"),
        **_ramps("production_", "production_mw", setting="production"),
        **_ramps("discharge_", "discharge_m3s"),
        "production_schedule": _schedule("production_mw", "plant", "sched_penalty_cost_down"),
        "discharge_schedule": _schedule("discharge_m3s", "plant", "sched_penalty_cost_down"),
        "consumption_schedule": _schedule("consumption_mw", "plant", "consumption_penalty_cost"),
        "upflow_schedule": _schedule("pumped_m3s", "plant", "upflow_penalty_cost"),
    },
    ("generator", "unit"): {
        **_bounds("{}_p_constr", "power_mw"),
        **_bounds("{}_q_constr", "discharge_m3s"),
        **COMMITTED,
        "production_schedule": Meaning("power_mw", "equals"),
        "discharge_schedule": _schedule("discharge_m3s", "gen_discharge"),
    },
    ("pump", "pump"): {
        **_bounds("{}_p_constr", "power_mw"),
        **_bounds("{}_q_constr", "flow_m3s"),
        **COMMITTED,
        "consumption_schedule": _schedule("power_mw", "pump"),
        "upflow_schedule": _schedule("flow_m3s", "pump"),
    },
    ("gate", "gate"): {
        **_flagged("gate", "{}_flow", "flow_m3s"),
        **_ramps("", "flow_m3s", "ramp_penalty_cost", "gate"),
        **_ramps("discharge_", "flow_m3s", "ramp_penalty_cost", "gate"),
        "schedule_m3s": Meaning("flow_m3s", "equals"),
    },
    ("river", "reach"): {
        **_bounds(
            "{}_flow", "flow_m3s", Penalty("{}_flow_penalty_cost", "river_flow_penalty_cost")
        ),
        **_ramps("", "flow_m3s", "ramping_{}_penalty_cost", "gate"),
        "flow_schedule": Meaning(
            "flow_m3s",
            "equals",
            Penalty("flow_schedule_penalty_cost", "river_flow_schedule_penalty_cost"),
        ),
    },
    ("tunnel", "tunnel"): _bounds("{}_flow", "flow_m3s", Penalty("{}_flow_penalty_cost")),
}
# Where a hard and constant bound has a key of its own, which is cheaper to solve with.
ASSET_KEYS = {
    ("gate", "flow_m3s", "max"): ("capacity_m3s", min),
    ("unit", "power_mw", "max"): ("max_power_mw", min),
    ("unit", "power_mw", "min"): ("min_power_mw", max),
}
LEAST_DURATIONS = {"min_uptime": "min_up_h", "min_downtime": "min_down_h"}
IRREGULAR_FLAGS = {"committed_in": "committed_flag", "schedule_m3s": "schedule_flag"}


def limits_data(shop: Shop, assets: dict[str, Data]) -> Data:
    """Return the operating limits.

    `assets` holds each asset's data by kind and name. A hard and constant bound is written there
    instead, if the asset has a key for it.
    """
    limits = {}
    for (shop_kind, kind), meanings in MEANINGS.items():
        for item in (item for item in shop.all(shop_kind) if item.name in assets[kind]):
            asset = assets[kind][item.name]
            for key, (quantity, rule, source) in meanings.items():
                if (timetable := _timetable(item, key, rule, shop)) is None:
                    continue
                penalty = _penalty(item, key, source, shop)
                if penalty and quantity == "level_m" and rule not in RAMPS:
                    penalty *= _mm3_per_m(asset["level_curve"], timetable)
                asset_key, tighter = ASSET_KEYS.get((kind, quantity, rule), ("", min))
                if (
                    asset_key
                    and penalty is None
                    and isinstance(timetable, float)
                    and (timetable or kind == "gate")
                ):
                    held = asset.get(asset_key)
                    asset[asset_key] = timetable if held is None else tighter(held, timetable)
                elif kind != "tunnel" or rule != "max" or asset.get("capacity_m3s") is None:
                    is_while_running = rule == "min" and kind in ("unit", "pump")
                    limits[f"{shop_kind} {item.name} {key}"] = {
                        kind: item.name,
                        "quantity": quantity,
                        rule: timetable,
                        "only_while_running": True if is_while_running else None,
                        "penalty": penalty,
                    }
    return limits | dict(_outages(shop)) | dict(_least_durations(shop))


def _timetable(item: Item, key: str, rule: str, shop: Shop) -> float | Table | None:
    if (steps := item.steps(key, IRREGULAR_FLAGS.get(key))) is None:
        return None
    if key.endswith("_head_constr") and (winner := key.replace("head", "vol")) in item:
        item.note(NOT_NEEDED, key, f"{winner} wins where both are given.")
        return None
    if rule in RAMPS:
        if shop.settings["ramp_code"] < 0:
            item.note(NOT_NEEDED, key, "a setting switches all ramps off.")
            return None
        steps = Steps(steps.times_s, shop.settings["ramp_scale_factor"] * steps.values)
    return item.timetable(key, steps)


def _mm3_per_m(curve: Data, timetable: float | Table) -> float:
    """Return the slope of a level curve at the mean of the levels that a limit names."""
    level_m = np.clip(np.mean(values_of(timetable)), curve["level_m"][0], curve["level_m"][-1])
    piece = min(np.searchsorted(curve["level_m"], level_m, side="right"), len(curve["level_m"]) - 1)
    return round(float((np.diff(curve["volume_mm3"]) / np.diff(curve["level_m"]))[piece - 1]), 6)


def _outages(shop: Shop) -> Iterator[tuple[str, Data]]:
    for plant in shop.all("plant"):
        for shop_kind, kind in (("generator", "unit"), ("pump", "pump")):
            for machine in (m for m in shop.joined_to(plant, shop_kind) if m.is_used):
                for owner in (plant, machine):
                    flags = owner.steps("maintenance_flag")
                    if flags is None:
                        continue
                    out = Steps(flags.times_s, np.where(flags.values == 1, 0, np.nan))
                    if (timetable := owner.timetable("maintenance_flag", out)) is not None:
                        name = f"{shop_kind} {machine.name} {owner.kind} maintenance"
                        yield name, {kind: machine.name, "quantity": "running", "max": timetable}


def _least_durations(shop: Shop) -> Iterator[tuple[str, Data]]:
    for plant, (key, rule) in product(shop.all("plant"), LEAST_DURATIONS.items()):
        for machine in (m for m in shop.joined_to(plant, "generator", "pump") if m.is_used):
            is_unit = machine.kind == "generator"
            for owner in (machine, plant) if is_unit else (machine,):
                if (minutes := owner.steps(key)) is None:
                    continue
                hours = np.where(minutes.values > 0, minutes.values / 60, np.nan)
                if (timetable := owner.timetable(key, Steps(minutes.times_s, hours))) is None:
                    continue
                if owner is plant and len(shop.joined_to(plant, "generator")) > 1:
                    plant.note(APPROXIMATED, key, "it holds for each of its units.")
                limit = {"unit" if is_unit else "pump": machine.name, "quantity": "running"}
                yield f"{machine.kind} {machine.name} {owner.kind} {key}", limit | {rule: timetable}


def _penalty(item: Item, key: str, source: Penalty, shop: Shop) -> float | None:
    """Return the cost of breaking a limit, or None if the limit is hard."""
    cost = item.number(source.cost) if source.cost else None
    if key.startswith("tactical") and not cost:
        item.note(
            ASSUMED, source.cost, f"none is given, so it is {TACTICAL_PENALTY} per Mm3 and hour."
        )
        return TACTICAL_PENALTY
    own_flag = item.number(source.flag) if source.flag else None
    is_soft = shop.settings[source.usual_flag] if source.usual_flag else 1
    if is_soft < 0:
        is_soft = own_flag or 0
    if cost is None and source.usual_cost:
        cost = shop.settings[source.usual_cost]
    if source.usual_cost.endswith("_down"):  # a schedule, whose breach upwards has its own cost
        up_cost = item.number(source.cost.replace("down", "up")) if source.cost else None
        if up_cost is None:
            up_cost = shop.settings[source.usual_cost.replace("down", "up")]
        if up_cost != cost and is_soft:
            item.note(APPROXIMATED, key, "a breach either way costs the mean of its two penalties.")
            cost = ((cost or 0) + up_cost) / 2
    return cost * source.per_hour if is_soft and cost else None
