"""All that a morning reads before it changes anything."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date, timedelta

from hydrobid.api.case_files import collected
from hydrobid.assets.state import State, in_volumes, state_problems
from hydrobid.case.reader import CaseReader
from hydrobid.errors import Fault, HydrobidWarning, InputError, Remarks
from hydrobid.files.times import Calendar, parse_times
from hydrobid.files.yaml_document import read_document
from hydrobid.formats.morning.forecasts import Forecast, read_asset_forecast
from hydrobid.formats.morning.settings import MorningFile
from hydrobid.formats.prices.files import read_price_files
from hydrobid.formats.topology import read_topology
from hydrobid.horizon import midnight_s, time_label
from hydrobid.market.rules import Market
from hydrobid.options import DEFAULT_RATIOS
from hydrobid.scenarios.history import PriceHistory
from hydrobid.schema import validated

FORECAST_PREFIXES = {"inflow": "inflow", "wind": "available"}


@dataclass(frozen=True, eq=False)
class Inputs:
    file: MorningFile
    day: date
    reader: CaseReader  # with the topology, but no state
    calendar: Calendar
    prices: PriceHistory
    forecasts: list[Forecast]
    measured: State | None  # from the day before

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
    def latest(self) -> dict[str, PriceHistory]:
        """The best that is known of each series."""
        means = [forecast.means(self.calendar.zone) for forecast in self.forecasts]
        return {"price": self.prices} | {n: mean for own in means for n, mean in own.items()}


def read_inputs(file: MorningFile, market: Market, day: date, remarks: Remarks) -> Inputs:
    settings, faults = file.settings, dict[str, list[Fault]]()
    calendar = Calendar(market.zone, settings.date_order)
    reader, forecasts, measured = CaseReader(market, None, day, settings.groups), [], None
    with collected(faults):
        reader = replace(reader, topology=read_topology(file.path(settings.topology, day)))
    with collected(faults):
        prices = read_price_files(
            file.price_files(day), calendar, settings.area, settings.currency, before=day
        )
    with collected(faults):
        measured = _measured(file, reader, calendar, day, remarks)
    for key, prefix in FORECAST_PREFIXES.items():
        if (path := file.file(key, day)) and reader.topology:
            with collected(faults):
                forecasts.append(read_asset_forecast(path, prefix, reader.series_kinds, calendar))
    if faults:
        raise InputError(faults)
    return Inputs(file, day, reader, calendar, prices, forecasts, measured)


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
