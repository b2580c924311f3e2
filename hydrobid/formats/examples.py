"""The example files that are installed with the package."""

from __future__ import annotations

from collections.abc import Callable
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from hydrobid.errors import Fault, raise_faults
from hydrobid.files.atomic import check_writable, replace_files
from hydrobid.files.cells import csv_bytes
from hydrobid.files.text import FilePath
from hydrobid.formats.market import read_market
from hydrobid.formats.prices import prices_bytes
from hydrobid.horizon import time_label
from hydrobid.options import DEFAULT_MARKET, tomorrow
from hydrobid.scenarios.history import TimeSeries
from hydrobid.scenarios.synthetic import synthetic_inflow, synthetic_price_history, synthetic_prices

FOLDERS = (".", "topologies", "trees", "studies", "studies/three-bus")
DAYS_BACK, DAYS_AHEAD = 60, 31  # that the prices cover at least
PRICE_DAYS, INFLOW_DAYS = 1096, 4383  # of the history
MEAN_M3S = {"upper": 10, "lower": 18}  # as in two-reservoir.yaml


def write_examples(folder: FilePath) -> list[Path]:
    """Copy the examples into a folder, with prices around today. No file is ever changed."""
    copies = {
        Path(folder, name, file.name): file.read_bytes()
        for name in FOLDERS
        for file in sorted(_shipped(name).iterdir())
        if file.suffix in (".yaml", ".csv")
    }
    check_writable(folder)
    problem = "this file differs from the example. Move it away, or choose another folder."
    changed = [path for path, new in copies.items() if path.is_file() and path.read_bytes() != new]
    raise_faults(folder, [Fault(str(path), problem) for path in changed])
    for target in (Path(folder, name) for name in FOLDERS):
        replace_files(
            target, {path.name: new for path, new in copies.items() if path.parent == target}
        )
    return [
        *copies,
        *_write_months(Path(folder, "prices"), prices_bytes),
        *_write_months(Path(folder, "balancing"), _balancing_bytes),
        *_write_history(Path(folder, "history")),
    ]


def _write_months(folder: Path, content: Callable[[TimeSeries], bytes]) -> list[Path]:
    """A file for each month, so that a later call only has to add the months that have come."""
    zone = read_market(DEFAULT_MARKET).zone
    days = (tomorrow(zone) + timedelta(later) for later in range(-DAYS_BACK, DAYS_AHEAD))
    months = {f"synthetic-{day:%Y-%m}.csv": day.replace(day=1) for day in days}
    files = {
        name: content(synthetic_prices(first, _days_in_month(first), zone))
        for name, first in months.items()
        if not (folder / name).exists()
    }
    replace_files(folder, files)
    return [folder / name for name in months]


def _balancing_bytes(day_ahead: TimeSeries) -> bytes:
    """In each period, one direction leaves the day-ahead price, and prices the imbalance."""
    spreads = np.random.default_rng(int(day_ahead.starts_s[0])).laplace(
        0, 15, len(day_ahead.values)
    )
    prices = (day_ahead.values + np.array([spreads, spreads.clip(min=0), spreads.clip(max=0)])).T
    times = (time_label(start_s, day_ahead.zone) for start_s in day_ahead.starts_s.tolist())
    rows = ([time, *row] for time, row in zip(times, prices.round(2).tolist(), strict=True))
    return csv_bytes(["time", "imbalance", "up", "down"], rows)


def _write_history(folder: Path) -> list[Path]:
    """Write the years of prices and inflow, up to today, that water values need."""
    zone = read_market(DEFAULT_MARKET).zone
    stop = tomorrow(zone)
    files = {}
    if not (folder / "prices.csv").exists():
        files["prices.csv"] = prices_bytes(synthetic_price_history(stop, PRICE_DAYS, zone))
    if not (folder / "inflow.csv").exists():
        rows = []
        for i, share in enumerate(synthetic_inflow(stop, INFLOW_DAYS).tolist()):
            flows_m3s = [round(m3s * share, 2) for m3s in MEAN_M3S.values()]
            rows.append([stop - timedelta(INFLOW_DAYS - i), *flows_m3s])
        files["inflow.csv"] = csv_bytes(["date", *MEAN_M3S], rows)
    replace_files(folder, files)
    return [folder / "prices.csv", folder / "inflow.csv"]


def _days_in_month(first: date) -> int:
    return ((first + timedelta(31)).replace(day=1) - first).days


def _shipped(name: str) -> Path:
    """Return a folder of examples. A checkout has its topologies and trees at the top."""
    package = Path(__file__).parent.parent
    in_package = package / "examples" / name
    return in_package if in_package.is_dir() else package.parent / name
