"""The one scenario that sold days are planned on: the newest that is known of each series."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.case.reserves import OBLIGATION, PRICE, SALE
from hydrobid.case.situation import Situation
from hydrobid.errors import Remarks, listed, option_error, quoted
from hydrobid.horizon import Horizon
from hydrobid.scenarios.history import TimeSeries
from hydrobid.scenarios.tree import ScenarioTree, fan_of

Layer = Mapping[str, TimeSeries]


def means_of(tree: ScenarioTree, situation: Situation) -> dict[str, TimeSeries]:
    """Under the names that the model knows."""
    edges_s, zone = tree.horizon.edges_s, situation.market.zone
    return {
        kind: TimeSeries(edges_s[:-1], edges_s[1:], tree.probability @ values, zone)
        for name, values in tree.series.items()
        if (kind := situation.series_kinds(name)) and kind != "intraday_price"
    }


def as_known(situation: Situation, sold_until_s: int) -> dict[str, TimeSeries]:
    """Its forecasts, without real prices for days that are not yet sold."""
    forecasts = dict(situation.forecasts)
    if (price := forecasts.pop("price", None)) and (is_past := price.ends_s <= sold_until_s).any():
        parts = price.starts_s[is_past], price.ends_s[is_past], price.values[is_past]
        forecasts["price"] = TimeSeries(*parts, price.zone)
    return forecasts


def price_tree(periods: Horizon, situation: Situation) -> ScenarioTree:
    """The real prices, for a day that has no tree."""
    return fan_of(
        {"price": np.nan_to_num(situation.forecasts["price"].over(periods))[None]}, periods
    )


def with_look_ahead(sold: Horizon, trees: Iterable[ScenarioTree]) -> Horizon:
    """The sold periods, and then those of the last tree that reaches further."""
    end_s = sold.edges_s[-1]
    for tree in reversed(list(trees)):
        later_s = tree.horizon.starts_s[tree.horizon.starts_s >= end_s]
        # A tree's last period is as long as the one before, so a single later one is left out.
        if len(later_s) > 1:
            return Horizon(np.union1d(sold.edges_s, later_s))
    return sold


def known_series(
    layers: Sequence[Layer], horizon: Horizon, needed: range, situation: Situation, remarks: Remarks
) -> dict[str, Floats]:
    """By period, from the last layer that has a value. A gap in the `needed` periods is told of."""
    topology, zone = situation.topology, situation.market.zone
    assert topology is not None
    series, guessed = {}, dict[str, list[str]]()
    for name in dict.fromkeys(name for layer in layers for name in layer):
        kind, _, asset = name.partition(":")
        is_reserve = kind in (OBLIGATION, SALE, PRICE) and asset in topology.reserves
        if not (is_reserve or situation.series_kinds(name)):
            continue  # of an asset that is gone
        values = np.full(len(horizon), np.nan)
        for layer in (layer for layer in layers if name in layer):
            newer = layer[name].over(horizon)
            values = np.where(np.isnan(newer), values, newer)
        known, gaps = np.flatnonzero(~np.isnan(values)), np.flatnonzero(np.isnan(values[needed]))
        if len(gaps) and kind not in (SALE, PRICE, "price"):
            stand_in = "none is held" if is_reserve else "the nearest value that is given was used"
            when = horizon.label(needed[gaps[0]], zone)
            guessed.setdefault(f"at {when}, so {stand_in}", []).append(quoted(name))
        if is_reserve:
            series[name] = np.nan_to_num(values)
        elif len(known):
            nearest = known[(known.searchsorted(np.arange(len(values)), "right") - 1).clip(min=0)]
            series[name] = values[nearest]
        else:
            given = next(layer[name] for layer in reversed(layers) if name in layer)
            is_later = given.starts_s[0] >= horizon.edges_s[-1]
            series[name] = np.full(len(horizon), given.values[0 if is_later else -1])
    for consequence, names in guessed.items():
        remarks.warn(f"Nothing gives {listed(names)} {consequence}. Give series that cover it.")
    if lacking := [name for name in topology.weather_series.values() if name not in series]:
        raise option_error("tree", f"nothing gives {listed(lacking)}. Give a forecast of it.")
    return series
