"""Delivering what is sold in scenarios that cannot yet be told apart, and so must act alike."""

from __future__ import annotations

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.case.case import Case
from hydrobid.engine.highs import solve_program
from hydrobid.model.coupling import without_foresight
from hydrobid.solve.diagnosis import infeasibility
from hydrobid.solve.margins.held_plan import HeldPlan
from hydrobid.solve.methods import tidied
from hydrobid.solve.single import Run, SingleScenario

GAP = 1e-5  # an evaluation compares bids whose profits differ by little more


def alike(case: Case, scenario: int) -> Ints:
    """The scenarios that share its node as the bid day begins."""
    leaders = case.tree.leaders[:, case.bid_periods.start]
    return np.flatnonzero(leaders == leaders[scenario])


def delivered_together(
    model: SingleScenario, scenarios: Ints, sold_mw: Floats, before: Run | None
) -> list[Run]:
    """With head, all keep the heads of their mean's plan."""
    case, compiled = model.case, model.compiled
    inputs = compiled.inputs[scenarios]
    if case.is_nonlinear:
        weights = case.tree.probability[scenarios] / case.tree.probability[scenarios].sum()
        run = model.committed(
            weights @ inputs, np.tensordot(weights, sold_mw[scenarios], 1), before
        )
        inputs = inputs - weights @ inputs + HeldPlan.of(model, run).run.inputs
    pairs = zip(inputs, sold_mw[scenarios], strict=True)
    form = without_foresight(
        case, scenarios.tolist(), [model.delivering(*p, before) for p in pairs]
    )
    if (values := solve_program(form.program, gap=GAP).values) is None:
        raise infeasibility(case, compiled, form.program, scenarios.tolist())
    return list(map(Run, tidied(form.scenario_values(values), case, compiled), inputs))
