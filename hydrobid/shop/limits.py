"""SHOP's constraints that vary in time, as operating limits with SHOP's penalties."""

from __future__ import annotations

from collections.abc import Iterator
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
    """Where SHOP finds it. Each name is of the object's attribute, or of a global setting."""

    cost: str = ""
    usual_cost: str = ""
    flag: str = ""  # which must be 1, if the setting leaves the choice to it
    usual_flag: str = ""
    per_hour: float = 1  # of one of our units, in those of that cost


class Meaning(NamedTuple):
    quantity: str
    rule: str
    penalty: Penalty = Penalty()


def _bounds(key: str, quantity: str, *names: str, per_hour: float = 1) -> dict[str, Meaning]:
    def penalty(end: str) -> Penalty:
        cost, usual_cost, flag, usual_flag, *_ = (n.format(end) for n in (*names, *[""] * 4))
        return Penalty(cost, usual_cost, flag, usual_flag, per_hour)

    return {key.format(end): Meaning(quantity, end, penalty(end)) for end in ("min", "max")}


def _ramps(prefix: str, quantity: str, cost: str = "", setting: str = "") -> dict[str, Meaning]:
    usual_cost, usual_flag = (setting and f"{setting}_ramp_penalty_{x}" for x in ("cost", "flag"))
    return {
        f"{prefix}ramping_{way}": Meaning(
            quantity, rule, Penalty(cost.format(way), usual_cost, "", usual_flag)
        )
        for way, rule in zip(WAYS, RAMPS, strict=True)
    }


def _schedule(quantity: str, setting: str, cost: str = "") -> Meaning:
    per_hour = MM3_PER_M3S_HOUR if quantity.endswith("m3s") else 1
    usual = f"{setting}_sched_penalty_cost_down", "", f"{setting}_schedule_penalty_flag"
    return Meaning(quantity, "equals", Penalty(cost, *usual, per_hour))


def _flagged(asset: str, key: str, quantity: str) -> dict[str, Meaning]:
    x, per_hour = ("q", MM3_PER_M3S_HOUR) if quantity.endswith("m3s") else ("p", 1)
    own = f"{{}}_{x}_penalty"
    names = f"{own}_cost", f"plant_soft_{x}_penalty", f"{own}_flag", f"{asset}_{own}_flag"
    return _bounds(key, quantity, *names, per_hour=per_hour)


