"""A day's plan in its folder, with the plans that it has replaced."""

from __future__ import annotations

import json
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from hydrobid.arrays import Floats
from hydrobid.assets.state import State, in_volumes
from hydrobid.assets.topology import Topology
from hydrobid.errors import InputError, warn
from hydrobid.files import netcdf
from hydrobid.files.atomic import replace_files
from hydrobid.files.columns import MOST_TABLE_BYTES
from hydrobid.files.guards.ledger import not_as_input
from hydrobid.files.guards.staging import recover
from hydrobid.files.text import FilePath, read_bytes
from hydrobid.formats.bid_folder import LATER_RELEASE, earlier_summary, origin_in, read_summary
from hydrobid.formats.folder import Content, encoded, write_folder
from hydrobid.formats.state import read_state, state_bytes
from hydrobid.horizon import time_label
from hydrobid.planning.delivery.outcome import CHANGE, SWITCHED
from hydrobid.planning.plans.migration import migrated
from hydrobid.planning.plans.plan import DayPlan

SUMMARY_FILE, STATE_FILE, EARLIER_PLANS = "dispatch.json", "state.yaml", "earlier-plans"
# No name is that of a bid's file, so both can share a folder.
KEPT_FILES = ("plan.csv", "schedule.csv", "sold.csv", "dispatch.nc", STATE_FILE, SUMMARY_FILE)
NOT_IN_THE_TABLE = ("group_", "money", "given", "plant_", CHANGE, *SWITCHED.values())
TO_TRADE_COLUMNS = ["time", "minutes", "group", "volume_mw"]


@dataclass(frozen=True, eq=False)
class Dispatch:
    """One delivered day. `state` is what the next day's `bid` takes."""

    summary: dict[str, Any]
    schedule: xr.Dataset
    state: State

    def write(self, folder: FilePath) -> None:
        """Write the plan, the state, the summary and the report: all of them, or none.

        If the folder holds another plan for the same day, that is kept, and a note says where.
        """
        from hydrobid.report.dispatch import dispatch_html

        tables = {name: encoded(content) for name, content in self._tables().items()}
        if kept := _kept_if_replaced(Path(folder), self.summary["day"], tables):
            self.summary["notes"].append(f"The plan that this one replaces is kept in {kept}.")
        report = dispatch_html(self.summary, self.schedule)
        more = {"dispatch.nc": self.schedule, "dispatch.html": report, SUMMARY_FILE: self.summary}
        write_folder(folder, tables | more)

    def _tables(self) -> dict[str, Content]:
        schedule = self.schedule
        times = schedule.indexes["time"].tz_localize("UTC").tz_convert(self.summary["time_zone"])
        sold = []
        for group, mw in schedule["group_sold_mw"].to_pandas().items():
            columns = {
                "time": times,
                "price": schedule["price"].to_numpy(),
                "sold_mw": mw.to_numpy(),
            }
            if not schedule["group_day_ahead_mw"].equals(schedule["group_sold_mw"]):
                columns["day_ahead_mw"] = schedule["group_day_ahead_mw"].sel(group=group).to_numpy()
            sold.append(pd.DataFrame({"group": group} | columns))
        by_plant = schedule["plant_power_mw"].to_pandas().set_axis(times).round(4) + 0.0
        return {
            "plan.csv": by_plant.stack().rename("power_mw").reset_index(),
            "to_trade.csv": pd.DataFrame(self.summary["to_trade"], columns=TO_TRADE_COLUMNS),
            "sold.csv": pd.concat(sold, ignore_index=True),
            "schedule.csv": pd.DataFrame({"time": times} | _columns(schedule)),
            STATE_FILE: state_bytes(self.state),
        }


def dispatch_of(plan: DayPlan) -> Dispatch:
    return Dispatch(plan.summary, plan.schedule, plan.state)


def _columns(schedule: xr.Dataset) -> dict[str, Floats]:
    columns = {}
    for name, variable in schedule.data_vars.items():
        if variable.ndim == 1:
            columns[str(name)] = variable.to_numpy()
        elif name == "reserve_mw":
            held = variable.stack(pair=("reserve", "provider")).to_pandas()
            columns |= {f"{name}:{':'.join(pair)}": mw.to_numpy() for pair, mw in held.items()}
        elif not str(name).startswith(NOT_IN_THE_TABLE):
            by_asset = variable.to_pandas().items()
            columns |= {f"{name}:{asset}": values.to_numpy() for asset, values in by_asset}
    return {name: values.round(4) + 0.0 for name, values in columns.items()}


def _kept_if_replaced(folder: Path, day: str, new: dict[str, bytes]) -> Path | None:
    """Copy the folder's plan to a numbered folder within it, unless the new one is the same."""
    recover(folder)
    with not_as_input():
        files = [folder / name for name in KEPT_FILES if (folder / name).is_file()]
        old = {file.name: read_bytes(file, MOST_TABLE_BYTES) for file in files}
    try:
        is_for_the_day = json.loads(old[SUMMARY_FILE])["day"] == day
    except (KeyError, ValueError, TypeError):
        is_for_the_day = "schedule.csv" in old  # for all that can be told
    if not is_for_the_day or all(old.get(name, new[name]) == new[name] for name in new):
        return None
    numbered = (folder / EARLIER_PLANS / str(number) for number in count(1))
    replace_files(kept := next(path for path in numbered if not path.exists()), old)
    return kept


def read_plan(folder: Path, day: date, topology: Topology) -> DayPlan | None:
    """The folder's plan, if it has one for that day. `topology` is for one that kept none."""
    recover(folder)
    if not (folder / SUMMARY_FILE).is_file():
        return None
    with not_as_input():
        try:
            plan = _stored_plan(folder, day, topology)
        except (InputError, KeyError, ValueError, TypeError) as error:
            if LATER_RELEASE in str(error):
                raise
            warn(f"The plan in {folder} cannot be read, and was not used. Restore its files.")
            return None
        if plan is None or not (file := folder / STATE_FILE).is_file():
            return plan
        end = read_state(file, plan.origin.topology)  # which the user may have corrected
    if end.time_s != plan.state.time_s:
        midnight = time_label(plan.state.time_s, plan.zone)
        problem = f"it must be {midnight}. Give a measurement from another time as `state`."
        raise InputError.single(file, "time", problem)
    return replace(plan, state=in_volumes(end, plan.origin.topology))


def _stored_plan(folder: Path, day: date, topology: Topology) -> DayPlan | None:
    summary, file = read_summary(folder, SUMMARY_FILE), folder / "dispatch.nc"
    if summary["day"] != day.isoformat():
        return None
    schedule = netcdf.parse_dataset(read_bytes(file, MOST_TABLE_BYTES), file)
    if (origin := origin_in(summary, folder / SUMMARY_FILE)) is None:
        of_bid = origin_in(earlier_summary(folder), folder)
        made_from = (of_bid.topology, of_bid.day_start) if of_bid else (topology, None)
        summary, schedule, origin = migrated(summary, schedule, *made_from)
    return DayPlan.of(summary, schedule, origin)


def plan_before(folder: Path, day: date, topology: Topology) -> DayPlan | None:
    """For a day's folder among others that are named by their dates."""
    if folder.absolute().name != day.isoformat():
        return None
    before = day - timedelta(1)
    return read_plan(folder.absolute().with_name(before.isoformat()), before, topology)
