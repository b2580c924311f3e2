"""What a call on all reserves at once would do to each quantity, and the water that it takes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from pyomo.core import ConstraintList, NonNegativeReals, Var

from hydrobid.assets.hydro.river import MM3_PER_M3S_HOUR
from hydrobid.assets.limits import Member
from hydrobid.assets.reserve import DOWN, UP
from hydrobid.case.case import Case
from hydrobid.case.plant_machine import PlantMachine
from hydrobid.model.parts import Block, Expression
from hydrobid.model.reserve import held_mw

PUMPS_QUANTITIES = ("consumption_mw", "pumped_m3s")


def moved(
    scenario: Block, member: Member, quantity: str, way: int, t: int, case: Case
) -> Expression:
    """How far activation could move one asset's quantity up or down."""
    kind, name = member
    if name in case.topology.grid_assets and kind == case.topology.grid_assets[name].noun:
        asset = case.topology.grid_assets[name]
        shares = scenario.shares.get((asset.section, name, t), ())
        held = [(share.reserve.terms, share.mw) for share in shares]
        model = scenario.component(asset.section)[name].asset_model
        return asset.moved_by_reserves(model, t, quantity, way, held) if held else 0
    if quantity == "volume_mm3":
        return drawn_mm3(scenario, (name,), t, case) if way == DOWN else 0
    if kind == "reach":
        return _arriving_m3s(scenario, name, way, t, case)
    machines = list(_machines_behind(member, quantity, case))
    if quantity.endswith("_m3s"):
        return sum(_called_m3s(scenario, machine, way, t, case) for machine in machines)
    is_net = kind == "plant" and quantity == "power_mw"
    return sum(held_mw(scenario, *m.key, t, way * m.sign if is_net else way) for m in machines)


def _machines_behind(member: Member, quantity: str, case: Case) -> Iterator[PlantMachine]:
    kind, name = member
    for machine in case.machines.values():
        if kind == "plant" and machine.plant_name == name:
            if quantity == "power_mw" or (quantity in PUMPS_QUANTITIES) == (machine.sign < 0):
                yield machine
        elif kind == "tunnel":
            end = case.topology.tunnels[name].to
            if machine.sign > 0 and end == machine.plant.source and end in case.topology.junctions:
                yield machine
        elif machine.key == (f"{kind}s", name):
            yield machine


def _arriving_m3s(scenario: Block, reach: str, way: int, t: int, case: Case) -> Expression:
    """From the plants that discharge into it."""
    hours = float(case.horizon.hours[t])
    return sum(
        overlap_h / hours * _called_m3s(scenario, machine, way, released, case)
        for machine in case.machines.values()
        if machine.plant.to == reach and machine.sign > 0
        for released, overlap_h in case.transit(machine.plant.delay_h).sources_h[t]
    )


def _called_m3s(scenario: Block, machine: PlantMachine, way: int, t: int, case: Case) -> Expression:
    """The change in a machine's flow: exact up a concave curve, and else at its steepest slope."""
    mw, curve = held_mw(scenario, *machine.key, t, way), machine.spec.points
    if isinstance(mw, int):  # it holds none
        return 0
    may_stand = any(machine.name in r.also_when_stopped for r in case.topology.reserves.values())
    is_exact = way == UP and machine.sign > 0 and curve and curve.is_concave and not may_stand
    if not is_exact or curve is None or len(curve.power_mw) < 3:
        return case.m3s_per_mw(machine) * mw
    block = scenario.units[machine.name]
    if not hasattr(block, "called_m3s"):
        block.called_m3s = Var(range(len(case.horizon)), domain=NonNegativeReals)
        block.flow_when_called, block.called_periods = ConstraintList(), set()
    if t not in block.called_periods:
        block.called_periods.add(t)
        flow_m3s, power_mw = block.discharge_m3s[t] + block.called_m3s[t], block.power_mw[t] + mw
        for (q0, p0), (q1, p1) in pairwise(zip(curve.flow_m3s, curve.power_mw, strict=True)):
            if p1 > p0:
                on, slope = block.on[t], (q1 - q0) / (p1 - p0)
                block.flow_when_called.add(flow_m3s >= q0 * on + slope * (power_mw - p0 * on))
    return block.called_m3s[t]


def _sources(machine: PlantMachine, case: Case) -> tuple[str, ...]:
    """The reservoirs that it draws from."""
    place = machine.plant.source if machine.sign > 0 else machine.plant.to
    return tuple(sorted(case.topology.reservoirs_at(place)))


def drawn_mm3(scenario: Block, lakes: tuple[str, ...], t: int, case: Case) -> Expression:
    """What the machines that have only these reservoirs would take, for as long as they must."""
    return sum(
        MM3_PER_M3S_HOUR * share.reserve.terms.water_h * case.m3s_per_mw(machine) * share.mw
        for machine in case.machines.values()
        for share in scenario.shares.get((*machine.key, t), ())
        if share.reserve.terms.goes(UP * machine.sign)
        and (sources := _sources(machine, case))
        and set(sources) <= set(lakes)
    )


def add_water_for_reserves(scenario: Block, case: Case) -> None:
    """At both ends of a period, the water is there. A lake that cannot get so low needs no row."""
    scenario.water_for_reserves = rows = ConstraintList()
    periods = defaultdict(set)
    for section, name, t in scenario.shares:
        if (machine := case.machines.get((section, name))) and (lakes := _sources(machine, case)):
            periods[lakes].add(t)
    longest_h = max((r.terms.water_h for r in case.topology.reserves.values()), default=0)
    for lakes, held_in in periods.items():
        most_m3s = sum(
            case.m3s_per_mw(m) * m.most_mw
            for m in case.machines.values()
            if any((*m.key, t) in scenario.shares for t in held_in)
            and set(_sources(m, case)) <= set(lakes)
        )
        least_usable_mm3 = sum(
            case.water_bounds.volume_mm3(name)[0] - case.topology.reservoirs[name].min_volume_mm3
            for name in lakes
        )
        may_lack = np.asarray(least_usable_mm3) < MM3_PER_M3S_HOUR * longest_h * most_m3s
        for t in sorted(held_in):
            needed_mm3 = drawn_mm3(scenario, lakes, t, case) if may_lack[t : t + 2].any() else 0
            if isinstance(needed_mm3, int):
                continue
            passing_m3s = sum(_spill_to_spare(scenario, name, t, case) for name in lakes)
            for edge in (t, t + 1):
                usable_mm3 = sum(scenario.reservoirs[name].usable_mm3[edge] for name in lakes)
                rows.add(needed_mm3 <= usable_mm3 + MM3_PER_M3S_HOUR * longest_h * passing_m3s)


def _spill_to_spare(scenario: Block, name: str, t: int, case: Case) -> Expression:
    """Water that has no room, and could go through the units instead."""
    lake = case.topology.reservoirs[name]
    is_inflow = lake.spills_only_when_full or lake.max_volume_mm3 <= lake.min_volume_mm3
    return scenario.reservoirs[name].spill_m3s[t] if is_inflow else 0
