"""History as years of 52 weeks, each of which starts on the same date."""

from __future__ import annotations

from datetime import date, timedelta
from itertools import pairwise

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.horizon import midnight_s
from hydrobid.scenarios.history import TimeSeries

WEEKS = 52
LEAST_KNOWN = 0.5  # of a week, for its mean to count: less keeps more weeks, with rougher means


def past_edges_s(history: TimeSeries, day: date) -> Ints:
    """Return the edges of the weeks in whole years up to the day, enough to cover the history.

    A year's last week takes its odd days.
    """
    years = max(-(-(day - history.first_day).days // 365), 1)
    firsts = [
        date(day.year - back, day.month, 1) + timedelta(day.day - 1) for back in range(years, 0, -1)
    ]
    days = [first + timedelta(7 * week) for first in firsts for week in range(WEEKS)]
    return np.array([midnight_s(edge, history.zone) for edge in (*days, day)])


def means_between(history: TimeSeries, edges_s: Ints) -> Floats:
    """Return the mean of the known values between edges, or NaN where too little is known."""
    knots_s = np.column_stack([history.starts_s, history.ends_s]).ravel()
    lengths_s = history.ends_s - history.starts_s

    def between_edges(by_period: Floats | Ints) -> Floats:
        sums = by_period.cumsum()
        at_knots = np.column_stack([sums - by_period, sums]).ravel()
        return np.diff(np.interp(edges_s, knots_s, at_knots))

    known_s = between_edges(lengths_s)
    total = between_edges(lengths_s * history.values)
    return np.where(known_s >= LEAST_KNOWN * np.diff(edges_s), total / known_s.clip(min=1), np.nan)


def sorted_shares(values: Floats, weights: Floats, shares: Floats) -> Floats:
    """Sort the values, and split their total weight into these shares, from the lowest up.

    Returns, by share and value, the part of the share that the value makes up.
    """
    order = np.argsort(values, kind="stable")
    reached = np.append(0, weights[order].cumsum()) / weights.sum()
    parts = []
    for low, high in pairwise(np.append(0, shares.cumsum())):
        parts.append(np.diff(reached.clip(low, high))[order.argsort()] / (high - low))
    return np.array(parts)
