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
from hydrobid.engine.diving import Effort, whole_bound, whole_solution
from hydrobid.engine.program import Program
from hydrobid.engine.sparse import Sparse
from hydrobid.engine.warm import Basis, Point, WarmProgram
from hydrobid.errors import NoBidError
from hydrobid.solve.decomposition.links import Links
from hydrobid.solve.template import Template

# The proximal term is a chain of straight pieces, so that the simplex method can start warm.
# Their ends grow geometrically from the finest to one width from the target.
PIECES = 4
COARSEST = 0.02

# Shares of the proximal term. Whoever settles a node decides for others, and so must keep close.
PULL_ON_NODE, PULL_ON_BID = 5, 0.3


@dataclass(frozen=True, eq=False)
class Steering:
    """What one scenario is told of the others."""

    prices: Floats  # by link
    targets: Floats
    emphasis: float = 1  # on its own profit, which is more where it is among the worst
    finest: float = COARSEST  # the first piece of the proximal term, in widths

    def priced(self, own: Program, links: Links) -> Program:
        gain = self.emphasis * own.gain - links.matrix.transposed() @ self.prices
        return replace(own, gain=gain, offset=self.emphasis * own.offset)


@dataclass(frozen=True, eq=False)
class Room:
    """What the scenarios that are settled leave to another."""

    least_mw: Floats  # by group and curve period
    most_mw: Floats
    settled_periods: int
    settled_values: Floats  # of the columns in those periods

    def around(self, program: Program, template: Template) -> Program:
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
        self._width, count = len(template.base.gain), len(links.rho)

        # Each link gets a row: link + pieces below the target - pieces above it = target.
        shape = 2, PIECES, count
        rows = len(template.base.row_lower) + np.arange(count)
        pieces = np.arange(np.prod(shape)).reshape(shape)
        entries = Sparse.of(rows, pieces, [[[1]], [[-1]]], (rows[-1] + 1, pieces.size))
        linked = template.base.constrained(links.matrix, *np.zeros((2, count)))
        self._frame = linked.extended(entries, np.inf, 0)

        self._unsteered = Steering(*np.zeros((2, count)))
        reference = self._steered(typical, self._unsteered, 0)
        self._solver = WarmProgram(reference)
        self._solver.relaxed(reference, is_far=True)
        self._bases: dict[int, Basis] = dict.fromkeys(inputs, self._solver.basis)

    def each(self, method: Callable[..., Any], jobs: Sequence[tuple[Any, ...]]) -> list[Any]:
        return [method(self, *job) for job in jobs]

    def alone(self, s: int) -> tuple[Floats, float] | None:
        """The links' values and the relaxed profit with no coupling. None if it is infeasible."""
        program = self._steered(self._inputs[s], self._unsteered, 0)
        point = self._solver.relaxed(program, self._bases[s], is_far=True)
        if point is None:
            return None
        self._bases[s] = self._solver.basis
        return self._links.matrix @ point.values, point.objective

    def pulled(self, s: int, steering: Steering, pull: float = 1) -> tuple[Floats, float, Floats]:
        """The links' values, the profit, and the force with which each link is pulled."""
        program = self._steered(self._inputs[s], steering, pull)
        point = self._relaxed(s, program)
        self._bases[s] = self._solver.basis
        links, pieces = self._links.matrix @ point.values, slice(self._width, None)
        steered = program.gain[pieces] @ point.values[pieces] - steering.prices @ links
        return (
            links,
            float(point.objective - steered) / steering.emphasis,
            self._solver.row_duals[-len(links) :],
        )

    def priced(self, s: int, steering: Steering, effort: Effort) -> float:
        """This scenario's term of the Lagrangian bound."""
        program = self._steered(self._inputs[s], steering, 0)
        point = self._relaxed(s, program)
        if effort.thorough:
            return whole_bound(self._solver, program, point, effort)
        return point.objective

    def settled(
        self, s: int, steering: Steering, room: Room, shared_periods: int, effort: Effort
    ) -> Floats | None:
        """A whole schedule within the room. Others will follow it through the shared periods."""
        inputs, period, start = self._inputs[s], self._template.base.period, self._bases[s]
        if shared_periods > room.settled_periods:
            pull = np.where(self._links.period < shared_periods, PULL_ON_NODE, 1)
            program = room.around(self._steered(inputs, steering, pull), self._template)
            is_shared = program.is_integer & (program.period < shared_periods)
            node = self._whole(replace(program, is_integer=is_shared), start, effort)
            if node is None:
                return None
            values = node[period < shared_periods]
            room = replace(room, settled_periods=shared_periods, settled_values=values)
            start = self._solver.basis
        pull = np.where(np.arange(len(self._links.rho)) < self._links.bids, PULL_ON_BID, 0)
        program = room.around(self._steered(inputs, steering, pull), self._template)
        return self._whole(program, start, effort)

    def improved(self, s: int, targets: Floats, room: Room, effort: Effort) -> Floats | None:
        """A whole schedule within the room, for this scenario's own profit alone."""
        program = self._steered(self._inputs[s], replace(self._unsteered, targets=targets), 0)
        return self._whole(room.around(program, self._template), self._bases[s], effort)

    def _steered(self, inputs: Floats, steering: Steering, pull: Any) -> Program:
        own = steering.priced(self._template.program(inputs), self._links)
        matrix = self._frame.matrix
        if own.matrix is not self._template.base.matrix:
            added = matrix.values[len(own.matrix.values) :]
            matrix = replace(matrix, values=np.append(own.matrix.values, added))
        links, ends = self._links, np.append(0, steering.finest ** np.linspace(1, 0, PIECES))
        lengths = np.outer(np.append(np.diff(ends)[:-1], np.inf), links.width)
        slopes = np.outer((ends[1:] + ends[:-1]) / 2, pull * links.width * links.rho)
        return replace(
            self._frame,
            matrix=matrix,
            upper=np.append(own.upper, [lengths, lengths]),
            gain=np.append(own.gain, [-slopes, -slopes]),
            offset=own.offset,
            row_lower=np.append(own.row_lower, steering.targets),
            row_upper=np.append(own.row_upper, steering.targets),
        )

    def _relaxed(self, s: int, program: Program) -> Point:
        point = self._solver.relaxed(program, self._bases[s])
        if point is None:
            raise NoBidError("HiGHS lost a solution that it had found. Try --method extensive.")
        return point

    def _whole(self, program: Program, start: Basis, effort: Effort) -> Floats | None:
        relaxed = self._solver.relaxed(program, start)
        point = relaxed and whole_solution(self._solver, program, relaxed, effort)
        if point is None:
            return None
        values = point.values[: self._width]
        return np.where(program.is_integer[: self._width], values.round(), values)
