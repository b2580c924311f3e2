"""A finished bid as an order for the exchange."""

from __future__ import annotations

from datetime import date
from pathlib import Path

from hydrobid.api.inputs import calendar_of
from hydrobid.api.result import StoredResult
from hydrobid.api.submitted import BIDS, finished_bid
from hydrobid.errors import option_error, raise_faults, suggestion, warn
from hydrobid.files.atomic import replace_files
from hydrobid.files.guards.ledger import sparing_inputs
from hydrobid.files.text import FilePath
from hydrobid.formats.auction import read_auction
from hydrobid.formats.block_orders import block_order_bytes
from hydrobid.formats.market import read_market
from hydrobid.formats.orders import order_bytes, sheet_bytes
from hydrobid.market.blocks import block_breaches
from hydrobid.market.matrix import completed, rule_breaches
from hydrobid.option_names import option
from hydrobid.options import DEFAULT_MARKET


@sparing_inputs()
def write_order(
    bids: StoredResult | FilePath,
    out: FilePath,
    *,
    auction: FilePath | None = None,
    area: str | None = None,
    portfolio: str | None = None,
    group: str | None = None,
    market: FilePath = DEFAULT_MARKET,
    date_order: str | None = None,
) -> date:
    """Write a Nord Pool order as .json, from the auction's reply, or a sheet as .xlsx.

    Returns the delivery day. Check it, since a failed bid leaves the earlier one in its folder.
    """
    profile = read_market(market)
    bid = finished_bid(bids, profile, calendar_of(market, date_order))
    submitted, day, suffix = bid.submitted, bid.day, Path(out).suffix.casefold()
    reply = None
    if suffix == ".json" and auction is not None:
        reply = read_auction(auction, area, portfolio, bid.currency(profile))
    profile = bid.market_with(profile, {str(auction): reply.currency if reply else None})
    rules, groups = profile.on(day), list(submitted.curves)
    if rules.curve == "steps":
        raise option_error("market", f"{rules.name} takes steps, not a curve order. Send bids.csv.")
    if group not in groups and (group is not None or len(groups) > 1):
        raise option_error("group", f"name one of the bid's groups. {suggestion('', groups)}")
    matrix = completed(submitted.curves[group or groups[0]], submitted.starts_s)
    raise_faults(BIDS, rule_breaches(matrix, rules))
    blocks = submitted.blocks
    raise_faults(BIDS, block_breaches(blocks, rules) if blocks else ())
    matrices = {group or groups[0]: matrix} if blocks is None or matrix.volumes_mw.any() else {}
    if suffix == ".xlsx":
        files = {Path(out).name: sheet_bytes(matrices, rules.zone, blocks)}
    elif reply is not None:
        files = {Path(out).name: order_bytes(matrix, reply, rules.zone)} if matrices else {}
        if blocks is not None:
            name = f"{Path(out).stem}-blocks.json" if matrices else Path(out).name
            files[name] = block_order_bytes(blocks, reply, rules.zone)
            if matrices:
                warn(
                    f"The bid has both curves and blocks. Send {name} too, which holds the blocks."
                )
    else:
        raise option_error(
            "out", f"give a .json file together with {option('auction')}, or an .xlsx file."
        )
    replace_files(Path(out).parent, files)
    return day