HARD_LIMIT = "rsv_hard_limit_penalty_cost"
COMMITTED = {"committed_in": Meaning("running", "equals")}
MEANINGS = {
    ("reservoir", "reservoir"): {
        **_bounds("{}_vol_constr", "volume_mm3", "", HARD_LIMIT),
        **_bounds("{}_head_constr", "level_m", "", HARD_LIMIT),
        **_bounds("tactical_limit_{}", "volume_mm3", "tactical_cost_{}"),
        **_ramps("volume_", "volume_mm3", setting="volume"),
        **_ramps("level_", "level_m", setting="level"),
        "volume_schedule": Meaning("volume_mm3", "equals", Penalty("", HARD_LIMIT)),
        "level_schedule": Meaning("level_m", "equals", Penalty("", HARD_LIMIT)),
    },
    ("plant", "plant"): {
        **_flagged("plant", "{}_p_constr", "production_mw"),
        **_flagged("plant", "{}_q_constr", "discharge_m3s"),
        **_bounds("{}_consumption", "consumption_mw", "{}_consumption_penalty_cost"),
        **_bounds("{}_upflow", "pumped_m3s", "{}_upflow_penalty_cost", per_hour=MM3_PER_M3S_HOUR),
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
        **_bounds("{}_flow", "flow_m3s", "{}_flow_penalty_cost", "river_flow_penalty_cost"),
        **_ramps("", "flow_m3s", "ramping_{}_penalty_cost", "gate"),
        "flow_schedule": Meaning(
            "flow_m3s",
            "equals",
            Penalty("flow_schedule_penalty_cost", "river_flow_schedule_penalty_cost"),
        ),
    },
    ("tunnel", "tunnel"): _bounds("{}_flow", "flow_m3s", "{}_flow_penalty_cost"),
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
            own = assets[kind][item.name]
            for key, (quantity, rule, source) in meanings.items():
                if (timetable := _timetable(item, key, rule, shop)) is None:
                    continue
                penalty = _penalty(item, key, source, shop)
                if penalty and quantity == "level_m" and rule not in RAMPS:
                    penalty *= _mm3_per_m(own["level_curve"], timetable)
                own_key, tighter = OWN_KEYS.get((kind, quantity, rule), ("", min))
                if (
                    own_key
                    and penalty is None
                    and isinstance(timetable, float)
                    and (timetable or kind == "gate")
                ):
                    own[own_key] = (
                        timetable if own.get(own_key) is None else tighter(own[own_key], timetable)
                    )
                elif kind != "tunnel" or rule != "max" or own.get("capacity_m3s") is None:
                    found[f"{shop_kind} {item.name} {key}"] = {
                        kind: item.name,
                        "quantity": quantity,
                        rule: timetable,
                        "only_while_running": (rule == "min" and kind in ("unit", "pump")) or None,
                        "penalty": penalty,
                    }
    return found | dict(_outages(shop))


def _timetable(item: Item, key: str, rule: str, shop: Shop) -> float | Table | None:
    if (steps := item.steps(key, OWN_FLAGS.get(key))) is None:
        return None
    if key.endswith("_head_constr") and (winner := key.replace("head", "vol")) in item:
        item.note(NOT_NEEDED, key, f"{winner} wins where both are given.")
        return None
    if rule in RAMPS:
        if shop.settings["ramp_code"] < 0:
            return None
        steps = Steps(steps.times_s, shop.settings["ramp_scale_factor"] * steps.values)
    return item.timetable(key, steps)


def _mm3_per_m(curve: Data, timetable: float | Table) -> float:
    """Around the levels that a limit names."""
    level_m = np.clip(np.mean(values_of(timetable)), curve["level_m"][0], curve["level_m"][-1])
    piece = min(np.searchsorted(curve["level_m"], level_m, side="right"), len(curve["level_m"]) - 1)
    return round(float((np.diff(curve["volume_mm3"]) / np.diff(curve["level_m"]))[piece - 1]), 6)


def _outages(shop: Shop) -> Iterator[tuple[str, Data]]:
    for plant in shop.all("plant"):
        for shop_kind, kind in (("generator", "unit"), ("pump", "pump")):
            for machine in shop.joined_to(plant, shop_kind):
                for owner in (plant, machine):
                    flags = owner.steps("maintenance_flag")
                    out = flags and Steps(flags.times_s, np.where(flags.values == 1, 0, np.nan))
                    if (timetable := owner.timetable("maintenance_flag", out)) is not None:
                        name = f"{shop_kind} {machine.name} {owner.kind} maintenance"
                        yield name, {kind: machine.name, "quantity": "running", "max": timetable}


def _penalty(item: Item, key: str, source: Penalty, shop: Shop) -> float | None:
    """None where the limit is hard."""
    cost = item.number(source.cost) if source.cost else None
    if key.startswith("tactical") and not cost:
        item.note(
            ASSUMED, source.cost, f"none is given, so it is {TACTICAL_PENALTY} per Mm3 and hour."
        )
        return TACTICAL_PENALTY
    if source.cost.endswith("_down") and item.number(
        up := source.cost.replace("down", "up")
    ) not in (None, cost):
        item.note(APPROXIMATED, up, "a breach either way costs the mean of the two.")
        cost = ((cost or shop.settings[source.usual_cost]) + (item.number(up) or 0)) / 2
    is_soft = shop.settings[source.usual_flag] if source.usual_flag else 1
    if is_soft < 0:
        is_soft = item.number(source.flag) or 0
    if cost is None and source.usual_cost:
        cost = shop.settings[source.usual_cost]
    return cost * source.per_hour if is_soft and cost else None
