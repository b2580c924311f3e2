"""Prices by week as a Markov chain, with a few price levels within each week.

The logarithm of a week's mean price is its season, plus the last weeks' level, plus a deviation
that starts at today's and fades.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import NormalDist

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hydrobid.arrays import Floats, Ints
from hydrobid.horizon import SECONDS_PER_HOUR, Horizon
from hydrobid.scenarios.forecasting.predictors import ignoring_empty_means
from hydrobid.scenarios.history import TimeSeries
from hydrobid.water_value.seasons.weeks import WEEKS, means_between, sorted_shares

# More levels within a week, and more Markov nodes, follow prices better and take longer to solve.
LEVEL_HOURS = np.array([42, 49, 49, 28])  # of a week, from the cheapest to the dearest
NODES = np.array([0.1, 0.22, 0.36, 0.22, 0.1])  # each one's probability, from the cheapest up
SHAPE_YEARS = 3  # that give the levels within a week: more are steadier, and older
SMOOTH_WEEKS = 6  # over which the season is smoothed: more remove noise, and real detail too
PERSISTENCE_LAGS = 8  # more weigh slow swings above a single week's weather
# Of the weights in today's price level. A shorter one chases passing weather. With a year's mean,
# the reservoir is emptied into any lasting rise.
LEVEL_HALF_LIFE_WEEKS = 3
# Of the swings around the year's mean. The rest is the level's own drift, which a renewal follows.
SPREAD_KEPT = 0.6
# This share of the mean price is added before the logarithm. More keeps weeks near zero from
# steering the fit, and makes their swings less proportional to the price.
LOWEST_SHARE = 0.1
CERTAIN = 1e-3  # a standard deviation below this is none
_NORMAL = np.array([NormalDist().inv_cdf((i + 0.5) / 200) for i in range(200)])


@dataclass(frozen=True, eq=False)
class PriceWeek:
    probability: Floats  # by node
    transitions: Floats  # by the previous week's node and this week's
    prices: Floats  # by node and level

    @property
    def means(self) -> Floats:
        return self.prices @ LEVEL_HOURS / LEVEL_HOURS.sum()


def price_weeks(history: TimeSeries, edges_s: Ints, count: int) -> list[PriceWeek]:
    means = means_between(history, edges_s)
    floor = LOWEST_SHARE * max(float(np.nanmean(np.abs(means))), 1e-9)
    logs = np.log(means.clip(min=0) + floor)
    with ignoring_empty_means():
        season = _steady(logs - _year_means(logs, centred=True))
        plain = logs - np.resize(season, len(logs))
        deviations = plain - _year_means(plain, centred=False)
        spread = SPREAD_KEPT * float(np.nanstd(deviations))
        persistence = _persistence(deviations)
        newest_first = np.exp(plain[~np.isnan(plain)])[::-1]
        weights = 0.5 ** (np.arange(len(newest_first)) / LEVEL_HALF_LIFE_WEEKS)
        level = np.log(np.average(newest_first, weights=weights)) - spread**2 / 2
        latest = np.nan_to_num(plain[-1] - level)
    shapes = _shapes(history, edges_s[-SHAPE_YEARS * WEEKS - 1 :], floor)
    chain = _chain(spread, persistence, count)
    weeks = []
    for t, (probability, transitions, scores) in enumerate(chain):
        lifted = np.exp(season[t % WEEKS] + level + latest * persistence ** (t + 1) + scores)
        weeks.append(
            PriceWeek(probability, transitions, lifted[:, None] * shapes[t % WEEKS] - floor)
        )
    return weeks


def _year_means(logs: Floats, centred: bool) -> Floats:
    """Return the mean of the 52 weeks around each week, or up to it if not `centred`.

    At the history's ends, the window moves inwards.
    """
    known = np.flatnonzero(~np.isnan(logs))
    means = np.nanmean(sliding_window_view(logs, WEEKS), axis=1)
    firsts = np.arange(len(logs)) - (WEEKS // 2 if centred else WEEKS - 1)
    last = max(known[-1] - WEEKS + 1, 0)
    return means[firsts.clip(min(known[0], last), last)]


def _steady(by_week: Floats) -> Floats:
    """Return each week's mean over the years, smoothed as far as the years disagree."""
    years = by_week.reshape(-1, WEEKS)
    raw = np.nanmean(years, axis=0)
    counts = (~np.isnan(years)).sum(axis=0)
    apart = np.abs(np.arange(WEEKS)[:, None] - np.arange(WEEKS))
    nearness = np.exp(-0.5 * (np.minimum(apart, WEEKS - apart) / (SMOOTH_WEEKS / 2)) ** 2)
    kernel = nearness * (counts + 1e-12)
    smooth = kernel @ np.nan_to_num(raw) / kernel.sum(axis=1)
    raw = np.where(counts, raw, smooth)
    if not (counts > 1).any():
        return (smooth + smooth.mean()) / 2
    noise = float(np.nanmean(np.nanvar(years, axis=0, ddof=1) / counts.clip(min=1)))
    for_detail = max(1 - noise / max((raw - smooth).var(), 1e-12), 0)
    for_season = max(1 - 0.5 * noise / max(smooth.var(), 1e-12), 0)
    return smooth.mean() + for_season * (smooth - smooth.mean()) + for_detail * (raw - smooth)


