"""The dispatch: a finished bid, cleared at the real prices and delivered."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from hydrobid.arrays import Floats, Ints
from hydrobid.assets.state import State, stores
from hydrobid.case.reader import CaseReader
from hydrobid.engine.budget import UNLIMITED, Budget
from hydrobid.errors import Remarks, listed, quoted
from hydrobid.horizon import Horizon
from hydrobid.market.blocks import REJECTED, BlockOrders
from hydrobid.option_names import option
from hydrobid.planning.breaches import breach_warning
from hydrobid.planning.delivery.finished_bid import FinishedBid, grouped_like
from hydrobid.planning.delivery.outcome import CASH
from hydrobid.planning.delivery.sold_day import SoldDay
from hydrobid.planning.delivery.start import start_of_dispatch
from hydrobid.planning.reserves.summary import missing_warnings
from hydrobid.planning.summary import head_figures, head_warnings
from hydrobid.scenarios.tree import ScenarioTree
from hydrobid.summary import summary_of

NOTICEABLE_MW = 0.1  # less comes from rounding to the tick


def dispatched(
    bid: FinishedBid,
    reader: CaseReader,
    known: ScenarioTree,
    imbalance: tuple[float, float],
    remarks: Remarks,
    *,
    tree: ScenarioTree | None = None,
    accepted: Ints | None = None,
    budget: Budget = UNLIMITED,
) -> tuple[dict[str, Any], xr.Dataset, State]:
    """The day's summary, its schedule, and the state at its end.

    `known` is one scenario from the day's start, and the reader holds the state that was given.
    `tree` may reach further back, for a state that is carried to the day's start. `accepted`
    holds each exclusive group's block, where the exchange has said which it took.
    """
    orders, periods, market = bid.orders, Horizon(bid.orders.starts_s), reader.market
    reader = grouped_like(orders, reader)
    start, measured = start_of_dispatch(bid, reader, tree or known, imbalance, remarks)
    _remark_on_series(bid, reader, known, remarks)
    reader = bid.holding_reserves(replace(reader, state=start, sold=None))
    prices = known.series["price"][:, : len(periods)]
    picks = _picks(bid, prices, remarks) if accepted is None else accepted[None]
    cleared = orders.cleared_mw(prices, market.on(bid.day).volume_tick_mw, picks)
    sold_mw = {group: by_scenario[0] for group, by_scenario in cleared.items()}
    day = SoldDay(reader, known, periods.starts_s, sold_mw, imbalance, remarks, budget)
    delivery, topology = day.delivery(measured), reader.topology

    assert topology is not None
    head, schedule = delivery.convergence, delivery.schedule
    at_start, at_end = stores(topology, start), stores(topology, delivery.state)
    figures = {
        "day": bid.day.isoformat(),
        "time_zone": market.time_zone,
        "currency": market.currency,
        "name": topology.name,
        **delivery.figures,
        "earned": sum(delivery.figures.get(term, 0) for term in CASH),
        "stores": [
            {"name": name, "quantity": key, "start": held, "end": at_end[key, name]}
            for (key, name), held in at_start.items()
        ],
        "blocks": _accepted_names(orders.blocks, picks),
        "not_producible": _not_producible(schedule, periods, reader),
        "head": head and head_figures(head),
        "breaches": delivery.breaches,
    }
    warnings = [
        *map(breach_warning, delivery.breaches),
        *missing_warnings(schedule, market.zone, np.ones(1)),
        *head_warnings(head),
        *remarks.warnings,
        *topology.caveats,
    ]
    return summary_of(figures, warnings, remarks.notes), schedule, delivery.state


def _picks(bid: FinishedBid, prices: Floats, remarks: Remarks) -> Ints | None:
    if (blocks := bid.orders.blocks) is None:
        return None
    if blocks.groups:
        remarks.note(
            f"The blocks for {bid.day} were cleared by their surplus. The exchange may have "
            f"rejected one all the same: give its list with {option('accepted')}."
        )
    return blocks.picks(prices)


def _accepted_names(blocks: BlockOrders | None, picks: Ints | None) -> dict[str, str | None] | None:
    if blocks is None or picks is None:
        return None
    pairs = zip(blocks.groups, picks[0], strict=True)
    return {group.name: None if k == REJECTED else group.blocks[k] for group, k in pairs}


def _remark_on_series(
    bid: FinishedBid, reader: CaseReader, known: ScenarioTree, remarks: Remarks
) -> None:
    given = {
        *map(reader.series_kinds, known.series),
        *(bid.holding_reserves(reader).reserves or ()),
    }
    if any(any(held["sold_mw"]) for held in bid.summary.get("reserves", {}).values()):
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
