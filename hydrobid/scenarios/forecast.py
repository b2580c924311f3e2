"""Price scenarios from past prices alone: a regression, and the errors that it has made.

Each past day is an origin, from which the following days are forecast as they could have been
then. Prices are measured from the origin's recent level, in units of its recent variation, and
damped by asinh. Errors from calm and wild weeks are then alike, and spikes cannot steer the fit.
"""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from datetime import date, timedelta, tzinfo

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hydrobid.arrays import Floats, Ints
from hydrobid.errors import InputError
from hydrobid.horizon import Horizon
from hydrobid.scenarios.history import HISTORY, QUARTERS, PriceHistory

FEWEST_DAYS = 7
MEMORY_DAYS = 28  # that an origin looks back
FITTED_ORIGINS, ERROR_ORIGINS = 365, 120
HISTORY_DAYS = FITTED_ORIGINS + MEMORY_DAYS
PRIOR_DAYS = 3  # the weight of the prior coefficients, in days of data
NIGHT_H = 4  # how long last midnight's price lingers


@dataclass(frozen=True, eq=False)
class Outlook:
    """A forecast and its past errors, by day and slot of the day, on the damped scale."""

    centre: Floats
    errors: Floats  # by origin first
    level: float
    scale: float

    def around(self, forecast: Floats) -> Outlook:
        """With the user's forecast, by day and quarter-hour, as the median where not NaN."""
        own = np.arcsinh(
            (forecast.reshape(*self.centre.shape, -1).mean(axis=2) - self.level) / self.scale
        )
        centre = np.where(np.isnan(own), self.centre + np.median(self.errors, axis=0), own)
        return Outlook(centre, self.errors - np.median(self.errors, axis=0), self.level, self.scale)

    def scenarios(self, count: int, spread: float = 1) -> Floats:
        """By scenario, day and quarter-hour.

        In every slot they are evenly spaced quantiles. Real error paths decide which scenario gets
        which, so each keeps the shape of a real surprise.
        """
        ranks = _paths(self.errors, count).argsort(axis=0, kind="stable").argsort(axis=0)
        levels = (np.arange(count) + 0.5) / count
        quantiles = np.quantile(self.errors, levels, axis=0, method="weibull")
        damped = self.centre + spread * np.take_along_axis(quantiles, ranks, axis=0)
        return (self.level + self.scale * np.sinh(damped)).repeat(QUARTERS // damped.shape[-1], -1)


def with_expected_later_days(price: Floats, horizon: Horizon, zone: tzinfo) -> Floats:
    """After the first day, each scenario's price is what its first day leads one to expect.

    A plan knows its whole scenario. With their own surprises, the later days would teach the bid
    things that no price on the bid day reveals.
    """
    periods = horizon.days(zone).count(horizon.days(zone)[0])
    evening = price[:, periods - periods // 12 : periods].mean(axis=1)
    known = np.column_stack([np.ones(len(price)), price[:, :periods].mean(axis=1), evening])
    later = known @ np.linalg.lstsq(known, price[:, periods:], rcond=1e-9)[0]
    return np.hstack([price[:, :periods], later])


def _paths(errors: Floats, count: int) -> Floats:
    """From the cheapest first day to the dearest. Pairs are mixed where there are too few."""
    if count > len(errors):
        pairs = np.random.default_rng(0).integers(len(errors), size=(2, count))
        angle = np.linspace(0, 2 * np.pi, count, endpoint=False)[:, None, None]
        errors = np.cos(angle) * errors[pairs[0]] + np.sin(angle) * errors[pairs[1]]
    by_level = np.argsort(errors[:, 0].mean(axis=1), kind="stable")
    return errors[by_level[((np.arange(count) + 0.5) / count * len(errors)).astype(int)]]


def outlook(past: PriceHistory, day: date, days: int, slots: int) -> Outlook:
    first = day - timedelta(HISTORY_DAYS)
    known = past.profiles(first, day)
    known = known.reshape(len(known), slots, -1).mean(axis=2)
    windows = sliding_window_view(known, MEMORY_DAYS, axis=0).transpose(0, 2, 1)
    is_whole = ~np.isnan(windows[:, :, 0])
    if (recent := int(is_whole[-1, -14:].sum())) < FEWEST_DAYS:
        problem = (
            f"it has {recent} whole days in the two weeks before {day}, and needs {FEWEST_DAYS}."
        )
        raise InputError.single(HISTORY, "", f"{problem} Add those prices, or choose another day.")
    origins = np.flatnonzero(is_whole[:, -14:].sum(axis=1) >= 2)
    weekdays = (first.weekday() + MEMORY_DAYS + origins) % 7
    level, scale, memory = _damped(windows[origins])
    ahead = np.vstack([known, np.full((days, slots), np.nan)])[
        MEMORY_DAYS + origins[:, None] + np.arange(days)
    ]
    outcomes = np.arcsinh((ahead - level) / scale)

    fitted = np.stack(
        [
            _fitted(_features(memory, weekdays, lead), outcomes[:, lead], lead)
            for lead in range(days)
        ],
        1,
    )
    errors = _completed(outcomes - fitted, day)[-ERROR_ORIGINS:]
    # A fit to few days flatters itself.
    errors = errors * np.sqrt(1 + 8 / len(errors))
    return Outlook(fitted[-1], errors, float(level[-1, 0, 0]), float(scale[-1, 0, 0]))


def _damped(windows: Floats) -> tuple[Floats, Floats, Floats]:
    """Each origin's level and scale, and its memory on that scale, with gaps at the usual shape."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # about means over gaps
        level = np.nanmedian(windows[:, -14:], axis=(1, 2), keepdims=True)
        spread = np.nanmean(np.abs(windows - level), axis=(1, 2), keepdims=True)
        changes = np.nanmean(np.abs(np.diff(windows[:, -8:], axis=1)), axis=(1, 2), keepdims=True)
    scale = (spread + np.where(np.isnan(changes), spread, changes)) / 2 + 0.02 * np.abs(level) + 0.1
    memory = np.arcsinh((windows - level) / scale)
    return (
        level,
        scale,
        np.where(np.isnan(memory), np.nanmean(memory, axis=1, keepdims=True), memory),
    )


def _features(memory: Floats, weekdays: Ints, lead: int) -> Floats:
    """By origin, slot and feature. The first three are those of the prior."""
    kinds = ((weekdays[:, None] + np.arange(-MEMORY_DAYS, lead + 1)) % 7).clip(min=4)

    def usual_on(position: int) -> Floats:
        alike = kinds[:, :MEMORY_DAYS] == kinds[:, [position]]
        return np.einsum("od,ods->os", alike / alike.sum(axis=1, keepdims=True), memory)

    yesterday, week, usual = memory[:, -1], memory[:, -7:].mean(axis=1), usual_on(-1)
    slots, midnight = memory.shape[2], yesterday[:, -1:]
    lingering = np.exp(-(24 * lead + np.arange(slots) * 24 / slots) / NIGHT_H)
    profiles = [yesterday, week, usual, usual_on(MEMORY_DAYS - 1), memory[:, -2]]
    means = [profile.mean(axis=1, keepdims=True) for profile in profiles[:4]]
    fading = [part * lingering for part in (midnight, yesterday, week, usual)]
    evening = yesterday[:, -slots // 4 :].mean(axis=1, keepdims=True)
    return np.stack(np.broadcast_arrays(*profiles, *means, *fading, midnight, evening), axis=-1)


def _fitted(features: Floats, outcomes: Floats, lead: int) -> Floats:
    """Ridge regression towards a plain mix of yesterday, the week and the usual day."""
    is_known = ~np.isnan(outcomes)
    x, y = features[is_known], outcomes[is_known]
    prior = np.zeros(features.shape[-1])
    prior[:3] = 0.45 * 0.6**lead, 0.2, 0.35
    ridge = PRIOR_DAYS * features.shape[1] * np.eye(len(prior))
    return features @ (prior + np.linalg.solve(x.T @ x + ridge, x.T @ (y - x @ prior)))


def _completed(errors: Floats, day: date) -> Floats:
    """The origins whose first day is known. A later day that is not repeats the one before it."""
    errors = errors[~np.isnan(errors[:, 0, 0])]
    if len(errors) < 2:
        raise InputError.single(
            HISTORY, "", f"it has too many gaps before {day}. Add those prices."
        )
    for lead in range(1, errors.shape[1]):
        errors[:, lead] = np.where(np.isnan(errors[:, lead]), errors[:, lead - 1], errors[:, lead])
    return errors
