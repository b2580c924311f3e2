"""A river as a plan in weeks sees it: linear, and without all that passes within hours."""

from __future__ import annotations

from typing import Any

import numpy as np

from hydrobid.assets.hydro.machines import Pump, Unit
from hydrobid.assets.hydro.ratings import initial_points
from hydrobid.assets.kinds import KINDS
from hydrobid.assets.limits import DURATIONS, RAMPS, TIMED_KEYS
from hydrobid.assets.structure import END_VALUES
from hydrobid.assets.timed import put
from hydrobid.assets.timetable import DAILY
from hydrobid.assets.topology import Topology
from hydrobid.errors import listed, quoted
from hydrobid.schema import dotted

USUAL_FILLING = 2 / 3  # at which heads are fixed: a fuller lake would yield more for each Mm3
SPILL_TIE_BREAK = 0.03  # per Mm3, times the penalty. That is about 0.1 % of the highest value.
CLOSE_ENOUGH = 0.001  # of a unit's capacity. A closer fit takes more columns in every week.


def weekly_river(topology: Topology, penalty: float) -> tuple[Topology, list[str]]:
    """Return the simplified river, and caveats on what was left out that could change values.

    Hard limits get this penalty.
    """
    data, caveats = _without_timetables(topology)
    for reservoir in data["reservoirs"].values():
        room_mm3 = reservoir["max_volume_mm3"] - reservoir["min_volume_mm3"]
        reservoir["initial_volume_mm3"] = reservoir["min_volume_mm3"] + USUAL_FILLING * room_mm3
    usual = Topology.from_dict(data)
    data |= {section: {} for section in (*KINDS, "groups", "cuts")} | {"obligation_mw": 0}
    data["grid"]["site_load_mw"] = 0
    if data.pop("reserves"):
        caveats.append("Reserves were left out, so the values count energy alone.")
    if with_head := _fix_curves(data, usual):
        caveats.append(
            f"The heads of {listed(with_head)} were fixed, with reservoirs two thirds full."
        )
    if free := _free_the_flows(data):
        caveats.append(
            f"The flows in {listed(free)} were taken as free, and in one direction only."
        )
    for reservoir in data["reservoirs"].values():
        reservoir |= dict.fromkeys(END_VALUES) | {"water_value_per_mm3": 0, "spill_delay_h": 0}
        if topology.pumps:  # or else water that no turbine needs just now would be let go
            cost = reservoir.get("spill_cost_per_mm3", 0)  # a junction has none
            reservoir["spill_cost_per_mm3"] = cost + SPILL_TIE_BREAK * penalty
        reservoir["spills_only_when_full"] = False
    for waterway in (*data["plants"].values(), *data["gates"].values(), *data["reaches"].values()):
        waterway["delay_h"] = 0
    if dropped := _keep_lasting_limits(data, penalty):
        caveats.append(f"The limits {listed(dropped)} act within hours, and were left out.")
    return Topology.from_dict(data), caveats


def _without_timetables(topology: Topology) -> tuple[dict[str, Any], list[str]]:
    """The river's own limits that have one become `limits`. Those on other assets are left out."""
    data, evened = topology.to_dict(), []
    for path, timed in topology.timetables.items():
        put(data, path, None if np.isinf(timed) else float(timed))
        if path[0] not in (*KINDS, "reserves") and timed.meaning != "end value":
            evened += [] if path[-1] in TIMED_KEYS else [dotted(path)]
    data["limits"] = {}
    for name, limit in topology.all_limits.items():
        if not (limit.battery or limit.renewable):
            penalty = limit.penalty and float(limit.penalty)
            data["limits"][name] = limit.model_dump(mode="json") | {"penalty": penalty}
        elif limit.is_sum:
            evened.append(f"limits.{name}")
    caveat = f"For {listed(evened)}, a limit was taken at its widest, and a cost at its mean."
    return data, [caveat] if evened else []


