"""The units of a tree's flows, powers and energies."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import xarray as xr

from hydrobid.arrays import Floats
from hydrobid.errors import InputError
from hydrobid.files.measured import heading_of, not_a, size_as, stated_measure, without_gap_codes
from hydrobid.files.quantities import ENERGY, FLOW, POWER, UNKNOWN, measure_of, split_heading
from hydrobid.files.table import Table
from hydrobid.files.text import FilePath

QUANTITIES = {
    "inflow": FLOW,
    "available": POWER,
    "obligation": POWER,
    "min_energy": ENERGY,
    "max_energy": ENERGY,
}
NO_SERIES = ("scenario", "probability", "node", "price", "time")


@dataclass(frozen=True)
class AssetColumns:
    """How to read a table whose columns are all series of assets, of one quantity."""

    quantity: str
    # The series that a heading stands for, given whether it is the table's only one.
    full_name: Callable[[str, bool], str] = lambda heading, _: heading
    is_known: Callable[[str], bool] = lambda _: False  # whether a heading is just an asset's name
    capacity_mw: Callable[[str], float | None] = lambda _: None  # of a series


def series_name(heading: str, assets: AssetColumns | None) -> str:
    """Return the heading without its unit. What may be part of an asset's name is kept."""
    name, measure = split_heading(heading)
    if measure is None or _quantity_of(name, assets) is None:
        return heading
    if assets:
        return heading if assets.is_known(heading) else name
    is_unit = measure.quantity != UNKNOWN and heading.endswith((")", "]"))
    return name if is_unit else heading


def converted(
    table: Table,
    columns: Mapping[str, int],
    values: Mapping[str, Floats],
    hours: Floats | None,
    assets: AssetColumns | None,
) -> dict[str, Floats]:
    """Return the rows of the series that have a quantity, in m3/s, MW or MWh."""
    found = {}
    for name, i in columns.items():
        if (quantity := _quantity_of(name, assets)) is None:
            continue
        bare = series_name(table.header[i], assets)
        is_named = assets is None or ":" in bare or assets.is_known(bare)
        measure = stated_measure(table, i, bare if is_named else None)
        size = size_as(quantity, measure, hours, assets.capacity_mw(name) if assets else None)
        (found[name],) = without_gap_codes(table, [i], values[name][None], gaps=False)
        if size is None and measure:
            table.report_header(not_a(quantity, heading_of(table, i), measure))
        elif size is not None and measure:
            found[name] = (size * found[name]).round(10)
    return found


def in_our_units(data: xr.Dataset, source: FilePath, assets: AssetColumns | None) -> xr.Dataset:
    """Convert the variables whose attribute `units` names another unit."""
    for name in map(str, list(data.data_vars)):
        unit, quantity = str(data[name].attrs.get("units", "")), _quantity_of(name, assets)
        if quantity and (measure := measure_of(unit)) and data[name].dtype.kind in "fiu":
            size = size_as(quantity, measure, None, assets.capacity_mw(name) if assets else None)
            if size is None:
                raise InputError.single(source, name, not_a(quantity, unit, measure))
            data = data.assign({name: (data[name].dims, size * data[name].to_numpy())})
    return data


def _quantity_of(name: str, assets: AssetColumns | None) -> str | None:
    kind, colon, _ = name.casefold().partition(":")
    if kind.strip() in QUANTITIES and (colon or kind.strip() == "obligation"):
        return QUANTITIES[kind.strip()]
    return assets.quantity if assets and kind.strip() not in NO_SERIES else None
