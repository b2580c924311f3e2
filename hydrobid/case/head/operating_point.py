"""A plan as the full equations see it: its heads, its true power, and how far it is off."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hydrobid.arrays import Bools, Floats
from hydrobid.assets.hydro import hydraulics
from hydrobid.assets.hydro.hydraulics import Intake
from hydrobid.case.case import Case, Values
from hydrobid.case.plant_machine import PlantMachine

TINY = 1e-6


def plan_keys(case: Case) -> list[tuple[str, str, str]]:
    """The values that an operating point reads."""
    keys = [("reservoirs", name, "volume_mm3") for name in case.topology.reservoirs]
    keys += [(*key, q) for key in case.machines for q in ("on", "discharge_m3s", "power_mw")]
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
        return [own for own in self.case.machines.values() if own.places]

    @cached_property
    def mean_mm3(self) -> dict[str, Floats]:
        return {name: (v[:, 1:] + v[:, :-1]) / 2 for name, v in self._at_edges_mm3.items()}

    @cached_property
    def intakes(self) -> dict[PlantMachine, Intake]:
        found, reservoirs = {}, self.case.topology.reservoirs
        for own in self.with_head:
            gross_m = hydraulics.gross_head_m(own.plant, reservoirs, self.mean_mm3)
            others = [(o.machine, self.plan[*o.key, "discharge_m3s"]) for o in self.beside(own)]
            found[own] = Intake.of(own.plant, own.machine, gross_m, others)
        return found

    @cached_property
    def zones_m3s(self) -> dict[PlantMachine, tuple[Floats, Bools]]:
        return {own: hydraulics.zones_m3s(own.machine, self.intakes[own]) for own in self.with_head}

    @cached_property
    def level_slopes(self) -> dict[str, Floats]:
        """In m per Mm3, by the name of their series."""
        slopes = {}
        for name in self.case.level_ramps:
            curve, mm3 = self.case.topology.reservoirs[name].level_curve, self._at_edges_mm3[name]
            assert curve is not None
            slopes[f"level slope:{name}"] = curve.m_per_mm3(mm3[:, :-1], mm3[:, 1:])
        return slopes

    def beside(self, own: PlantMachine) -> list[PlantMachine]:
        """The machines that can share its tunnel."""
        alike = (o for o in self.case.machines.values() if o.section == own.section)
        return [other for other in alike if other.plant is own.plant and other is not own]

    def running_m3s(self, own: PlantMachine) -> Floats:
        """During the share of a period that it is on."""
        return self.plan[*own.key, "discharge_m3s"] / np.maximum(self.plan[*own.key, "on"], TINY)

    def power_mw(self, own: PlantMachine, flow_m3s: Floats) -> Floats:
        return hydraulics.power_mw(own.machine, self.intakes[own], flow_m3s)

    def can_run(self, own: PlantMachine) -> Bools:
        return self.zones_m3s[own][1] if own.places else np.ones(self.price.shape, dtype=bool)

    def nearest_zone_m3s(self, own: PlantMachine) -> tuple[Floats, Floats]:
        """The ends of the zone nearest to its flow. Where on/off is relaxed, all zones are one."""
        (low, high), flow_m3s = self.zones_m3s[own][0].swapaxes(0, 1), self.running_m3s(own)
        nearest = np.maximum(low - flow_m3s, flow_m3s - high).argmin(axis=0)[None]
        is_whole = np.arange(flow_m3s.shape[1]) < self.case.whole_periods.stop
        return (
            np.where(is_whole, np.take_along_axis(low, nearest, 0)[0], low[0]),
            np.where(is_whole, np.take_along_axis(high, nearest, 0)[0], high[-1]),
        )

    def linearisation_error(self, series: Mapping[str, Floats]) -> float:
        """The largest error, as a share of a machine's capacity or of the fastest change in level.

        `series` are those with which the plan was made.
        """
        errors = [0.0]
        for own in self.with_head:
            on, flow_m3s = self.plan[*own.key, "on"], self.running_m3s(own)
            allowed_m3s = flow_m3s.clip(*self.nearest_zone_m3s(own))
            true_mw, allowed_mw = (on * self.power_mw(own, q) for q in (flow_m3s, allowed_m3s))
            off_mw = np.abs([true_mw - self.plan[*own.key, "power_mw"], true_mw - allowed_mw])
            errors.append(off_mw.max() / max(own.most_mw, TINY))
        for name, (key, slope) in zip(
            self.case.level_ramps, self.level_slopes.items(), strict=True
        ):
            moved_mm3 = np.abs(np.diff(self._at_edges_mm3[name], axis=1))
            error_m = np.abs(slope - series[key]) * moved_mm3
            errors.append(error_m.max() / max((slope * moved_mm3).max(), TINY))
        return float(max(errors))

    @cached_property
    def _at_edges_mm3(self) -> dict[str, Floats]:
        return {
            name: np.insert(self.plan["reservoirs", name, "volume_mm3"], 0, r.initial_volume_mm3, 1)
            for name, r in self.case.topology.reservoirs.items()
        }
