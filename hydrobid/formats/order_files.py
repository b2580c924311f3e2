"""The files in which orders are sent: a sheet to paste, and JSON for the exchange's API."""

from __future__ import annotations

from collections.abc import Mapping

from hydrobid.errors import raise_faults
from hydrobid.formats.auction import Auction
from hydrobid.formats.bid_folder import group_files
from hydrobid.formats.block_orders import block_order_bytes
from hydrobid.formats.orders import order_bytes, sheet_bytes
from hydrobid.market.blocks import block_breaches
from hydrobid.market.matrix import completed, rule_breaches
from hydrobid.market.orders import Orders
from hydrobid.market.rules import Rules
from hydrobid.planning.delivery.finished_bid import BIDS


def order_files(
    orders: Orders, rules: Rules, sheet: str | None, auctions: Mapping[str, Auction], stem: str
) -> dict[str, bytes]:
    """The sheet under its name, and JSON named after `stem` for each group that has an auction.

    All is checked against the exchange's rules first. Beside blocks, idle curves are left out.
    """
    matrices = {
        group: completed(curves, orders.starts_s) for group, curves in orders.curves.items()
    }
    for matrix in matrices.values():
        raise_faults(BIDS, rule_breaches(matrix, rules))
    if (blocks := orders.blocks) is not None:
        raise_faults(BIDS, block_breaches(blocks, rules))
        matrices = {group: matrix for group, matrix in matrices.items() if matrix.volumes_mw.any()}
    files = {} if sheet is None else {sheet: sheet_bytes(matrices, rules.zone, blocks)}
    names = group_files(auctions, stem, ".json")
    for group, auction in auctions.items():
        if group in matrices:
            files[names[group]] = order_bytes(matrices[group], auction, rules.zone)
        if blocks is not None:
            files[f"{stem}-blocks.json"] = block_order_bytes(blocks, auction, rules.zone)
    return files
