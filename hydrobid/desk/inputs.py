"""All that a morning or a replan reads before it changes anything."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial
from pathlib import Path

from hydrobid.assets.state import State, in_volumes, state_problems
from hydrobid.assets.topology import Topology, currency_of
from hydrobid.case.extension import Extension
from hydrobid.case.series_kinds import matching_name
from hydrobid.case.situation import Situation
from hydrobid.desk.morning_file import MorningFile
from hydrobid.downloads.holidays import holiday_country
from hydrobid.downloads.inflow.files import read_flows
from hydrobid.downloads.inflow.gauges import Gauges, read_inflow
from hydrobid.downloads.prices.areas import area_key
from hydrobid.downloads.prices.choice import Wanted
from hydrobid.downloads.prices.files import QuotesByFile, joined_history, price_series_in
from hydrobid.downloads.prices.layouts import own_layout
from hydrobid.downloads.signals import neighbours_in, read_drivers, read_nearby
from hydrobid.downloads.wind import read_wind_forecast
from hydrobid.engine.budget import Budget
from hydrobid.errors import Fault, InputError, Remarks, collected
from hydrobid.files.guards.ledger import not_as_input
from hydrobid.files.times import Calendar, parse_times
from hydrobid.files.yaml_document import read_document
from hydrobid.formats.auction import price_limits
from hydrobid.formats.facts.situation import FactFiles
from hydrobid.formats.facts.trades import Desk
from hydrobid.formats.topology import read_topology
from hydrobid.formats.water_values import read_water_values
from hydrobid.horizon import DAY_S, midnight_s, time_label
from hydrobid.market.rules import Market
from hydrobid.options import DEFAULT_RATIOS
from hydrobid.planning.currencies import market_for
from hydrobid.scenarios.ensemble import Ensemble
from hydrobid.scenarios.forecasting.outlook import HISTORY_DAYS
from hydrobid.scenarios.forecasting.signals import Signals
from hydrobid.scenarios.history import TimeSeries
from hydrobid.schema import validated
from hydrobid.water_value.use import StoredValues

FETCHING_SHARE = 0.3  # of the time limit. A service that takes longer is most likely down.


@dataclass(frozen=True, eq=False)
class Inputs:
    file: MorningFile
    day: date  # the one after the day that is running
    situation: Situation  # whose state is as it was measured
    calendar: Calendar
    prices: TimeSeries
    signals: Signals
    forecasts: list[Ensemble]

    @property
    def day_before(self) -> date:
        return self.day - timedelta(1)

    @property
    def start_s(self) -> int:
        return midnight_s(self.day, self.calendar.zone)

    @property
    def imbalance(self) -> tuple[float, float]:
        """The ratios at which a deviation from what is sold already is settled."""
        surplus, shortfall = self.file.settings.imbalance or DEFAULT_RATIOS
        return surplus, shortfall


def read_inputs(
    file: MorningFile,
    market: Market,
    day: date,
    fetching: Budget,
    remarks: Remarks,
    last_priced: date | None = None,
) -> Inputs:
    """With `last_priced`, no price is to be forecast, and real ones are wanted through that day."""
    settings, faults = file.settings, dict[str, list[Fault]]()
    calendar = Calendar(market.zone, settings.date_order)
    extension, forecasts = Extension.of(file.file("extend", day)), list[Ensemble]()
    situation = Situation(market, None, day, settings.groups, extension=extension)
    with collected(faults):
        path, needs_values = file.path(settings.topology, day), settings.water_values is None
        situation = replace(situation, topology=read_topology(path, needs_end_values=needs_values))
    topology, is_forecast = situation.topology, not (settings.tree or last_priced)
    with collected(faults):
        downloads = file.price_files(day) if is_forecast else []
        nearby = read_nearby(downloads, calendar, wanted_in(file, day))
        prices = morning_prices(file, topology, calendar, day, fetching, nearby, last_priced)
        signals = _signals(file, calendar, day, nearby) if is_forecast else Signals()
        auction = (
            file.file("auction", day) if market.curve == "linear" and not last_priced else None
        )
        limits, stated = (
            partial(price_limits, auction) if auction else None,
            {prices.source: prices.currency},
        )
        market = market_for(market, topology, stated, remarks, settings.exchange_rate, limits)
    with collected(faults):
        situation = replace(
            situation, market=market, state=_measured(file, topology, calendar, day)
        )
    if (paths := file.files("inflow", day)) and topology:
        with collected(faults):
            if not (reservoirs := topology.inflows_m3s):
                raise file.error("inflow", "the topology has no reservoir. Remove the key.")
            gauges = gauges_for(file, paths, calendar, reservoirs)
            forecasts.append(read_inflow(paths, gauges, calendar, reservoirs))
    if (wind := file.file("wind", day)) and topology:
        with collected(faults):
            forecasts.append(read_wind_forecast(wind, situation.series_kinds, calendar))
    with collected(faults):
        situation = _with_facts(file, situation, calendar, day)
    if faults:
        raise InputError(faults)
    means = {n: mean for forecast in forecasts for n, mean in forecast.means(calendar.zone).items()}
    situation = replace(situation, forecasts={"price": prices} | means)
    return Inputs(file, day, situation, calendar, prices, signals, forecasts)


def _with_facts(
    file: MorningFile, situation: Situation, calendar: Calendar, day: date
) -> Situation:
    settings, topology = file.settings, situation.topology
    if settings.obligations and topology and not topology.reserves:
        raise file.error("obligations", "the topology has no reserves. Add them there.")
    files = FactFiles(
        trades=file.fact_files("trades", day) if settings.trades else None,
        outages=file.fact_files("outages", day) if settings.outages else None,
        obligations=file.fact_files("obligations", day),
        sold=file.file("sold", day),
    )
    groups: dict[str, str | None] = {settings.portfolio: None} if settings.portfolio else {}
    groups |= {portfolio: group for group, portfolio in settings.portfolios.items()}
    if settings.portfolios and topology:
        groups |= {group: group for group in situation.groups() if group not in settings.portfolios}
    desk = Desk(
        situation.market.currency, lambda area: area_key(area) == area_key(settings.area), groups
    )
    since_s = midnight_s(day - timedelta(1), calendar.zone)
    if situation.state and since_s - DAY_S <= situation.state.time_s < since_s:
        since_s -= DAY_S  # that state may have to be carried
    return files.read_into(situation, calendar, since_s, desk)


def water_values_in(inputs: Inputs) -> StoredValues | None:
    if (folder := inputs.file.file("water_values", inputs.day)) is None:
        return None
    with not_as_input():  # since this same morning may renew them
        return read_water_values(folder)


def gauges_for(
    file: MorningFile, paths: Sequence[Path], calendar: Calendar, reservoirs: Collection[str]
) -> Gauges:
    """The gauges for these files.

    With both a forecast and a history, they are not for the one whose columns name reservoirs.
    """
    if file.settings.inflow and file.settings.inflow_history:
        names = (name for path in paths for name in read_flows(path, calendar, reservoirs).series)
        if all(matching_name(name.removeprefix("inflow:"), reservoirs) for name in names):
            return {}
    return file.settings.gauges


def wanted_in(file: MorningFile, day: date) -> Wanted:
    settings = file.settings
    layout = own_layout(file.file("layout", day) or settings.layout)
    return Wanted(settings.area, settings.currency, layout, settings.other_auction)


def _signals(file: MorningFile, calendar: Calendar, day: date, nearby: QuotesByFile) -> Signals:
    settings = file.settings
    return Signals(
        holiday_country(settings.holidays, settings.area),
        neighbours_in(nearby, calendar, wanted_in(file, day)),
        read_drivers(file.files("drivers", day), calendar, settings.area),
        settings.model,
    )


def morning_prices(
    file: MorningFile,
    topology: Topology | None,
    calendar: Calendar,
    day: date,
    fetching: Budget,
    read: QuotesByFile | None = None,
    last_day: date | None = None,
) -> TimeSeries:
    wanted = wanted_in(file, day)
    series = price_series_in(file.price_files(day), calendar, wanted, read)
    if service := file.settings.fetch:
        from hydrobid.downloads.fetching.store import Fetch, with_fetched

        last_day = last_day or day - timedelta(1)
        fetch = Fetch(service, file.store, day - timedelta(HISTORY_DAYS), last_day)
        wanted = replace(wanted, currency=wanted.currency or currency_of(topology))
        with fetching.enforced():
            series = with_fetched(series, fetch, calendar, wanted)
    return joined_history(series, calendar, before=day)


def _measured(
    file: MorningFile, topology: Topology | None, calendar: Calendar, day: date
) -> State | None:
    if file.settings.state is None or topology is None:
        return None
    path = file.file("state", day)
    document, within = (read_document(path), ()) if path else (file.document, ("state",))
    data = document.data if path else file.settings.state
    # What is typed in each morning may be in market time, and in any usual spelling.
    if isinstance(data, dict) and isinstance(data.get("time"), str):
        (time_s,), unread = parse_times([data["time"]], calendar)
        document.refuse(((*within, "time"), problem) for problem in unread.values())
        data = data | {"time": time_label(time_s, calendar.zone)}
    state, problems = validated(State, data)
    problems += state_problems(state, topology) if state else ()
    if state and state.time_s > midnight_s(day, calendar.zone):
        problem = f"the delivery day {day} has begun by then. Give an earlier measurement."
        problems.append((("time",), problem))
    document.refuse(((*within, *at), problem) for at, problem in problems)
    assert state is not None
    return in_volumes(state, topology)
