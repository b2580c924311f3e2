"""What block orders lead to: each scenario's schedule, and the cost of a rejection."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.engine.budget import OutOfTime, deadline
from hydrobid.market.blocks import REJECTED, BlockOrders
from hydrobid.solve.single import Run, SingleScenario


def schedules(
    model: SingleScenario, sold_mw: Floats, scenarios: Ints, seconds: float
) -> dict[int, Run]:
    """By scenario, for as many as there is time for and at least one."""
    case, inputs = model.case, model.compiled.inputs
    root = None
    if case.bid_periods.start:
        probability = case.tree.probability
        root = model.committed(probability @ inputs, (probability @ sold_mw)[None])
    first, *others = scenarios.tolist()
    runs = {first: model.committed(inputs[first], sold_mw[[first]], root)}
    with suppress(OutOfTime), deadline(seconds):
        for s in others:
            runs[s] = model.committed(inputs[s], sold_mw[[s]], root)
    return runs


def imbalance_mwh(model: SingleScenario, run: Run) -> float:
    day = model.case.bid_periods
    deviation_mw = run.values[model.deviations(next(iter(model.case.groups)))[:, day]].sum(axis=0)
    return float(deviation_mw @ model.case.horizon.hours[day])


def rejections(
    model: SingleScenario,
    orders: BlockOrders,
    curves_mw: Floats,
    runs: dict[int, Run],
    seconds: float,
) -> list[dict[str, Any]]:
    """For each group, and for all that buy or all that sell: the worst that a rejection does.

    It is tried in the scenarios with the cheapest and the dearest day, and the widest swing.
    """
    case, solved = model.case, np.array(list(runs))
    prices = case.price[solved][:, case.bid_periods]
    telling = [
        prices.mean(axis=1).argmin(),
        prices.mean(axis=1).argmax(),
        prices.std(axis=1).argmax(),
    ]
    names = [group.name for group in orders.groups]
    sets: list[Sequence[int]] = [[g] for g in range(len(names))]
    buys = np.array([group.volumes_mw.sum() < 0 for group in orders.groups], dtype=bool)
    sets += [own.tolist() for own in map(np.flatnonzero, (buys, ~buys)) if len(own) > 1]

    def profit(run: Run) -> float:
        return float(model.compiled.profits(run.values[None], run.inputs[None])[0])

    def outcome(rejected: Sequence[int], s: int) -> dict[str, Any]:
        picks = orders.picks(case.price[[s]][:, case.bid_periods])
        picks[:, rejected] = REJECTED
        run = model.committed(model.compiled.inputs[s], orders.sold_mw(picks) + curves_mw[s])
        return {
            "groups": [names[g] for g in rejected],
            "scenario": case.tree.scenarios[s],
            "cost": round(profit(runs[s]) - profit(run), 2) + 0.0,
            "imbalance_mwh": round(imbalance_mwh(model, run), 1),
        }

    found = []
    with suppress(OutOfTime), deadline(seconds):
        for rejected in sets:
            tried = dict.fromkeys(solved[telling[1:2] if case.is_nonlinear else telling].tolist())
            found.append(max((outcome(rejected, s) for s in tried), key=lambda own: own["cost"]))
    return found
