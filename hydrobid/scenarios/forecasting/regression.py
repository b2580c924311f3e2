"""The regressions behind the forecast. The last origin is today's, and has no outcome yet."""

from __future__ import annotations

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.errors import option_error
from hydrobid.scenarios.forecasting.predictors import ignoring_empty_means

# Each fit's weight, by the days that it covers. Short ones follow change, and long ones are steady.
WINDOW_WEIGHTS = {120: 0.1, 364: 0.4, 728: 0.25, 1456: 0.25}
# Each ridge is the weight of the prior, in days of data. More is steadier, and learns less.
SHARED_RIDGE = 2
APART_RIDGE = 60
SPREAD_RIDGE = 1
SHAPE_RIDGE = 0.01
REWEIGHTINGS = 2  # each comes nearer to least absolute errors, and costs another solve
SMALL_ERROR = 0.1  # a floor on damped errors, so that a near-perfect fit cannot take all the weight
LARGE_ERROR = 0.7  # a cap on damped errors: a lower one resists spikes, and learns less from them
# A fit understates its errors, so their variance is raised by this over the days that it covers.
OPTIMISM_DAYS = 20
SPREAD_POWER = 1.2  # a fit to logarithms understates how far the spread moves
BOOSTED_DAYS = 1100  # more give the trees more to learn from, and take longer


def ridge_fit(x: Floats, y: Floats, days: float, reweightings: int = 0) -> Floats:
    """Return the coefficients of a ridge regression on data by origin and slot.

    Each reweighting turns least squares further towards least absolute errors.
    """
    ridge = days * x.shape[1] * np.eye(x.shape[-1])
    x, y = x[~np.isnan(y)], y[~np.isnan(y)]
    coefficients = np.linalg.solve(x.T @ x + ridge, x.T @ y)
    for _ in range(reweightings if len(y) else 0):
        weights = 1 / np.maximum(np.abs(y - x @ coefficients), SMALL_ERROR)
        weighted = x.T * (weights / weights.mean())
        coefficients = np.linalg.solve(weighted @ x + ridge, weighted @ y)
    return coefficients


def with_prior(x: Floats, y: Floats, lead: int, reweightings: int = 0) -> Floats:
    """Fitted values, drawn towards a plain mix of yesterday, the week and the usual day."""
    prior = x[..., :3] @ [0.45 * 0.6**lead, 0.2, 0.35]
    return prior + x @ ridge_fit(x, y - prior, SHARED_RIDGE, reweightings)


def first_day(shared: Floats, apart: Floats, outcomes: Floats) -> tuple[Floats, Floats]:
    """Return the forecast by origin and hour, and its errors as if each day had been left out."""
    count = len(outcomes)
    weights: dict[int, float] = {}
    for days, weight in WINDOW_WEIGHTS.items():
        weights[min(days + 1, count)] = weights.get(min(days + 1, count), 0) + weight
    total, weight_sum = np.zeros_like(outcomes), np.zeros((count, 1))
    optimism = 0.0
    for days, weight in weights.items():
        recent = slice(count - days, None)
        fitted = with_prior(shared[recent], outcomes[recent], 0, REWEIGHTINGS)
        total[recent] += weight * (fitted + _by_hour(apart[recent], outcomes[recent] - fitted))
        weight_sum[recent] += weight
        optimism += weight * OPTIMISM_DAYS / days
    centre = total / weight_sum
    return centre, (outcomes - centre) * np.sqrt(1 + min(optimism, 2))


def _by_hour(x: Floats, residuals: Floats) -> Floats:
    """Fit a regression for each hour to the residuals. A known day is left out of its own fit."""
    is_known = ~np.isnan(residuals[:, 0])
    known, y = x[is_known], residuals[is_known].clip(-LARGE_ERROR, LARGE_ERROR)
    solved = np.linalg.solve(known.T @ known + APART_RIDGE * np.eye(x.shape[1]), known.T)
    fitted = x @ (solved @ y)
    leverage = np.einsum("op,po->o", known, solved)[:, None]
    fitted[is_known] = (fitted[is_known] - leverage * y) / (1 - leverage)
    return fitted


def boosted(shared: Floats, outcomes: Floats) -> Floats:
    """Forecast the last origin's hours by the shared regression, corrected by boosted trees."""
    try:
        from sklearn.ensemble import HistGradientBoostingRegressor
    except ImportError:
        remedy = 'Run: pip install ".[boosting]"'
        raise option_error("model", f"scikit-learn is missing. {remedy}") from None
    x, y = shared[-BOOSTED_DAYS:], outcomes[-BOOSTED_DAYS:]
    linear = with_prior(x, y, 0, REWEIGHTINGS)
    x = np.dstack([x, linear, np.broadcast_to(np.arange(24), y.shape)])
    trees = HistGradientBoostingRegressor(
        learning_rate=0.07,
        max_iter=200,
        min_samples_leaf=40,
        max_features=0.3,
        max_bins=63,
        early_stopping=False,
        random_state=0,
    )
    trees.fit(x[~np.isnan(y)], (y - linear)[~np.isnan(y)].clip(-LARGE_ERROR, LARGE_ERROR))
    return np.asarray(linear[-1] + trees.predict(x[-1]))


def spreads(x: Floats, errors: Floats) -> Floats:
    """Return the expected size of the error by origin and hour, relative to the usual size."""
    sizes = np.log(np.abs(errors) + SMALL_ERROR)
    x = x - x.mean(axis=(0, 1))
    with ignoring_empty_means():
        coefficients = ridge_fit(x, sizes - np.nanmean(sizes), SPREAD_RIDGE)
    return np.exp((SPREAD_POWER * x @ coefficients).clip(-2, 2))
