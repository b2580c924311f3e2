"""A wind or solar farm, which may be curtailed for free."""

from __future__ import annotations

from pyomo.core import Var, quicksum

from hydrobid.case.case import Case
from hydrobid.model.parts import Block, Expression, Series


def add_renewable(block: Block, name: str, case: Case, series: Series) -> None:
    renewable, hours = case.topology.renewables[name], case.horizon.hours.tolist()
    periods = range(len(hours))
    block.renewable_mw = Var(periods, bounds=(0, renewable.capacity_mw))

    @block.Constraint(periods)
    def within_what_is_available(b: Block, t: int) -> Expression:
        return b.renewable_mw[t] <= series[f"available:{name}"][t]

    produced_mwh = quicksum(hours[t] * block.renewable_mw[t] for t in periods)
    block.profit = {"operating_cost": -renewable.operating_cost_per_mwh * produced_mwh}
    block.limits = []
