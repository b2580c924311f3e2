"""Reservoirs, gates and reaches: where the water is, and what is left of it at the end."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.core import Binary, NonNegativeReals, Var, quicksum

from hydrobid.arrays import Floats
from hydrobid.assets.hydro.river import MM3_PER_M3S_HOUR, Channel, Reach
from hydrobid.assets.state import releases_of
from hydrobid.assets.topology import Waterway
from hydrobid.case.case import Case
from hydrobid.model.last_resort import MWH_PER_UNIT, add_return_to_range
from hydrobid.model.parts import Block, Expression, Limit, Series, earliness_weights, keep_within

# Money for each m3/s and hour: enough for the solver to notice, and too little to move a bid.
SPILL_TIE_BREAK = 1e-3


@dataclass(frozen=True, eq=False)
class Flows:
    """All that moves water, in m3/s by period."""

    case: Case
    series: Series
    along: Mapping[Waterway, Sequence[Any]]
    pumped: Mapping[str, Sequence[Any]]  # by plant, against its waterway

    def gained_m3s_h(self, name: str) -> list[Expression]:
        """By period, what comes to a reservoir or a reach, less what leaves it."""
        case, hours = self.case, self.case.horizon.hours.tolist()
        constant_m3s = [case.topology.inflows_m3s[name]] * len(hours)
        at_once = [(1, self.series.get(f"inflow:{name}", constant_m3s))]
        at_once += [(-1, flow) for way, flow in self.along.items() if way.source == name]
        for plant, flow in self.pumped.items():
            ends = case.topology.plants[plant].source, case.topology.plants[plant].to
            at_once += [
                (sign, flow) for sign, end in zip((1, -1), ends, strict=True) if end == name
            ]
        delayed = [
            (flow, self._earlier(way), case.transit(way.delay_h).sources_h)
            for way, flow in self.along.items()
            if way.target == name
        ]
        return [
            sum(sign * hours[t] * flow[t] for sign, flow in at_once)
            + sum(
                earlier[t] + sum(h * flow[i] for i, h in sources_h[t])
                for flow, earlier, sources_h in delayed
            )
            for t in range(len(hours))
        ]

    def more_under_way_mm3(self, reservoir: str) -> Expression:
        """How much more water is on its way to a reservoir at the end than at the start."""
        return MM3_PER_M3S_HOUR * sum(
            quicksum(
                h * flow[t] for t, h in enumerate(self.case.transit(way.delay_h).beyond_end_h) if h
            )
            - sum(self._earlier(way))
            for way, flow in self.along.items()
            if self.case.topology.destination(way.target) == reservoir
        )

    def _earlier(self, way: Waterway) -> list[float]:
        return self.case.horizon.arriving(releases_of(way, self.case.state), way.delay_h)


def add_storage(block: Block, name: str, case: Case) -> None:
    reservoir, periods = case.topology.reservoirs[name], range(len(case.horizon))
    (least_mm3, most_mm3), floor_mm3 = reservoir.store_range, case.water_bounds.floor_mm3(name)
    block.volume_mm3 = Var(periods, bounds=lambda _, t: (floor_mm3[t], most_mm3))
    above_mm3 = [block.volume_mm3[t] - floor_mm3[t] for t in periods]
    if case.water_bounds.can_rise_above_floor(name):
        ranged = block, block.volume_mm3, least_mm3, most_mm3, MWH_PER_UNIT["mm3"], case
        above_mm3 = [mm3 - least_mm3 for mm3 in add_return_to_range(*ranged)]
    block.usable_mm3 = [max(reservoir.initial_volume_mm3 - least_mm3, 0), *above_mm3]  # by edge
    block.spill_m3s = Var(periods, domain=NonNegativeReals)
    block.limits = [Limit("volume_mm3", "min_volume_mm3", "Mm3", periods)]
    block.profit = _cost(reservoir.spill_cost_per_mm3, block.spill_m3s, case)
    block.auxiliary_objective = 0


def driving_mm3(block: Block, name: str, case: Case) -> list[Expression]:
    """By period, the volume whose level drives the flows that follow it."""
    volume_mm3 = [case.topology.reservoirs[name].initial_volume_mm3, *block.volume_mm3.values()]
    shares = enumerate(case.end_shares[name].tolist())
    return [(1 - share) * volume_mm3[t] + share * volume_mm3[t + 1] for t, share in shares]


def add_water_balance(block: Block, name: str, flows: Flows) -> None:
    reservoir, periods = flows.case.topology.reservoirs[name], range(len(flows.case.horizon))
    gained_m3s_h = flows.gained_m3s_h(name)

    @block.Constraint(periods)
    def water_balance(b: Block, t: int) -> Expression:
        """What is stored is what was stored, plus what came, less what left."""
        before = b.volume_mm3[t - 1] if t else reservoir.initial_volume_mm3
        return b.volume_mm3[t] == before + MM3_PER_M3S_HOUR * gained_m3s_h[t]

    block.store_balance = list(block.water_balance.values())
    more_stored_mm3 = block.volume_mm3[periods[-1]] - reservoir.initial_volume_mm3
    block.more_held_mm3 = more_stored_mm3 + flows.more_under_way_mm3(name)
    if flows.case.is_nonlinear:
        keep_within(block, block.volume_mm3, f"volume:{name}", flows.series, periods)
    if (worth := flows.series.get(f"head_correction:{name}")) is not None:
        block.auxiliary_objective += quicksum(worth[t] * block.volume_mm3[t] for t in periods)


def add_overflow(block: Block, name: str, case: Case, series: Series) -> None:
    reservoir, bounds, hours = case.topology.reservoirs[name], case.water_bounds, case.horizon.hours
    overflow, least_mm3 = bounds.overflow(name), bounds.volume_mm3(name)[0, 1:].tolist()
    most = overflow.most_m3s.tolist()
    may_fill = np.flatnonzero(most).tolist()
    block.is_full = Var(may_fill, domain=Binary)
    for t, most_m3s in enumerate(most):
        block.spill_m3s[t].setub(most_m3s)

    @block.Constraint(may_fill)
    def spills_only_when_full(b: Block, t: int) -> Expression:
        return b.spill_m3s[t] <= most[t] * b.is_full[t]

    @block.Constraint(may_fill)
    def full_at_the_top(b: Block, t: int) -> Expression:
        room_mm3 = reservoir.max_volume_mm3 - least_mm3[t]
        return b.volume_mm3[t] >= least_mm3[t] + room_mm3 * b.is_full[t]

    # Whole numbers imply the next two. They keep the relaxation from tapping what is stored.
    fall_mm3 = (MM3_PER_M3S_HOUR * hours * bounds.most_falling_m3s(name).clip(min=0)).tolist()

    @block.Constraint(
        [t for t in may_fill if fall_mm3[t] < reservoir.max_volume_mm3 - least_mm3[t]]
    )
    def does_not_fall_while_full(b: Block, t: int) -> Expression:
        first_mm3 = min(reservoir.initial_volume_mm3, reservoir.max_volume_mm3)
        before = b.volume_mm3[t - 1] if t else first_mm3
        return before - b.volume_mm3[t] <= fall_mm3[t] * (1 - b.is_full[t])

    @block.Constraint(may_fill[-1:])
    def spills_no_more_than_has_no_room(b: Block, _: int) -> Expression:
        spilled_m3s_h = quicksum(float(hours[t]) * b.spill_m3s[t] for t in may_fill)
        return spilled_m3s_h <= overflow.most_mm3 / MM3_PER_M3S_HOUR

    weights = earliness_weights(hours)
    block.indicators = [block.is_full]
    if case.is_nonlinear:
        keep_within(block, block.is_full, f"high:{name}", series, may_fill)
    block.tie_break_weight = quicksum(weights[t] * block.spill_m3s[t] for t in may_fill)
    add_spill_tie_break(block, hours)  # with which the relaxation mostly spills at the right time


def add_spill_tie_break(block: Block, hours: Floats) -> None:
    """Where it makes no other difference, spill as little and as late as possible."""
    weights = earliness_weights(hours)
    block.auxiliary_objective -= SPILL_TIE_BREAK * quicksum(
        weights[t] * s for t, s in block.spill_m3s.items()
    )


def _cost(per_mm3: float, flow_m3s: Any, case: Case) -> dict[str, Expression]:
    if not per_mm3:
        return {}
    per_m3s = (MM3_PER_M3S_HOUR * case.horizon.hours * case.over(per_mm3)).tolist()
    return {"operating_cost": -quicksum(cost * flow_m3s[t] for t, cost in enumerate(per_m3s))}


def add_channel(block: Block, channel: Channel, case: Case) -> None:
    periods = range(len(case.horizon))
    is_reach = isinstance(channel, Reach)
    block.flow_m3s = Var(periods, bounds=(0, None if is_reach else channel.capacity_m3s))
    block.profit, block.limits = _cost(channel.cost_per_mm3, block.flow_m3s, case), []
    if not is_reach or channel.capacity_m3s is None or np.isinf(channel.capacity_m3s):
        return
    # A gate can always close. For a reach, an infeasible case must be able to name the capacity.
    block.room_m3s = Var(periods, domain=NonNegativeReals)
    block.limits = [Limit("room_m3s", "capacity_m3s", "m3/s", periods, is_margin=True)]

    @block.Constraint(periods)
    def within_capacity(b: Block, t: int) -> Expression:
        return b.flow_m3s[t] + b.room_m3s[t] == channel.capacity_m3s


def add_passage(block: Block, name: str, flows: Flows) -> None:
    gained_m3s_h = flows.gained_m3s_h(name)

    @block.Constraint(range(len(gained_m3s_h)))
    def holds_nothing_back(b: Block, t: int) -> Expression:
        return gained_m3s_h[t] == 0
