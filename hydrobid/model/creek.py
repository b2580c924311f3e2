"""A creek's intake, which takes its inflow up to a capacity. A gate carries the rest away."""

from __future__ import annotations

import numpy as np

from hydrobid.case.case import Case
from hydrobid.model.parts import Block, Expression, Series


def add_creek_overflow(block: Block, name: str, case: Case, series: Series) -> None:
    gate, periods = case.topology.gates[name], range(len(case.horizon))
    assert gate.takes_inflow_above_m3s is not None
    capacity = case.over(gate.takes_inflow_above_m3s).tolist()
    key, constant_m3s = f"inflow:{gate.source}", case.topology.inflows_m3s[gate.source]
    inflow_m3s = series.get(key, [constant_m3s] * len(periods))
    by_scenario = case.given.get(key, np.full((1, len(periods)), constant_m3s))
    least, most = by_scenario.min(axis=0).tolist(), by_scenario.max(axis=0).tolist()
    # From a reservoir it may also be opened at will, like any gate.
    is_forced = gate.source in case.topology.junctions
    may_flow = [t for t in periods if most[t] > capacity[t] or not is_forced]
    for t in set(periods) - set(may_flow):
        block.flow_m3s[t].setub(0)

    @block.Constraint(may_flow)
    def carries_the_excess(b: Block, t: int) -> Expression:
        return b.flow_m3s[t] >= inflow_m3s[t] - capacity[t]

    @block.Constraint(may_flow if is_forced else [])
    def carries_no_more(b: Block, t: int) -> Expression:
        """The chord of the excess from the driest scenario to the wettest, and exact at both."""
        from_m3s = min(least[t], capacity[t])
        share = (most[t] - capacity[t]) / (most[t] - from_m3s)
        return b.flow_m3s[t] <= share * (inflow_m3s[t] - from_m3s)
