"""A plan for the control room is steady: few starts, handovers and changes from what stands.

These costs only choose among plans that earn nearly the same. They are not part of the profit.
"""

from __future__ import annotations

import numpy as np
from pyomo.core import Constraint, NonNegativeReals, Var, quicksum

from hydrobid.case.case import Case
from hydrobid.model.parts import Block, Expression, Role, earliness_weights, mark

# In multiples of the case's price scale. More gives fewer new orders, and gives up more money.
MOVING_A_MWH = 0.002
LEAST_START_COST = 0.2
HANDING_OVER_A_MW = 0.005  # of a reserve, from one provider to another
SPILLING_EARLY = 1e-4  # money for each m3/s and hour. Water that is spilt is lost to a later offer.


def add_steadiness(scenario: Block, case: Case) -> None:
    if not case.is_sold:
        return
    for (section, name), machine in case.machines.items():
        block = scenario.component(section)[name]
        lacking = max(LEAST_START_COST * case.price_scale - machine.spec.start_cost, 0)
        _add_cost(block, lacking * quicksum(block.start[t] for t in case.bid_periods))
        net_mw = [machine.sign * power_mw for power_mw in block.power_mw.values()]
        _add_moves(block, net_mw, section, name, case)
    for name, asset in case.topology.grid_assets.items():
        block = scenario.component(asset.section)[name]
        _add_moves(block, block.net_mw, asset.section, name, case)
    weights = earliness_weights(case.horizon.hours)
    for block in scenario.reservoirs.values():
        spilt = quicksum(weight * block.spill_m3s[t] for t, weight in enumerate(weights))
        _add_cost(block, SPILLING_EARLY * spilt)
    for name, requirement in case.reserves.items():
        _add_handovers(scenario.reserves[name], len(requirement.providers), case)


def _add_handovers(block: Block, providers: int, case: Case) -> None:
    """Of providers that hold a reserve equally well, the first is asked, and it keeps it."""
    held_mw = block.reserve_mw
    later = [(t, k) for t in case.bid_periods[1:] for k in range(providers) if held_mw[t, k].ub]
    block.taken_over_mw = Var(range(len(case.horizon)), range(providers), domain=NonNegativeReals)

    def taken_over(b: Block, t: int, k: int) -> Expression:
        return b.taken_over_mw[t, k] >= held_mw[t, k] - held_mw[t - 1, k]

    block.handover_counted = Constraint(later, rule=taken_over)
    rank = quicksum(k * held_mw[t, k] for t, k in later) / (providers * len(case.bid_periods))
    _add_cost(
        block,
        HANDING_OVER_A_MW * case.price_scale * (quicksum(block.taken_over_mw.values()) + rank),
    )


def _add_moves(block: Block, power_mw: Expression, section: str, name: str, case: Case) -> None:
    if (standing_mw := case.standing_mw.get((section, name))) is None:
        return
    periods, hours = np.flatnonzero(~np.isnan(standing_mw)).tolist(), case.horizon.hours.tolist()
    block.raised_mw = Var(periods, domain=NonNegativeReals)
    block.lowered_mw = Var(periods, domain=NonNegativeReals)
    mark(block, Role.MOVES, block.raised_mw)
    mark(block, Role.MOVES, block.lowered_mw)

    def moved(b: Block, t: int) -> Expression:
        return power_mw[t] == float(standing_mw[t]) + b.raised_mw[t] - b.lowered_mw[t]

    block.moved_from_the_standing_plan = Constraint(periods, rule=moved)
    moved_mwh = quicksum(hours[t] * (block.raised_mw[t] + block.lowered_mw[t]) for t in periods)
    _add_cost(block, MOVING_A_MWH * case.price_scale * moved_mwh)


def _add_cost(block: Block, cost: Expression) -> None:
    block.steadiness_cost = getattr(block, "steadiness_cost", 0) + cost
