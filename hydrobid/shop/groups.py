"""SHOP's production and discharge groups, as limits on sums."""

from __future__ import annotations

from hydrobid.shop.reading.items import Data, Item
from hydrobid.shop.reading.model import Shop
from hydrobid.shop.reading.notes import LEFT_OUT, NOT_NEEDED

# By kind of group and attribute: the rule, and the attribute that holds its penalty.
RULES = {
    "production_group": {
        "min_p_limit": ("min", "min_p_penalty_cost"),
        "max_p_limit": ("max", "max_p_penalty_cost"),
    },
    "discharge_group": {
        "min_discharge_m3s": ("min", "min_discharge_penalty_cost"),
        "max_discharge_m3s": ("max", "max_discharge_penalty_cost"),
        "ramping_up_m3s": ("max_rise_per_h", "ramping_up_penalty_cost"),
        "ramping_down_m3s": ("max_fall_per_h", "ramping_down_penalty_cost"),
    },
}
USUAL_COSTS = {"production_group": "power_limit_penalty_cost"}
CHANNELS = {"gate": "gate", "river": "reach", "tunnel": "tunnel"}


def group_limits(shop: Shop, assets: dict[str, Data]) -> Data:
    limits = {}
    for group in shop.all(*RULES):
        if not shop.links.degree(group):
            group.is_used = True
            group.read |= set(group.attributes)
            group.note(NOT_NEEDED, "", "nothing is connected to it, so it binds nothing.")
            continue
        group.is_used = True
        members = _members(group, shop, assets)
        usual_cost = shop.settings.numbers.get(USUAL_COSTS.get(group.kind, ""))
        for key, (rule, cost_key) in RULES[group.kind].items():
            if (timetable := group.timetable(key, group.steps(key))) is None:
                continue
            if members is None:
                text = "hydrobid sums either units, or gates, rivers and tunnels that it controls."
                group.note(LEFT_OUT, key, text)
                continue
            penalty = group.number(cost_key) or usual_cost or None
            name = f"{group.kind} {group.name} {key}"
            limits[name] = members | {rule: timetable, "penalty": penalty}
    return limits


def _members(group: Item, shop: Shop, assets: dict[str, Data]) -> Data | None:
    """Return a limit's assets and quantity, or None if no one quantity sums them all."""
    members = shop.joined_to(group, *{item.kind for item in shop.items.values()})
    is_power = group.kind == "production_group"
    if all(member.kind in ("plant", "generator") for member in members):
        units = [
            unit.name
            for member in members
            for unit in (
                shop.joined_to(member, "generator") if member.kind == "plant" else [member]
            )
            if unit.name in assets["unit"]
        ]
        quantity = "power_mw" if is_power else "discharge_m3s"
        return {"unit": list(dict.fromkeys(units)), "quantity": quantity} if units else None
    names: Data = {}
    for member in members:
        kind = CHANNELS.get(member.kind)
        if is_power or kind is None or member.name not in assets[kind]:
            return None
        names.setdefault(kind, []).append(member.name)
    return names | {"quantity": "flow_m3s"}
