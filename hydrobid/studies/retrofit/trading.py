"""One simulated day of one plant: its bids by strategy, its dispatch, and what it is paid."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.horizon import SECONDS_PER_HOUR, Horizon
from hydrobid.market.curve import Curve
from hydrobid.scenarios.tree import fan_of
from hydrobid.studies.retrofit.plant import HORIZON_H, Charge, Plant
from hydrobid.studies.retrofit.price_taker import AVAILABLE

# More past days give a bid more scenarios, which are older and take longer to solve.
BACKCAST_DAYS = 10  # of prices, for a real-time bid
LIKE_DAYS = 4  # of prices, for a day-ahead bid
WIND_DAYS = 3  # the wind's paths in a day-ahead bid: the forecast, and the last days' errors on it
DAY_AHEAD_H = 30  # the day, and enough of the next to give the charge at midnight a value

Record = dict[str, Any]  # a finished day, as plain data


@dataclass(frozen=True, eq=False)
class Wind:
    """The wind by hour, from some whole days before the simulated day to the end of the next."""

    actual_mw: Floats
    forecast_mw: Floats
    capacity_mw: float

    @property
    def today(self) -> int:
        return len(self.actual_mw) - 48

    def scenarios_mw(self) -> Floats:
        """The forecast, and the same with the errors of each of the last days."""
        past_errors_mw = (self.actual_mw - self.forecast_mw)[: self.today].reshape(-1, 24)
        errors_mw = past_errors_mw[1 - WIND_DAYS :]
        paths = self.forecast_mw[self.today :] + np.tile(np.vstack([np.zeros(24), errors_mw]), 2)
        return paths.clip(0, self.capacity_mw)[:, :DAY_AHEAD_H]


class TradingDay:
    """The market calls the day-ahead methods once, and then `offer` and `dispatched` each hour."""

    def __init__(
        self, plant: Plant, bids: str, wind: Wind, earlier: Sequence[Record], price_cap: float
    ) -> None:
        """`earlier` are the last days, of which those before the simulation hold only prices."""
        self._plant, self._bids, self._wind, self._price_cap = plant, bids, wind, price_cap
        self._earlier = earlier[-BACKCAST_DAYS:]
        self._charge = Charge(**(earlier[-1].get("charge", {}) if earlier else {}))
        self._day_ahead_price = self._day_ahead_mw = np.zeros(24)
        self._day_ahead_offers: list[Curve] = []
        self._hours: list[dict[str, Any]] = []
        self._offer = _at_no_cost(0)
        self.bidding_seconds = 0.0

    def day_ahead_offers(self, hours: int) -> list[Curve]:
        """A plant that bids in real time offers nothing. Any other at least offers its forecast."""
        forecast_mw = self._wind.forecast_mw[self._wind.today :][:hours]
        is_real_time = self._bids == "real-time"
        offers = [_at_no_cost(0.0 if is_real_time else mw) for mw in forecast_mw]
        if self._bids == "day-ahead" and self._earlier:
            with self._timed():
                prices = np.array(
                    [np.tile(day["day_ahead_price"], 2) for day in self._earlier[-LIKE_DAYS:]]
                )
                winds_mw = self._wind.scenarios_mw()
                series = {
                    "price": prices[:, :DAY_AHEAD_H].round(2).repeat(len(winds_mw), axis=0),
                    AVAILABLE: np.tile(winds_mw, (len(prices), 1)),
                }
                fan = fan_of(series, Horizon(np.arange(DAY_AHEAD_H) * SECONDS_PER_HOUR))
                offers[:24] = self._plant.day_ahead_bid(fan, self._charge, self._price_cap)
        self._day_ahead_offers = offers
        return offers

    def day_ahead_cleared(self, price: Floats, volume_mw: Floats) -> None:
        self._day_ahead_price, self._day_ahead_mw = price, volume_mw

    def offer(self) -> Curve:
        hour = len(self._hours)
        plant, charge = self._plant, self._charge
        wind_mw = self._wind.actual_mw[self._wind.today + hour :][:HORIZON_H]
        with self._timed():
            if self._bids == "real-time":
                self._offer = plant.time_variant_bid(self._backcast(hour), wind_mw, charge)
            elif self._bids == "day-ahead":
                owed_mw = min(self._day_ahead_mw[hour], plant.most_mw(wind_mw[0], charge))
                self._offer = _at_no_cost(max(owed_mw, plant.unstorable_mw(wind_mw[0], charge)))
            else:
                self._offer = _at_no_cost(plant.most_mw(wind_mw[0], charge))
        return self._offer

    def dispatched(self, price: float, dispatch_mw: float, system: dict[str, float]) -> None:
        hour = len(self._hours)
        wind_mw = float(self._wind.actual_mw[self._wind.today + hour])
        with self._timed():
            done, self._charge = self._plant.followed(max(dispatch_mw, 0), wind_mw, self._charge)
        ahead_mw = float(self._day_ahead_mw[hour]) if self._bids == "day-ahead" else 0.0
        ahead_price = float(self._day_ahead_price[hour])
        self._hours.append(
            {
                "price": price,
                "day_ahead_price": ahead_price,
                "day_ahead_mw": ahead_mw,
                "wind_mw": wind_mw,
                "dispatch_mw": dispatch_mw,
                **done,
                "throughput_mwh": self._charge.throughput_mwh,
                "revenue": ahead_mw * ahead_price + (done["sold_mw"] - ahead_mw) * price,
                **system,
                "offers": self._offers(hour),
            }
        )

    def record(self) -> Record:
        by_hour = {name: [hour[name] for hour in self._hours] for name in self._hours[0]}
        return by_hour | {"charge": asdict(self._charge)}

    def _offers(self, hour: int) -> dict[str, list[list[float]]]:
        offers = {"real-time": self._offer, "day-ahead": self._day_ahead_offers[hour]}
        return {
            name: np.transpose([c.prices, c.volumes_mw]).round(6).tolist()
            for name, c in offers.items()
        }

    def _backcast(self, hour: int) -> Floats:
        """Return price scenarios from the same hours of the last days.

        While those are few, today's day-ahead prices are one too. Past midnight, the last day goes
        on with today's prices, as far as they are known.
        """
        today = np.append([done["price"] for done in self._hours], self._day_ahead_price[hour:])
        days = np.array([*(day["price"] for day in self._earlier), today, today])
        paths = np.hstack([days[:-1], days[1:]])[:BACKCAST_DAYS]
        return paths[:, hour : hour + HORIZON_H]

    @contextmanager
    def _timed(self) -> Iterator[None]:
        started_s = time.perf_counter()
        yield
        self.bidding_seconds += time.perf_counter() - started_s


def _at_no_cost(volume_mw: float) -> Curve:
    return Curve(np.zeros(1), np.array([max(volume_mw, 0)]), has_steps=True)
