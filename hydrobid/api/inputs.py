"""Arguments that may be files or values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from datetime import date, timedelta, tzinfo
from os import PathLike
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from hydrobid.assets.topology import Topology
from hydrobid.downloads.prices.choice import Wanted
from hydrobid.downloads.prices.files import joined_history, price_series_in, read_price_files
from hydrobid.downloads.prices.layouts import own_layout
from hydrobid.downloads.prices.quotes import inferred_ends
from hydrobid.engine.budget import Budget
from hydrobid.errors import OPTIONS, InputError, raise_faults
from hydrobid.files.atomic import replace_file
from hydrobid.files.text import FilePath
from hydrobid.files.times import Calendar
from hydrobid.formats.market import read_market
from hydrobid.formats.prices import prices_bytes
from hydrobid.formats.scenarios.tree import read_tree_file, write_tree_file
from hydrobid.formats.topology import read_topology
from hydrobid.market.rules import Market
from hydrobid.options import (
    DATE_ORDERS,
    DEFAULT_MARKET,
    DEFAULT_TIME_LIMIT_S,
    choice_faults,
    parsed_day,
    span_faults,
    tomorrow,
)
from hydrobid.scenarios.forecasting.outlook import HISTORY_DAYS
from hydrobid.scenarios.history import HISTORY, TimeSeries
from hydrobid.scenarios.tree import ScenarioTree


def topology_of(topology: Topology | FilePath, needs_end_values: bool = True) -> Topology:
    if isinstance(topology, Topology):
        return topology
    return read_topology(topology, needs_end_values=needs_end_values)


def paths_of(files: FilePath | Sequence[FilePath]) -> list[FilePath]:
    return [files] if isinstance(files, str | PathLike) else list(files)


def calendar_of(market: FilePath | Market, date_order: str | None) -> Calendar:
    raise_faults(OPTIONS, choice_faults("date_order", date_order, DATE_ORDERS))
    return Calendar(read_market(market).zone, date_order)


def read_tree(
    path: FilePath, *, market: FilePath = DEFAULT_MARKET, date_order: str | None = None
) -> ScenarioTree:
    """Read a tree from CSV, xlsx or NetCDF. A table's time without an offset is market time."""
    return read_tree_file(path, calendar_of(market, date_order))


def write_tree(tree: ScenarioTree, path: FilePath, *, market: FilePath = DEFAULT_MARKET) -> None:
    """Write a tree as .csv, in market time with offsets, or as .nc."""
    write_tree_file(tree, path, read_market(market).zone)


def read_prices(
    files: FilePath | Sequence[FilePath],
    *,
    area: str | None = None,
    currency: str | None = None,
    layout: FilePath | Mapping[str, Any] | None = None,
    other_auction: bool = False,
    market: FilePath = DEFAULT_MARKET,
    date_order: str | None = None,
) -> pd.Series:
    """Prices per MWh by the start of their period, in market time.

    Its `attrs` hold the `currency` and what else the files said. A `HydrobidWarning` names each
    gap. `layout` declares the columns of an unknown download, as a file or as its keys.
    """
    if not (paths := paths_of(files)):
        raise InputError.single(HISTORY, "", "no file is named. Give at least one.")
    wanted = Wanted(area, currency, own_layout(layout), other_auction)
    return price_series(read_price_files(paths, calendar_of(market, date_order), wanted))


def fetch_prices(
    service: str,
    area: str,
    store: FilePath,
    *,
    first_day: date | str | None = None,
    last_day: date | str | None = None,
    files: FilePath | Sequence[FilePath] = (),
    currency: str | None = None,
    layout: FilePath | Mapping[str, Any] | None = None,
    time_limit_s: float = DEFAULT_TIME_LIMIT_S,
    market: FilePath = DEFAULT_MARKET,
    date_order: str | None = None,
) -> pd.Series:
    """As `read_prices`, with the days that `files` and the folder `store` lack from a service.

    That is "entsoe" or "energinet". The days are by default those that tomorrow's forecast needs.
    If the service fails, a `HydrobidWarning` says so, and what is stored is returned.
    """
    from hydrobid.downloads.fetching.store import Fetch, with_fetched

    calendar, wanted = calendar_of(market, date_order), Wanted(area, currency, own_layout(layout))
    last = tomorrow(calendar.zone) if last_day is None else parsed_day(last_day, "last_day")
    first = (
        last - timedelta(HISTORY_DAYS) if first_day is None else parsed_day(first_day, "first_day")
    )
    raise_faults(OPTIONS, span_faults(first, last))
    given = price_series_in(paths_of(files), calendar, wanted)
    with Budget.of_job(time_limit_s).enforced():
        series = with_fetched(given, Fetch(service, Path(store), first, last), calendar, wanted)
    return price_series(joined_history(series, calendar, None))


def price_series(history: TimeSeries) -> pd.Series:
    times = pd.to_datetime(history.starts_s, unit="s", utc=True).tz_convert(history.zone)
    series = pd.Series(history.values, times.rename("time"), name="price")
    series.attrs = {"currency": history.currency, **asdict(history.origin)}
    return series


def write_prices(prices: pd.Series, path: FilePath) -> None:
    """Write `time,price`, with offsets, oldest first, and any `currency` but the euro."""
    replace_file(path, prices_bytes(price_history(prices)))


def price_history(prices: pd.Series, zone: tzinfo | None = None) -> TimeSeries:
    """Unless it is given, the market's zone is that of the index."""
    if getattr(getattr(prices, "index", None), "tz", None) is None:
        problem = "it must be a pandas Series by times in the market's zone. See read_prices."
        raise InputError.single(HISTORY, "", problem)
    known = prices.replace([np.inf, -np.inf], np.nan).dropna().sort_index()
    if known.empty or known.index.has_duplicates:
        raise InputError.single(HISTORY, "", "it is empty or repeats a time. Give one price each.")
    starts_s, zone = known.index.as_unit("s").asi8, zone or known.index.tz
    if name := getattr(zone, "zone", None):  # pytz, as in pandas 2, is off by minutes at midnight
        zone = ZoneInfo(name)
    ends_s, currency = inferred_ends(starts_s, zone), prices.attrs.get("currency")
    return TimeSeries(starts_s, ends_s, known.to_numpy(float), zone, currency=currency)
