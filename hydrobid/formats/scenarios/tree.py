"""Tree files: CSV and NetCDF both ways, and xlsx to read."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import tzinfo
from pathlib import Path

import numpy as np
import xarray as xr

from hydrobid.arrays import Floats
from hydrobid.errors import Fault, InputError, raise_faults
from hydrobid.files import netcdf
from hydrobid.files.atomic import replace_file
from hydrobid.files.cells import csv_bytes, escaped
from hydrobid.files.columns import MOST_TABLE_BYTES
from hydrobid.files.table import parse_table
from hydrobid.files.text import FilePath, read_bytes
from hydrobid.files.times import Calendar
from hydrobid.formats.scenarios.tree_table import Grid, gridded
from hydrobid.formats.scenarios.tree_units import AssetColumns, in_our_units
from hydrobid.horizon import Horizon, time_label
from hydrobid.market.currency import USUAL_CURRENCY
from hydrobid.scenarios import checks
from hydrobid.scenarios.tree import DIMENSIONS, ScenarioTree, label_locator, node_leaders, tree_data

# Finds what is wrong with a tree for one use, so that it is reported with the file's own faults.
Demands = Callable[[Mapping[str, Floats], Horizon, checks.Locator, str | None], Iterable[Fault]]


def read_tree_file(
    path: FilePath,
    calendar: Calendar,
    demands: Demands = lambda *_: (),
    assets: AssetColumns | None = None,
) -> ScenarioTree:
    content = read_bytes(path, MOST_TABLE_BYTES)
    if content.startswith(netcdf.MARKS):
        data = in_our_units(netcdf.parse_dataset(content, path), path, assets)
        tree = _tree(_with_one_probability_each(data), path)
        raise_faults(path, demands(tree.series, tree.horizon, label_locator(tree), tree.currency))
        return tree
    table = parse_table(content, path)
    grid = gridded(table, calendar, assets)
    if grid is not None and len(grid.starts_s) >= 2:
        table.faults.extend(_grid_faults(grid, is_whole=not table.faults))
        table.faults.extend(
            demands(grid.series, Horizon(grid.starts_s), grid.locate, grid.currency)
        )
    table.raise_faults()
    assert grid is not None
    return _tree(_dataset(grid), path)


def _grid_faults(grid: Grid, is_whole: bool) -> Iterator[Fault]:
    if grid.probability is not None and not np.isnan(grid.probability).any():
        yield from checks.probability_faults(grid.probability, grid.scenarios)
    known = {name: np.nan_to_num(values) for name, values in grid.series.items()}
    yield from checks.value_faults(known, grid.locate)
    if grid.nodes is not None and is_whole:
        leaders = node_leaders([grid.nodes])
        yield from checks.node_faults(grid.series, leaders, grid.scenarios, grid.locate)


def _dataset(grid: Grid) -> xr.Dataset:
    data = tree_data(grid.series, grid.starts_s, scenario=grid.scenarios)
    data.attrs["currency"] = grid.currency
    if grid.probability is not None:
        data["probability"] = "scenario", grid.probability
    if grid.nodes is not None:
        data["node"] = DIMENSIONS, grid.nodes
    return data


def _with_one_probability_each(data: xr.Dataset) -> xr.Dataset:
    """Keep one probability for each scenario, where a converted CSV repeats it for every time."""
    if "probability" in data and data["probability"].sizes.get("time"):
        first = data["probability"].isel(time=0, drop=True)
        if (data["probability"] == first).all():
            return data.assign(probability=first)
    return data


def _tree(data: xr.Dataset, path: FilePath) -> ScenarioTree:
    try:
        return ScenarioTree(data)
    except InputError as error:
        raise InputError({str(path): next(iter(error.faults.values()))}) from None


def write_tree_file(tree: ScenarioTree, path: FilePath, zone: tzinfo) -> None:
    suffix = Path(path).suffix.casefold()
    if suffix not in (".csv", ".nc"):
        raise InputError.single(path, "", "a tree is written as .csv or .nc. Use one of those.")
    data = tree.data
    if tree.currency == USUAL_CURRENCY:
        data.attrs = {}
    replace_file(path, netcdf.dataset_bytes(data) if suffix == ".nc" else tree_csv(tree, zone))


def tree_csv(tree: ScenarioTree, zone: tzinfo) -> bytes:
    periods = len(tree.horizon)
    data = tree.data
    columns = {
        "scenario": np.repeat([escaped(name) for name in tree.scenarios], periods),
        "probability": np.repeat(tree.probability, periods),
        "time": np.tile([time_label(s, zone) for s in tree.horizon.starts_s], len(tree.scenarios)),
        **{escaped(name): values.ravel() for name, values in tree.series.items()},
    }
    if "node" in data:
        columns["node"] = np.array([escaped(name) for name in data["node"].to_numpy().ravel()])
    if tree.currency not in (None, USUAL_CURRENCY):
        columns["currency"] = np.full(len(columns["time"]), escaped(str(tree.currency)))
    return csv_bytes(list(columns), zip(*(c.tolist() for c in columns.values()), strict=True))
