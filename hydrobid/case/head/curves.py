"""Each machine's points at a plan's heads: its whole curve, or a window around its flow."""

from __future__ import annotations

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.case.head.first_order import guidance
from hydrobid.case.head.operating_point import TINY, Operation
from hydrobid.case.head.sales import sales_ranges
from hydrobid.case.plant_machine import Installed, above_first

STIFFNESS = 0.03  # of the mean price: what a move within a window must gain

Curves = dict[Installed, tuple[Floats, Floats]]  # flows and powers, by point first


def whole_curves(operation: Operation, probability: Floats) -> dict[str, Floats]:
    """The series with which every machine is free to run anywhere on its curve.

    Where volumes are bid, each point has one power in all scenarios, and head shows in the water
    that it takes. Otherwise a hair between two full loads would break the order of bids.
    """
    curves, bid = {}, operation.case.curve_periods
    for own in operation.with_head:
        zones, shares = map(np.array, zip(*own.places, strict=True))
        low, high = operation.zones_m3s[own][0][zones].swapaxes(0, 1)
        flows = low + shares[:, None, None] * (high - low)
        powers = _allowed_mw(operation, own, flows)
        common_mw = (probability @ powers[..., bid])[:, None]
        flows[..., bid] *= (common_mw + TINY) / (powers[..., bid] + TINY)
        powers[..., bid] = common_mw
        curves[own] = flows, powers
    series = _series(operation, curves, stiffness=0)
    for own in operation.case.machines.values():
        series[own.series("settled")] = np.where(operation.can_run(own), 0.0, 1.0)
        series[own.series("mode")] = np.zeros(operation.price.shape)
    return series | sales_ranges(operation)


def windows(operation: Operation, reach: float, rank: Floats) -> dict[str, Floats]:
    """The series with which every machine keeps its mode, and its flow to within a share `reach`.

    `rank` orders the volumes bid, by scenario and curve period.
    """
    curves = {own: _window(operation, own, reach) for own in operation.with_head}
    series = _series(operation, curves, STIFFNESS * float(np.abs(operation.price).mean()))
    for own in operation.case.machines.values():
        on = operation.plan[*own.key, "on"] * operation.can_run(own)
        # A pump of one speed can follow the water only by the share of a period that it runs.
        is_settled = (np.abs(on - on.round()) < TINY) | (own.section == "units")
        series[own.series("settled")] = is_settled.astype(float)
        series[own.series("mode")] = on * is_settled
    powers_mw = {own: powers for own, (_, powers) in curves.items()}
    return series | sales_ranges(operation, (powers_mw, reach, rank))


def _window(operation: Operation, own: Installed, reach: float) -> tuple[Floats, Floats]:
    """Three points around the planned flow. Any further ones repeat the first."""
    least, most = operation.nearest_zone_m3s(own)
    moves = np.array([-1, 0, 1] + [-1] * len(own.places))[: len(own.places), None, None]
    step_m3s = reach * operation.zones_m3s[own][0][-1, 1]
    flows = (operation.running_m3s(own).clip(least, most) + moves * step_m3s).clip(least, most)
    return flows, _allowed_mw(operation, own, flows)


def _allowed_mw(operation: Operation, own: Installed, flow_m3s: Floats) -> Floats:
    """Rounded, so that machines at a limit give just the same in all scenarios."""
    zones_mw = own.machine.zones_mw
    return operation.power_mw(own, flow_m3s).round(4).clip(zones_mw[0][0], zones_mw[-1][1])


def _series(operation: Operation, curves: Curves, stiffness: float) -> dict[str, Floats]:
    series, per_m3s = guidance(operation)
    for own, (flows, powers) in curves.items():
        moved_mwh = np.abs(powers - powers[min(1, len(powers) - 1)]) * operation.case.horizon.hours
        gains = per_m3s[own] * flows - stiffness * moved_mwh
        for quantity, points in (("flow", flows), ("power", powers), ("guidance", gains)):
            series |= {own.series(quantity, k): v for k, v in enumerate(above_first(points))}
    return series | operation.level_slopes
