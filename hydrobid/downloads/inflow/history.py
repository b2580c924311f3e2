"""Years of inflow, from which water values are computed."""

from __future__ import annotations

from collections.abc import Sequence

from hydrobid.assets.topology import Topology
from hydrobid.downloads.inflow.gauges import Gauges, read_inflow
from hydrobid.errors import InputError
from hydrobid.files.text import FilePath
from hydrobid.files.times import Calendar
from hydrobid.option_names import option
from hydrobid.scenarios.history import TimeSeries


def inflow_histories(
    paths: Sequence[FilePath], gauges: Gauges | None, calendar: Calendar, river: Topology
) -> dict[str, TimeSeries]:
    """Each reservoir's inflow as it came."""
    if not paths:
        return {}
    found = read_inflow(paths, gauges or {}, calendar, river.inflows_m3s)
    if len(found.members) > 1:
        problem = f"it is an ensemble, and not a history. Give it as {option('scenarios')}."
        raise InputError.single(found.source, "", problem)
    return {name.removeprefix("inflow:"): flow for name, flow in found.means(calendar.zone).items()}
