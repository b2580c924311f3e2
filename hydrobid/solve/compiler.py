"""From Pyomo models to matrices.

One scenario's model is compiled once, with a symbol for each number that differs between
scenarios. Building a Pyomo model for each would take far longer than solving it.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core import ConcreteModel, Constraint, Expression, SortComponents, Var
from pyomo.repn.quadratic import QuadraticRepnVisitor
from pyomo.repn.util import OrderedVarRecorder

from hydrobid.arrays import Floats, Ints
from hydrobid.case.case import Case
from hydrobid.engine.budget import (
    check_deadline,
)
from hydrobid.engine.program import Program
from hydrobid.engine.sparse import Sparse
from hydrobid.engine.warm import start_of
from hydrobid.model.extension import EXTENSION
from hydrobid.model.parts import Block, Limit, Role
from hydrobid.model.scenario import add_scenario, asset_blocks, decisions, periods_of, variables
from hydrobid.solve.template import Template

Key = tuple[str, str, str]  # section, asset, quantity


@dataclass(frozen=True, eq=False)
class Money:
    """An amount that is linear in the decisions, with prices that are linear in the inputs."""

    gain: Floats
    gain_by_input: Sparse
    offset: float
    offset_by_input: Floats

    def by_scenario(self, solution: Floats, inputs: Floats) -> Floats:
        entries = self.gain_by_input
        priced = (solution[:, entries.rows] * inputs[:, entries.columns]) @ entries.values
        return solution @ self.gain + priced + self.offset + inputs @ self.offset_by_input

    def by_period(self, values: Floats, inputs: Floats, period_of_column: Ints) -> Floats:
        """For one scenario. An amount that is the same in any plan counts in the first period."""
        periods = int(period_of_column.max()) + 1
        gain = self.gain + self.gain_by_input @ inputs
        amounts = np.bincount(period_of_column, gain * values, periods).astype(float)
        amounts[0] += self.offset
        return amounts + (inputs * self.offset_by_input).reshape(-1, periods).sum(axis=0)


@dataclass(frozen=True, eq=False)
class Compiled:
    """A case's template and inputs, with what is needed to read a solution."""

    template: Template
    inputs: Floats  # by scenario
    columns: Mapping[Key, Ints]  # of each variable, by period first
    series: Mapping[str, slice]  # where each lies among the inputs
    expressions: Mapping[Key, Rows]  # by period and column
    profit_terms: Mapping[str, Money]
    auxiliary_objective: Money
    last_resort_cost: Money  # which is part of that
    steadiness_cost: Money  # likewise
    limits: Sequence[tuple[str, str, Limit]]  # section, asset, limit
    balances: Mapping[tuple[str, str], Ints]  # the rows that carry each store over, by period
    roles: Mapping[Role, Sequence[Ints]]  # the columns of each variable that has the role

    def typical(self, probability: Floats) -> Program:
        return self.template.program(probability @ self.inputs)

    def of_scenarios(self, scenarios: Ints) -> Compiled:
        return replace(self, inputs=self.inputs[scenarios])

    def warmed(self, probability: Floats) -> Compiled:
        start = start_of(self.typical(probability))
        return replace(self, template=replace(self.template, start=start))

    def read(self, key: Key, values: Floats, inputs: Floats) -> Floats:
        """A variable or an expression, by scenario and period."""
        if key in self.columns:
            return values[:, self.columns[key]]
        rows = self.expressions[key]
        pairs = zip(values, inputs, strict=True)
        return rows.constants + [
            rows.at(given) @ x + rows.shift_by_input @ given for x, given in pairs
        ]

    def profits(self, values: Floats, inputs: Floats) -> Floats:
        return np.sum([term.by_scenario(values, inputs) for term in self.profit_terms.values()], 0)

    def objective(self, values: Floats, case: Case) -> float:
        """The objective as the solvers count it, from values by scenario."""
        pairs = zip(self.inputs, values, strict=True)
        profits = np.array([self.template.objective(given, x) for given, x in pairs])
        return case.risk.objective(profits, case.tree.probability)

    def with_series(self, inputs: Floats, series: Mapping[str, Floats], start: int = 0) -> Floats:
        """A copy of the inputs, with these series from a period on."""
        changed = inputs.copy()
        for name, values in series.items():
            changed[..., self.series[name]][..., start:] = values[..., start:]
        return changed

    def ease_targets(self, lower: Floats) -> None:
        """Lower, in place, the bounds that only steer a plan to what is physically possible."""
        for section, asset, limit in self.limits:
            if limit.physical_least is not None:
                lower[self.limit_columns(section, asset, limit)] = limit.physical_least

    def columns_with(self, role: Role) -> Ints:
        return np.concatenate([np.zeros(0, np.int64), *self.roles[role]])

    def store_columns(self, case: Case) -> list[Ints]:
        """For each store, the columns of what it holds at each period's end."""
        return [self.columns[s.section, s.name, s.key] for s in case.topology.stores]

    def limit_columns(self, section: str, asset: str, limit: Limit) -> Ints:
        return self.columns[section, asset, limit.variable][limit.periods]


