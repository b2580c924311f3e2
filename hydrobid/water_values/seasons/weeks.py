"""History as years of 52 weeks, each of which starts on the same date."""

from __future__ import annotations

from datetime import date, timedelta
from itertools import pairwise

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.horizon import midnight_s
from hydrobid.scenarios.history import PriceHistory

WEEKS = 52
LEAST_KNOWN = 0.5  # of a week, for its mean to count


def past_edges_s(history: PriceHistory, day: date) -> Ints:
    """From a whole number of years before the day, up to it.

    A year's last week takes its odd days.
    """
    years = max(-(-(day - history.first_day).days // 365), 1)
    firsts = [
        date(day.year - back, day.month, 1) + timedelta(day.day - 1) for back in range(years, 0, -1)
    ]
    days = [first + timedelta(7 * week) for first in firsts for week in range(WEEKS)]
    return np.array([midnight_s(own, history.zone) for own in (*days, day)])


def means_between(history: PriceHistory, edges_s: Ints) -> Floats:
    """Of what is known, or NaN where that is too little."""
    knots_s = np.column_stack([history.starts_s, history.ends_s]).ravel()
    lengths_s = history.ends_s - history.starts_s
    known_s, total = (
        np.diff(np.interp(edges_s, knots_s, np.column_stack([sums - each, sums]).ravel()))
        for each in (lengths_s, lengths_s * history.prices)
        for sums in [each.cumsum()]
    )
    return np.where(known_s >= LEAST_KNOWN * np.diff(edges_s), total / known_s.clip(min=1), np.nan)


def sorted_shares(values: Floats, weights: Floats, shares: Floats) -> Floats:
    """By share and value: how much of each value's weight falls in each share, from the
    lowest up.
    """
    order = np.argsort(values, kind="stable")
    reached, found = np.append(0, weights[order].cumsum()) / weights.sum(), []
    for low, high in pairwise(np.append(0, shares.cumsum())):
        found.append(np.diff(reached.clip(low, high))[order.argsort()] / (high - low))
    return np.array(found)
