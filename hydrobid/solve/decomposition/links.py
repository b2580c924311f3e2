"""The few quantities through which scenarios are coupled.

They are the volumes bid, and the state at each branching of the tree, such as a reservoir's volume
or a unit's on/off. A state is found in the matrix, as what the columns before the branching add to
a row after it. Scenarios that agree on the states lose nothing by sharing all earlier decisions.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.engine.sparse import Sparse

if TYPE_CHECKING:
    from hydrobid.case.case import Case
    from hydrobid.solve.compiler import Compiled

# Factors on rho, which is the money at stake on a link divided by its width. A stiffer link brings
# the scenarios to agree sooner, but on a plan that is further from the best.
BID_STIFFNESS, STATE_STIFFNESS = 1.5, 1.3
STORAGE_STIFFNESS = 5  # for storage alone, whose few extreme scenarios need far larger multipliers
# A state's width is at most what full power moves in so many hours. More hours give a lower rho,
# and a large reservoir's whole size would give one too low to bring the scenarios together.
HOURS_OF_REACH = 6
# Of the mean price. A higher floor makes near-equal scenarios agree sooner, on a poorer plan.
LEAST_PRICE_SPREAD = 0.1


@dataclass(frozen=True, eq=False)
class Links:
    """The volumes bid come first, by group and period, and then the states."""

    matrix: Sparse  # by link and column
    width: Floats  # how far each can move
    rho: Floats  # the weight of its proximal term
    period: Ints  # whose price orders a volume, or whose node shares a state
    bids: int  # how many of the links are volumes bid

    def with_rho(self, rho: float) -> Links:
        """For every volume bid. The states' weights change in proportion."""
        scaled = self.rho * rho / self.rho[: self.bids].mean()
        scaled[: self.bids] = rho
        return replace(self, rho=scaled)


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

    # Any row may hold a state. Its columns that are also in a power balance tell how many MWh one
    # unit of that state is, and how fast it can change.
    all_sold = np.concatenate([compiled.columns["groups", g, "sold_mw"] for g in case.groups])
    in_balance = np.isin(entries.rows, entries.rows[np.isin(entries.columns, all_sold)])
    mw_per_unit = _largest(entries.columns[in_balance], size[in_balance], len(span))
    entry_h = hours[base.period[entries.columns]]
    rows = len(base.row_lower)
    mwh_per_unit = _largest(entries.rows, mw_per_unit[entries.columns] * entry_h / size, rows)
    direct_cost = _largest(entries.rows, np.abs(base.gain[entries.columns]) / size, rows)
    stake = np.maximum(STATE_STIFFNESS * spread * mwh_per_unit, direct_cost)
    per_hour = size * np.where(mw_per_unit > 0, span, 0)[entries.columns] / entry_h
    reach = HOURS_OF_REACH * np.bincount(entries.rows, per_hour, rows)
    # A reservoir that no turbine touches has neither a reach nor a stake, and gets these defaults.
    reach = np.where(reach > 0, reach, max(reach.max(), 1))
    stake = np.where(stake > 0, stake, spread)

    leaders = case.tree.leaders
    for branching in 1 + np.flatnonzero((leaders[:, 1:] != leaders[:, :-1]).any(axis=0)):
        crosses = (base.period[entries.columns] < branching) & (
            base.row_period[entries.rows] >= branching
        )
        past = entries.where(crosses)
        state_rows, link = np.unique(past.rows, return_inverse=True)
        count = sum(map(len, widths))
        parts.append(Sparse(count + link, past.columns, past.values, past.shape))
        past_span = np.bincount(link, np.abs(past.values) * span[past.columns], len(state_rows))
        widths.append(np.minimum(past_span, reach[state_rows]))
        stakes.append(stake[state_rows])
        periods.append(np.full(len(state_rows), branching - 1))

    width = np.concatenate(widths).clip(min=1e-3)
    matrix = Sparse.joined(parts, (len(width), len(span)))
    return Links(matrix, width, np.concatenate(stakes) / width, np.concatenate(periods), len(sold))


def _largest(positions: Ints, values: Floats, count: int) -> Floats:
    largest = np.zeros(count)
    np.maximum.at(largest, positions, values)
    return largest


def _price_spread(case: Case) -> float:
    """The prices' standard deviation over the scenarios, as a mean over the bid day."""
    price, probability = case.price[:, case.bid_periods], case.tree.probability
    deviation = np.sqrt(probability @ (price - probability @ price) ** 2).mean()
    return float(max(deviation, LEAST_PRICE_SPREAD * np.abs(probability @ price).mean(), 0.1))
