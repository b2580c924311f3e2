"""The position: all that has been sold and bought, in every market."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hydrobid.arrays import Bools, Floats
from hydrobid.horizon import Horizon

DAY_AHEAD = "day-ahead"
MARKETS = (DAY_AHEAD, "ida1", "ida2", "ida3", "continuous", "bilateral", "mfrr")


class Trade(NamedTuple):
    start_s: int
    end_s: int
    volume_mw: float  # selling is positive
    price: float | None = None  # None is the day-ahead price
    market: str = DAY_AHEAD
    group: str | None = None
    source: str = ""  # the file and the row, for messages
    place: str = ""


@dataclass(frozen=True)
class Position:
    """Trades add up.

    A period is closed once its day-ahead volumes are known. Until then it is open, and a bid for it
    comes on top of its other trades.
    """

    trades: tuple[Trade, ...] = ()
    # Spans in which a period without a day-ahead trade sold nothing in that auction.
    listed_spans_s: tuple[tuple[int, int], ...] = ()

    def __bool__(self) -> bool:
        return bool(self.trades or self.listed_spans_s)

    def __add__(self, other: Position) -> Position:
        return Position(self.trades + other.trades, self.listed_spans_s + other.listed_spans_s)

    @classmethod
    def of_auction(cls, periods: Horizon, sold_mw: dict[str, Floats]) -> Position:
        """Day-ahead volumes by group and period."""
        edges_s = periods.edges_s.tolist()
        trades = (
            Trade(edges_s[t], edges_s[t + 1], mw, group=group)
            for group, row in sold_mw.items()
            for t, mw in enumerate(row.tolist())
        )
        return cls(tuple(trades), ((edges_s[0], edges_s[-1]),))

    def where(self, is_kept: Callable[[Trade], bool]) -> Position:
        return replace(self, trades=tuple(filter(is_kept, self.trades)))

    def during(self, start_s: int, end_s: int) -> Position:
        trades = (
            trade._replace(start_s=max(trade.start_s, start_s), end_s=min(trade.end_s, end_s))
            for trade in self.trades
            if trade.start_s < end_s and trade.end_s > start_s
        )
        spans_s = ((max(start, start_s), min(end, end_s)) for start, end in self.listed_spans_s)
        return Position(tuple(trades), tuple((start, end) for start, end in spans_s if start < end))

    @property
    def day_ahead(self) -> Position:
        return self.where(lambda trade: trade.market == DAY_AHEAD)

    @property
    def other_markets(self) -> Position:
        return Position(tuple(trade for trade in self.trades if trade.market != DAY_AHEAD))

    def lists(self, moment_s: int) -> bool:
        return any(start_s <= moment_s < end_s for start_s, end_s in self.listed_spans_s)

    def of_group(self, group: str) -> Position:
        return self.where(lambda trade: trade.group == group)

    def mw(self, periods: Horizon) -> Floats:
        """The mean in each period."""
        return self._means(periods, [trade.volume_mw for trade in self.trades]).round(6) + 0.0

    def money(self, periods: Horizon, day_ahead_price: Floats) -> Floats:
        """Sales less purchases, by period."""
        priced = [trade.volume_mw * (trade.price or 0) for trade in self.trades]
        unpriced_mw = self.where(lambda trade: trade.price is None).mw(periods)
        return periods.hours * (self._means(periods, priced) + unpriced_mw * day_ahead_price)

    def is_closed(self, periods: Horizon) -> Bools:
        spans_s = [(t.start_s, t.end_s) for t in self.day_ahead.trades] + [*self.listed_spans_s]
        return _means(periods, spans_s, [1] * len(spans_s)) > 1 - 1e-9

    def _means(self, periods: Horizon, values: Sequence[float]) -> Floats:
        return _means(periods, [(trade.start_s, trade.end_s) for trade in self.trades], values)


def _means(periods: Horizon, spans_s: Sequence[tuple[int, int]], values: Sequence[float]) -> Floats:
    """By period, the mean of the sum of values that each hold for a span."""
    starts_s, ends_s = np.reshape(spans_s, (-1, 2, 1)).transpose(1, 0, 2)
    edges_s = periods.edges_s
    overlap_s = (np.minimum(ends_s, edges_s[1:]) - np.maximum(starts_s, edges_s[:-1])).clip(min=0)
    return np.array(values, dtype=float) @ (overlap_s / np.diff(edges_s))
