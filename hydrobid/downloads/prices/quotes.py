"""What every kind of download is read into."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.horizon import DAY_S, SECONDS_PER_HOUR, wall_clock_s

COUPLED_AUCTION = 1
PLAIN = "a table"  # the source of a file in no known layout
PRELIMINARY, CANCELLED = "preliminary", "cancelled"
FIRST_QUARTER_HOUR_AUCTION_S = 1759269600  # delivery from 2025-10-01, Central European time


@dataclass(frozen=True, eq=False)
class Quotes:
    """One series of one file. A price that is not published is NaN."""

    area: str | None
    currency: str | None
    starts_s: Ints
    ends_s: Ints
    prices: Floats
    sequence: int = COUPLED_AUCTION
    zone: tzinfo | None = None  # where the kind of file has a market of its own
    source: str = PLAIN
    converted_from: str | None = None  # the file's unit, if that was not per MWh
    states_unit: bool = True
    other_auction: str | None = None
    names_auction: bool = True  # whether the content says which auction it is
    state: str = ""  # preliminary or cancelled, where it is not final
    heading: str = ""


def state_in(text: str) -> str:
    if re.search(r"(?i)cancel", text):
        return CANCELLED
    return PRELIMINARY if re.search(r"(?i)prelimin|provisional|vorläufig|foreløpig", text) else ""


def inferred_ends(starts_s: Ints, zone: tzinfo) -> Ints:
    """Return the ends of periods that are given only by their starts.

    Each period is as long as the shortest step within its day, so that a lost row is a gap.
    """
    distinct, position = np.unique(starts_s, return_inverse=True)
    days = wall_clock_s(distinct, zone) // DAY_S
    day = np.unique(days, return_inverse=True)[1]
    shortest = np.full(day.max(initial=0) + 1, SECONDS_PER_HOUR)
    np.minimum.at(shortest, day[:-1], np.diff(distinct))
    if len(days) > 1 and days[-1] != days[-2]:  # a last row alone in its day has no step
        shortest[-1] = shortest[-2]
    return starts_s + shortest[day[position]]
