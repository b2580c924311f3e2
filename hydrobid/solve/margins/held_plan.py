"""A plan as a linear program that counts money alone.

What is sold stays sold, the same machines run, and nothing gives way more than it does in the
plan. So any change to it is one that can be delivered, and its objective tells what that costs.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.assets.asset import Store
from hydrobid.case.case import Case
from hydrobid.case.head.curves import whole_curves
from hydrobid.case.head.operating_point import OperatingPoint
from hydrobid.engine.program import Program
from hydrobid.model.last_resort import LAST_RESORT
from hydrobid.solve.compiler import Compiled
from hydrobid.solve.single import Run, SingleScenario, without_settled_rows


@dataclass(frozen=True, eq=False)
class HeldPlan:
    model: SingleScenario
    program: Program
    run: Run
    unheld: Program  # whose bounds say which modes a machine may take at all

    @classmethod
    def of(cls, model: SingleScenario, run: Run) -> HeldPlan:
        compiled = model.compiled
        run = _on_whole_curves(model, run) if model.case.is_nonlinear else run
        unheld, values = compiled.template.program(run.inputs), run.values
        held = _with_its_decisions(model, unheld, values)
        last_resort = compiled.last_resort_cost.gain
        lower = np.where(last_resort < 0, values, np.minimum(held.lower, values))
        upper = np.where(last_resort > 0, values, np.maximum(held.upper, values))
        for (_, _, variable), columns in compiled.columns.items():
            if variable in ("missing_slack", "unserved_slack"):  # promises, even at a penalty
                lower[columns] = values[columns]
            elif variable in ("surplus_mw", "shortfall_mw"):
                lower[columns] = upper[columns] = values[columns]
        activity = held.matrix @ values
        program = replace(
            held,
            lower=lower,
            upper=upper,
            row_lower=np.minimum(held.row_lower, activity),
            row_upper=np.maximum(held.row_upper, activity),
            gain=held.gain + last_resort + compiled.steadiness_cost.gain,
        )
        return cls(model, program, run, unheld)

    def __reduce__(self) -> tuple[Any, ...]:
        """A solver cannot be sent to a worker, so the model is set up again there."""
        return _sent, (self.model.case, self.model.compiled, self.program, self.run, self.unheld)

    def valuing(self, store: Store, end_value: float) -> HeldPlan:
        """The same plan, in which each unit that a store holds at the end is worth this more."""
        gain = self.program.gain.copy()
        gain[self.model.compiled.columns[store.section, store.name, store.key][-1]] += end_value
        return replace(self, program=replace(self.program, gain=gain))

    def store_values(self) -> dict[tuple[str, str], Floats]:
        """By store and period: what one more Mm3 or MWh would earn."""
        solver = self.model.solver
        if solver.relaxed(self.program, is_far=True) is None:
            return {}
        duals = solver.row_duals
        return {store: duals[rows] for store, rows in self.model.compiled.balances.items()}


def _sent(case: Case, compiled: Compiled, program: Program, run: Run, unheld: Program) -> HeldPlan:
    return HeldPlan(SingleScenario(case, compiled), program, run, unheld)


def _with_its_decisions(model: SingleScenario, program: Program, values: Floats) -> Program:
    """With its sales and whole numbers, but with each machine free to move along its curve."""
    is_decided = program.is_integer.copy()
    for (_, _, variable), columns in model.compiled.columns.items():
        if variable == "beyond":
            is_decided[columns] = False
    is_decided[model.sold] = True
    return program.fixed(np.flatnonzero(is_decided), values[is_decided])


def _on_whole_curves(model: SingleScenario, run: Run) -> Run:
    """The last correction of heads left each machine only a narrow window around its flow."""
    case, compiled = model.case, model.compiled
    point = OperatingPoint(case, model.plan_of(run), run.inputs[None, compiled.series["price"]])
    inputs = model.with_heads(run.inputs, whole_curves(point, np.ones(1)))
    program = _with_its_decisions(model, compiled.template.program(inputs), run.values)
    gain, upper = program.gain.copy(), program.upper.copy()
    for columns in map(model.deviations, case.groups):
        gain[columns] -= LAST_RESORT * case.price_scale * case.horizon.hours
        upper[columns[:, case.bid_periods]] = np.inf
    program = without_settled_rows(replace(program, gain=gain, upper=upper))
    compiled.ease_targets(program.lower)
    found = model.solver.relaxed(program, is_far=True)
    return run if found is None else Run(found.values, inputs, run.convergence)
