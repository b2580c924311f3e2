"""One scenario's model. Every solution method is built from this."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from pyomo.core import Block as IndexedBlock
from pyomo.core import Var

from hydrobid.assets.kinds import KINDS
from hydrobid.case.case import Case, Values
from hydrobid.model.activation import add_water_for_reserves
from hydrobid.model.connection import add_connection, tidy_connection
from hydrobid.model.extension import EXTENSION, add_extension, own_periods
from hydrobid.model.grid_asset import add_grid_assets
from hydrobid.model.limit import add_rules
from hydrobid.model.machine import tidy_machine
from hydrobid.model.outage import add_outages
from hydrobid.model.parts import Block, Series
from hydrobid.model.reserve import add_reserves, add_room
from hydrobid.model.river import add_river
from hydrobid.model.steadiness import add_steadiness
from hydrobid.model.trade import add_sales, add_sales_range, tidy_sales

RIVER_SECTIONS = (
    "reservoirs",
    "units",
    "pumps",
    "plants",
    "gates",
    "reaches",
    "tunnels",
    "conduits",
    "planes",
    "rules",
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
CONTRACT_TERMS = ("tariff", "premium")  # which only a topology with such terms has


def add_scenario(block: Block, case: Case, series: Series) -> None:
    """Fill a block with all assets and sales, their `profit_terms`, and `profit` to maximise.

    That is their sum, plus the `auxiliary_objective` that steers the solver and earns nothing.
    """
    add_reserves(block, case, series)
    outputs = add_river(block, case, series)
    outputs |= add_grid_assets(block, case, series)
    block.groups = IndexedBlock(list(case.groups))
    for name, group in case.groups.items():
        add_sales(block.groups[name], group, [outputs[a] for a in group.assets], case, series)
        add_sales_range(block.groups[name], name, case, series)
    add_rules(block, case, series)
    add_connection(block, case)
    add_room(block, case, series)
    add_water_for_reserves(block, case)
    add_outages(block, case)
    add_steadiness(block, case)
    terms = [*PROFIT_TERMS, *(["reserve_revenue"] if case.reserves else [])]
    terms += [t for t in CONTRACT_TERMS if any(t in b.profit for _, _, b in asset_blocks(block))]
    block.profit_terms = {
        term: sum(asset.profit.get(term, 0) for _, _, asset in asset_blocks(block))
        for term in terms
    }
    add_extension(block, case, series)
    steering, block.last_resort_cost, block.steadiness_cost = (
        sum(getattr(asset, part, 0) for _, _, asset in asset_blocks(block))
        for part in ("auxiliary_objective", "last_resort_cost", "steadiness_cost")
    )
    steering += sum(series.get("head_correction", ()))
    block.auxiliary_objective = steering - block.last_resort_cost - block.steadiness_cost
    block.profit = sum(block.profit_terms.values()) + block.auxiliary_objective


def asset_blocks(scenario: Block) -> Iterator[tuple[str, str, Block]]:
    for section in (*RIVER_SECTIONS, *KINDS, "groups", "reserves", "connections"):
        for name, block in scenario.component(section).items():
            yield section, name, block


def variables(scenario: Block) -> Iterator[tuple[tuple[str, str, str], Any]]:
    """Each indexed variable under (section, asset, variable), in one order for all scenarios."""
    own = set(map(id, scenario.own_variables))
    for section, name, block in asset_blocks(scenario):
        for variable in block.component_objects(Var):
            if len(variable) and id(variable) not in own:
                yield (section, name, variable.local_name), variable
    for variable in scenario.own_variables:
        yield (EXTENSION, "", variable.name), variable


def decisions(scenario: Block) -> list[Any]:
    """Every single variable, in the order of a solution's columns."""
    return [single for _, variable in variables(scenario) for single in variable.values()]


def periods_of(scenario: Block) -> list[int]:
    """The period in which each of the `decisions` is taken."""
    periods: list[int] = []
    for (section, _, _), variable in variables(scenario):
        firsts = [index[0] if isinstance(index, tuple) else index for index in variable]
        periods += own_periods(scenario, firsts) if section == EXTENSION else firsts
    return periods


def tidy(values: Values, case: Case) -> None:
    for machine in case.machines.values():
        tidy_machine(values, machine, case)
    for name in case.groups:
        tidy_sales(values, name, case)
    tidy_connection(values, case)
