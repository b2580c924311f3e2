"""What is known before each day of a backtest, and what then happens."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np

from hydrobid.arrays import Bools, Floats
from hydrobid.assets.hydro.ratings import mwh_per_mm3
from hydrobid.assets.state import State
from hydrobid.assets.structure import END_VALUES
from hydrobid.assets.topology import Topology
from hydrobid.case.reserves import OBLIGATION, PRICE
from hydrobid.errors import Remarks
from hydrobid.horizon import DAY_S, SECONDS_PER_HOUR, Horizon
from hydrobid.market.rules import Market
from hydrobid.planning.fans import morning_fan
from hydrobid.scenarios.forecasting.fan import Forecaster
from hydrobid.scenarios.forecasting.signals import Signals
from hydrobid.scenarios.history import TimeSeries
from hydrobid.scenarios.tree import ScenarioTree, fan_of
from hydrobid.studies.backtest.valuing import Valuer
from hydrobid.water_value.use import StoredValues

ANALOGUE_DAYS = 60  # more give more varied paths, but from further off in the season
FORECAST_OF = "forecast:"  # with a renewable's name: what was expected of it the day before
FORECAST, REAL_DAY, ALL_REAL = range(3)  # the scenarios of `Day.views`


@dataclass(frozen=True, eq=False)
class Day:
    day: date
    topology: Topology  # with this day's water values
    fan: ScenarioTree  # from the past alone
    views: ScenarioTree  # the fan's mean; the same with the bid day real; and with all days real
    values: StoredValues | None = None  # in place of the topology's own
    known: Mapping[str, TimeSeries] = field(default_factory=dict)  # the prices before it

    def valued(self, state: State | None, anywhere: bool = False) -> Topology:
        if self.values is None:
            return self.topology
        return self.values.valued(self.topology, state, self.fan, Remarks(), anywhere)


@dataclass(frozen=True, eq=False)
class World:
    topology: Topology
    market: Market
    prices: TimeSeries
    series: Mapping[str, TimeSeries]  # inflows and wind as they came, and water values
    scenarios: int
    days: int
    water_value_days: int | None
    signals: Signals = field(default_factory=Signals)
    spread: float = 1
    forecasts: Mapping[date, TimeSeries] | None = None  # the user's own, by the day they are for
    like_morning: bool = False
    valuer: Valuer | None = None
    may_solve_fewer: bool = False  # of the scenarios, for curves, as a morning does

    def on(self, day: date) -> Day:
        past, minutes = self.prices.before(day), self.prices.minutes_on(day)
        forecaster = Forecaster(self.scenarios, self.days, self.spread, True, self.signals)
        forecast = self.forecasts[day] if self.forecasts else None
        if self.like_morning:
            tree = morning_fan(forecaster, past, day, self.market, self.topology, forecast)
            horizon, fan = tree.horizon, dict(tree.series)
        else:
            horizon, price = forecaster.prices(past, day, minutes, forecast)
            rules = self.market.on(day)
            fan = {"price": price.round(2).clip(rules.price_floor, rules.price_cap)}
        real = {"price": self.prices.over(horizon)}
        is_today = np.array(horizon.days(past.zone)) == day
        for name, history in self.series.items():
            if name.startswith((OBLIGATION, PRICE)):
                real[name] = np.nan_to_num(history.over(horizon))
                known = (
                    self._last_week(name, horizon)
                    if name.startswith(PRICE)
                    else real[name] * is_today
                )
                fan[name] = np.tile(known, (len(fan["price"]), 1))
                real[name] *= is_today
            elif (
                forecast_name := f"{FORECAST_OF}{name.partition(':')[2]}"
            ) in self.series and name in self.topology.weather_series.values():
                fan[name] = self._around_forecast(
                    history, self.series[forecast_name], horizon, is_today
                )
                real[name] = history.over(horizon)
            elif not name.startswith(("water_value:", FORECAST_OF)):
                fan[name], real[name] = self._analogues(name, horizon), history.over(horizon)

        views = {}
        for name, values in fan.items():
            mean = values.mean(axis=0)
            known = np.where(np.isnan(real[name]), mean, real[name])
            views[name] = np.array([mean, np.where(is_today, known, mean), known])
        thirds = dict.fromkeys(("forecast", "real day", "all real"), 1 / 3)
        return Day(
            day,
            self.topology_on(day),
            fan_of(fan, horizon),
            fan_of(views, horizon, thirds),
            self.valuer.on(day) if self.valuer else None,
            {"price": past} if self.topology.batteries else {},
        )

    def _last_week(self, name: str, horizon: Horizon) -> Floats:
        """The mean at each time of the first day, over the seven days before it."""
        start_s, history = horizon.starts_s[0], self.series[name]
        week = [Horizon(horizon.starts_s - back * DAY_S) for back in range(1, 8)]
        past = [np.where(day.starts_s < start_s, history.over(day), 0) for day in week]
        return np.nan_to_num(past).mean(axis=0).round(2)

    def _analogues(self, name: str, horizon: Horizon) -> Floats:
        """The last known value, moved as the series has moved from earlier midnights."""
        history, start_s = self.series[name], int(horizon.starts_s[0])
        with_lead_in = Horizon(np.append(start_s - SECONDS_PER_HOUR, horizon.starts_s))
        latest = history.over(with_lead_in)[0]
        past = np.array(
            [
                history.over(Horizon(with_lead_in.starts_s - back * DAY_S))
                for back in range(self.days + 1, self.days + 1 + ANALOGUE_DAYS)
            ]
        )
        past = past[~np.isnan(past).any(axis=1)]
        if np.isnan(latest):  # on a series' first day only the topology's figure is known
            kind, _, asset = name.partition(":")
            latest = self.topology.inflows_m3s[asset] if kind == "inflow" else 0
        if not len(past):
            return np.full((self.scenarios, len(horizon)), latest)
        # The order is shuffled, since the price scenarios are sorted by level.
        picks = np.random.default_rng(0).permutation(self.scenarios) * len(past) // self.scenarios
        moved = latest + past[picks, 1:] - past[picks, :1]
        return moved.clip(min(past.min(), latest), max(past.max(), latest)).round(3)

    def _around_forecast(
        self, real: TimeSeries, forecast: TimeSeries, horizon: Horizon, is_today: Bools
    ) -> Floats:
        """The bid day's forecast with earlier days' errors. Later days get the usual output."""
        today = Horizon(horizon.starts_s[is_today], int(horizon.edges_s[is_today.sum()]))
        expected_mw, errors_mw, usual_mw = forecast.over(today), [], []
        for back in range(2, 2 + ANALOGUE_DAYS):  # the day before is not over at the gate
            then = Horizon(today.starts_s - back * DAY_S, int(today.edges_s[-1]) - back * DAY_S)
            errors_mw.append(real.over(then) - forecast.over(then))
            usual_mw.append(real.over(Horizon(horizon.starts_s - (back + self.days) * DAY_S)))
        errors, usual = (
            np.array([row for row in rows if not np.isnan(row).any()] or [otherwise])
            for rows, otherwise in (
                (errors_mw, 0 * expected_mw),
                (usual_mw, np.zeros(len(horizon))),
            )
        )
        picks = np.random.default_rng(0).permutation(self.scenarios) * len(errors) // self.scenarios
        fan_mw = np.tile(usual.mean(axis=0), (self.scenarios, 1))
        most_mw = max(expected_mw.max(), usual.max())
        fan_mw[:, is_today] = (expected_mw + errors[picks]).clip(0, most_mw)
        return fan_mw.round(3)

    def topology_on(self, day: date) -> Topology:
        data = self.topology.to_dict()
        values = self._water_values(day)
        for name, value in values.items():
            data["reservoirs"][name] |= dict.fromkeys(END_VALUES) | {"water_value_per_mm3": value}
        data["cuts"] = {
            n: c for n, c in data["cuts"].items() if c["reservoirs"].keys() - values.keys()
        }
        return Topology.from_dict(data)

    def _water_values(self, day: date) -> dict[str, float]:
        values = {}
        if self.water_value_days:
            recent = self.prices.before(day).profiles(day - timedelta(self.water_value_days), day)
            known = recent[~np.isnan(recent)]
            mean = max(float(known.mean()), 0) if len(known) else None
            values = {
                n: mean * mwh for n, mwh in mwh_per_mm3(self.topology).items() if mean is not None
            }
        morning = Horizon.of_days(day, 1, 15, self.prices.zone)
        for name, history in self.series.items():
            if name.startswith("water_value:"):
                values[name.partition(":")[2]] = float(history.required(morning)[0])
        return values
