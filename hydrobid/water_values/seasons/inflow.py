"""Inflow by week, which keeps its season, its persistence and the ties between reservoirs.

Wetness is a week's total inflow against its usual one. It fades towards 1, and each reservoir gets
its usual inflow times that, times what some past year brought beyond it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.scenarios.forecasting.predictors import over_gaps
from hydrobid.water_values.seasons.weeks import sorted_shares

OUTCOMES = np.array([0.07, 0.18, 0.3, 0.25, 0.14, 0.06])  # from the driest years to the wettest
NEAR_WEEKS, MOST_PERSISTENCE = 2, 0.9


@dataclass(frozen=True, eq=False)
class InflowWeek:
    persistence: float
    probability: Floats  # by outcome
    flows_m3s: Floats  # by outcome and reservoir, after a week of usual wetness
    wetness: Floats  # by outcome, likewise

    @property
    def usual_m3s(self) -> Floats:
        return self.probability @ self.flows_m3s


def inflow_weeks(flows_m3s: Floats, is_cyclic: bool) -> list[InflowWeek]:
    """From flows by year or scenario, week and reservoir. Years follow each other."""
    years, weeks, _ = flows_m3s.shape
    with over_gaps():
        usual_m3s = np.nanmean(flows_m3s, axis=0)
    wetness = wetness_of(flows_m3s, usual_m3s)
    before = np.append(np.nan, wetness.ravel()[:-1]).reshape(years, weeks)
    before[:, 0] = before[:, 0] if is_cyclic else 1
    found = []
    for week in range(weeks):
        near = np.arange(week - NEAR_WEEKS, week + NEAR_WEEKS + 1)
        near = near % weeks if is_cyclic else near.clip(0, weeks - 1)
        x, y = before[:, near] - 1, wetness[:, near] - 1
        persistence = float(
            np.clip(
                np.nansum(x * y) / (np.nansum(x * x * ~np.isnan(y)) + 1e-9), 0, MOST_PERSISTENCE
            )
        )
        is_known = ~np.isnan(wetness[:, week])
        expected = 1 + persistence * (np.nan_to_num(before[is_known, week], nan=1) - 1)
        own_m3s, surprise = (
            flows_m3s[is_known, week] / expected[:, None],
            wetness[is_known, week] / expected,
        )
        counts = np.unique(surprise.round(6), return_counts=True)[1]
        shares = OUTCOMES if len(counts) > len(OUTCOMES) else counts / counts.sum()
        weights = sorted_shares(surprise, np.ones(len(surprise)), shares)
        outcomes_m3s, mean_m3s = weights @ own_m3s, own_m3s.mean(axis=0)
        # So that the mean stays that of history.
        outcomes_m3s *= np.divide(
            usual_m3s[week], mean_m3s, where=mean_m3s != 0, out=np.ones_like(mean_m3s)
        )
        found.append(
            InflowWeek(
                persistence, shares, outcomes_m3s, weights @ surprise / max(surprise.mean(), 1e-9)
            )
        )
    return found


def wetness_of(flows_m3s: Floats, usual_m3s: Floats) -> Floats:
    total_m3s, usual = np.abs(flows_m3s).sum(axis=-1), np.abs(usual_m3s).sum(axis=-1)
    return np.where(usual > 0, total_m3s / np.maximum(usual, 1e-12), 1 + 0 * total_m3s)
