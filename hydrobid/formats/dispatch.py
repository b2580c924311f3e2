"""A dispatch and its folder: what was sold, the schedule, the end state, a summary and a report."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd
import xarray as xr

from hydrobid.arrays import Floats
from hydrobid.assets.state import State
from hydrobid.files.text import FilePath
from hydrobid.formats.folder import write_folder
from hydrobid.formats.state import state_bytes


@dataclass(frozen=True, eq=False)
class Dispatch:
    """One delivered day. `state` is what the next day's `bid` takes."""

    summary: dict[str, Any]
    schedule: xr.Dataset
    state: State

    def write(self, folder: FilePath) -> None:
        """Write the schedule, the state, the summary and the report: all of them, or none."""
        from hydrobid.report.dispatch import dispatch_html

        schedule = self.schedule
        times = schedule.indexes["time"].tz_localize("UTC").tz_convert(self.summary["time_zone"])
        sold = [
            pd.DataFrame(
                {
                    "group": group,
                    "time": times,
                    "price": schedule["price"].to_numpy(),
                    "sold_mw": mw.to_numpy(),
                }
            )
            for group, mw in schedule["group_sold_mw"].to_pandas().items()
        ]
        # No name is that of a bid's file, so both can share a folder.
        files = {
            "sold.csv": pd.concat(sold, ignore_index=True),
            "schedule.csv": pd.DataFrame({"time": times} | _columns(schedule)),
            "dispatch.nc": schedule,
            "state.yaml": state_bytes(self.state),
            "dispatch.html": dispatch_html(self.summary, schedule),
            "dispatch.json": self.summary,
        }
        write_folder(folder, files)


def _columns(schedule: xr.Dataset) -> dict[str, Floats]:
    columns = {}
    for name, variable in schedule.data_vars.items():
        if variable.ndim == 1:
            columns[str(name)] = variable.to_numpy()
        elif name == "reserve_mw":
            held = variable.stack(pair=("reserve", "provider")).to_pandas()
            columns |= {f"{name}:{':'.join(pair)}": mw.to_numpy() for pair, mw in held.items()}
        elif not str(name).startswith("group_"):
            by_asset = variable.to_pandas().items()
            columns |= {f"{name}:{asset}": values.to_numpy() for asset, values in by_asset}
    return {name: values.round(4) + 0.0 for name, values in columns.items()}
