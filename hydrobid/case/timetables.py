"""A topology's timetables on one horizon: its end values, and where they say nothing."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import tzinfo
from math import isinf

import numpy as np

from hydrobid.assets.timed import over, put
from hydrobid.assets.timetable import changes_of, is_dated
from hydrobid.assets.topology import Topology
from hydrobid.horizon import Horizon, time_label
from hydrobid.schema import dotted


def with_end_values_at(topology: Topology, end_s: int, zone: tzinfo) -> Topology:
    """With each timetable of an end value or a final target replaced by its value until then."""
    ends = {path: t for path, t in topology.timetables.items() if t.meaning == "end value"}
    if not ends:
        return topology
    data, last_second = topology.to_dict(), Horizon(np.array([end_s - 1]), end_s)
    for path, timed in ends.items():
        put(data, path, float(over(timed, last_second, zone)[0]))
    return Topology.from_dict(data)


def late_timetable_notes(topology: Topology, horizon: Horizon, zone: tzinfo) -> Iterator[str]:
    for path, timed in topology.timetables.items():
        first_s = min(changes_of(timed.table, horizon, zone))
        if is_dated(timed.table) and first_s > horizon.starts_s[0]:
            taken = "no limit" if isinf(timed.otherwise) else f"{timed.otherwise:g}"
            yield (
                f"The timetable of {dotted(path)} begins at {time_label(first_s, zone)}. Until "
                f"then, {taken} was taken. If that is wrong, add an earlier time."
            )
