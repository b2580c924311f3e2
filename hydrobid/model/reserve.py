"""Reserves: who holds how much, and the room that this takes.

All reserves share a provider's room between its output and its limits. Activation moves no energy.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from math import inf

import numpy as np
from pyomo.core import Binary, ConstraintList, Var, quicksum
from pyomo.core import Block as IndexedBlock

from hydrobid.assets.reserve import DOWN, UP, Reserve
from hydrobid.case.case import Case
from hydrobid.case.reserves import PRICE, Duty, range_mw
from hydrobid.model.parts import Block, Expression, Limit, Series

TOLERANCE_MW = 1e-6
LAST_RESORT = 10  # times the highest price, so that energy gives way before a reserve does


@dataclass(frozen=True, eq=False)
class Share:
    """What one provider holds of one reserve in one period."""

    reserve: Reserve
    mw: Expression
    most_mw: float
    due_mw: float  # from all providers together, at the most


def add_reserves(scenario: Block, case: Case, series: Series) -> None:
    """Before the assets, whose limits count what they hold."""
    scenario.reserves = IndexedBlock(list(case.duties))
    scenario.shares = defaultdict(list)  # by section, provider and period
    for name, duty in case.duties.items():
        block = scenario.reserves[name]
        for t in _add_reserve(block, name, duty, case, series):
            is_open = name in case.open_reserves and t in case.bid_periods
            due_mw = inf if is_open else float(duty.obligation_mw[t] + duty.sold_mw[t])
            for k, holder in enumerate(duty.holders):
                share = Share(duty.reserve, block.reserve_mw[t, k], holder.most_mw, due_mw)
                scenario.shares[holder.section, holder.name, t].append(share)


def _add_reserve(block: Block, name: str, duty: Duty, case: Case, series: Series) -> list[int]:
    """Returns the periods in which any of it is held."""
    periods, hours = range(len(case.horizon)), case.horizon.hours.tolist()
    holders, penalty = range(len(duty.holders)), duty.reserve.penalty_per_mw_h
    due_mw = duty.obligation_mw + duty.sold_mw
    on_sale = case.bid_periods if name in case.open_reserves else range(0)
    active = [t for t in periods if due_mw[t] > 0 or t in on_sale]
    is_active = np.isin(periods, active).tolist()
    may_miss_mw = due_mw if case.reserves_give_way else duty.obligation_mw * bool(penalty)
    block.reserve_mw = Var(
        periods, holders, bounds=lambda _, t, k: (0, duty.holders[k].most_mw * is_active[t])
    )
    block.missing_slack = Var(periods, bounds=lambda _, t: (-float(may_miss_mw[t]), 0))
    block.limits = [Limit("missing_slack", "obligation", "MW", periods, is_series=True)]
    sold_mw = duty.sold_mw.tolist()
    if on_sale:
        _add_sale(block, duty, case, is_priced=f"{PRICE}:{name}" in series)
        sold_mw[on_sale.start : on_sale.stop] = block.sale_mw.values()

    @block.Constraint(active)
    def all_is_held(b: Block, t: int) -> Expression:
        held_mw = quicksum(b.reserve_mw[t, k] for k in holders)
        return held_mw == float(duty.obligation_mw[t]) + sold_mw[t] + b.missing_slack[t]

    missing = quicksum(hours[t] * block.missing_slack[t] for t in active)
    block.profit = {"penalty": (penalty or 0) * missing}
    if not penalty:
        block.auxiliary_objective = (
            LAST_RESORT * max(float(np.abs(case.price).max()), 100) * missing
        )
    if price := series.get(f"{PRICE}:{name}"):
        block.profit["reserve_revenue"] = sum(hours[t] * price[t] * sold_mw[t] for t in active)
    return active


def _add_sale(block: Block, duty: Duty, case: Case, is_priced: bool) -> None:
    terms, first = duty.reserve.terms, case.trading_starts(duty.reserve.terms.period_h)
    block.sale_mw = Var(list(first), bounds=(0, duty.most_mw))

    @block.Constraint([t for t in first if first[t] != t])
    def sold_in_whole_periods(b: Block, t: int) -> Expression:
        return b.sale_mw[t] == b.sale_mw[first[t]]

    if is_priced and (terms.min_bid_mw or duty.reserve.penalty_per_mw_h):
        block.sells = Var(sorted(set(first.values())), domain=Binary)
        block.sells_enough_or_nothing = rows = ConstraintList()
        for t in block.sells:
            rows.add(block.sale_mw[t] >= terms.min_bid_mw * block.sells[t])
            rows.add(block.sale_mw[t] <= duty.most_mw * block.sells[t])
        for t in first:  # what was promised before cannot be dropped and sold anew
            if duty.reserve.penalty_per_mw_h and (mw := float(duty.obligation_mw[t])):
                rows.add(block.missing_slack[t] >= -mw * (1 - block.sells[first[t]]))


def held_mw(scenario: Block, section: str, name: str, t: int, way: int) -> Expression:
    """By how much a machine must be able to raise or lower its own power."""
    towards = way if section == "units" else -way
    shares = scenario.shares.get((section, name, t), ())
    return sum(share.mw for share in shares if share.reserve.terms.goes(towards))


def add_room(scenario: Block, case: Case, series: Series) -> None:
    scenario.room = ConstraintList()
    ranges_mw = {
        key: range_mw(case.topology, own) for key, own in case.machines.items() if case.duties
    }
    for (section, name, t), shares in scenario.shares.items():
        if section == "batteries":
            _battery_room(scenario, name, t, shares, case, series)
        else:
            _machine_room(scenario, section, name, t, shares, ranges_mw[section, name], case)
    for duty in case.duties.values():
        if not (duty.reserve.penalty_per_mw_h or case.reserves_give_way):
            _enough_run(scenario, duty)


def _enough_run(scenario: Block, duty: Duty) -> None:
    """Whole numbers imply it. It only spares the search plans in which 1.2 units run."""
    stopped = duty.reserve.also_when_stopped
    if any(own.section == "batteries" or own.name in stopped for own in duty.holders):
        return
    together_mw = np.cumsum(sorted((own.most_mw for own in duty.holders), reverse=True))
    fewest = 1 + together_mw.searchsorted(duty.obligation_mw + duty.sold_mw - TOLERANCE_MW)
    for t in np.flatnonzero((fewest > 1) & (fewest <= len(duty.holders))).tolist():
        on = [scenario.component(own.section)[own.name].on[t] for own in duty.holders]
        if on[0].is_integer():
            scenario.room.add(sum(on) >= int(fewest[t]))


def _machine_room(
    scenario: Block,
    section: str,
    name: str,
    t: int,
    shares: list[Share],
    limits_mw: tuple[float, float],
    case: Case,
) -> None:
    machine, (least_mw, most_mw) = scenario.component(section)[name], limits_mw
    on, power_mw, add = machine.on[t], machine.power_mw[t], scenario.room.add
    standing = [s for s in shares if section == "units" and name in s.reserve.also_when_stopped]
    for share in shares:
        # Otherwise a sliver of a unit would do while `on` is relaxed, and rounding would be hard.
        limit_mw = min(share.most_mw, share.due_mw) if on.is_integer() else share.most_mw
        if share not in standing and limit_mw < most_mw - least_mw:
            add(share.mw <= limit_mw * on)
    ways = [way for way in (UP, DOWN) if any(s.reserve.terms.goes(way) for s in shares)]
    for way in ways if section == "units" else [-way for way in ways]:
        mw = held_mw(scenario, section, name, t, way)
        if way == DOWN:
            add(power_mw - mw >= least_mw * on)
            continue
        add(power_mw + mw - sum(share.mw for share in standing) <= most_mw * on)
        if standing:
            pumps = case.machines[section, name].plant.all_pumps
            for pumping in [scenario.pumps[pump].on[t] for pump in pumps] or [0]:
                add(power_mw + mw <= most_mw * (1 - pumping))


def _battery_room(
    scenario: Block, name: str, t: int, shares: list[Share], case: Case, series: Series
) -> None:
    battery, own, add = case.topology.batteries[name], scenario.batteries[name], scenario.room.add
    net_mw = own.discharge_mw[t] - own.charge_mw[t]

    def now(kind: str, usual: float) -> Expression:
        return series[f"{kind}:{name}"][t] if f"{kind}:{name}" in series else usual

    limits = {
        UP: (battery.most_discharge_mw, now("min_energy", battery.min_energy_mwh)),
        DOWN: (battery.most_charge_mw, now("max_energy", battery.energy_mwh)),
    }
    stored = {
        UP: now("discharge_draw", 1 / battery.discharge_efficiency),
        DOWN: now("charge_efficiency", battery.charge_efficiency),
    }
    terms = [(share.reserve.terms, share.mw) for share in shares]
    for way, (most_mw, limit_mwh) in limits.items():
        if kept := [rules.headroom(way) * mw for rules, mw in terms if rules.headroom(way)]:
            add(way * net_mw + sum(kept) <= most_mw)
        lasting = [r.endurance_h * mw for r, mw in terms if r.endurance_h and r.goes(way)]
        if not lasting:
            continue
        if way == DOWN and battery.degradation:
            worn_mwh = battery.energy_mwh - battery.degradation * own.throughput_mwh[t]
            add(own.energy_mwh[t] + stored[way] * sum(lasting) <= worn_mwh)
        # The energy moves in a straight line, so both ends of the period cover all of it.
        for mwh in (own.energy_mwh[t - 1] if t else battery.initial_energy_mwh, own.energy_mwh[t]):
            add(stored[way] * sum(lasting) <= way * (mwh - limit_mwh))
