"""A battery's pairs of trades that lock in a profit: the rolling intrinsic."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hydrobid.market.ladder import Quotes
from hydrobid.solve.margins.costs import Margins
from hydrobid.solve.margins.intrinsic import intrinsic_trades


class Pair(NamedTuple):
    battery: str
    buy_time: int
    buy_mw: float
    buy_price: float
    sell_time: int
    sell_mw: float
    sell_price: float


def pairs_of(
    margins: Margins, name: str, quotes: Quotes, tick_mw: float
) -> tuple[list[Pair], float]:
    """With their profit after wear and tariffs. The first energy bought is the first sold."""
    traded_mw, profit = intrinsic_trades(margins, name, quotes)
    buying_mw, selling_mw = (-traded_mw).clip(min=0), traded_mw.clip(min=0)
    if min(buying_mw.sum(), selling_mw.sum()) < tick_mw / 2:
        return [], 0
    starts_s = margins.plan.model.case.horizon.starts_s.tolist()
    bought, sold = (mw.cumsum() / mw.sum() for mw in (buying_mw, selling_mw))
    shares, pairs = np.unique(np.concatenate([[0], bought, sold]).round(7)), []
    for low, high in pairwise(shares):
        buy, sell = (int(done.searchsorted((low + high) / 2)) for done in (bought, sold))
        # Rounding the running totals keeps the errors of many pairs from adding up.
        buy_mw, sell_mw = (
            round(tick_mw * float(np.ptp(np.round(np.array([low, high]) * mw.sum() / tick_mw))), 6)
            for mw in (buying_mw, selling_mw)
        )
        if buy_mw or sell_mw:
            legs = starts_s[buy], buy_mw, quotes.ask[buy], starts_s[sell], sell_mw, quotes.bid[sell]
            pairs.append(Pair(name, *legs))
    return pairs, profit
