"""The guard against a dry river that sells the same water in several periods."""

from __future__ import annotations

import networkx as nx
import numpy as np

from hydrobid.assets.hydro.ratings import full_flow_m3s
from hydrobid.assets.hydro.river import MM3_PER_M3S_HOUR
from hydrobid.assets.state import stored_mm3
from hydrobid.case.situation import Situation
from hydrobid.scenarios.forecasting.fan import with_dear_day
from hydrobid.scenarios.tree import ScenarioTree


def guarded_against_drought(fan: ScenarioTree, situation: Situation) -> ScenarioTree | None:
    """The fan with a dear day, if some plant lacks the water to run flat out. Otherwise None."""
    day, market, topology, state = (
        situation.day,
        situation.market,
        situation.topology,
        situation.state,
    )
    assert day is not None
    assert topology is not None
    periods = fan.horizon.periods_of(day, market.zone)
    if periods is None or len(fan.scenarios) < 2 or topology.can_buy:
        return None
    hours, held_mm3 = fan.horizon.hours[periods], stored_mm3(topology, state)

    def usable_mm3(name: str) -> float:
        constant_m3s = np.full(fan.series["price"].shape, topology.inflows_m3s[name])
        inflow_m3s = fan.series.get(f"inflow:{name}", constant_m3s)[:, periods]
        coming_mm3 = MM3_PER_M3S_HOUR * float((inflow_m3s @ hours).min())
        lake = topology.reservoirs.get(name)
        return coming_mm3 + (held_mm3[name] - lake.min_volume_mm3 if lake else 0)

    for name, plant in topology.plants.items():
        above = nx.ancestors(topology.graph, ("plant", name))
        water_mm3 = sum(
            usable_mm3(water) for kind, water in above if kind in ("reservoir", "reach")
        )
        flow_m3s = sum(full_flow_m3s(topology, plant, unit) for unit in plant.units.values())
        if water_mm3 < MM3_PER_M3S_HOUR * flow_m3s * hours.sum():
            return with_dear_day(fan, periods, market.on(day).price_cap)
    return None
