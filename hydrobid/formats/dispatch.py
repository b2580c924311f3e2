"""The folder of a dispatch: what was sold, the schedule, the end state, a summary and a report."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any
from zoneinfo import ZoneInfo

import xarray as xr

from hydrobid.assets.state import State
from hydrobid.files.atomic import replace_files
from hydrobid.files.cells import csv_bytes, escaped
from hydrobid.files.netcdf import dataset_bytes
from hydrobid.files.text import FilePath
from hydrobid.formats.state import state_bytes
from hydrobid.horizon import time_label


def write_dispatch(
    folder: FilePath, schedule: xr.Dataset, state: State, summary: Mapping[str, Any], report: str
) -> None:
    """No name is that of a bid's file, so both can share a folder."""
    zone = ZoneInfo(summary["time_zone"])
    times = [time_label(time.timestamp(), zone) for time in schedule.indexes["time"]]
    prices = schedule["price"].to_numpy().tolist()
    sold = [
        (escaped(group), time, price, volume_mw)
        for group, volumes_mw in schedule["group_sold_mw"].to_pandas().items()
        for time, price, volume_mw in zip(times, prices, volumes_mw, strict=True)
    ]
    columns = {}
    for name, variable in schedule.data_vars.items():
        if variable.ndim == 1:
            columns[str(name)] = variable.to_numpy()
        elif name == "reserve_mw":
            held = variable.stack(own=("reserve", "provider")).to_pandas()
            columns |= {f"{name}:{':'.join(own)}": mw.to_numpy() for own, mw in held.items()}
        elif not str(name).startswith("group_"):
            columns |= {
                f"{name}:{asset}": part.to_numpy() for asset, part in variable.to_pandas().items()
            }
    rows = zip(
        times, *((values.round(4) + 0.0).tolist() for values in columns.values()), strict=True
    )
    files = {
        "sold.csv": csv_bytes(["group", "time", "price", "sold_mw"], sold),
        "schedule.csv": csv_bytes(["time", *columns], rows),
        "dispatch.nc": dataset_bytes(
            schedule.assign_attrs(format_version=summary["format_version"])
        ),
        "state.yaml": state_bytes(state),
        "dispatch.html": report.encode(),
        "dispatch.json": json.dumps(summary, indent=2).encode(),
    }
    replace_files(folder, files)
