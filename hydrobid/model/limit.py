"""One rule of an operating limit: a bound, a schedule, a ramp, or a least time on or off.

Each side of a rule has a slack, which is zero where the rule holds and negative where it is broken.
"""

from __future__ import annotations

from collections.abc import Callable
from operator import itemgetter
from typing import Any

import numpy as np
from pyomo.core import Constraint, Var, quicksum

from hydrobid.arrays import Floats
from hydrobid.assets.hydro.machines import Unit
from hydrobid.assets.hydro.ratings import at_most
from hydrobid.assets.limits import DURATIONS, RAMPS, OperatingLimit
from hydrobid.assets.timetable import by_period
from hydrobid.assets.topology import Topology
from hydrobid.case.case import Case
from hydrobid.model.last_resort import MWH_PER_UNIT, add_giving_way
from hydrobid.model.parts import Block, Expression, Limit, Role, Series, mark
from hydrobid.model.reserve import held_mw

SECTION_OF = {
    "reservoir": "reservoirs",
    "plant": "plants",
    "unit": "units",
    "pump": "pumps",
    "gate": "gates",
    "reach": "reaches",
    "tunnel": "tunnels",
}
# In a period during which the value changes, the strictest holds, or a schedule's first.
PICKS: dict[str, Callable[[list[float]], float]] = {
    "equals": itemgetter(0),
    **dict.fromkeys(("min", *DURATIONS), max),
    **dict.fromkeys(("max", *RAMPS), min),
}

Excess = dict[int, Expression]  # by period: how far the rule is broken, if that is positive


def rule_values(limit: OperatingLimit, rule: str, case: Case) -> Floats:
    return by_period(limit.rules[rule], case.horizon, case.zone, PICKS[rule])


def add_rule(
    block: Block, limit: OperatingLimit, rule: str, scenario: Block, case: Case, series: Series
) -> None:
    hours = case.horizon.hours.tolist()
    periods, values = range(len(hours)), rule_values(limit, rule, case)
    demand = {t: value for t, value in enumerate(values.tolist()) if not np.isnan(value)}
    asset = scenario.component(SECTION_OF[limit.kind])[limit.asset]
    if rule in RAMPS:
        sides = {
            "slack": _too_fast(asset, limit, 1 if rule == RAMPS[0] else -1, demand, case, series)
        }
    elif rule in DURATIONS:
        sides = {"slack": _too_soon(asset, limit, rule == DURATIONS[0], values, case)}
    else:
        signs = {"min": {"slack": -1}, "max": {"slack": 1}}.get(
            rule, {"slack": -1, "upper_slack": 1}
        )
        sides = {
            name: _beyond(scenario, asset, limit, s, demand, case) for name, s in signs.items()
        }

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

    broken = quicksum(hours[t] * block.breach[t] for t in periods)
    block.profit = {"penalty": -(limit.penalty or 0) * broken}


def _add_slack(block: Block, name: str, excess: Excess, periods: range, is_hard: bool) -> Any:
    slack = Var(periods, bounds=lambda _, t: (0 if is_hard or t not in excess else None, 0))
    block.add_component(name, slack)
    mark(block, Role.SLACK, slack)
    holds = Constraint(list(excess), rule=lambda _, t: excess[t] + slack[t] <= 0)
    block.add_component(f"{name}_covers_the_excess", holds)
    return slack


def _quantity(asset: Block, limit: OperatingLimit) -> Any:
    names = {"running": "on", "level_m": "volume_mm3"}
    if limit.kind == "pump":
        names["flow_m3s"] = "discharge_m3s"
    return getattr(asset, names.get(limit.quantity, limit.quantity))


def _beyond(
    scenario: Block,
    asset: Block,
    limit: OperatingLimit,
    sign: int,
    bound: dict[int, float],
    case: Case,
) -> Excess:
    amount: Any = _quantity(asset, limit)
    if limit.quantity == "running" and limit.unit in case.topology.pumps:
        # A reversible unit that is out cannot pump either.
        amount = [amount[t] + scenario.pumps[limit.unit].on[t] for t in range(len(amount))]
    if limit.quantity == "level_m":
        curve = case.topology.reservoirs[limit.asset].level_curve
        assert curve is not None
        level_m = np.array(list(bound.values()))
        at_mm3 = curve.volume_at(level_m)
        slope, off_the_curve_m = curve.m_per_mm3(at_mm3, at_mm3), curve.level_at(at_mm3) - level_m
        lines = zip(bound, at_mm3.tolist(), slope.tolist(), off_the_curve_m.tolist(), strict=True)
        return {t: sign * (per_mm3 * (amount[t] - mm3) + m) for t, mm3, per_mm3, m in lines}
    if case.reserves and "equals" not in limit.rules:
        amount = {
            t: amount[t] + sign * _reserve(scenario, limit, sign, t, b, case)
            for t, b in bound.items()
        }
    is_scaled = limit.only_while_running
    return {t: sign * (amount[t] - b * (asset.on[t] if is_scaled else 1)) for t, b in bound.items()}


