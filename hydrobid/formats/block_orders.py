"""Block orders as Nord Pool takes them. There, buying is positive and selling is negative."""

from __future__ import annotations

import json
from collections.abc import Iterator
from datetime import tzinfo
from typing import Any

import numpy as np

from hydrobid.errors import Fault, quoted, raise_faults
from hydrobid.formats.auction import Auction
from hydrobid.formats.orders import COMMENT, check_contracts, traded_starts_s
from hydrobid.horizon import Horizon
from hydrobid.market.blocks import BlockOrders
from hydrobid.option_names import option


def block_order_bytes(orders: BlockOrders, auction: Auction, zone: tzinfo) -> bytes:
    check_contracts(orders.starts_s, auction, zone)
    raise_faults(auction.source, _misfits(orders, auction))
    edges_s = Horizon(traded_starts_s(orders.starts_s, auction)).edges_s.tolist()
    within = orders.starts_s.searchsorted(edges_s[:-1], side="right") - 1

    def periods(volumes_mw: list[float]) -> list[dict[str, Any]]:
        """From its first period to its last, without holes."""
        used = np.flatnonzero(volumes_mw).tolist()
        return [
            {"contractId": auction.contracts[edges_s[t], edges_s[t + 1]], "volume": volumes_mw[t]}
            for t in range(used[0], used[-1] + 1)
        ]

    blocks = [
        {
            "name": name,
            "price": float(price),
            "minimumAcceptanceRatio": 1,
            "linkedTo": None,
            "exclusiveGroup": group.name if len(group.blocks) > 1 else None,
            "isSpreadBlock": False,
            "periods": periods((0.0 - row[within]).tolist()),
        }
        for group in orders.groups
        for name, price, row in zip(group.blocks, group.limit_prices, group.volumes_mw, strict=True)
    ]
    order = {"auctionId": auction.id, "portfolio": auction.portfolio, "areaCode": auction.area}
    return json.dumps(order | {"comment": COMMENT, "blocks": blocks}, indent=1).encode()


def _misfits(orders: BlockOrders, auction: Auction) -> Iterator[Fault]:
    low, high = auction.price_range
    for group in orders.groups:
        if not low <= group.limit_prices.min() <= group.limit_prices.max() <= high:
            problem = f"the limit prices of {quoted(group.name)} must lie from {low:g} to {high:g}."
            yield Fault(
                "currencies", f"{problem} Bid again with this reply as {option('auction')}."
            )
