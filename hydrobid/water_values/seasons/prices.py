"""Prices by week as a Markov chain, with a few price levels within each week.

The logarithm of a week's mean price is its season, plus the last months' level, plus a deviation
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
from hydrobid.scenarios.forecasting.predictors import over_gaps
from hydrobid.scenarios.history import PriceHistory
from hydrobid.water_values.seasons.weeks import WEEKS, means_between, sorted_shares

LEVEL_HOURS = np.array([42, 49, 49, 28])  # of a week, from the cheapest to the dearest
NODES = np.array([0.1, 0.22, 0.36, 0.22, 0.1])  # each one's probability, from the cheapest up
SHAPE_YEARS, SMOOTH_WEEKS, PERSISTENCE_LAGS = 3, 6, 8
LEVEL_HALF_LIFE_WEEKS = 6  # with a year's mean, the reservoir is emptied into any lasting rise
LOWEST_SHARE = 0.1  # of the mean price, which a week counts as at least, for the logarithm
CERTAIN = 1e-3  # a standard deviation below this is none
_NORMAL = np.array([NormalDist().inv_cdf((i + 0.5) / 200) for i in range(200)])


@dataclass(frozen=True, eq=False)
class PriceWeek:
    probability: Floats  # by node
    transitions: Floats  # by the node before and its own
    prices: Floats  # by node and level

    @property
    def means(self) -> Floats:
        return self.prices @ LEVEL_HOURS / LEVEL_HOURS.sum()


def price_weeks(history: PriceHistory, edges_s: Ints, count: int) -> list[PriceWeek]:
    means = means_between(history, edges_s)
    floor = LOWEST_SHARE * max(float(np.nanmean(np.abs(means))), 1e-9)
    logs = np.log(means.clip(min=0) + floor)
    with over_gaps():
        season = _steady(logs - _year_means(logs, centred=True))
        plain = logs - np.resize(season, len(logs))
        deviations = plain - _year_means(plain, centred=False)
        spread, persistence = float(np.nanstd(deviations)), _persistence(deviations)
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
    """Over the 52 weeks around each week or up to it, moved inwards at the history's ends."""
    known = np.flatnonzero(~np.isnan(logs))
    means = np.nanmean(sliding_window_view(logs, WEEKS), axis=1)
    firsts = np.arange(len(logs)) - (WEEKS // 2 if centred else WEEKS - 1)
    last = max(known[-1] - WEEKS + 1, 0)
    return means[firsts.clip(min(known[0], last), last)]


def _steady(by_week: Floats) -> Floats:
    """The mean over the years. It keeps its detail only as far as the years agree on that."""
    years = by_week.reshape(-1, WEEKS)
    raw, counts = np.nanmean(years, axis=0), (~np.isnan(years)).sum(axis=0)
    apart = np.abs(np.arange(WEEKS)[:, None] - np.arange(WEEKS))
    kernel = np.exp(-0.5 * (np.minimum(apart, WEEKS - apart) / (SMOOTH_WEEKS / 2)) ** 2) * (
        counts + 1e-12
    )
    smooth = kernel @ np.nan_to_num(raw) / kernel.sum(axis=1)
    raw = np.where(counts, raw, smooth)
    if not (counts > 1).any():
        return (smooth + smooth.mean()) / 2
    chance = float(np.nanmean(np.nanvar(years, axis=0, ddof=1) / counts.clip(min=1)))
    for_detail, for_season = (
        max(1 - share * chance / max(own.var(), 1e-12), 0)
        for own, share in ((raw - smooth, 1), (smooth, 0.5))
    )
    return smooth.mean() + for_season * (smooth - smooth.mean()) + for_detail * (raw - smooth)


def _persistence(deviations: Floats) -> float:
    """From several lags, since a week's own weather fades much sooner than a dry year does."""
    lags, own = np.arange(1, PERSISTENCE_LAGS + 1), deviations - np.nanmean(deviations)
    seen = np.nan_to_num([np.nanmean(own[k:] * own[:-k]) for k in lags]) / max(
        np.nanvar(own), 1e-12
    )
    tried = np.linspace(0, 0.98, 99)
    return float(tried[((tried[:, None] ** lags - seen) ** 2).sum(axis=1).argmin()])


def _chain(spread: float, persistence: float, count: int) -> list[tuple[Floats, Floats, Floats]]:
    """By week: the nodes' probabilities, transitions and deviations, which widen from today on."""
    if spread < CERTAIN:
        return [(np.ones(1), np.ones((1, 1)), np.zeros(1))] * count
    scores = sorted_shares(_NORMAL, np.ones(len(_NORMAL)), NODES) @ _NORMAL
    scores /= np.sqrt(NODES @ scores**2)
    edges = [NormalDist().inv_cdf(share) for share in NODES.cumsum()[:-1]]
    node, chain = np.digitize(_NORMAL, edges), []
    widths = np.sqrt(1 - persistence ** (2 * np.arange(count + 1)))
    for before, width in pairwise(widths):
        tie = persistence * before / width
        after = np.digitize(tie * _NORMAL[:, None] + np.sqrt(1 - tie**2) * _NORMAL, edges)
        pairs = np.bincount(
            (node[:, None] * len(NODES) + after).ravel(), minlength=len(NODES) ** 2
        ).reshape(len(NODES), -1)
        transitions = pairs / pairs.sum(axis=1, keepdims=True) if before else NODES[None]
        chain.append((NODES, transitions, spread * width * scores))
    return chain


def levels_of(prices: Floats, hours: Floats) -> Floats:
    return sorted_shares(prices, hours, LEVEL_HOURS / LEVEL_HOURS.sum()) @ prices


def _shapes(history: PriceHistory, edges_s: Ints, floor: float) -> Floats:
    """By week of the year and level, against the week's mean."""
    hours = Horizon(np.arange(edges_s[0], edges_s[-1], SECONDS_PER_HOUR))
    parts = np.split(history.over(hours), hours.starts_s.searchsorted(edges_s[1:-1]))
    found = np.full((len(parts), len(LEVEL_HOURS)), np.nan)
    for week, prices in enumerate(own[~np.isnan(own)] for own in parts):
        if len(prices) >= 48:
            lifted = levels_of(prices, np.ones(len(prices))) + floor
            found[week] = lifted / (max(prices.mean(), 0) + floor)
    if np.isnan(found).all():
        return np.ones((WEEKS, len(LEVEL_HOURS)))
    with over_gaps():
        return np.column_stack([_steady(column) for column in found.T])


def scenario_weeks(levels: Floats, probability: Floats) -> list[PriceWeek]:
    """From the user's scenarios, by scenario, week and level. Each node holds a share of them."""
    weeks, before = [], probability[None]
    for own in levels.swapaxes(0, 1):
        means = own @ LEVEL_HOURS
        shares = NODES if len(means) > len(NODES) else probability[np.argsort(means, kind="stable")]
        shares = shares if np.ptp(means) > 1e-9 else np.ones(1)
        weights = sorted_shares(means, probability, shares)
        weeks.append(
            PriceWeek(shares, before @ (weights * shares[:, None] / probability).T, weights @ own)
        )
        before = weights
    return weeks


def on_the_forward_curve(weeks: Sequence[PriceWeek], forward: Floats) -> list[PriceWeek]:
    """With these expected means. Beyond its end, the last correction fades within a year."""
    found, shift = [], 0.0
    for week, wanted in zip(weeks, forward, strict=True):
        mean = float(week.probability @ week.means)
        shift = shift * (1 - 3 / WEEKS) if np.isnan(wanted) else wanted - mean
        is_positive = min(mean, mean + shift) > 0
        prices = week.prices * (1 + shift / mean) if is_positive else week.prices + shift
        found.append(replace(week, prices=prices))
    return found
