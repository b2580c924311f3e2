"""A plan in the nonlinear equations: its heads, its true power, and the linearisation's error."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hydrobid.arrays import Bools, Floats
from hydrobid.assets.hydro import hydraulics
from hydrobid.assets.hydro.conduits import Conduit
from hydrobid.assets.hydro.hydraulics import Intake, Loss
from hydrobid.case.case import Case, Values
from hydrobid.case.head.levels import TINY, Levels
from hydrobid.case.plant_machine import PlantMachine


def plan_keys(case: Case) -> list[tuple[str, str, str]]:
    """The values that an operating point reads."""
    keys = [("reservoirs", name, "volume_mm3") for name in case.topology.reservoirs]
    keys += [(*key, q) for key in case.machines for q in ("on", "discharge_m3s", "power_mw")]
    keys += [(*m.key, q) for m in case.providers_with_head for q in ("held_up_mw", "held_down_mw")]
    keys += [("tunnels", n, q) for n in case.topology.tunnels for q in ("flow_m3s", "throttle_m")]
    weirs = (name for name, gate in case.topology.gates.items() if gate.flow_curve)
    keys += [("gates", name, q) for name in weirs for q in ("flow_m3s", "withheld_m3s")]
    return keys + [("groups", name, "sold_mw") for name in case.groups]


def standstill(case: Case, count: int) -> Values:
    """The plan in which nothing runs, and every level stays as it is."""
    plan = {key: np.zeros((count, len(case.horizon))) for key in plan_keys(case)}
    for name, reservoir in case.topology.reservoirs.items():
        plan["reservoirs", name, "volume_mm3"] += reservoir.initial_volume_mm3
    return plan


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    """Its arrays are by scenario and period."""

    case: Case
    plan: Values
    price: Floats

    @cached_property
    def with_head(self) -> list[PlantMachine]:
        return [machine for machine in self.case.machines.values() if machine.places]

    @cached_property
    def levels(self) -> Levels:
        return Levels(self.case, self.plan)

    @cached_property
    def intakes(self) -> dict[PlantMachine, Intake]:
        return {machine: self._intake(machine) for machine in self.with_head}

    @cached_property
    def zones_m3s(self) -> dict[PlantMachine, tuple[Floats, Bools]]:
        return {
            machine: hydraulics.zones_m3s(machine.spec, self.intakes[machine])
            for machine in self.with_head
        }

    def through_m3s(self, conduit: Conduit) -> Floats:
        return np.sum([self.plan[conduit.section, n, "discharge_m3s"] for n in conduit.machines], 0)

    def running_m3s(self, machine: PlantMachine) -> Floats:
        """A machine's flow during the share of a period in which it is on."""
        return self.plan[*machine.key, "discharge_m3s"] / np.maximum(
            self.plan[*machine.key, "on"], TINY
        )

    def power_mw(self, machine: PlantMachine, flow_m3s: Floats) -> Floats:
        return hydraulics.power_mw(machine.spec, self.intakes[machine], flow_m3s)

    def range_mw(self, machine: PlantMachine) -> tuple[Floats, Floats]:
        """The least and the most of a running machine with head."""
        zones_m3s = self.zones_m3s[machine][0]
        return self.power_mw(machine, zones_m3s[0, 0]), self.power_mw(machine, zones_m3s[-1, 1])

    def can_run(self, machine: PlantMachine) -> Bools:
        return (
            self.zones_m3s[machine][1] if machine.places else np.ones(self.price.shape, dtype=bool)
        )

    def nearest_zone_m3s(self, machine: PlantMachine) -> tuple[Floats, Floats]:
        """The ends of the zone nearest to its flow. Where on/off is relaxed, all zones are one."""
        low, high = self.zones_m3s[machine][0].swapaxes(0, 1)
        flow_m3s = self.running_m3s(machine)
        nearest = np.maximum(low - flow_m3s, flow_m3s - high).argmin(axis=0)[None]
        is_whole = np.arange(flow_m3s.shape[1]) < self.case.whole_periods.stop
        return (
            np.where(is_whole, np.take_along_axis(low, nearest, 0)[0], low[0]),
            np.where(is_whole, np.take_along_axis(high, nearest, 0)[0], high[-1]),
        )

    def linearisation_errors(self, series: Mapping[str, Floats]) -> Floats:
        """Each scenario's largest, as a share of a machine's capacity or of a flow.

        `series` are those with which the plan was made.
        """
        errors = [np.zeros(self.price.shape)]
        for machine in self.with_head:
            on, flow_m3s = self.plan[*machine.key, "on"], self.running_m3s(machine)
            allowed_m3s = flow_m3s.clip(*self.nearest_zone_m3s(machine))
            true_mw = on * self.power_mw(machine, flow_m3s)
            allowed_mw = on * self.power_mw(machine, allowed_m3s)
            off_mw = np.abs([true_mw - self.plan[*machine.key, "power_mw"], true_mw - allowed_mw])
            errors.append(off_mw.max(axis=0) / max(machine.most_mw, TINY))
        for machine in self.case.providers_with_head:
            on, power_mw, up_mw, down_mw = (
                self.plan[*machine.key, q] for q in ("on", "power_mw", "held_up_mw", "held_down_mw")
            )
            least_mw, most_mw = self.range_mw(machine)
            lacking_mw = np.maximum(
                np.minimum(power_mw + up_mw - most_mw, up_mw),
                np.minimum(on * least_mw - power_mw + down_mw, down_mw),
            )
            errors.append(lacking_mw / max(machine.most_mw, TINY))
        return np.max([*errors, *self.levels.errors(series)], axis=(0, 2))

    def _intake(self, machine: PlantMachine) -> Intake:
        """A machine's gross head, and the losses in its conduits.

        The pressure at a junction already includes the tunnels' losses at the plan's flows, so
        those are taken out of the gross head again.
        """
        level_m, outlet_m = self.levels.level_m, machine.plant.outlet_level_m
        gross_m, losses = hydraulics.gross_head_m(machine.plant, level_m), []
        for conduit in machine.conduits:
            through_m3s = self.through_m3s(conduit)
            loss = Loss(conduit.loss_s2_m5, through_m3s - self.plan[*machine.key, "discharge_m3s"])
            if conduit.kind == "tailrace" and machine.sign > 0 and outlet_m is not None:
                still_m = level_m[str(machine.plant.to)] - conduit.loss_s2_m5 * through_m3s**2
                loss = loss._replace(free_m=np.maximum(outlet_m - still_m, 0))
            if conduit.kind != "plant":
                gross_m = gross_m + machine.sign * loss.at(self.plan[*machine.key, "discharge_m3s"])
            losses.append(loss)
        return Intake(gross_m, losses)
