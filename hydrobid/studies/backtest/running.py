"""A backtest from its first day to its summary, going on from a journal of finished days."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hydrobid.assets.topology import Topology
from hydrobid.case.extension import Extension, record_of
from hydrobid.case.reserves import OBLIGATION, PRICE
from hydrobid.case.series_kinds import matching_name, unmatched
from hydrobid.case.timetables import with_end_values_at
from hydrobid.engine.parallel.processes import team_of
from hydrobid.engine.parallel.team import Team
from hydrobid.errors import Fault, Remarks, counted, option_error, quoted, raise_faults
from hydrobid.files.atomic import explained_write
from hydrobid.files.fingerprint import fingerprint, telling_fields
from hydrobid.files.journal import Journal
from hydrobid.files.text import FilePath
from hydrobid.horizon import Horizon
from hydrobid.option_names import option
from hydrobid.options import (
    BACKTEST_DAYS,
    FAN_DAYS,
    FAN_SCENARIOS,
    FIRST_STRATEGIES,
    SCENARIOS_WITHOUT_PLANTS,
    STRATEGIES,
    BidOptions,
)
from hydrobid.scenarios.forecasting.outlook import outlook
from hydrobid.scenarios.history import TimeSeries
from hydrobid.solve.settings import Progress
from hydrobid.studies.backtest import accounts
from hydrobid.studies.backtest.activations import WITH_MFRR, Balancing
from hydrobid.studies.backtest.information import FORECAST_OF, World
from hydrobid.studies.backtest.rolling import Trader, rolled
from hydrobid.summary import summary_of

MOST_WARNINGS = 5  # each computation of water values may repeat one with other numbers
# Nord Pool's limits as the journals of earlier releases have them, so that those go on.
EARLIER_BLOCKS = {
    "most_groups": 5,
    "most_blocks": None,
    "offsetting": False,
    "unconfirmed": ("most_in_a_group", "most_groups", "most_mw", "both_signs"),
}


def fan_size(
    topology: Topology, like_morning: bool, scenarios: int | None, days: int | None
) -> tuple[int, int]:
    """The scenarios and days of each fan, with the defaults for those that are not given."""
    if like_morning:
        return scenarios or FAN_SCENARIOS, days or FAN_DAYS
    usual = FAN_SCENARIOS if topology.plants else SCENARIOS_WITHOUT_PLANTS
    return scenarios or usual, days or BACKTEST_DAYS


def backtested(
    world: World,
    options: BidOptions,
    strategies: Sequence[str] | None,
    dates: Sequence[date],
    folder: Path,
    workers: int | Team | None,
    tell: Callable[[Progress], None],
    remarks: Remarks,
    balancing: Balancing | None = None,
    extension: Extension | None = None,
) -> tuple[dict[str, Any], pd.DataFrame, Journal]:
    """The journal is kept in the folder, and is to be removed once the results are written."""
    first, last, market = dates[0], dates[-1], world.market
    whole = Horizon.of_days(first, len(dates), 15, market.zone)
    mean_price = float(world.prices.required(whole).mean())
    for series in world.series.values():
        series.required(whole)
    if any(name.startswith(PRICE) for name in world.series):
        remarks.warn(
            "Reserves are paid their real price for all that is offered. Activation is left out, "
            "and so is the plant's own effect on these thin markets, so real income would be lower."
        )
    if extension:
        remarks.warn(
            "The water-value strategy offers without regard to the extension, though its "
            "deliveries keep to it."
        )
    if balancing:
        _check_balancing(balancing, world, dates, remarks)
    outlook(world.prices.before(first), first, 1, 24)  # refuses now, if the history is too short

    trader = Trader(
        market, options, world.like_morning, world.may_solve_fewer, balancing, extension
    )
    chosen, journal = _strategies_and_journal(strategies, world, trader, first, folder)
    with team_of(workers, len(chosen), Trader.__module__) as team:
        start = journal.entries[-1] if journal.entries else dict.fromkeys(chosen)
        for records in rolled(world, trader, dates[len(journal.entries) :], start, team):
            with explained_write(folder):
                journal.add(records)
            tell(Progress(f"Finished day {len(journal.entries)} of {len(dates)}"))

    valued = world.on(last).valued(None, anywhere=True)
    valued = with_end_values_at(valued, int(whole.edges_s[-1]), market.zone)
    table = accounts.daily_table(dates, journal.entries[: len(dates)], valued, mean_price)
    figures = {
        "name": world.topology.name,
        "from": first.isoformat(),
        "to": last.isoformat(),
        "currency": market.currency,
        "scenarios": world.scenarios,
        "days": world.days,
        "imbalance": list(options.imbalance or ()),
        "strategies": accounts.totals(table),
        "differences": accounts.differences(table),
        "shares": accounts.shares(table),
        "like_morning": world.like_morning,
        "extension": record_of(extension),
    }
    return summary_of(figures, remarks.warnings[:MOST_WARNINGS]), table, journal


def _check_balancing(
    balancing: Balancing, world: World, dates: Sequence[date], remarks: Remarks
) -> None:
    if hourly := [day for day in dates if world.prices.minutes_on(day) != 15]:
        problem = f"mFRR is traded in quarter-hours, and the prices of {hourly[0]} are not."
        raise option_error("balancing", f"{problem} Give days whose prices are.")
    quarters = Horizon.of_days(dates[0], len(dates), 15, world.market.zone)
    if gaps := int(np.isnan([s.over(quarters) for s in balancing.series.values()]).any(0).sum()):
        remarks.warn(
            f"The balancing data lack {counted(gaps, 'quarter-hour')}. Nothing is activated then."
        )
    remarks.warn(
        f"The plants get at most {balancing.share:.0%} of the mFRR that was activated, at its real "
        "price. Their offers know of each earlier activation and move no price, so real income "
        "would be lower."
    )


def _strategies_and_journal(
    asked: Sequence[str] | None, world: World, trader: Trader, first: date, out: Path
) -> tuple[list[str], Journal]:
    """By default all that the case allows, unless the first release has begun with its own."""
    topology = world.topology
    has_blocks = world.market.blocks and len(topology.groups) <= 1 and not topology.unfit_for_blocks
    has_blocks = has_blocks and not trader.extension
    usual = [name for name in STRATEGIES if has_blocks or name != "blocks"]
    tried = [FIRST_STRATEGIES, usual] if asked is None else [asked]
    for names in tried:
        chosen = [name for name in STRATEGIES if name in names]
        if trader.balancing:  # the first is run twice, and so is compared with itself
            chosen.insert(0, chosen[0] + WITH_MFRR)
        if (journal := Journal(out, _fingerprint(world, trader, chosen, first))).entries:
            break
    return chosen, journal


def matched_series(
    given: dict[str, TimeSeries], topology: Topology, source: FilePath
) -> dict[str, TimeSeries]:
    known = [f"{kind}:{name}" for kind in ("inflow", "water_value") for name in topology.reservoirs]
    known += [f"inflow:{name}" for name in topology.reaches] + list(topology.asset_series)
    known += [f"{kind}:{name}" for kind in (OBLIGATION, PRICE) for name in topology.reserves]
    known += [f"{FORECAST_OF}{name}" for name in topology.weather_series]
    meanings = {n: matching_name(n, known) or matching_name(f"inflow:{n}", known) for n in given}
    faults = [unmatched(name, known) for name, meaning in meanings.items() if meaning is None]
    for name in topology.weather_series.values():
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
    """It changes with anything that a day's outcome depends on."""
    # Neither changes an outcome. The limit stays as the first release's journals have it.
    options = telling_fields(trader.options) | {"workers": None, "time_limit_s": 900.0}
    has_blocks, signals = "blocks" in strategies, world.signals
    market = world.market if has_blocks else world.market.model_copy(update={"blocks": None})
    if (rules := market.blocks) and (rules.most_groups, rules.most_blocks, rules.offsetting) == (
        10,
        100,
        True,
    ):
        market = market.model_copy(update={"blocks": rules.model_copy(update=EARLIER_BLOCKS)})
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
    if trader.extension:
        settings += (trader.extension.identity,)
    if trader.balancing:
        settings += (trader.balancing.share,)
        series += trader.balancing.series.values()
    data = [np.concatenate([past.starts_s, past.values]).tobytes() for past in series]
    return fingerprint((settings, options, strategies, first, list(world.series), data))
