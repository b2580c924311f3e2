"""What it costs to move one plant in one period, with all else planned again around that."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.engine.program import Program
from hydrobid.engine.sparse import Sparse
from hydrobid.engine.warm import Basis, WarmProgram
from hydrobid.market.ladder import Stretch
from hydrobid.model.parts import Role
from hydrobid.solve.margins.cost_curve import CostCurve
from hydrobid.solve.margins.held_plan import HeldPlan
from hydrobid.solve.margins.one_period import OnePeriod
from hydrobid.solve.margins.switching import Modes, switches
from hydrobid.solve.single import Run

HIGHEST_PRICE = 100  # times the price scale. No market would pay for a dearer MW.


class _Still(NamedTuple):
    """The plan without a change, as one period's offers see it."""

    objective: float
    basis: Basis  # which is nearer to the next period's than any move's is
    period: OnePeriod


@dataclass(frozen=True, eq=False)
class Margins:
    plan: HeldPlan
    program: Program  # the plan's, with a column for each plant's power in each sold period
    solver: WarmProgram
    power: Mapping[str, Ints]  # those columns
    planned: Floats  # around which every offer is made
    values: Floats  # after the changes that have been made since
    is_announced: bool  # so that the periods before a change can prepare for it
    released: Mapping[int, Sequence[str]]  # by way, the reserves that such a change delivers
    # By period, group and the reserves that are free in it.
    stills: dict[tuple[int, ...], _Still | None] = field(default_factory=dict)

    @classmethod
    def of(
        cls, plan: HeldPlan, is_announced: bool, released: Mapping[int, Sequence[str]]
    ) -> Margins:
        program, values, power = plan.program, plan.run.values, {}
        count = plan.model.case.bid_periods.stop
        for plant in plan.model.case.topology.traders:
            rows, constant_mw = _power_rows(plan, plant, count)
            values = np.append(values, rows @ plan.run.values + constant_mw)
            power[plant], first = len(program.gain) + np.arange(count), len(program.row_lower)
            rows = replace(rows, shape=(count, len(program.gain)))
            program = program.constrained(rows, -constant_mw, -constant_mw)
            own = Sparse.of(first + np.arange(count), np.arange(count), -1, (first + count, count))
            program = program.extended(own, np.inf, 0)
            program.lower[power[plant]], program.period[power[plant]] = -np.inf, np.arange(count)
        return cls(
            plan, program, WarmProgram(program), power, values, values, is_announced, released
        )

    def planned_mw(self, plant: str) -> Floats:
        return self.planned[self.power[plant]]

    def stretches(self, plant: str, t: int, way: int, most_mw: float) -> list[Stretch]:
        """The cost with the machines that run, and then after each further switch."""
        opened, column = self._opened(plant, t, way, most_mw), int(self.power[plant][t])
        if (still := self._still(opened, plant, t, way)) is None:
            return []
        whole, period = self._curve(plant, t, way, still.objective), still.period
        alone = replace(whole, solver=period.solver, column=period.column(column))
        found, candidates = list[Stretch](), [Modes()]
        while candidates:
            program = _in_modes(opened, modes := candidates.pop(0))
            estimate = alone.vertices(period.part_of(program), from_plan=not modes)
            if vertices := whole.corrected(program, estimate, from_plan=not modes):
                mw, cost = np.transpose(vertices)
                found.append(Stretch(mw, cost, modes))
                if mw[-1] >= most_mw - 1e-6:
                    break
            if vertices or not modes:
                candidates = list(switches(self.plan, plant, t, way, modes))
        return found

    def reach_mw(self, plant: str, t: int, way: int, modes: Modes, most_mw: float) -> float:
        """How far the plant can go in these modes."""
        program, curve = self._opened(plant, t, way, most_mw), self._curve(plant, t, way, 0)
        vertex = curve.best_at(_in_modes(program, modes), curve.highest, is_feasible=False)
        return vertex[0] if vertex else 0

    def can_deliver(self, way: int, changes: Iterable[tuple[str, int, Modes, float]]) -> bool:
        """All of these at once, where the earlier periods can prepare for each."""
        margins = self
        for plant, t, modes, mw in changes:
            planned = margins.planned.copy()
            planned[column := self.power[plant][t]] += way * mw
            program = _in_modes(margins._opened(plant, t, way, np.inf), modes)
            margins = replace(self, program=program.fixed(column, planned[column]), planned=planned)
        return self.solver.relaxed(margins.program, is_far=True) is not None

    def after(self, plant: str, t: int, way: int, modes: Modes, mw: float) -> Margins | None:
        """With that change made and sold, or None if it cannot be delivered."""
        column, sold = self.power[plant][t], self._sold_column(plant, t)
        program = _in_modes(self._opened(plant, t, way, np.inf), modes)
        program = program.fixed(column, self.planned[column] + way * mw)
        if (point := self.solver.relaxed(program)) is None:
            return None
        values, planned = point.values, self.planned.copy()
        planned[column] = values[column]
        program = program.fixed(sold, values[sold])
        return replace(self, program=program, planned=planned, values=values, stills={})

    @property
    def run(self) -> Run:
        return replace(self.plan.run, values=self.values[: len(self.plan.run.values)])

    def _sold_column(self, plant: str, t: int) -> int:
        groups = self.plan.model.case.groups.values()
        return int(self.plan.model.sold[[plant in g.assets for g in groups].index(True), t])

    def _opened(self, plant: str, t: int, way: int, most_mw: float) -> Program:
        """The plant may move one way, and its group sell that for nothing. No other plant moves."""
        held = np.array([columns[t] for columns in self.power.values()])
        earlier = np.flatnonzero(self.program.period < (0 if self.is_announced else t))
        program = self.program.fixed(earlier, self.values[earlier]).fixed(held, self.planned[held])
        program = replace(program, gain=program.gain.copy())
        column, sold = self.power[plant][t], self._sold_column(plant, t)
        (program.upper if way > 0 else program.lower)[column] += way * most_mw
        program.lower[sold], program.upper[sold], program.gain[sold] = -np.inf, np.inf, 0
        for reserve in self.released.get(way, ()):
            slack = self.plan.model.compiled.columns["reserves", reserve, "missing_slack"][t]
            program.lower[slack], program.gain[slack] = -np.inf, 0
        return program

    def _still(self, opened: Program, plant: str, t: int, way: int) -> _Still | None:
        key = self._sold_column(plant, t), way * bool(self.released.get(way))
        if key not in self.stills:
            start = next((still.basis for still in reversed(self.stills.values()) if still), None)
            column, self.stills[key] = self.power[plant][t], None
            if point := self.solver.relaxed(opened.fixed(column, self.planned[column]), start):
                # A start now may also spare one, or cause a stop, in the next period.
                counters = self.plan.model.compiled.columns_with(Role.SWITCHES)
                is_kept = opened.period == t
                is_kept[counters[opened.period[counters] == t + 1]] = True
                period = OnePeriod.of(opened, is_kept, point.values, self.solver.row_duals)
                self.stills[key] = _Still(point.objective, self.solver.basis, period)
        return self.stills[key]

    def _curve(self, plant: str, t: int, way: int, still: float) -> CostCurve:
        case, column = self.plan.model.case, int(self.power[plant][t])
        hours, highest = case.horizon.hours[t], HIGHEST_PRICE * case.price_scale
        return CostCurve(self.solver, column, self.planned[column], way, hours, highest, still)


def _in_modes(program: Program, modes: Mapping[int, float]) -> Program:
    return program.fixed(np.array([*modes], dtype=np.int64), np.array([*modes.values()]))


def _power_rows(plan: HeldPlan, plant: str, count: int) -> tuple[Sparse, Floats]:
    """A plant's net power in the first periods, as rows and constants."""
    case, compiled, inputs = plan.model.case, plan.model.compiled, plan.run.inputs
    shape, parts, constant_mw = (count, len(plan.run.values)), [], np.zeros(count)
    if asset := case.topology.grid_assets.get(plant):
        for variable, flow in asset.flows.items():
            columns = compiled.columns[asset.section, plant, variable][:count]
            parts.append(Sparse.of(np.arange(count), columns, flow.sign, shape))
    for machine in (m for m in case.machines.values() if m.plant_name == plant):
        rows = compiled.expressions[*machine.key, "power_mw"]
        entries = rows.at(inputs).where(rows.matrix.rows < count)
        parts.append(entries.with_values(machine.sign * entries.values))
        constant_mw += machine.sign * (rows.constants + rows.shift_by_input @ inputs)[:count]
    return Sparse.joined(parts, shape), constant_mw
