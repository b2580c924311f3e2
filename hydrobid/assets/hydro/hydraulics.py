"""The full nonlinear equations of head, turbines and pumps. Arrays broadcast against each other."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hydrobid.arrays import Bools, Floats
from hydrobid.assets.hydro.machines import Points, Pump, Unit
from hydrobid.assets.hydro.river import Plant

MW_PER_M3S_AND_M = 9.81e-3
PASSES = 5  # of each fixed-point iteration, whose error shrinks some twentyfold in each
MOST_STEPS, EXACT_MW = (
    40,
    1e-7,
)  # of the search for the flow at a given power, which takes about six
FINE_POINTS = 41  # of each zone, from which the few points of the model are chosen


class Loss(NamedTuple):
    """The head that is lost in a conduit that a machine's water passes."""

    factor_s2_m5: float
    others_m3s: Floats | float = 0
    free_m: Floats | float = 0  # a tailrace costs nothing until its pressure reaches the outlet

    def at(self, flow_m3s: Floats | float) -> Floats:
        return np.maximum(self.factor_s2_m5 * (self.others_m3s + flow_m3s) ** 2 - self.free_m, 0)


@dataclass(frozen=True)
class Intake:
    """All that sets a machine's net head, apart from its own flow."""

    gross_m: Floats
    losses: Sequence[Loss]

    def loss_m(self, flow_m3s: Floats) -> Floats:
        return sum((loss.at(flow_m3s) for loss in self.losses), 0 * flow_m3s)

    def net_m(self, flow_m3s: Floats) -> Floats:
        return np.maximum(self.gross_m - self.loss_m(flow_m3s), 0)


def gross_head_m(plant: Plant, level_m: Mapping[str, Floats]) -> Floats:
    """From the level above, down to the outlet or the level below, whichever is higher."""
    outlet_m = -np.inf if plant.outlet_level_m is None else plant.outlet_level_m
    return level_m[plant.source] - np.maximum(outlet_m, level_m.get(plant.to or "", -np.inf))


def power_mw(machine: Unit | Pump, intake: Intake, flow_m3s: Floats) -> Floats:
    """What a unit gives, or a pump draws. A pump works against the losses too."""
    if isinstance(machine, Unit):
        return _generated_mw(machine, intake, flow_m3s)
    assert machine.efficiency is not None
    lift_m = intake.gross_m + intake.loss_m(flow_m3s)
    return MW_PER_M3S_AND_M * lift_m * flow_m3s / machine.efficiency


def _generated_mw(unit: Unit, intake: Intake, flow_m3s: Floats) -> Floats:
    """The turbine's efficiency is linear between points and between heads, and flat beyond."""
    net_m, heads_m = intake.net_m(flow_m3s), [curve.head_m for curve in unit.turbine_efficiency]
    efficiency = sum(
        np.interp(net_m, heads_m, peak) * np.interp(flow_m3s, curve.discharge_m3s, curve.efficiency)
        for peak, curve in zip(np.eye(len(heads_m)), unit.turbine_efficiency, strict=True)
    )
    output_mw = shaft_mw = MW_PER_M3S_AND_M * efficiency * net_m * flow_m3s
    if generator := unit.generator_efficiency:
        for _ in range(PASSES):
            output_mw = shaft_mw * np.interp(output_mw, generator.power_mw, generator.efficiency)
    return output_mw


def zones_m3s(machine: Unit | Pump, intake: Intake) -> tuple[Floats, Bools]:
    """By zone and end, the flows between which a machine may run, and whether it can at all.

    A zone that is out of reach at this head shrinks to the nearest end of one that is not.
    """
    least_m3s, most_m3s = (_limit_m3s(machine, intake, end) for end in (0, -1))
    least_mw, most_mw = power_mw(machine, intake, least_m3s), power_mw(machine, intake, most_m3s)

    def flow_for(mw: float) -> Floats:
        def excess_mw(flow_m3s: Floats) -> Floats:
            return power_mw(machine, intake, flow_m3s) - mw

        is_within = (least_mw < mw) & (mw < most_mw)
        low = least_m3s, np.where(is_within, least_mw - mw, -1)
        high = most_m3s, np.where(is_within, most_mw - mw, 1)
        beyond_m3s = np.where(mw >= most_mw, most_m3s, least_m3s)
        return np.where(is_within, _root(excess_mw, low, high, is_within), beyond_m3s)

    ends = np.array([[flow_for(mw) for mw in zone] for zone in machine.zones_mw])
    is_reached = np.array([(low <= most_mw) & (high >= least_mw) for low, high in machine.zones_mw])
    lowest = np.where(is_reached, ends[:, 0], most_m3s).min(axis=0)
    highest = np.where(is_reached, ends[:, 1], lowest).max(axis=0)
    return ends.clip(lowest, highest), is_reached.any(axis=0) & (most_mw > 0)


def _root(
    function: Callable[[Floats], Floats],
    low: tuple[Floats, Floats],
    high: tuple[Floats, Floats],
    is_sought: Bools,
) -> Floats:
    """By the Illinois method, between two arguments whose values have opposite signs."""
    (older, at_older), (latest, at_latest) = low, high
    for _ in range(MOST_STEPS):
        if not (is_sought := is_sought & (np.abs(at_latest) > EXACT_MW)).any():
            break
        apart = np.where(is_sought, at_latest - at_older, np.inf)
        new = latest - at_latest * (latest - older) / apart
        has_crossed = (at_new := function(new)) * at_latest < 0
        older = np.where(has_crossed, latest, older)
        at_older, latest, at_latest = np.where(has_crossed, at_latest, at_older / 2), new, at_new
    return latest


def _limit_m3s(machine: Unit | Pump, intake: Intake, end: int) -> Floats:
    """The first or the last flow of a turbine's curves. Only its power limits a pump."""
    flow_m3s = np.zeros(np.shape(intake.net_m(np.zeros(()))))
    if isinstance(machine, Pump):
        lossless_m3s = machine.power_mw[-1] / MW_PER_M3S_AND_M / np.maximum(intake.gross_m, 1e-3)
        return flow_m3s + (1.01 * lossless_m3s if end else 0)
    heads_m = [curve.head_m for curve in machine.turbine_efficiency]
    limits_m3s = [curve.discharge_m3s[end] for curve in machine.turbine_efficiency]
    for _ in range(PASSES if np.ptp(limits_m3s) else 1):
        flow_m3s = np.asarray(np.interp(intake.net_m(flow_m3s), heads_m, limits_m3s))
    return flow_m3s


def points_at(machine: Unit | Pump, intake: Intake) -> Points:
    """A machine's curve at one head."""
    if machine.points:
        return machine.points
    zones, _ = zones_m3s(machine, intake)
    flows = np.linspace(zones[:, 0], zones[:, 1], FINE_POINTS, axis=1).ravel()
    gaps = range(FINE_POINTS - 1, len(flows) - 1, FINE_POINTS)
    return Points(
        tuple(flows.tolist()), tuple(power_mw(machine, intake, flows).tolist()), tuple(gaps)
    )
