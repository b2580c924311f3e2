"""One scenario's model. Every solution method is built from this."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from pyomo.core import Block as IndexedBlock
from pyomo.core import Var

from hydrobid.assets.topology import Waterway, waterways
from hydrobid.model.battery import add_battery
from hydrobid.model.case import Case
from hydrobid.model.parts import Block, Series, Values
from hydrobid.model.renewable import add_renewable
from hydrobid.model.reservoir import add_storage, add_water_balance
from hydrobid.model.trade import Output, add_grid_limit, add_sales, tidy_sales
from hydrobid.model.unit import add_unit, tidy_unit

SECTIONS = ("reservoirs", "units", "batteries", "renewables", "groups")
PROFIT_TERMS = (
    "revenue",
    "intraday_revenue",
    "start_cost",
    "operating_cost",
    "imbalance",
    "water_value_change",
    "energy_value_change",
)


def add_scenario(block: Block, case: Case, series: Series) -> None:
    """Fill a block with all assets and sales, their `profit_terms`, and the sum, `profit`."""
    outputs = _add_river(block, case, series)
    outputs |= _add_batteries(block, case, series) | _add_renewables(block, case, series)
    block.groups = IndexedBlock(list(case.groups))
    for name, group in case.groups.items():
        add_sales(block.groups[name], group, [outputs[a] for a in group.assets], case, series)
    add_grid_limit(block, case)
    block.profit_terms = {
        term: sum(asset.profit.get(term, 0) for _, _, asset in asset_blocks(block))
        for term in PROFIT_TERMS
    }
    block.profit = sum(block.profit_terms.values())


def _add_river(block: Block, case: Case, series: Series) -> dict[str, Output]:
    topology, periods = case.topology, range(len(case.horizon))
    block.reservoirs = IndexedBlock(list(topology.reservoirs))
    block.units = IndexedBlock(list(topology.units))
    for name, reservoir in topology.reservoirs.items():
        add_storage(block.reservoirs[name], reservoir, case)
    for plant in topology.plants.values():
        for name, unit in plant.units.items():
            add_unit(block.units[name], unit, plant, case)

    def plant_total(plant: str, quantity: str) -> list[Any]:
        parts = [block.units[name].component(quantity) for name in topology.plants[plant].units]
        return [sum(part[t] for part in parts) for t in periods]

    def flow_m3s(way: Waterway) -> Any:
        if way.plant is None:
            return block.reservoirs[way.source].spill_m3s
        return plant_total(way.plant, "discharge_m3s")

    flows_m3s = {way: flow_m3s(way) for way in waterways(topology)}
    for name in topology.reservoirs:
        add_water_balance(block.reservoirs[name], name, flows_m3s, case, series)
    return {
        name: Output(plant_total(name, "power_mw"), 0, plant.capacity_mw)
        for name, plant in topology.plants.items()
    }


def _add_batteries(block: Block, case: Case, series: Series) -> dict[str, Output]:
    block.batteries = IndexedBlock(list(case.topology.batteries))
    outputs = {}
    for name, battery in case.topology.batteries.items():
        b = block.batteries[name]
        add_battery(b, name, case, series)
        net_mw = [b.discharge_mw[t] - b.charge_mw[t] for t in b.charge_mw]
        outputs[name] = Output(
            net_mw, -battery.most_charge_mw, battery.most_discharge_mw, is_storage=True
        )
    return outputs


def _add_renewables(block: Block, case: Case, series: Series) -> dict[str, Output]:
    block.renewables = IndexedBlock(list(case.topology.renewables))
    outputs = {}
    for name, renewable in case.topology.renewables.items():
        add_renewable(block.renewables[name], name, case, series)
        # Selling what no scenario has can pay only if it can be bought back.
        windiest_mw = case.given[f"available:{name}"].max(axis=0).clip(max=renewable.capacity_mw)
        most_mw = renewable.capacity_mw if case.intraday_factor else windiest_mw
        outputs[name] = Output(block.renewables[name].renewable_mw, 0, most_mw)
    return outputs


def asset_blocks(scenario: Block) -> Iterator[tuple[str, str, Block]]:
    for section in SECTIONS:
        for name, block in scenario.component(section).items():
            yield section, name, block


def variables(scenario: Block) -> Iterator[tuple[tuple[str, str, str], Any]]:
    """Each indexed variable under (section, asset, variable), in one order for all scenarios."""
    for section, name, block in asset_blocks(scenario):
        for variable in block.component_objects(Var):
            if len(variable):
                yield (section, name, variable.local_name), variable


def decisions(scenario: Block) -> list[Any]:
    """Every single variable, in the order of a solution's columns."""
    return [single for _, variable in variables(scenario) for single in variable.values()]


def period_of(decision: Any) -> int:
    index = decision.index()
    return int(index[0] if isinstance(index, tuple) else index)


def tidy(values: Values, case: Case) -> None:
    for plant in case.topology.plants.values():
        for name in plant.units:
            tidy_unit(values, name, plant, case.topology)
    for name in case.groups:
        tidy_sales(values, name, case)
