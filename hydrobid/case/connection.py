"""The grid connection by period: what may pass, what that costs, and the load behind it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from math import inf

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.assets.grid import Grid
from hydrobid.assets.timed import over
from hydrobid.assets.timetable import by_period
from hydrobid.assets.topology import Topology
from hydrobid.errors import InputError
from hydrobid.horizon import Horizon

SIGNS = np.array([[-1], [1]])


@dataclass(frozen=True, eq=False)
class Connection:
    """Its ranges hold the least and then the most, by period. What is drawn is negative."""

    range_mw: Floats  # with any outage
    trade_range_mw: Floats  # of what all groups together sell
    import_tariff: Floats
    export_tariff: Floats

    @classmethod
    def of(cls, grid: Grid, horizon: Horizon, zone: tzinfo, outage_cap_mw: Floats) -> Connection:
        limits_mw = np.array([over(mw, horizon, zone) for mw in grid.limits_mw])
        trade_mw = [
            by_period(inf if limit is None else limit, horizon, zone, min)
            for limit in (grid.max_purchase_mw, grid.max_sale_mw)
        ]
        drawing, feeding = (
            over(tariff, horizon, zone)
            for tariff in (grid.import_tariff_per_mwh, grid.export_tariff_per_mwh)
        )
        if len(paying := np.flatnonzero(drawing + feeding < -1e-9)):
            raise InputError.single(
                "the topology",
                "grid",
                f"at {horizon.label(paying[0], zone)} its two tariffs add up to less than 0, so it "
                "would pay to draw and feed in at once. Raise one, or give the income as a "
                "negative cost of the asset.",
            )
        trade_range_mw = SIGNS * np.where(np.isnan(trade_mw), inf, trade_mw)
        return cls(SIGNS * limits_mw.clip(max=outage_cap_mw), trade_range_mw, drawing, feeding)

    @property
    def has_tariffs(self) -> bool:
        return bool(self.import_tariff.any() or self.export_tariff.any())


def loads_mw(
    topology: Topology, groups: Mapping[str, Sequence[str]], horizon: Horizon, zone: tzinfo
) -> dict[str, Floats]:
    """By group, the site's load and its assets' own."""
    if topology.grid.site_load_mw and len(groups) > 1:
        problem = "with several bids, it must belong to one. Give it as a battery's"
        raise InputError.single(
            "the topology", "grid.site_load_mw", f"{problem} auxiliary_load_mw, or make one bid."
        )
    others = topology.grid_assets
    return {
        name: over(topology.grid.site_load_mw, horizon, zone)
        + sum(over(others[asset].load_mw, horizon, zone) for asset in assets if asset in others)
        for name, assets in groups.items()
    }
