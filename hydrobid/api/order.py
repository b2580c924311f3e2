"""A finished bid as an order for the exchange."""

from __future__ import annotations

from dataclasses import replace
from datetime import date
from pathlib import Path

from hydrobid.api.inputs import calendar_of
from hydrobid.errors import option_error, suggestion, warn
from hydrobid.files.atomic import replace_files
from hydrobid.files.guards.ledger import sparing_inputs
from hydrobid.files.text import FilePath
from hydrobid.formats.auction import read_auction
from hydrobid.formats.finished_bid import finished_bid
from hydrobid.formats.market import read_market
from hydrobid.formats.order_files import order_files
from hydrobid.formats.result import StoredResult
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
    orders, day, suffix = bid.orders, bid.day, Path(out).suffix.casefold()
    reply = None
    if suffix == ".json" and auction is not None:
        reply = read_auction(auction, area, portfolio, bid.currency(profile))
    profile = bid.market_with(profile, {str(auction): reply.currency if reply else None})
    rules, groups = profile.on(day), list(orders.curves)
    if rules.curve == "steps":
        raise option_error("market", f"{rules.name} takes steps, not a curve order. Send bids.csv.")
    if group not in groups and (group is not None or len(groups) > 1):
        raise option_error("group", f"name one of the bid's groups. {suggestion('', groups)}")
    chosen, path = group or groups[0], Path(out)
    orders = replace(orders, curves={chosen: orders.curves[chosen]})
    if suffix == ".xlsx":
        files = order_files(orders, rules, path.name, {}, path.stem)
    elif reply is not None:
        # The first order gets the name that was asked for.
        (_, first), *others = order_files(orders, rules, None, {chosen: reply}, path.stem).items()
        files = {path.name: first, **dict(others)}
        for name, _ in others:
            warn(f"The bid has both curves and blocks. Send {name} too, which holds the blocks.")
    else:
        raise option_error(
            "out", f"give a .json file together with {option('auction')}, or an .xlsx file."
        )
    replace_files(path.parent, files)
    return day
