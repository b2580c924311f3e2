"""Advice to a storage owner who bids with curves. It claims only what docs/results.md shows."""

from __future__ import annotations

from hydrobid.errors import Remarks
from hydrobid.planning.bidding import Bid


def recommend_blocks(bid: Bid, remarks: Remarks) -> None:
    case, topology = bid.case, bid.case.topology
    if bid.blocks or not topology.storage or bid.rules.blocks is None or len(case.groups) > 1:
        return
    if topology.is_only_storage:
        remarks.note(
            "With `orders: blocks`, a battery earned a few per cent more in backtests than a fixed "
            "schedule, and its curves earn about as much as that. Try `hydrobid backtest`."
        )
    elif not topology.plants and topology.grid.charge_from_grid:
        remarks.note(
            "With `orders: mixed`, a battery with solar earned slightly more in a backtest than "
            "with curves. Try `hydrobid backtest` on your own site."
        )
