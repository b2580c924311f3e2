"""What a worker does: solve its own scenarios, one after the other.

Between solves a scenario needs only its inputs and a basis. Every solve starts from that basis, so
no result depends on which other scenarios the worker has.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.engine.integers.branching import integer_bound
from hydrobid.engine.integers.efforts import hurried
from hydrobid.engine.integers.search import Effort, solve_integer
from hydrobid.engine.program import Program
from hydrobid.engine.sparse import Sparse
from hydrobid.engine.warm import Basis, Point, WarmProgram
from hydrobid.errors import NoBidError
from hydrobid.option_names import option
from hydrobid.solve.decomposition.links import Links
from hydrobid.solve.template import Template

# The proximal term is piecewise linear, so that the simplex method can start warm. The pieces' ends
# grow geometrically, from that of the first piece to one width from the consensus.
PIECES = 4  # on each side. More are nearer to a parabola, and each adds two columns for every link.
LONGEST_FIRST_PIECE = 0.02  # in widths. A longer one hides more of a small residual.
ORDER_TOLERANCE_MW = 1e-6
MANY_PIVOTS = 2000  # after a solve with more, the next pays for exact edge weights to save pivots

# Factors on the proximal term while a plan is built. Higher ones keep a scenario nearer to the
# consensus, at a cost to its profit. One that fixes a shared node decides for others too.
PROXIMAL_ON_NODE, PROXIMAL_ON_BID = 5, 0.3
# The factor that holds a link at its target wherever that is feasible. A lower one may let it go,
# and a higher one scales the program worse.
EXACT_PENALTY = 100


@dataclass(frozen=True, eq=False)
class Penalty:
    """The terms in one scenario's objective that stand for its coupling to the others."""

    multipliers: Floats  # by link
    consensus: Floats
    profit_weight: float = 1  # above 1 where the scenario counts in the CVaR
    first_piece: float = LONGEST_FIRST_PIECE  # of the proximal term, in widths

    def lagrangian(self, program: Program, links: Links) -> Program:
        gain = self.profit_weight * program.gain - links.matrix.transposed() @ self.multipliers
        return replace(program, gain=gain, offset=self.profit_weight * program.offset)


@dataclass(frozen=True, eq=False)
class VolumeBounds:
    """What the settled scenarios leave to another: a range of volumes, and fixed first periods."""

    least_mw: Floats  # by group and curve period
    most_mw: Floats
    settled_periods: int
    settled_values: Floats  # of the columns in those periods

    def hold(self, sold_mw: Floats) -> bool:
        beyond_mw = np.maximum(self.least_mw - sold_mw, sold_mw - self.most_mw)
        return bool(beyond_mw.max() <= ORDER_TOLERANCE_MW)

    def applied_to(self, program: Program, template: Template) -> Program:
        lower, upper = program.lower.copy(), program.upper.copy()
        sold = template.sold
        upper[sold] = self.most_mw.clip(lower[sold], upper[sold])
        lower[sold] = self.least_mw.clip(lower[sold], upper[sold])
        settled = np.flatnonzero(template.base.period < self.settled_periods)
        lower[settled] = upper[settled] = self.settled_values
        return replace(program, lower=lower, upper=upper)


