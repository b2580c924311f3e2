"""A generating unit: on or off, on its curve, and paying for starts.

With points (Q_k, P_k), of which k = 0 is minimum load, `weight[t, k]` is how far the unit has
moved from point 0 towards point k. That is one row for each period whatever the number of points,
and with `on` relaxed it is the convex hull of being off and running.
"""

from __future__ import annotations

import numpy as np
from pyomo.core import Binary, NonNegativeReals, UnitInterval, Var, quicksum

from hydrobid.assets.river import Plant, Unit
from hydrobid.assets.topology import Topology
from hydrobid.model.case import Case
from hydrobid.model.parts import Block, Expression, Values, whole_then_relaxed

ON_CURVE_TOLERANCE_MW = 1e-7


def add_unit(block: Block, unit: Unit, plant: Plant, case: Case) -> None:
    periods = range(len(case.horizon))
    points = range(1, len(unit.power_mw))
    block.on = Var(periods, domain=whole_then_relaxed(case))
    block.weight = Var(periods, points, domain=UnitInterval)

    def along_curve(curve: tuple[float, ...], t: int) -> Expression:
        above_minimum = quicksum((curve[k] - curve[0]) * block.weight[t, k] for k in points)
        return curve[0] * block.on[t] + above_minimum

    @block.Expression(periods)
    def discharge_m3s(b: Block, t: int) -> Expression:
        return along_curve(unit.discharge_m3s, t)

    @block.Expression(periods)
    def power_mw(b: Block, t: int) -> Expression:
        return along_curve(unit.power_mw, t)

    @block.Constraint(periods if points else [])
    def runs_only_when_on(b: Block, t: int) -> Expression:
        return quicksum(b.weight[t, k] for k in points) <= b.on[t]

    if not spill_follows_discharge(plant, case.topology):
        _hold_to_curve(block, points, case.whole_periods)
    block.profit, block.limits = {}, []
    if unit.start_cost:
        _add_starts(block, unit, periods)


def _add_starts(block: Block, unit: Unit, periods: range) -> None:
    block.start = Var(periods, domain=NonNegativeReals, bounds=(0, 1))

    @block.Constraint(periods)
    def start_counted(b: Block, t: int) -> Expression:
        """A unit that is on, and was not, has started."""
        return b.start[t] >= b.on[t] - (b.on[t - 1] if t else int(unit.initially_on))

    block.profit["start_cost"] = -unit.start_cost * quicksum(block.start.values())


def _hold_to_curve(block: Block, points: range, periods: range) -> None:
    """Allow weight on two neighbouring points only.

    Mixing distant points passes water for less power than a turbine really gives. That can pay
    where spill cannot take the water the same way.
    """
    inner_points = points[:-1]
    block.beyond = Var(periods, inner_points, domain=Binary)

    @block.Constraint(periods, inner_points)
    def later_points_only_beyond(b: Block, t: int, k: int) -> Expression:
        return quicksum(b.weight[t, j] for j in points if j > k) <= b.beyond[t, k]

    @block.Constraint(periods, inner_points)
    def no_earlier_points_beyond(b: Block, t: int, k: int) -> Expression:
        return b.beyond[t, k] <= quicksum(b.weight[t, j] for j in points if j >= k)


def spill_follows_discharge(plant: Plant, topology: Topology) -> bool:
    source = topology.reservoirs[plant.source]
    return source.spill_to == plant.to and (
        plant.to is None or source.spill_delay_h == plant.delay_h
    )


def tidy_unit(values: Values, name: str, plant: Plant, topology: Topology) -> None:
    """Remove, in place and at no loss, the slack that a solver may leave."""
    unit, on = plant.units[name], values["units", name, "on"]
    if unit.start_cost:
        rise = np.diff(on, axis=1, prepend=float(unit.initially_on))
        values["units", name, "start"][:] = rise.clip(min=0)
    if len(unit.power_mw) < 3 or not spill_follows_discharge(plant, topology):
        return

    # Water that passes below the curve is spill by another name.
    weight = values["units", name, "weight"]
    flows, powers = (np.subtract(c, c[0]) for c in (unit.discharge_m3s, unit.power_mw))
    share = np.maximum(on, 1e-12)
    flow, power = weight @ flows[1:] / share, weight @ powers[1:] / share
    wasting = on * (np.interp(flow, flows, powers) - power) > ON_CURVE_TOLERANCE_MW
    needed = np.interp(power[wasting], powers, flows)
    values["reservoirs", plant.source, "spill_m3s"][wasting] += on[wasting] * (
        flow[wasting] - needed
    )
    new_weight = [np.interp(needed, flows, peak) for peak in np.eye(len(flows))[1:]]
    weight[wasting] = on[wasting, None] * np.transpose(new_weight)
