"""Paths of available generation, sampled from a forecast's real past errors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hydrobid.arrays import Floats

# Past periods count as similar if they are among the nearest in forecast level, and of those,
# among the nearest in the error before. Smaller shares match better, and leave less variety.
LEVEL_SHARE, ERROR_SHARE = 0.1, 0.05
FEWEST_SIMILAR_LEVELS, FEWEST_SIMILAR_ERRORS = 40, 8


@dataclass(frozen=True, eq=False)
class ErrorHistory:
    """One entry for each past period that follows another with a known error."""

    forecast_mw: Floats
    error_mw: Floats
    previous_error_mw: Floats


def sampled_paths(
    forecast_mw: Floats, history: ErrorHistory, capacity_mw: float, count: int, seed: int
) -> Floats:
    """Return MW by path and period.

    Each error is drawn from past periods with a similar forecast and a similar error before.
    """
    rng = np.random.default_rng(seed)
    known = len(history.error_mw)
    levels = min(known, max(FEWEST_SIMILAR_LEVELS, round(LEVEL_SHARE * known)))
    errors = min(levels, max(FEWEST_SIMILAR_ERRORS, round(ERROR_SHARE * levels)))
    paths = np.empty((count, len(forecast_mw)))
    for t, level_mw in enumerate(forecast_mw):
        alike = np.lexsort((rng.random(known), np.abs(history.forecast_mw - level_mw)))[:levels]
        alike = alike[np.argsort(history.previous_error_mw[alike], kind="stable")]
        if t:
            before_mw = paths[:, t - 1] - forecast_mw[t - 1]
            past_mw = history.previous_error_mw[alike]
            first_tie = past_mw.searchsorted(before_mw)
            last_tie = past_mw.searchsorted(before_mw, side="right")
            middle = rng.integers(first_tie, last_tie, endpoint=True)
            nearest = (middle - errors // 2).clip(0, levels - errors)
            picks = nearest + rng.integers(errors, size=count)
        else:
            picks = rng.integers(levels, size=count)
        paths[:, t] = (level_mw + history.error_mw[alike[picks]]).clip(0, capacity_mw)
    return paths
