"""The fan of prices as the market and the assets need it."""

from __future__ import annotations

from dataclasses import replace
from datetime import date, timedelta, tzinfo

import numpy as np

from hydrobid.assets.topology import Topology
from hydrobid.case.policy import Policy
from hydrobid.errors import warn
from hydrobid.horizon import Horizon, midnight_s
from hydrobid.market.currency import agreed_currency, needs_conversion
from hydrobid.market.rules import Market
from hydrobid.scenarios.coarsening import coarse_horizon, on_horizon
from hydrobid.scenarios.forecasting.fan import Forecaster
from hydrobid.scenarios.history import TimeSeries
from hydrobid.scenarios.tree import ScenarioTree, fan_of
from hydrobid.scenarios.typical import thinned_fan

# The dearest days are those that sell the same water twice, so a smaller fan keeps so many of them.
# More guard better, and leave fewer scenarios for the likely prices.
GUARDS = 3


def price_fan(
    forecaster: Forecaster,
    past: TimeSeries,
    day: date,
    market: Market,
    forecast: TimeSeries | None = None,
) -> ScenarioTree:
    """Within the market's limits, in periods as long as the history's or the user's forecast's."""
    past.warn_of_final_zeros()
    rules, minutes = (
        market.on(day),
        past.latest_minutes if forecast is None else forecast.minutes_on(day),
    )
    # On the day that the market turns to shorter periods, the history has not yet.
    if forecast is None and rules.period_minutes != market.on(day - timedelta(1)).period_minutes:
        minutes = int(min(rules.period_minutes))
    currency = agreed_currency(
        {past.source: past.currency} | ({forecast.source: forecast.currency} if forecast else {})
    )
    horizon, price = forecaster.prices(past, day, minutes, forecast)
    if np.isnan(past.profiles(day - timedelta(1), day)).any():
        warn(f"The prices of the day before {day} are missing, which makes the fan less sure.")
    if not needs_conversion(market, currency):
        price = price.clip(rules.price_floor, rules.price_cap)
    return fan_of({"price": price.round(2)}, horizon, currency=currency)


def morning_fan(
    forecaster: Forecaster,
    past: TimeSeries,
    day: date,
    market: Market,
    topology: Topology,
    forecast: TimeSeries | None = None,
    least_minutes: int = 0,
) -> ScenarioTree:
    """The bid day in the shortest periods that are traded, and the later days in longer ones."""
    if forecast is not None:  # so that an hourly forecast does not coarsen the bid
        minutes = min(forecast.minutes_on(day), past.latest_minutes)
        forecast.required(Horizon.of_days(day, 1, minutes, past.zone))
        periods = Horizon.of_days(day, forecaster.days, minutes, past.zone)
        known = ~np.isnan(prices := forecast.over(periods))
        starts_s, ends_s = periods.starts_s[known], periods.edges_s[1:][known]
        forecast = replace(forecast, starts_s=starts_s, ends_s=ends_s, values=prices[known])
    # A river earns more with each scenario's own later days. A store does not.
    forecaster = replace(forecaster, expected_later_days=not topology.plants)
    fan = price_fan(forecaster, past, day, market, forecast)
    traded = least_minutes or int(min(market.on(day).period_minutes))
    if (step := traded // round(fan.horizon.hours[0] * 60)) > 1:
        fan = on_horizon(fan, Horizon(fan.horizon.starts_s[::step]))
    after = int(fan.horizon.starts_s.searchsorted(midnight_s(day + timedelta(1), past.zone)))
    data = on_horizon(fan, coarse_horizon(fan.horizon, after, past.zone)).data
    return ScenarioTree(data.assign(price=data["price"].round(2)))


def worth_solving(fan: ScenarioTree, zone: tzinfo, topology: Topology) -> ScenarioTree:
    """The fan, or fewer scenarios that guard against selling and buying too much as it does."""
    assets = len(topology.units) + len(topology.pumps) + len(topology.grid_assets)
    count = Policy.fan_scenarios(len(fan.horizon), assets, topology.is_only_storage)
    if (
        count is None
        or not (topology.plants or topology.is_only_storage)
        or count >= len(fan.scenarios)
    ):
        return fan
    days = fan.horizon.days(zone)
    return thinned_fan(
        fan, range(days.count(days[0])), count, GUARDS, GUARDS if topology.can_buy else 0
    )
