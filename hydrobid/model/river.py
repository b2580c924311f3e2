"""The river in one scenario: its machines and waterways, joined by the water balances."""

from __future__ import annotations

from typing import Any

import numpy as np
from pyomo.core import Block as IndexedBlock

from hydrobid.arrays import Floats
from hydrobid.assets.topology import Waterway, waterways
from hydrobid.case.case import Case
from hydrobid.engine.budget import (
    check_deadline,
)
from hydrobid.model import reservoir
from hydrobid.model.creek import add_creek_overflow
from hydrobid.model.end_value import add_end_values
from hydrobid.model.machine import add_machine, add_one_way
from hydrobid.model.parts import Block, Series
from hydrobid.model.shared_loss import add_shared_loss
from hydrobid.model.trade import Output
from hydrobid.model.tunnel import add_network
from hydrobid.model.tunnel_pressure import add_least_pressure
from hydrobid.model.weir import add_flow_curve


def add_river(block: Block, case: Case, series: Series) -> dict[str, Output]:
    topology = case.topology
    for section in ("reservoirs", "units", "pumps", "plants", "gates", "reaches", "tunnels"):
        block.add_component(section, IndexedBlock(list(getattr(topology, section))))
    for name in topology.reservoirs:
        reservoir.add_storage(block.reservoirs[name], name, case)
    for name, channel in topology.channels.items():
        section_block = block.gates if name in topology.gates else block.reaches
        reservoir.add_channel(section_block[name], channel, case)
    for (section, name), machine in case.machines.items():
        check_deadline()
        add_machine(block.component(section)[name], machine, case, series)
    outputs = {name: _add_plant(block, name, case) for name in topology.plants}
    block.conduits = IndexedBlock(list(case.shared_conduits))
    for name in case.shared_conduits:
        add_shared_loss(block.conduits[name], name, block, case, series)
    for name, gate in topology.gates.items():
        if gate.flow_curve:
            add_flow_curve(block.gates[name], name, block.reservoirs[gate.source], case, series)
        if gate.takes_inflow_above_m3s is not None:
            add_creek_overflow(block.gates[name], name, case, series)
    _add_balances(block, case, series)
    add_end_values(block, case)
    return outputs


def _add_plant(scenario: Block, name: str, case: Case) -> Output:
    block, periods = scenario.plants[name], range(len(case.horizon))
    members = [machine for machine in case.machines.values() if machine.plant_name == name]

    def total(section: str, quantity: str) -> list[Any]:
        parts = [
            scenario.component(section)[m.name].component(quantity)
            for m in members
            if m.section == section
        ]
        return [sum(part[t] for part in parts) for t in periods]

    block.discharge_m3s, block.pumped_m3s = (
        total("units", "discharge_m3s"),
        total("pumps", "discharge_m3s"),
    )
    block.production_mw, block.consumption_mw = (
        total("units", "power_mw"),
        total("pumps", "power_mw"),
    )
    block.power_mw = [block.production_mw[t] - block.consumption_mw[t] for t in periods]
    block.profit, block.limits = {}, []
    add_one_way(block, case.topology.plants[name], scenario.units, scenario.pumps, periods)

    def most_mw(sign: int) -> Floats:
        each_mw = (case.cap_mw(m.name).clip(max=m.most_mw) for m in members if m.sign == sign)
        return np.minimum(sum(each_mw), case.cap_mw(name))

    return Output(block.power_mw, -most_mw(-1), most_mw(1))


def _add_balances(block: Block, case: Case, series: Series) -> None:
    topology = case.topology

    def flow_m3s(way: Waterway) -> Any:
        if way.kind == "spill":
            return block.reservoirs[way.name].spill_m3s
        if way.kind == "plant":
            return block.plants[way.name].discharge_m3s
        return (block.gates if way.kind == "gate" else block.reaches)[way.name].flow_m3s

    along = {way: flow_m3s(way) for way in waterways(topology)}
    pumped = {n: block.plants[n].pumped_m3s for n, p in topology.plants.items() if p.all_pumps}
    flows = reservoir.Flows(case, series, along, pumped)
    hours = case.horizon.hours.tolist()
    gained_m3s = {
        name: [m3s_h / h for m3s_h, h in zip(flows.gained_m3s_h(name), hours, strict=True)]
        for name in topology.junctions
    }
    for network in topology.networks:
        check_deadline()
        add_network(block, network, gained_m3s, case, series)
        for name, tunnel in network.tunnels.items():
            if tunnel.min_pressure_m is not None:
                add_least_pressure(block, name, network, case)
    for name, tunnel in topology.tunnels.items():
        along[Waterway("tunnel", name, tunnel.source, tunnel.to, 0, 0)] = block.tunnels[
            name
        ].flow_m3s
    for name in topology.reservoirs:
        check_deadline()
        reservoir.add_water_balance(block.reservoirs[name], name, flows)
    for name in topology.reaches:
        reservoir.add_passage(block.reaches[name], name, flows)
    for name, lake in topology.reservoirs.items():
        if lake.spills_only_when_full:
            reservoir.add_overflow(block.reservoirs[name], name, case, series)
