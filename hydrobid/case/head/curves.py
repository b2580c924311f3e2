"""Each machine's points at a plan's heads: its whole curve, or a window around its flow."""

from __future__ import annotations

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.case.head.correction import HeadCorrection
from hydrobid.case.head.levels import TINY
from hydrobid.case.head.operating_point import OperatingPoint
from hydrobid.case.head.sales import sales_ranges
from hydrobid.case.plant_machine import PlantMachine, above_first

# The cost of each MWh moved within a window, as a share of the mean price.
# A higher one converges in fewer rounds, but gives up small gains.
MOVE_COST_SHARE = 0.03
# The weight of a scenario in which a machine is off, in the mean of its power over the scenarios.
# It is small, so that the mean suits those that run, and not zero, so that the mean always exists.
IDLE_WEIGHT = 0.01
# The widest window, as a share of full flow. A wider one is feasible more often, but fits worse.
WIDEST = 0.5
# Of an end of a reserve's room that the head sets. The heads still move a little after each solve.
ROOM_MARGIN = 0.003

Curves = dict[PlantMachine, tuple[Floats, Floats]]  # flows and powers, by point first


def whole_curves(
    point: OperatingPoint,
    probability: Floats,
    level_reach: float | None = None,
    opens_all: bool = False,
) -> dict[str, Floats]:
    """The series with which every machine is free to run anywhere on its curve.

    In the periods that are bid for, a point has the same power in all scenarios, and the head only
    changes its discharge. Otherwise a tiny difference in full load would break the order of bids.
    """
    curves, bid = {}, point.case.curve_periods
    for machine in point.with_head:
        flows = _points_m3s(point, machine)
        powers = _allowed_mw(point, machine, flows)
        weights = probability[:, None] * (point.plan[*machine.key, "on"][:, bid] + IDLE_WEIGHT)
        common_mw = (weights * powers[..., bid]).sum(axis=1, keepdims=True) / weights.sum(axis=0)
        flows[..., bid] *= (common_mw + TINY) / (powers[..., bid] + TINY)
        powers[..., bid] = common_mw
        curves[machine] = flows, powers
    series = _series(HeadCorrection(point, in_full=True), curves, move_cost=0)
    series |= point.levels.series(None, level_reach) | point.levels.regimes(opens_all)
    for machine in point.case.machines.values():
        series[f"least {machine.series('on')}"] = np.zeros(point.price.shape)
        series[f"most {machine.series('on')}"] = point.can_run(machine).astype(float)
    return series | _reserve_ranges(point, is_common=True) | sales_ranges(point)


def windows(
    point: OperatingPoint, reach: float, rank: Floats, holds_levels: bool
) -> dict[str, Floats]:
    """The series that fix each machine's on/off, and hold its flow near the plan's.

    A flow may move by the share `reach` of full flow. With `holds_levels`, a volume may move by
    that share of its reservoir. `rank` orders the volumes bid, by scenario and curve period.
    """
    curves = {machine: _window(point, machine, reach) for machine in point.with_head}
    move_cost = MOVE_COST_SHARE * float(np.abs(point.price).mean())
    series = _series(HeadCorrection(point, in_full=False), curves, move_cost)
    series |= point.levels.series(reach, reach if holds_levels else None)
    series |= point.levels.regimes(opens_all=reach >= WIDEST)
    for machine in point.case.machines.values():
        on = point.plan[*machine.key, "on"] * point.can_run(machine)
        # A pump of one speed can follow the water only by the share of a period that it runs.
        is_settled = (np.abs(on - on.round()) < TINY) | (machine.section == "units")
        series[f"least {machine.series('on')}"] = np.where(is_settled, on, 0)
        series[f"most {machine.series('on')}"] = np.where(is_settled, on, 1)
    series |= _reserve_ranges(point, is_common=False)
    powers_mw = {machine: powers for machine, (_, powers) in curves.items()}
    return series | sales_ranges(point, (powers_mw, reach, rank))


