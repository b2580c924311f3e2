"""One rule of an operating limit: a bound, a schedule, a ramp, or a least time on or off.

Each side of a rule has a slack, which is zero where the rule holds and negative where it is broken.
"""

from __future__ import annotations

from collections.abc import Callable
from operator import itemgetter
from typing import Any

import numpy as np
from pyomo.core import Block as IndexedBlock
from pyomo.core import Constraint, ConstraintList, Var, quicksum

from hydrobid.arrays import Floats
from hydrobid.assets.hydro.ratings import at_most
from hydrobid.assets.initial_amounts import initial_amount
from hydrobid.assets.limits import DURATIONS, RAMPS, SECTIONS, STOCKS, Member, OperatingLimit
from hydrobid.assets.reserve import UP
from hydrobid.assets.timetable import by_period
from hydrobid.case.case import Case
from hydrobid.model.activation import moved
from hydrobid.model.last_resort import MWH_PER_UNIT, add_giving_way
from hydrobid.model.parts import Block, Expression, Limit, Role, Series, mark
from hydrobid.model.reserve import held_mw, standing_shares

# In a period during which the value changes, the strictest holds, or a schedule's first.
PICKS: dict[str, Callable[[list[float]], float]] = {
    "equals": itemgetter(0),
    **dict.fromkeys(("min", *DURATIONS), max),
    **dict.fromkeys(("max", *RAMPS), min),
}

OTHER_NAMES = {  # of the quantities, in the model
    "pump": {"flow_m3s": "discharge_m3s"},
    "battery": {"power_mw": "net_mw"},
    "renewable": {"power_mw": "net_mw"},
}

Excess = dict[int, Expression]  # by period: how far the rule is broken, if that is positive


def rule_values(limit: OperatingLimit, rule: str, case: Case) -> Floats:
    return by_period(limit.rules[rule], case.horizon, case.zone, PICKS[rule])


def add_rules(scenario: Block, case: Case, series: Series) -> None:
    scenario.rules = IndexedBlock(list(case.rules))
    for name, (limit, rule) in case.rules.items():
        _add_rule(scenario.rules[name], limit, rule, scenario, case, series)


def _add_rule(
    block: Block, limit: OperatingLimit, rule: str, scenario: Block, case: Case, series: Series
) -> None:
    hours = case.horizon.hours.tolist()
    periods, values = range(len(hours)), rule_values(limit, rule, case)
    demand = {t: value for t, value in enumerate(values.tolist()) if not np.isnan(value)}
    if rule in RAMPS:
        sign = 1 if rule == RAMPS[0] else -1
        sides = {"slack": _too_fast(scenario, limit, sign, demand, case, series)}
    elif rule in DURATIONS:
        sides = {"slack": _too_soon(scenario, limit, rule == DURATIONS[0], values, case)}
    elif rule == "equals":
        signs = {"slack": -1, "upper_slack": 1}
        sides = {name: _beyond(scenario, limit, s, demand, case) for name, s in signs.items()}
    else:
        sign = 1 if rule == "max" else -1
        sides = {"slack": _beyond(scenario, limit, sign, demand, case)}
        if limit.quantity == "energy_mwh" and limit.penalty is None:
            # A battery's window holds from its first moment, which is the end of the period before.
            beyond = _beyond(scenario, limit, sign, demand, case, before=1)
            sides["entering_slack"] = {t - 1: excess for t, excess in beyond.items()}

    block.limits, slacks = [], []
    for name, excess in sides.items():
        is_hard = limit.penalty is None and not case.limits_give_way
        slacks.append(_add_slack(block, name, excess, periods, is_hard))
        if limit.penalty is None and case.limits_give_way:
            mwh = MWH_PER_UNIT[limit.quantity.rpartition("_")[2]]
            add_giving_way(block, slacks[-1], [mwh * h for h in hours], case)
        elif is_hard:
            block.limits.append(Limit(name, "", limit.unit_of(rule), periods, is_margin=True))

    @block.Expression(periods)
    def breach(b: Block, t: int) -> Expression:
        return -sum(slack[t] for slack in slacks)

    tightest = next(iter(sides.values()))

    @block.Expression(periods)
    def headroom(b: Block, t: int) -> Expression:
        """Zero or less where the rule binds, and undefined where it does not apply."""
        return -tightest[t] if t in tightest else np.nan

    cost = (case.horizon.hours * case.over(limit.penalty or 0)).tolist()
    block.profit = {"penalty": -quicksum(cost[t] * block.breach[t] for t in periods)}


def _add_slack(block: Block, name: str, excess: Excess, periods: range, is_hard: bool) -> Any:
    slack = Var(periods, bounds=lambda _, t: (0 if is_hard or t not in excess else None, 0))
    block.add_component(name, slack)
    mark(block, Role.SLACK, slack)
    holds = Constraint(list(excess), rule=lambda _, t: excess[t] + slack[t] <= 0)
    block.add_component(f"{name}_covers_the_excess", holds)
    return slack


def _block_of(scenario: Block, member: Member) -> Block:
    return scenario.component(SECTIONS[member.kind])[member.name]


def _quantity(scenario: Block, limit: OperatingLimit, case: Case) -> list[Expression]:
    """By period, summed over its assets."""
    parts = []
    for member in limit.members:
        names = {"running": "on", "level_m": "volume_mm3"} | OTHER_NAMES.get(member.kind, {})
        parts.append(
            getattr(_block_of(scenario, member), names.get(limit.quantity, limit.quantity))
        )
        is_reversible = member.kind == "unit" and member.name in case.topology.pumps
        if limit.quantity == "running" and is_reversible:  # one that is out cannot pump either
            parts.append(scenario.pumps[member.name].on)
    return [sum(part[t] for part in parts) for t in range(len(case.horizon))]


