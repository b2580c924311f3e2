"""A price forecast with the errors that it has made, and the scenarios that the two give."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import date, timedelta, tzinfo

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.errors import InputError, warn
from hydrobid.horizon import Horizon
from hydrobid.scenarios.forecasting import regression
from hydrobid.scenarios.forecasting.predictors import (
    MEMORY_DAYS,
    Origins,
    ignoring_empty_means,
    stacked,
    windows,
)
from hydrobid.scenarios.forecasting.signals import Signals, in_hours
from hydrobid.scenarios.history import HISTORY, QUARTERS, TimeSeries

FEWEST_DAYS = 7  # of the last fourteen: fewer would allow more gaps, and give a worse forecast
# Past forecasts whose errors give the quantiles and the paths. More are steadier, and older.
ERROR_ORIGINS = 365
PATH_ORIGINS = 120
# Times the range of all past prices. More keeps real spikes, and lets in false ones.
LARGEST_SURPRISE = 1.5
# Prices seldom go far below zero, since much production stops there. They level off at so many
# times the lowest so far, or at this share of the usual price. More lets in deeper dips.
DEEPEST, DEEPEST_WITHOUT_ANY = 1.25, 0.2
HISTORY_DAYS = ERROR_ORIGINS + MEMORY_DAYS  # that it should have; it uses up to four years


@dataclass(frozen=True, eq=False)
class Outlook:
    """A forecast and its past errors, by day and slot of the day.

    Prices are damped, as arcsinh((price - level) / scale), so that spikes do not dominate.
    """

    centre: Floats
    spread: Floats
    errors: Floats  # by origin first, each in units of its own spread
    level: float
    scale: float
    past_range: float  # not damped
    depth: float  # to which prices may fall below zero, unless the forecast itself goes so far
    is_centred: bool = False  # the centre is then the median, whatever the errors' own

    def around(self, forecast: Floats) -> Outlook:
        """Make the user's forecast the median. It is by day and quarter-hour, and may hold NaN."""
        by_slot = forecast.reshape(*self.centre.shape, -1).mean(axis=2)
        damped = np.arcsinh((by_slot - self.level) / self.scale)
        median = self.centre + self.spread * self._quantiles(np.array([0.5]))[0]
        return replace(self, centre=np.where(np.isnan(damped), median, damped), is_centred=True)

    def scenarios(self, count: int, spread: float = 1) -> Floats:
        """Return prices by scenario, day and quarter-hour.

        In every slot they are evenly spaced quantiles. Real error paths decide which scenario gets
        which, so each keeps the shape of a real surprise.
        """
        paths = _paths(self.errors[-max(PATH_ORIGINS, count) :], count)
        ranks = paths.argsort(axis=0, kind="stable").argsort(axis=0)
        quantiles = self._quantiles(np.append((np.arange(count) + 0.5) / count, 0.5))
        quantiles, median = quantiles[:-1], quantiles[-1]
        if self.is_centred:
            quantiles = quantiles - median
        damped = self.centre + spread * self.spread * np.take_along_axis(quantiles, ranks, axis=0)
        price = self.level + self.scale * np.sinh(damped)
        expected = self.level + self.scale * np.sinh(self.centre)
        # After calm weeks the scale is tiny, and undamping blows a past spike up many times over.
        most = LARGEST_SURPRISE * spread * self.past_range
        price = price.clip(expected - most, expected + most)
        edge = expected.clip(max=0)
        below, depth = (edge - price).clip(min=0), (self.depth + edge).clip(min=self.depth / 4)
        depth = np.maximum(spread * depth, 1e-9)
        price += below - depth * np.tanh(below / depth)
        return price.repeat(QUARTERS // price.shape[-1], -1)

    def _quantiles(self, levels: Floats) -> Floats:
        """Return the errors' quantiles by day and slot.

        For steadiness, each is the mean of two: that of the slot with the hours on either side, and
        that of the whole day.
        """
        by_slot = np.quantile(self.errors, levels, axis=0, method="weibull")
        hour = by_slot.shape[-1] // 24
        padded = np.pad(by_slot, ((0, 0), (0, 0), (hour, hour)), mode="edge")
        near = (padded[..., : -2 * hour] + by_slot + padded[..., 2 * hour :]) / 3
        whole = np.quantile(self.errors, levels, axis=(0, 2), method="weibull")
        return (near + whole[..., None]) / 2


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
    """Pick evenly spaced error paths, from the cheapest first day to the dearest.

    Where there are too few paths, random pairs of them are mixed.
    """
    if count > len(errors):
        pairs = np.random.default_rng(0).integers(len(errors), size=(2, count))
        angle = np.linspace(0, 2 * np.pi, count, endpoint=False)[:, None, None]
        errors = np.cos(angle) * errors[pairs[0]] + np.sin(angle) * errors[pairs[1]]
    by_level = np.argsort(errors[:, 0].mean(axis=1), kind="stable")
    return errors[by_level[((np.arange(count) + 0.5) / count * len(errors)).astype(int)]]


def outlook(
    past: TimeSeries, day: date, days: int, slots: int, signals: Signals | None = None
) -> Outlook:
    signals = signals or Signals()
    oldest = day - timedelta(max(regression.WINDOW_WEIGHTS))
    first = max(oldest, min(past.first_day, day)) - timedelta(MEMORY_DAYS)
    known = past.profiles(first, day)
    hours = in_hours(known)
    known = known.reshape(len(known), slots, -1).mean(axis=2)
    origins = _origins(hours, first, day, days, signals)
    neighbours = signals.neighbour_hours(first, day)
    shared, apart = origins.for_the_first_day(
        neighbours, signals.driver_hours(first, day, hours, warn)
    )
    outcomes = origins.damped(_ahead(hours, origins, days))
    if (~np.isnan(outcomes[:, 0, 0])).sum() < 2:
        raise InputError.single(
            HISTORY, "", f"it has too many gaps before {day}. Add those prices."
        )
    fitted, errors = regression.first_day(shared, apart, outcomes[:, 0])
    if signals.model == "boosted":
        fitted[-1] = (fitted[-1] + regression.boosted(shared, outcomes[:, 0])) / 2

    year = slice(-ERROR_ORIGINS - 1, None)
    origins = origins.latest(year)
    outcomes, fitted, errors = outcomes[year], fitted[year], errors[year]
    later = (
        regression.with_prior(origins.for_a_later_day(lead, fitted), outcomes[:, lead], lead)
        for lead in range(1, days)
    )
    centre = np.stack([fitted, *later], axis=1)
    spread = np.ones_like(centre)
    spread[:, 0] = regression.spreads(origins.for_the_spread(fitted, errors), errors)
    missed = (outcomes - centre) * np.sqrt(1 + 8 / len(centre))
    missed[:, 0] = errors
    per_hour = slots // 24
    centre = centre.repeat(per_hour, axis=-1)
    spread = spread.repeat(per_hour, axis=-1)
    missed = missed.repeat(per_hour, axis=-1)
    if slots > 24:
        shape, surprise = _within_the_hour(known, origins, centre[..., ::per_hour])
        centre, missed = centre + shape, missed + surprise
    level, scale = float(origins.level[-1, 0, 0]), float(origins.scale[-1, 0, 0])
    past_range = float(np.nanmax(known) - np.nanmin(known))
    depth = max(-DEEPEST * np.nanmin(known), DEEPEST_WITHOUT_ANY * np.nanmean(np.abs(known)))
    errors = _completed(missed / spread)
    return Outlook(centre[-1], spread[-1], errors, level, scale, past_range, float(depth))


def _origins(hours: Floats, first: date, day: date, days: int, signals: Signals) -> Origins:
    whole_days = np.convolve(~np.isnan(hours[:, 0]), np.ones(14))[MEMORY_DAYS - 1 : len(hours)]
    if (recent := int(whole_days[-1])) < FEWEST_DAYS:
        problem = (
            f"it has {recent} whole days in the two weeks before {day}, and needs {FEWEST_DAYS}."
        )
        raise InputError.single(HISTORY, "", f"{problem} Add those prices, or choose another day.")
    weekdays = (first.weekday() + np.arange(len(hours) + days)) % 7
    holidays = signals.holidays(first, len(weekdays))
    return Origins.of(hours, np.flatnonzero(whole_days >= 2), weekdays, holidays)


def _ahead(by_day: Floats, origins: Origins, days: int) -> Floats:
    """Return the prices that followed each origin, by origin, day and slot."""
    padded = np.vstack([by_day, np.full((days, by_day.shape[1]), np.nan)])
    return padded[MEMORY_DAYS + origins.positions[:, None] + np.arange(days)]


def _within_the_hour(known: Floats, origins: Origins, centre: Floats) -> tuple[Floats, Floats]:
    """How far each slot is expected from its hour's mean, and the surprises in that.

    Prices ramp towards the next hour, and repeat a sawtooth from day to day.
    """
    parts, days = known.shape[1] // 24, centre.shape[1]

    def from_its_hour(damped: Floats) -> Floats:
        return damped - in_hours(damped).repeat(parts, axis=-1)

    def where_traded(shapes: Floats) -> Floats:
        return np.where(np.abs(shapes).max(axis=-1, keepdims=True) > 1e-9, shapes, np.nan)

    past = where_traded(from_its_hour(origins.damped(windows(known, origins.positions))))
    with ignoring_empty_means():
        usual = [np.nan_to_num(np.nanmean(past[:, -n:], axis=1))[:, None] for n in (1, 7, 28)]
    ramp = np.gradient(centre, axis=-1).repeat(parts, -1) * np.tile(np.linspace(-1, 1, parts), 24)
    x = stacked(ramp, *usual)
    real = where_traded(from_its_hour(origins.damped(_ahead(known, origins, days))))
    shape = x @ regression.ridge_fit(x[:, 0], real[:, 0], regression.SHAPE_RIDGE)
    surprise = real - shape
    # A day that was traded in hours borrows the surprises of one that was not.
    for lead in range(days):
        is_lacking = np.isnan(surprise[:, lead, 0])
        measured = (
            surprise[~is_lacking, lead] if not is_lacking.all() else np.zeros((1, 24 * parts))
        )
        surprise[is_lacking, lead] = measured[np.arange(is_lacking.sum()) % len(measured)]
    return shape, surprise


def _completed(errors: Floats) -> Floats:
    """Keep the origins whose first day is known. An unknown later day repeats the day before."""
    errors = errors[~np.isnan(errors[:, 0, 0])]
    for lead in range(1, errors.shape[1]):
        errors[:, lead] = np.where(np.isnan(errors[:, lead]), errors[:, lead - 1], errors[:, lead])
    return errors
