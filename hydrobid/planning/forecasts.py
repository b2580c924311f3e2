"""Joining what else is known to a tree of prices: forecasts of inflow and wind, and reserves."""

from __future__ import annotations

from dataclasses import replace
from datetime import timedelta

import numpy as np

from hydrobid.case.situation import Situation
from hydrobid.errors import InputError, Remarks, listed, quoted, raise_faults
from hydrobid.horizon import midnight_s
from hydrobid.scenarios.combining import members_for
from hydrobid.scenarios.ensemble import Ensemble
from hydrobid.scenarios.tree import DIMENSIONS, ScenarioTree, label_locator


def with_forecast(
    tree: ScenarioTree, forecast: Ensemble, situation: Situation, remarks: Remarks
) -> ScenarioTree:
    """Each scenario gets one of the forecast's members."""
    assert situation.day is not None
    source, count, zone = forecast.source, len(tree.scenarios), situation.market.zone
    if both := forecast.series.keys() & set(map(situation.series_kinds, tree.series)):
        problem = "another of the morning's files has it too. Remove it from one."
        raise InputError.single(source, quoted(min(both)), problem)
    day_end_s = midnight_s(situation.day + timedelta(1), zone)
    members = forecast.over(tree.horizon, day_end_s, zone, remarks.warn)
    series, picks = members.series, np.zeros(count, dtype=np.int64)
    if (given := len(members.scenarios)) > 1:
        day = tree.horizon.periods_of(situation.day, zone)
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


def with_reserves(tree: ScenarioTree, situation: Situation) -> ScenarioTree:
    """The series must cover the bid day. Where they say nothing of other days, nothing is held."""
    horizon, zone, series = tree.horizon, situation.market.zone, {}
    is_needed = np.array(horizon.days(zone)) == situation.day
    for name, given in situation.reserves.items():
        values = given.over(horizon)
        if name in map(situation.series_kinds, tree.series):
            raise InputError.single(given.source, name, "the tree has it too. Remove it from one.")
        if len(gaps := np.flatnonzero(np.isnan(values) & is_needed)):
            problem = f"it has no value for {horizon.label(gaps[0], zone)}."
            raise InputError.single(given.source, name, f"{problem} Add it, or 0 if none is sold.")
        series[name] = DIMENSIONS, np.tile(np.nan_to_num(values), (len(tree.scenarios), 1))
    return ScenarioTree(tree.data.assign(series))


def with_newer_inflow(
    situation: Situation, tree: ScenarioTree, inflow: Ensemble, remarks: Remarks
) -> tuple[Situation, ScenarioTree]:
    """With a forecast in place of the tree's own series, for the user's tree."""
    refuse_an_ensemble(inflow)
    raise_faults("the tree", situation.faults(tree.series, tree.horizon, label_locator(tree)))
    day = situation.bid_day(tree.series["price"], tree.horizon)
    replaced = [name for name in tree.series if situation.series_kinds(name) in inflow.series]
    if replaced:
        remarks.note(f"{inflow.source} takes the place of the tree's {listed(replaced)}.")
    rest = ScenarioTree(tree.data.drop_vars(replaced))
    tree = with_forecast(rest, inflow, replace(situation, day=day), remarks)
    return replace(situation, forecasts=inflow.means(situation.market.zone)), tree


def refuse_an_ensemble(forecast: Ensemble) -> None:
    if len(forecast.members) > 1:
        remedy = "Join them with `hydrobid tree cross`, or give one series."
        problem = f"an ensemble cannot be added to your own tree. {remedy}"
        raise InputError.single(forecast.source, "", problem)
