"""What ties the scenarios together, as rows over their programs side by side.

The extensive form, a bundle of a few scenarios and the L-shaped method's master all use these.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.case.case import Case
from hydrobid.engine.program import Program
from hydrobid.engine.sparse import Sparse
from hydrobid.market.price_points import interpolation_weights
from hydrobid.scenarios.risk import Risk


@dataclass(frozen=True, eq=False)
class Coupled:
    """Each scenario's columns in turn, then the volumes at price points, and then the CVaR's."""

    program: Program
    shape: tuple[int, int]  # scenarios, and the columns of each
    points: Ints | None = None  # columns by group, curve period and price point, or -1 if untouched

    def scenario_values(self, values: Floats) -> Floats:
        return values[: self.shape[0] * self.shape[1]].reshape(self.shape)

    def point_mw(self, values: Floats) -> Floats | None:
        if self.points is None:
            return None
        return np.where(self.points < 0, np.nan, values[self.points])


def coupled(
    case: Case,
    scenarios: Sequence[int],
    programs: Sequence[Program],
    sold: Ints,
    decided_first: Ints | None = None,
) -> Coupled:
    """These scenarios, weighted by their probabilities, with one bid and no foresight.

    `sold` holds a scenario's columns of the volumes bid, by group and curve period.
    `decided_first` holds those that are decided before any price is known.
    """
    shape = len(programs), len(programs[0].gain)
    columns = np.arange(shape[0] * shape[1]).reshape(shape)
    program, points = _side_by_side(programs, case.tree.probability[scenarios]), None
    if case.price_points is None:
        program = _ordered_by_price(program, columns[:, sold], case.bid_rank[scenarios])
    else:
        price = case.price[scenarios][:, case.curve_periods]
        program, points = _interpolated(program, columns[:, sold], price, case.price_points)
    leader = _leaders(case, scenarios, programs[0])
    if decided_first is not None:
        leader[:, decided_first] = 0
    return Coupled(_non_anticipative(program, columns, leader), shape, points)


def without_foresight(case: Case, scenarios: Sequence[int], programs: Sequence[Program]) -> Coupled:
    """These scenarios, where the bid is given."""
    shape = len(programs), len(programs[0].gain)
    columns = np.arange(shape[0] * shape[1]).reshape(shape)
    program = _side_by_side(programs, case.tree.probability[scenarios])
    return Coupled(
        _non_anticipative(program, columns, _leaders(case, scenarios, programs[0])), shape
    )


def _leaders(case: Case, scenarios: Sequence[int], program: Program) -> Ints:
    nodes = case.tree.leaders[scenarios].T
    return np.transpose([_first_alike(node) for node in nodes])[:, program.period]


def _side_by_side(programs: Sequence[Program], probability: Floats) -> Program:
    first, weights = programs[0], probability / probability.sum()
    height, width = first.matrix.shape
    blocks = [program.matrix.moved(s * height, s * width) for s, program in enumerate(programs)]

    def joined(name: str) -> Any:
        return np.concatenate([getattr(program, name) for program in programs])

    return Program(
        matrix=Sparse.joined(blocks, blocks[-1].shape),
        row_lower=joined("row_lower"),
        row_upper=joined("row_upper"),
        lower=joined("lower"),
        upper=joined("upper"),
        is_integer=joined("is_integer"),
        period=joined("period"),
        gain=np.repeat(weights, width) * joined("gain"),
        offset=float(weights @ [program.offset for program in programs]),
        indicators=(width * np.arange(len(programs))[:, None] + first.indicators).ravel(),
        tie_break_weight=joined("tie_break_weight"),
        window_stop=first.window_stop,
    )


def with_differences(program: Program, plus: Ints, minus: Ints, most: Floats | float) -> Program:
    """With a row for each pair of columns: 0 <= plus - minus <= most."""
    count = plus.size
    shape = count, len(program.gain)
    rows = Sparse.of(np.arange(count), [plus.ravel(), minus.ravel()], [[1], [-1]], shape)
    return program.constrained(rows, np.zeros(count), np.broadcast_to(most, plus.shape).ravel())


def _ordered_by_price(program: Program, sold: Ints, rank: Floats) -> Program:
    """A higher price sells no less, and the same price or class sells the same.

    That is one row for each pair of price neighbours: (S - 1) T rows for each group.
    """
    order = np.argsort(rank, axis=0, kind="stable")
    by_price = np.take_along_axis(sold, order[:, None, :], axis=0)
    rises = np.diff(np.take_along_axis(rank, order, axis=0), axis=0)[:, None, :] > 0
    return with_differences(program, by_price[1:], by_price[:-1], np.where(rises, np.inf, 0))


def _interpolated(
    program: Program, sold: Ints, price: Floats, price_points: Floats
) -> tuple[Program, Ints]:
    """Each scenario sells what a rising curve through the price points gives at its price.

    Only the points that a scenario touches get a column.
    """
    weights = np.stack([interpolation_weights(price_points, prices) for prices in price.T], axis=1)
    is_touched = np.broadcast_to(weights.any(axis=0), (*sold.shape[1:], len(price_points)))
    group, period, _ = np.nonzero(is_touched)
    points = np.full(is_touched.shape, -1)
    points[is_touched] = columns = len(program.gain) + np.arange(len(group))

    # The volume sold, less the weighted volumes at the points, is zero.
    rows, zeros = (
        len(program.row_lower) + np.arange(sold.size).reshape(sold.shape),
        np.zeros(sold.size),
    )
    program = program.constrained(program.picking(sold.ravel()), zeros, zeros)
    shares = -np.broadcast_to(weights[:, None], (len(sold), *is_touched.shape))[:, is_touched]
    shape = len(program.row_lower), len(columns)
    entries = Sparse.of(rows[:, group, period], np.arange(len(columns)), shares, shape)
    least_mw, most_mw = program.lower[sold].min(axis=0), program.upper[sold].max(axis=0)
    program = program.extended(entries.where(entries.values != 0), most_mw[group, period], 0)
    program.lower[columns] = least_mw[group, period]

    is_same_curve = (np.diff(group) == 0) & (np.diff(period) == 0)
    dearer, cheaper = columns[1:][is_same_curve], columns[:-1][is_same_curve]
    return with_differences(program, dearer, cheaper, np.inf), points


def _non_anticipative(program: Program, columns: Ints, leader: Ints) -> Program:
    """Each decision equals that of the first scenario that cannot yet be told from its own."""
    follower, column = np.nonzero(leader != np.arange(len(leader))[:, None])
    leading = columns[leader[follower, column], column]
    return with_differences(program, columns[follower, column], leading, 0)


def _first_alike(keys: Ints) -> Ints:
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return first[inverse]


def with_cvar(
    program: Program, risk: Risk, probability: Floats, earned: Sparse, offsets: Floats
) -> Program:
    """With the CVaR of the profits `earned @ x + offsets` added to the objective.

    By Rockafellar and Uryasev, that is a threshold less the scaled expected shortfall below it.
    The new columns are the threshold's positive and negative part, and each scenario's shortfall.
    """
    count, height = len(probability), len(program.row_lower)
    rows, shape = height + np.arange(count), (height + count, count + 2)
    threshold = Sparse.of(rows, [[0], [1]], [[-1], [1]], shape)
    added = Sparse.joined([threshold, Sparse.of(rows, 2 + np.arange(count), 1, shape)], shape)
    gain = risk.weight * np.append([1, -1], -probability / (1 - risk.level))
    program = program.constrained(earned, -offsets, np.full(count, np.inf))
    return program.extended(added, np.inf, gain)


def cvar_values(risk: Risk, probability: Floats, profits: Floats) -> Floats:
    """What the columns of `with_cvar` hold in a plan with these profits."""
    threshold = risk.value_at_risk(profits, probability)
    return np.append([threshold, -threshold], threshold - profits).clip(min=0)


def extensive_form(
    case: Case, programs: Sequence[Program], sold: Ints, decided_first: Ints | None = None
) -> Coupled:
    """All scenarios, with the case's risk."""
    form = coupled(case, range(len(programs)), programs, sold, decided_first)
    if not case.risk.weight:
        return form
    gains = np.array([program.gain for program in programs])
    paying = np.flatnonzero(gains)
    shape = len(programs), len(form.program.gain)
    earned = Sparse.of(paying // form.shape[1], paying, gains.flat[paying], shape)
    offsets = np.array([program.offset for program in programs])
    averse = with_cvar(form.program, case.risk, case.tree.probability, earned, offsets)
    return replace(form, program=averse)
