"""One scenario's model. Every solution method is built from this."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from pyomo.core import Block as IndexedBlock
from pyomo.core import Var

from hydrobid.case.case import Case, Values
from hydrobid.model.battery import add_battery
from hydrobid.model.machine import tidy_machine
from hydrobid.model.parts import Block, Series
from hydrobid.model.renewable import add_renewable
from hydrobid.model.reserve import add_reserves, add_room
from hydrobid.model.river import add_river
from hydrobid.model.trade import Output, add_grid_limit, add_sales, add_sales_range, tidy_sales

SECTIONS = (
    *("reservoirs", "units", "pumps", "plants", "gates", "reaches", "tunnels", "conduits"),
    *("planes", "rules", "batteries", "renewables", "groups", "reserves"),
)
PROFIT_TERMS = (
    "revenue",
    "intraday_revenue",
    "start_cost",
    "stop_cost",
    "operating_cost",
    "imbalance",
    "penalty",
    "water_value_change",
    "energy_value_change",
)


def add_scenario(block: Block, case: Case, series: Series) -> None:
    """Fill a block with all assets and sales, their `profit_terms`, and `profit` to maximise.

    That is their sum, plus the `auxiliary_objective` that steers the solver and earns nothing.
    """
    add_reserves(block, case, series)
    outputs = add_river(block, case, series)
    outputs |= _add_batteries(block, case, series) | _add_renewables(block, case, series)
    block.groups = IndexedBlock(list(case.groups))
    for name, group in case.groups.items():
        add_sales(block.groups[name], group, [outputs[a] for a in group.assets], case, series)
        add_sales_range(block.groups[name], name, case, series)
    add_grid_limit(block, case)
    add_room(block, case, series)
    block.profit_terms = {
        term: sum(asset.profit.get(term, 0) for _, _, asset in asset_blocks(block))
        for term in (*PROFIT_TERMS, *["reserve_revenue"] * bool(case.duties))
    }
    block.auxiliary_objective = sum(
        getattr(asset, "auxiliary_objective", 0) for _, _, asset in asset_blocks(block)
    )
    block.auxiliary_objective += sum(series.get("head_correction", ()))
    block.profit = sum(block.profit_terms.values()) + block.auxiliary_objective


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
    for own in case.machines.values():
        tidy_machine(values, own, case.topology)
    for name in case.groups:
        tidy_sales(values, name, case)
