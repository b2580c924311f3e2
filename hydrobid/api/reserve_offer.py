"""The offer of a reserve for one market day."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from datetime import date

from hydrobid.api.case_files import read_case_files
from hydrobid.api.inputs import calendar_of
from hydrobid.assets.state import State
from hydrobid.assets.topology import Topology
from hydrobid.engine.budget import Budget
from hydrobid.engine.parallel.team import Team, process_count
from hydrobid.errors import (
    Remarks,
    option_error,
    quoted,
    suggestion,
)
from hydrobid.files.text import FilePath
from hydrobid.formats.market import read_market
from hydrobid.formats.reserve_offer import ReserveOffer
from hydrobid.formats.water_values import read_water_values
from hydrobid.options import (
    DEFAULT_MARKET,
    DEFAULT_TIME_LIMIT_S,
    OFFER_SCENARIOS,
    BidOptions,
    range_faults,
)
from hydrobid.planning.currencies import market_for
from hydrobid.planning.day import with_water_values
from hydrobid.planning.reserves.offer_summary import priced_reserve
from hydrobid.scenarios.tree import ScenarioTree
from hydrobid.solve.settings import Progress, Search, tell_nobody


def reserve_offer(
    topology: Topology | FilePath,
    tree: ScenarioTree | FilePath,
    reserve: str,
    *,
    day: date | str | None = None,
    state: State | FilePath | None = None,
    sold: FilePath | None = None,
    water_values: FilePath | None = None,
    scenarios: int = OFFER_SCENARIOS,
    workers: int | Team | None = None,
    time_limit_s: float = DEFAULT_TIME_LIMIT_S,
    market: FilePath = DEFAULT_MARKET,
    exchange_rate: float | None = None,
    date_order: str | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> ReserveOffer:
    """For each hour, the rising price at which each further MW pays for the energy it displaces."""
    search = Search(budget=Budget.of_job(time_limit_s), tell=on_progress or tell_nobody)
    options = BidOptions.checked(
        range_faults("scenarios", scenarios, 1),
        day=day,
        workers=process_count(workers),
        time_limit_s=time_limit_s,
    )
    rules, calendar, remarks = read_market(market), calendar_of(market, date_order), Remarks()
    situation, given = read_case_files(
        topology,
        tree,
        rules,
        calendar,
        options.day,
        state=state,
        sold=sold,
        needs_end_values=water_values is None,
    )
    assert given is not None
    assert situation.topology is not None
    if reserve not in (known := situation.topology.reserves):
        remedy = suggestion(reserve, known) if known else "Add it under reserves."
        raise option_error("reserve", f"the topology has no reserve {quoted(reserve)}. {remedy}")
    rules = market_for(
        rules, situation.topology, {"the tree": given.currency}, remarks, exchange_rate
    )
    situation = replace(situation, market=rules)
    if water_values is not None:
        situation = with_water_values(situation, read_water_values(water_values), given, remarks)
    has_values = water_values is not None
    return ReserveOffer(
        *priced_reserve(situation, given, reserve, scenarios, search, workers, remarks, has_values)
    )
