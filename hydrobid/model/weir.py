"""A gate whose flow follows its reservoir's level: nothing up to the crest, and a line above it.

The line is the flow curve's linearisation, so its slope and offset are series.
"""

from __future__ import annotations

import numpy as np
from pyomo.core import Binary, NonNegativeReals, Var, quicksum

from hydrobid.case.case import Case
from hydrobid.case.flow_laws import level_curve
from hydrobid.model.parts import Block, Expression, Series, earliness_weights, keep_within
from hydrobid.model.reservoir import driving_mm3


def add_flow_curve(block: Block, name: str, source: Block, case: Case, series: Series) -> None:
    gate, topology = case.topology.gates[name], case.topology
    assert gate.flow_curve is not None
    reservoir, curve = topology.reservoirs[gate.source], level_curve(topology, gate.source)
    crest_mm3 = float(curve.volume_at(gate.flow_curve.crest_m))
    edges_mm3, share = case.water_bounds.volume_mm3(gate.source), case.end_shares[gate.source]
    least, most = (edges_mm3[:, :-1] + share * np.diff(edges_mm3)).tolist()
    volume_mm3, periods = driving_mm3(source, gate.source, case), range(len(case.horizon))
    may_flow = [t for t in periods if most[t] > crest_mm3]
    may_cross = [t for t in may_flow if least[t] < crest_mm3]
    for t in set(periods) - set(may_flow):
        block.flow_m3s[t].setub(0)

    block.is_over = Var(may_cross, domain=Binary)
    block.over_mm3 = Var(may_cross, domain=NonNegativeReals)

    @block.Constraint(may_cross)
    def holds_the_rest_below_the_crest(b: Block, t: int) -> Expression:
        return volume_mm3[t] - b.over_mm3[t] <= crest_mm3

    @block.Constraint(may_cross)
    def over_only_when_over(b: Block, t: int) -> Expression:
        return b.over_mm3[t] <= (most[t] - crest_mm3) * b.is_over[t]

    @block.Constraint(may_cross)
    def full_up_to_the_crest(b: Block, t: int) -> Expression:
        return volume_mm3[t] - b.over_mm3[t] >= least[t] + (crest_mm3 - least[t]) * b.is_over[t]

    # An outlet below the lowest level gives no more than comes, once the reservoir is empty.
    drains = gate.always_open and gate.most_m3s(curve.level_at(reservoir.min_volume_mm3)) > 0
    may_empty = [t for t in may_flow if drains and edges_mm3[0, t + 1] <= reservoir.min_volume_mm3]
    block.is_empty = Var(may_empty, domain=Binary)
    block.lacking_m3s = Var(may_empty, domain=NonNegativeReals)
    top_m3s = float(gate.most_m3s(curve.level_at(reservoir.max_volume_mm3)))

    @block.Constraint(may_empty)
    def lacks_only_when_empty(b: Block, t: int) -> Expression:
        return b.lacking_m3s[t] <= 2 * top_m3s * b.is_empty[t]

    @block.Constraint(may_empty)
    def empty_at_the_bottom(b: Block, t: int) -> Expression:
        room_mm3 = float(edges_mm3[1, t + 1]) - reservoir.min_volume_mm3
        return source.volume_mm3[t] <= reservoir.min_volume_mm3 + room_mm3 * (1 - b.is_empty[t])

    @block.Expression(periods)
    def withheld_m3s(b: Block, t: int) -> Expression:
        return b.lacking_m3s[t] if t in may_empty else 0

    @block.Constraint(may_flow)
    def follows_the_level(b: Block, t: int) -> Expression:
        is_over, over_mm3 = 1, volume_mm3[t] - crest_mm3
        if t in b.is_over:
            is_over, over_mm3 = b.is_over[t], b.over_mm3[t]
        line_m3s = (
            series[f"weir offset:{name}"][t] * is_over + series[f"weir slope:{name}"][t] * over_mm3
        )
        if gate.always_open:
            return b.flow_m3s[t] + b.withheld_m3s[t] == line_m3s
        return b.flow_m3s[t] <= line_m3s

    weights = earliness_weights(case.horizon.hours)
    keep_within(block, block.is_over, f"over:{name}", series, may_cross)
    block.indicators = [block.is_over, block.is_empty]
    block.tie_break_weight = quicksum(weights[t] * block.flow_m3s[t] for t in may_cross)
    block.tie_break_weight += quicksum(weights[t] * block.lacking_m3s[t] for t in may_empty)
