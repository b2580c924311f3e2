"""A reservoir: its water balance, and the value of what it holds or awaits at the end."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from pyomo.core import NonNegativeReals, Var, quicksum

from hydrobid.assets.river import MM3_PER_M3S_HOUR, Reservoir
from hydrobid.assets.state import releases_of
from hydrobid.assets.topology import Waterway
from hydrobid.model.case import Case
from hydrobid.model.parts import Block, Expression, Limit, Series


def add_storage(block: Block, reservoir: Reservoir, case: Case) -> None:
    periods = range(len(case.horizon))
    block.volume_mm3 = Var(periods, bounds=(reservoir.min_volume_mm3, reservoir.max_volume_mm3))
    block.spill_m3s = Var(periods, domain=NonNegativeReals)
    block.limits = [Limit("volume_mm3", "min_volume_mm3", "Mm3", periods)]


def add_water_balance(
    block: Block, name: str, flows_m3s: Mapping[Waterway, Sequence[Any]], case: Case, series: Series
) -> None:
    reservoir = case.topology.reservoirs[name]
    hours = case.horizon.hours.tolist()
    periods = range(len(hours))
    inflow_m3s = series.get(f"inflow:{name}", [reservoir.inflow_m3s] * len(hours))
    outgoing = [flow for way, flow in flows_m3s.items() if way.source == name]
    incoming = [
        (
            flow,
            case.horizon.arriving(releases_of(way, case.state), way.delay_h),
            case.transit(way.delay_h),
        )
        for way, flow in flows_m3s.items()
        if way.target == name
    ]

    def arriving_mm3(t: int) -> Expression:
        from_upstream = sum(
            earlier[t] + sum(h * flow[i] for i, h in transit.sources_h[t])
            for flow, earlier, transit in incoming
        )
        return MM3_PER_M3S_HOUR * (hours[t] * inflow_m3s[t] + from_upstream)

    def leaving_mm3(t: int) -> Expression:
        return MM3_PER_M3S_HOUR * hours[t] * sum(flow[t] for flow in outgoing)

    @block.Constraint(periods)
    def water_balance(b: Block, t: int) -> Expression:
        """What is stored is what was stored, plus what came, less what left."""
        before = b.volume_mm3[t - 1] if t else reservoir.initial_volume_mm3
        return b.volume_mm3[t] == before + arriving_mm3(t) - leaving_mm3(t)

    more_under_way_mm3 = MM3_PER_M3S_HOUR * sum(
        quicksum(h * flow[t] for t, h in enumerate(transit.beyond_end_h) if h) - sum(earlier)
        for flow, earlier, transit in incoming
    )
    more_stored_mm3 = block.volume_mm3[periods[-1]] - reservoir.initial_volume_mm3
    block.profit = {
        "water_value_change": reservoir.water_value_per_mm3 * (more_stored_mm3 + more_under_way_mm3)
    }
