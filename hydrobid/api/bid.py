"""The bid for one market day."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from hydrobid.api.case_files import Files, inflow_in, read_case_files, with_facts
from hydrobid.api.inputs import calendar_of
from hydrobid.assets.state import State
from hydrobid.assets.topology import Topology
from hydrobid.case.extension import Extend
from hydrobid.case.situation import Situation
from hydrobid.downloads.inflow.gauges import Gauges
from hydrobid.engine.budget import Budget
from hydrobid.engine.parallel.team import Team, process_count
from hydrobid.errors import Remarks, warnings_into
from hydrobid.files.text import FilePath
from hydrobid.formats.auction import price_limits
from hydrobid.formats.market import read_market
from hydrobid.formats.result import Result
from hydrobid.formats.water_values import read_water_values
from hydrobid.market.rules import Market
from hydrobid.options import DEFAULT_MARKET, BidOptions, taking_options
from hydrobid.planning.currencies import market_for
from hydrobid.planning.day import DayStep
from hydrobid.planning.forecasts import with_newer_inflow
from hydrobid.scenarios.tree import ScenarioTree
from hydrobid.solve.settings import Progress, search_for, tell_nobody
from hydrobid.water_value.use import StoredValues


@taking_options()
def bid(
    topology: Topology | FilePath,
    tree: ScenarioTree | FilePath,
    *,
    state: State | FilePath | None = None,
    sold: FilePath | None = None,
    trades: Files = None,
    outages: Files = None,
    inflows: Files = None,
    gauges: Gauges | None = None,
    market: FilePath | Market = DEFAULT_MARKET,
    exchange_rate: float | None = None,
    auction: FilePath | None = None,
    water_values: FilePath | None = None,
    workers: int | Team | None = None,
    date_order: str | None = None,
    extend: Extend = None,
    on_progress: Callable[[Progress], None] | None = None,
    **options: Any,
) -> Result:
    """Find the bid for one market day. The arguments mirror the flags of `hydrobid bid`.

    Raises `InputError` with every fault of the input, or `NoBidError` where no valid bid was found.
    """
    step, situation, values = prepared(
        topology,
        tree,
        state=state,
        sold=sold,
        trades=trades,
        outages=outages,
        inflows=inflows,
        gauges=gauges,
        market=market,
        exchange_rate=exchange_rate,
        auction=auction,
        water_values=water_values,
        workers=workers,
        date_order=date_order,
        extend=extend,
        on_progress=on_progress,
        **options,
    )
    return Result(*step.bid(situation, values), step.tree.scenarios)


def prepared(
    topology: Topology | FilePath,
    tree: ScenarioTree | FilePath,
    *,
    state: State | FilePath | None = None,
    sold: FilePath | None = None,
    trades: Files = None,
    outages: Files = None,
    inflows: Files = None,
    gauges: Gauges | None = None,
    market: FilePath | Market = DEFAULT_MARKET,
    exchange_rate: float | None = None,
    auction: FilePath | None = None,
    water_values: FilePath | None = None,
    workers: int | Team | None = None,
    date_order: str | None = None,
    extend: Extend = None,
    on_progress: Callable[[Progress], None] | None = None,
    **options: Any,
) -> tuple[DayStep, Situation, StoredValues | None]:
    """All that `bid` reads, for the jobs that take its keywords."""
    chosen, remarks = BidOptions.checked(workers=process_count(workers), **options), Remarks()
    search = search_for(chosen, Budget.of_job(chosen.time_limit_s), on_progress or tell_nobody)
    search.tell(Progress("Reading"))
    calendar = calendar_of(market, date_order)
    situation, scenarios = read_case_files(
        topology,
        tree,
        read_market(market),
        calendar,
        chosen.day,
        grouping=chosen.groups,
        state=state,
        needs_end_values=water_values is None,
        extend=extend,
    )
    assert scenarios is not None
    stated, limits = (
        {"the tree": scenarios.currency},
        None if auction is None else partial(price_limits, auction),
    )
    rules = market_for(situation.market, situation.topology, stated, remarks, exchange_rate, limits)
    values = None if water_values is None else read_water_values(water_values)
    with warnings_into(remarks):
        situation, first_s = replace(situation, market=rules), int(scenarios.horizon.starts_s[0])
        situation = with_facts(
            situation, calendar, first_s, sold=sold, trades=trades, outages=outages
        )
        if inflow := inflow_in(inflows, gauges, situation, calendar):
            situation, scenarios = with_newer_inflow(situation, scenarios, inflow, remarks)
    return DayStep(scenarios, chosen, search, workers, remarks), situation, values
