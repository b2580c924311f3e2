"""The morning's tree: its own fan of prices or the user's tree, with the forecasts joined to it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hydrobid.desk.inputs import Inputs, wanted_in
from hydrobid.downloads.prices.files import read_price_files
from hydrobid.errors import Remarks, listed, quoted
from hydrobid.formats.scenarios.tree import read_tree_file
from hydrobid.horizon import DAY_S, Horizon, time_label
from hydrobid.market.currency import agreed_currency
from hydrobid.options import FAN_SCENARIOS
from hydrobid.planning.fans import morning_fan, worth_solving
from hydrobid.planning.forecasts import refuse_an_ensemble, with_forecast, with_reserves
from hydrobid.scenarios.forecasting.fan import Forecaster
from hydrobid.scenarios.history import TimeSeries
from hydrobid.scenarios.tree import ScenarioTree


def morning_tree(inputs: Inputs, least_minutes: int, remarks: Remarks) -> ScenarioTree:
    kinds, path = inputs.situation.series_kinds, inputs.file.file("tree", inputs.day)
    if path is None:
        tree = _price_fan(inputs, least_minutes, remarks)
    else:
        # Without its topology, since the forecasts may still add what that needs.
        tree = read_tree_file(
            path, inputs.calendar, replace(inputs.situation, topology=None).faults
        )
        agreed_currency(
            {"the price downloads": inputs.situation.market.currency, str(path): tree.currency}
        )
    for forecast in inputs.forecasts:
        if path:
            refuse_an_ensemble(forecast)
        tree = with_forecast(tree, forecast, inputs.situation, remarks)
    tree = with_reserves(tree, inputs.situation)
    given = set(map(kinds, tree.series))
    inflows = [kind for kind in kinds.ranges if kind.startswith("inflow:")]
    if inputs.file.settings.inflow and (rest := [quoted(k) for k in inflows if k not in given]):
        remarks.note(f"No forecast gives {listed(rest)}, so the topology's constant was used.")
    if lacking := [k for k in kinds.required if k not in given]:
        raise inputs.file.error("wind", f"nothing gives {listed(lacking)}. Add a forecast of it.")
    return tree


def _price_fan(inputs: Inputs, least_minutes: int, remarks: Remarks) -> ScenarioTree:
    settings, day, zone = inputs.file.settings, inputs.day, inputs.calendar.zone
    past, topology = inputs.prices.before(day), inputs.situation.topology
    if past.ends_s[-1] < inputs.start_s:
        stale = f"prices end at {time_label(past.ends_s[-1], zone)}"
        if past.ends_s[-1] <= inputs.start_s - 7 * DAY_S:
            problem = f"the {stale}, too long before {day}. Download the prices since."
            raise inputs.file.error("prices", problem)
        remarks.warn(
            f"The {stale}, so the scenarios for {day} rest on a stale download. Download the "
            f"prices up to {inputs.day_before}, and run the morning again."
        )
    elif not np.isnan(inputs.prices.over(Horizon.of_days(day, 1, 60, zone))).any():
        remarks.note(f"The downloads hold the prices of {day} already. They were not used.")

    assert topology is not None
    forecaster = Forecaster(
        settings.scenarios or FAN_SCENARIOS, settings.days, settings.spread, signals=inputs.signals
    )
    market, forecast = inputs.situation.market, _own_forecast(inputs)
    fan = morning_fan(forecaster, past, day, market, topology, forecast, least_minutes)
    if settings.scenarios is None and settings.orders == "curves":
        fan = worth_solving(fan, zone, topology)
        if len(fan.scenarios) < FAN_SCENARIOS:
            remarks.note(
                f"{len(fan.scenarios)} scenarios stand for the fan's {FAN_SCENARIOS}, and keep its "
                "most extreme days. More take far longer. To choose, set `scenarios`."
            )
    minutes = round(fan.horizon.hours[0] * 60)
    traded = least_minutes or min(market.on(day).period_minutes)
    if minutes > traded:
        remarks.note(
            f"The bid is in periods of {minutes} minutes, as the prices are. With prices for "
            f"every {traded:g} minutes, it would follow those."
        )
    if used := [*inputs.signals.neighbours, *inputs.signals.drivers]:
        remarks.note(f"The price forecast was also given {listed(used)}.")
    return fan


def _own_forecast(inputs: Inputs) -> TimeSeries | None:
    if (path := inputs.file.file("price_forecast", inputs.day)) is None:
        return None
    forecast = read_price_files([path], inputs.calendar, wanted_in(inputs.file, inputs.day))
    agreed_currency(
        {"the price downloads": inputs.situation.market.currency, str(path): forecast.currency}
    )
    return replace(forecast, source=str(path))
