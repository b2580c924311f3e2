"""The periods that a plan covers, the market days among them, and travel time across them."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

SECONDS_PER_HOUR = 3600


def time_label(epoch_s: float, zone: tzinfo) -> str:
    """A moment as the files write it, such as 2024-10-16T00:00+02:00."""
    moment = datetime.fromtimestamp(int(epoch_s), zone)
    return moment.isoformat(timespec="seconds" if moment.second else "minutes")


@dataclass(frozen=True, eq=False)
class Horizon:
    """Two or more periods, each lasting until the next. The last is as long as the one before."""

    starts_s: Ints  # since 1970, UTC

    def __len__(self) -> int:
        return len(self.starts_s)

    @cached_property
    def edges_s(self) -> Ints:
        return np.append(self.starts_s, 2 * self.starts_s[-1] - self.starts_s[-2])

    @cached_property
    def hours(self) -> Floats:
        return np.diff(self.edges_s) / SECONDS_PER_HOUR

    def label(self, period: int, zone: tzinfo) -> str:
        return time_label(self.edges_s[period], zone)

    def days(self, zone: tzinfo) -> list[date]:
        """The market day on which each period starts."""
        return [datetime.fromtimestamp(start, zone).date() for start in self.starts_s.tolist()]

    def periods_of(self, day: date, zone: tzinfo) -> range | None:
        """The periods that fill a market day exactly, if there are such."""
        midnights = [
            int(datetime.combine(day + timedelta(days), time(), zone).astimezone(UTC).timestamp())
            for days in (0, 1)
        ]
        if not np.isin(midnights, self.edges_s).all():
            return None
        return range(*np.searchsorted(self.edges_s, midnights).tolist())

    def whole_days(self, zone: tzinfo) -> dict[date, range]:
        found = {day: self.periods_of(day, zone) for day in dict.fromkeys(self.days(zone))}
        return {day: periods for day, periods in found.items() if periods}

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
            from_past_h=(delay_h - edges_h[:-1]).clip(0, self.hours).tolist(),
            beyond_end_h=(shifted_h[1:] - edges_h[-1]).clip(0, self.hours).tolist(),
        )


@dataclass(frozen=True)
class Transit:
    """When a delayed flow arrives. Each list has one entry for each period."""

    sources_h: list[list[tuple[int, float]]]  # (period of release, hours of it that arrive now)
    from_past_h: list[float]  # hours of flow from before the horizon that arrive now
    beyond_end_h: list[float]  # hours of this period's release still under way at the end
