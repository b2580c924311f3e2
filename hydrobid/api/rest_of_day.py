"""Trading the rest of a sold day, and settling it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from datetime import date, datetime
from math import inf

from hydrobid.api.morning import moment_s, replan_limit_s
from hydrobid.desk.intraday_auction import run_auction
from hydrobid.desk.morning_file import read_morning_file
from hydrobid.desk.offer import Wishes, run_offer
from hydrobid.desk.settle import run_settlement
from hydrobid.engine.budget import Budget
from hydrobid.engine.interrupt import Interrupt
from hydrobid.errors import OPTIONS, option_fault, raise_faults
from hydrobid.files.text import FilePath
from hydrobid.files.times import Calendar
from hydrobid.formats.market import read_market
from hydrobid.formats.offers import Offers, Settlement
from hydrobid.formats.result import Result
from hydrobid.market.intraday import AUCTIONS, VENUES
from hydrobid.options import choice_faults, parsed_day, range_faults, span_faults
from hydrobid.solve.settings import Progress, search_for, tell_nobody


def offer(
    file: FilePath,
    to: str,
    out: FilePath,
    *,
    at: datetime | str | None = None,
    margin: float = 0,
    max_mw: float | None = None,
    firm: bool = False,
    quotes: FilePath | None = None,
    auction: FilePath | None = None,
    time_limit_s: float | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Offers | Result:
    """Offer changes to a morning file's current plan, and write them to the folder `out`.

    `to` is `continuous` or `mfrr`, which give `Offers`, or `ida1` to `ida3`, which give a bid.
    With `firm`, a plant offers no more than it can deliver if all is taken.
    """
    is_auction = to in AUCTIONS
    given = {"margin": margin, "max_mw": max_mw is not None, "firm": firm} if is_auction else {}
    given |= {
        "quotes": to != "continuous" and bool(quotes),
        "auction": not is_auction and bool(auction),
    }
    faults = [
        *choice_faults("to", to, [*AUCTIONS, *VENUES]),
        *range_faults("margin", margin, 0),
        *range_faults("max_mw", max_mw, 0),
        *(
            option_fault(n, f"it has no effect on {to}. Leave it out.")
            for n, v in given.items()
            if v
        ),
    ]
    raise_faults(OPTIONS, faults)
    read, tell = read_morning_file(file), on_progress or tell_nobody
    budget = Budget.of_job(limit_s := replan_limit_s(read, time_limit_s))
    with read.naming_its_keys(), Interrupt() as interrupt:
        market = read_market(read.market)
        at_s = moment_s(at, Calendar(market.zone, read.settings.date_order))
        if is_auction:
            search = search_for(
                replace(read.settings.bid_options(), time_limit_s=limit_s), budget, tell
            )
            search = replace(search, interrupt=interrupt)
            return run_auction(read, market, at_s, AUCTIONS[to], auction, out, search)
        wishes = Wishes(to, margin, inf if max_mw is None else max_mw, firm, quotes)
        return run_offer(read, market, at_s, wishes, out, budget, tell, interrupt)


def settle(
    file: FilePath, first_day: date | str, last_day: date | str, out: FilePath
) -> Settlement:
    """Find what these days earned, item by item, and write it to the folder `out`."""
    first, last = parsed_day(first_day, "first_day"), parsed_day(last_day, "last_day")
    raise_faults(OPTIONS, span_faults(first, last))
    read = read_morning_file(file)
    with read.naming_its_keys():
        return run_settlement(read, read_market(read.market), first, last, out)
