"""The morning's tree: its own fan of prices or the user's tree, with the forecasts joined to it."""

from __future__ import annotations

from dataclasses import replace
from datetime import timedelta

import numpy as np

from hydrobid.desk.inputs import Inputs, wanted_in
from hydrobid.downloads.prices.files import read_price_files
from hydrobid.errors import InputError, Remarks, listed, quoted
from hydrobid.formats.scenarios.tree import read_tree_file
from hydrobid.horizon import DAY_S, Horizon, midnight_s, time_label
from hydrobid.market.currency import agreed_currency
from hydrobid.planning.fans import morning_fan
from hydrobid.scenarios.combining import members_for
from hydrobid.scenarios.ensemble import Ensemble
from hydrobid.scenarios.forecasting.fan import Forecaster
from hydrobid.scenarios.history import PriceHistory
from hydrobid.scenarios.tree import DIMENSIONS, ScenarioTree


def morning_tree(inputs: Inputs, least_minutes: int, remarks: Remarks) -> ScenarioTree:
    kinds, path = inputs.reader.series_kinds, inputs.file.file("tree", inputs.day)
    if path is None:
        tree = _price_fan(inputs, least_minutes, remarks)
    else:
        # Without its topology, since the forecasts may still add what that needs.
        tree = read_tree_file(path, inputs.calendar, replace(inputs.reader, topology=None).faults)
        agreed_currency(
            {"the price downloads": inputs.reader.market.currency, str(path): tree.currency}
        )
    for forecast in inputs.forecasts:
        if both := forecast.series.keys() & set(map(kinds, tree.series)):
            problem = "another of the morning's files has it too. Remove it from one."
            raise InputError.single(forecast.source, quoted(min(both)), problem)
        if path and len(forecast.members) > 1:
            remedy = "Join them with `hydrobid tree cross`, or give one series."
            problem = f"an ensemble cannot be added to your own tree. {remedy}"
            raise InputError.single(forecast.source, "", problem)
        tree = _with_forecast(tree, forecast, inputs, remarks)
    tree = _with_reserves(tree, inputs)
    given = set(map(kinds, tree.series))
    inflows = [kind for kind in kinds.ranges if kind.startswith("inflow:")]
    if inputs.file.settings.inflow and (rest := [quoted(k) for k in inflows if k not in given]):
        remarks.note(f"No forecast gives {listed(rest)}, so the topology's constant was used.")
    if lacking := [k for k in kinds.required if k not in given]:
        raise inputs.file.error("wind", f"nothing gives {listed(lacking)}. Add a forecast of it.")
    return tree


def _with_reserves(tree: ScenarioTree, inputs: Inputs) -> ScenarioTree:
    """The table must cover the bid day. Where it says nothing of other days, nothing is held."""
    horizon, zone, series = tree.horizon, inputs.calendar.zone, {}
    is_needed = np.array(horizon.days(zone)) == inputs.day
    for name, own in inputs.reserves.items():
        values = own.over(horizon)
        if name in map(inputs.reader.series_kinds, tree.series):
            raise InputError.single(own.source, name, "the tree has it too. Remove it from one.")
        if len(gaps := np.flatnonzero(np.isnan(values) & is_needed)):
            problem = f"it has no value for {horizon.label(gaps[0], zone)}."
            raise InputError.single(own.source, name, f"{problem} Add it, or 0 if none is sold.")
        series[name] = DIMENSIONS, np.tile(np.nan_to_num(values), (len(tree.scenarios), 1))
    return ScenarioTree(tree.data.assign(series))


def _price_fan(inputs: Inputs, least_minutes: int, remarks: Remarks) -> ScenarioTree:
    settings, day, zone = inputs.file.settings, inputs.day, inputs.calendar.zone
    past, topology = inputs.prices.before(day), inputs.reader.topology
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
        settings.scenarios, settings.days, settings.spread, signals=inputs.signals
    )
    market, own = inputs.reader.market, _own_forecast(inputs)
    fan = morning_fan(forecaster, past, day, market, topology, own, least_minutes)
    minutes, traded = (
        round(fan.horizon.hours[0] * 60),
        least_minutes or min(market.on(day).period_minutes),
    )
    if minutes > traded:
        remarks.note(
            f"The bid is in periods of {minutes} minutes, as the prices are. With prices for "
            f"every {traded:g} minutes, it would follow those."
        )
    if used := [*inputs.signals.neighbours, *inputs.signals.drivers]:
        remarks.note(f"The price forecast was also given {listed(used)}.")
    return fan


def _own_forecast(inputs: Inputs) -> PriceHistory | None:
    if (path := inputs.file.file("price_forecast", inputs.day)) is None:
        return None
    own = read_price_files([path], inputs.calendar, wanted_in(inputs.file, inputs.day))
    agreed_currency({"the price downloads": inputs.reader.market.currency, str(path): own.currency})
    return replace(own, source=str(path))


def _with_forecast(
    tree: ScenarioTree, forecast: Ensemble, inputs: Inputs, remarks: Remarks
) -> ScenarioTree:
    source, count, zone = forecast.source, len(tree.scenarios), inputs.calendar.zone
    day_end_s = midnight_s(inputs.day + timedelta(1), zone)
    members = forecast.over(tree.horizon, day_end_s, zone, remarks.warn)
    series = members.series
    picks = np.zeros(count, dtype=np.int64)
    if (given := len(members.scenarios)) > 1:
        day = tree.horizon.periods_of(inputs.day, inputs.calendar.zone)
        assert day is not None
        picks = members_for(tree.series, day, members)
        if (used := len(set(picks.tolist()))) < given:
            remarks.warn(
                f"{count} scenarios have room for {used} of the {given} members in {source}, "
                "taken evenly from lowest to highest. Raise `scenarios` to use more."
            )
    elif count > 1 and (farms := [quoted(n) for n in series if n.startswith("available:")]):
        remarks.note(
            f"The bid takes {listed(farms)} as certain. An ensemble, such as one from "
            "`hydrobid tree generation`, would let it allow for imbalance."
        )
    return ScenarioTree(tree.data.assign({n: (DIMENSIONS, v[picks]) for n, v in series.items()}))
