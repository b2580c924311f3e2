"""Mixed orders: the portfolio split into batteries, which bid blocks, and all else."""

from __future__ import annotations

from dataclasses import replace
from math import inf

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.assets.outage import GRID
from hydrobid.assets.state import of_known_assets
from hydrobid.assets.topology import Topology
from hydrobid.case.case import Case
from hydrobid.case.situation import Situation
from hydrobid.errors import option_error
from hydrobid.market.blocks import BlockOrders
from hydrobid.market.position import Position
from hydrobid.model.trade import trade_range_mw
from hydrobid.scenarios.tree import ScenarioTree


def mixed_parts(case: Case, topology: Topology) -> tuple[Topology, Topology]:
    """The batteries, and all else."""
    data = topology.to_dict()
    data["groups"] = {}
    is_storage = {n: {p in topology.storage for p in r.names} for n, r in topology.reserves.items()}
    if not topology.storage or topology.is_only_storage:
        problem = "mixed needs batteries for the blocks, and plants or renewables for the curves."
    elif case.bid_periods.start or not topology.grid.charge_from_grid:
        problem = "mixed needs a tree that starts on the bid day, and batteries that may buy."
    elif any(len(kinds) > 1 for kinds in is_storage.values()):
        problem = "mixed cannot share one reserve between the batteries and the plants."
    else:
        alone = {key: data[key] for key in ("name", "currency", "grid")}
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


def with_room_for(orders: BlockOrders, others: Topology, case: Case) -> Topology:
    """The curves leave free what any block may need of the grid."""
    data, day = others.to_dict(), case.bid_periods
    obligation_mw = next(iter(case.groups.values())).obligation_mw
    cap_mw = case.cap_mw(GRID)
    grid_mw = np.array(others.grid.range_mw)[:, None].clip(-cap_mw, cap_mw) - obligation_mw
    room_mw: Floats = np.abs(grid_mw.clip(*trade_range_mw(case)))
    for group in orders.groups:
        room_mw[:, day] -= [
            -group.volumes_mw.min(0).clip(max=0),
            group.volumes_mw.max(0).clip(min=0),
        ]
    times = [case.horizon.label(t, case.zone) for t in range(len(case.horizon))]
    for key, row in zip(
        ("max_purchase_mw", "max_sale_mw"), room_mw.clip(min=0).tolist(), strict=True
    ):
        if min(row) < inf:
            data["grid"][key] = {
                t: mw if mw < inf else None for t, mw in zip(times, row, strict=True)
            }
    return Topology.from_dict(data)
