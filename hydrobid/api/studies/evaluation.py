"""What a finished bid earns on another tree."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import pandas as pd

from hydrobid.api.case_files import read_case_files
from hydrobid.api.inputs import calendar_of
from hydrobid.assets.state import State
from hydrobid.assets.topology import Topology
from hydrobid.case.extension import Extend, Extension
from hydrobid.engine.budget import WRITING_S, Budget
from hydrobid.engine.parallel.team import Team, process_count
from hydrobid.errors import Remarks, option_error, warn
from hydrobid.files.text import FilePath
from hydrobid.formats.finished_bid import finished_bid
from hydrobid.formats.market import read_market
from hydrobid.formats.result import StoredResult
from hydrobid.options import (
    DEFAULT_MARKET,
    DEFAULT_RATIOS,
    EVALUATION_LIMIT_S,
    BidOptions,
    range_faults,
)
from hydrobid.planning.delivery.finished_bid import (
    case_of_bids,
    grouped_like,
    with_the_bids_money,
)
from hydrobid.planning.origin import refuse_sold_within, remark_on_sales
from hydrobid.planning.plans.scheduling import Scheduler
from hydrobid.planning.plans.start import (
    Kept,
    starting_state,
)
from hydrobid.scenarios.tree import ScenarioTree
from hydrobid.solve.settings import Progress, Search, tell_nobody
from hydrobid.studies.evaluation import evaluated, expected_profits


def evaluate(
    topology: Topology | FilePath,
    bids: StoredResult | pd.DataFrame | FilePath,
    tree: ScenarioTree | FilePath,
    *,
    columns: Sequence[int] = (),
    state: State | FilePath | None = None,
    sold: FilePath | None = None,
    imbalance: tuple[float, float] = DEFAULT_RATIOS,
    workers: int | Team | None = None,
    time_limit_s: float = EVALUATION_LIMIT_S,
    market: FilePath = DEFAULT_MARKET,
    date_order: str | None = None,
    extend: Extend = None,
    by_scenario: bool = False,
    on_progress: Callable[[Progress], None] | None = None,
) -> pd.DataFrame:
    """The expected profit of the bids on a tree, and of their reductions to so many `columns`.

    A row for each, with `profit` and its `loss` against the bids as given, and the half width of
    each one's 95 % confidence interval as `profit_margin` and `loss_margin`. With `by_scenario`,
    a row for each scenario instead, with its `probability` and a column of profit for each.
    """
    faults = [fault for count in columns for fault in range_faults("columns", count, 2)]
    budget = Budget.of_job(time_limit_s).less(WRITING_S)
    options = BidOptions.checked(
        faults, imbalance=imbalance, workers=process_count(workers), time_limit_s=time_limit_s
    )
    rules, calendar = read_market(market), calendar_of(market, date_order)
    if columns and rules.curve == "steps":
        raise option_error("columns", f"{rules.name} takes steps, not a matrix. Leave it out.")
    Extension.of(extend)  # for the kinds that the bid remembers
    bid = finished_bid(bids, rules, calendar)
    orders, day = bid.orders, bid.day
    situation, scenarios = read_case_files(
        topology,
        tree,
        rules,
        calendar,
        day,
        state=state,
        sold=sold,
        needs_end_values=not bid.has_water_values,
        extend=extend,
    )
    assert scenarios is not None
    remarks = Remarks()
    situation = with_the_bids_money(bid, situation, {"the tree": scenarios.currency}, remarks)
    situation = bid.with_its_facts(grouped_like(orders, situation))
    bid.remark_on(situation, remarks)
    refuse_sold_within(day, situation)
    first_s, scheduler = int(scenarios.horizon.starts_s[0]), Scheduler(imbalance, budget=budget)
    start = starting_state(
        situation,
        day,
        Kept(bid if bid.summary else None),
        scenarios,
        scheduler,
        remarks,
        first_s=first_s,
    )
    situation = replace(situation, state=start)
    case = case_of_bids(orders, scenarios, situation, options)
    if bid.summary:
        remark_on_sales(situation, case, remarks)
    for warning in remarks.warnings:
        warn(warning)
    search = Search(budget=budget, tell=on_progress or tell_nobody)
    table = evaluated(case, orders, rules.on(day).volume_tick_mw, columns, search, workers)
    return table if by_scenario else expected_profits(table)
