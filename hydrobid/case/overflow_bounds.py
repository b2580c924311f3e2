"""How much can overflow at most. The tighter that is, the less is left for whole numbers to do."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import networkx as nx
import numpy as np

from hydrobid.arrays import Floats
from hydrobid.assets.hydro.ratings import at_most
from hydrobid.assets.hydro.river import MM3_PER_M3S_HOUR
from hydrobid.assets.state import releases_of, stored_mm3
from hydrobid.assets.topology import Topology, Waterway, waterways
from hydrobid.case.case import Case

MARGIN = 1.1  # for a curve that is scaled, or a head between those that were tried


class OverflowBound(NamedTuple):
    most_m3s: Floats  # by period, and zero for as long as the reservoir cannot have filled
    most_mm3: float  # over the horizon


def overflow_bounds(case: Case) -> dict[str, OverflowBound]:
    """By reservoir that spills only when full."""
    topology, hours = case.topology, case.horizon.hours
    names = [name for name, own in topology.reservoirs.items() if own.spills_only_when_full]
    if not names:
        return {}
    inflow_m3s = {
        name: np.max(case.given.get(f"inflow:{name}", [constant + 0 * hours]), axis=0).clip(min=0)
        for name, constant in topology.inflows_m3s.items()
    }
    arriving_m3s, found = _most_arriving_m3s(case, inflow_m3s), {}
    for name in names:
        own = topology.reservoirs[name]
        filled_mm3 = own.initial_volume_mm3 + MM3_PER_M3S_HOUR * arriving_m3s[name] * hours.cumsum()
        places = _places_that_feed(topology, name)
        fullest_mm3 = np.minimum(filled_mm3, _all_water_mm3(case, places, inflow_m3s))
        comes_back = topology.destination(own.spill_to) in places  # and may overflow again
        excess_mm3 = (filled_mm3 if comes_back else fullest_mm3)[-1] - own.max_volume_mm3
        may_fill = fullest_mm3 > own.max_volume_mm3
        found[name] = OverflowBound(np.where(may_fill, arriving_m3s[name], 0.0), max(excess_mm3, 0))
    return found


def _most_arriving_m3s(case: Case, inflow_m3s: Mapping[str, Floats]) -> dict[str, float]:
    topology = case.topology
    passed_m3s: dict[tuple[str, str], float] = defaultdict(float)
    for own in case.machines.values():
        most_m3s = at_most(topology, own.plant, own.machine, lambda curve: max(curve.flow_m3s))
        passed_m3s[own.section, own.plant_name] += MARGIN * most_m3s
    arriving_m3s: dict[str, float] = {}

    def most_along(way: Waterway) -> float:
        source = topology.reservoirs.get(way.source)
        if way.kind == "plant":
            return passed_m3s["units", way.name]
        if source is None or (way.kind == "spill" and source.spills_only_when_full):
            return arriving_m3s[way.source]
        emptying_m3s = source.max_volume_mm3 / MM3_PER_M3S_HOUR / case.horizon.hours.min()
        capacity_m3s = topology.gates[way.name].capacity_m3s if way.kind == "gate" else None
        return min(
            emptying_m3s + arriving_m3s[way.source],
            np.inf if capacity_m3s is None else capacity_m3s,
        )

    for kind, name in nx.topological_sort(topology.graph):
        if kind in ("reservoir", "reach"):
            arriving_m3s[name] = float(inflow_m3s[name].max())
            for way in waterways(topology):
                if way.target == name:
                    earlier_m3s = (flow for _, flow in releases_of(way, case.state))
                    arriving_m3s[name] += max([most_along(way), *earlier_m3s])
                elif way.kind == "plant" and way.source == name:
                    arriving_m3s[name] += passed_m3s["pumps", way.name]
    return arriving_m3s


def _places_that_feed(topology: Topology, name: str) -> set[str]:
    """With the reservoir itself. The sea has no name."""
    graph = nx.DiGraph((way.source, way.target or "") for way in waterways(topology))
    graph.add_edges_from((p.to or "", p.source) for p in topology.plants.values() if p.all_pumps)
    return {name, *nx.ancestors(graph, name)}


def _all_water_mm3(
    case: Case, places: set[str], inflow_m3s: Mapping[str, Floats]
) -> Floats | float:
    """By period, all that is in these places at first, or has come to them."""
    if "" in places:
        return np.inf
    held_mm3, in_order = stored_mm3(case.topology, case.state), sorted(places)
    come_m3s_h = np.cumsum(sum(inflow_m3s[place] * case.horizon.hours for place in in_order))
    return sum(held_mm3.get(place, 0) for place in in_order) + MM3_PER_M3S_HOUR * come_m3s_h
