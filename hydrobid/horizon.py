"""The periods that a plan covers, the market days among them, and travel time across them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import cached_property

import numpy as np

from hydrobid.arrays import Floats, Ints

SECONDS_PER_HOUR = 3600
QUARTER_S = 900
DAY_S = 24 * SECONDS_PER_HOUR


EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def moment_at(epoch_s: float, zone: tzinfo) -> datetime:
    """Return the local time. Unlike `datetime.fromtimestamp`, it works before 1970 on Windows."""
    return (EPOCH + timedelta(0, int(epoch_s))).astimezone(zone)


def time_label(epoch_s: float, zone: tzinfo) -> str:
    """A moment as the files write it, such as 2024-10-16T00:00+02:00."""
    moment = moment_at(epoch_s, zone)
    return moment.isoformat(timespec="seconds" if moment.second else "minutes")


def day_at(epoch_s: float, zone: tzinfo) -> date:
    return moment_at(epoch_s, zone).date()


def wall_clock_s(epoch_s: Ints, zone: tzinfo) -> Ints:
    """Return what the zone's clock shows at each moment, in seconds since 1970.

    For speed, single moments are looked up only on the days when the clock changes.
    """

    def offsets_s(moments_s: Ints) -> Ints:
        offsets = (moment_at(s, zone).utcoffset() for s in moments_s.tolist())
        return np.array(
            [offset.total_seconds() if offset else 0 for offset in offsets], dtype=np.int64
        )

    days, day = np.unique(epoch_s // DAY_S, return_inverse=True)
    offset_s = offsets_s(days * DAY_S)[day]
    at_end_s = offsets_s((days + 1) * DAY_S)[day]
    changing = offset_s != at_end_s
    offset_s[changing] = offsets_s(epoch_s[changing])
    return epoch_s + offset_s


def midnight_s(day: date, zone: tzinfo) -> int:
    return int(datetime.combine(day, time(), zone).timestamp())


@dataclass(frozen=True, eq=False)
class Horizon:
    """Periods that each last until the next. By default the last is as long as the one before."""

    starts_s: Ints  # since 1970, UTC
    end_s: int | None = None

    @classmethod
    def of_days(cls, first: date, days: int, minutes: int, zone: tzinfo) -> Horizon:
        start_s, end_s = midnight_s(first, zone), midnight_s(first + timedelta(days), zone)
        return cls(np.arange(start_s, end_s, 60 * minutes))

    def __len__(self) -> int:
        return len(self.starts_s)

    @cached_property
    def edges_s(self) -> Ints:
        return np.append(self.starts_s, self.end_s or 2 * self.starts_s[-1] - self.starts_s[-2])

    @cached_property
    def hours(self) -> Floats:
        return np.diff(self.edges_s) / SECONDS_PER_HOUR

    def covers(self, other: Horizon) -> bool:
        return bool(self.edges_s[0] <= other.edges_s[0] and other.edges_s[-1] <= self.edges_s[-1])

    def long_periods(self) -> list[int]:
        """Return the periods that are so much longer than their neighbours that a row seems lost.

        It takes twice the length, since a change of the clock puts 25 hours between two of 24.
        """
        hours = self.hours
        return (1 + np.flatnonzero(hours[1:-1] >= 2 * np.maximum(hours[:-2], hours[2:]))).tolist()

    def label(self, period: int, zone: tzinfo) -> str:
        return time_label(self.edges_s[period], zone)

    def days(self, zone: tzinfo) -> list[date]:
        """The market day on which each period starts."""
        return [day_at(start, zone) for start in self.starts_s.tolist()]

    def periods_of(self, day: date, zone: tzinfo) -> range | None:
        """The periods that fill a market day exactly, if there are such."""
        midnights = [midnight_s(day + timedelta(days), zone) for days in (0, 1)]
        if not np.isin(midnights, self.edges_s).all():
            return None
        return range(*np.searchsorted(self.edges_s, midnights).tolist())

    def whole_days(self, zone: tzinfo) -> dict[date, range]:
        periods_by_day = {day: self.periods_of(day, zone) for day in dict.fromkeys(self.days(zone))}
        return {day: periods for day, periods in periods_by_day.items() if periods}

    def averaged(self, values: Floats, onto: Horizon) -> Floats:
        """Average values over the periods of `onto`, which must lie within this horizon.

        The last axis of `values` is the period.
        """
        inner_s = self.edges_s.clip(onto.edges_s[0], onto.edges_s[-1])
        both_s = np.sort(np.append(onto.edges_s, inner_s), kind="stable")  # quicker than a union
        edges_s = both_s[np.diff(both_s, prepend=both_s[0] - 1) > 0]
        pieces = values[..., (self.starts_s.searchsorted(edges_s[:-1], side="right") - 1).clip(0)]
        firsts = edges_s.searchsorted(onto.starts_s)
        # Summed as differences from the first piece, equal values keep their exact value.
        base = pieces[..., firsts]
        rest = pieces - np.repeat(base, np.diff(firsts, append=pieces.shape[-1]), axis=-1)
        return base + np.add.reduceat(rest * np.diff(edges_s), firsts, -1) / np.diff(onto.edges_s)

    def arriving(self, releases: Sequence[tuple[float, float]], delay_h: float) -> list[float]:
        """Return how much of the earlier releases arrives in each period, as flow times hours.

        Each release is (hours, flow). They follow each other, and end where the horizon starts.
        """
        hours, flows = np.reshape(releases, (-1, 2)).T
        arrival_h = np.append(0, np.cumsum(hours)) - hours.sum() + delay_h
        edges_h = (self.edges_s - self.edges_s[0]) / SECONDS_PER_HOUR
        return np.diff(
            np.interp(edges_h, arrival_h, np.append(0, np.cumsum(hours * flows)))
        ).tolist()

    def transit(self, delay_h: float) -> Transit:
        """Shift each period by a delay, and share it between the periods that it then overlaps."""
        edges_h = (self.edges_s - self.edges_s[0]) / SECONDS_PER_HOUR
        shifted_h = edges_h + delay_h
        first = (np.searchsorted(shifted_h, edges_h[:-1], side="right") - 1).clip(min=0)
        stop = np.searchsorted(shifted_h, edges_h[1:], side="left")
        sources = []
        for t in range(len(self)):
            overlaps = (
                (i, float(min(shifted_h[i + 1], edges_h[t + 1]) - max(shifted_h[i], edges_h[t])))
                for i in range(first[t], stop[t])
            )
            sources.append([(i, hours) for i, hours in overlaps if hours > 1e-9])
        return Transit(
            sources_h=sources,
            beyond_end_h=(shifted_h[1:] - edges_h[-1]).clip(0, self.hours).tolist(),
        )


@dataclass(frozen=True)
class Transit:
    """When a delayed flow arrives. Each list has one entry for each period."""

    sources_h: list[list[tuple[int, float]]]  # (period of release, hours of it that arrive now)
    beyond_end_h: list[float]  # hours of this period's release still under way at the end
