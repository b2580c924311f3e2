"""An mFRR activation uses the capacity that was sold for it, which is then no longer held."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.assets.reserve import DOWN, UP
from hydrobid.assets.topology import Topology
from hydrobid.case.reserves import OBLIGATION, SALE
from hydrobid.case.situation import Situation
from hydrobid.horizon import Horizon


def mfrr_reserves(topology: Topology) -> dict[int, list[str]]:
    """By way. Without a product, a reserve's name tells."""
    reserves = {
        name: reserve
        for name, reserve in topology.reserves.items()
        if (reserve.product or name).casefold().startswith("mfrr")
    }
    return {way: [n for n, r in reserves.items() if r.terms.goes(way)] for way in (UP, DOWN)}


def less_activated(
    series: Mapping[str, Floats], situation: Situation, horizon: Horizon
) -> dict[str, Floats]:
    assert situation.topology is not None
    left = dict(series)
    activated_mw = situation.position.where(lambda trade: trade.market == "mfrr").mw(horizon)
    for way, names in mfrr_reserves(situation.topology).items():
        unmatched_mw = (way * activated_mw).clip(min=0)
        for name in (f"{kind}:{name}" for kind in (OBLIGATION, SALE) for name in names):
            if name in left:
                used_mw = np.minimum(left[name], unmatched_mw)
                left[name], unmatched_mw = left[name] - used_mw, unmatched_mw - used_mw
    return left
