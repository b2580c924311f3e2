"""Making, reducing and combining scenario trees."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from functools import reduce

import numpy as np
import pandas as pd

from hydrobid.api.inputs import calendar_of, price_history
from hydrobid.api.signals import Drivers, signals_of
from hydrobid.errors import (
    OPTIONS,
    InputError,
    option_error,
    option_fault,
    quoted,
    raise_faults,
    warn,
)
from hydrobid.files.text import FilePath
from hydrobid.files.times import parse_times
from hydrobid.formats.market import read_market
from hydrobid.formats.scenarios.generation import read_errors, read_forecast
from hydrobid.horizon import Horizon
from hydrobid.market.currency import agreed_currency
from hydrobid.option_names import option
from hydrobid.options import (
    DEFAULT_MARKET,
    FAN_DAYS,
    FAN_SCENARIOS,
    MOST_DAYS,
    parsed_day,
    range_faults,
)
from hydrobid.planning.fans import price_fan
from hydrobid.scenarios.checks import MOST_SCENARIOS, size_faults
from hydrobid.scenarios.combining import branched, crossed
from hydrobid.scenarios.forecasting.fan import Forecaster
from hydrobid.scenarios.generation import sampled_paths
from hydrobid.scenarios.history import on_periods
from hydrobid.scenarios.like_days import calibrated, like_day_profiles, wmae
from hydrobid.scenarios.reduction import reduced_tree
from hydrobid.scenarios.tree import DIMENSIONS, ScenarioTree, fan_of


def reduce_tree(tree: ScenarioTree, scenarios: int, *, keep_extremes: bool = False) -> ScenarioTree:
    """Fast forward selection. `keep_extremes` keeps the highest and lowest mean price."""
    raise_faults(OPTIONS, range_faults("scenarios", scenarios, 2 if keep_extremes else 1))
    if keep_extremes:
        _require_price(tree)
    return reduced_tree(tree, scenarios, keep_extremes)


def cross_trees(first: ScenarioTree, *others: ScenarioTree) -> ScenarioTree:
    """Every combination of independent scenarios, on the first tree's periods."""
    agreed_currency({f"tree {i}": given.currency for i, given in enumerate((first, *others), 1)})
    return reduce(crossed, others, first)


def branch_tree(
    fan: ScenarioTree,
    times: Sequence[datetime | str],
    branches: Sequence[int],
    *,
    market: FilePath = DEFAULT_MARKET,
) -> ScenarioTree:
    """A multistage tree: at each of these times, every node splits into so many branches."""
    if not times or len(times) != len(branches):
        raise option_error(
            "branches", f"give one for each {option('times')}, and at least one of each."
        )
    calendar, texts = calendar_of(market, None), [str(time) for time in times]
    times_s, problems = parse_times(texts, calendar)
    faults = [option_fault("times", problem) for problem in problems.values()]
    faults += [fault for count in branches for fault in range_faults("branches", count, 1)]
    faults += [
        option_fault(
            "times", f"no period of the tree starts at {quoted(text)}. Give the start of one."
        )
        for text, time_s in zip(texts, times_s, strict=True)
        if not np.isnan(time_s) and time_s not in fan.horizon.starts_s
    ]
    if (np.diff(times_s) <= 0).any():
        faults.append(option_fault("times", "the times do not rise. Give them in order."))
    raise_faults(OPTIONS, faults)
    return branched(fan, fan.horizon.starts_s.searchsorted(times_s).tolist(), branches)


def generation_tree(
    forecast: FilePath,
    history: FilePath,
    *,
    capacity_mw: float,
    name: str = "wind",
    scenarios: int = 200,
    forecast_weight: float = 0.8,
    history_capacity_mw: float | None = None,
    forecast_column: str | None = None,
    actual_column: str | None = None,
    seed: int = 0,
    market: FilePath = DEFAULT_MARKET,
    date_order: str | None = None,
) -> ScenarioTree:
    """Sampled paths of `available:NAME`, and the forecast itself with a probability of its own."""
    faults = [
        *range_faults("capacity_mw", capacity_mw, 0.001),
        *range_faults("history_capacity_mw", history_capacity_mw, 0.001),
        *range_faults("scenarios", scenarios, 1, MOST_SCENARIOS - 1),
        *range_faults("forecast_weight", forecast_weight, 0, 0.999),
        *range_faults("seed", seed, 0),
    ]
    raise_faults(OPTIONS, faults)
    calendar = calendar_of(market, date_order)
    horizon, forecast_mw = read_forecast(forecast, calendar, forecast_column, capacity_mw)
    raise_faults(forecast, size_faults(scenarios + 1, len(horizon)))
    if not 0 <= forecast_mw.min() <= forecast_mw.max() <= capacity_mw:
        problem = f"it runs from {forecast_mw.min():g} to {forecast_mw.max():g} MW, outside 0 to"
        raise InputError.single(
            forecast, "", f"{problem} {option('capacity_mw')} {capacity_mw:g}. Correct either."
        )
    if np.ptp(horizon.hours):
        odd = horizon.label(int(horizon.hours.argmax()), calendar.zone)
        raise InputError.single(
            forecast, odd, "this period is longer than others. Add the lost rows."
        )
    step_s = round(horizon.hours[0] * 3600)
    scale = capacity_mw / (history_capacity_mw or capacity_mw)
    errors = read_errors(
        history, calendar, (forecast_column, actual_column), step_s, scale, capacity_mw
    )
    if errors.forecast_mw.max() > 1.2 * capacity_mw:
        problem = f"it reaches {errors.forecast_mw.max() / scale:g} MW, above the capacity."
        raise InputError.single(
            history, "", f"{problem} Give its own with {option('history_capacity_mw')}."
        )

    paths = (
        sampled_paths(forecast_mw, errors, capacity_mw, scenarios, seed)
        .round(3)
        .clip(max=capacity_mw)
    )
    weights = {f"w{i + 1}": (1 - forecast_weight) / scenarios for i in range(scenarios)}
    if forecast_weight:
        paths, weights = np.vstack([forecast_mw, paths]), {"forecast": forecast_weight} | weights
    return fan_of({f"available:{name}": paths}, horizon, weights)


