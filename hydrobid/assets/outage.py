"""Outages: assets that are out, or derated, for a span of time."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import tzinfo
from math import inf
from typing import NamedTuple

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.assets.topology import Topology
from hydrobid.errors import quoted
from hydrobid.horizon import Horizon, time_label

GRID = "grid"


class Outage(NamedTuple):
    asset: str
    start_s: int
    end_s: int | None  # None is until further notice
    max_mw: float = 0  # either way

    def overlaps(self, start_s: int, end_s: int) -> bool:
        return self.start_s < end_s and (self.end_s is None or self.end_s > start_s)

    def described(self, zone: tzinfo) -> str:
        what = f"limited to {self.max_mw:g} MW" if self.max_mw else "out"
        until = "further notice" if self.end_s is None else time_label(self.end_s, zone)
        return f"{quoted(self.asset)} is {what} from {time_label(self.start_s, zone)} until {until}"


def outage_names(topology: Topology) -> list[str]:
    """All that an outage may name."""
    return list(dict.fromkeys([*topology.units, *topology.pumps, *topology.traders, GRID]))


def outage_caps_mw(outages: Iterable[Outage], horizon: Horizon) -> dict[str, Floats]:
    """By asset and period, the most MW, or infinity. An outage takes each period it touches."""
    caps_mw: dict[str, Floats] = {}
    for outage in outages:
        end_s = inf if outage.end_s is None else outage.end_s
        is_out = (horizon.edges_s[1:] > outage.start_s) & (horizon.starts_s < end_s)
        if is_out.any():
            cap_mw = np.where(is_out, outage.max_mw, inf)
            caps_mw[outage.asset] = np.minimum(caps_mw.get(outage.asset, inf), cap_mw)
    return caps_mw
