"""Joining what else is known to a tree of prices: forecasts of inflow and wind, and reserves."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import timedelta

import numpy as np
import xarray as xr

from hydrobid.case.reader import CaseReader
from hydrobid.errors import InputError, Remarks, listed, quoted
from hydrobid.horizon import Horizon, midnight_s
from hydrobid.scenarios.combining import members_for, with_known
from hydrobid.scenarios.ensemble import Ensemble
from hydrobid.scenarios.history import TimeSeries
from hydrobid.scenarios.tree import DIMENSIONS, ScenarioTree


def with_forecast(
    tree: ScenarioTree, forecast: Ensemble, reader: CaseReader, remarks: Remarks
) -> ScenarioTree:
    """Each scenario gets one of the forecast's members."""
    assert reader.day is not None
    source, count, zone = forecast.source, len(tree.scenarios), reader.market.zone
    if both := forecast.series.keys() & set(map(reader.series_kinds, tree.series)):
        problem = "another of the morning's files has it too. Remove it from one."
        raise InputError.single(source, quoted(min(both)), problem)
    day_end_s = midnight_s(reader.day + timedelta(1), zone)
    members = forecast.over(tree.horizon, day_end_s, zone, remarks.warn)
    series, picks = members.series, np.zeros(count, dtype=np.int64)
    if (given := len(members.scenarios)) > 1:
        day = tree.horizon.periods_of(reader.day, zone)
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


def with_reserves(
    tree: ScenarioTree, reserves: Mapping[str, TimeSeries], reader: CaseReader
) -> ScenarioTree:
    """The series must cover the bid day. Where they say nothing of other days, nothing is held."""
    horizon, zone, series = tree.horizon, reader.market.zone, {}
    is_needed = np.array(horizon.days(zone)) == reader.day
    for name, given in reserves.items():
        values = given.over(horizon)
        if name in map(reader.series_kinds, tree.series):
            raise InputError.single(given.source, name, "the tree has it too. Remove it from one.")
        if len(gaps := np.flatnonzero(np.isnan(values) & is_needed)):
            problem = f"it has no value for {horizon.label(gaps[0], zone)}."
            raise InputError.single(given.source, name, f"{problem} Add it, or 0 if none is sold.")
        series[name] = DIMENSIONS, np.tile(np.nan_to_num(values), (len(tree.scenarios), 1))
    return ScenarioTree(tree.data.assign(series))


def with_latest(
    known: ScenarioTree, latest: Mapping[str, TimeSeries], day: Horizon, reader: CaseReader
) -> ScenarioTree:
    """A sold day's one scenario, with newer forecasts in place of those that its bid had."""
    assert reader.topology is not None
    data = known.data.rename({name: reader.series_kinds(name) or name for name in known.series})
    newer = {name: s for name, s in latest.items() if name != "price" and reader.series_kinds(name)}
    for name in newer.keys() - data.data_vars.keys():
        constant = reader.topology.inflows_m3s.get(name.removeprefix("inflow:"))
        if constant is not None or not np.isnan(newer[name].over(day)).any():
            data[name] = xr.full_like(data["price"], constant or 0)
    return with_known(ScenarioTree(data), newer)
