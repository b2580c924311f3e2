"""The range within which each scenario may move its volumes while heads are corrected."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from hydrobid.arrays import Bools, Floats
from hydrobid.case.head.levels import TINY
from hydrobid.case.head.operating_point import OperatingPoint
from hydrobid.case.plant_machine import PlantMachine

UNLIMITED_MW = 1e6

# The powers of the windows' points, their reach, and the rank of each volume bid.
Windows = tuple[Mapping[PlantMachine, Floats], float, Floats]


def sales_ranges(point: OperatingPoint, windows: Windows | None = None) -> dict[str, Floats]:
    """Bounds on each volume sold, near the plan's, that keep the scenarios in price order."""
    series: dict[str, Floats] = {}
    bid = point.case.curve_periods
    for group in point.case.groups:
        least_mw = np.full(point.price.shape, -UNLIMITED_MW)
        most_mw = np.full(point.price.shape, UNLIMITED_MW)
        if windows is not None:
            powers_mw, reach, rank = windows
            low, high = _scenario_range_mw(point, group, powers_mw, reach)[..., bid]
            least_mw[:, bid] = _highest_so_far(low, rank)
            most_mw[:, bid] = -_highest_so_far(-high, -rank)
        series |= {f"least sold:{group}": least_mw, f"most sold:{group}": most_mw}
    return series


def _scenario_range_mw(
    point: OperatingPoint, name: str, powers_mw: Mapping[PlantMachine, Floats], reach: float
) -> Floats:
    """The least and the most that each scenario alone could sell near its plan."""
    case, group = point.case, point.case.groups[name]
    members = [machine for machine in case.machines.values() if machine.plant_name in group.assets]
    leeway_mw = reach * sum(machine.most_mw for machine in members)
    sold_mw = point.plan["groups", name, "sold_mw"]
    ends_mw = np.array([sold_mw - leeway_mw, sold_mw + leeway_mw])
    if case.may_deviate or case.intraday_factor or case.topology.obligation_penalty_per_mwh:
        return ends_mw
    possible_mw = np.zeros(ends_mw.shape) - group.obligation_mw
    for machine in members:
        fixed = machine.spec.points
        points_mw = np.reshape(fixed.power_mw, (-1, 1, 1)) if fixed else powers_mw[machine]
        output_mw = machine.sign * point.plan[*machine.key, "on"] * points_mw
        possible_mw += [output_mw.min(axis=0), output_mw.max(axis=0)]
    for asset_name, asset in case.topology.grid_assets.items():
        if asset_name in group.assets:
            possible_mw += np.reshape(asset.power_range_mw, (2, 1, 1))
    return ends_mw.clip(*possible_mw)


def _highest_so_far(values: Floats, rank: Floats) -> Floats:
    """For each scenario and period, the highest value among those of no higher rank."""
    highest = np.empty_like(values)
    for t in range(values.shape[1]):
        order = np.argsort(rank[:, t])
        last_alike = rank[order, t].searchsorted(rank[:, t], side="right") - 1
        highest[:, t] = np.maximum.accumulate(values[order, t])[last_alike]
    return highest


def sells_outside(point: OperatingPoint, series: Mapping[str, Floats]) -> Bools:
    """By scenario: whether its plan is outside these ranges, and so in another scenario's way."""
    is_outside = np.zeros(point.price.shape, dtype=bool)
    for group in point.case.groups:
        sold_mw = point.plan["groups", group, "sold_mw"]
        is_outside |= sold_mw < series[f"least sold:{group}"] - TINY
        is_outside |= sold_mw > series[f"most sold:{group}"] + TINY
    return np.asarray(is_outside.any(axis=1))
