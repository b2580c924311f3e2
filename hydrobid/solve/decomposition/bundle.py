"""The extensive form of some or all scenarios, stacked from the template."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hydrobid.model.case import Case
from hydrobid.solve.program import Program, Template
from hydrobid.solve.sparse import Sparse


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
        **{
            name: np.concatenate([getattr(p, name) for p in programs])
            for name in ("row_lower", "row_upper", "lower", "upper", "is_integer", "period")
        },
    )

    # Each row is one column less another: zero at a shared node or a tie, else not negative.
    price = case.price[scenarios][:, case.bid_periods]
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


def _first_alike(keys: np.ndarray) -> np.ndarray:
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return first[inverse]
