"""A job's folder. Every result is written through here, whole or not at all."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any, TypeAlias

import pandas as pd
import xarray as xr

from hydrobid.files import netcdf
from hydrobid.files.atomic import replace_files
from hydrobid.files.cells import escaped
from hydrobid.files.text import FilePath
from hydrobid.horizon import time_label
from hydrobid.version import FORMAT_VERSION

# A table becomes CSV, a dataset NetCDF, and a summary JSON. None removes an earlier run's file.
Content: TypeAlias = bytes | str | pd.DataFrame | xr.Dataset | Mapping[str, Any] | None


def write_folder(folder: FilePath, files: Mapping[str, Content]) -> None:
    contents = {name: encoded(content) for name, content in files.items() if content is not None}
    replace_files(folder, contents, stale=files)


def encoded(content: Content) -> bytes:
    if isinstance(content, bytes):
        return content
    if isinstance(content, str):
        return content.encode()
    if isinstance(content, pd.DataFrame):
        return _csv(content)
    if isinstance(content, xr.Dataset):
        return netcdf.dataset_bytes(content.assign_attrs(format_version=FORMAT_VERSION))
    return json.dumps(content, indent=2).encode()


def _csv(table: pd.DataFrame) -> bytes:
    """With times as all of hydrobid's files have them, and with users' text safe in a sheet."""

    def cells(column: pd.Series) -> pd.Series:
        if isinstance(column.dtype, pd.DatetimeTZDtype):
            return column.map(lambda time: time_label(time.timestamp(), time.tzinfo))
        if pd.api.types.is_numeric_dtype(column):
            return column
        return column.map(lambda cell: escaped(cell) if isinstance(cell, str) else cell)

    shown = pd.DataFrame({escaped(str(name)): cells(column) for name, column in table.items()})
    return shown.to_csv(index=False, lineterminator="\n").encode()
