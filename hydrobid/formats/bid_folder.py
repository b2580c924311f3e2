"""The folder of results: bids.csv, the matrices, result.nc, summary.json and the report."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import date, tzinfo
from functools import cache, partial
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import xarray as xr

from hydrobid.assets.extensible import UNREGISTERED
from hydrobid.errors import InputError
from hydrobid.files import netcdf
from hydrobid.files.cells import csv_bytes, escaped, labels
from hydrobid.files.columns import MOST_TABLE_BYTES
from hydrobid.files.guards.ledger import not_as_input
from hydrobid.files.guards.staging import recover
from hydrobid.files.table import read_table
from hydrobid.files.text import MEGABYTE, FilePath, read_bytes
from hydrobid.files.times import Calendar
from hydrobid.formats.blocks import BLOCKS_FILE, COLUMNS, BlockRow, blocks_bytes, read_block_rows
from hydrobid.formats.folder import Content
from hydrobid.formats.matrix import matrix_bytes
from hydrobid.horizon import time_label
from hydrobid.market.offer import Offer
from hydrobid.planning.bidding import Bid
from hydrobid.planning.origin import Origin
from hydrobid.schema import dotted, validated
from hydrobid.solve.solution import Traced
from hydrobid.version import FORMAT_VERSION

MOST_RESULT_BYTES = 4000 * MEGABYTE
FILE_TO_SEND = re.compile(r"bid_matrix(-[\w-]+)?\.csv|order(-[\w-]+)?\.(xlsx|json)")
LATER_RELEASE = "a later hydrobid wrote these results. Upgrade to read them."
TREE_FILE = "tree.csv"  # which a morning keeps beside its bid


def bid_files(
    folder: FilePath, bid: Bid, schedule: xr.Dataset, summary: Mapping[str, Any], report: str
) -> dict[str, Content]:
    zone = bid.rules.zone
    matrices = {group: offer.matrix for group, offer in bid.offers.items() if offer.matrix}
    matrix_files = group_files(matrices, "bid_matrix", ".csv")
    return {
        # An earlier run's order, or its matrix for other groups, could be sent by mistake.
        **dict.fromkeys(_earlier_orders(Path(folder))),
        "bids.csv": bids_bytes(bid.offers, zone),
        BLOCKS_FILE: blocks_bytes(bid.blocks.orders, zone) if bid.blocks else None,
        **{matrix_files[group]: matrix_bytes(matrix, zone) for group, matrix in matrices.items()},
        "result.nc": schedule,
        "trace.csv": trace_frame(bid, summary),
        "report.html": report,
        "summary.json": {**summary, "matrix_files": matrix_files},
    }


def trace_frame(bid: Bid, summary: Mapping[str, Any]) -> pd.DataFrame:
    """A search without iterations has one row."""
    only = Traced(summary["seconds"], summary["bound"] or np.inf, summary["objective"])
    frame = pd.DataFrame(bid.solution.trace or [only]).replace([np.inf, -np.inf], np.nan)
    frame.insert(0, "iteration", frame.index + 1)
    return frame.round({"seconds": 3})


def bids_bytes(offers: Mapping[str, Offer], zone: tzinfo) -> bytes:
    label = cache(partial(time_label, zone=zone))
    rows = ((escaped(group), label(start_s), *point) for group, start_s, *point in bid_rows(offers))
    return csv_bytes(["group", "time", "price", "volume_mw"], rows)


def bid_rows(offers: Mapping[str, Offer]) -> Iterator[tuple[str, int, float, float]]:
    for group, offer in offers.items():
        for start_s, curve in zip(offer.starts_s.tolist(), offer.submitted, strict=True):
            for price, volume_mw in zip(
                curve.prices.tolist(), curve.volumes_mw.tolist(), strict=True
            ):
                yield group, start_s, price, volume_mw


def group_files(groups: Iterable[str], stem: str, suffix: str) -> dict[str, str]:
    names = list(groups)
    if len(names) == 1:
        return {names[0]: stem + suffix}
    slugs = [re.sub(r"\W+", "-", name)[:50].strip("-") for name in names]
    if len({slug.casefold() for slug in slugs if slug}) < len(names):
        slugs = [f"{i}-{slug}" for i, slug in enumerate(slugs, 1)]
    return {name: f"{stem}-{slug}{suffix}" for name, slug in zip(names, slugs, strict=True)}


def _earlier_orders(folder: Path) -> list[str]:
    recover(folder)
    summary = earlier_summary(folder)
    try:
        job = summary.get("morning") or summary.get("intraday_auction", {})
        names = [*summary["matrix_files"].values(), *job.get("orders", [])]
        return [name for name in names if FILE_TO_SEND.fullmatch(name)]
    except (KeyError, AttributeError, TypeError):
        return []


def earlier_summary(folder: Path) -> dict[str, Any]:
    """Of a bid that is about to be replaced. It is empty if there is none that can be read."""
    with suppress(InputError), not_as_input():
        return read_summary(folder)
    return {}


def summary_of_bids(path: Path, day: date) -> dict[str, Any]:
    """That of a bid's folder, or of one of its files. It is empty for any other table."""
    folder = path if path.is_dir() else path.parent
    is_a_bids_file = (
        path == folder
        or path.name in ("bids.csv", BLOCKS_FILE)
        or FILE_TO_SEND.fullmatch(path.name)
    )
    with suppress(InputError):
        if is_a_bids_file and (summary := read_summary(folder)).get("day") == day.isoformat():
            return summary
    return {}


