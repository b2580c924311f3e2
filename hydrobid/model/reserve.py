"""Reserves: who holds how much, and the room that this takes.

All reserves share a provider's room between its output and its limits. Activation moves no energy.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

import numpy as np
from pyomo.core import Binary, ConstraintList, NonNegativeIntegers, NonNegativeReals, Var, quicksum
from pyomo.core import Block as IndexedBlock
from pyomo.core import Expression as IndexedExpression

from hydrobid.assets.reserve import DOWN, UP, Reserve
from hydrobid.case.case import Case
from hydrobid.case.plant_machine import PlantMachine
from hydrobid.case.reserves import PRICE, Requirement, range_mw
from hydrobid.model.last_resort import LAST_RESORT, add_giving_way
from hydrobid.model.parts import Block, Expression, Limit, Role, Series, mark

TOLERANCE_MW = 1e-6
WHOLE_STEP_MW = 0.5  # finer steps would take long to branch on, and rounding them loses little
MISSING_COST = 10  # times the price scale, so that energy gives way before a reserve does


@dataclass(frozen=True, eq=False)
class Share:
    """What one provider holds of one reserve in one period."""

    reserve: Reserve
    mw: Expression
    most_mw: float
    due_mw: float  # from all providers together, at the most


def add_reserves(scenario: Block, case: Case, series: Series) -> None:
    """Add these before the assets, since the assets' limits count the reserves that they hold."""
    scenario.reserves = IndexedBlock(list(case.reserves))
    scenario.shares = defaultdict(list)  # by section, provider and period
    scenario.shares_by_period = defaultdict(list)
    for name, requirement in case.reserves.items():
        block = scenario.reserves[name]
        for t in _add_reserve(block, name, requirement, case, series):
            is_open = name in case.open_reserves and t in case.bid_periods
            due_mw = (
                inf if is_open else float(requirement.obligation_mw[t] + requirement.sold_mw[t])
            )
            for k, provider in enumerate(requirement.providers):
                share = Share(requirement.reserve, block.reserve_mw[t, k], provider.most_mw, due_mw)
                scenario.shares[provider.section, provider.name, t].append(share)
                scenario.shares_by_period[t].append(share)


def _add_reserve(
    block: Block, name: str, requirement: Requirement, case: Case, series: Series
) -> list[int]:
    """Returns the periods in which any of it is held."""
    periods, hours = range(len(case.horizon)), case.horizon.hours.tolist()
    providers, penalty = range(len(requirement.providers)), requirement.reserve.penalty_per_mw_h
    due_mw = requirement.obligation_mw + requirement.sold_mw
    on_sale = case.bid_periods if name in case.open_reserves else range(0)
    active = [t for t in periods if due_mw[t] > 0 or t in on_sale]
    may_miss_mw = requirement.obligation_mw if penalty else np.zeros(len(periods))
    if case.reserves_give_way:
        may_miss_mw = due_mw
    most_mw = [
        case.over(requirement.reserve.providers.get(p.name, inf)).clip(max=p.most_mw).tolist()
        for p in requirement.providers
    ]
    block.reserve_mw = Var(
        periods, providers, bounds=lambda _, t, k: (0, most_mw[k][t] if t in active else 0)
    )
    block.missing_slack = Var(periods, bounds=lambda _, t: (-float(may_miss_mw[t]), 0))
    mark(block, Role.SLACK, block.missing_slack)
    block.limits = [Limit("missing_slack", "obligation", "MW", periods, is_series=True)]
    sold_mw = requirement.sold_mw.tolist()
    if on_sale:
        _add_sale(block, requirement, case, is_priced=f"{PRICE}:{name}" in series)
        sold_mw[on_sale.start : on_sale.stop] = block.sale_mw.values()

    @block.Constraint(active)
    def all_is_held(b: Block, t: int) -> Expression:
        held_mw = quicksum(b.reserve_mw[t, k] for k in providers)
        return held_mw == float(requirement.obligation_mw[t]) + sold_mw[t] + b.missing_slack[t]

    cost = (case.horizon.hours * case.over(penalty or 0)).tolist()
    block.profit = {"penalty": quicksum(cost[t] * block.missing_slack[t] for t in active)}
    if not penalty:
        weights = [h * MISSING_COST / LAST_RESORT for h in hours]
        add_giving_way(block, block.missing_slack, weights, case)
    if price := series.get(f"{PRICE}:{name}"):
        block.profit["reserve_revenue"] = sum(hours[t] * price[t] * sold_mw[t] for t in active)
    return active


def _add_sale(block: Block, requirement: Requirement, case: Case, is_priced: bool) -> None:
    terms, first = (
        requirement.reserve.terms,
        case.trading_starts(requirement.reserve.terms.period_h),
    )
    block.sale_mw = Var(list(first), bounds=(0, requirement.most_mw))

    @block.Constraint([t for t in first if first[t] != t])
    def sold_in_whole_periods(b: Block, t: int) -> Expression:
        return b.sale_mw[t] == b.sale_mw[first[t]]

    if is_priced and terms.step_mw:
        # The sale is rounded down afterwards, so whole steps only matter for the best choice.
        is_exact = case.policy.chooses_sale_exactly and terms.step_mw >= WHOLE_STEP_MW
        most = int(requirement.most_mw / terms.step_mw + TOLERANCE_MW)
        domain = NonNegativeIntegers if is_exact else NonNegativeReals
        block.steps = Var(sorted(set(first.values())), domain=domain, bounds=(0, most))

        @block.Constraint(list(block.steps))
        def sold_in_steps(b: Block, t: int) -> Expression:
            return b.sale_mw[t] == terms.step_mw * b.steps[t]

    if is_priced and (terms.min_bid_mw or requirement.reserve.penalty_per_mw_h):
        block.sells = Var(sorted(set(first.values())), domain=Binary)
        block.sells_enough_or_nothing = rows = ConstraintList()
        for t in block.sells:
            rows.add(block.sale_mw[t] >= terms.min_bid_mw * block.sells[t])
            rows.add(block.sale_mw[t] <= requirement.most_mw * block.sells[t])
        for t in first:  # what was promised before cannot be dropped and sold anew
            if requirement.reserve.penalty_per_mw_h and (mw := float(requirement.obligation_mw[t])):
                rows.add(block.missing_slack[t] >= -mw * (1 - block.sells[first[t]]))


