"""A finished bid, cleared at the real prices and delivered."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import inf
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hydrobid.api.case_files import read_case_files, with_water_values
from hydrobid.api.inputs import calendar_of, price_history
from hydrobid.api.result import StoredResult
from hydrobid.api.submitted import (
    BIDS,
    REMEMBERED,
    FinishedBid,
    finished_bid,
    fitted,
    forgotten_start,
    grouped_like,
    with_the_bids_money,
)
from hydrobid.assets.state import State, corrected, of_known_assets, stores
from hydrobid.assets.topology import Topology
from hydrobid.case.reader import CaseReader
from hydrobid.errors import OPTIONS, Remarks, listed, option_error, quoted, raise_faults
from hydrobid.files.text import FilePath
from hydrobid.formats.blocks import read_accepted
from hydrobid.formats.dispatch import write_dispatch
from hydrobid.formats.market import read_market
from hydrobid.formats.results import own_tree_file
from hydrobid.horizon import Horizon, time_label
from hydrobid.market.blocks import REJECTED
from hydrobid.option_names import option
from hydrobid.options import DEFAULT_MARKET, DEFAULT_RATIOS, BidOptions
from hydrobid.planning.breaches import breach_warning
from hydrobid.planning.carrying import SoldDay, carried, remark_on_omissions
from hydrobid.planning.dispatching import Curves
from hydrobid.planning.origin import remark_on_start, state_warning
from hydrobid.planning.reserves.summary import missing_warnings
from hydrobid.planning.summary import head_figures, head_warning
from hydrobid.scenarios.combining import expected_with_day
from hydrobid.scenarios.tree import ScenarioTree
from hydrobid.version import FORMAT_VERSION, __version__

NOTICEABLE_MW = 0.1  # less comes from rounding to the tick
EARNINGS = (
    "revenue",
    "reserve_revenue",
    "start_cost",
    "stop_cost",
    "operating_cost",
    "penalty",
    "imbalance",
)


@dataclass(frozen=True, eq=False)
class Dispatch:
    """One delivered day. `state` is what the next day's `bid` takes."""

    summary: dict[str, Any]
    schedule: xr.Dataset
    state: State

    def write(self, folder: FilePath) -> None:
        """Write the schedule, the state, the summary and the report: all of them, or none."""
        from hydrobid.report.dispatch import dispatch_html

        report = dispatch_html(self.summary, self.schedule)
        write_dispatch(folder, self.schedule, self.state, self.summary, report)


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
    raise_faults(OPTIONS, BidOptions(imbalance=imbalance).faults())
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
    history, periods = price_history(prices), Horizon(bid.submitted.starts_s)
    stated = {history.source: history.currency} | (
        {"the tree": scenarios.currency} if scenarios else {}
    )
    reader = with_the_bids_money(bid, reader, stated, remarks)
    bid.remark_on(reader, remarks)
    known = expected_with_day(scenarios, periods, history.required(periods))
    if water_values is not None:
        reader, _ = with_water_values(reader, water_values, known, remarks)
    if scenarios and len(scenarios.series) > 1 and not scenarios.horizon.covers(periods):
        remarks.warn(
            f"The tree does not cover {bid.day}, so its nearest values were used. Give the tree "
            "that the bid was made from."
        )
    return dispatched(bid, reader, known, imbalance, remarks, tree=scenarios, accepted=accepted)


def dispatched(
    bid: FinishedBid,
    reader: CaseReader,
    known: ScenarioTree,
    imbalance: tuple[float, float],
    remarks: Remarks,
    *,
    tree: ScenarioTree | None = None,
    accepted: FilePath | None = None,
    seconds: float = inf,
) -> Dispatch:
    """`known` is one scenario from the day's start. The reader holds the state that was given.

    `tree` may reach further back, for a state that is carried to the day's start.
    """
    reader, periods = grouped_like(bid.submitted, reader), Horizon(bid.submitted.starts_s)
    start, measured = _start_and_measurement(bid, reader, tree or known, imbalance, remarks)
    _remark_on_series(bid, reader, known, remarks)
    reader = bid.holding_reserves(replace(reader, state=start, sold=None))
    curves, blocks = _with_blocks(bid, known, accepted, remarks)
    day = SoldDay(reader, known, periods.starts_s, curves, imbalance, remarks, seconds)
    delivery, rules = day.delivery(measured), reader.market

    assert reader.topology is not None
    head, schedule = delivery.convergence, delivery.schedule
    at_start, at_end = stores(reader.topology, start), stores(reader.topology, delivery.state)
    summary = {
        "format_version": FORMAT_VERSION,
        "day": bid.day.isoformat(),
        "time_zone": rules.time_zone,
        "currency": rules.currency,
        "name": reader.topology.name,
        **delivery.figures,
        "earned": sum(delivery.figures.get(term, 0) for term in EARNINGS),
        "stores": [
            {"name": name, "quantity": key, "start": held, "end": at_end[key, name]}
            for (key, name), held in at_start.items()
        ],
        "blocks": blocks,
        "not_producible": _not_producible(schedule, periods, reader),
        "head": head and head_figures(head),
        "breaches": delivery.breaches,
        "warnings": [
            *map(breach_warning, delivery.breaches),
            *missing_warnings(schedule, rules.zone, np.ones(1)),
            *([head_warning(head)] if head and not head.has_converged else []),
            *remarks.warnings,
            *reader.topology.caveats,
        ],
        "notes": remarks.notes,
        "versions": {"hydrobid": __version__},
    }
    return Dispatch(summary, schedule, delivery.state)


