"""Arguments that may be files or values."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import tzinfo
from os import PathLike

import numpy as np
import pandas as pd

from hydrobid.assets.topology import Topology
from hydrobid.errors import OPTIONS, InputError, raise_faults
from hydrobid.files.atomic import replace_file
from hydrobid.files.text import FilePath
from hydrobid.files.times import Calendar
from hydrobid.formats.market import read_market
from hydrobid.formats.prices.files import prices_bytes, read_price_files
from hydrobid.formats.prices.quotes import inferred_ends
from hydrobid.formats.scenarios.tree import read_tree_file, write_tree_file
from hydrobid.formats.topology import read_topology
from hydrobid.options import DATE_ORDERS, DEFAULT_MARKET, choice_faults
from hydrobid.scenarios.history import HISTORY, PriceHistory
from hydrobid.scenarios.tree import ScenarioTree


def topology_of(topology: Topology | FilePath) -> Topology:
    return topology if isinstance(topology, Topology) else read_topology(topology)


def paths_of(files: FilePath | Sequence[FilePath]) -> list[FilePath]:
    return [files] if isinstance(files, str | PathLike) else list(files)


def calendar_of(market: FilePath, date_order: str | None) -> Calendar:
    raise_faults(OPTIONS, choice_faults("--date-order", date_order, DATE_ORDERS))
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
    market: FilePath = DEFAULT_MARKET,
    date_order: str | None = None,
) -> pd.Series:
    """Prices by the start of their period, in market time. A `HydrobidWarning` names each gap."""
    if not (paths := paths_of(files)):
        raise InputError.single(HISTORY, "", "no file is named. Give at least one.")
    return price_series(read_price_files(paths, calendar_of(market, date_order), area, currency))


def price_series(history: PriceHistory) -> pd.Series:
    times = pd.to_datetime(history.starts_s, unit="s", utc=True).tz_convert(history.zone)
    return pd.Series(history.prices, times.rename("time"), name="price")


def write_prices(prices: pd.Series, path: FilePath) -> None:
    """Write `time,price`, with offsets, oldest first."""
    replace_file(path, prices_bytes(price_history(prices)))


def price_history(prices: pd.Series, zone: tzinfo | None = None) -> PriceHistory:
    """Unless it is given, the market's zone is that of the index."""
    if getattr(getattr(prices, "index", None), "tz", None) is None:
        problem = "it must be a pandas Series by times in the market's zone. See read_prices."
        raise InputError.single(HISTORY, "", problem)
    known = prices.replace([np.inf, -np.inf], np.nan).dropna().sort_index()
    if known.empty or known.index.has_duplicates:
        raise InputError.single(HISTORY, "", "it is empty or repeats a time. Give one price each.")
    starts_s, zone = known.index.as_unit("s").asi8, zone or known.index.tz
    return PriceHistory(starts_s, inferred_ends(starts_s, zone), known.to_numpy(float), zone)