def held_mw(scenario: Block, section: str, name: str, t: int, way: int) -> Expression:
    """By how much a machine must be able to raise or lower its own power."""
    towards = way if section == "units" else -way
    shares = scenario.shares.get((section, name, t), ())
    return sum(share.mw for share in shares if share.reserve.terms.goes(towards))


def add_room(scenario: Block, case: Case, series: Series) -> None:
    scenario.room = ConstraintList()
    if not case.reserves:
        return
    ranges_mw = {key: range_mw(case.topology, machine) for key, machine in case.machines.items()}
    for (section, name, t), shares in scenario.shares.items():
        if (section, name) in case.machines:
            machine = case.machines[section, name]
            _limit_slivers(scenario, machine, t, shares, ranges_mw[section, name])
            limits_mw = ranges_mw[section, name]
            if machine.places:
                limits_mw = (
                    series[machine.series("lowest")][t],
                    series[machine.series("highest")][t],
                )
            _machine_room(scenario, machine, t, shares, limits_mw)
            continue
        model = scenario.component(section)[name].asset_model
        held = [(share.reserve.terms, share.mw) for share in shares]
        for row in case.topology.grid_assets[name].reserve_room(model, t, held):
            scenario.room.add(row)
    for machine in case.providers_with_head:
        _add_called_powers(scenario, machine, range(len(case.horizon)))
    for name, requirement in case.reserves.items():
        if not requirement.reserve.penalty_per_mw_h:
            _require_enough_running(scenario, scenario.reserves[name], requirement, case)


def _require_enough_running(
    scenario: Block, reserve: Block, requirement: Requirement, case: Case
) -> None:
    """At least as many machines run as it takes to hold the reserve.

    Whole numbers imply this. Stating it spares the search the plans in which 1.2 units run.
    """
    stopped = requirement.reserve.also_when_stopped
    if any(p.key not in case.machines or p.name in stopped for p in requirement.providers):
        return
    together_mw = np.cumsum(
        sorted((provider.most_mw for provider in requirement.providers), reverse=True)
    )
    due_mw = requirement.obligation_mw + requirement.sold_mw
    fewest = 1 + together_mw.searchsorted(due_mw - TOLERANCE_MW)
    smallest_mw = max(min(provider.most_mw for provider in requirement.providers), TOLERANCE_MW)
    for t in np.flatnonzero((fewest > 1) & (fewest <= len(requirement.providers))).tolist():
        on = [scenario.component(p.section)[p.name].on[t] for p in requirement.providers]
        if on[0].is_integer():
            # With one machine fewer, at least this much would be missing.
            last_mw = float(due_mw[t] - together_mw[fewest[t] - 2])
            spared = -reserve.missing_slack[t] / min(last_mw, smallest_mw)
            scenario.room.add(sum(on) >= int(fewest[t]) - (spared if case.reserves_give_way else 0))


def standing_shares(shares: Sequence[Share], machine: PlantMachine) -> list[Share]:
    """Those that it may hold while it is stopped."""
    return [s for s in shares if machine.sign > 0 and machine.name in s.reserve.also_when_stopped]


def _limit_slivers(
    scenario: Block,
    machine: PlantMachine,
    t: int,
    shares: list[Share],
    limits_mw: tuple[float, float],
) -> None:
    """Otherwise a sliver of a unit would do while `on` is relaxed, and rounding would be hard."""
    on = scenario.component(machine.section)[machine.name].on[t]
    standing = standing_shares(shares, machine)
    for share in shares:
        limit_mw = min(share.most_mw, share.due_mw) if on.is_integer() else share.most_mw
        if share not in standing and limit_mw < limits_mw[1] - limits_mw[0]:
            scenario.room.add(share.mw <= limit_mw * on)


def _machine_room(
    scenario: Block,
    machine: PlantMachine,
    t: int,
    shares: list[Share],
    limits_mw: tuple[Expression, Expression],
) -> None:
    block, (least_mw, most_mw) = scenario.component(machine.section)[machine.name], limits_mw
    on, power_mw, add = block.on[t], block.power_mw[t], scenario.room.add
    standing = standing_shares(shares, machine)
    for way in (
        w * machine.sign for w in (UP, DOWN) if any(s.reserve.terms.goes(w) for s in shares)
    ):
        mw = held_mw(scenario, *machine.key, t, way)
        if way == DOWN:
            add(power_mw - mw >= least_mw * on)
            continue
        add(power_mw + mw - sum(share.mw for share in standing) <= most_mw * on)
        if standing:
            for pumping in [scenario.pumps[pump].on[t] for pump in machine.plant.all_pumps] or [0]:
                add(power_mw + mw <= most_mw * (1 - pumping))


def _add_called_powers(scenario: Block, machine: PlantMachine, periods: range) -> None:
    """The iteration on heads reads these, to see whether the room is still there."""
    block = scenario.component(machine.section)[machine.name]
    for name, way in (("held_up_mw", UP), ("held_down_mw", DOWN)):
        by_period = {t: held_mw(scenario, *machine.key, t, way) for t in periods}
        block.add_component(name, IndexedExpression(periods, initialize=by_period))
