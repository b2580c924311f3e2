"""The change in the value of the water, from the horizon's start to its end."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from pyomo.core import Block as IndexedBlock
from pyomo.core import Var, quicksum

from hydrobid.assets.hydro.end_values import EndValues, Planes
from hydrobid.assets.state import stored_mm3
from hydrobid.case.case import Case
from hydrobid.model.parts import Block, Expression
from hydrobid.model.reservoir import add_spill_tie_break


def add_end_values(scenario: Block, case: Case) -> None:
    values = EndValues.of(case.topology)
    more_mm3 = {name: block.more_held_mm3 for name, block in scenario.reservoirs.items()}
    for name, per_mm3 in values.per_mm3.items():
        scenario.reservoirs[name].profit["water_value_change"] = per_mm3 * more_mm3[name]
        reservoir = case.topology.reservoirs[name]
        below = case.topology.destination(reservoir.spill_to)
        is_free = per_mm3 == (0 if below is None else values.per_mm3.get(below))
        if is_free and not reservoir.spills_only_when_full and not reservoir.spill_cost_per_mm3:
            add_spill_tie_break(scenario.reservoirs[name], case.horizon.hours)
    scenario.planes = IndexedBlock(list(values.planes))
    for name, planes in values.planes.items():
        _add_planes(scenario.planes[name], planes, more_mm3, case)


def _add_planes(
    block: Block, planes: Planes, more_mm3: Mapping[str, Expression], case: Case
) -> None:
    """Counted from the start, and in units of the steepest slope, the numbers stay moderate."""
    last, scale = len(case.horizon) - 1, max(float(np.abs(planes.per_mm3).max()), 1)
    heights = planes.heights(stored_mm3(case.topology, case.state))
    above, slopes = ((heights - heights.min()) / scale).tolist(), (planes.per_mm3 / scale).tolist()
    block.more_held_mm3 = Var([last], planes.reservoirs)
    block.more_worth = Var([last])

    @block.Constraint(planes.reservoirs)
    def held(b: Block, name: str) -> Expression:
        return b.more_held_mm3[last, name] == more_mm3[name]

    @block.Constraint(range(len(above)))
    def under_every_plane(b: Block, k: int) -> Expression:
        terms = zip(slopes[k], planes.reservoirs, strict=True)
        rise = quicksum(slope * b.more_held_mm3[last, name] for slope, name in terms if slope)
        return b.more_worth[last] <= above[k] + rise

    block.profit, block.limits = {"water_value_change": scale * block.more_worth[last]}, []
