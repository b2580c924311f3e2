"""Price scenarios from recent like days, and their calibration for simulation studies."""

from __future__ import annotations

from datetime import date, timedelta

import numpy as np

from hydrobid.arrays import Bools, Floats
from hydrobid.errors import InputError
from hydrobid.scenarios.history import HISTORY, TimeSeries


def is_weekend(first: date, days: int) -> Bools:
    return (first.weekday() + np.arange(days)) % 7 >= 5


def like_day_profiles(
    past: TimeSeries, day: date, days: int, count: int
) -> tuple[Floats, list[date]]:
    """Return prices by scenario, day and quarter-hour, and the days skipped for a gap.

    The most recent scenario comes first. Weekdays stand for weekdays and weekends for weekends, in
    the order in which they came.
    """
    profiles = past.profiles(past.first_day, day)
    is_whole = ~np.isnan(profiles[:, 0])
    was_weekend = is_weekend(past.first_day, len(profiles))
    sources = np.empty((count, days), dtype=np.int64)
    for weekend in (False, True):
        targets = np.flatnonzero(is_weekend(day, days) == weekend)
        alike = np.flatnonzero(is_whole & (was_weekend == weekend))
        needed = count + len(targets) - 1
        if len(targets) and len(alike) < needed:
            kind = "weekend days" if weekend else "weekdays"
            problem = f"it has {len(alike)} whole {kind} before {day}, and {needed} are needed."
            raise InputError.single(HISTORY, "", f"{problem} Add more, or ask for fewer scenarios.")
        latest = len(alike) - len(targets) + np.arange(len(targets))
        sources[:, targets] = alike[latest - np.arange(count)[:, None]]
    skipped = [d for d in np.flatnonzero(~is_whole).tolist() if d > sources.min()]
    return profiles[sources], [past.first_day + timedelta(d) for d in skipped]


def wmae(
    prices: Floats, probability: Floats, reference: Floats, hours: Floats, level: float
) -> float:
    """The expected mean absolute error, as a share of the week's mean price `level`."""
    return float(probability @ np.abs(prices - reference) @ hours / hours.sum() / level)


def calibrated(
    prices: Floats, reference: Floats, present_wmae: float, target_wmae: float
) -> Floats:
    """Move all scenarios the same share of the way to the reference, to meet the target error.

    Scenarios that already meet it stay as they are.
    """
    share_left = target_wmae / present_wmae if present_wmae > target_wmae else 1
    return reference + share_left * (prices - reference)