def _persistence(deviations: Floats) -> float:
    """Return the share of a deviation that is left a week later.

    It is fitted to several lags, since a week's weather fades much sooner than a dry year does.
    """
    lags = np.arange(1, PERSISTENCE_LAGS + 1)
    centred = deviations - np.nanmean(deviations)
    covariances = np.nan_to_num([np.nanmean(centred[k:] * centred[:-k]) for k in lags])
    seen = covariances / max(np.nanvar(centred), 1e-12)
    tried = np.linspace(0, 0.98, 99)
    return float(tried[((tried[:, None] ** lags - seen) ** 2).sum(axis=1).argmin()])


def _chain(spread: float, persistence: float, count: int) -> list[tuple[Floats, Floats, Floats]]:
    """Return each week's Markov nodes: their probabilities, transitions and deviations.

    The deviations widen from today on.
    """
    if spread < CERTAIN:
        return [(np.ones(1), np.ones((1, 1)), np.zeros(1))] * count
    scores = sorted_shares(_NORMAL, np.ones(len(_NORMAL)), NODES) @ _NORMAL
    scores /= np.sqrt(NODES @ scores**2)
    edges = [NormalDist().inv_cdf(share) for share in NODES.cumsum()[:-1]]
    node = np.digitize(_NORMAL, edges)
    chain = []
    widths = np.sqrt(1 - persistence ** (2 * np.arange(count + 1)))
    for before, width in pairwise(widths):
        correlation = persistence * before / width
        after = np.digitize(
            correlation * _NORMAL[:, None] + np.sqrt(1 - correlation**2) * _NORMAL, edges
        )
        pairs = np.bincount(
            (node[:, None] * len(NODES) + after).ravel(), minlength=len(NODES) ** 2
        ).reshape(len(NODES), -1)
        transitions = pairs / pairs.sum(axis=1, keepdims=True) if before else NODES[None]
        chain.append((NODES, transitions, spread * width * scores))
    return chain


def levels_of(prices: Floats, hours: Floats) -> Floats:
    return sorted_shares(prices, hours, LEVEL_HOURS / LEVEL_HOURS.sum()) @ prices


def _shapes(history: TimeSeries, edges_s: Ints, floor: float) -> Floats:
    """Return the price levels relative to their week's mean, by week of the year and level."""
    hours = Horizon(np.arange(edges_s[0], edges_s[-1], SECONDS_PER_HOUR))
    parts = np.split(history.over(hours), hours.starts_s.searchsorted(edges_s[1:-1]))
    shapes = np.full((len(parts), len(LEVEL_HOURS)), np.nan)
    for week, prices in enumerate(part[~np.isnan(part)] for part in parts):
        if len(prices) >= 48:
            lifted = levels_of(prices, np.ones(len(prices))) + floor
            shapes[week] = lifted / (max(prices.mean(), 0) + floor)
    if np.isnan(shapes).all():
        return np.ones((WEEKS, len(LEVEL_HOURS)))
    with ignoring_empty_means():
        return np.column_stack([_steady(column) for column in shapes.T])


def scenario_weeks(levels: Floats, probability: Floats) -> list[PriceWeek]:
    """Make the chain from the user's prices, by scenario, week and level.

    Each node holds a share of the scenarios.
    """
    weeks = []
    before = probability[None]
    for prices in levels.swapaxes(0, 1):
        means = prices @ LEVEL_HOURS
        shares = NODES if len(means) > len(NODES) else probability[np.argsort(means, kind="stable")]
        shares = shares if np.ptp(means) > 1e-9 else np.ones(1)
        weights = sorted_shares(means, probability, shares)
        weeks.append(
            PriceWeek(
                shares, before @ (weights * shares[:, None] / probability).T, weights @ prices
            )
        )
        before = weights
    return weeks


def on_the_forward_curve(weeks: Sequence[PriceWeek], forward: Floats) -> list[PriceWeek]:
    """Move each week's prices so that their expected mean is the forward price.

    Beyond the curve's end, the last correction fades within a year.
    """
    moved = []
    shift = 0.0
    for week, wanted in zip(weeks, forward, strict=True):
        mean = float(week.probability @ week.means)
        shift = shift * (1 - 3 / WEEKS) if np.isnan(wanted) else wanted - mean
        is_positive = min(mean, mean + shift) > 0
        prices = week.prices * (1 + shift / mean) if is_positive else week.prices + shift
        moved.append(replace(week, prices=prices))
    return moved
