"""A finished bid, cleared at the real prices and delivered."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import pandas as pd

from hydrobid.api.case_files import Files, inflow_in, read_case_files, with_facts
from hydrobid.api.inputs import calendar_of, price_history
from hydrobid.assets.state import State
from hydrobid.assets.topology import Topology
from hydrobid.case.extension import Extend, Extension
from hydrobid.downloads.inflow.gauges import Gauges
from hydrobid.engine.budget import WRITING_S, Budget
from hydrobid.engine.interrupt import Interrupt
from hydrobid.errors import Remarks, option_error, warnings_into
from hydrobid.files.text import FilePath
from hydrobid.formats.bid_folder import own_tree_file
from hydrobid.formats.dispatch import Dispatch, dispatch_of, plan_before, read_plan
from hydrobid.formats.finished_bid import accepted_blocks, finished_bid
from hydrobid.formats.market import read_market
from hydrobid.formats.result import StoredResult
from hydrobid.formats.water_values import read_water_values
from hydrobid.options import DEFAULT_MARKET, DEFAULT_RATIOS, DEFAULT_TIME_LIMIT_S, BidOptions
from hydrobid.planning.delivery.finished_bid import (
    BIDS,
    grouped_like,
    with_the_bids_money,
)
from hydrobid.planning.plans.dispatch import dispatched
from hydrobid.planning.plans.scheduling import Scheduler
from hydrobid.planning.plans.sold_day import SoldDay
from hydrobid.scenarios.tree import ScenarioTree


def dispatch(
    topology: Topology | FilePath | None,
    bids: StoredResult | FilePath,
    prices: pd.Series,
    *,
    tree: ScenarioTree | FilePath | None = None,
    state: State | FilePath | None = None,
    sold: FilePath | None = None,
    trades: Files = None,
    outages: Files = None,
    inflows: Files = None,
    gauges: Gauges | None = None,
    standing: FilePath | None = None,
    may_deviate: bool = False,
    accepted: FilePath | None = None,
    water_values: FilePath | None = None,
    imbalance: tuple[float, float] = DEFAULT_RATIOS,
    time_limit_s: float = DEFAULT_TIME_LIMIT_S,
    market: FilePath = DEFAULT_MARKET,
    date_order: str | None = None,
    extend: Extend = None,
) -> Dispatch:
    """Find the best schedule that delivers what was sold.

    That is what the bids clear at the real prices, unless `trades` or `sold` give the exchange's
    volumes, or `accepted` the blocks that it took. The tree's mean gives inflow, wind and the
    prices of later days. The topology and the state are by default those that the bid remembers.

    An earlier `state` is carried along what is sold. With one from within the day, the hours before
    it stay as the plan in the folder `standing`, or else in the bid's, has them.
    """
    budget = Budget.of_job(time_limit_s).less(WRITING_S)
    BidOptions.checked(imbalance=imbalance, time_limit_s=time_limit_s)
    Extension.of(extend)  # for the kinds that the bid remembers
    rules, calendar = read_market(market), calendar_of(market, date_order)
    bid, remarks = finished_bid(bids, rules, calendar), Remarks()
    if topology is None:
        if bid.origin is None:
            raise option_error("TOPOLOGY", f"{BIDS} does not remember its own. Give it.")
        topology = bid.origin.topology
    if tree is None and bid.folder:
        tree = own_tree_file(bid.folder, bid.summary)
    situation, scenarios = read_case_files(
        topology,
        tree,
        rules,
        calendar,
        bid.day,
        state=state,
        needs_end_values=not (water_values or bid.has_water_values),
        extend=extend,
    )
    history = price_history(prices)
    stated = {history.source: history.currency} | (
        {"the tree": scenarios.currency} if scenarios else {}
    )
    situation = grouped_like(bid.orders, with_the_bids_money(bid, situation, stated, remarks))
    assert situation.topology is not None
    bid.remark_on(situation, remarks)
    if accepted is not None and bid.orders.blocks is None:
        raise option_error("accepted", "the bid has no blocks. Leave it out.")
    with warnings_into(remarks):
        first_s, zone, assets = int(bid.orders.starts_s[0]), rules.zone, situation.topology
        situation = with_facts(
            situation, calendar, first_s, sold=sold, trades=trades, outages=outages
        )
        inflow = inflow_in(inflows, gauges, situation, calendar)
        folders = [Path(folder) for folder in (standing, bid.folder) if folder]
        plan = next(filter(None, (read_plan(folder, bid.day, assets) for folder in folders)), None)
        day_before = plan_before(bid.folder, bid.day, assets) if bid.folder else None
        day = SoldDay(
            bid.day, situation.market, bid, scenarios, plan, accepted_blocks(bid, accepted, zone)
        )
    values = None if water_values is None else read_water_values(water_values)
    forecasts = {"price": history} | (inflow.means(zone) if inflow else {})
    situation = replace(situation, forecasts=forecasts)
    with Interrupt() as interrupt:
        scheduler = Scheduler(imbalance, may_deviate, budget, interrupt=interrupt)
        return dispatch_of(dispatched(situation, day, day_before, values, scheduler, remarks))
