"""What a change from a plan would do to the heads, in money.

This is the first-order term of the linearisation. It enters the objective, where it rewards a high
level and a free tunnel. It is zero at the plan itself, and is no part of the profit.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.assets.hydro import hydraulics
from hydrobid.case.head.operating_point import OperatingPoint
from hydrobid.case.plant_machine import PlantMachine

STEP_M = 0.01  # of the difference that stands for a derivative


def guidance(point: OperatingPoint) -> tuple[dict[str, Floats], dict[PlantMachine, Floats]]:
    """The series for volumes and for the constant, and each machine's gain for each m3/s."""
    case, plan, zeros = point.case, point.plan, np.zeros(point.price.shape)
    per_m = {
        own: point.price * case.horizon.hours * _mw_per_m(point, own) for own in point.with_head
    }
    per_mean_mm3 = dict.fromkeys(case.topology.reservoirs, zeros)
    per_m3s, at_the_plan, series = {}, zeros, {}
    for own in point.with_head:
        for name, m_per_mm3 in _head_per_mm3(point, own):
            per_mean_mm3[name] = per_mean_mm3[name] + per_m[own] * m_per_mm3
        others = (other for other in point.beside(own) if other.places)
        lost = (own.sign * per_m[other] * _loss_per_m3s(point, other, own) for other in others)
        per_m3s[own] = -sum(lost, zeros)
        at_the_plan = at_the_plan + per_m3s[own] * plan[*own.key, "discharge_m3s"]
    for name, in_period in per_mean_mm3.items():
        # The volume at a period's end is half of the mean in it, and half of that in the next.
        at_end = (in_period + np.pad(in_period[:, 1:], ((0, 0), (0, 1)))) / 2
        series[f"guidance:{name}"] = at_end
        at_the_plan = at_the_plan + at_end * plan["reservoirs", name, "volume_mm3"]
    return series | {"guidance": -at_the_plan}, per_m3s


def _mw_per_m(point: OperatingPoint, own: PlantMachine) -> Floats:
    """What a metre more of head would put on the grid."""
    intake, flow_m3s = point.intakes[own], point.running_m3s(own)
    higher = replace(intake, gross_m=intake.gross_m + STEP_M)
    more_mw = hydraulics.power_mw(own.machine, higher, flow_m3s) - point.power_mw(own, flow_m3s)
    return own.sign * point.plan[*own.key, "on"] * more_mw / STEP_M


def _head_per_mm3(point: OperatingPoint, own: PlantMachine) -> Iterator[tuple[str, Floats]]:
    plant, reservoirs = own.plant, point.case.topology.reservoirs
    outlet_m = -np.inf if plant.outlet_level_m is None else plant.outlet_level_m
    for name, sign, counts_from_m in ((plant.source, 1, -np.inf), (plant.to or "", -1, outlet_m)):
        if name in reservoirs and (curve := reservoirs[name].level_curve):
            mean_mm3 = point.mean_mm3[name]
            counts = curve.level_at(mean_mm3) >= counts_from_m
            yield name, sign * counts * curve.m_per_mm3(mean_mm3, mean_mm3)


def _loss_per_m3s(point: OperatingPoint, own: PlantMachine, other: PlantMachine) -> Floats:
    """The head that a machine loses for each m3/s more in another."""
    intake, flow_m3s = point.intakes[own], point.running_m3s(own)
    shares_penstock = own.plant.penstock_of(own.machine) == own.plant.penstock_of(other.machine)
    in_penstock = shares_penstock * intake.penstock_loss * (intake.neighbours_m3s + flow_m3s)
    return 2 * (intake.main_loss * (intake.others_m3s + flow_m3s) + in_penstock)
