"""What a finished bid earns on another tree."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from hydrobid.api.case_files import read_case_files
from hydrobid.api.inputs import calendar_of
from hydrobid.api.result import StoredResult
from hydrobid.api.submitted import (
    REMEMBERED,
    FinishedBid,
    case_of_bids,
    finished_bid,
    fitted,
    forgotten_start,
    grouped_like,
    with_the_bids_money,
)
from hydrobid.assets.state import State, stores
from hydrobid.assets.topology import Topology
from hydrobid.case.reader import CaseReader
from hydrobid.errors import OPTIONS, Remarks, counted, option_error, raise_faults, warn
from hydrobid.files.text import FilePath
from hydrobid.formats.market import read_market
from hydrobid.market.curve import Curve
from hydrobid.market.matrix import completed
from hydrobid.market.reduction import reduced
from hydrobid.options import DEFAULT_MARKET, DEFAULT_RATIOS, BidOptions, range_faults
from hydrobid.planning.carrying import carried
from hydrobid.planning.dispatching import Curves
from hydrobid.planning.origin import remark_on_sales, remark_on_start, state_warning
from hydrobid.scenarios.tree import ScenarioTree
from hydrobid.solve.compiler import compile_case
from hydrobid.solve.settings import Progress
from hydrobid.solve.single import SingleScenario
from hydrobid.studies.evaluation import mean_and_margin, profits_of


def evaluate(
    topology: Topology | FilePath,
    bids: StoredResult | FilePath,
    tree: ScenarioTree | FilePath,
    *,
    columns: Sequence[int] = (),
    state: State | FilePath | None = None,
    sold: FilePath | None = None,
    imbalance: tuple[float, float] = DEFAULT_RATIOS,
    market: FilePath = DEFAULT_MARKET,
    date_order: str | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> pd.DataFrame:
    """The expected profit of the bids on a tree, and of their reductions to so many `columns`.

    A row for each, with `profit` and its `loss` against the bids as given, and the half width of
    each one's 95 % confidence interval as `profit_margin` and `loss_margin`.
    """
    options = BidOptions(imbalance=imbalance)
    raise_faults(
        OPTIONS, [*options.faults(), *(f for n in columns for f in range_faults("columns", n, 2))]
    )
    rules, calendar = read_market(market), calendar_of(market, date_order)
    if columns and rules.curve == "steps":
        raise option_error("columns", f"{rules.name} takes steps, not a matrix. Leave it out.")
    bid = finished_bid(bids, rules, calendar)
    submitted, day = bid.submitted, bid.day
    reader, scenarios = read_case_files(
        topology,
        tree,
        rules,
        calendar,
        day,
        state=state,
        sold=sold,
        needs_end_values=not bid.has_water_values,
    )
    assert scenarios is not None
    remarks = Remarks()
    reader = with_the_bids_money(bid, reader, {"the tree": scenarios.currency}, remarks)
    reader = _started(bid, grouped_like(submitted, reader), scenarios, imbalance, remarks)
    case, given = case_of_bids(submitted, scenarios, bid.holding_reserves(reader), options)
    if bid.summary:
        remark_on_sales(reader, case, remarks)
    for warning in remarks.warnings:
        warn(warning)
    model, probability = SingleScenario(case, compile_case(case)), case.tree.probability
    tell = on_progress or (lambda progress: None)

    def profits(curves: Curves, label: str) -> Any:
        def after_each(s: int) -> None:
            tell(Progress(f"Evaluating {label}: scenario {s + 1} of {len(probability)}"))

        return profits_of(model, curves, rules.on(day).volume_tick_mw, after_each, submitted.blocks)

    found = {"as given": profits(given, "the bid")}
    for count in columns:
        matrices = {
            g: reduced(completed(row, submitted.starts_s), count) for g, row in given.items()
        }
        fewer = {g: [Curve(m.prices, row) for row in m.volumes_mw] for g, m in matrices.items()}
        found[counted(count, "column")] = profits(fewer, counted(count, "column"))
    rows = {
        name: [
            *mean_and_margin(own, probability),
            *mean_and_margin(found["as given"] - own, probability),
        ]
        for name, own in found.items()
    }
    table = pd.DataFrame.from_dict(
        rows, "index", columns=["profit", "profit_margin", "loss", "loss_margin"]
    )
    table.attrs["day"] = day.isoformat()
    return table


def _started(
    bid: FinishedBid,
    reader: CaseReader,
    tree: ScenarioTree,
    imbalance: tuple[float, float],
    remarks: Remarks,
) -> CaseReader:
    """From the state that was given, or else from where the bid started."""
    bid.remark_on(reader, remarks)
    given, origin, topology = reader.state, bid.origin, reader.topology
    assert topology is not None
    first_s = tree.horizon.starts_s[0]
    if given is None:
        if origin is None:
            if bid.summary and stores(topology, None):
                remarks.warn(forgotten_start(bid.day))
            return reader
        start_s = origin.state.time_s if origin.state else origin.start.timestamp()
        state = origin.state if first_s <= start_s else origin.day_start
        return replace(reader, state=fitted(state, topology, REMEMBERED))
    remark_on_start(reader, remarks)
    is_the_bids_own = origin is not None and given == origin.state
    if reader.sold and given.time_s < first_s:
        given = carried(reader, tree, bid.day, remarks, imbalance=imbalance)
    if origin and not is_the_bids_own:
        is_at_midnight = given.time_s == bid.submitted.starts_s[0]
        remembered = origin.day_start if is_at_midnight else origin.state
        if warning := state_warning(remembered, given, reader):
            remarks.warn(warning)
    return replace(reader, state=given)
