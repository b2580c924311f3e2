"""The backtest, from files to its summary."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hydrobid.api.currencies import market_for
from hydrobid.api.inputs import calendar_of, paths_of, price_history, topology_of
from hydrobid.api.signals import Drivers, signals_of
from hydrobid.assets.topology import Topology
from hydrobid.case.reserves import OBLIGATION, PRICE
from hydrobid.case.series_kinds import matching_name, unmatched
from hydrobid.downloads.archive import read_archive
from hydrobid.downloads.inflow.gauges import Gauges, read_inflow
from hydrobid.engine.parallel.processes import team_of
from hydrobid.engine.parallel.team import Team, process_count
from hydrobid.errors import OPTIONS, Fault, Remarks, option_fault, quoted, raise_faults, warn
from hydrobid.files.atomic import check_writable, explained_write
from hydrobid.files.cells import escaped
from hydrobid.files.guards.ledger import sparing_inputs
from hydrobid.files.journal import Journal
from hydrobid.files.text import FilePath
from hydrobid.formats.fingerprint import fingerprint, telling_fields
from hydrobid.formats.market import read_market
from hydrobid.formats.scenarios.series import read_series
from hydrobid.formats.study import write_study
from hydrobid.horizon import Horizon
from hydrobid.market.currency import agreed_currency
from hydrobid.option_names import option
from hydrobid.options import (
    BACKTEST_DAYS,
    DEFAULT_GAP,
    DEFAULT_MARKET,
    DEFAULT_RATIOS,
    DEFAULT_STEPS,
    FAN_DAYS,
    FAN_SCENARIOS,
    FIRST_STRATEGIES,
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
from hydrobid.report.backtest import backtest_html
from hydrobid.scenarios.forecasting.outlook import outlook
from hydrobid.scenarios.history import PriceHistory
from hydrobid.solve.settings import Progress
from hydrobid.studies.backtest import accounts
from hydrobid.studies.backtest.information import World
from hydrobid.studies.backtest.rolling import Trader, rolled
from hydrobid.studies.backtest.valuing import Valuer
from hydrobid.version import FORMAT_VERSION, __version__

MOST_WARNINGS = 5  # each computation of water values may repeat one with other numbers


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
    on_progress: Callable[[Progress], None] | None = None,
) -> Backtest:
    """Roll each strategy from the first day to the last, and write the outcome to the folder `out`.

    Finished days are kept there, so the same call goes on where an earlier one was stopped.
    `like_morning` gives the fan and the search the settings of a morning. `forecasts` is an archive
    of the user's own. The forecast's other arguments are as for `history_tree`.
    """
    first, last = parsed_day(first_day, "first_day"), parsed_day(last_day, "last_day")
    options = BidOptions(
        imbalance=imbalance,
        price_points=parsed_price_points(price_points),
        steps=steps,
        gap=gap,
        workers=process_count(workers),
    )
    faults = [
        *options.faults(),
        *range_faults("scenarios", scenarios, 1, 5000),
        *range_faults("days", days, 1, MOST_DAYS),
        *range_faults("water_value_days", water_value_days, 1, 3650),
        *range_faults("water_values_every", water_values_every, 1, 182),
        *range_faults("spread", spread, 0, 3),
        *choices_faults("strategies", STRATEGIES if strategies is None else strategies, STRATEGIES),
        *span_faults(first, last),
    ]
    if water_values_every and water_value_days:
        faults.append(
            option_fault(
                "water_values_every", f"{option('water_value_days')} sets them too. Give one."
            )
        )
    raise_faults(OPTIONS, faults)
    check_writable(out)
    assets = topology_of(topology, needs_end_values=not water_values_every)
    scenarios = scenarios or (
        FAN_SCENARIOS if assets.plants or like_morning else SCENARIOS_WITHOUT_PLANTS
    )
    days, calendar = (
        days or (FAN_DAYS if like_morning else BACKTEST_DAYS),
        calendar_of(market, date_order),
    )
    given = {} if series is None else read_series(series, calendar)
    rules = read_market(market)
    history = price_history(prices, rules.zone)
    remarks = Remarks()
    rules = market_for(rules, assets, {history.source: history.currency}, remarks, exchange_rate)
    if paths := paths_of(inflows):
        found = read_inflow(paths, gauges or {}, calendar, assets.inflows_m3s)
        given |= found.means(rules.zone)
    named = _matched_series(given, assets, series or OPTIONS)
    dates = [first + timedelta(i) for i in range((last - first).days + 1)]
    area = prices.attrs.get("area")
    signals = signals_of(
        area, calendar, neighbours=neighbours, drivers=drivers, holidays=holidays, model=model
    )
    archive = None if forecasts is None else read_archive(forecasts, dates, calendar, area)
    for day, own in (archive or {}).items():
        agreed_currency({history.source: rules.currency, own.source: own.currency})
        own.required(Horizon.of_days(day, 1, 60, rules.zone))
    world = World(
        assets,
        rules,
        history,
        named,
        scenarios,
        days,
        water_value_days,
        signals,
        spread,
        archive,
        like_morning,
    )
    if water_values_every:
        flows = {
            n.removeprefix("inflow:"): own for n, own in named.items() if n.startswith("inflow:")
        }
        world = replace(
            world, valuer=Valuer(assets, history, flows, first, water_values_every, remarks)
        )
    whole = Horizon.of_days(first, len(dates), 15, rules.zone)
    mean_price, *_ = [float(known.required(whole).mean()) for known in (history, *named.values())]
    if any(name.startswith(PRICE) for name in named):
        remarks.warn(
            "Reserves are paid their real price for all that is offered. Activation is left out, "
            "and so is the plant's own effect on these thin markets, so real income would be lower."
        )
    outlook(history.before(first), first, 1, 24)  # refuses now, if the history is too short

    trader = Trader(rules, options, like_morning)
    chosen, journal = _strategies_and_journal(strategies, world, trader, first, Path(out))
    tell = on_progress or (lambda progress: None)
    with team_of(workers, len(chosen), Trader.__module__) as team:
        start = journal.entries[-1] if journal.entries else dict.fromkeys(chosen)
        for records in rolled(world, trader, dates[len(journal.entries) :], start, team):
            with explained_write(out):
                journal.add(records)
            tell(Progress(f"Finished day {len(journal.entries)} of {len(dates)}"))

    table = accounts.daily_table(
        dates, journal.entries[: len(dates)], world.on(last).valued(None, anywhere=True), mean_price
    )
    for warning in remarks.warnings[:MOST_WARNINGS]:
        warn(warning)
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
        "shares": accounts.shares(table),
        "like_morning": like_morning,
        "warnings": remarks.warnings[:MOST_WARNINGS],
        "versions": {"hydrobid": __version__},
    }
    shown = table.assign(broken=table["broken"].map(escaped)).round(4)
    write_study(out, summary, {"days.csv": shown}, backtest_html(summary, table))
    journal.remove()
    return Backtest(summary, table)


def _strategies_and_journal(
    asked: Sequence[str] | None, world: World, trader: Trader, first: date, out: Path
) -> tuple[list[str], Journal]:
    """By default all that the case allows, unless the first release has begun with its own."""
    has_blocks = world.market.blocks and len(world.topology.groups) <= 1
    usual = [name for name in STRATEGIES if has_blocks or name != "blocks"]
    tried = [FIRST_STRATEGIES, usual] if asked is None else [asked]
    for names in tried:
        chosen = [name for name in STRATEGIES if name in names]
        if (journal := Journal(out, _fingerprint(world, trader, chosen, first))).entries:
            break
    return chosen, journal


def _matched_series(
    given: dict[str, PriceHistory], topology: Topology, source: FilePath
) -> dict[str, PriceHistory]:
    winds = [f"available:{name}" for name in topology.renewables]
    known = [f"{kind}:{name}" for kind in ("inflow", "water_value") for name in topology.reservoirs]
    known += [f"inflow:{name}" for name in topology.reaches] + winds
    known += [f"{kind}:{name}" for kind in (OBLIGATION, PRICE) for name in topology.reserves]
    meanings = {n: matching_name(n, known) or matching_name(f"inflow:{n}", known) for n in given}
    faults = [unmatched(name, known) for name, meaning in meanings.items() if meaning is None]
    for name in winds:
        if name not in meanings.values():
            faults.append(Fault(name, f"there is no such series. Give it in {option('series')}."))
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
    has_blocks, signals = "blocks" in strategies, world.signals
    market = world.market if has_blocks else world.market.model_copy(update={"blocks": None})
    settings: tuple[object, ...] = (
        world.topology,
        market,
        world.scenarios,
        world.days,
        world.water_value_days,
    )
    series = [world.prices, *world.series.values(), *signals.drivers.values()]
    series += list((world.forecasts or {}).values())[:1]
    if has_blocks or (world.like_morning, world.spread, signals.model) != (False, 1, "linear"):
        settings += (
            world.like_morning,
            world.spread,
            signals.model,
            signals.country,
            list(signals.neighbours),
        )
    if world.valuer:
        settings += (world.valuer.every_days,)
    data = [np.concatenate([own.starts_s, own.prices]).tobytes() for own in series]
    return fingerprint((settings, options, strategies, first, list(world.series), data))
