"""Water values, from files to their folder."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path

import pandas as pd

from hydrobid.api.case_files import read_case_files
from hydrobid.api.inputs import calendar_of, paths_of, price_history
from hydrobid.assets.state import State, topology_within_range_at
from hydrobid.assets.topology import Topology
from hydrobid.downloads.inflow.gauges import Gauges
from hydrobid.downloads.inflow.history import inflow_histories
from hydrobid.engine.budget import Budget
from hydrobid.engine.interrupt import Interrupt
from hydrobid.engine.parallel.team import Team, process_count
from hydrobid.files.atomic import check_writable
from hydrobid.files.guards.ledger import sparing_inputs
from hydrobid.files.text import FilePath
from hydrobid.formats.market import read_market
from hydrobid.formats.scenarios.series import read_forward_curve
from hydrobid.formats.scenarios.tree import read_tree_file
from hydrobid.formats.water_values import WaterValues, write_water_values
from hydrobid.options import (
    DEFAULT_MARKET,
    WATER_VALUE_GAP,
    WATER_VALUE_LIMIT_S,
    BidOptions,
    parsed_day,
    range_faults,
)
from hydrobid.scenarios.tree import ScenarioTree
from hydrobid.solve.settings import Progress, tell_nobody
from hydrobid.water_value.computing import Computing


@sparing_inputs()
def water_values(
    topology: Topology | FilePath,
    prices: pd.Series | None,
    day: date | str,
    out: FilePath,
    *,
    inflows: FilePath | Sequence[FilePath] = (),
    gauges: Gauges | None = None,
    state: State | FilePath | None = None,
    forward: FilePath | None = None,
    scenarios: ScenarioTree | FilePath | None = None,
    weeks: int | None = None,
    discount_rate: float = 0,
    gap: float = WATER_VALUE_GAP,
    time_limit_s: float = WATER_VALUE_LIMIT_S,
    seed: int = 0,
    workers: int | Team | None = None,
    market: FilePath = DEFAULT_MARKET,
    date_order: str | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> WaterValues:
    """Find what stored water is worth in each week from `day` on, and write it to the folder `out`.

    Each finished round is kept there, so the same call goes on where an earlier one was stopped.
    """
    faults = [
        *range_faults("weeks", weeks, 2, 520),
        *range_faults("discount_rate", discount_rate, 0, 1),
        *range_faults("seed", seed, 0),
    ]
    BidOptions.checked(faults, gap=gap, time_limit_s=time_limit_s, workers=process_count(workers))
    budget, first = Budget.of_job(time_limit_s), parsed_day(day)
    check_writable(out)
    rules, calendar = read_market(market), calendar_of(market, date_order)
    situation, _ = read_case_files(
        topology, None, rules, calendar, first, state=state, needs_end_values=False
    )
    assert situation.topology is not None
    river = topology_within_range_at(situation.topology, situation.state)
    if scenarios is not None and not isinstance(scenarios, ScenarioTree):
        scenarios = read_tree_file(scenarios, calendar)
    computing = Computing(
        river,
        first,
        rules,
        prices=None if prices is None else price_history(prices, rules.zone),
        inflows=inflow_histories(paths_of(inflows), gauges, calendar, river),
        scenarios=scenarios,
        forward=None if forward is None else read_forward_curve(forward, calendar),
        weeks=weeks,
        discount_rate=discount_rate,
        gap=gap,
        seed=seed,
    )
    with Interrupt() as interrupt:
        found = computing.run(Path(out), budget, workers, on_progress or tell_nobody, interrupt)
    return write_water_values(out, *found)
