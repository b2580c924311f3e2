"""Made-up prices and inflow for the example."""

from __future__ import annotations

from datetime import date, timedelta, tzinfo

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.horizon import Horizon
from hydrobid.scenarios.history import QUARTERS, TimeSeries, on_periods

MEAN_PRICE = 46  # near the example river's water value, so that its bid is not a plain one
PEAKS = ((8, 0.35, 2.0), (18, 0.45, 2.5), (3, -0.2, 2.5))  # the hour, height and width in hours
SWINGS = ((400, 0.16), (16, 0.07), (1, 0.02))  # how many quarter-hours each lasts, and its size
MEMORY_DAYS = 21  # after which a random shock is forgotten


def synthetic_prices(first: date, days: int, zone: tzinfo) -> TimeSeries:
    """Make quarter-hourly prices with cheap nights and weekends, two peaks and a drifting level.

    A day gets the same prices whenever they are made.
    """
    dates = [first + timedelta(i) for i in range(-MEMORY_DAYS, days)]
    shocks = np.hstack(
        [
            np.random.default_rng(day.toordinal()).normal(size=(len(SWINGS), QUARTERS))
            for day in dates
        ]
    )
    level = sum(size * _lingering(row, n) for row, (n, size) in zip(shocks, SWINGS, strict=True))
    clock_h = np.arange(QUARTERS) * 24 / QUARTERS
    shape = 0.9 + sum(height * np.exp(-(((clock_h - at) / h) ** 2)) for at, height, h in PEAKS)
    by_day = [shape if day.weekday() < 5 else 0.9 * shape**0.6 for day in dates[MEMORY_DAYS:]]
    profiles = MEAN_PRICE * np.array(by_day) * np.exp(level).reshape(days, QUARTERS)
    periods = Horizon.of_days(first, days, 15, zone)
    prices = on_periods(profiles[None], first, periods, zone)[0].round(2)
    return TimeSeries(periods.starts_s, periods.edges_s[1:], prices, zone)


def synthetic_price_history(stop: date, days: int, zone: tzinfo) -> TimeSeries:
    """Make hourly prices with dear winters and years, which end at `synthetic_prices`' level."""
    first = stop - timedelta(days)
    hours = Horizon.of_days(first, days, 60, zone)
    level = 0.2 * _season(first, days, peak_day=20) + 0.2 * _wandering(days, 90, seed=1)
    factor = np.exp(np.interp(np.linspace(0, days - 1, len(hours)), range(days), level - level[-1]))
    prices = factor * synthetic_prices(first, days, zone).over(hours)
    return TimeSeries(hours.starts_s, hours.edges_s[1:], prices.round(2), zone)


def synthetic_inflow(stop: date, days: int) -> Floats:
    """Make daily inflow with a mean of 1: a dry winter, a spring flood, and wet and dry spells."""
    season = _season(stop - timedelta(days), days, peak_day=165)
    flood = np.where(season > 0, 0.5 * season**8, 0)
    flow = np.exp(0.7 * season + flood + 0.35 * _wandering(days, 25, seed=2))
    return flow / flow.mean()


def _season(first: date, days: int, peak_day: int) -> Floats:
    return np.cos(2 * np.pi * (first.timetuple().tm_yday + np.arange(days) - peak_day) / 365.25)


def _wandering(days: int, lasting_days: int, seed: int) -> Floats:
    shocks = np.random.default_rng(seed).normal(size=days + MEMORY_DAYS * QUARTERS)
    return _lingering(shocks, lasting_days)


def _lingering(shocks: Floats, quarters: int) -> Floats:
    """Smooth shocks into noise with a standard deviation of 1.

    The first MEMORY_DAYS of shocks only start it up, and give no values.
    """
    weights = np.exp(-np.arange(MEMORY_DAYS * QUARTERS + 1) / quarters)
    return np.convolve(shocks, weights / np.linalg.norm(weights), "valid")
