"""The backtest, from files to its summary."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hydrobid.api.currencies import market_for
from hydrobid.api.inputs import calendar_of, paths_of, price_history, topology_of
from hydrobid.assets.topology import Topology
from hydrobid.case.series_kinds import matching_name, unmatched
from hydrobid.engine.parallel.processes import team_of
from hydrobid.engine.parallel.team import Team, process_count
from hydrobid.errors import OPTIONS, Fault, Remarks, quoted, raise_faults, warn
from hydrobid.files.atomic import check_writable, explained_write
from hydrobid.files.cells import escaped
from hydrobid.files.guards.ledger import sparing_inputs
from hydrobid.files.journal import Journal
from hydrobid.files.text import FilePath
from hydrobid.formats.fingerprint import fingerprint, telling_fields
from hydrobid.formats.inflow.gauges import Gauges, read_inflow
from hydrobid.formats.market import read_market
from hydrobid.formats.scenarios.series import read_series
from hydrobid.formats.study import write_study
from hydrobid.horizon import Horizon
from hydrobid.options import (
    BACKTEST_DAYS,
    DEFAULT_GAP,
    DEFAULT_MARKET,
    DEFAULT_RATIOS,
    DEFAULT_STEPS,
    FAN_SCENARIOS,
    MOST_DAYS,
    SCENARIOS_WITHOUT_PLANTS,
    STRATEGIES,
    BidOptions,
    choices_faults,
    parsed_day,
    parsed_price_points,
    range_faults,
    span_faults,
)
from hydrobid.scenarios.forecasting.outlook import outlook
from hydrobid.scenarios.history import PriceHistory
from hydrobid.solve.settings import Progress
from hydrobid.studies.backtest import accounts
from hydrobid.studies.backtest.information import World
from hydrobid.studies.backtest.rolling import Trader, rolled
from hydrobid.version import FORMAT_VERSION, __version__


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
    strategies: Sequence[str] = STRATEGIES,
    scenarios: int | None = None,
    days: int = BACKTEST_DAYS,
    imbalance: tuple[float, float] = DEFAULT_RATIOS,
    price_points: str | Sequence[float] = "scenarios",
    steps: int = DEFAULT_STEPS,
    gap: float = DEFAULT_GAP,
    workers: int | Team | None = None,
    market: FilePath = DEFAULT_MARKET,
    date_order: str | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Backtest:
    """Roll each strategy from the first day to the last, and write the outcome to the folder `out`.

    Finished days are kept there, so the same call goes on where an earlier one was stopped.
    """
    first, last = parsed_day(first_day, "--from"), parsed_day(last_day, "--to")
    options = BidOptions(
        imbalance=imbalance,
        price_points=parsed_price_points(price_points),
        steps=steps,
        gap=gap,
        workers=process_count(workers),
    )
    faults = [
        *options.faults(),
        *range_faults("--scenarios", scenarios, 1, 5000),
        *range_faults("--days", days, 1, MOST_DAYS),
        *range_faults("--water-value-days", water_value_days, 1, 3650),
        *choices_faults("--strategy", strategies, STRATEGIES),
        *span_faults(first, last),
    ]
    raise_faults(OPTIONS, faults)
    check_writable(out)
    assets = topology_of(topology)
    scenarios = scenarios or (FAN_SCENARIOS if assets.plants else SCENARIOS_WITHOUT_PLANTS)
    given = {} if series is None else read_series(series, calendar_of(market, date_order))
    rules = read_market(market)
    history = price_history(prices, rules.zone)
    remarks = Remarks()
    rules = market_for(rules, assets, {history.source: history.currency}, remarks, exchange_rate)
    for warning in remarks.warnings:
        warn(warning)
    if paths := paths_of(inflows):
        found = read_inflow(
            paths, gauges or {}, calendar_of(market, date_order), assets.inflows_m3s
        )
        given |= found.means(rules.zone)
    named = _matched_series(given, assets, series or OPTIONS)
    world = World(assets, rules, history, named, scenarios, days, water_value_days)
    dates = [first + timedelta(i) for i in range((last - first).days + 1)]
    whole = Horizon.of_days(first, len(dates), 15, rules.zone)
    mean_price, *_ = [float(known.required(whole).mean()) for known in (history, *named.values())]
    outlook(history.before(first), first, 1, 24)  # refuses now, if the history is too short

    chosen = [name for name in STRATEGIES if name in strategies]
    trader = Trader(rules, options)
    journal = Journal(Path(out), _fingerprint(world, trader, chosen, first))
    tell = on_progress or (lambda progress: None)
    with team_of(workers, len(chosen), Trader.__module__) as team:
        start = journal.entries[-1] if journal.entries else dict.fromkeys(chosen)
        for records in rolled(world, trader, dates[len(journal.entries) :], start, team):
            with explained_write(out):
                journal.add(records)
            tell(Progress(f"Finished day {len(journal.entries)} of {len(dates)}"))

    table = accounts.daily_table(
        dates, journal.entries[: len(dates)], world.topology_on(last), mean_price
    )
    summary = {
        "format_version": FORMAT_VERSION,
        "name": assets.name,
        "from": first.isoformat(),
        "to": last.isoformat(),
        "currency": rules.currency,
        "scenarios": scenarios,
        "days": days,
        "imbalance": list(imbalance),
        "strategies": accounts.totals(table),
        "differences": accounts.differences(table),
        "versions": {"hydrobid": __version__},
    }
    shown = table.assign(broken=table["broken"].map(escaped)).round(4)
    write_study(out, summary, {"days.csv": shown})
    journal.remove()
    return Backtest(summary, table)


def _matched_series(
    given: dict[str, PriceHistory], topology: Topology, source: FilePath
) -> dict[str, PriceHistory]:
    winds = [f"available:{name}" for name in topology.renewables]
    known = [f"{kind}:{name}" for kind in ("inflow", "water_value") for name in topology.reservoirs]
    known += [f"inflow:{name}" for name in topology.reaches] + winds
    meanings = {n: matching_name(n, known) or matching_name(f"inflow:{n}", known) for n in given}
    faults = [unmatched(name, known) for name, meaning in meanings.items() if meaning is None]
    for name in winds:
        if name not in meanings.values():
            faults.append(Fault(name, "there is no such series. Give it in --series."))
    for group, cuts in topology.cuts.items():
        valued = [f"water_value:{name}" in meanings.values() for name in cuts.reservoirs]
        if any(valued) and not all(valued):
            problem = "the series value only some of its reservoirs. Give all of them, or none."
            faults.append(Fault(f"cuts {quoted(group)}", problem))
    raise_faults(source, faults)
    return {str(meanings[name]): history for name, history in given.items()}


def _fingerprint(world: World, trader: Trader, strategies: list[str], first: date) -> str:
    """Of all that a day's outcome depends on."""
    # Neither changes an outcome. The limit stays as the first release's journals have it.
    options = telling_fields(trader.options) | {"workers": None, "time_limit_s": 900.0}
    settings = world.topology, world.market, world.scenarios, world.days, world.water_value_days
    series = (world.prices, *world.series.values())
    data = [np.concatenate([own.starts_s, own.prices]).tobytes() for own in series]
    return fingerprint((settings, options, strategies, first, list(world.series), data))
