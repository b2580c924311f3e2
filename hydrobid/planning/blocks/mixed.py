"""Mixed orders: the portfolio split into batteries, which bid blocks, and all else."""

from __future__ import annotations

from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.assets.reserve import DOWN, UP
from hydrobid.assets.state import of_known_assets
from hydrobid.assets.topology import Topology
from hydrobid.case.case import Case
from hydrobid.case.situation import Situation
from hydrobid.errors import option_error
from hydrobid.market.blocks import BlockOrders
from hydrobid.market.position import Position
from hydrobid.market.rules import Rules
from hydrobid.planning.extreme_conditions import wind_worth_selling
from hydrobid.scenarios.tree import ScenarioTree


def mixed_parts(case: Case, topology: Topology) -> tuple[Topology, Topology]:
    """The batteries, and all else."""
    data = topology.to_dict()
    data["groups"] = {}
    is_storage = {n: {p in topology.storage for p in r.names} for n, r in topology.reserves.items()}
    binds_storage = {
        name: {member.kind == "battery" for member in limit.members}
        for name, limit in topology.limits.items()
    }
    if not topology.storage or topology.is_only_storage:
        problem = "mixed needs batteries for the blocks, and plants or renewables for the curves."
    elif case.bid_periods.start or not topology.grid.charge_from_grid:
        problem = "mixed needs a tree that starts on the bid day, and batteries that may buy."
    elif any(len(kinds) > 1 for kinds in is_storage.values()):
        problem = "mixed cannot share one reserve between the batteries and the plants."
    elif any(len(kinds) > 1 for kinds in binds_storage.values()):
        problem = "mixed cannot share one limit between the batteries and the other assets."
    else:
        alone = {key: data[key] for key in ("name", "currency")}
        alone["grid"] = data["grid"] | _grid_for_storage(case)
        alone["limits"] = {
            n: data["limits"].pop(n) for n, kinds in binds_storage.items() if True in kinds
        }
        for name, asset in topology.storage.items():
            alone.setdefault(asset.section, {})[name] = data[asset.section].pop(name)
        alone["reserves"] = {
            n: data["reserves"].pop(n) for n, kinds in is_storage.items() if True in kinds
        }
        return Topology.from_dict(alone), Topology.from_dict(data)
    raise option_error("orders", f"{problem} Choose curves or blocks.")


def tree_and_situation_of(
    case: Case, situation: Situation, part: Topology
) -> tuple[ScenarioTree, Situation]:
    state = of_known_assets(situation.state, part) if situation.state else None
    # The curves take on what is traded already, as they do an obligation.
    trades = () if part.storage else situation.position.other_markets.trades
    position = Position(tuple(trade._replace(group=None) for trade in trades))
    of_part = replace(situation, topology=part, state=state, day=case.day, position=position)
    known = [n for n in case.tree.series if of_part.series_kinds(n)]
    load = [
        n for n in known if of_part.series_kinds(n) in [f"obligation:{g}" for g in of_part.groups()]
    ]
    others = [n for n in case.tree.series if n not in known or (n in load and part.storage)]
    return ScenarioTree(case.tree.data.drop_vars(others)), of_part


def _reserves_mw(case: Case, of_storage: bool) -> Floats:
    """What a call on one part's reserves takes of the grid, downwards and upwards, by period."""
    called_mw = np.zeros((2, len(case.horizon)))
    for requirement in case.reserves.values():
        if (requirement.reserve.names[0] in case.topology.storage) == of_storage:
            due_mw, terms = (
                requirement.obligation_mw + requirement.sold_mw,
                requirement.reserve.terms,
            )
            called_mw += [way * terms.goes(way) * due_mw for way in (DOWN, UP)]
    return called_mw


def _grid_less(case: Case, passing_mw: Floats, sold_mw: Floats) -> dict[str, Any]:
    """The grid's keys, less the least and the most that the other part passes and sells."""
    times = [case.horizon.label(t, case.zone) for t in range(len(case.horizon))]
    ranges_mw = case.connection.range_mw - passing_mw, case.connection.trade_range_mw - sold_mw
    rows = (np.vstack(ranges_mw) * [[-1], [1], [-1], [1]]).clip(min=0).tolist()
    keys = "import_limit_mw", "export_limit_mw", "max_purchase_mw", "max_sale_mw"
    return {
        key: {time: mw if mw < inf else None for time, mw in zip(times, row, strict=True)}
        for key, row in zip(keys, rows, strict=True)
        if min(row) < inf
    }


def _grid_for_storage(case: Case) -> dict[str, Any]:
    """Wind and sun come first, since what they cannot sell is lost. So does what is promised."""
    (group, *_), nothing = case.groups.values(), np.zeros(len(case.horizon))
    weather_mw = sum(wind_worth_selling(case, 0).values(), nothing)
    promised_mw, site_mw = (
        group.obligation_mw - group.load_mw,
        case.over(case.topology.grid.site_load_mw),
    )
    passing_mw = np.array([np.minimum(promised_mw, -site_mw), np.maximum(promised_mw, weather_mw)])
    limits = _grid_less(
        case, passing_mw + _reserves_mw(case, False), np.array([nothing, weather_mw])
    )
    return limits | {"site_load_mw": 0}


def with_room_for(orders: BlockOrders, rules: Rules, others: Topology, case: Case) -> Topology:
    """The curves leave free what any choice of blocks, and the batteries' reserves, may need."""
    data, sold_mw = others.to_dict(), np.zeros((2, len(case.horizon)))
    least_mw, most_mw = orders.range_mw(rules)
    sold_mw[:, case.bid_periods] = least_mw.clip(max=0), most_mw.clip(min=0)
    data["grid"] |= _grid_less(case, sold_mw + _reserves_mw(case, True), sold_mw)
    return Topology.from_dict(data)
