"""The extensive form of some or all scenarios, stacked from the template."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.case.case import Case
from hydrobid.engine.program import Program
from hydrobid.engine.sparse import Sparse
from hydrobid.scenarios.risk import Risk
from hydrobid.solve.template import Template


def bundled(
    case: Case, template: Template, scenarios: Sequence[int], programs: Sequence[Program]
) -> Program:
    """These scenarios' programs side by side, coupled, and weighted by their probabilities."""
    count, (height, width) = len(programs), template.base.matrix.shape
    weights = case.tree.probability[scenarios] / case.tree.probability[scenarios].sum()
    blocks = [p.matrix.moved(i * height, i * width) for i, p in enumerate(programs)]
    stacked = Program(
        matrix=Sparse.joined(blocks, blocks[-1].shape),
        gain=np.concatenate([w * p.gain for w, p in zip(weights, programs, strict=True)]),
        offset=float(weights @ [p.offset for p in programs]),
        indicators=(width * np.arange(count)[:, None] + template.base.indicators).ravel(),
        tie_break_weight=np.tile(template.base.tie_break_weight, count),
        window_stop=template.base.window_stop,
        **{
            name: np.concatenate([getattr(p, name) for p in programs])
            for name in ("row_lower", "row_upper", "lower", "upper", "is_integer", "period")
        },
    )

    # Each row is one column less another: zero at a shared node or a tie, else not negative.
    price = case.bid_rank[scenarios]
    order = np.argsort(price, axis=0, kind="stable")
    by_price = width * order[:, None, :] + template.sold
    rises = np.diff(np.take_along_axis(price, order, axis=0), axis=0)[:, None, :] > 0
    most = np.broadcast_to(np.where(rises, np.inf, 0), by_price[1:].shape)

    nodes = case.tree.leaders[scenarios].T
    first = np.array([_first_alike(node) for node in nodes]).T[:, template.base.period]
    follower, column = np.nonzero(first != np.arange(count)[:, None])
    plus = np.append(by_price[1:], width * follower + column)
    minus = np.append(by_price[:-1], width * first[follower, column] + column)
    rows = Sparse.of(np.arange(len(plus)), [plus, minus], [[1], [-1]], (len(plus), count * width))
    return stacked.constrained(rows, np.zeros(len(plus)), np.append(most, np.zeros(len(column))))


def with_risk(
    whole: Program, risk: Risk, probability: Floats, earned: Sparse, offsets: Floats
) -> Program:
    """With the CVaR of the profits `earned @ x + offsets` added to the objective.

    The new columns are the threshold, as a rise and a fall, and each scenario's shortfall below it.
    """
    count = len(probability)
    rows, shape = len(whole.row_lower) + np.arange(count), (len(whole.row_lower) + count, count + 2)
    threshold = Sparse.of(rows, [[0], [1]], [[-1], [1]], shape)
    added = Sparse.joined([threshold, Sparse.of(rows, 2 + np.arange(count), 1, shape)], shape)
    gain = risk.weight * np.append([1, -1], -probability / (1 - risk.level))
    return whole.constrained(earned, -offsets, np.full(count, np.inf)).extended(added, np.inf, gain)


def extensive_program(
    case: Case, template: Template, inputs: Floats, values: Floats, profits: Floats
) -> tuple[Program, Floats]:
    """The extensive form, and a plan's values and profits as a start for it."""
    programs = [template.program(own) for own in inputs]
    whole, probability = (
        bundled(case, template, range(len(inputs)), programs),
        case.tree.probability,
    )
    if not case.risk.weight:
        return whole, values.ravel()
    gains = np.array([program.gain for program in programs])
    paying = np.flatnonzero(gains)
    earned = Sparse.of(
        paying // gains.shape[1], paying, gains.flat[paying], (len(gains), gains.size)
    )
    offsets = np.array([program.offset for program in programs])
    threshold = case.risk.value_at_risk(profits, probability)
    tail_weights = np.append([threshold, -threshold], threshold - profits).clip(min=0)
    return with_risk(whole, case.risk, probability, earned, offsets), np.append(
        values, tail_weights
    )


def _first_alike(keys: Ints) -> Ints:
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return first[inverse]