def symbolic_model(case: Case, series: Iterable[str]) -> Block:
    """One scenario, with a symbol for each value of these series."""
    names, periods = list(series), range(len(case.horizon))
    model = ConcreteModel()
    model.inputs = Var(names, periods)
    add_scenario(model, case, {name: [model.inputs[name, t] for t in periods] for name in names})
    return model


def compile_case(case: Case) -> Compiled:
    series = case.series()
    periods = range(len(case.horizon))
    with PauseGC():
        model = symbolic_model(case, series)
        decided = decisions(model)
        reader = _Reader(decided, list(model.inputs.values()))
        terms = {name: reader.money(term) for name, term in model.profit_terms.items()}
        auxiliary_objective = reader.money(model.auxiliary_objective)
        last_resort_cost = reader.money(model.last_resort_cost)
        steadiness_cost = reader.money(model.steadiness_cost)
        money = [*terms.values(), auxiliary_objective]
        blocks = [block for _, _, block in asset_blocks(model)]
        tie_break_weight = reader.money(
            sum(getattr(block, "tie_break_weight", 0) for block in blocks)
        ).gain
        base, rows = reader.program(model, money, periods_of(model))
        expressions = {
            (section, name, expression.local_name): reader.rows(expression.values())
            for section, name, block in asset_blocks(model)
            for expression in block.component_objects(Expression)
        }
    columns = {key: reader.columns_of(v, key[0] == EXTENSION) for key, v in variables(model)}
    switches = (
        switch for block in blocks for switch in getattr(block, "indicators", ()) if len(switch)
    )
    indicators = [column for switch in switches for column in reader.columns_of(switch)]
    priced = [term.gain_by_input for term in money]
    slots = {name: slice(i * len(periods), (i + 1) * len(periods)) for i, name in enumerate(series)}
    ranges = [
        (
            reader.column_of(variable[t]),
            slots[f"least {name}"].start + t,
            slots[f"most {name}"].start + t,
        )
        for block in blocks
        for variable, name, bounded in getattr(block, "ranges", ())
        for t in bounded
    ]
    row_of = {id(c): i for i, c in enumerate(model.component_data_objects(Constraint, active=True))}
    balances = {
        (section, name): np.array([row_of[id(row)] for row in block.store_balance])
        for section, name, block in asset_blocks(model)
        if hasattr(block, "store_balance")
    }
    template = Template(
        store_rows=np.array(list(balances.values()), dtype=np.int64),
        ranges=np.array(ranges, dtype=np.int64).reshape(-1, 3).T,
        base=replace(
            base,
            indicators=np.array(indicators, dtype=np.int64),
            tie_break_weight=tie_break_weight,
            window_stop=case.window_stop,
        ),
        gain_by_input=Sparse.joined(priced, priced[0].shape),
        offset_by_input=np.sum([term.offset_by_input for term in money], axis=0),
        row_shift_by_input=rows.shift_by_input,
        entry_by_input=rows.entry_by_input,
        sold=np.array([columns["groups", g, "sold_mw"][case.curve_periods] for g in case.groups]),
    )
    limits = [
        (section, name, limit)
        for section, name, block in asset_blocks(model)
        for limit in block.limits
    ]
    roles: dict[Role, list[Ints]] = {role: [] for role in Role}
    for block in blocks:
        for role, variable in getattr(block, "roles", ()):
            if len(variable):
                roles[role].append(reader.columns_of(variable))
    inputs = flat_inputs(series)
    return Compiled(
        template,
        inputs,
        columns,
        slots,
        expressions,
        terms,
        auxiliary_objective,
        last_resort_cost,
        steadiness_cost,
        limits,
        balances,
        roles,
    )


def flat_inputs(series: Mapping[str, Floats]) -> Floats:
    return np.concatenate(list(series.values()), axis=-1)


