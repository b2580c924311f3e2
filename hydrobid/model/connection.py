"""The grid connection that all groups share: its limits, and the tariffs on its net power."""

from __future__ import annotations

import numpy as np
from pyomo.core import Block as IndexedBlock
from pyomo.core import ConstraintList, NonNegativeReals, Var, quicksum

from hydrobid.assets.outage import GRID
from hydrobid.assets.reserve import DOWN, UP
from hydrobid.case.case import Case, Values
from hydrobid.model.parts import Block, Expression


def add_connection(scenario: Block, case: Case) -> None:
    scenario.connections = IndexedBlock([GRID])
    block, groups = scenario.connections[GRID], list(scenario.groups.values())
    block.profit, block.limits = {}, []
    net_mw = [
        sum(group.delivered_mw[t] - group.supplied_mw[t] for group in groups)
        for t in range(len(case.horizon))
    ]
    _add_limits(block, scenario, net_mw, case)
    if case.connection.has_tariffs:
        _add_tariffs(block, net_mw, case)


def _add_limits(block: Block, scenario: Block, net_mw: list[Expression], case: Case) -> None:
    block.within_limits = rows = ConstraintList()
    groups = [(scenario.groups[name], group) for name, group in case.groups.items()]
    ranges_mw, trade_ranges_mw = case.connection.range_mw.T, case.connection.trade_range_mw.T

    def keep(amount_mw: Expression, range_mw: np.ndarray) -> None:
        if np.isfinite(range_mw).any():
            rows.add((float(range_mw[0]), amount_mw, float(range_mw[1])))

    for t, range_mw in enumerate(ranges_mw):
        # What is sold already is a fact, whatever the limit. For one group, these are bounds.
        is_open = all(np.isnan(group.committed_mw[t]) for _, group in groups)
        if is_open and len(groups) > 1:
            sold_mw = sum(b.sold_mw[t] for b, _ in groups)
            keep(sold_mw, trade_ranges_mw[t])
            keep(
                sold_mw + sum(float(g.obligation_mw[t] - g.load_mw[t]) for _, g in groups), range_mw
            )
        if is_open and case.intraday_factor:
            keep(sum(b.scheduled_mw[t] - b.supplied_mw[t] for b, _ in groups), range_mw)
        if case.has_imbalance:
            keep(net_mw[t], range_mw)

    for t, shares in scenario.shares_by_period.items():
        for way, limit_mw in zip((DOWN, UP), ranges_mw[t].tolist(), strict=True):
            called_mw = [share.mw for share in shares if share.reserve.terms.goes(way)]
            if called_mw and np.isfinite(limit_mw):
                rows.add(way * net_mw[t] + sum(called_mw) <= way * limit_mw)


def _add_tariffs(block: Block, net_mw: list[Expression], case: Case) -> None:
    periods, hours = range(len(net_mw)), case.horizon.hours
    block.import_mw = Var(periods, domain=NonNegativeReals)
    block.export_mw = Var(periods, domain=NonNegativeReals)

    @block.Constraint(periods)
    def net_power(b: Block, t: int) -> Expression:
        return b.export_mw[t] - b.import_mw[t] == net_mw[t]

    drawing = (hours * case.connection.import_tariff).tolist()
    feeding = (hours * case.connection.export_tariff).tolist()
    block.profit["tariff"] = -quicksum(
        drawing[t] * block.import_mw[t] + feeding[t] * block.export_mw[t] for t in periods
    )


def tidy_connection(values: Values, case: Case) -> None:
    """Net, in place, what is drawn against what is fed in."""
    if case.connection.has_tariffs:
        drawn, fed = (values["connections", GRID, key] for key in ("import_mw", "export_mw"))
        both = np.minimum(drawn, fed)
        drawn -= both
        fed -= both