def history_tree(
    prices: pd.Series,
    day: date | str,
    *,
    scenarios: int = FAN_SCENARIOS,
    days: int = FAN_DAYS,
    known_days: int = 0,
    forecast: pd.Series | None = None,
    spread: float = 1,
    expected_later_days: bool = False,
    neighbours: pd.DataFrame | None = None,
    drivers: Drivers = (),
    holidays: str | None = None,
    model: str = "linear",
    market: FilePath = DEFAULT_MARKET,
    date_order: str | None = None,
    seed: int | None = None,
) -> ScenarioTree:
    """A fan for `day` and the days after it, from the prices before it.

    A `forecast` is the median on the days that it covers, and sets the periods' length.
    `known_days` puts the real prices of the days before in front. With `expected_later_days`,
    the days after `day` hold only what each scenario's first day says about them. With a `seed`,
    the scenarios are independent draws, in place of evenly spread ones.

    The forecast also uses the prices of `neighbours`, `drivers` such as forecasts of wind, and the
    `holidays` of a country, by default that of the area which `read_prices` found.
    """
    faults = [
        *range_faults("scenarios", scenarios, 1, MOST_SCENARIOS),
        *range_faults("days", days, 1, MOST_DAYS),
        *range_faults("known_days", known_days, 0, MOST_DAYS),
        *range_faults("spread", spread, 0, 3),
        *range_faults("seed", seed, 0),
    ]
    raise_faults(OPTIONS, faults)
    first, profile = parsed_day(day), read_market(market)
    past = price_history(prices).before(first)
    if str(past.zone) == "UTC":  # which is no market's day
        past = replace(past, zone=profile.zone)
    given = None if forecast is None else price_history(forecast, past.zone)
    calendar = replace(calendar_of(market, date_order), zone=past.zone)
    area = prices.attrs.get("area")
    signals = signals_of(
        area, calendar, neighbours=neighbours, drivers=drivers, holidays=holidays, model=model
    )
    forecaster = Forecaster(scenarios, days, spread, expected_later_days, signals, seed)
    fan = price_fan(
        forecaster, past, first, profile, given and replace(given, source="the forecast")
    )
    if not known_days:
        return fan
    minutes = round(60 * fan.horizon.hours[0])
    before = Horizon.of_days(first - timedelta(known_days), known_days, minutes, past.zone)
    price = np.hstack([np.tile(past.required(before), (scenarios, 1)), fan.series["price"]])
    horizon = Horizon(np.append(before.starts_s, fan.horizon.starts_s))
    return fan_of({"price": price}, horizon, currency=fan.currency)


def like_day_tree(
    prices: pd.Series, day: date | str, *, scenarios: int = 10, days: int = 2
) -> ScenarioTree:
    """A fan of the most recent like days before `day`, for that day and the days after it."""
    faults = [
        *range_faults("scenarios", scenarios, 1),
        *range_faults("days", days, 1, MOST_DAYS),
    ]
    raise_faults(OPTIONS, faults)
    first = parsed_day(day)
    past = price_history(prices).before(first)
    past.warn_of_final_zeros()
    profiles, skipped = like_day_profiles(past, first, days, scenarios)
    if skipped:
        warn(f"{len(skipped)} days with gaps were skipped, from {skipped[0]} to {skipped[-1]}.")
    horizon = Horizon.of_days(first, days, past.latest_minutes, past.zone)
    price = on_periods(profiles, first, horizon, past.zone).round(4)
    return fan_of(
        {"price": price},
        horizon,
        {f"p{i + 1}": 1 / scenarios for i in range(scenarios)},
        past.currency,
    )


def calibrate_tree(
    tree: ScenarioTree, true_prices: pd.Series, *, target_wmae: float = 0.05
) -> ScenarioTree:
    """Move the price scenarios towards the true prices until their WMAE is down to the target.

    It looks ahead, so it is for simulation studies only.
    """
    raise_faults(OPTIONS, range_faults("target_wmae", target_wmae, 0))
    _require_price(tree)
    truth, horizon, price = price_history(true_prices), tree.horizon, tree.series["price"]
    agreed_currency({"the tree": tree.currency, truth.source: truth.currency})
    reference = truth.required(horizon)
    end_s = horizon.edges_s[-1]
    week = (truth.ends_s > end_s - timedelta(7).total_seconds()) & (truth.starts_s < end_s)
    level = np.average(np.abs(truth.values[week]), weights=(truth.ends_s - truth.starts_s)[week])
    present = wmae(price, tree.probability, reference, horizon.hours, max(float(level), 1e-9))
    if present < target_wmae:
        warn(f"The scenarios' WMAE is {present:.2%} already, so they were left as they are.")
    moved = calibrated(price, reference, present, target_wmae).round(4)
    return ScenarioTree(tree.data.assign(price=(DIMENSIONS, moved)))


def _require_price(tree: ScenarioTree) -> None:
    if "price" not in tree.series:
        raise InputError.single("the tree", "price", "there is no such series. Add it.")
