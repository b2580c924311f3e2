"""The extensive form: every scenario's model, joined by shared nodes and by the order of bids."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from pyomo.core import Block as IndexedBlock
from pyomo.core import ConcreteModel, ConstraintList, Objective, maximize, quicksum

from hydrobid.model.case import Case
from hydrobid.model.parts import Block, Expression
from hydrobid.model.scenario import add_scenario, decisions, period_of


def extensive_form(case: Case, after_each_scenario: Callable[[], None] = lambda: None) -> Block:
    model = ConcreteModel()
    series = case.series()
    model.scenarios = IndexedBlock(range(len(case.tree.scenarios)))
    for s, block in model.scenarios.items():
        add_scenario(block, case, {name: values[s].tolist() for name, values in series.items()})
        after_each_scenario()
    _share_decisions_at_shared_nodes(model, case)
    _order_volumes_by_price(model, case)
    weighted = zip(case.tree.probability.tolist(), model.scenarios.values(), strict=True)
    model.expected_profit = Objective(
        expr=quicksum(probability * block.profit for probability, block in weighted), sense=maximize
    )
    return model


def _share_decisions_at_shared_nodes(model: Block, case: Case) -> None:
    by_scenario = [decisions(block) for block in model.scenarios.values()]
    periods = [period_of(decision) for decision in by_scenario[0]]
    model.shared_decision = ConstraintList()
    for s, own in enumerate(by_scenario):
        leaders = case.tree.leaders[s, periods]
        for column in np.flatnonzero(leaders != s).tolist():
            model.shared_decision.add(own[column] == by_scenario[leaders[column]][column])


def _order_volumes_by_price(model: Block, case: Case) -> None:
    """One row for each pair of price neighbours: (S - 1) T rows for each group."""
    neighbours = [
        (group, t, cheaper, dearer)
        for group in case.groups
        for t in case.bid_periods
        for cheaper, dearer in pairwise(np.argsort(case.price[:, t], kind="stable").tolist())
    ]

    @model.Constraint(neighbours)
    def bid_order(m: Block, group: str, t: int, cheaper: int, dearer: int) -> Expression:
        """A higher price sells no less, and the same price sells the same."""
        low, high = (m.scenarios[s].groups[group].sold_mw[t] for s in (cheaper, dearer))
        return low == high if case.price[cheaper, t] == case.price[dearer, t] else low <= high
