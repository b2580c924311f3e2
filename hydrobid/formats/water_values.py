"""The folder of water values: their table, their cuts, a summary and a report."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from hydrobid.errors import InputError
from hydrobid.files import netcdf
from hydrobid.files.guards.staging import recover
from hydrobid.files.journal import Journal
from hydrobid.files.text import FilePath, read_bytes
from hydrobid.formats.bid_folder import MOST_RESULT_BYTES, read_summary
from hydrobid.formats.folder import write_folder
from hydrobid.water_value.use import StoredValues

CUTS_FILE = "cuts.nc"
COLUMNS = ["time", "reservoir", "volume_mm3", "value_per_mm3"]


def values_frame(data: xr.Dataset, zone: str) -> pd.DataFrame:
    """By time, reservoir and volume."""
    rows = data[COLUMNS[2:]].to_dataframe(["time", "reservoir", "filling"]).reset_index()[COLUMNS]
    rows["time"] = rows["time"].dt.tz_localize("UTC").dt.tz_convert(zone)
    rows = rows.round({"volume_mm3": 6, "value_per_mm3": 2})
    return rows.drop_duplicates(COLUMNS[:3], ignore_index=True)


@dataclass(frozen=True, eq=False)
class WaterValues:
    """`summary` is as in summary.json, `values` as in water_values.csv, `data` as in cuts.nc."""

    summary: dict[str, Any]
    values: pd.DataFrame
    data: xr.Dataset
    folder: Path = Path()  # that holds those files


def write_water_values(
    folder: FilePath, summary: dict[str, Any], data: xr.Dataset, journal: Journal | None
) -> WaterValues:
    from hydrobid.report.water_values import water_values_html

    values = values_frame(data, summary["time_zone"])
    files = {
        "water_values.csv": values,
        CUTS_FILE: data,
        "summary.json": summary,
        "report.html": water_values_html(summary, data),
    }
    write_folder(folder, files)
    if journal is not None:
        journal.remove()
    return WaterValues(summary, values, data, Path(folder))


def read_water_values(folder: FilePath) -> StoredValues:
    recover(Path(folder))
    if not (file := Path(folder, CUTS_FILE)).is_file():
        problem = "it holds no water values. Give the folder that `hydrobid water-values` wrote."
        raise InputError.single(folder, "", problem)
    summary = read_summary(Path(folder))
    if "topology" not in summary:
        raise InputError.single(
            folder, "", "its summary.json was replaced. Compute the values again."
        )
    return StoredValues(
        str(folder), summary, netcdf.parse_dataset(read_bytes(file, MOST_RESULT_BYTES), file)
    )
