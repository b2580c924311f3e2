"""A series over time, such as past prices: its gaps, its days, and its means over any periods."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import date, tzinfo
from functools import cached_property

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.errors import InputError, warn
from hydrobid.horizon import DAY_S, QUARTER_S, Horizon, day_at, midnight_s, time_label, wall_clock_s

QUARTERS = 96
HISTORY = "the price history"


@dataclass(frozen=True)
class PriceOrigin:
    """What the downloads said of themselves."""

    sources: tuple[str, ...] = ()
    area: str | None = None
    converted_from: tuple[str, ...] = ()  # units other than per MWh


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """A series over periods that are in order and do not overlap, with gaps between some."""

    starts_s: Ints
    ends_s: Ints
    values: Floats
    zone: tzinfo
    source: str = HISTORY
    currency: str | None = None
    origin: PriceOrigin = PriceOrigin()

    def span(self, start_s: int, end_s: int) -> str:
        return f"{time_label(start_s, self.zone)} to {time_label(end_s, self.zone)}"

    def warn_of_final_zeros(self) -> None:
        if not self.values[self.ends_s > self.ends_s[-1] - QUARTERS * QUARTER_S].any():
            span = self.span(self.ends_s[-1] - QUARTERS * QUARTER_S, self.ends_s[-1])
            warn(f"The last prices, {span}, are all zero. Check that they were published.")

    def before(self, day: date) -> TimeSeries:
        known = self.ends_s <= midnight_s(day, self.zone)
        if not known.any():
            raise InputError.single(
                HISTORY, "", f"it has no prices before {day}. Add earlier ones."
            )
        return replace(
            self,
            starts_s=self.starts_s[known],
            ends_s=self.ends_s[known],
            values=self.values[known],
        )

    def over(self, horizon: Horizon) -> Floats:
        """Return the mean in each period, or NaN where any part of it is unknown."""
        if not len(self.values):
            return np.full(len(horizon), np.nan)
        near = slice(
            self.ends_s.searchsorted(horizon.edges_s[0]),
            self.starts_s.searchsorted(horizon.edges_s[-1]),
        )
        edges_s = np.unique(
            np.concatenate([self.starts_s[near], self.ends_s[near], horizon.edges_s[[0, -1]]])
        )
        holder = (self.starts_s.searchsorted(edges_s[:-1], side="right") - 1).clip(min=0)
        is_known = (self.starts_s[holder] <= edges_s[:-1]) & (edges_s[:-1] < self.ends_s[holder])
        pieces = np.where(is_known, self.values[holder], np.nan)
        return Horizon(edges_s[:-1], int(edges_s[-1])).averaged(pieces, horizon)

    def required(self, horizon: Horizon) -> Floats:
        prices = self.over(horizon)
        if len(unknown := np.flatnonzero(np.isnan(prices))):
            span = self.span(horizon.edges_s[unknown[0]], horizon.edges_s[unknown[-1] + 1])
            raise InputError.single(self.source, "", f"values are missing from {span}. Add them.")
        return prices

    @property
    def first_day(self) -> date:
        return day_at(self.starts_s[0], self.zone)

    def minutes_on(self, day: date) -> int:
        """The length of the day's first period."""
        i = min(int(self.starts_s.searchsorted(midnight_s(day, self.zone))), len(self.values) - 1)
        return int(self.ends_s[i] - self.starts_s[i]) // 60

    @property
    def latest_minutes(self) -> int:
        return int(self.ends_s[-1] - self.starts_s[-1]) // 60

    def profiles(self, first: date, stop: date) -> Floats:
        """Return the values by day and quarter-hour on the clock. A day with a gap is all NaN."""
        wanted = np.arange((first - self.first_day).days, (stop - self.first_day).days)
        is_held = (wanted >= 0) & (wanted < len(self._profiles))
        return np.where(is_held[:, None], self._profiles[np.where(is_held, wanted, 0)], np.nan)

    @cached_property
    def _profiles(self) -> Floats:
        last_day = day_at(self.starts_s[-1], self.zone)
        days = (last_day - self.first_day).days + 1
        quarters = Horizon.of_days(self.first_day, days, 15, self.zone)
        slots = clock_slots(quarters, self.first_day, self.zone)
        count = np.bincount(slots, minlength=days * QUARTERS)
        # The hour that comes twice is averaged, and the one that is skipped takes the one before.
        means = np.bincount(slots, self.over(quarters), days * QUARTERS) / np.maximum(count, 1)
        slots_read = np.arange(len(count))
        slots_read[count == 0] -= 4
        profiles = means[slots_read].reshape(days, QUARTERS)
        return np.where(np.isnan(profiles).any(axis=1, keepdims=True), np.nan, profiles)


def clock_slots(quarters: Horizon, first: date, zone: tzinfo) -> Ints:
    """Return each quarter-hour's place on the local clock, from the first day's midnight."""
    origin_s = (first - date(1970, 1, 1)).days * DAY_S
    return (wall_clock_s(quarters.starts_s, zone) - origin_s) // QUARTER_S


def on_periods(profiles: Floats, first: date, horizon: Horizon, zone: tzinfo) -> Floats:
    """Turn prices by scenario, day and quarter-hour into prices by scenario and period."""
    quarters = Horizon(np.arange(horizon.edges_s[0], horizon.edges_s[-1], QUARTER_S))
    by_quarter = profiles.reshape(len(profiles), -1)[:, clock_slots(quarters, first, zone)]
    return quarters.averaged(by_quarter, horizon)
