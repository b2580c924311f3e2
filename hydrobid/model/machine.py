"""A generating unit or a pump: on or off, on its curve, and paying for starts and stops.

With points (Q_k, P_k), of which k = 0 is minimum load, `weight[t, k]` is how far the machine has
moved from point 0 towards point k. That is one row for each period whatever the number of points,
and with `on` relaxed it is the convex hull of being off and running. Where the points depend on
the head, they are series.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from pyomo.core import Binary, Constraint, NonNegativeReals, UnitInterval, Var, quicksum
from pyomo.core import Expression as IndexedExpression

from hydrobid.assets.hydro.machines import Points
from hydrobid.assets.hydro.river import Plant
from hydrobid.case.case import Case, Values
from hydrobid.case.plant_machine import PlantMachine, above_first
from hydrobid.model.parts import (
    Block,
    Expression,
    Role,
    Series,
    keep_within,
    mark,
    whole_then_relaxed,
)

ON_CURVE_TOLERANCE_MW = 1e-7


def add_machine(block: Block, machine: PlantMachine, case: Case, series: Series) -> None:
    periods, fixed = range(len(case.horizon)), machine.spec.points
    points = range(1, len(fixed.power_mw if fixed else machine.places))
    block.on = Var(periods, domain=whole_then_relaxed(case.whole_periods))
    block.weight = Var(periods, points, domain=UnitInterval)
    mark(block, Role.SETS_POWER, block.weight)

    def along(quantity: str, curve: Sequence[float] | None) -> Callable[[Block, int], Expression]:
        if curve is None:
            return lambda b, t: at_its_point(b, machine, quantity, series, t)
        steps = above_first(np.array(curve)).tolist()
        return lambda b, t: _between(b, steps, t)

    block.discharge_m3s = IndexedExpression(periods, rule=along("flow", fixed and fixed.flow_m3s))
    block.power_mw = IndexedExpression(periods, rule=along("power", fixed and fixed.power_mw))

    @block.Constraint(periods if points else [])
    def runs_only_when_on(b: Block, t: int) -> Expression:
        return quicksum(b.weight[t, k] for k in points) <= b.on[t]

    if case.is_nonlinear:
        keep_within(block, block.on, machine.series("on"), series, periods)
    _keep_out_of_gaps(block, points, fixed.gaps if fixed else machine.gaps, case.whole_periods)
    if fixed is None:
        block.auxiliary_objective = quicksum(
            map(partial(along("head_correction", None), block), periods)
        )
    elif not _wastes_only_spill(machine, fixed, case):
        _hold_to_curve(block, points, case.whole_periods)
    block.profit, block.limits = {}, []
    for change, sign in _counted_changes(machine, case).items():
        _add_changes(block, change, sign, machine, case)


def at_its_point(
    block: Block, machine: PlantMachine, quantity: str, series: Series, t: int
) -> Expression:
    """A quantity whose value at each point is a series."""
    return _between(
        block, [series[machine.series(quantity, k)][t] for k in range(len(machine.places))], t
    )


def _between(block: Block, steps: Sequence[Any], t: int) -> Expression:
    further = (steps[k] * block.weight[t, k] for k in range(1, len(steps)))
    return steps[0] * block.on[t] + quicksum(further)


def _counted_changes(machine: PlantMachine, case: Case) -> dict[str, int]:
    rules = {rule for limit in machine.limits(case.topology) for rule in limit.rules}
    starts = {"start": 1} if machine.spec.start_cost or "min_up_h" in rules or case.is_sold else {}
    return starts | ({"stop": -1} if machine.spec.stop_cost or "min_down_h" in rules else {})


def _add_changes(block: Block, change: str, sign: int, machine: PlantMachine, case: Case) -> None:
    periods = range(len(case.horizon))
    count = Var(periods, domain=NonNegativeReals, bounds=(0, 1))
    block.add_component(change, count)
    mark(block, Role.SWITCHES, count)

    def counted(b: Block, t: int) -> Expression:
        """What is on, and was not, has started. What was on, and is not, has stopped."""
        return count[t] >= sign * (b.on[t] - (b.on[t - 1] if t else int(machine.spec.was_on)))

    block.add_component(f"{change}_counted", Constraint(periods, rule=counted))
    cost = case.over(getattr(machine.spec, f"{change}_cost")).tolist()
    block.profit[f"{change}_cost"] = -quicksum(cost[t] * count[t] for t in periods)


def _keep_out_of_gaps(block: Block, points: range, gaps: Sequence[int], periods: range) -> None:
    block.above_gap = Var(periods, gaps, domain=Binary)

    @block.Constraint(periods, gaps)
    def all_on_one_side(b: Block, t: int, k: int) -> Expression:
        return quicksum(b.weight[t, j] for j in points if j > k) == b.above_gap[t, k]


def _hold_to_curve(block: Block, points: range, periods: range) -> None:
    """Allow weight on two neighbouring points only, since others mix to a point off the curve."""
    inner_points = points[:-1]
    block.beyond = Var(periods, inner_points, domain=Binary)

    @block.Constraint(periods, inner_points)
    def later_points_only_beyond(b: Block, t: int, k: int) -> Expression:
        return quicksum(b.weight[t, j] for j in points if j > k) <= b.beyond[t, k]

    @block.Constraint(periods, inner_points)
    def no_earlier_points_beyond(b: Block, t: int, k: int) -> Expression:
        return b.beyond[t, k] <= quicksum(b.weight[t, j] for j in points if j >= k)


def add_one_way(block: Block, plant: Plant, units: Block, pumps: Block, periods: range) -> None:
    @block.Constraint(periods, list(plant.units), list(plant.all_pumps))
    def never_pumps_and_generates(b: Block, t: int, unit: str, pump: str) -> Expression:
        return units[unit].on[t] + pumps[pump].on[t] <= 1


def _wastes_only_spill(machine: PlantMachine, curve: Points, case: Case) -> bool:
    """Whether a mix of distant points is only water passed for less power, which spill could do."""
    plant, topology = machine.plant, case.topology
    source = topology.reservoirs.get(plant.source)
    if source is None or source.spill_cost_per_mm3 or case.extension:  # which may limit any flow
        return False
    is_same_way = source.spill_to == plant.to and (
        plant.to is None or source.spill_delay_h == plant.delay_h
    )
    has_limited_flow = any(
        limit.quantity in ("discharge_m3s", "spill_m3s")
        and name in (machine.name, machine.plant_name, plant.source)
        for limit in topology.limits.values()
        for _, name in limit.members
    )
    is_free = is_same_way and not source.spills_only_when_full and not has_limited_flow
    return (
        machine.section == "units" and curve.is_concave and is_free and not machine.shares_a_tunnel
    )


def tidy_machine(values: Values, machine: PlantMachine, case: Case) -> None:
    """Remove, in place and at no loss, the slack that a solver may leave."""
    on, curve = values[*machine.key, "on"], machine.spec.points
    rise = np.diff(on, axis=1, prepend=float(machine.spec.was_on))
    for change, sign in _counted_changes(machine, case).items():
        values[*machine.key, change][:] = (sign * rise).clip(min=0)
    if curve is None or len(curve.power_mw) < 3 or not _wastes_only_spill(machine, curve, case):
        return

    # Water that passes below the curve is spill by another name.
    weight = values[*machine.key, "weight"]
    flows, powers = (np.subtract(c, c[0]) for c in (curve.flow_m3s, curve.power_mw))
    share = np.maximum(on, 1e-12)
    flow, power = weight @ flows[1:] / share, weight @ powers[1:] / share
    wasting = on * (np.interp(flow, flows, powers) - power) > ON_CURVE_TOLERANCE_MW
    needed = np.interp(power[wasting], powers, flows)
    values["reservoirs", machine.plant.source, "spill_m3s"][wasting] += on[wasting] * (
        flow[wasting] - needed
    )
    new_weight = [np.interp(needed, flows, peak) for peak in np.eye(len(flows))[1:]]
    weight[wasting] = on[wasting, None] * np.transpose(new_weight)