def origin_in(summary: Mapping[str, Any], source: FilePath) -> Origin | None:
    if "origin" not in summary:
        return None
    origin, problems = validated(Origin, summary["origin"])
    for path, problem in problems:
        if problem.endswith(UNREGISTERED):
            raise InputError.single(source, dotted(("origin", *path)), problem)
    if problems:
        problem = "it was changed, or a later hydrobid wrote it. Remove this key, or upgrade."
        raise InputError.single(source, "origin", problem)
    return origin


def own_tree_file(folder: Path, summary: Mapping[str, Any]) -> Path | None:
    file = folder / TREE_FILE
    return file if "morning" in summary and file.is_file() else None


def read_summary(folder: Path, name: str = "summary.json") -> dict[str, Any]:
    file = folder / name
    try:
        summary: dict[str, Any] = json.loads(read_bytes(file, MOST_TABLE_BYTES))
        is_newer = summary["format_version"] > FORMAT_VERSION
        ZoneInfo(summary["time_zone"])
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, RecursionError):
        problem = "this is not a summary that hydrobid wrote. Give the folder of a bid."
        raise InputError.single(file, "", problem) from None
    if is_newer:
        raise InputError.single(file, "format_version", LATER_RELEASE)
    return summary


def read_results(
    folder: FilePath,
) -> tuple[dict[str, Any], pd.DataFrame, xr.Dataset, pd.DataFrame | None]:
    """The summary, the bids, the schedule and any blocks."""
    recover(Path(folder))
    summary = read_summary(Path(folder))
    summary.pop("matrix_files", None)
    file = Path(folder, "result.nc")
    schedule = netcdf.parse_dataset(read_bytes(file, MOST_RESULT_BYTES), file)
    zone, blocks = summary["time_zone"], None
    if (file := Path(folder, BLOCKS_FILE)).is_file():
        blocks = blocks_frame(read_block_rows(file, Calendar(ZoneInfo(zone))), zone)
    return summary, _read_bids(Path(folder, "bids.csv"), zone), schedule, blocks


def blocks_frame(rows: Iterable[BlockRow], zone: str) -> pd.DataFrame:
    frame = pd.DataFrame(list(rows), columns=COLUMNS)
    times = pd.to_datetime(frame["time"].to_numpy(np.int64), unit="s", utc=True).tz_convert(zone)
    return frame.assign(time=times)


def _read_bids(path: Path, zone: str) -> pd.DataFrame:
    table = read_table(path)
    if [name.casefold() for name in table.header] != ["group", "price", "volume_mw"]:
        problem = "the columns must be group, time, price and volume_mw. Restore them."
        raise table.header_error(problem)
    times_s, (prices, volumes_mw) = table.times(Calendar(ZoneInfo(zone))), table.numbers([1, 2])
    table.raise_faults()
    return bids_frame(labels(table.columns[0]), times_s, prices, volumes_mw, zone)


def bids_frame(groups: Any, times_s: Any, prices: Any, volumes_mw: Any, zone: str) -> pd.DataFrame:
    times = pd.to_datetime(np.asarray(times_s, dtype=np.int64), unit="s", utc=True).tz_convert(zone)
    return pd.DataFrame({"group": groups, "time": times, "price": prices, "volume_mw": volumes_mw})