def _beyond(
    scenario: Block,
    limit: OperatingLimit,
    sign: int,
    bounds: dict[int, float],
    case: Case,
    before: int = 0,
) -> Excess:
    """With its reserves called. With `before`, the quantity is that of so many periods earlier."""
    amount, excess = _quantity(scenario, limit, case), {}
    curve = (
        case.topology.reservoirs[limit.asset].level_curve if limit.quantity == "level_m" else None
    )
    for t, bound in bounds.items():
        if t < before:
            continue
        called = amount[t - before] + sign * _activated(scenario, limit, sign, t, bound, case)
        if curve is not None:
            at_mm3 = curve.volume_at(np.array(bound))
            m_per_mm3, level_m = (
                float(curve.m_per_mm3(at_mm3, at_mm3)),
                float(curve.level_at(at_mm3)),
            )
            called = level_m + m_per_mm3 * (called - float(at_mm3))
        share = _block_of(scenario, limit.members[0]).on[t] if limit.only_while_running else 1
        excess[t] = sign * (called - bound * share)
    return excess


def _activated(
    scenario: Block, limit: OperatingLimit, way: int, t: int, bound: float, case: Case
) -> Expression:
    """How far activation could move the quantity towards this bound.

    It may pass a soft limit on water, whose penalty only a real call would incur.
    """
    if t not in scenario.shares_by_period and limit.kind != "reach":
        return 0
    if limit.quantity == "running":  # a unit that is out cannot be started
        units = [m.name for m in limit.members if m.kind == "unit" and way == UP and bound < 1]
        return sum(held_mw(scenario, "units", name, t, way) for name in units)
    if "equals" in limit.rules or (limit.penalty and not limit.quantity.endswith("_mw")):
        return 0
    quantity = "volume_mm3" if limit.quantity == "level_m" else limit.quantity
    return sum(moved(scenario, member, quantity, way, t, case) for member in limit.members)


def _too_fast(
    scenario: Block,
    limit: OperatingLimit,
    sign: int,
    rate: dict[int, float],
    case: Case,
    series: Series,
) -> Excess:
    """A flow is the mean of its period, and a volume is that at the period's end."""
    amount, hours, is_stock = (
        _quantity(scenario, limit, case),
        case.horizon.hours,
        limit.quantity in STOCKS,
    )
    before = initial_amount(limit, case.topology)
    apart_h = (hours if is_stock else (hours + np.append(hours[0], hours[:-1])) / 2).tolist()
    scale = (
        series[f"level slope:{limit.asset}"] if limit.quantity == "level_m" else [1] * len(hours)
    )
    machines = [
        m for kind, name in limit.members if (m := case.machines.get((SECTIONS[kind], name)))
    ]
    field = "power_mw" if limit.quantity == "power_mw" else "flow_m3s"
    least = {
        machine: at_most(case.topology, machine.plant, machine.spec, lambda c: getattr(c, field)[0])
        for machine in (() if limit.is_sum else machines)
    }
    excess = {}
    for t, allowed in rate.items():
        if t or before is not None:
            change = scale[t] * (amount[t] - (amount[t - 1] if t else before))
            excess[t] = sign * change / apart_h[t] - allowed
            for machine, minimum in least.items():  # it may always start to that, and stop from it
                modes = _block_of(scenario, limit.members[0]).on
                on = modes[t] if sign < 0 else modes[t - 1] if t else int(machine.spec.was_on)
                excess[t] -= max(minimum / apart_h[t] - allowed, 0) * (1 - on)
    return excess


def _too_soon(
    scenario: Block, limit: OperatingLimit, is_up: bool, least_h: Floats, case: Case
) -> Excess:
    """A machine that changed its mode too recently is still in that mode."""
    placed = case.machines[SECTIONS[limit.kind], limit.asset]
    asset, machine = _block_of(scenario, limit.members[0]), placed.spec
    starts_h = case.horizon.hours.cumsum() - case.horizon.hours
    changes, free_from_h = asset.start if is_up else asset.stop, starts_h + least_h - 1e-9
    has_just_changed = machine.was_on == is_up and machine.initially_unchanged_h is not None
    first_free_h = free_from_h[0] - (machine.initially_unchanged_h or 0) if has_just_changed else 0
    excess = {}
    for t, start_h in enumerate(starts_h.tolist()):
        recent = np.flatnonzero(free_from_h[: t + 1] > start_h).tolist()
        if recent or start_h < first_free_h:
            held = quicksum(changes[i] for i in recent) + int(start_h < first_free_h)
            excess[t] = held - (asset.on[t] if is_up else 1 - asset.on[t])
            standing = standing_shares(scenario.shares.get((*placed.key, t), ()), placed)
            if standing and not is_up:  # nor can it be started for a reserve
                called = sum(share.mw for share in standing) / max(placed.most_mw, 1e-9)
                excess[t] = held - 1 + _at_least(asset, t, asset.on[t], called)
    return excess


def _at_least(asset: Block, t: int, *shares: Expression) -> Expression:
    """A variable that is no less than any of these."""
    if not hasattr(asset, "is_needed"):
        asset.is_needed, asset.need_counted = Var(list(asset.on), bounds=(0, 1)), ConstraintList()
    for share in shares:
        asset.need_counted.add(asset.is_needed[t] >= share)
    return asset.is_needed[t]
