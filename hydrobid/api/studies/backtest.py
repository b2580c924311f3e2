"""The backtest, from files to its summary."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import pandas as pd

from hydrobid.api.inputs import calendar_of, paths_of, price_history, topology_of
from hydrobid.api.signals import Drivers, signals_of
from hydrobid.assets.topology import Topology
from hydrobid.case.extension import Extend, Extension
from hydrobid.downloads.archive import read_archive
from hydrobid.downloads.inflow.gauges import Gauges, read_inflow
from hydrobid.downloads.period_tables import ACTIVATED, read_balancing
from hydrobid.engine.parallel.team import Team, process_count
from hydrobid.errors import OPTIONS, Remarks, option_fault, warn
from hydrobid.files.atomic import check_writable
from hydrobid.files.guards.ledger import sparing_inputs
from hydrobid.files.text import FilePath
from hydrobid.formats.folder import write_folder
from hydrobid.formats.market import read_market
from hydrobid.formats.scenarios.series import read_series
from hydrobid.horizon import Horizon
from hydrobid.market.currency import agreed_currency
from hydrobid.option_names import option
from hydrobid.options import (
    DEFAULT_GAP,
    DEFAULT_MARKET,
    DEFAULT_RATIOS,
    DEFAULT_STEPS,
    MFRR_SHARE,
    STRATEGIES,
    BidOptions,
    choices_faults,
    fan_faults,
    parsed_day,
    range_faults,
    span_faults,
)
from hydrobid.planning.currencies import market_for
from hydrobid.report.backtest import backtest_html
from hydrobid.solve.settings import Progress, tell_nobody
from hydrobid.studies.backtest.activations import Balancing
from hydrobid.studies.backtest.information import World
from hydrobid.studies.backtest.running import backtested, fan_size, matched_series
from hydrobid.studies.backtest.valuing import Valuer


@dataclass(frozen=True, eq=False)
class Backtest:
    """`summary` is as in summary.json, and `days` as in days.csv."""

    summary: dict[str, Any]
    days: pd.DataFrame


@sparing_inputs()
def backtest(
    topology: Topology | FilePath,
    prices: pd.Series,
    first_day: date | str,
    last_day: date | str,
    out: FilePath,
    *,
    series: FilePath | None = None,
    inflows: FilePath | Sequence[FilePath] = (),
    gauges: Gauges | None = None,
    exchange_rate: float | None = None,
    water_value_days: int | None = None,
    water_values_every: int | None = None,
    strategies: Sequence[str] | None = None,
    like_morning: bool = False,
    forecasts: FilePath | None = None,
    balancing: FilePath | None = None,
    mfrr_share: float = MFRR_SHARE,
    spread: float = 1,
    neighbours: pd.DataFrame | None = None,
    drivers: Drivers = (),
    holidays: str | None = None,
    model: str = "linear",
    scenarios: int | None = None,
    days: int | None = None,
    imbalance: tuple[float, float] = DEFAULT_RATIOS,
    price_points: str | Sequence[float] = "scenarios",
    steps: int = DEFAULT_STEPS,
    gap: float = DEFAULT_GAP,
    workers: int | Team | None = None,
    market: FilePath = DEFAULT_MARKET,
    date_order: str | None = None,
    extend: Extend = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Backtest:
    """Roll each strategy from the first day to the last, and write the outcome to the folder `out`.

    Finished days are kept there, so the same call goes on where an earlier one was stopped.
    `like_morning` gives the fan and the search the settings of a morning. `forecasts` is an archive
    of the user's own. The forecast's other arguments are as for `history_tree`. With `balancing`,
    the first strategy is also run with mFRR offers, which get `mfrr_share` of what was activated.
    """
    first, last = parsed_day(first_day, "first_day"), parsed_day(last_day, "last_day")
    faults = [
        *fan_faults(scenarios, days, spread),
        *range_faults("water_value_days", water_value_days, 1, 3650),
        *range_faults("water_values_every", water_values_every, 1, 182),
        *choices_faults("strategies", STRATEGIES if strategies is None else strategies, STRATEGIES),
        *range_faults("mfrr_share", mfrr_share, 0, 1),
        *span_faults(first, last),
    ]
    if water_values_every and water_value_days:
        problem = f"{option('water_value_days')} sets them too. Give one."
        faults.append(option_fault("water_values_every", problem))
    options = BidOptions.checked(
        faults,
        imbalance=imbalance,
        price_points=price_points,
        steps=steps,
        gap=gap,
        workers=process_count(workers),
    )
    check_writable(out)
    extension = Extension.of(extend)
    assets, remarks = topology_of(topology, needs_end_values=not water_values_every), Remarks()
    rules, calendar = read_market(market), calendar_of(market, date_order)
    given = {} if series is None else read_series(series, calendar)
    history = price_history(prices, rules.zone)
    rules = market_for(rules, assets, {history.source: history.currency}, remarks, exchange_rate)
    if paths := paths_of(inflows):
        given |= read_inflow(paths, gauges or {}, calendar, assets.inflows_m3s).means(rules.zone)
    named = matched_series(given, assets, series or OPTIONS)
    dates, area = (
        [first + timedelta(i) for i in range((last - first).days + 1)],
        prices.attrs.get("area"),
    )
    signals = signals_of(
        area, calendar, neighbours=neighbours, drivers=drivers, holidays=holidays, model=model
    )
    archive = None if forecasts is None else read_archive(forecasts, dates, calendar, area)
    for day, forecast in (archive or {}).items():
        agreed_currency({history.source: rules.currency, forecast.source: forecast.currency})
        forecast.required(Horizon.of_days(day, 1, 60, rules.zone))
    may_solve_fewer = like_morning and scenarios is None
    scenarios, days = fan_size(assets, like_morning, scenarios, days)
    world = World(
        topology=assets,
        market=rules,
        prices=history,
        series=named,
        scenarios=scenarios,
        may_solve_fewer=may_solve_fewer,
        days=days,
        water_value_days=water_value_days,
        signals=signals,
        spread=spread,
        forecasts=archive,
        like_morning=like_morning,
        valuer=Valuer(assets, history, named, first, water_values_every, remarks)
        if water_values_every
        else None,
    )
    activations = None
    if balancing is not None:
        needed = ("up", "down", *ACTIVATED)
        found = read_balancing([balancing], calendar, rules.currency, needed)
        activations = Balancing({name: found[name] for name in needed}, mfrr_share)
    tell = on_progress or tell_nobody
    summary, table, journal = backtested(
        world, options, strategies, dates, Path(out), workers, tell, remarks, activations, extension
    )
    for warning in summary["warnings"]:
        warn(warning)
    report = backtest_html(summary, table)
    write_folder(out, {"days.csv": table.round(4), "summary.json": summary, "report.html": report})
    journal.remove()
    return Backtest(summary, table)
