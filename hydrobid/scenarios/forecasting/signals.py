"""What a forecast may know beside the area's own prices, and nothing from after the gate."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np

from hydrobid.arrays import Bools, Floats
from hydrobid.errors import quoted
from hydrobid.scenarios.history import TimeSeries

FEWEST_DRIVER_DAYS = 21  # fewer would let a new driver in sooner, with a less certain effect


@dataclass(frozen=True, eq=False)
class Signals:
    country: str | None = None  # whose public holidays count
    neighbours: Mapping[str, TimeSeries] = field(default_factory=dict)
    drivers: Mapping[str, TimeSeries] = field(default_factory=dict)  # forecasts, such as of wind
    model: str = "linear"

    def holidays(self, first: date, count: int) -> Bools:
        days = [first + timedelta(i) for i in range(count)]
        if self.country is None:
            return np.zeros(count, dtype=bool)
        import holidays

        public = holidays.country_holidays(self.country, years={day.year for day in days})
        eves = [(12, 24), (12, 31)]
        # Sweden's list holds every Sunday.
        return np.array(
            [d.weekday() < 6 and (d in public or (d.month, d.day) in eves) for d in days]
        )

    def neighbour_hours(self, first: date, day: date) -> list[Floats]:
        """Return each neighbour's prices by day and hour, if they reach the day before `day`."""
        by_neighbour = (
            in_hours(prices.profiles(first, day)) for prices in self.neighbours.values()
        )
        return [hours for hours in by_neighbour if not np.isnan(hours[-1]).any()]

    def driver_hours(
        self, first: date, day: date, prices: Floats, warn: Callable[[str], None]
    ) -> list[Floats]:
        """Return each usable driver by day and hour, including the delivery day."""
        usable = []
        for name, driver in self.drivers.items():
            hours = in_hours(driver.profiles(first, day + timedelta(1)))
            both = ~np.isnan(hours[:-1, 0] + prices[:, 0])
            if np.isnan(hours[-1]).any():
                cause = f"it does not cover {day}"
            elif both.sum() < FEWEST_DRIVER_DAYS:
                cause = f"it has {both.sum()} whole days of history, and needs {FEWEST_DRIVER_DAYS}"
            elif np.allclose(hours[:-1][both], prices[both], atol=0.01):
                cause = "it is the price itself, which nobody knows before the auction"
            else:
                usable.append(hours)
                continue
            warn(f"The forecast did not use the driver {quoted(name)}, since {cause}.")
        return usable


def in_hours(profiles: Floats) -> Floats:
    return profiles.reshape(*profiles.shape[:-1], 24, -1).mean(axis=-1)
