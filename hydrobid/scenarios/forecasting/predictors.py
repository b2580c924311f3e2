"""What each past day would have known, as the predictors of its regressions.

Each past day is an origin, from which the following days are forecast as they could have been
then. Prices are measured from the origin's recent level, in units of its recent variation, and
damped by asinh. Errors from calm and wild weeks are then alike, and spikes cannot steer the fit.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hydrobid.arrays import Bools, Floats, Ints

# Longer memories are steadier, and slower to follow a change.
MEMORY_DAYS = 28  # that an origin looks back
FADING_DAYS = 14  # in which a past day's weight falls to 1/e
NIGHT_H = 4  # in which the effect of last midnight's price falls to 1/e
LINGERING = np.exp(-np.arange(24) / NIGHT_H)
FRIDAY, SUNDAY = 4, 6


@contextmanager
def ignoring_empty_means() -> Iterator[None]:
    """Silence numpy's warnings about the means of series that are all NaN."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # about means of nothing
        yield


def windows(by_day: Floats, origins: Ints, length: int = MEMORY_DAYS) -> Floats:
    """Return the days that each origin looks back on, by origin, day and slot."""
    return np.moveaxis(sliding_window_view(by_day, length, axis=0), -1, 1)[origins]


def mean(by_hour: Floats) -> Floats:
    return by_hour.mean(axis=-1, keepdims=True)


def stacked(*parts: Floats) -> Floats:
    return np.stack(np.broadcast_arrays(*parts), axis=-1)


