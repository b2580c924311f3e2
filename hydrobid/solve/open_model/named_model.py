"""A program as a Pyomo model whose components have the model's own names."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core import (
    ConcreteModel,
    Constraint,
    Integers,
    Objective,
    Reals,
    Set,
    Var,
    maximize,
    quicksum,
)

from hydrobid.arrays import Floats, Ints
from hydrobid.case.case import Case
from hydrobid.engine.program import Program
from hydrobid.market.price_points import interpolation_weights
from hydrobid.solve.compiler import Compiled
from hydrobid.solve.open_model.labels import Label


@dataclass(frozen=True, eq=False)
class NamedModel:
    model: Any
    columns: Sequence[Any]  # its variables, in the program's order

    @classmethod
    def of(cls, program: Program, columns: Sequence[Label], rows: Sequence[Label]) -> NamedModel:
        with PauseGC():
            model = ConcreteModel("hydrobid")
            _declare(model, columns, Var)
            named = cls(
                model, [model.component(family)[index or None] for family, index in columns]
            )
            sides = zip(program.lower.tolist(), program.upper.tolist(), strict=True)
            for column, bounds, is_whole in zip(
                named.columns, sides, program.is_integer, strict=True
            ):
                column.domain, column.bounds = Integers if is_whole else Reals, bounds
            _declare(model, rows, Constraint)
            entries = program.matrix.where(program.matrix.values != 0)
            starts, found, factors = entries.transposed().by_column()
            limits = zip(program.row_lower.tolist(), program.row_upper.tolist(), strict=True)
            for (family, index), (a, b), (least, most) in zip(
                rows, pairwise(starts), limits, strict=True
            ):
                if b > a and not (least == -np.inf and most == np.inf):
                    total = named.total(found[a:b], factors[a:b])
                    row = total == least if least == most else (least, total, most)
                    model.component(family)[index or None] = row
            paying = np.flatnonzero(program.gain)
            profit = named.total(paying, program.gain[paying]) + program.offset
            model.objective = Objective(expr=profit, sense=maximize)
        return named

    def total(self, columns: Ints, factors: Floats) -> Any:
        terms = zip(columns.tolist(), factors.tolist(), strict=True)
        return quicksum(factor * self.columns[column] for column, factor in terms)

    def values(self, program: Program) -> Floats | None:
        """None until a solver has loaded some. Solvers leave out variables that no row holds."""
        found = np.array([column.value for column in self.columns], dtype=float)
        if np.isnan(found).all():
            return None
        return np.where(np.isnan(found), np.clip(0, program.lower, program.upper), found)


def _declare(model: Any, labels: Sequence[Label], kind: Any) -> None:
    families: dict[str, list[tuple[Any, ...]]] = {}
    for family, index in labels:
        families.setdefault(family, []).append(index)
    for family, indices in families.items():
        sets = [] if indices == [()] else [Set(initialize=indices, dimen=None)]
        model.add_component(family, kind(*sets))


def two_stage_scenario(
    case: Case, compiled: Compiled, labels: tuple[list[Label], list[Label]], s: int
) -> Any:
    """One scenario for mpi-sppy, whose first stage is the volume at each fixed price point."""
    from mpisppy.utils.sputils import attach_root_node

    points, sold = case.price_points, compiled.template.sold
    assert points is not None
    program = compiled.template.program(compiled.inputs[s])
    named, groups = NamedModel.of(program, *labels), list(case.groups)
    model, periods = named.model, case.curve_periods
    weights = interpolation_weights(points, case.price[s, periods])

    def volume_range(_: Any, group: str, t: int, k: int) -> Any:
        return named.columns[sold[groups.index(group), t - periods.start]].bounds

    model.bid_mw = Var(groups, periods, range(len(points)), bounds=volume_range)

    @model.Constraint(groups, periods, range(1, len(points)))
    def bid_rises(m: Any, group: str, t: int, k: int) -> Any:
        return m.bid_mw[group, t, k] >= m.bid_mw[group, t, k - 1]

    @model.Constraint(groups, periods)
    def bid_clears(m: Any, group: str, t: int) -> Any:
        shares = enumerate(weights[t - periods.start].tolist())
        cleared_mw = quicksum(share * m.bid_mw[group, t, k] for k, share in shares if share)
        return named.columns[sold[groups.index(group), t - periods.start]] == cleared_mw

    attach_root_node(model, 0, [model.bid_mw])
    model._mpisppy_probability = float(case.tree.probability[s])
    return model
