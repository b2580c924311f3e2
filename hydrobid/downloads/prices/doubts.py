"""Signs that prices are not the final ones of the day-ahead auction, which a file may not state."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from datetime import tzinfo
from pathlib import Path

import numpy as np

from hydrobid.downloads.prices.quotes import (
    CANCELLED,
    FIRST_QUARTER_HOUR_AUCTION_S,
    PLAIN,
    PRELIMINARY,
    Quotes,
)
from hydrobid.errors import InputError, warn
from hydrobid.files.text import FilePath
from hydrobid.files.units import DAY_AHEAD, auction_in
from hydrobid.horizon import DAY_S, SECONDS_PER_HOUR, time_label, wall_clock_s


def with_auction_of_name(series: list[Quotes], path: FilePath) -> list[Quotes]:
    """Nord Pool and NYISO lay out all their markets alike, and tell them apart by the name."""
    if (auction := _auction_in_name(path)) is None:
        return series
    return [
        quotes
        if quotes.names_auction or quotes.source == PLAIN
        else replace(quotes, other_auction=auction)
        for quotes in series
    ]


def without_cancelled(series: list[Quotes], path: FilePath) -> list[Quotes]:
    """The prices of an auction that was cancelled become a gap."""
    if all(quotes.state == CANCELLED for quotes in series):
        problem = "its prices are marked as cancelled. Download the final ones."
        raise InputError.single(path, "", problem)
    return [
        replace(quotes, prices=np.full(len(quotes.prices), np.nan))
        if quotes.state == CANCELLED
        else quotes
        for quotes in series
    ]


def warn_of_states(series: Sequence[Quotes], path: FilePath, zone: tzinfo) -> None:
    outcomes = {PRELIMINARY: "They were used", CANCELLED: "They were left out"}
    for state, outcome in outcomes.items():
        if starts_s := [q.starts_s.min() for q in series if q.state == state and len(q.starts_s)]:
            warn(
                f"{path} has prices that are marked as {state}, first for "
                f"{time_label(min(starts_s), zone)}. {outcome}. Download the final ones."
            )


def warn_of_doubts(series: Sequence[Quotes], path: FilePath, zone: tzinfo) -> None:
    warn_of_states(series, path, zone)
    doubts = (_doubt(q, path, zone) for q in series if not (q.names_auction or q.other_auction))
    if doubt := next(filter(None, doubts), None):
        warn(f"{path} was read as day-ahead prices, but {doubt}. Check that it holds those.")


def _auction_in_name(path: FilePath) -> str | None:
    name = Path(path).stem
    return None if DAY_AHEAD.search(name) else auction_in(name)


def _doubt(quotes: Quotes, path: FilePath, zone: tzinfo) -> str | None:
    if auction := _auction_in_name(path):
        return f"its name suggests {auction}"
    known = np.flatnonzero(~np.isnan(quotes.prices))
    if quotes.source != "Nord Pool" or not len(known) or DAY_AHEAD.search(Path(path).stem):
        return None
    known = known[np.argsort(quotes.starts_s[known])]
    starts_s, prices = quotes.starts_s[known], quotes.prices[known]
    is_same_hour = np.diff(starts_s // SECONDS_PER_HOUR) == 0
    if (
        is_same_hour & (np.diff(prices) != 0) & (starts_s[1:] < FIRST_QUARTER_HOUR_AUCTION_S)
    ).any():
        return "its prices change within hours before October 2025, as only intraday ones did"
    days, clock_s = np.divmod(wall_clock_s(starts_s, zone), DAY_S)
    if clock_s.min() == DAY_S // 2:
        return "each day begins at noon, as in the intraday auction IDA3"
    if ((starts_s[1:] > quotes.ends_s[known[:-1]]) & (np.diff(days) == 0)).any():
        return "it has gaps within a day, as an intraday auction has"
    return None
