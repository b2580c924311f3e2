"""Offers to the continuous market or for mFRR, from a morning file's current plan."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hydrobid.desk.days import Days
from hydrobid.desk.inputs import Inputs
from hydrobid.desk.morning_file import MorningFile
from hydrobid.desk.replan import CurrentPlans, current_plans
from hydrobid.downloads.period_tables import read_quotes
from hydrobid.downloads.prices.areas import OTHER_NAMES, area_name, country_of
from hydrobid.engine.budget import WRITING_S, Budget
from hydrobid.engine.interrupt import Interrupt
from hydrobid.engine.parallel.processes import team_of
from hydrobid.engine.parallel.team import usable_cores
from hydrobid.errors import Remarks, option_error, quoted, suggestion, warnings_into
from hydrobid.files.atomic import check_writable
from hydrobid.files.guards.ledger import sparing_inputs
from hydrobid.files.text import FilePath
from hydrobid.formats.folder import write_folder
from hydrobid.formats.mfrr import (
    NOT_IN_XML,
    OPERATORS,
    WRITTEN_FILE,
    MfrrBid,
    Sender,
    read_written,
    written_json,
)
from hydrobid.formats.offers import Offers, offers_of, write_offers
from hydrobid.horizon import QUARTER_S, Horizon, day_at, time_label
from hydrobid.market.intraday import VENUES, WITHOUT_CONTINUOUS_GATE
from hydrobid.market.ladder import Quotes
from hydrobid.market.rules import Market
from hydrobid.planning.offers.ladders import Ladders, Offered, Terms
from hydrobid.planning.offers.pairs import Pair, pairs_of
from hydrobid.planning.offers.rest_of_day import RestOfDay
from hydrobid.planning.offers.summary import ladder_figures
from hydrobid.scenarios.history import TimeSeries
from hydrobid.solve.settings import Progress
from hydrobid.summary import summary_of

PLANNING_SHARE = 0.4  # of the time limit
MOST_SENDER_CHARACTERS, MOST_RESOURCE_CHARACTERS = 16, 60


@dataclass(frozen=True)
class Wishes:
    to: str
    margin: float
    most_mw: float
    is_firm: bool
    quotes: FilePath | None


@sparing_inputs()
def run_offer(
    file: MorningFile,
    market: Market,
    at_s: int,
    wishes: Wishes,
    out: FilePath,
    budget: Budget,
    tell: Callable[[Progress], None],
    interrupt: Interrupt,
) -> Offers:
    check_writable(out)
    sender = _sender(file) if wishes.to == "mfrr" else None
    now = current_plans(file, market, at_s, budget.share(PLANNING_SHARE), tell, interrupt)
    inputs, remarks = now.running.inputs, now.remarks_for_offers()
    with warnings_into(remarks):
        terms, market = _terms(inputs, wishes, sender, remarks), inputs.situation.market
        quoted_prices = wishes.quotes and read_quotes(
            wishes.quotes, inputs.calendar, market.currency
        )
    rest = _open_periods(now, open_s := terms.venue.first_open_s(at_s))
    interrupt.listen()
    tell(Progress("Pricing"))
    usual = min(usable_cores(), rest.case.policy.useful_processes_for_offers)
    workers, periods = file.settings.bid_options().workers or usual, len(rest.case.bid_periods)
    with team_of(workers, periods, Ladders.__module__) as team, budget.less(WRITING_S).enforced():
        plan = rest.held_plan(remarks)
        ladders = Ladders.of(plan, terms, open_s, budget.less(2 * WRITING_S), team, interrupt)
    rows = list(ladders.offered())
    figures = {
        "name": rest.plans[0].summary["name"],
        "to": wishes.to,
        "at": time_label(at_s, market.zone),
        "time_zone": market.time_zone,
        "currency": "EUR" if sender else market.currency,
        "margin": wishes.margin,
        **ladder_figures(ladders, rows, remarks, interrupt),
    }
    quarters = Horizon(ladders.case.horizon.starts_s[ladders.case.bid_periods], rest.end_s)
    pairs = None
    if wishes.quotes:
        pairs, figures["pairs_profit"] = _pairs(ladders, quoted_prices or {}, quarters, remarks)
    documents = []
    if sender:
        bids = _with_cancellations(sender, rows, now.running.days, open_s, rest.end_s, market)
        documents = sender.documents(bids, at_s, market.zone)
        figures["cancelled"] = sum(not bid.volume_mw for bid in bids)
        if not documents:
            remarks.warn(
                "There is nothing to offer and nothing to cancel, so there is no mfrr.xml."
            )
    figures["documents"] = [f"mfrr-{i + 1}.xml" if i else "mfrr.xml" for i in range(len(documents))]
    offers = offers_of(summary_of(figures, remarks.warnings, remarks.notes), rows, pairs)
    times = pd.to_datetime(quarters.starts_s, unit="s", utc=True).tz_convert(market.zone)
    planned_mw = {plant: ladders.margins.planned_mw(plant) for plant in terms.plants}
    tell(Progress("Writing"))
    write_offers(out, offers, pd.DataFrame(planned_mw, times), documents)
    return offers


def _open_periods(now: CurrentPlans, open_s: int) -> RestOfDay:
    last = now.planner.days[-1]
    latest_s = last.span_s[1] - 2 * QUARTER_S  # since a model needs two periods
    if open_s >= last.span_s[1]:
        problem = f"every gate for {last.day} has closed by then, and no later day is sold."
        raise option_error("at", f"{problem} Add the next day's prices or trades.")
    if (now.plans[0].measured_s or 0) > latest_s:
        problem = f"it is too late to price the last quarter-hour of {last.day} alone."
        raise now.running.inputs.file.error("state", f"{problem} Give an earlier measurement.")
    return RestOfDay.of(now.planner, now.plans, min(open_s, latest_s))


def _sender(file: MorningFile) -> Sender:
    keys, area = file.settings.mfrr, area_name(file.settings.area)
    if keys is None:
        raise file.error("mfrr", "missing. Add it: {sender: your EIC, resources: {PLANT: its id}}.")
    if (operator := OPERATORS.get(country_of(area) or "")) is None:
        problem = "mFRR offers follow the rules of Norway, Sweden, Finland and Denmark."
        raise file.error("area", f"{problem} For another area, offer to continuous.")
    texts = [(("mfrr", "sender"), keys.sender, MOST_SENDER_CHARACTERS)]
    places = ((("mfrr", "resources", plant), name) for plant, name in keys.resources.items())
    file.document.refuse(
        (place, f"the document takes at most {most} characters, on one line. Correct it.")
        for place, text, most in [*texts, *((*p, MOST_RESOURCE_CHARACTERS) for p in places)]
        if len(text) > most or NOT_IN_XML.search(text)
    )
    return Sender(keys.sender, keys.resources, operator, OTHER_NAMES[area][0])


def _terms(inputs: Inputs, wishes: Wishes, sender: Sender | None, remarks: Remarks) -> Terms:
    file, topology, venue = inputs.file, inputs.situation.topology, VENUES[wishes.to]
    assert topology is not None
    rate, currency = file.settings.exchange_rate, inputs.situation.market.currency
    terms = Terms(venue, topology.traders, wishes.margin, wishes.most_mw, wishes.is_firm)
    if wishes.quotes and not topology.storage:
        raise option_error("quotes", "pairs of trades are for batteries. Leave it out.")
    if sender is None:
        if currency != "EUR":
            remarks.note(f"The prices are in {currency}. Convert them, if you trade in EUR.")
        has_gate = area_name(file.settings.area) not in WITHOUT_CONTINUOUS_GATE
        limit = venue.price_limit * (rate or 1)
        venue = replace(venue, gate_minutes=venue.gate_minutes * has_gate, price_limit=limit)
        return replace(terms, venue=venue)
    file.document.refuse(
        (("mfrr", "resources", name), f"there is no such plant. {suggestion(name, terms.plants)}")
        for name in sender.resources
        if name not in terms.plants
    )
    if currency != "EUR" and rate is None:
        problem = f"mFRR is bid in EUR, and the prices are in {currency}. Give what a euro costs."
        raise file.error("exchange_rate", problem)
    for plant in (plant for plant in terms.plants if plant not in sender.resources):
        remarks.note(f"{quoted(plant)} has no resource under `mfrr`, so it offers nothing.")
    return replace(
        terms,
        plants=[plant for plant in terms.plants if plant in sender.resources],
        euro=1 if currency == "EUR" else rate or 1,
        beyond_day_ahead=sender.operator.beyond_day_ahead,
        delivers_mfrr=True,
    )


def _pairs(
    ladders: Ladders, given: Mapping[str, TimeSeries], quarters: Horizon, remarks: Remarks
) -> tuple[list[Pair], dict[str, float]]:
    def column(name: str) -> Any:
        is_open = np.arange(len(quarters)) >= ladders.first
        return np.where(is_open, given[name].over(quarters) if name in given else np.nan, np.nan)

    terms, storage = ladders.terms, list(ladders.case.topology.storage)
    depths_mw = (np.fmin(column(name), terms.most_mw) for name in ("bid_mw", "ask_mw"))
    quotes = Quotes(column("bid") - terms.margin, column("ask") + terms.margin, *depths_mw)
    if np.isnan([quotes.bid, quotes.ask]).all():
        remarks.warn("The quotes have no price for a quarter-hour whose gate is open.")
    elif not given.keys() >= {"bid_mw", "ask_mw"}:
        remarks.note("Without bid_mw and ask_mw, any volume was taken to trade at the quotes.")
    pairs, profits = [], {}
    for name in storage:
        found, profit = pairs_of(ladders.margins, name, quotes, terms.venue.tick_mw)
        traded_mwh = sum(pair.buy_mw + pair.sell_mw for pair in found) / 4
        profits[name] = round(profit + terms.margin * traded_mwh, 2)
        pairs += [
            pair._replace(
                buy_price=round(pair.buy_price - terms.margin, 2),
                sell_price=round(pair.sell_price + terms.margin, 2),
            )
            for pair in found
        ]
    if pairs:
        remarks.note("The pairs use the same room as the ladders, so send either.")
    if pairs and len(storage) > 1:
        remarks.warn("Each battery's pairs count on all of the quotes and the grid. Trade for one.")
    return pairs, profits


def _with_cancellations(
    sender: Sender, rows: Sequence[Offered], days: Days, open_s: int, end_s: int, market: Market
) -> list[MfrrBid]:
    """Any earlier document may have been sent, so each bid that one held is kept or cancelled.

    The list is written first. To cancel a bid that was never sent is safer than to forget one.
    """
    new, bids = {bid.id: bid for bid in sender.bids(rows)}, []
    for day in sorted({day_at(s, market.zone) for s in (open_s, end_s - 1)}):
        folder: Path = days.folder(day)
        its = {bid.id: bid._replace(volume_mw=0) for bid in read_written(folder)}
        its |= {key: bid for key, bid in new.items() if day_at(bid.start_s, market.zone) == day}
        if its:
            write_folder(folder, {WRITTEN_FILE: written_json(its.values())})
        bids += [bid for bid in its.values() if bid.start_s >= open_s]
    return bids