class Subproblems:
    def __init__(
        self, template: Template, links: Links, typical: Floats, inputs: Mapping[int, Floats]
    ) -> None:
        self._template, self._links, self._inputs = template, links, inputs
        self._column_count, count = len(template.base.gain), len(links.rho)

        # Each link gets a row: link + pieces below the target - pieces above it = target.
        shape = 2, PIECES, count
        rows = len(template.base.row_lower) + np.arange(count)
        pieces = np.arange(np.prod(shape)).reshape(shape)
        signs = np.reshape([1, -1], (2, 1, 1))
        entries = Sparse.of(rows, pieces, signs, (rows[-1] + 1, pieces.size))
        linked = template.base.constrained(links.matrix, np.zeros(count), np.zeros(count))
        self._with_pieces = linked.extended(entries, np.inf, 0)
        self._implied_lower, self._implied_upper = template.implied_row_bounds()

        self._no_penalty = Penalty(np.zeros(count), np.zeros(count))
        reference = self._penalised(typical, self._no_penalty, 0)
        self._solver = WarmProgram(reference, template.start)
        self._solver.relaxed(reference, is_far=True)
        self._far: set[int] = set()  # the scenarios whose last step took many pivots
        self._bases: dict[int, Basis] = dict.fromkeys(inputs, self._solver.basis)

    def each(self, method: Callable[..., Any], jobs: Sequence[tuple[Any, ...]]) -> list[Any]:
        return [method(self, *job) for job in jobs]

    def alone(self, s: int) -> tuple[Floats, float] | None:
        """The links' values and the relaxed profit with no coupling. None if it is infeasible."""
        program = self._penalised(self._inputs[s], self._no_penalty, 0)
        point = self._solver.relaxed(program, self._bases[s], is_far=True)
        if point is None:
            return None
        self._keep_basis(s)
        return self._links.matrix @ point.values, point.objective

    def proximal(
        self, s: int, penalty: Penalty, proximal_weight: float = 1
    ) -> tuple[Floats, float, Floats]:
        """The links' values, the profit, and the proximal term's slope at each link."""
        program = self._penalised(self._inputs[s], penalty, proximal_weight)
        point = self._relaxed(s, program)
        self._keep_basis(s)
        links, pieces = self._links.matrix @ point.values, slice(self._column_count, None)
        penalised = program.gain[pieces] @ point.values[pieces] - penalty.multipliers @ links
        return (
            links,
            float(point.objective - penalised) / penalty.profit_weight,
            self._solver.row_duals[-len(links) :],
        )

    def lagrangian(self, s: int, penalty: Penalty, effort: Effort) -> float:
        """This scenario's term of the Lagrangian bound."""
        program = self._penalised(self._inputs[s], penalty, 0)
        point = self._relaxed(s, program)
        if effort.branches:
            return integer_bound(self._solver, program, point, effort)
        return point.objective

    def settled(
        self,
        s: int,
        penalty: Penalty,
        bounds: VolumeBounds,
        shared_periods: int,
        effort: Effort,
    ) -> Floats | None:
        """A schedule in whole numbers within the bounds, or else as near to them as it can be.

        Other scenarios must follow it through the shared periods, so those are rounded first.
        """
        inputs, period, start = self._inputs[s], self._template.base.period, self._bases[s]
        if shared_periods > bounds.settled_periods:
            proximal_weight = np.where(self._links.period < shared_periods, PROXIMAL_ON_NODE, 1)
            program = bounds.applied_to(
                self._penalised(inputs, penalty, proximal_weight), self._template
            )
            is_shared = program.is_integer & (program.period < shared_periods)
            node = self._integer(replace(program, is_integer=is_shared), start, effort)
            if node is None:
                return None
            values = node[period < shared_periods]
            bounds = replace(bounds, settled_periods=shared_periods, settled_values=values)
            start = self._solver.basis
        proximal_weight = np.where(
            np.arange(len(self._links.rho)) < self._links.bids, PROXIMAL_ON_BID, 0
        )
        program = bounds.applied_to(
            self._penalised(inputs, penalty, proximal_weight), self._template
        )
        found = self._integer(program, start, effort)
        return self._nearest(s, penalty, bounds, effort) if found is None else found

    def _nearest(
        self, s: int, penalty: Penalty, bounds: VolumeBounds, effort: Effort
    ) -> Floats | None:
        """The schedule whose volumes break the bounds least."""
        links, unlimited_mw = self._links, np.full(bounds.least_mw.shape, np.inf)
        weight = np.where(np.arange(len(links.rho)) < links.bids, EXACT_PENALTY, 0)
        program = self._penalised(self._inputs[s], replace(penalty, first_piece=1), weight)
        rows = len(self._template.base.row_lower) + np.arange(links.bids)
        program.row_lower[rows] = np.minimum(bounds.least_mw, bounds.most_mw).ravel()
        program.row_upper[rows] = bounds.most_mw.ravel()
        effort = hurried(effort)
        only_nodes = replace(bounds, least_mw=-unlimited_mw, most_mw=unlimited_mw)
        return self._integer(only_nodes.applied_to(program, self._template), self._bases[s], effort)

    def improved(
        self, s: int, consensus: Floats, bounds: VolumeBounds, effort: Effort
    ) -> Floats | None:
        """A schedule in whole numbers within the bounds, for this scenario's profit alone."""
        program = self._penalised(
            self._inputs[s], replace(self._no_penalty, consensus=consensus), 0
        )
        return self._integer(bounds.applied_to(program, self._template), self._bases[s], effort)

    def _penalised(self, inputs: Floats, penalty: Penalty, proximal_weight: Any) -> Program:
        """A scenario's program with its multipliers and its proximal term."""
        scenario = penalty.lagrangian(self._template.program(inputs), self._links)
        matrix = self._with_pieces.matrix
        if scenario.matrix is not self._template.base.matrix:
            added = matrix.values[len(scenario.matrix.values) :]
            matrix = replace(matrix, values=np.append(scenario.matrix.values, added))
        links, ends = self._links, np.append(0, penalty.first_piece ** np.linspace(1, 0, PIECES))
        lengths = np.outer(np.append(np.diff(ends)[:-1], np.inf), links.width)
        slopes = np.outer((ends[1:] + ends[:-1]) / 2, proximal_weight * links.width * links.rho)
        return replace(
            self._with_pieces,
            matrix=matrix,
            lower=np.append(scenario.lower, self._with_pieces.lower[self._column_count :]),
            upper=np.append(scenario.upper, [lengths, lengths]),
            gain=np.append(scenario.gain, [-slopes, -slopes]),
            offset=scenario.offset,
            row_lower=np.append(
                np.maximum(scenario.row_lower, self._implied_lower), penalty.consensus
            ),
            row_upper=np.append(
                np.minimum(scenario.row_upper, self._implied_upper), penalty.consensus
            ),
        )

    def _keep_basis(self, s: int) -> None:
        self._bases[s] = self._solver.basis
        if self._solver.pivots > MANY_PIVOTS:
            self._far.add(s)
        else:
            self._far.discard(s)

    def _relaxed(self, s: int, program: Program) -> Point:
        point = self._solver.relaxed(program, self._bases[s], is_far=s in self._far)
        if point is None:
            raise NoBidError(
                f"HiGHS lost a solution that it had found. Try {option('method')} extensive."
            )
        return point

    def _integer(self, program: Program, start: Basis, effort: Effort) -> Floats | None:
        point = solve_integer(self._solver, program, effort, start)
        if point is None:
            return None
        values = point.values[: self._column_count]
        return np.where(program.is_integer[: self._column_count], values.round(), values)
