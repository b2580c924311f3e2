"""The fan of prices as the market and the assets need it."""

from __future__ import annotations

from dataclasses import replace
from datetime import date, timedelta

import networkx as nx
import numpy as np

from hydrobid.assets.hydro.ratings import full_flow_m3s
from hydrobid.assets.hydro.river import MM3_PER_M3S_HOUR
from hydrobid.assets.state import State, stored_mm3
from hydrobid.assets.topology import Topology
from hydrobid.errors import warn
from hydrobid.horizon import Horizon, midnight_s
from hydrobid.market.currency import agreed_currency, needs_conversion
from hydrobid.market.rules import Market
from hydrobid.scenarios.coarsening import coarse_horizon, on_horizon
from hydrobid.scenarios.forecasting.fan import Forecaster, with_dear_day
from hydrobid.scenarios.history import PriceHistory
from hydrobid.scenarios.tree import ScenarioTree, fan_of


def price_fan(
    forecaster: Forecaster,
    past: PriceHistory,
    day: date,
    market: Market,
    own: PriceHistory | None = None,
) -> ScenarioTree:
    """Within the market's limits, in periods as long as the history's or the user's forecast's."""
    past.warn_of_final_zeros()
    rules, minutes = market.on(day), past.latest_minutes if own is None else own.minutes_on(day)
    # On the day that the market turns to shorter periods, the history has not yet.
    if own is None and rules.period_minutes != market.on(day - timedelta(1)).period_minutes:
        minutes = int(min(rules.period_minutes))
    currency = agreed_currency(
        {past.source: past.currency} | ({own.source: own.currency} if own else {})
    )
    horizon, price = forecaster.prices(past, day, minutes, own)
    if np.isnan(past.profiles(day - timedelta(1), day)).any():
        warn(f"The prices of the day before {day} are missing, which makes the fan less sure.")
    if not needs_conversion(market, currency):
        price = price.clip(rules.price_floor, rules.price_cap)
    return fan_of({"price": price.round(2)}, horizon, currency=currency)


def morning_fan(
    forecaster: Forecaster,
    past: PriceHistory,
    day: date,
    market: Market,
    topology: Topology,
    own: PriceHistory | None = None,
    least_minutes: int = 0,
) -> ScenarioTree:
    """The bid day in the shortest periods that are traded, and the later days in longer ones."""
    if own is not None:  # so that an hourly forecast does not coarsen the bid
        minutes = min(own.minutes_on(day), past.latest_minutes)
        own.required(Horizon.of_days(day, 1, minutes, past.zone))
        periods = Horizon.of_days(day, forecaster.days, minutes, past.zone)
        known = ~np.isnan(prices := own.over(periods))
        starts_s, ends_s = periods.starts_s[known], periods.edges_s[1:][known]
        own = replace(own, starts_s=starts_s, ends_s=ends_s, prices=prices[known])
    # A river earns more with each scenario's own later days. A store does not.
    forecaster = replace(forecaster, expected_later_days=not topology.plants)
    fan = price_fan(forecaster, past, day, market, own)
    traded = least_minutes or int(min(market.on(day).period_minutes))
    if (step := traded // round(fan.horizon.hours[0] * 60)) > 1:
        fan = on_horizon(fan, Horizon(fan.horizon.starts_s[::step]))
    after = int(fan.horizon.starts_s.searchsorted(midnight_s(day + timedelta(1), past.zone)))
    data = on_horizon(fan, coarse_horizon(fan.horizon, after, past.zone)).data
    return ScenarioTree(data.assign(price=data["price"].round(2)))


def guarded_against_drought(
    fan: ScenarioTree, day: date, market: Market, topology: Topology, state: State | None
) -> ScenarioTree | None:
    """With a dear day, if some plant lacks the water to run flat out for a day. Otherwise None."""
    periods = fan.horizon.periods_of(day, market.zone)
    if periods is None or len(fan.scenarios) < 2 or topology.pumps or topology.batteries:
        return None
    hours, held_mm3 = fan.horizon.hours[periods], stored_mm3(topology, state)

    def usable_mm3(name: str) -> float:
        constant_m3s = np.full(fan.series["price"].shape, topology.inflows_m3s[name])
        inflow_m3s = fan.series.get(f"inflow:{name}", constant_m3s)[:, periods]
        coming_mm3 = MM3_PER_M3S_HOUR * float((inflow_m3s @ hours).min())
        own = topology.reservoirs.get(name)
        return coming_mm3 + (held_mm3[name] - own.min_volume_mm3 if own else 0)

    for name, plant in topology.plants.items():
        above = nx.ancestors(topology.graph, ("plant", name))
        water_mm3 = sum(usable_mm3(own) for kind, own in above if kind in ("reservoir", "reach"))
        flow_m3s = sum(full_flow_m3s(topology, plant, unit) for unit in plant.units.values())
        if water_mm3 < MM3_PER_M3S_HOUR * flow_m3s * hours.sum():
            return with_dear_day(fan, periods, market.on(day).price_cap)
    return None
