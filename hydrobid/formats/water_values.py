"""The folder of water values: their table, their cuts, a summary and a report."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import pandas as pd
import xarray as xr

from hydrobid.errors import InputError
from hydrobid.files import netcdf
from hydrobid.files.atomic import replace_files
from hydrobid.files.cells import csv_bytes, escaped
from hydrobid.files.guards.staging import recover
from hydrobid.files.text import FilePath, read_bytes
from hydrobid.formats.results import MOST_RESULT_BYTES, read_summary
from hydrobid.horizon import time_label
from hydrobid.water_values.use import StoredValues

CUTS_FILE = "cuts.nc"
COLUMNS = ["time", "reservoir", "volume_mm3", "value_per_mm3"]


def values_frame(data: xr.Dataset, zone: str) -> pd.DataFrame:
    """By time, reservoir and volume."""
    rows = data[COLUMNS[2:]].to_dataframe(["time", "reservoir", "filling"]).reset_index()[COLUMNS]
    rows["time"] = rows["time"].dt.tz_localize("UTC").dt.tz_convert(zone)
    rows = rows.round({"volume_mm3": 6, "value_per_mm3": 2})
    return rows.drop_duplicates(COLUMNS[:3], ignore_index=True)


def write_water_values(
    folder: FilePath, summary: Mapping[str, Any], data: xr.Dataset, report: str
) -> None:
    zone = ZoneInfo(summary["time_zone"])
    rows = (
        (time_label(time.timestamp(), zone), escaped(name), *numbers)
        for time, name, *numbers in values_frame(data, zone.key).itertuples(index=False)
    )
    files = {
        "water_values.csv": csv_bytes(COLUMNS, rows),
        CUTS_FILE: netcdf.dataset_bytes(
            data.assign_attrs(format_version=summary["format_version"])
        ),
        "summary.json": json.dumps(summary, indent=2).encode(),
        "report.html": report.encode(),
    }
    replace_files(folder, files)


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
