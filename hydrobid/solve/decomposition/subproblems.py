"""What a worker does: solve its own scenarios, one after the other.

A scenario's inputs come with each job, and between jobs only its basis is kept. Every solve starts
from that basis, so no result depends on which other scenarios the worker has.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.engine.integers.branching import integer_bound
from hydrobid.engine.integers.efforts import hurried
from hydrobid.engine.integers.indicators import obeying_indicators
from hydrobid.engine.integers.search import Effort, solve_integer
from hydrobid.engine.program import Program
from hydrobid.engine.sparse import Sparse
from hydrobid.engine.warm import Basis, Point, WarmProgram
from hydrobid.errors import NoBidError
from hydrobid.option_names import option
from hydrobid.solve.decomposition.links import Links
from hydrobid.solve.decomposition.mending import Hints, Mending
from hydrobid.solve.decomposition.volume_bounds import VolumeBounds
from hydrobid.solve.template import Template

# The proximal term is piecewise linear, so that the simplex method can start warm. The pieces' ends
# grow geometrically, from that of the first piece to one width from the consensus.
PIECES = 4  # on each side. More are nearer to a parabola, and each adds two columns for every link.
LONGEST_FIRST_PIECE = 0.02  # in widths. A longer one hides more of a small residual.

# The factor on the proximal term while a plan is built. A higher one keeps a scenario nearer to the
# consensus, at a cost to its profit.
PROXIMAL_ON_BID = 0.3
# The factor that holds a link at its target wherever that is feasible. A lower one may let it go,
# and a higher one scales the program worse.
EXACT_PENALTY = 100
SOFT_PENALTY = 50  # the same for a volume beyond its bounds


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


class Subproblems:
    def __init__(self, template: Template, links: Links, typical: Floats) -> None:
        self._template, self._links = template, links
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
        reference = self._unlinked(typical)
        self._solver = WarmProgram(reference, template.start)
        self._solver.relaxed(reference, is_far=True)
        self._typical_basis = self._solver.basis
        self._bases: dict[int, Basis] = {}  # of the last relaxation
        self._schedule_bases: dict[int, Basis] = {}  # of the last schedule in whole numbers
        self._inputs: dict[int, Floats] = {}

    def each(
        self, method: Callable[..., Any], jobs: Sequence[tuple[int, Floats, tuple[Any, ...]]]
    ) -> list[Any]:
        self._inputs = {s: inputs for s, inputs, _ in jobs}
        for s in self._inputs:
            self._bases.setdefault(s, self._typical_basis)
        return [method(self, s, *arguments) for s, _, arguments in jobs]

    def alone(self, s: int) -> tuple[Floats, float, Floats] | None:
        """With no coupling: the links' values, the relaxed profit, and the stores' marginal values.

        None if it is infeasible.
        """
        if (point := self._uncoupled(s)[1]) is None:
            return None
        duals = self._solver.row_duals[self._template.store_rows]
        return self._links.matrix @ point.values, point.objective, duals

    def relaxed_schedule(self, s: int) -> Floats | None:
        """With no coupling, and with water that spills only where it can."""
        program, point = self._uncoupled(s)
        if point is None:
            return None
        return obeying_indicators(self._solver, program, point).values[: self._column_count]

    def _uncoupled(self, s: int) -> tuple[Program, Point | None]:
        program = self._unlinked(self._inputs[s])
        is_new = self._bases[s] is self._typical_basis
        point = self._solver.relaxed(program, self._bases[s], is_far=is_new)
        if point is not None:
            self._bases[s] = self._solver.basis
        return program, point

    def proximal(
        self, s: int, penalty: Penalty, proximal_weight: float = 1
    ) -> tuple[Floats, float, Floats]:
        """The links' values, the profit, and the proximal term's slope at each link."""
        program = self._penalised(self._inputs[s], penalty, proximal_weight)
        point = self._relaxed(s, program)
        self._bases[s] = self._solver.basis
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
        hints: Hints,
        node_effort: Effort,
    ) -> Floats | None:
        """A schedule in whole numbers within the bounds, or else as near to them as it can be.

        Other scenarios must follow it through the shared periods, so those are rounded first.
        """
        inputs, period, start = self._inputs[s], self._template.base.period, self._bases[s]
        if hints.earlier is not None:
            start = self._schedule_bases.get(s, start)
        if shared_periods > bounds.settled_periods:
            program = bounds.applied_to(self._penalised(inputs, penalty, 1), self._template)
            is_shared = program.is_integer & (program.period < shared_periods)
            node = solve_integer(
                self._solver, replace(program, is_integer=is_shared), node_effort, start
            )
            if node is None:
                return None
            values = self._template.schedule(node.values)[period < shared_periods]
            bounds = replace(bounds, settled_periods=shared_periods, settled_values=values)
            start = self._solver.basis
        proximal_weight = np.where(
            np.arange(len(self._links.rho)) < self._links.bids, PROXIMAL_ON_BID, 0
        )
        program = self._penalised(inputs, penalty, proximal_weight)
        if effort.may_give_up:
            soft = self._with_soft_bounds(program, bounds)
            found = Mending(self._solver, self._template, soft, bounds, effort).schedule(
                start, hints
            )
        else:
            found = self._integer(bounds.applied_to(program, self._template), start, effort)
            if found is None:
                found = self._nearest(s, penalty, bounds, start, effort)
        if found is not None:
            self._schedule_bases[s] = self._solver.basis
        return found

    def _with_soft_bounds(self, program: Program, bounds: VolumeBounds) -> Program:
        """The proximal term's last piece begins at the bounds, and is steep."""
        links, bids = self._links, slice(self._links.bids)
        program = bounds.without_volumes().applied_to(program, self._template)
        rows = len(self._template.base.row_lower) + np.arange(links.bids)
        most_mw = bounds.most_mw.ravel()
        least_mw = np.minimum(bounds.least_mw.ravel(), most_mw)
        target_mw = program.row_lower[rows].clip(least_mw, most_mw)
        program.row_lower[rows] = program.row_upper[rows] = target_mw
        lengths, gains = (
            part[self._column_count :].reshape(2, PIECES, -1)[..., bids]
            for part in (program.upper, program.gain)
        )
        room_mw = np.array([target_mw - least_mw, most_mw - target_mw])
        for piece in range(PIECES - 2):
            lengths[:, piece] = np.minimum(lengths[:, piece], room_mw)
            room_mw -= lengths[:, piece]
        lengths[:, -2] = room_mw
        gains[:, -1] = -SOFT_PENALTY * (links.width * links.rho)[bids]
        return program

    def _nearest(
        self, s: int, penalty: Penalty, bounds: VolumeBounds, start: Basis, effort: Effort
    ) -> Floats | None:
        """The schedule whose volumes break the bounds least."""
        links = self._links
        weight = np.where(np.arange(len(links.rho)) < links.bids, EXACT_PENALTY, 0)
        program = self._penalised(self._inputs[s], replace(penalty, first_piece=1), weight)
        rows = len(self._template.base.row_lower) + np.arange(links.bids)
        program.row_lower[rows] = np.minimum(bounds.least_mw, bounds.most_mw).ravel()
        program.row_upper[rows] = bounds.most_mw.ravel()
        program = bounds.without_volumes().applied_to(program, self._template)
        return self._integer(program, start, hurried(effort))

    def improved(
        self, s: int, consensus: Floats, bounds: VolumeBounds, effort: Effort
    ) -> Floats | None:
        """A schedule in whole numbers within the bounds, for this scenario's profit alone."""
        program = self._penalised(
            self._inputs[s], replace(self._no_penalty, consensus=consensus), 0
        )
        return self._integer(bounds.applied_to(program, self._template), self._bases[s], effort)

    def _unlinked(self, inputs: Floats) -> Program:
        """With the links' rows free. A piece in the basis would make the first step a far solve."""
        program, links = self._penalised(inputs, self._no_penalty, 0), len(self._links.rho)
        program.row_lower[-links:], program.row_upper[-links:] = -np.inf, np.inf
        return program

    def _penalised(self, inputs: Floats, penalty: Penalty, proximal_weight: Any) -> Program:
        """A scenario's program with its multipliers and its proximal term."""
        scenario = penalty.lagrangian(self._template.program(inputs), self._links)
        matrix = self._with_pieces.matrix
        if scenario.matrix is not self._template.base.matrix:
            added = matrix.values[len(scenario.matrix.values) :]
            matrix = matrix.with_values(np.append(scenario.matrix.values, added))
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

    def _relaxed(self, s: int, program: Program) -> Point:
        point = self._solver.relaxed(program, self._bases[s])
        if point is None:
            raise NoBidError(
                f"HiGHS lost a solution that it had found. Try {option('method')} extensive."
            )
        return point

    def _integer(self, program: Program, start: Basis, effort: Effort) -> Floats | None:
        point = solve_integer(self._solver, program, effort, start)
        return None if point is None else self._template.schedule(point.values)
