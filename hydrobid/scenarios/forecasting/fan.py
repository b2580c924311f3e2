"""The fan of prices for a delivery day, which a tree, a morning and a backtest all start from."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.horizon import Horizon
from hydrobid.scenarios.forecasting.outlook import outlook, with_expected_later_days
from hydrobid.scenarios.forecasting.signals import Signals
from hydrobid.scenarios.history import TimeSeries, on_periods
from hydrobid.scenarios.tree import DIMENSIONS, ScenarioTree

DEAR_DAY = "dear day"
# A likelier or dearer day guards better against selling too much, and bends the bid more.
DEAR_DAY_PROBABILITY = 0.01
DEAR_DAY_FACTOR = 1.5
POPULATION = 3000  # the fan that random draws come from, whatever their number


@dataclass(frozen=True, eq=False)
class Forecaster:
    scenarios: int
    days: int
    spread: float = 1
    expected_later_days: bool = False
    signals: Signals = field(default_factory=Signals)
    seed: int | None = None  # with one, the scenarios are independent draws

    def prices(
        self, past: TimeSeries, day: date, minutes: int, user_forecast: TimeSeries | None = None
    ) -> tuple[Horizon, Floats]:
        """Return the periods, and the prices by scenario and period.

        The user's forecast, if there is one, becomes the scenarios' median.
        """
        expected = outlook(past, day, self.days, 24 * 60 // minutes, self.signals)
        ahead = Horizon.of_days(day, self.days, minutes, past.zone)
        if user_forecast is not None:
            user_forecast.required(Horizon.of_days(day, 1, minutes, past.zone))
            expected = expected.around(user_forecast.profiles(day, day + timedelta(self.days)))
        paths = expected.scenarios(self.scenarios if self.seed is None else POPULATION, self.spread)
        if self.seed is not None:
            paths = np.random.default_rng(self.seed).choice(paths, self.scenarios)
        price = on_periods(paths, day, ahead, past.zone)
        if self.expected_later_days:
            price = with_expected_later_days(price, ahead, past.zone)
        return ahead, price


def with_dear_day(fan: ScenarioTree, day: range, cap: float) -> ScenarioTree:
    """Add an unlikely scenario with the highest price all day and the lowest inflow.

    Each period's curve then ends in the same plan, so that selling too much has its price.
    """
    price = fan.series["price"]
    inflows = [v.sum(axis=1) for name, v in fan.series.items() if name.startswith("inflow:")]
    driest = int(np.argmin(np.sum(inflows, axis=0))) if inflows else 0
    dear = price[price[:, day].mean(axis=1).argmax()].copy()
    highest = price[:, day].max(axis=0)
    dear[day] = (highest + (DEAR_DAY_FACTOR - 1) * np.abs(highest).mean()).clip(max=cap).round(2)
    data = fan.data.isel(scenario=[*range(len(price)), driest])
    data = data.assign_coords(scenario=[*fan.scenarios, DEAR_DAY])
    probability = np.append(fan.probability * (1 - DEAR_DAY_PROBABILITY), DEAR_DAY_PROBABILITY)
    data["price"] = (DIMENSIONS, np.vstack([price, dear]))
    data["probability"] = ("scenario", probability)
    return ScenarioTree(data)
