"""The extensive form: every scenario's model, joined by shared nodes and by the order of bids."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from pyomo.core import Block as IndexedBlock
from pyomo.core import (
    ConcreteModel,
    ConstraintList,
    NonNegativeReals,
    Objective,
    Var,
    maximize,
    quicksum,
)

from hydrobid.case.case import Case
from hydrobid.market.price_points import interpolation_weights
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
    _share_reserve_sales(model, case)
    if case.price_points is None:
        _order_volumes_by_price(model, case)
    else:
        _interpolate_volumes_between_points(model, case)
    probability = case.tree.probability.tolist()
    objective = quicksum(probability[s] * block.profit for s, block in model.scenarios.items())
    if case.risk.weight:
        objective += case.risk.weight * _cvar(model, case)
    model.objective = Objective(expr=objective, sense=maximize)
    return model


def _share_decisions_at_shared_nodes(model: Block, case: Case) -> None:
    by_scenario = [decisions(block) for block in model.scenarios.values()]
    periods = [period_of(decision) for decision in by_scenario[0]]
    model.shared_decision = ConstraintList()
    for s, own in enumerate(by_scenario):
        leaders = case.tree.leaders[s, periods]
        for column in np.flatnonzero(leaders != s).tolist():
            model.shared_decision.add(own[column] == by_scenario[leaders[column]][column])


def _share_reserve_sales(model: Block, case: Case) -> None:
    """They are decided before any price is known."""

    @model.Constraint(case.open_reserves, case.bid_periods, range(1, len(model.scenarios)))
    def same_sale(m: Block, name: str, t: int, s: int) -> Expression:
        own, first = (m.scenarios[i].reserves[name].sale_mw[t] for i in (s, 0))
        return own == first


def _order_volumes_by_price(model: Block, case: Case) -> None:
    """One row for each pair of price neighbours: (S - 1) T rows for each group."""
    rank = dict(zip(case.curve_periods, case.bid_rank.T, strict=True))
    neighbours = [
        (group, t, cheaper, dearer)
        for group in case.groups
        for t in rank
        for cheaper, dearer in pairwise(np.argsort(rank[t], kind="stable").tolist())
    ]

    @model.Constraint(neighbours)
    def bid_order(m: Block, group: str, t: int, cheaper: int, dearer: int) -> Expression:
        """A higher price sells no less, and the same price or class sells the same."""
        low, high = (m.scenarios[s].groups[group].sold_mw[t] for s in (cheaper, dearer))
        return low == high if rank[t][cheaper] == rank[t][dearer] else low <= high


def _interpolate_volumes_between_points(model: Block, case: Case) -> None:
    """Only the points that a scenario touches get a variable."""
    assert case.price_points is not None
    weights = {
        t: interpolation_weights(case.price_points, case.price[:, t]) for t in case.curve_periods
    }
    touched = {t: np.flatnonzero(weights[t].any(axis=0)).tolist() for t in weights}
    first = model.scenarios[0].groups
    model.point_mw = Var(
        [(t, group, k) for t in touched for group in case.groups for k in touched[t]],
        bounds=lambda _, t, group, k: first[group].sold_mw[t].bounds,
    )

    @model.Constraint(
        [(t, g, *pair) for t in touched for g in case.groups for pair in pairwise(touched[t])]
    )
    def point_order(m: Block, t: int, group: str, cheaper: int, dearer: int) -> Expression:
        return m.point_mw[t, group, cheaper] <= m.point_mw[t, group, dearer]

    @model.Constraint(list(touched), list(case.groups), list(model.scenarios))
    def cleared_by_interpolation(m: Block, t: int, group: str, s: int) -> Expression:
        shares = {k: float(weights[t][s, k]) for k in np.flatnonzero(weights[t][s]).tolist()}
        cleared_mw = quicksum(share * m.point_mw[t, group, k] for k, share in shares.items())
        return m.scenarios[s].groups[group].sold_mw[t] == cleared_mw


def _cvar(model: Block, case: Case) -> Expression:
    """Rockafellar and Uryasev: the threshold, less the scaled expected shortfall below it."""
    model.threshold = Var([0])
    model.below_threshold = Var(list(model.scenarios), domain=NonNegativeReals)

    @model.Constraint(list(model.scenarios))
    def tail(m: Block, s: int) -> Expression:
        return m.below_threshold[s] >= m.threshold[0] - m.scenarios[s].profit

    probability = case.tree.probability.tolist()
    shortfall = quicksum(probability[s] * below for s, below in model.below_threshold.items())
    return model.threshold[0] - shortfall / (1 - case.risk.level)
