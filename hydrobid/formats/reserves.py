"""The table of reserves that a morning reads, and the folder of a reserve offer."""

from __future__ import annotations

import json
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from hydrobid.case.reserves import OBLIGATION, PRICE
from hydrobid.case.series_kinds import matching_name, unmatched
from hydrobid.errors import Fault, quoted, raise_faults
from hydrobid.files.atomic import replace_files
from hydrobid.files.cells import csv_bytes
from hydrobid.files.text import FilePath
from hydrobid.files.times import Calendar
from hydrobid.formats.scenarios.series import read_series
from hydrobid.horizon import time_label
from hydrobid.scenarios.history import PriceHistory


def read_obligations(
    path: FilePath, reserves: Collection[str], calendar: Calendar
) -> dict[str, PriceHistory]:
    """By series. A column that is headed with a reserve's name alone is its obligation."""
    known = [f"{kind}:{name}" for name in reserves for kind in (OBLIGATION, PRICE)]
    found, faults = {}, []
    for heading, own in read_series(path, calendar).items():
        name = matching_name(heading, known) or matching_name(f"{OBLIGATION}:{heading}", known)
        if name is None:
            faults.append(unmatched(heading, [*reserves, *known]))
        elif name in found:
            faults.append(Fault(quoted(heading), "another column says the same. Remove one."))
        elif name.startswith(OBLIGATION) and own.prices.min(initial=0) < 0:
            when = time_label(own.starts_s[own.prices.argmin()], calendar.zone)
            problem = f"it is negative at {when}. Give positive MW, also for a downward reserve."
            faults.append(Fault(quoted(heading), problem))
        else:
            found[name] = replace(own, source=str(path))
    raise_faults(path, faults)
    return found


def write_reserve_offer(
    folder: FilePath, steps: pd.DataFrame, summary: Mapping[str, Any], report: str
) -> None:
    """No name is that of a bid's file, so both can share a folder."""
    rows = [
        (time.isoformat(timespec="minutes"), *rest) for time, *rest in steps.to_numpy().tolist()
    ]
    files = {
        "reserve_offer.csv": csv_bytes(list(steps.columns), rows),
        "reserve_offer.html": report.encode(),
        "reserve_offer.json": json.dumps(summary, indent=2).encode(),
    }
    replace_files(folder, files)
