"""The table of day-ahead volumes, as the exchange gives it or a dispatch wrote it."""

from __future__ import annotations

import numpy as np

from hydrobid.files.cells import labels
from hydrobid.files.measured import megawatts, warn_of_unread
from hydrobid.files.table import read_table
from hydrobid.files.text import FilePath
from hydrobid.files.times import Calendar
from hydrobid.formats.facts.columns import other_columns
from hydrobid.horizon import SECONDS_PER_HOUR
from hydrobid.market.position import Position, Trade


def with_sold(trades: Position, path: FilePath | None, calendar: Calendar) -> Position:
    """The trades, and these volumes for the days on which they have no day-ahead rows."""
    if path is None:
        return trades
    table = read_table(path)
    column, groups = table.position("sold mw", "volume mw"), table.position("group")
    if column is None:
        raise table.header_error("there is no column sold_mw. Add it.")
    if trades.other_markets:  # a dispatch's sold_mw holds those already
        column = table.position("day ahead mw") or column
    known = ("sold mw", "volume mw"), ("day ahead mw",), ("group",), ("price",)
    warn_of_unread(table, other_columns(table, *known))
    names = np.array([None] * len(table.lines) if groups is None else labels(table.columns[groups]))
    sold = []
    for name in dict.fromkeys(names.tolist()):
        part = table.rows(np.flatnonzero(names == name))
        times_s, order = part.distinct_times(calendar)
        volumes_mw = megawatts(part, column, name="volume")[order].tolist()
        starts_s = np.nan_to_num(times_s).astype(np.int64)
        # A row lasts until the next, unless that is so far off that some seem lost.
        gaps_s = np.diff(starts_s).tolist() or [SECONDS_PER_HOUR]
        before_s = [gaps_s[0], *gaps_s][: len(starts_s)]
        after_s = [*gaps_s, gaps_s[-1]][: len(starts_s)]
        for row, start_s in enumerate(starts_s.tolist()):
            length_s = min(after_s[row], before_s[row])
            place = part.place(int(order[row]), "group")
            span_s = start_s, start_s + length_s
            sold.append(Trade(*span_s, volumes_mw[row], group=name, source=str(path), place=place))
    table.raise_faults()
    return trades + Position(tuple(trade for trade in sold if not trades.lists(trade.start_s)))
