"""The table of outages."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from hydrobid.assets.outage import Outage, outage_names
from hydrobid.assets.topology import Topology
from hydrobid.case.series_kinds import matching_name
from hydrobid.errors import Fault, InputError, collected, quoted, suggestion
from hydrobid.files.cells import labels
from hydrobid.files.columns import MOST_TABLE_BYTES
from hydrobid.files.measured import megawatts, warn_of_unread
from hydrobid.files.table import trimmed
from hydrobid.files.text import FilePath, read_bytes
from hydrobid.files.times import Calendar
from hydrobid.formats.facts.columns import (
    column_of,
    columns_under,
    distinct_files,
    moments_s,
    other_columns,
)

ASSET = ("asset", "unit", "name")
FROM = ("from", "start", "from utc", "start time", "begin")
TO = ("to", "end", "to utc", "end time", "until")
MAX_MW = ("max mw", "max", "max kw", "available mw", "available")


def read_outages(
    paths: Iterable[FilePath], topology: Topology, calendar: Calendar, since_s: int
) -> tuple[Outage, ...]:
    """Those that had not ended by `since_s`. Older rows may name assets that are gone."""
    outages, faults = list[Outage](), dict[str, list[Fault]]()
    for path in distinct_files(paths):
        with collected(faults):
            outages += _outages_in(path, topology, calendar, since_s)
    if faults:
        raise InputError(faults)
    return tuple(dict.fromkeys(outages))


def _outages_in(
    path: FilePath, topology: Topology, calendar: Calendar, since_s: int
) -> list[Outage]:
    table = columns_under(read_bytes(path, MOST_TABLE_BYTES), path, ASSET, FROM, TO)
    if table is None:
        problem = "no header row has the columns asset, from and to. Add or correct the header."
        raise InputError.single(path, "", problem)
    asset, start, end, most = (column_of(table, names) for names in (ASSET, FROM, TO, MAX_MW))
    assert asset is not None
    assert start is not None
    assert end is not None
    for i, heading in enumerate(table.header):
        if i != most and "mw" in heading.casefold():
            remedy = "Give the MW that are left as max_mw, and remove this."
            table.report_header(f"the column {quoted(heading)} is not understood. {remedy}")
    if not len(table.lines):
        table.raise_faults()
        return []
    if len(table.lines) > 1:
        table, _ = trimmed(table)
    starts_s, ends_s = moments_s(table, [start, end], calendar, may_be_empty=[end])
    most_mw = np.zeros(len(starts_s)) if most is None else megawatts(table, most, gaps=True)
    backwards = "it is not after `from`. Correct either, or leave it empty until further notice."
    table.report("to", dict.fromkeys(np.flatnonzero(ends_s <= starts_s).tolist(), backwards))
    negative = "it is negative. Give the most MW that are left, which hold both ways."
    table.report("max_mw", dict.fromkeys(np.flatnonzero(most_mw < 0).tolist(), negative))

    known, current = outage_names(topology), np.flatnonzero(~(ends_s <= since_s)).tolist()
    given, unknown = labels(table.columns[asset]), {}
    names = {row: matching_name(given[row], known) for row in current}
    for row, name in names.items():
        if name is None:
            problem = f"the topology has no asset {quoted(given[row])}."
            unknown[row] = f"{problem} {suggestion(given[row], known)}"
        elif name in topology.grid_assets and name in topology.units | topology.pumps:
            unknown[row] = f"two assets are called {quoted(name)}. Rename one in the topology."
    table.report("asset", unknown)
    table.raise_faults()
    warn_of_unread(table, other_columns(table, ASSET, FROM, TO, MAX_MW))
    return [
        Outage(
            str(name),
            int(starts_s[row]),
            None if np.isnan(ends_s[row]) else int(ends_s[row]),
            float(np.nan_to_num(most_mw[row])),
        )
        for row, name in names.items()
    ]
