"""What `hydrobid.bid` returns, and what `hydrobid.read_result` opens again."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
import xarray as xr

from hydrobid.errors import HydrobidError
from hydrobid.files.text import FilePath
from hydrobid.formats.bid_folder import (
    bid_files,
    bid_rows,
    bids_frame,
    blocks_frame,
    read_results,
    trace_frame,
)
from hydrobid.formats.blocks import block_rows
from hydrobid.formats.folder import Content, write_folder
from hydrobid.planning.bidding import Bid
from hydrobid.report.day_before import DayBefore
from hydrobid.version import FORMAT_VERSION


class StoredResult:
    """A bid as labelled data."""

    def __init__(
        self,
        summary: dict[str, Any],
        bids: pd.DataFrame,
        schedule: xr.Dataset,
        blocks: pd.DataFrame | None = None,
    ) -> None:
        self.summary = summary
        """The key figures and warnings, as in summary.json."""
        self.bids = bids
        """A row for each group, time and price, as in bids.csv."""
        self.schedule = schedule
        """Every scenario's plan, as in result.nc."""
        self.blocks = blocks
        """A row for each block and time, as in blocks.csv. It is None for a bid of curves."""

    @property
    def profit(self) -> float:
        """The expected profit."""
        return float(self.summary["profit"])

    @property
    def matrices(self) -> dict[str, pd.DataFrame]:
        """Each group's volumes in MW, by time and price. A step fills the prices up to the next."""
        return {
            str(group): rows.pivot(index="time", columns="price", values="volume_mw").ffill(axis=1)
            for group, rows in self.bids.groupby("group", sort=False)
        }

    @property
    def matrix(self) -> pd.DataFrame:
        """The volumes in MW, by time and price, where there is one group."""
        first, *others = self.matrices.values()
        if others:
            raise HydrobidError("this result has several groups. Pick one from `matrices`.")
        return first

    def __repr__(self) -> str:
        summary = self.summary
        return f"<bid for {summary['day']}: {summary['status']}, profit {self.profit:,.2f}>"


class Result(StoredResult):
    """A bid that was just made. Only `hydrobid.bid` builds one."""

    def __init__(self, bid: Bid, summary: dict[str, Any], order: Sequence[str]) -> None:
        """`order` is that of the scenarios in the user's tree."""
        groups, times_s, prices, volumes_mw = map(list, zip(*bid_rows(bid.offers), strict=True))
        bids = bids_frame(groups, times_s, prices, volumes_mw, bid.rules.time_zone)
        position = {name: i for i, name in enumerate(order)}
        names = sorted(bid.case.tree.scenarios, key=lambda name: position.get(name, len(order)))
        schedule = bid.schedule.sel(scenario=names)
        schedule = schedule.assign_attrs(format_version=FORMAT_VERSION)
        blocks = (
            blocks_frame(block_rows(bid.blocks.orders), bid.rules.time_zone) if bid.blocks else None
        )
        super().__init__(summary, bids, schedule, blocks)
        self.trace = trace_frame(bid, summary)
        """The search's bound and objective by iteration, as in trace.csv."""
        self._bid = bid

    def write(self, folder: FilePath) -> None:
        """Write the validated bid, its schedule, summary and report: all of them, or none."""
        write_result(self, folder)


def write_result(
    result: Result,
    folder: FilePath,
    more: Mapping[str, Content] | None = None,
    day_before: DayBefore | None = None,
) -> None:
    from hydrobid.report.page import report_html

    report = report_html(result._bid, result.summary, day_before)
    files = bid_files(folder, result._bid, result.schedule, result.summary, report)
    write_folder(folder, {**files, **(more or {})})


def read_result(folder: FilePath) -> StoredResult:
    """Open the results that this or any earlier release wrote."""
    return StoredResult(*read_results(folder))
