"""One scenario at a time: free to sell anything, or committed to the volumes that cleared."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.case.case import Case, Values
from hydrobid.case.head.operating_point import plan_keys
from hydrobid.engine.integers.commitment import improvements
from hydrobid.engine.integers.efforts import diving, period_by_period, with_stretches
from hydrobid.engine.integers.indicators import obeying_indicators
from hydrobid.engine.integers.search import Effort, solve_integer
from hydrobid.engine.program import Program
from hydrobid.engine.warm import Point, WarmProgram
from hydrobid.solve.compiler import Compiled, flat_inputs
from hydrobid.solve.diagnosis import infeasibility
from hydrobid.solve.head.successive_lp import (
    ESTIMATING_PASSES,
    FEWER_PASSES,
    Series,
    Step,
    SuccessiveLp,
)
from hydrobid.solve.methods import tidied
from hydrobid.solve.modes import commitment_of
from hydrobid.solve.solution import Convergence

LEAST_DEVIATION_PENALTY = 100  # per MWh
TOLERANCE = 1  # money
WORTH_AN_ATTEMPT = 0.002  # of the profit, at other heads


@dataclass(frozen=True, eq=False)
class Run:
    """One scenario's schedule, and the inputs with which its values are to be read."""

    values: Floats
    inputs: Floats
    convergence: Convergence | None = None


