"""What it costs to move one plant in one period, with all else planned again around that."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.engine.program import Program
from hydrobid.engine.sparse import Sparse
from hydrobid.engine.warm import WarmProgram
from hydrobid.market.ladder import Stretch
from hydrobid.solve.margins.held_plan import HeldPlan
from hydrobid.solve.margins.switching import Modes, switches
from hydrobid.solve.single import Run

HIGHEST_PRICE = 100  # times the price scale. No market would pay for a dearer MW.
# A bend in the cost is passed over if it moves the price by less than either. Less gives more
# steps, each of which takes two solves.
PRICE_SHARE, LEAST_PRICE = 0.01, 0.1
LEAST_MW = 0.05

Vertex = tuple[float, float]  # MW away from the plan, and the cost of that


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
    # The objective without a change, by period, group and the reserves that are free in it.
    stills: dict[tuple[int, ...], float | None] = field(default_factory=dict)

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
        opened = self._opened(plant, t, way, most_mw)
        column = self.power[plant][t]
        key = self._sold_column(plant, t), way * bool(self.released.get(way))
        if key not in self.stills:
            point = self.solver.relaxed(opened.fixed(column, self.planned[column]))
            self.stills[key] = point.objective if point else None
        if (still := self.stills[key]) is None:
            return []
        found, candidates = list[Stretch](), [Modes()]
        while candidates:
            program = _in_modes(opened, modes := candidates.pop(0))
            if vertices := self._vertices(program, column, t, way, still, not modes):
                mw, cost = np.transpose(vertices)
                found.append(Stretch(mw, cost, modes))
                if mw[-1] >= most_mw - 1e-6:
                    break
            if vertices or not modes:
                candidates = list(switches(self.plan, plant, t, way, modes))
        return found

    def reach_mw(self, plant: str, t: int, way: int, modes: Modes, most_mw: float) -> float:
        """How far the plant can go in these modes."""
        program, column = _in_modes(self._opened(plant, t, way, most_mw), modes), self.power[plant]
        highest = HIGHEST_PRICE * self.plan.model.case.price_scale
        vertex = self._best_at(program, column[t], t, way, highest)
        return vertex[0] if vertex else 0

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

    def _vertices(
        self, program: Program, column: int, t: int, way: int, still: float, from_plan: bool
    ) -> list[Vertex]:
        """The cost is convex. At the price of a chord, the best volume lies furthest below it."""
        case = self.plan.model.case
        highest, hours = HIGHEST_PRICE * case.price_scale, case.horizon.hours[t]

        def best_at(price: float, is_feasible: bool = True) -> Vertex | None:
            found = self._best_at(program, column, t, way, price, is_feasible)
            return found and (found[0], still - found[1])

        def between(low: Vertex, high: Vertex) -> list[Vertex]:
            if high[0] - low[0] < 4 * LEAST_MW:
                return []
            price = (high[1] - low[1]) / (high[0] - low[0]) / hours
            mw, cost = bend = best_at(price) or low
            nearest_mw = min(mw - low[0], high[0] - mw)
            saved = low[1] + price * hours * (mw - low[0]) - cost
            error = max(PRICE_SHARE * abs(price), LEAST_PRICE)
            if nearest_mw < 1e-6 or saved <= error * hours * max(nearest_mw, LEAST_MW):
                return []
            return [*between(low, bend), bend, *between(bend, high)]

        if (high := best_at(highest, is_feasible=False)) is None:
            return []
        low = (0.0, 0.0) if from_plan else best_at(-highest) or high
        return [low, *between(low, high), high] if high[0] > low[0] + 1e-6 else [low]

    def _best_at(
        self,
        program: Program,
        column: int,
        t: int,
        way: int,
        price: float,
        is_feasible: bool = False,
    ) -> tuple[float, float] | None:
        """The MW that it pays to move for this price, and the objective without that pay."""
        gain = program.gain.copy()
        gain[column] += price * way * self.plan.model.case.horizon.hours[t]
        point = self.solver.relaxed(replace(program, gain=gain), is_feasible=is_feasible)
        if point is None:
            return None
        return way * (point.values[column] - self.planned[column]), program.objective(point.values)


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
