"""The expected profit of given bids on scenarios that they were not made for."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.market.blocks import BlockOrders
from hydrobid.planning.dispatching import Curves, cleared_mw
from hydrobid.solve.single import SingleScenario

CONFIDENCE = 0.95


def profits_of(
    model: SingleScenario,
    curves: Curves,
    tick_mw: float,
    after_each: Callable[[int], None],
    blocks: BlockOrders | None = None,
) -> Floats:
    """By scenario. The root is planned once, on the mean. After it, each scenario is known."""
    case, compiled, probability = model.case, model.compiled, model.case.tree.probability
    sold_mw = np.array([cleared_mw(curves, case, price, tick_mw) for price in case.price])
    if blocks is not None:
        sold_mw[:, 0] += blocks.sold_mw(blocks.picks(case.price[:, case.bid_periods]))
    root = model.committed(probability @ compiled.inputs, np.tensordot(probability, sold_mw, 1))
    profits = np.empty(len(probability))
    for s, inputs in enumerate(compiled.inputs):
        run = model.committed(inputs, sold_mw[s], before=root)
        profits[s] = compiled.profits(run.values[None], run.inputs[None])[0]
        after_each(s)
    return profits


def mean_and_margin(samples: Floats, weights: Floats) -> tuple[float, float]:
    """The weighted mean, and half the width of its confidence interval by Student's t."""
    from scipy.stats import t

    mean, count = float(weights @ samples), len(samples)
    if count < 2:
        return mean, np.nan
    variance = weights**2 @ (samples - mean) ** 2 * count / (count - 1)
    return mean, float(t.ppf((1 + CONFIDENCE) / 2, count - 1) * np.sqrt(variance))