def _reserve_ranges(point: OperatingPoint, is_common: bool) -> dict[str, Floats]:
    """The range in which each provider has room for reserves, at the plan's heads.

    If `is_common`, all scenarios get the narrowest in the periods that are bid for.
    """
    series, bid = {}, point.case.curve_periods
    for machine in point.case.providers_with_head:
        (least_mw, most_mw), zones_mw = point.range_mw(machine), machine.spec.zones_mw
        # An end that the machine's own limit sets does not move with the head.
        is_set = np.isclose(least_mw, zones_mw[0][0]), np.isclose(most_mw, zones_mw[-1][1])
        least_mw = np.where(is_set[0], zones_mw[0][0], (1 + ROOM_MARGIN) * least_mw)
        most_mw = np.where(is_set[1], zones_mw[-1][1], (1 - ROOM_MARGIN) * most_mw)
        if is_common:
            least_mw[:, bid], most_mw[:, bid] = least_mw[:, bid].max(0), most_mw[:, bid].min(0)
        series[machine.series("lowest")] = least_mw.round(4)
        series[machine.series("highest")] = np.maximum(most_mw, least_mw).round(4)
    return series


def _points_m3s(point: OperatingPoint, machine: PlantMachine) -> Floats:
    zones, shares = map(np.array, zip(*machine.places, strict=True))
    low, high = point.zones_m3s[machine][0][zones].swapaxes(0, 1)
    return np.asarray(low + shares[:, None, None] * (high - low))


def _planned_m3s(point: OperatingPoint, machine: PlantMachine) -> Floats:
    return point.running_m3s(machine).clip(*point.nearest_zone_m3s(machine))


def _window(point: OperatingPoint, machine: PlantMachine, reach: float) -> tuple[Floats, Floats]:
    """The whole curve's points, drawn in towards the planned flow, on which one of them lies.

    Each point keeps its side of that flow, so the plan's basis is nearly optimal in the window too.
    """
    (least, most), planned = point.nearest_zone_m3s(machine), _planned_m3s(point, machine)
    whole, step_m3s = _points_m3s(point, machine), reach * point.zones_m3s[machine][0][-1, 1]
    apart_m3s = whole.clip(least, most) - planned
    room_m3s = np.where(apart_m3s > 0, most - planned, planned - least)
    apart_m3s *= np.minimum(step_m3s / np.maximum(room_m3s, TINY), 1)
    if inner := [k for k, (_, share) in enumerate(machine.places) if 0 < share < 1]:
        nearest = np.take(inner, np.abs(whole[inner] - planned).argmin(axis=0))
        np.put_along_axis(apart_m3s, nearest[None], 0, axis=0)
    return planned + apart_m3s, _allowed_mw(point, machine, planned + apart_m3s)


def _allowed_mw(point: OperatingPoint, machine: PlantMachine, flow_m3s: Floats) -> Floats:
    """The power within the machine's limits, rounded so that a limit is equal in all scenarios."""
    zones_mw = machine.spec.zones_mw
    return point.power_mw(machine, flow_m3s).round(4).clip(zones_mw[0][0], zones_mw[-1][1])


def _series(head_correction: HeadCorrection, curves: Curves, move_cost: float) -> dict[str, Floats]:
    series, point = head_correction.series(), head_correction.point
    case = point.case
    sharing = {machine for conduit in case.shared_conduits.values() for machine in conduit.machines}
    for machine, (flows, powers) in curves.items():
        gains = head_correction.gains(machine, flows)
        if move_cost:
            planned_mw = _allowed_mw(point, machine, _planned_m3s(point, machine))
            gains = gains - move_cost * np.abs(powers - planned_mw) * case.horizon.hours
        by_point = {"flow": flows, "power": powers, "head_correction": gains}
        if machine in sharing:
            by_point["cube"] = flows**3
        for quantity, points in by_point.items():
            series |= {machine.series(quantity, k): v for k, v in enumerate(above_first(points))}
    return series
