"""The few quantities through which scenarios are coupled.

They are the volumes bid, and the state that a shared node hands on where the tree branches: what
the decisions before that moment contribute to each row after it. Scenarios that agree on those
lose nothing by also agreeing on all the decisions behind them.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.engine.sparse import Sparse

if TYPE_CHECKING:
    from hydrobid.case.case import Case
    from hydrobid.solve.compiler import Compiled

# A deviation of one whole width costs this many times the money at stake. A stiffer link brings the
# scenarios to agree sooner, but on a plan that is further from the best.
BID_STIFFNESS, STATE_STIFFNESS = 1.5, 1.3
STORAGE_STIFFNESS = 5  # for storage alone, whose few extreme scenarios need far larger multipliers
HOURS_OF_REACH = 6  # a store's width is what full power moves in so long, if that is below its size
LEAST_PRICE_SPREAD = 0.1  # of the mean price, so that near-equal scenarios still get a weight


@dataclass(frozen=True, eq=False)
class Links:
    """The volumes bid come first, by group and period, and then the states."""

    matrix: Sparse  # by link and column
    width: Floats  # how far each can move
    rho: Floats  # the weight of its proximal term
    period: Ints  # whose price orders a volume, or whose node shares a state
    bids: int


def links_of(case: Case, compiled: Compiled) -> Links:
    base, hours = compiled.typical(case.tree.probability), case.horizon.hours
    entries, span = base.matrix.where(base.matrix.values != 0), base.upper - base.lower
    size = np.abs(entries.values)
    spread = _price_spread(case)

    sold = compiled.template.sold.ravel()
    parts = [base.picking(sold)]
    widths, periods = [span[sold]], [base.period[sold]]
    stiffness = STORAGE_STIFFNESS if case.topology.is_only_storage else BID_STIFFNESS
    bid_stake = np.full(len(hours), stiffness * spread)
    if case.topology.weather_series:  # what is at stake then is mostly the cost of a deviation
        series = case.series()
        bid_stake += case.tree.probability @ (series["shortfall_price"] - series["surplus_price"])
    stakes = [(bid_stake * hours)[base.period[sold]]]

    # A row's scale follows from the columns that it shares with a power balance.
    all_sold = np.concatenate([compiled.columns["groups", g, "sold_mw"] for g in case.groups])
    in_balance = np.isin(entries.rows, entries.rows[np.isin(entries.columns, all_sold)])
    mw = _largest(entries.columns[in_balance], size[in_balance], len(span))
    entry_h = hours[base.period[entries.columns]]
    rows = len(base.row_lower)
    mwh = _largest(entries.rows, mw[entries.columns] * entry_h / size, rows)
    direct_cost = _largest(entries.rows, np.abs(base.gain[entries.columns]) / size, rows)
    stake = np.maximum(STATE_STIFFNESS * spread * mwh, direct_cost)
    per_hour = size * np.where(mw > 0, span, 0)[entries.columns] / entry_h
    reach = HOURS_OF_REACH * np.bincount(entries.rows, per_hour, rows)

    leaders = case.tree.leaders
    for branching in 1 + np.flatnonzero((leaders[:, 1:] != leaders[:, :-1]).any(axis=0)):
        crosses = (base.period[entries.columns] < branching) & (
            base.row_period[entries.rows] >= branching
        )
        past = entries.where(crosses)
        fed, link = np.unique(past.rows, return_inverse=True)
        count = sum(map(len, widths))
        parts.append(Sparse(count + link, past.columns, past.values, past.shape))
        past_span = np.bincount(link, np.abs(past.values) * span[past.columns], len(fed))
        # A reservoir that no turbine touches has neither reach nor stake of its own.
        widths.append(np.minimum(past_span, np.where(reach > 0, reach, max(reach.max(), 1))[fed]))
        stakes.append(np.where(stake > 0, stake, spread)[fed])
        periods.append(np.full(len(fed), branching - 1))

    width = np.concatenate(widths).clip(min=1e-3)
    matrix = Sparse.joined(parts, (len(width), len(span)))
    return Links(matrix, width, np.concatenate(stakes) / width, np.concatenate(periods), len(sold))


def _largest(positions: Ints, values: Floats, count: int) -> Floats:
    largest = np.zeros(count)
    np.maximum.at(largest, positions, values)
    return largest


def _price_spread(case: Case) -> float:
    price, probability = case.price[:, case.bid_periods], case.tree.probability
    deviation = np.sqrt(probability @ (price - probability @ price) ** 2).mean()
    return float(max(deviation, LEAST_PRICE_SPREAD * np.abs(probability @ price).mean(), 0.1))