@dataclass(frozen=True, eq=False)
class Origins:
    """The past days from which forecasts are made, each with the prices that it knew."""

    positions: Ints  # of the first day in each one's memory
    level: Floats
    scale: Floats
    memory: Floats  # damped prices by origin, day and hour; a gap holds that hour's mean
    weekdays: Ints  # by day, to the forecast's end
    holidays: Bools

    @classmethod
    def of(cls, hours: Floats, positions: Ints, weekdays: Ints, holidays: Bools) -> Origins:
        past = windows(hours, positions)
        with ignoring_empty_means():
            level = np.nanmedian(past[:, -14:].reshape(len(past), -1), axis=1)[:, None, None]
            spread = np.nanmean(np.abs(past - level), axis=(1, 2), keepdims=True)
            changes = np.nanmean(np.abs(np.diff(past[:, -8:], axis=1)), axis=(1, 2), keepdims=True)
        scale = (spread + np.where(np.isnan(changes), spread, changes)) / 2
        scale += 0.02 * np.abs(level) + 0.1
        memory = np.arcsinh((past - level) / scale)
        memory = np.where(np.isnan(memory), np.nanmean(memory, axis=1, keepdims=True), memory)
        return cls(positions, level, scale, memory, weekdays, holidays)

    def latest(self, part: slice) -> Origins:
        return replace(
            self,
            positions=self.positions[part],
            level=self.level[part],
            scale=self.scale[part],
            memory=self.memory[part],
        )

    def damped(self, prices: Floats) -> Floats:
        return np.arcsinh((prices - self.level) / self.scale)

    @cached_property
    def _kinds(self) -> Ints:
        """Each day's kind: FRIDAY for any working day, Saturday, or SUNDAY for holidays too."""
        return np.where(self.holidays, SUNDAY, self.weekdays).clip(min=FRIDAY)

    def usual(self, values: Floats, lead: int) -> Floats:
        """Return the recent mean over days of the same kind as the day `lead` days ahead."""
        kinds = sliding_window_view(self._kinds, MEMORY_DAYS)[self.positions]
        alike = kinds == self._kinds[self.positions + MEMORY_DAYS + lead, None]
        weights = (alike + 1e-9) * np.exp(np.arange(-MEMORY_DAYS, 0) / FADING_DAYS)
        return np.einsum("od,ods->os", weights / weights.sum(axis=1, keepdims=True), values)

    def _calendar(self) -> Floats:
        day = self.positions + MEMORY_DAYS
        weekday = np.where(self.holidays[day], SUNDAY, self.weekdays[day])
        return np.column_stack([np.eye(7)[weekday], self.holidays[day], self.holidays[day - 1]])

    def for_a_later_day(self, lead: int, first_day: Floats) -> Floats:
        """Return a later day's predictors, by origin, hour and predictor.

        The first three are those that the prior mixes.
        """
        memory = self.memory
        profiles = [memory[:, -1], memory[:, -7:].mean(axis=1), self.usual(memory, lead)]
        profiles += [self.usual(memory, -1), first_day, self.usual(memory, 0)]
        return stacked(*profiles, *map(mean, profiles), memory[:, -1, -1:], first_day[:, -1:])

    def for_the_first_day(
        self, neighbours: Sequence[Floats], drivers: Sequence[Floats]
    ) -> tuple[Floats, Floats]:
        """Return the first day's predictors, as two arrays.

        The first, by origin, hour and predictor, is for the regression that all hours share. The
        second, by origin and predictor, is for each hour's separate regression.
        """
        memory = self.memory
        day = self.positions + MEMORY_DAYS
        yesterday = memory[:, -1]
        week = memory[:, -7:].mean(axis=1)
        usual = self.usual(memory, 0)
        midnight = yesterday[:, -1:]
        shape = usual - mean(usual)
        calendar = self._calendar()
        is_day_off = self._kinds > FRIDAY
        is_turning = (is_day_off[day] != is_day_off[day - 1])[:, None]
        profiles = [yesterday, week, usual, self.usual(memory, -1), memory[:, -2]]
        shared = [*profiles, memory[:, -7], memory[:, -3], *map(mean, profiles)]
        late_rise = midnight - yesterday[:, -2:-1]
        shared += [LINGERING * term for term in (midnight, abs(midnight), late_rise, *profiles[:3])]
        shared += [midnight, mean(yesterday[:, -6:]), abs(yesterday), *calendar.T[:, :, None]]
        shared += [end(yesterday, axis=1, keepdims=True) for end in (np.min, np.max)]
        shared += [np.where(is_turning, yesterday - base, 0) for base in (usual, mean(yesterday))]
        shared += [(yesterday - mean(yesterday)) * mean(yesterday), np.ones((1, 1))]
        shared += [
            shape * by for by in (mean(yesterday), midnight, yesterday.std(1, keepdims=True))
        ]
        apart = [yesterday, usual, 2 * calendar, 2 * midnight]
        apart += [_coarse(profile, 3) for profile in (week, *profiles[3:], memory[:, -7])]
        for hours in neighbours:
            above = self.damped(windows(hours, self.positions)[:, -7:]) - memory[:, -7:]
            above = np.nan_to_num(above) / 2
            shared += [above[:, -1], mean(above[:, -1]), above[:, -1, -1:], above.mean(axis=1)]
            apart.append(_coarse(above[:, -1], 6))
        coming: list[Floats] = []
        for hours in drivers:
            scores = _scores(windows(hours, self.positions, MEMORY_DAYS + 1))
            now, before, normal = scores[:, -1], scores[:, -2], self.usual(scores[:, :-1], 0)
            shared += [now, before, normal, *map(mean, (now, before, normal)), scores[:, -3]]
            shared += [scores[:, -8:-1].mean(axis=1), before[:, -1:], before[:, -1:] * LINGERING]
            shared += [now * by for by in (LINGERING, abs(now), usual, yesterday, *coming[:1])]
            apart += [now, _coarse(before, 2), _coarse(normal, 3)]
            coming.append(now)
        return stacked(*shared), np.hstack(apart)

    def for_the_spread(self, centre: Floats, errors: Floats) -> Floats:
        """Return the predictors of the first day's error size, by origin, hour and predictor."""
        memory, yesterday = self.memory, self.memory[:, -1]
        sizes = np.abs(errors)
        above_zero = _size(centre - self.damped(np.zeros(1))[:, 0])
        recent = [_recent(sizes, 30), mean(_recent(sizes, 1)), mean(_recent(sizes, 7))]
        moves = [np.abs(np.diff(memory[:, -8:], axis=1)).mean(axis=1)]
        moves += [yesterday.std(1, keepdims=True), centre - yesterday, centre - yesterday[:, -1:]]
        levels = [centre, abs(centre), centre - mean(centre), above_zero, above_zero * LINGERING]
        night = [LINGERING, LINGERING**NIGHT_H]
        return stacked(*map(_size, recent + moves), *levels, *night)


def _size(values: Floats) -> Floats:
    return np.log(np.abs(values) + 0.1)


def _recent(sizes: Floats, half_life_days: float) -> Floats:
    """Return, for each origin, the exponentially weighted mean over the origins before it."""
    fading = 0.5 ** (1 / half_life_days)
    means = np.empty_like(sizes)
    total, weight = np.nanmean(sizes, axis=0), 1.0
    for i, row in enumerate(sizes):
        means[i] = total / weight
        if not np.isnan(row[0]):
            total, weight = fading * total + row, fading * weight + 1
    return means


def _coarse(by_hour: Floats, hours: int) -> Floats:
    return by_hour.reshape(len(by_hour), -1, hours).mean(axis=2)


def _scores(days: Floats) -> Floats:
    """Return each value's distance from the last two weeks' mean, in standard deviations.

    A gap counts as the mean.
    """
    with ignoring_empty_means():
        usual = np.nanmean(days[:, -15:-1], axis=(1, 2), keepdims=True)
        deviation = np.nanstd(days[:, :-1], axis=(1, 2), keepdims=True)
        return np.nan_to_num((days - usual) / (deviation + 1e-9)).clip(-6, 6)