def _reserve(
    scenario: Block, limit: OperatingLimit, way: int, t: int, bound: float, case: Case
) -> Expression:
    """How far activation could move the quantity towards this bound."""
    if limit.quantity == "running":  # a unit that is out cannot be started
        machine = case.machines.get(("units", limit.unit or ""))
        is_out = way > 0 and bound < 1
        return held_mw(scenario, *machine.key, t, way) if machine and is_out else 0
    if not limit.quantity.endswith("_mw"):
        return 0
    is_net = limit.kind == "plant" and limit.quantity == "power_mw"
    section = "pumps" if limit.pump or limit.quantity == "consumption_mw" else "units"
    return sum(
        held_mw(scenario, *machine.key, t, way * machine.sign if is_net else way)
        for machine in case.machines.values()
        if (machine.plant_name if limit.plant else machine.name) == limit.asset
        and (is_net or machine.section == section)
    )


def _too_fast(
    asset: Block,
    limit: OperatingLimit,
    sign: int,
    rate: dict[int, float],
    case: Case,
    series: Series,
) -> Excess:
    """A flow is the mean of its period, and a volume is that at the period's end."""
    amount, before = _quantity(asset, limit), _initial(limit, case.topology)
    hours, is_stock = case.horizon.hours, limit.quantity in ("volume_mm3", "level_m")
    apart_h = (hours if is_stock else (hours + np.append(hours[0], hours[:-1])) / 2).tolist()
    scale = (
        series[f"level slope:{limit.asset}"] if limit.quantity == "level_m" else [1] * len(hours)
    )
    machine = case.machines.get((SECTION_OF[limit.kind], limit.asset))
    if machine is not None:
        by_power = limit.quantity == "power_mw"
        least = at_most(
            case.topology,
            machine.plant,
            machine.spec,
            lambda c: c.power_mw[0] if by_power else c.flow_m3s[0],
        )
    excess = {}
    for t, allowed in rate.items():
        if t or before is not None:
            change = scale[t] * (amount[t] - (amount[t - 1] if t else before))
            excess[t] = sign * change / apart_h[t] - allowed
            if machine is not None:  # which may always start to its minimum load, and stop from it
                on = asset.on[t] if sign < 0 else asset.on[t - 1] if t else int(machine.spec.was_on)
                excess[t] -= max(least / apart_h[t] - allowed, 0) * (1 - on)
    return excess


def _initial(limit: OperatingLimit, topology: Topology) -> float | None:
    """The quantity just before the horizon, if it is known."""
    if limit.kind == "reservoir":
        is_spill = limit.quantity == "spill_m3s"
        return None if is_spill else topology.reservoirs[limit.asset].initial_volume_mm3
    if limit.kind in ("gate", "reach"):
        return topology.channels[limit.asset].past_flow_m3s
    if limit.kind == "tunnel":
        return None
    if limit.kind == "pump":
        return None if topology.pumps[limit.asset].was_on else 0

    def of(unit: Unit) -> float | None:
        by_flow = limit.quantity == "discharge_m3s"
        return (
            (unit.initial_discharge_m3s if by_flow else unit.initial_power_mw) if unit.was_on else 0
        )

    if limit.kind == "unit":
        return of(topology.units[limit.asset])
    plant = topology.plants[limit.asset]
    pumping = [None for pump in plant.all_pumps.values() if pump.was_on]
    if limit.quantity in ("consumption_mw", "pumped_m3s"):
        return None if pumping else 0
    parts = [of(unit) for unit in plant.units.values()]
    if limit.quantity == "power_mw":
        parts += pumping
    elif limit.quantity == "discharge_m3s" and None in parts and plant.past_discharge_m3s:
        return plant.past_discharge_m3s
    return None if None in parts else sum(filter(None, parts))


def _too_soon(
    asset: Block, limit: OperatingLimit, is_up: bool, least_h: Floats, case: Case
) -> Excess:
    """A machine that changed its mode too recently is still in that mode."""
    machine = case.machines[SECTION_OF[limit.kind], limit.asset].spec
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
    return excess
