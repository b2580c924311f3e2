"""What a price forecast may use beside the area's own prices, from files or from values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import tzinfo
from typing import Any, TypeAlias

import pandas as pd

from hydrobid.api.inputs import calendar_of, paths_of, price_history, price_series
from hydrobid.downloads import signals
from hydrobid.downloads.holidays import holiday_country
from hydrobid.downloads.prices.choice import Wanted
from hydrobid.downloads.prices.layouts import own_layout
from hydrobid.errors import OPTIONS, raise_faults
from hydrobid.files.text import FilePath
from hydrobid.files.times import Calendar
from hydrobid.options import DEFAULT_MARKET, MODELS, choice_faults
from hydrobid.scenarios.forecasting.signals import Signals
from hydrobid.scenarios.history import TimeSeries

Drivers: TypeAlias = FilePath | Sequence[FilePath] | pd.DataFrame


def read_neighbours(
    files: FilePath | Sequence[FilePath],
    *,
    area: str | None,
    currency: str | None = None,
    layout: FilePath | Mapping[str, Any] | None = None,
    market: FilePath = DEFAULT_MARKET,
    date_order: str | None = None,
) -> pd.DataFrame:
    """The prices that these downloads hold for the areas that border on `area`, a column each."""
    wanted, calendar = Wanted(area, currency, own_layout(layout)), calendar_of(market, date_order)
    found = signals.neighbours_in(
        signals.read_nearby(paths_of(files), calendar, wanted), calendar, wanted
    )
    return pd.DataFrame({name: price_series(past) for name, past in found.items()})


def signals_of(
    area: str | None,
    calendar: Calendar,
    *,
    neighbours: pd.DataFrame | None,
    drivers: Drivers,
    holidays: str | None,
    model: str,
) -> Signals:
    raise_faults(OPTIONS, choice_faults("model", model, MODELS))
    nearby = {} if neighbours is None else _histories(neighbours, calendar.zone)
    if isinstance(drivers, pd.DataFrame):
        found = _histories(drivers, calendar.zone)
    else:
        found = signals.read_drivers(paths_of(drivers), calendar, area)
    return Signals(holiday_country(holidays, area), nearby, found, model)


def _histories(table: pd.DataFrame, zone: tzinfo) -> dict[str, TimeSeries]:
    return {
        str(n): price_history(column, zone) for n, column in table.items() if column.notna().any()
    }