def _with_blocks(
    bid: FinishedBid, known: ScenarioTree, accepted: FilePath | None, remarks: Remarks
) -> tuple[Curves, dict[str, str | None] | None]:
    """The curves with the accepted blocks' volumes, and the name of each group's block."""
    if (orders := bid.submitted.blocks) is None:
        if accepted is not None:
            raise option_error("accepted", "the bid has no blocks. Leave it out.")
        return bid.submitted.curves, None
    (picks,) = orders.picks(known.series["price"][:, : len(orders.starts_s)])
    if accepted is not None:
        picks = read_accepted(accepted, orders)
    elif orders.groups:
        remarks.note(
            f"The blocks for {bid.day} were cleared by their surplus. The exchange may have "
            f"rejected one all the same: give its list with {option('accepted')}."
        )
    names = {
        g.name: None if k == REJECTED else g.blocks[k]
        for g, k in zip(orders.groups, picks, strict=True)
    }
    return bid.submitted.with_blocks(picks), names


def _start_and_measurement(
    bid: FinishedBid,
    reader: CaseReader,
    tree: ScenarioTree,
    imbalance: tuple[float, float],
    remarks: Remarks,
) -> tuple[State | None, State | None]:
    """The state at the day's start, and one from within the day."""
    given, origin, topology = reader.state, bid.origin, reader.topology
    assert topology is not None
    start_s, end_s = Horizon(bid.submitted.starts_s).edges_s[[0, -1]]
    if given and given.time_s >= end_s:
        at, start = (time_label(s, reader.market.zone) for s in (given.time_s, start_s))
        problem = f"it is for {at}, when the day is over. Give the state at the day's start,"
        raise option_error("state", f"{problem} {start}, or one measured since.")
    if reader.sold and not (given and given.time_s < start_s):
        remarks.warn(
            f"{option('sold')} was not used, since no {option('state')} is from before the day."
        )

    kept = origin.day_start if origin else None
    remembered = of_known_assets(kept, topology) if kept else None
    if given is None or given.time_s > start_s:
        if origin is None and stores(topology, None):
            remarks.warn(forgotten_start(bid.day))
        if origin and kept and kept != origin.state:
            remarks.note(f"{bid.day} starts from the state that its bid planned for midnight.")
        return fitted(remembered, topology, REMEMBERED), given

    if given.time_s < start_s:
        if origin and given == origin.state and not reader.sold:
            return fitted(remembered, topology, REMEMBERED), None
        if not reader.sold:
            problem = f"it is for {time_label(given.time_s, reader.market.zone)}, before the day."
            remedy = (
                f"Give {option('sold')} to carry it to midnight, or the state at the day's start."
            )
            raise option_error("state", f"{problem} {remedy}")
        remark_on_start(reader, remarks)
        is_the_bids_own = origin is not None and given == origin.state
        given = carried(reader, tree, bid.day, remarks, imbalance=imbalance)
        if is_the_bids_own:
            return given, None
    elif remembered and given != remembered:
        remark_on_omissions(given, reader, "the bid's own", remarks, remembered)
        given = corrected(remembered, given)
    else:
        remark_on_start(reader, remarks)
    if origin and (warning := state_warning(remembered, given, reader)):
        remarks.warn(warning)
    return fitted(given, topology, REMEMBERED), None


def _remark_on_series(
    bid: FinishedBid, reader: CaseReader, known: ScenarioTree, remarks: Remarks
) -> None:
    given = {
        *map(reader.series_kinds, known.series),
        *(bid.holding_reserves(reader).reserves or ()),
    }
    if any(any(own["sold_mw"]) for own in bid.summary.get("reserves", {}).values()):
        remarks.note(
            "The reserves that the bid sold are held, and valued at the tree's mean price."
        )
    if bid.origin and (lacking := [quoted(s) for s in bid.origin.series if s not in given]):
        remarks.warn(
            f"The bid's tree gave {listed(lacking)}, but the dispatch of {bid.day} had only the "
            "topology's constants. Give `hydrobid dispatch` that tree with --tree."
        )


def _not_producible(
    schedule: xr.Dataset, periods: Horizon, reader: CaseReader
) -> list[Mapping[str, Any]]:
    deviation_mw, sold_mw = (schedule[v].to_numpy() for v in ("deviation_mw", "group_sold_mw"))
    return [
        {
            "time": periods.label(t, reader.market.zone),
            "group": schedule["group"][g].item(),
            "sold_mw": sold_mw[t, g],
            "deviation_mw": deviation_mw[t, g],
        }
        for t, g in np.argwhere(np.abs(deviation_mw) > NOTICEABLE_MW).tolist()
    ]
