"""Inflow by week, which keeps its season, its persistence and the ties between reservoirs.

Wetness is a week's total inflow against its usual one. It fades towards 1, and each reservoir gets
its usual inflow times that, times what some past year brought beyond it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.scenarios.forecasting.predictors import ignoring_empty_means
from hydrobid.water_value.seasons.weeks import sorted_shares

# Each outcome's probability, from the driest years to the wettest. More outcomes show the extremes
# better, and each costs a solve in every backward step.
OUTCOMES = np.array([0.07, 0.18, 0.3, 0.25, 0.14, 0.06])
NEAR_WEEKS = 2  # on either side, to fit a week's persistence: more is steadier, and blurs seasons
MOST_PERSISTENCE = 0.9  # below 1, so that a wet or dry spell always fades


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
    """Fit each week's inflow to flows by year or scenario, week and reservoir.

    With `is_cyclic` they are years, so that a first week follows the last of the year before.
    """
    years, weeks, _ = flows_m3s.shape
    with ignoring_empty_means():
        usual_m3s = np.nanmean(flows_m3s, axis=0)
    wetness = wetness_of(flows_m3s, usual_m3s)
    before = np.append(np.nan, wetness.ravel()[:-1]).reshape(years, weeks)
    if not is_cyclic:
        before[:, 0] = 1
    fitted = []
    for week in range(weeks):
        near = np.arange(week - NEAR_WEEKS, week + NEAR_WEEKS + 1)
        near = near % weeks if is_cyclic else near.clip(0, weeks - 1)
        x, y = before[:, near] - 1, wetness[:, near] - 1
        slope = np.nansum(x * y) / (np.nansum(np.where(np.isnan(y), 0, x * x)) + 1e-9)
        persistence = float(np.clip(slope, 0, MOST_PERSISTENCE))
        is_known = ~np.isnan(wetness[:, week])
        expected = 1 + persistence * (np.nan_to_num(before[is_known, week], nan=1) - 1)
        adjusted_m3s = flows_m3s[is_known, week] / expected[:, None]
        surprise = wetness[is_known, week] / expected
        counts = np.unique(surprise.round(6), return_counts=True)[1]
        shares = OUTCOMES if len(counts) > len(OUTCOMES) else counts / counts.sum()
        weights = sorted_shares(surprise, np.ones(len(surprise)), shares)
        outcomes_m3s, mean_m3s = weights @ adjusted_m3s, adjusted_m3s.mean(axis=0)
        # So that the mean stays that of history.
        outcomes_m3s *= np.divide(
            usual_m3s[week], mean_m3s, where=mean_m3s != 0, out=np.ones_like(mean_m3s)
        )
        outcome_wetness = weights @ surprise / max(surprise.mean(), 1e-9)
        fitted.append(InflowWeek(persistence, shares, outcomes_m3s, outcome_wetness))
    return fitted


def wetness_of(flows_m3s: Floats, usual_m3s: Floats) -> Floats:
    total_m3s, usual = np.abs(flows_m3s).sum(axis=-1), np.abs(usual_m3s).sum(axis=-1)
    where_dry = np.where(np.isfinite(total_m3s), 1.0, np.nan)  # a gap stays a gap
    return np.where(usual > 0, total_m3s / np.maximum(usual, 1e-12), where_dry)
