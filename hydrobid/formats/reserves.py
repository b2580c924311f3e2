"""The table of reserves that a morning reads."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from hydrobid.case.reserves import OBLIGATION, PRICE
from hydrobid.case.series_kinds import matching_name, unmatched
from hydrobid.errors import Fault, quoted, raise_faults
from hydrobid.files.text import FilePath
from hydrobid.files.times import Calendar
from hydrobid.formats.scenarios.series import read_series
from hydrobid.horizon import time_label
from hydrobid.scenarios.history import TimeSeries


def read_obligations(
    path: FilePath, reserves: Collection[str], calendar: Calendar
) -> dict[str, TimeSeries]:
    """By series. A column that is headed with a reserve's name alone is its obligation."""
    known = [f"{kind}:{name}" for name in reserves for kind in (OBLIGATION, PRICE)]
    found, faults = {}, []
    for heading, series in read_series(path, calendar).items():
        name = matching_name(heading, known) or matching_name(f"{OBLIGATION}:{heading}", known)
        if name is None:
            faults.append(unmatched(heading, [*reserves, *known]))
        elif name in found:
            faults.append(Fault(quoted(heading), "another column says the same. Remove one."))
        elif name.startswith(OBLIGATION) and series.values.min(initial=0) < 0:
            when = time_label(series.starts_s[series.values.argmin()], calendar.zone)
            problem = f"it is negative at {when}. Give positive MW, also for a downward reserve."
            faults.append(Fault(quoted(heading), problem))
        else:
            found[name] = replace(series, source=str(path))
    raise_faults(path, faults)
    return found
