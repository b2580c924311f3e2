"""The least pressure at a junction: the level at a mouth, less the friction on the way from it.

Friction is drawn in chords, and the level as the lowest of its straight pieces. Both err on the
safe side, and neither depends on the plan, so the iteration on heads need not check them.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from pyomo.core import ConstraintList, NonNegativeReals, Var

from hydrobid.arrays import Floats
from hydrobid.assets.hydro.river import MM3_PER_M3S_HOUR
from hydrobid.assets.hydro.tunnels import TunnelNetwork
from hydrobid.case.case import Case
from hydrobid.case.flow_laws import level_curve
from hydrobid.model.last_resort import MWH_PER_UNIT, add_giving_way
from hydrobid.model.parts import Block, Expression, Limit, Role, mark

MOST_CHORDS = 16  # which overstate the friction by at most 0.1 % of that at full load


def add_least_pressure(scenario: Block, name: str, network: TunnelNetwork, case: Case) -> None:
    block, tunnel = scenario.tunnels[name], network.tunnels[name]
    assert tunnel.min_pressure_m is not None
    assert tunnel.to is not None
    least_m, way = case.over(tunnel.min_pressure_m), network.way_to(tunnel.to)
    lowest_m = _lowest_pressure_m(network, way, case)
    if not (periods := np.flatnonzero((least_m != 0) & (least_m > lowest_m)).tolist()):
        return
    lines = list(_level_lines(network.mouths[way[0]], case))
    spare_m = max(_levels_m(network.mouths[way[0]], case)[1].max() - least_m[periods].min(), 1)
    drawn_m3s, _ = case.water_bounds.drawn_and_given_m3s(network)
    chords = _chord_count(network, way, float(least_m[periods].max()), case)
    block.friction_m = Var(periods, range(len(way)), domain=NonNegativeReals)
    every = range(len(case.horizon))
    block.pressure_slack = Var(every, bounds=(None if case.limits_give_way else 0, 0))
    mark(block, Role.SLACK, block.pressure_slack)
    block.keeps_its_pressure = rows = ConstraintList()
    lost_m: dict[int, Expression] = dict.fromkeys(periods, 0)
    for k, (passed, towards) in enumerate(way):
        loss, flows = network.tunnels[passed].loss_s2_m5, scenario.tunnels[passed]
        top_m3s = min(case.water_bounds.tunnel_m3s(passed), np.sqrt(spare_m / max(loss, 1e-12)))
        usual_m3s = np.linspace(0, min(top_m3s, drawn_m3s or top_m3s), chords + 1)
        edges_m3s = np.union1d(usual_m3s, top_m3s).tolist() if loss else []
        for t in periods:
            lost_m[t] += block.friction_m[t, k] + towards * flows.throttle_m[t]
            for low, high in pairwise(edges_m3s):
                chord = (low + high) * towards * flows.flow_m3s[t] - low * high
                rows.add(block.friction_m[t, k] >= loss * chord)
    lake = network.mouths[way[0]][0]
    for t in periods:
        for empty_m, m_per_mm3 in lines:
            level_m = empty_m + (m_per_mm3 and m_per_mm3 * scenario.reservoirs[lake].volume_mm3[t])
            rows.add(level_m - lost_m[t] - block.pressure_slack[t] >= float(least_m[t]))
    if case.limits_give_way:
        weights = (MWH_PER_UNIT["m"] * case.horizon.hours).tolist()
        add_giving_way(block, block.pressure_slack, weights, case)
    else:
        block.limits.append(Limit("pressure_slack", "min_pressure_m", "m", every, is_margin=True))


def _chord_count(
    network: TunnelNetwork, way: list[tuple[str, int]], least_m: float, case: Case
) -> int:
    """Each is a row in every period. Few will do if the pressure holds at full load throughout."""
    drawn_m3s, _ = case.water_bounds.drawn_and_given_m3s(network)
    if (place := network.mouths[way[0]][0]) not in case.topology.reservoirs or not drawn_m3s:
        return MOST_CHORDS
    drawn_mm3 = MM3_PER_M3S_HOUR * drawn_m3s * case.horizon.hours.sum()
    left_mm3 = case.topology.reservoirs[place].initial_volume_mm3 - drawn_mm3
    friction_m = sum(network.tunnels[name].loss_s2_m5 for name, _ in way) * drawn_m3s**2
    margin_m = float(level_curve(case.topology, place).level_at(left_mm3)) - friction_m - least_m
    # A chord overstates a square by a quarter of its width squared. Half the margin may go to that.
    return int(np.clip(np.ceil(np.sqrt(friction_m / 2 / max(margin_m, 1e-9))), 1, MOST_CHORDS))


def _levels_m(mouth: tuple[str | None, float], case: Case) -> Floats:
    """The least and the most head at a mouth, by edge of a period."""
    place, height_m = mouth
    if place not in case.topology.reservoirs:
        return np.full((2, len(case.horizon) + 1), height_m)
    curve = level_curve(case.topology, place)
    return curve.level_at(case.water_bounds.volume_mm3(place)).clip(min=height_m)


def _lowest_pressure_m(network: TunnelNetwork, way: list[tuple[str, int]], case: Case) -> Floats:
    """By period, as if all that can be drawn came this way, from the lowest of all the mouths."""
    tunnels = [network.tunnels[name] for name, _ in way]
    if any(tunnel.has_gate or tunnel.capacity_m3s is not None for tunnel in tunnels):
        return np.full(len(case.horizon), -np.inf)
    lowest_m = np.min([_levels_m(mouth, case)[0, 1:] for mouth in network.mouths.values()], axis=0)
    drawn_m3s, _ = case.water_bounds.drawn_and_given_m3s(network)
    return np.asarray(lowest_m - sum(tunnel.loss_s2_m5 for tunnel in tunnels) * drawn_m3s**2)


def _level_lines(mouth: tuple[str | None, float], case: Case) -> Iterator[tuple[float, float]]:
    """The pieces of the level curve that are within reach, as level when empty and slope."""
    place, height_m = mouth
    levels_m = _levels_m(mouth, case)
    if place is None or levels_m.max() <= height_m:
        yield height_m, 0
        return
    curve = level_curve(case.topology, place)
    points = zip(curve.volume_mm3, curve.level_m, strict=True)
    for (low_mm3, low_m), (high_mm3, high_m) in pairwise(points):
        if low_m <= levels_m.max() and high_m >= levels_m.min():
            m_per_mm3 = (high_m - low_m) / (high_mm3 - low_mm3)
            yield low_m - m_per_mm3 * low_mm3, m_per_mm3