class SingleScenario:
    """For a case in which deviations are priced."""

    def __init__(self, case: Case, compiled: Compiled, deviates_at_will: bool = False) -> None:
        self.case, self.compiled, self._deviates_at_will = case, compiled, deviates_at_will
        self.sold = compiled.template.sold[:, : len(case.bid_periods)]
        self._typical = compiled.typical(case.tree.probability)
        self.forget()

    def forget(self) -> None:
        """Start from the typical scenario again, so that no result depends on an earlier one."""
        self.solver = WarmProgram(self._typical, self.compiled.template.start)

    @cached_property
    def _by_period(self) -> Effort:
        effort = period_by_period(TOLERANCE, np.ravel(list(map(self.deviations, self.case.groups))))
        return with_stretches(effort) if self.case.policy.rounds_by_stretches else effort

    def inputs(self, scenario: int, instead: Mapping[str, Floats] | None = None) -> Floats:
        return flat_inputs(self.case.series(scenario, instead))

    def free(self, inputs: Floats) -> Run:
        """The best schedule for one who knows these inputs."""
        return self._run(self.without_deviations, inputs, diving(TOLERANCE))

    def committed(self, inputs: Floats, sold_mw: Floats, before: Run | None = None) -> Run:
        """The best schedule that delivers these volumes as nearly as it can.

        `before` is a schedule whose decisions hold for as long as all scenarios agree.
        """
        shared = self._shared_periods if before else 0
        program = partial(self.delivering, sold_mw=sold_mw, before=before)
        if before is not None:  # its heads hold for as long as its decisions
            later = {name: inputs[slot] for name, slot in self.compiled.series.items()}
            inputs = self.compiled.with_series(before.inputs, later, shared)
        if self.case.policy.delivers_period_by_period:
            return self._run(program, inputs, self._by_period, shared, FEWER_PASSES)
        return self._run(program, inputs, diving(TOLERANCE), shared)

    @property
    def _shared_periods(self) -> int:
        return min(self.case.tree.root_periods, self.case.bid_periods.start)

    def delivering(self, inputs: Floats, sold_mw: Floats, before: Run | None) -> Program:
        program = self._delivering(inputs, sold_mw)
        if before is not None:
            columns = np.flatnonzero(program.period < self._shared_periods)
            program = program.fixed(columns, before.values[columns])
        return without_settled_rows(program)

    def _run(
        self,
        program: Callable[[Floats], Program],
        inputs: Floats,
        effort: Effort,
        start: int = 0,
        passes: int = ESTIMATING_PASSES,
    ) -> Run:
        case, compiled = self.case, self.compiled
        if not case.is_nonlinear:
            return Run(self._solved(program(inputs), effort), inputs)

        def relaxed(series: Series) -> Values | None:
            linear = program(given := self.with_heads(inputs, series, start))
            if (point := self.solver.relaxed(linear, is_far=True)) is None:
                return None
            return self.plan_of(Run(obeying_indicators(self.solver, linear, point).values, given))

        def whole(series: Series) -> Step[Run]:
            linear = program(given := self.with_heads(inputs, series, start))
            run = Run(values := self._solved(linear, effort), given)
            predicted = linear.objective(values)
            # What gives way must count against a plan, though it is no money.
            auxiliary, giving_way = (
                float(money.by_scenario(values[None], given[None])[0])
                for money in (compiled.auxiliary_objective, compiled.last_resort_cost)
            )
            return Step(run, self.plan_of(run), predicted - auxiliary - giving_way, predicted)

        price = inputs[None, compiled.series["price"]]
        alone = (
            price,
            np.ones(1),
            price[:, case.curve_periods],
            np.zeros(price.shape, dtype=np.int64),
        )
        ways = relaxed, whole, lambda series, *_: whole(series)
        best, _ = SuccessiveLp(case, *alone, *ways, WORTH_AN_ATTEMPT, (), passes).run()
        return replace(best.final.found, convergence=best.convergence)

    def with_heads(self, inputs: Floats, series: Series, start: int = 0) -> Floats:
        # Sales need no range, where there are no other scenarios to keep in order with.
        of_heads = {name: values[0] for name, values in series.items() if " sold:" not in name}
        return self.compiled.with_series(inputs, of_heads, start)

    def plan_of(self, run: Run) -> Values:
        values, inputs = run.values[None], run.inputs[None]
        return {key: self.compiled.read(key, values, inputs) for key in plan_keys(self.case)}

    def _delivering(self, inputs: Floats, sold_mw: Floats) -> Program:
        case, day = self.case, self.case.bid_periods
        program = self.without_deviations(inputs).fixed(self.sold, sold_mw)
        program = replace(program, gain=program.gain.copy())
        # Deviating on purpose breaks the rules of balance, so it must cost more than it could earn.
        # With renewables a deviation is what the weather makes it, and its price is enough.
        penalty = (
            max(2 * np.abs(case.price).max(), LEAST_DEVIATION_PENALTY) * case.horizon.hours[day]
        )
        for name, group in case.groups.items():
            columns = self.deviations(name)[:, day]
            program.upper[columns] = np.inf
            has_weather = case.topology.weather_series.keys() & set(group.assets)
            if not (has_weather or self._deviates_at_will):
                program.gain[columns] -= penalty
        if day.stop == len(case.horizon):
            self.compiled.ease_targets(program.lower)
        return program

    def marginal_values(self, inputs: Floats) -> dict[tuple[str, str], Floats]:
        return marginal_values(self.compiled, self.solver, self.without_deviations(inputs))

    def deviations(self, group: str) -> Ints:
        return np.array(
            [self.compiled.columns["groups", group, f"{k}_mw"] for k in ("surplus", "shortfall")]
        )

    def without_deviations(self, inputs: Floats) -> Program:
        """From the bid day on. With the inputs known, none is needed."""
        later = [
            self.deviations(name)[:, self.case.bid_periods.start :] for name in self.case.groups
        ]
        return self.compiled.template.program(inputs).fixed(np.ravel(later), 0)

    def _solved(self, program: Program, effort: Effort) -> Floats:
        point = solve_integer(self.solver, program, effort, is_far=True)
        if point is None:
            raise infeasibility(self.case, self.compiled, program, [0])
        if self.case.policy.improves_deliveries and effort is self._by_period:
            point = self._with_better_modes(program, point)
        return tidied(point.values[None], self.case, self.compiled)[0]

    def _with_better_modes(self, program: Program, point: Point) -> Point:
        least_gains = np.full(len(self.case.horizon), TOLERANCE)
        commitment = commitment_of(self.case, self.compiled, program, least_gains)
        if not (program.lower < program.upper)[commitment.modes].any():
            return point
        return [point, *improvements(self.solver, program, program, point, commitment)][-1]


def marginal_values(
    compiled: Compiled, solver: WarmProgram, program: Program
) -> dict[tuple[str, str], Floats]:
    """By store and period: what one more Mm3 or MWh would earn, with whole numbers relaxed."""
    if solver.relaxed(program, is_far=True) is None:
        return {}
    duals = solver.row_duals
    return {store: duals[rows] for store, rows in compiled.balances.items()}


def without_settled_rows(program: Program) -> Program:
    """What has cleared is a fact, even if the groups together passed a limit on sales."""
    is_open = (program.lower < program.upper)[program.matrix.columns]
    is_settled = np.bincount(program.matrix.rows, is_open, len(program.row_lower)) == 0
    return replace(
        program,
        row_lower=np.where(is_settled, -np.inf, program.row_lower),
        row_upper=np.where(is_settled, np.inf, program.row_upper),
    )
