"""The linear head correction: the money gained or lost as heads move away from those of a plan.

It rewards a high level and a low flow in a shared tunnel. It enters the objective, but is no part
of the profit, and its first-order term is zero at the plan itself.

While machines may start and stop, the loss in a shared conduit is modelled in full instead. Its
slope at one plan would favour running either all the machines or none.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.assets.hydro import hydraulics
from hydrobid.assets.hydro.end_values import EndValues
from hydrobid.assets.hydro.ratings import initial_points
from hydrobid.assets.hydro.river import MM3_PER_M3S_HOUR
from hydrobid.case.head.operating_point import OperatingPoint
from hydrobid.case.plant_machine import PlantMachine

STEP_M = 0.01  # of the finite difference of power by head


@dataclass(frozen=True, eq=False)
class HeadCorrection:
    point: OperatingPoint
    in_full: bool  # whether the model counts the whole loss of the shared conduits

    def series(self) -> dict[str, Floats]:
        """The correction's coefficients for the volumes and shared conduits, and its constant."""
        point, case = self.point, self.point.case
        zeros = np.zeros(point.price.shape)
        per_mean_mm3 = dict.fromkeys(case.topology.reservoirs, zeros)
        at_the_plan, series = zeros, {}
        for machine in point.with_head:
            for name, m_per_mm3 in self._head_per_mm3(machine):
                per_mean_mm3[name] = per_mean_mm3[name] + self._per_m[machine] * m_per_mm3
            at_the_plan = (
                at_the_plan + self._per_m3s(machine) * point.plan[*machine.key, "discharge_m3s"]
            )
        for name, in_period in per_mean_mm3.items():
            # The volume at a period's end is half of the mean in it, and half of that in the next.
            at_end = (in_period + np.pad(in_period[:, 1:], ((0, 0), (0, 1)))) / 2
            series[f"head_correction:{name}"] = at_end
            at_the_plan = at_the_plan + at_end * point.plan["reservoirs", name, "volume_mm3"]
        for name in case.shared_conduits:
            series[f"loss cost:{name}"] = self._loss_cost(name)
        return series | {"head_correction": -at_the_plan}

    def gains(self, machine: PlantMachine, flows_m3s: Floats) -> Floats:
        """The correction at each of a machine's points.

        The power at a point already counts the loss that the plan's other flows cause.
        """
        gains = self._per_m3s(machine) * flows_m3s
        for conduit, loss in zip(machine.conduits, self.point.intakes[machine].losses, strict=True):
            if shared := self._shared(conduit.name):
                for_others_m = loss.at(flows_m3s) - conduit.loss_s2_m5 * flows_m3s**2
                mw_per_m = self.point.case.shared_conduits[shared].mw_per_m3s_and_m * flows_m3s
                gains = gains + self._loss_cost(shared) * mw_per_m * for_others_m
        return gains

    def _shared(self, conduit: str) -> str | None:
        """The shared conduit that counts its loss in full, if any."""
        if self.in_full:
            for name, shared in self.point.case.shared_conduits.items():
                if conduit in shared.parts:
                    return name
        return None

    def _loss_cost(self, conduit: str) -> Floats:
        """What each MW lost costs. A negative cost counts as zero, to keep the loss convex."""
        first = self.point.case.shared_conduits[conduit].machines[0]
        cost = self._per_mw(first).clip(min=0)
        return cost if self.in_full else np.zeros_like(cost)

    def _per_mw(self, machine: PlantMachine) -> Floats:
        """What one more MW is worth in each period.

        At a lower head, a pump lifts more water with the same power. So a pump's MW is worth the
        water that it lifts, if that is more than the price.
        """
        price, topology = self.point.price, self.point.case.topology
        if machine.sign < 0:
            flows_m3s, powers_mw, _ = initial_points(topology, machine.plant, machine.spec)
            above, below = (
                sum(self._water_values[name] for name in topology.reservoirs_at(place)[:1])
                for place in (machine.plant.source, machine.plant.to)
            )
            mm3_per_mwh = MM3_PER_M3S_HOUR * flows_m3s[-1] / max(powers_mw[-1], 1e-9)
            price = np.maximum(price, (above - below) * mm3_per_mwh)
        return price * self.point.case.horizon.hours

    @cached_property
    def _water_values(self) -> dict[str, float]:
        topology = self.point.case.topology
        volumes_mm3 = {name: lake.initial_volume_mm3 for name, lake in topology.reservoirs.items()}
        return EndValues.of(topology).marginal(volumes_mm3)

    @cached_property
    def _per_m(self) -> dict[PlantMachine, Floats]:
        """What a metre more of head would earn."""
        point, per_m = self.point, {}
        for machine in point.with_head:
            intake, flow_m3s = point.intakes[machine], point.running_m3s(machine)
            higher = replace(intake, gross_m=intake.gross_m + STEP_M)
            more_mw = hydraulics.power_mw(machine.spec, higher, flow_m3s) - point.power_mw(
                machine, flow_m3s
            )
            per_m[machine] = (
                self._per_mw(machine)
                * machine.sign
                * point.plan[*machine.key, "on"]
                * more_mw
                / STEP_M
            )
        return per_m

    def _per_m3s(self, machine: PlantMachine) -> Floats:
        """What each m3/s more costs the other machines in the conduits that they share."""
        point, lost = self.point, np.zeros(self.point.price.shape)
        for other in point.with_head:
            if other is machine:
                continue
            for conduit, loss in zip(other.conduits, point.intakes[other].losses, strict=True):
                if conduit in machine.conduits and not self._shared(conduit.name):
                    flow_m3s = point.running_m3s(other)
                    m_per_m3s = 2 * loss.factor_s2_m5 * (loss.others_m3s + flow_m3s)
                    cost = machine.sign * self._per_m[other] * m_per_m3s
                    lost = lost + np.where(loss.at(flow_m3s) > 0, cost, 0)
        return -lost

    def _head_per_mm3(self, machine: PlantMachine) -> Iterator[tuple[str, Floats]]:
        """For each reservoir that affects this machine's head, the change in it for one Mm3."""
        plant, topology, levels = machine.plant, self.point.case.topology, self.point.levels
        outlet_m = -np.inf if plant.outlet_level_m is None else plant.outlet_level_m
        for place, sign, counts_from_m in (
            (plant.source, 1, -np.inf),
            (plant.to or "", -1, outlet_m),
        ):
            if place not in levels.level_m:
                continue
            effect = np.where(levels.level_m[place] >= counts_from_m, sign, 0)
            if network := topology.network_at(place):
                for end, share in network.shares(place).items():
                    if (name := network.mouths[end][0]) in topology.reservoirs:
                        yield name, effect * share * levels.mouth_line(*network.mouths[end])[1]
            elif curve := topology.reservoirs[place].level_curve:
                yield (
                    place,
                    effect * curve.m_per_mm3(levels.mean_mm3[place], levels.mean_mm3[place]),
                )