def _fix_curves(data: dict[str, Any], topology: Topology) -> list[str]:
    with_head = []
    for name, plant in topology.plants.items():
        units = {n: initial_points(topology, plant, unit) for n, unit in plant.units.items()}
        pumps = {n: initial_points(topology, plant, pump) for n, pump in plant.all_pumps.items()}
        machines: list[Unit | Pump] = [*plant.units.values(), *plant.all_pumps.values()]
        if any(machine.points is None for machine in machines):
            with_head.append(quoted(name))
        data["plants"][name] = {
            "from": plant.source,
            "to": plant.to,
            "units": {n: _concave(points.flow_m3s, points.power_mw) for n, points in units.items()},
            "pumps": {
                f"{n} pump" if n in units else n: {
                    "flow_m3s": points.flow_m3s[-1:],
                    "power_mw": points.power_mw[-1:],
                }
                for n, points in pumps.items()
            },
        }
    for limit in data["limits"].values():
        named = _names(limit["pump"])
        limit["pump"] = [f"{n} pump" if n in topology.units else n for n in named] or None
    return with_head


def _concave(flow_m3s: Any, power_mw: Any) -> dict[str, list[float]]:
    """Keep the concave hull of a unit's curve, since it can run at its best for part of a week."""
    hull = [(0.0, 0.0)]
    for point in zip(map(float, flow_m3s), map(float, power_mw), strict=True):
        while len(hull) > 1 and _slope(hull[-2], point) >= _slope(hull[-2], hull[-1]):
            hull.pop()
        if point[0] > hull[-1][0] and point[1] > hull[-1][1]:
            hull.append(point)
    flows, powers = zip(*_thinned(hull[1:] or hull), strict=True)
    return {"discharge_m3s": list(flows), "power_mw": list(powers)}


def _thinned(curve: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """Without the points that lie next to the line between those that stay."""
    (flows, powers), kept = np.transpose(curve), sorted({0, len(curve) - 1})
    while True:
        above_mw = powers - np.interp(flows, flows[kept], powers[kept])
        if above_mw.max() <= CLOSE_ENOUGH * powers[-1]:
            return [curve[k] for k in kept]
        kept = sorted([*kept, int(above_mw.argmax())])


def _slope(a: tuple[float, float], b: tuple[float, float]) -> float:
    return (b[1] - a[1]) / max(b[0] - a[0], 1e-12)


def _free_the_flows(data: dict[str, Any]) -> list[str]:
    free = [*data["tunnels"], *(name for name, gate in data["gates"].items() if gate["flow_curve"])]
    for gate in data["gates"].values():
        gate |= {"flow_curve": None, "always_open": False}
    for name, tunnel in data.pop("tunnels").items():
        data["gates"][name] = {key: tunnel[key] for key in ("from", "to", "capacity_m3s")}
    for name, junction in data.pop("junctions").items():
        data["reservoirs"][name] = junction | {"max_volume_mm3": 0, "initial_volume_mm3": 0}
    for limit in data["limits"].values():
        limit["gate"] = [*_names(limit["gate"]), *_names(limit.pop("tunnel"))] or None
    return list(map(quoted, free))


def _names(given: str | list[str] | None) -> list[str]:
    return [given] if isinstance(given, str) else given or []


def _keep_lasting_limits(data: dict[str, Any], penalty: float) -> list[str]:
    def is_daily(value: object) -> bool:
        return isinstance(value, dict) and any(map(DAILY.fullmatch, value))

    dropped = []
    for name, limit in list(data["limits"].items()):
        brief = [
            key for key, value in limit.items() if is_daily(value) or key in (*RAMPS, *DURATIONS)
        ]
        if any(limit[key] is not None for key in brief) or limit["only_while_running"]:
            dropped.append(quoted(name))
        limit |= dict.fromkeys(brief) | {"penalty": limit["penalty"] or penalty}
        if limit["only_while_running"] or all(
            limit[key] is None for key in ("min", "max", "equals")
        ):
            del data["limits"][name]
    for key in ("max_sale_mw", "max_purchase_mw"):
        if is_daily(data["grid"][key]):
            dropped.append(quoted(key))
            data["grid"][key] = None
    return dropped
