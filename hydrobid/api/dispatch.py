"""A finished bid, cleared at the real prices and delivered."""

from __future__ import annotations

import pandas as pd

from hydrobid.api.case_files import read_case_files
from hydrobid.api.inputs import calendar_of, price_history
from hydrobid.assets.state import State
from hydrobid.assets.topology import Topology
from hydrobid.errors import Remarks, option_error
from hydrobid.files.text import FilePath
from hydrobid.formats.bid_folder import own_tree_file
from hydrobid.formats.dispatch import Dispatch
from hydrobid.formats.finished_bid import accepted_blocks, finished_bid
from hydrobid.formats.market import read_market
from hydrobid.formats.result import StoredResult
from hydrobid.formats.water_values import read_water_values
from hydrobid.horizon import Horizon
from hydrobid.options import DEFAULT_MARKET, DEFAULT_RATIOS, BidOptions
from hydrobid.planning.day import with_water_values
from hydrobid.planning.delivery.dispatch import dispatched
from hydrobid.planning.delivery.finished_bid import (
    BIDS,
    with_the_bids_money,
)
from hydrobid.scenarios.combining import expected_with_day
from hydrobid.scenarios.tree import ScenarioTree


def dispatch(
    topology: Topology | FilePath | None,
    bids: StoredResult | FilePath,
    prices: pd.Series,
    *,
    tree: ScenarioTree | FilePath | None = None,
    state: State | FilePath | None = None,
    sold: FilePath | None = None,
    accepted: FilePath | None = None,
    water_values: FilePath | None = None,
    imbalance: tuple[float, float] = DEFAULT_RATIOS,
    market: FilePath = DEFAULT_MARKET,
    date_order: str | None = None,
) -> Dispatch:
    """Clear the bids at the real prices, and find the best schedule that delivers what was sold.

    The tree's mean gives inflow, wind and the prices of later days. Without one, the day is
    planned alone. The topology and the state are by default those that the bid remembers. A
    `state` from within the day corrects the plan, and an earlier one is carried along `sold`.
    `accepted` lists the blocks that the exchange took. Without it, the prices decide.
    """
    BidOptions.checked(imbalance=imbalance)
    rules, calendar = read_market(market), calendar_of(market, date_order)
    bid, remarks = finished_bid(bids, rules, calendar), Remarks()
    if topology is None:
        if bid.origin is None:
            raise option_error("TOPOLOGY", f"{BIDS} does not remember its own. Give it.")
        topology = bid.origin.topology
    if tree is None and bid.folder:
        tree = own_tree_file(bid.folder, bid.summary)
    reader, scenarios = read_case_files(
        topology,
        tree,
        rules,
        calendar,
        bid.day,
        state=state,
        sold=sold,
        needs_end_values=not (water_values or bid.has_water_values),
    )
    history, periods = price_history(prices), Horizon(bid.orders.starts_s)
    stated = {history.source: history.currency} | (
        {"the tree": scenarios.currency} if scenarios else {}
    )
    reader = with_the_bids_money(bid, reader, stated, remarks)
    bid.remark_on(reader, remarks)
    known = expected_with_day(scenarios, periods, history.required(periods))
    if water_values is not None:
        reader = with_water_values(reader, read_water_values(water_values), known, remarks)
    if scenarios and len(scenarios.series) > 1 and not scenarios.horizon.covers(periods):
        remarks.warn(
            f"The tree does not cover {bid.day}, so its nearest values were used. Give the tree "
            "that the bid was made from."
        )
    if accepted is not None and bid.orders.blocks is None:
        raise option_error("accepted", "the bid has no blocks. Leave it out.")
    picks = accepted_blocks(bid, accepted)
    return Dispatch(
        *dispatched(bid, reader, known, imbalance, remarks, tree=scenarios, accepted=picks)
    )
