"""The cost of moving one column of a linear program, as the vertices of a convex curve."""

from __future__ import annotations

from dataclasses import dataclass, replace

from hydrobid.engine.program import Program
from hydrobid.engine.warm import WarmProgram

# A bend in the cost is passed over if it moves the price by less than either. Less gives more
# steps, each of which takes two solves.
PRICE_SHARE, LEAST_PRICE = 0.01, 0.1
LEAST_MW = 0.05
LAST_MW = 20  # on which all that an estimate misses may fall. More spares solves, and errs more.

Vertex = tuple[float, float]  # MW away from the plan, and the cost of that


def _allowed_error(price: float) -> float:
    return max(PRICE_SHARE * abs(price), LEAST_PRICE)


@dataclass(frozen=True, eq=False)
class CostCurve:
    solver: WarmProgram
    column: int  # of a plant's power in one period
    planned_mw: float
    way: int
    hours: float
    highest: float  # price
    still: float  # the objective without a move

    def vertices(self, program: Program, from_plan: bool) -> list[Vertex]:
        far = self.best_at(program, self.highest, is_feasible=False)
        return self._up_to(program, far, from_plan) if far else []

    def corrected(self, program: Program, estimate: list[Vertex], from_plan: bool) -> list[Vertex]:
        """The vertices, from those of a relaxation. One solve tells whether they are near enough.

        What the relaxation misses is convex, so to share it out evenly never understates a cost.
        """
        if not estimate or estimate[-1][0] < 1e-6:
            return estimate
        if (far := self.best_at(program, self.highest, is_feasible=False)) is None:
            return []
        far_mw, missed = estimate[-1][0], far[1] - estimate[-1][1]
        allowed = _allowed_error(far[1] / far_mw / self.hours) * self.hours * min(far_mw, LAST_MW)
        if abs(far[0] - far_mw) > 1e-4 or abs(missed) > allowed:
            return self._up_to(program, far, from_plan)
        return [(mw, cost + missed * mw / far_mw) for mw, cost in estimate]

    def _up_to(self, program: Program, high: Vertex, from_plan: bool) -> list[Vertex]:
        low = (0.0, 0.0) if from_plan else self.best_at(program, -self.highest) or high
        return [low, *self._between(program, low, high), high] if high[0] > low[0] + 1e-6 else [low]

    def best_at(self, program: Program, price: float, is_feasible: bool = True) -> Vertex | None:
        """How far it pays to move for this price."""
        gain = program.gain.copy()
        gain[self.column] += price * self.way * self.hours
        point = self.solver.relaxed(replace(program, gain=gain), is_feasible=is_feasible)
        if point is None:
            return None
        moved_mw = self.way * (point.values[self.column] - self.planned_mw)
        return moved_mw, self.still - program.objective(point.values)

    def _between(self, program: Program, low: Vertex, high: Vertex) -> list[Vertex]:
        """At the price of a chord, the best volume lies furthest below it."""
        if high[0] - low[0] < 4 * LEAST_MW:
            return []
        price = (high[1] - low[1]) / (high[0] - low[0]) / self.hours
        mw, cost = bend = self.best_at(program, price) or low
        nearest_mw = min(mw - low[0], high[0] - mw)
        saved = low[1] + price * self.hours * (mw - low[0]) - cost
        if nearest_mw < 1e-6 or saved <= _allowed_error(price) * self.hours * max(
            nearest_mw, LEAST_MW
        ):
            return []
        return [*self._between(program, low, bend), bend, *self._between(program, bend, high)]
