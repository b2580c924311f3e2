"""The bid for the next intraday auction, from a morning file's current plan."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from hydrobid.desk.auctions import read_auctions
from hydrobid.desk.inputs import Inputs, wanted_in
from hydrobid.desk.morning_file import MorningFile
from hydrobid.desk.replan import current_plans
from hydrobid.downloads.prices.areas import area_name
from hydrobid.downloads.prices.files import read_intraday_prices
from hydrobid.engine.budget import WRITING_S
from hydrobid.errors import InputError, option_error, warnings_into
from hydrobid.files.atomic import check_writable
from hydrobid.files.guards.ledger import sparing_inputs
from hydrobid.files.text import FilePath
from hydrobid.formats.order_files import order_files
from hydrobid.formats.result import Result, write_result
from hydrobid.market.currency import agreed_currency
from hydrobid.market.intraday import IntradayAuction
from hydrobid.market.rules import Market
from hydrobid.options import BidOptions
from hydrobid.planning.day import DayStep
from hydrobid.planning.fans import worth_solving
from hydrobid.planning.offers.auction import (
    auction_situation,
    auction_tree,
    price_spreads,
    warn_of_thinness,
)
from hydrobid.planning.offers.rest_of_day import RestOfDay
from hydrobid.planning.offers.spikes import safe_from_spikes
from hydrobid.planning.summary import summarised
from hydrobid.scenarios.history import TimeSeries
from hydrobid.solve.settings import Progress, Search

PLANNING_SHARE = 0.25  # of the time limit
KEPT_OPTIONS = (
    "groups",
    "risk_weight",
    "risk_level",
    "columns",
    "solver",
    "method",
    "gap",
    "quick",
)


@sparing_inputs()
def run_auction(
    file: MorningFile,
    market: Market,
    at_s: int,
    auction: IntradayAuction,
    reply: FilePath | None,
    out: FilePath,
    search: Search,
) -> Result:
    check_writable(out)
    if market.curve == "steps":
        raise file.error("market", f"{market.name} has no such auction. Offer to continuous.")
    day = auction.next_day(at_s, market)
    now = current_plans(
        file, market, at_s, search.budget.share(PLANNING_SHARE), search.tell, search.interrupt
    )
    inputs, remarks = now.running.inputs, now.remarks_for_offers()
    if Path(out).resolve().parent == now.running.days.path.resolve():
        raise option_error("out", "it would pass for a day's day-ahead bid. Give another folder.")
    if day not in [sold.day for sold in now.planner.days]:
        problem = (
            f"the next {auction.name} is for {day}, and nothing says what is sold for that day."
        )
        raise option_error("at", f"{problem} Add its prices and trades, or give an earlier time.")
    if (currency := inputs.situation.market.currency) != "EUR":
        problem = f"the intraday auctions trade in EUR only, and the prices are in {currency}."
        raise file.error("prices", f"{problem} Use a morning file and a topology in EUR.")
    rest = RestOfDay.of(now.planner, now.plans, auction.start_s(day, market))
    situation, area = auction_situation(rest, auction, day), area_name(file.settings.area)
    assert situation.topology is not None
    with warnings_into(remarks):
        replies = read_auctions(inputs, Path(reply) if reply else None)
        spreads = price_spreads(
            auction, day, area, inputs.prices, _history(inputs, auction), remarks
        )
        tree = worth_solving(
            auction_tree(rest, situation, spreads), market.zone, situation.topology
        )
        if file.settings.orders != "curves":
            remarks.note("The intraday bid is made of curves, whatever `orders` says.")
        given = file.settings.bid_options()
        options = BidOptions(**{key: getattr(given, key) for key in KEPT_OPTIONS})
        if situation.topology.weather_series:
            options = replace(options, imbalance=inputs.imbalance)
        bid, summary = DayStep(tree, options, search, given.workers, remarks).bid(situation)
        if (safe := safe_from_spikes(bid, now.plans)) is not bid:
            remarks.note(
                "At extreme prices the bid never trades against the price. If one comes, the "
                "trades of other quarter-hours may not all be deliverable, so replan."
            )
            bid, summary = safe, summary | summarised(safe, None, search, remarks)
        warn_of_thinness(bid, auction, area, remarks)
        orders = order_files(bid.orders, bid.rules, "order.xlsx", replies, "order")
    remarks.note("Its volumes are changes to the position. Add what clears to `trades`.")
    for key, later in (("warnings", remarks.warnings), ("notes", remarks.notes)):
        summary[key] = list(dict.fromkeys([*summary[key], *later]))
    summary["intraday_auction"] = {"name": auction.name, "orders": list(orders)}
    search.tell(Progress("Writing"))
    result = Result(bid, summary, tree.scenarios)
    with search.budget.less(WRITING_S).enforced():
        write_result(result, out, orders)
    return result


def _history(inputs: Inputs, auction: IntradayAuction) -> TimeSeries | None:
    file = inputs.file
    names = tuple(name.replace("{auction}", auction.name) for name in file.settings.intraday_prices)
    if not names:
        return None
    own = replace(file, settings=file.settings.model_copy(update={"intraday_prices": names}))
    if not (paths := own.fact_files("intraday_prices", inputs.day)):
        raise InputError.single(
            file.document.source, "intraday_prices", "no file matches. Add one."
        )
    wanted = replace(wanted_in(file, inputs.day), layout=None)
    history = read_intraday_prices(paths, inputs.calendar, wanted, auction.name)
    currency = history.currency if history else None
    agreed_currency({"the day-ahead prices": "EUR", "the intraday prices": currency})
    return history
