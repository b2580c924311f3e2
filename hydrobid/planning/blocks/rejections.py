"""What it costs if the auction rejects a block that is in the money."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from hydrobid.engine.budget import Budget, OutOfTime
from hydrobid.market.blocks import REJECTED
from hydrobid.market.orders import Orders
from hydrobid.planning.delivery.outcome import cleared_mw, delivered, imbalance_mwh, profit_of
from hydrobid.solve.single import Run, SingleScenario


def rejections(
    model: SingleScenario, orders: Orders, tick_mw: float, runs: Mapping[int, Run], budget: Budget
) -> list[dict[str, Any]]:
    """For each group, and for all that buy or all that sell: the worst that a rejection does.

    It is tried in the scenarios with the cheapest and the dearest day, and the widest swing. These
    are the ends of those that have a schedule, and not typical ones, since the worst is asked for.
    """
    assert orders.blocks is not None
    case, blocks, solved = model.case, orders.blocks, np.array(list(runs))
    prices = case.price[:, case.bid_periods]
    level, swing = prices[solved].mean(axis=1), prices[solved].std(axis=1)
    ends = (
        [level.argmax()] if case.is_nonlinear else [level.argmin(), level.argmax(), swing.argmax()]
    )
    sets = [[g] for g in range(len(blocks.groups))]
    is_buying = np.array([group.volumes_mw.sum() < 0 for group in blocks.groups], dtype=bool)
    sides = np.flatnonzero(is_buying).tolist(), np.flatnonzero(~is_buying).tolist()
    sets += [side for side in sides if len(side) > 1]

    def worst(rejected: list[int]) -> dict[str, Any]:
        picks = blocks.picks(prices)
        picks[:, rejected] = REJECTED
        scenarios = list(dict.fromkeys(solved[ends].tolist()))
        sold_mw = cleared_mw(orders, case, tick_mw, picks)
        outcomes: list[dict[str, Any]] = [
            {
                "groups": [blocks.groups[g].name for g in rejected],
                "scenario": case.tree.scenarios[s],
                "cost": round(profit_of(model, runs[s]) - profit_of(model, run), 2) + 0.0,
                "imbalance_mwh": round(imbalance_mwh(model, run, case.bid_periods), 1),
            }
            for s, run in zip(scenarios, delivered(model, sold_mw, scenarios), strict=True)
        ]
        return max(outcomes, key=lambda outcome: outcome["cost"])

    found = []
    with suppress(OutOfTime), budget.enforced():
        for rejected in sets:
            found.append(worst(rejected))
    return found
