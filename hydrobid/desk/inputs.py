"""All that a morning reads before it changes anything."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial
from pathlib import Path

from hydrobid.assets.state import State, in_volumes, state_problems
from hydrobid.assets.topology import Topology, currency_of
from hydrobid.case.reader import CaseReader
from hydrobid.case.series_kinds import matching_name
from hydrobid.desk.morning_file import MorningFile
from hydrobid.downloads.holidays import holiday_country
from hydrobid.downloads.inflow.files import read_flows
from hydrobid.downloads.inflow.gauges import Gauges, read_inflow
from hydrobid.downloads.prices.choice import Wanted
from hydrobid.downloads.prices.files import QuotesByFile, joined_history, price_series_in
from hydrobid.downloads.prices.layouts import own_layout
from hydrobid.downloads.signals import neighbours_in, read_drivers, read_nearby
from hydrobid.downloads.wind import read_wind_forecast
from hydrobid.engine.budget import Budget
from hydrobid.errors import Fault, HydrobidWarning, InputError, Remarks, collected
from hydrobid.files.times import Calendar, parse_times
from hydrobid.files.yaml_document import read_document
from hydrobid.formats.auction import price_limits
from hydrobid.formats.reserves import read_obligations
from hydrobid.formats.topology import read_topology
from hydrobid.horizon import midnight_s, time_label
from hydrobid.market.rules import Market
from hydrobid.options import DEFAULT_RATIOS
from hydrobid.planning.currencies import market_for
from hydrobid.scenarios.ensemble import Ensemble
from hydrobid.scenarios.forecasting.outlook import HISTORY_DAYS
from hydrobid.scenarios.forecasting.signals import Signals
from hydrobid.scenarios.history import TimeSeries
from hydrobid.schema import validated

FETCHING_SHARE = 0.3  # of the time limit. A service that takes longer is most likely down.


@dataclass(frozen=True, eq=False)
class Inputs:
    file: MorningFile
    day: date
    reader: CaseReader  # with the topology, but no state
    calendar: Calendar
    prices: TimeSeries
    signals: Signals
    forecasts: list[Ensemble]
    measured: State | None  # from the day before
    reserves: Mapping[str, TimeSeries]  # their obligations and prices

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

    @property
    def latest(self) -> dict[str, TimeSeries]:
        """The best that is known of each series."""
        means = [forecast.means(self.calendar.zone) for forecast in self.forecasts]
        return {"price": self.prices} | {n: mean for series in means for n, mean in series.items()}


def read_inputs(
    file: MorningFile, market: Market, day: date, fetching: Budget, remarks: Remarks
) -> Inputs:
    settings, faults = file.settings, dict[str, list[Fault]]()
    calendar = Calendar(market.zone, settings.date_order)
    reader, forecasts, measured = CaseReader(market, None, day, settings.groups), [], None
    with collected(faults):
        path, needs_values = file.path(settings.topology, day), settings.water_values is None
        reader = replace(reader, topology=read_topology(path, needs_end_values=needs_values))
    with collected(faults):
        downloads = [] if settings.tree else file.price_files(day)
        nearby = read_nearby(downloads, calendar, wanted_in(file, day))
        prices = morning_prices(file, reader.topology, calendar, day, fetching, nearby)
        signals = _signals(file, calendar, day, nearby)
    with collected(faults):
        measured = _measured(file, reader, calendar, day, remarks)
    if (paths := file.files("inflow", day)) and reader.topology:
        with collected(faults):
            if not (reservoirs := reader.topology.inflows_m3s):
                raise file.error("inflow", "the topology has no reservoir. Remove the key.")
            forecasts.append(
                read_inflow(
                    paths, gauges_for(file, paths, calendar, reservoirs), calendar, reservoirs
                )
            )
    if (wind := file.file("wind", day)) and reader.topology:
        with collected(faults):
            forecasts.append(read_wind_forecast(wind, reader.series_kinds, calendar))
    reserves = {}
    if (table := file.file("obligations", day)) and reader.topology:
        with collected(faults):
            if not reader.topology.reserves:
                raise file.error("obligations", "the topology has no reserves. Add them there.")
            reserves = read_obligations(table, reader.topology.reserves, calendar)
    if faults:
        raise InputError(faults)
    auction = file.file("auction", day) if market.curve == "linear" else None
    stated, limits = (
        {prices.source: prices.currency},
        partial(price_limits, auction) if auction else None,
    )
    market = market_for(market, reader.topology, stated, remarks, settings.exchange_rate, limits)
    return Inputs(
        file,
        day,
        replace(reader, market=market),
        calendar,
        prices,
        signals,
        forecasts,
        measured,
        reserves,
    )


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
    if settings.tree:
        return Signals()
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
) -> TimeSeries:
    wanted = wanted_in(file, day)
    series = price_series_in(file.price_files(day), calendar, wanted, read)
    if service := file.settings.fetch:
        from hydrobid.downloads.fetching.store import Fetch, with_fetched

        fetch = Fetch(service, file.store, day - timedelta(HISTORY_DAYS), day - timedelta(1))
        wanted = replace(wanted, currency=wanted.currency or currency_of(topology))
        with fetching.enforced():
            series = with_fetched(series, fetch, calendar, wanted)
    return joined_history(series, calendar, before=day)


def _measured(
    file: MorningFile, reader: CaseReader, calendar: Calendar, day: date, remarks: Remarks
) -> State | None:
    if file.settings.state is None or (topology := reader.topology) is None:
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
    if state.time_s < midnight_s(day - timedelta(1), calendar.zone):
        remarks.warn(
            f"The state was measured at {time_label(state.time_s, calendar.zone)}, which is too "
            f"long before {day}, and was not used. Give a new one, or remove it."
        )
        return None
    return in_volumes(state, topology)


@contextmanager
def warnings_into(remarks: Remarks) -> Iterator[None]:
    """What the readers warn of belongs in the summary and the report too."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", HydrobidWarning)
        show = warnings.showwarning

        def keep(message: Warning | str, *where: object, **more: object) -> None:
            if isinstance(message, HydrobidWarning):
                remarks.warn(str(message))
            else:
                show(message, *where, **more)  # type: ignore[arg-type]

        warnings.showwarning = keep
        yield
