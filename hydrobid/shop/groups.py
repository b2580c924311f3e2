"""SHOP's production groups, discharge groups and volume constraints, as limits on sums."""

from __future__ import annotations

from hydrobid.assets.hydro.river import MM3_PER_M3S_HOUR
from hydrobid.shop.network import Network
from hydrobid.shop.reading.items import Data, Item
from hydrobid.shop.reading.model import Shop
from hydrobid.shop.reading.notes import APPROXIMATED, LEFT_OUT, NOT_NEEDED
from hydrobid.shop.reservoirs import initial_level_m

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
    "volume_constraint": {
        "min_vol": ("min", "min_vol_penalty"),
        "max_vol": ("max", "max_vol_penalty"),
    },
}


def add_groups(data: Data, shop: Shop, network: Network) -> None:
    for group in shop.all(*RULES):
        group.is_used = True
        if not shop.links.degree(group):
            group.read |= set(group.attributes)
            group.note(NOT_NEEDED, "", "nothing is connected to it, so it binds nothing.")
            continue
        for key, (rule, cost_key) in RULES[group.kind].items():
            if (timetable := group.timetable(key, group.steps(key))) is None:
                continue
            if (members := _members(group, data, shop, network)) is None:
                group.note(LEFT_OUT, key, "hydrobid cannot sum the objects that it is joined to.")
                continue
            limit = {rule: timetable, "penalty": _penalty(group, cost_key, shop) or None}
            data["limits"][f"{group.kind} {group.name} {key}"] = members | limit


def _penalty(group: Item, key: str, shop: Shop) -> float:
    """Zero for a limit that is hard."""
    own_cost, settings = group.number(key), shop.settings
    if group.kind == "production_group":
        is_soft = settings["power_limit_penalty_flag"]
        return (own_cost or settings["power_limit_penalty_cost"]) if is_soft else 0
    if group.kind == "discharge_group":
        return own_cost or MM3_PER_M3S_HOUR * settings["discharge_group_penalty_cost"]
    return own_cost or 0


def _members(group: Item, data: Data, shop: Shop, network: Network) -> Data | None:
    """Return a limit's assets and quantity, or None if no one quantity sums them all."""
    members = shop.joined_to(group)
    kinds = {member.kind for member in members}
    if group.kind == "volume_constraint":
        names = [member.name for member in members]
        return {"reservoir": names, "quantity": "volume_mm3"} if kinds == {"reservoir"} else None
    if kinds <= {"plant", "generator"}:
        units = [
            unit.name
            for member in members
            for unit in (
                shop.joined_to(member, "generator") if member.kind == "plant" else [member]
            )
            if unit.is_used
        ]
        quantity = "power_mw" if group.kind == "production_group" else "discharge_m3s"
        return {"unit": list(dict.fromkeys(units)), "quantity": quantity} if units else None
    if group.kind == "production_group":
        return None
    limit: Data = {}
    for member in members:
        if (channel := _channel(member, data, network)) is None:
            return None
        limit.setdefault(channel[0], []).append(channel[1])
    return limit | {"quantity": "flow_m3s"}


def _channel(member: Item, data: Data, network: Network) -> tuple[str, str] | None:
    """Return the kind and the name of what carries a member's flow, and nothing else.

    A limit sums flows only over channels, so a plant or an overflow gets a reach of its own.
    """
    for shop_kind, kind, section in (
        ("gate", "gate", "gates"),
        ("river", "reach", "reaches"),
        ("tunnel", "tunnel", "tunnels"),
    ):
        if member.kind == shop_kind and member.name in data[section]:
            return kind, member.name
    reach = f"{member.kind} {member.name} outflow"
    if reach in data["reaches"]:
        return "reach", reach
    if member.kind == "plant":
        owner, keys = data["plants"][member.name], ("to", "delay_h")
        if owner["pumps"] or owner["to"] in data["junctions"]:
            return None
        _fix_tailwater(member, owner, data)
    elif member.kind == "gate" and (source := network.source_of(member)):
        owner, keys = data["reservoirs"][source], ("spill_to", "spill_delay_h")
        if owner.get("spill_to") != network.target_of(member):
            return None
    else:
        return None
    data["reaches"][reach] = {"to": owner.get(keys[0]), "delay_h": owner.get(keys[1])}
    owner |= {keys[0]: reach, keys[1]: None}
    return "reach", reach


def _fix_tailwater(item: Item, plant: Data, data: Data) -> None:
    """A plant that feeds a reach takes no level from the reservoir below."""
    below = data["reservoirs"].get(plant["to"])
    if below and below["level_curve"]["level_m"][-1] > plant["outlet_level_m"]:
        plant["outlet_level_m"] = max(plant["outlet_level_m"], round(initial_level_m(below), 3))
        text = "to sum its discharge with gates, the level below it is held at its initial value."
        item.note(APPROXIMATED, "outlet_line", text)