@dataclass(frozen=True, eq=False)
class Rows:
    matrix: Sparse
    constants: Floats
    shift_by_input: Sparse
    entry_by_input: Sparse

    def at(self, inputs: Floats) -> Sparse:
        if not len(self.entry_by_input.values):
            return self.matrix
        return self.matrix.with_values(self.matrix.values + self.entry_by_input @ inputs)


class _Reader:
    """Reads expressions as coefficients of the decisions and of the inputs' symbols."""

    def __init__(self, columns: Sequence[Any], symbols: Sequence[Any]) -> None:
        self._columns = columns
        self._position = {id(variable): i for i, variable in enumerate([*columns, *symbols])}
        # Unlike Pyomo's standard representation, this expands each named expression only once.
        known = {id(variable): variable for variable in [*columns, *symbols]}
        recorder = OrderedVarRecorder(known, self._position, SortComponents.UNSORTED)
        self._visitor = QuadraticRepnVisitor({}, var_recorder=recorder)
        self._width, self._symbols = len(columns), len(symbols)

    def column_of(self, single: Any) -> int:
        return self._position[id(single)]

    def columns_of(self, variable: Any, is_flat: bool = False) -> Ints:
        positions = np.array([self._position[id(single)] for single in variable.values()])
        if is_flat or variable.dim() == 1:
            return positions
        return positions.reshape(len({index[0] for index in variable}), -1)

    def rows(self, expressions: Iterable[Any]) -> Rows:
        positions: list[int] = []
        lengths, values, constants, scaled = [], [], [], []
        for row, expression in enumerate(expressions):
            check_deadline()
            terms = self._visitor.walk_expression(expression)
            assert terms.nonlinear is None
            positions += map(self._position.__getitem__, terms.linear)
            values += terms.linear.values()
            lengths.append(len(terms.linear))
            constants.append(getattr(terms.constant, "value", terms.constant))  # NaN comes wrapped
            scaled += [(row, *product) for product in self._products(terms)]
        shape = len(constants), self._width + self._symbols
        both = Sparse.of(np.repeat(np.arange(len(lengths)), lengths), positions, values, shape)
        fixed = both.column_range(0, self._width)

        # A coefficient that is an input gets an entry of its own, which is zero until it is known.
        rows, columns, symbols, factors = np.reshape(scaled, (-1, 4)).T
        matrix = Sparse.joined([fixed, Sparse.of(rows, columns, 0, fixed.shape)], fixed.shape)
        entries = len(fixed.values) + np.arange(len(scaled))
        return Rows(
            matrix=matrix,
            constants=np.array(constants, dtype=float),
            shift_by_input=both.column_range(self._width, shape[1]),
            entry_by_input=Sparse.of(
                entries, symbols, factors, (len(matrix.values), self._symbols)
            ),
        )

    def _products(self, terms: Any) -> Iterator[tuple[int, int, float]]:
        """Each product of a decision and an input: their positions, and its factor."""
        for pair, factor in (terms.quadratic or {}).items():
            column, symbol = sorted(map(self._position.__getitem__, pair))
            yield column, symbol - self._width, factor

    def money(self, expression: Any) -> Money:
        terms = self._visitor.walk_expression(expression)
        gain = np.zeros(self._width + self._symbols)
        gain[[self._position[key] for key in terms.linear]] = list(terms.linear.values())
        columns, symbols, factors = np.reshape(list(self._products(terms)), (-1, 3)).T
        by_input = Sparse.of(columns, symbols, factors, (self._width, self._symbols))
        return Money(gain[: self._width], by_input, float(terms.constant), gain[self._width :])

    def program(
        self, model: Block, terms: Iterable[Money], periods: Sequence[int]
    ) -> tuple[Program, Rows]:
        """The program with all inputs at zero, and how its rows depend on them."""
        constraints = model.component_data_objects(Constraint, active=True)
        below, bodies, above = zip(*(c.to_bounded_expression() for c in constraints), strict=True)
        rows = self.rows(bodies)
        lower, upper = zip(*(column.bounds for column in self._columns), strict=True)
        money = list(terms)
        program = Program(
            matrix=rows.matrix,
            row_lower=_bounds(below, -np.inf) - rows.constants,
            row_upper=_bounds(above, np.inf) - rows.constants,
            lower=_bounds(lower, -np.inf),
            upper=_bounds(upper, np.inf),
            is_integer=np.array([column.is_integer() for column in self._columns]),
            period=np.array(periods),
            gain=np.sum([term.gain for term in money], axis=0),
            offset=sum(term.offset for term in money),
        )
        return program, rows


def _bounds(values: Iterable[float | None], absent: float) -> Floats:
    return np.array([absent if value is None else value for value in values], dtype=float)
