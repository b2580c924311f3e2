"""Outages: what is out or derated gives and takes no more than its cap, reserves included."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from pyomo.core import ConstraintList

from hydrobid.arrays import Floats
from hydrobid.assets.limits import Member
from hydrobid.assets.reserve import DOWN, UP
from hydrobid.case.case import Case
from hydrobid.case.reserves import range_mw
from hydrobid.model.activation import moved
from hydrobid.model.parts import Block, Expression
from hydrobid.model.reserve import held_mw


def add_outages(scenario: Block, case: Case) -> None:
    scenario.within_outage_caps = rows = ConstraintList()
    for row in (*_machines(scenario, case), *_grid_assets(scenario, case)):
        rows.add(row)


def _capped(cap_mw: Floats) -> Iterator[tuple[int, float]]:
    return ((t, float(cap_mw[t])) for t in np.flatnonzero(np.isfinite(cap_mw)).tolist())


def _machines(scenario: Block, case: Case) -> Iterator[Expression]:
    def activated_mw(section: str, name: str, t: int) -> Expression:
        power_mw = scenario.component(section)[name].power_mw[t]
        return power_mw + held_mw(scenario, section, name, t, UP)

    for key, machine in case.machines.items():
        for t, cap_mw in _capped(case.cap_mw(machine.name, machine.plant_name)):
            if cap_mw == 0 or cap_mw < range_mw(case.topology, machine)[0]:
                scenario.component(machine.section)[machine.name].on[t].setub(0)
                cap_mw = 0
            yield activated_mw(*key, t) <= cap_mw
    for plant in case.topology.plants:
        for section in ("units", "pumps"):
            keys = [k for k, m in case.machines.items() if (m.plant_name, k[0]) == (plant, section)]
            for t, cap_mw in _capped(case.cap_mw(plant)) if len(keys) > 1 else ():
                yield sum(activated_mw(*key, t) for key in keys) <= cap_mw


def _grid_assets(scenario: Block, case: Case) -> Iterator[Expression]:
    for name, asset in case.topology.grid_assets.items():
        block = scenario.component(asset.section)[name]
        for t, cap_mw in _capped(case.cap_mw(name)):
            flows_mw = {variable: block.component(variable)[t] for variable in asset.flows}
            for flow_mw in flows_mw.values():
                flow_mw.setub(cap_mw if flow_mw.ub is None else min(flow_mw.ub, cap_mw))
            net_mw = sum(flow.sign * flows_mw[variable] for variable, flow in asset.flows.items())
            for way in (UP, DOWN):
                free_mw = moved(scenario, Member(asset.noun, name), "power_mw", way, t, case)
                yield way * net_mw + free_mw <= cap_mw
