"""The power that machines in one conduit lose beyond what each would lose alone.

It enters the objective, but not the profit. The loss is a constant times the cube of the conduit's
flow, which is drawn in straight pieces.
"""

from __future__ import annotations

import numpy as np
from pyomo.core import NonNegativeReals, Var, quicksum

from hydrobid.case.case import Case
from hydrobid.model.machine import at_its_point
from hydrobid.model.parts import Block, Expression, Series


def add_shared_loss(block: Block, name: str, scenario: Block, case: Case, series: Series) -> None:
    conduit, periods = case.shared_conduits[name], range(len(case.horizon))
    blocks = {
        machine: scenario.component(machine.section)[machine.name] for machine in conduit.machines
    }
    widths_m3s = np.diff(conduit.edges_m3s)
    mw_per_m3s = (conduit.mw_per_cube * np.diff(conduit.edges_m3s**3) / widths_m3s).tolist()
    most_m3s, pieces = [*widths_m3s[:-1].tolist(), None], range(len(widths_m3s))
    block.piece_m3s = Var(periods, pieces, bounds=lambda _, t, k: (0, most_m3s[k]))
    block.shared_loss_mw = Var(periods, domain=NonNegativeReals)

    @block.Constraint(periods)
    def pieces_carry_the_flow(b: Block, t: int) -> Expression:
        flow_m3s = sum(blocks[machine].discharge_m3s[t] for machine in blocks)
        return quicksum(b.piece_m3s[t, k] for k in pieces) >= flow_m3s

    @block.Constraint(periods)
    def together_they_lose_more(b: Block, t: int) -> Expression:
        together_mw = quicksum(mw_per_m3s[k] * b.piece_m3s[t, k] for k in pieces)
        cubes = sum(at_its_point(blocks[machine], machine, "cube", series, t) for machine in blocks)
        return b.shared_loss_mw[t] >= together_mw - conduit.mw_per_cube * cubes

    cost = series[f"loss cost:{name}"]
    block.auxiliary_objective = -quicksum(cost[t] * block.shared_loss_mw[t] for t in periods)
    block.profit, block.limits = {}, []
