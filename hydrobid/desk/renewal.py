"""A morning file's water values, computed anew when they are due."""

from __future__ import annotations

from collections.abc import Callable
from datetime import date

from hydrobid.assets.state import topology_within_range_at
from hydrobid.case.extension import Extension
from hydrobid.desk.days import Days
from hydrobid.desk.inputs import FETCHING_SHARE, gauges_for, morning_prices
from hydrobid.desk.morning_file import MorningFile
from hydrobid.downloads.inflow.history import inflow_histories
from hydrobid.engine.budget import Budget
from hydrobid.engine.parallel.team import Team
from hydrobid.files.atomic import check_writable
from hydrobid.files.guards.ledger import sparing_inputs
from hydrobid.files.times import Calendar
from hydrobid.formats.bid_folder import earlier_summary, origin_in
from hydrobid.formats.market import read_market
from hydrobid.formats.topology import read_topology
from hydrobid.formats.water_values import WaterValues, write_water_values
from hydrobid.options import WATER_VALUE_LIMIT_S
from hydrobid.planning.plans.start import REMEMBERED, fitted
from hydrobid.solve.settings import Progress
from hydrobid.water_value.computing import Computing
from hydrobid.water_value.renewal import are_due


@sparing_inputs()
def renewed(
    file: MorningFile,
    day: date,
    workers: int | Team | None,
    tell: Callable[[Progress], None],
    only_if_missing: bool = False,
) -> WaterValues | None:
    settings, budget = file.settings, Budget.of(WATER_VALUE_LIMIT_S)
    if not settings.renew_water_values or (folder := file.file("water_values", day)) is None:
        return None
    if (stored := earlier_summary(folder)) and only_if_missing:
        return None
    Extension.of(file.file("extend", day))  # for the kinds that it registers
    topology = read_topology(file.path(settings.topology, day), needs_end_values=False)
    if not are_due(stored, topology, day):
        return None
    check_writable(folder)
    market = read_market(file.market)
    calendar, paths = Calendar(market.zone, settings.date_order), file.files("inflow_history", day)
    origin = origin_in(earlier_summary(Days(file.out).folder(day)), file.out)
    start = fitted(origin.day_start if origin else None, topology, REMEMBERED)
    river = topology_within_range_at(topology, start)
    prices = morning_prices(file, topology, calendar, day, budget.share(FETCHING_SHARE))
    inflows = inflow_histories(
        paths, gauges_for(file, paths, calendar, river.inflows_m3s), calendar, river
    )
    computing = Computing(river, day, market, prices, inflows)
    return write_water_values(folder, *computing.run(folder, budget, workers, tell))
