"""The files that a morning leaves to be sent."""

from __future__ import annotations

from collections.abc import Mapping

from hydrobid.desk.inputs import Inputs
from hydrobid.downloads.prices.areas import area_name
from hydrobid.errors import Remarks, quoted, suggestion
from hydrobid.formats.auction import Auction, read_auction
from hydrobid.formats.block_orders import block_order_bytes
from hydrobid.formats.orders import order_bytes, sheet_bytes
from hydrobid.formats.results import group_files
from hydrobid.planning.bidding import Bid


def read_auctions(inputs: Inputs) -> dict[str, Auction]:
    """By group."""
    file, rules, groups = inputs.file, inputs.reader.market, list(inputs.reader.groups())
    settings = file.settings
    if (path := file.file("auction", inputs.day)) is None:
        return {}
    if rules.curve == "steps":
        raise file.error("auction", f"{rules.name} takes steps, not a curve order. Remove it.")
    for name in sorted(settings.portfolios.keys() - groups):
        problem = f"the bid has no group {quoted(name)}. {suggestion(name, groups)}"
        raise file.error("portfolios", problem)
    names = {
        g: settings.portfolios.get(g, settings.portfolio or (g if len(groups) > 1 else None))
        for g in groups
    }
    if len({str(name).casefold() for name in names.values()}) < len(groups):
        problem = "a portfolio takes one curve order in an area. Give each group its own."
        raise file.error("portfolios", problem)
    area = area_name(settings.area)
    return {g: read_auction(path, area, name, rules.currency) for g, name in names.items()}


def order_files(bid: Bid, auctions: Mapping[str, Auction], remarks: Remarks) -> dict[str, bytes]:
    matrices = {group: offer.matrix for group, offer in bid.offers.items() if offer.matrix}
    zone, blocks = bid.rules.zone, bid.blocks.orders if bid.blocks else None
    if not matrices:
        remarks.note(f"{bid.rules.name} takes steps, so there is no order.xlsx. Send bids.csv.")
        return {}
    if bid.blocks and not bid.blocks.has_curves:
        matrices = {}
    files, names = (
        {"order.xlsx": sheet_bytes(matrices, zone, blocks)},
        group_files(auctions, "order", ".json"),
    )
    for group, auction in auctions.items():
        if matrices:
            files[names[group]] = order_bytes(matrices[group], auction, zone)
        if blocks:
            files["order-blocks.json"] = block_order_bytes(blocks, auction, zone)
    return files
