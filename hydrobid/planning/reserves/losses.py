"""What one scenario loses by selling a reserve in one hour, for all hours side by side.

The scenario is planned once without the sale. Each hour's sale is then relaxed in the whole model.
Where that leaves units partly on, a few solves with water priced as in the plan tell for every hour
which should run. If that loses much more than the relaxation, a dive is tried too. So every loss is
that of a plan that can be run.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.case.case import Case
from hydrobid.engine.integers.commitment import Alternatives, improvements
from hydrobid.engine.integers.efforts import branching, diving, with_stretches
from hydrobid.engine.integers.search import Step, integer_solution, solve_integer
from hydrobid.engine.program import Program
from hydrobid.engine.warm import Point, WarmProgram
from hydrobid.horizon import SECONDS_PER_HOUR
from hydrobid.model.parts import Role
from hydrobid.solve.compiler import Compiled
from hydrobid.solve.diagnosis import infeasibility
from hydrobid.solve.modes import commitment_of

# On either side of the hour, in which units may start and stop anew. More is truer, and slower.
WINDOW_H = 6
ANY_PRICE = 1e6  # per MW and hour, at which all that can be held is held
MOST_STEPS, FINEST_MW = 8, 0.001  # each step takes a solve for every hour and scenario
TOLERANCE = 0.01  # money
# By this share of its loss, or by this money, a plan may lose more than the relaxation before a
# dive is tried too. Less is truer, and takes more dives.
ACCEPTED_SHARE, ACCEPTED_MONEY = 0.05, 4

Corner = tuple[float, float]  # MW, and the loss


class ScenarioLosses:
    """`hours` holds the periods that are sold together. The case must let its limits give way."""

    def __init__(self, case: Case, compiled: Compiled, hours: Sequence[Ints], s: int) -> None:
        (name,), self._case, self._hours = case.open_reserves, case, hours
        sale = compiled.columns["reserves", name, "sale_mw"]
        self._sales = [sale[periods - case.bid_periods.start] for periods in hours]
        self._held = compiled.columns["reserves", name, "reserve_mw"].reshape(len(case.horizon), -1)
        self._most_mw = case.reserves[name].most_mw
        self._elastic = compiled.template.program(compiled.inputs[s]).fixed(sale, 0)
        slacks = np.setdiff1d(
            compiled.columns_with(Role.GIVES_WAY), compiled.columns_with(Role.RETURNS)
        )
        self._program = program = self._elastic.fixed(slacks, 0)
        self._solver = WarmProgram(program, compiled.template.start)
        effort = branching if case.policy.branches_on_a_plan else diving
        if (plan := solve_integer(self._solver, program, effort(TOLERANCE), is_far=True)) is None:
            raise infeasibility(case, compiled, program, [s])
        self._alternatives = None
        if case.machines:
            least_gains = np.full(len(case.horizon), TOLERANCE)
            commitment = commitment_of(case, compiled, program, least_gains)
            for better in improvements(self._solver, program, self._elastic, plan, commitment):
                plan = better
            on_sale = self._on_sale(np.ones(len(hours)), np.zeros(len(hours)))
            self._alternatives = Alternatives.of(
                self._solver, program, on_sale, plan, commitment, may_start_many=True
            )
            self._modes = commitment.modes
        self._plan = plan

    def losses(self, volumes_mw: Sequence[Sequence[float]]) -> list[Floats]:
        """By hour and volume: the profit lost, and then each provider's MW. NaN if it cannot."""
        found = [np.full((len(row), 1 + self._held.shape[1]), np.nan) for row in volumes_mw]
        for k in range(max(map(len, volumes_mw))):
            step_mw = {h: row[k] for h, row in enumerate(volumes_mw) if k < len(row)}
            for h, point in self._selling(step_mw, dict.fromkeys(step_mw, ANY_PRICE), is_firm=True):
                held_mw = point.values[self._held[self._hours[h]]].mean(axis=0)
                found[h][k] = np.append(self._loss(point), held_mw)
        return found

    def corners_mw(self) -> list[list[float]]:
        """By hour, the volumes at which the convex hull of the cost curve bends."""
        corners = [[(0.0, 0.0)] for _ in self._hours]
        searches = {h: _hull_search(found) for h, found in enumerate(corners)}
        prices = {h: next(search) for h, search in searches.items()}
        while prices:
            sold = dict(self._selling(dict.fromkeys(prices, self._most_mw), prices, is_firm=False))
            for h in list(prices):
                corner = (0.0, 0.0)
                if point := sold.get(h):
                    corner = float(point.values[self._sales[h][0]]), self._loss(point)
                try:
                    prices[h] = searches[h].send(corner)
                except StopIteration:
                    del prices[h]
        return [[mw for mw, _ in found] for found in corners]

    def _loss(self, point: Point) -> float:
        return max(self._plan.objective - self._program.objective(point.values), 0)

    def _on_sale(self, most_mw: Floats, prices: Floats) -> Program:
        """In all hours at once, each at its price for the whole hour."""
        upper, gain = self._elastic.upper.copy(), self._elastic.gain.copy()
        for sale, mw, price in zip(self._sales, most_mw, prices, strict=True):
            upper[sale] = max(mw, FINEST_MW)
            gain[sale] += price / len(sale)
        # What gives way must cost more than any sale earns, or an obligation would be sold anew.
        is_slack = self._elastic.lower < self._program.lower
        gain[is_slack] += 2 * max(prices)
        return replace(self._elastic, upper=upper, gain=gain)

    def _selling(
        self, most_mw: dict[int, float], prices: dict[int, float], is_firm: bool
    ) -> Iterator[tuple[int, Point]]:
        """For each of these hours alone, the best plan that sells so much, or up to so much."""

        @cache
        def patterns() -> Floats:
            assert self._alternatives is not None
            by_hour = (
                np.array([v.get(h, 0) for h in range(len(self._hours))]) for v in (most_mw, prices)
            )
            return self._alternatives.best_with(self._on_sale(*by_hour), self._hours)

        for h, mw in most_mw.items():
            sale = self._sales[h]
            program = self._around(self._hours[h]).fixed(sale, mw)
            if not is_firm:
                program = replace(program, gain=program.gain.copy())
                program.lower[sale] = 0
                program.gain[sale[0]] += prices[h]
            if (relaxed := self._solver.relaxed(program)) is None:
                continue
            accepted = max(ACCEPTED_SHARE * self._loss(relaxed), ACCEPTED_MONEY)
            effort = with_stretches(diving(accepted))
            if self._alternatives is not None:
                as_priced = Step(partial(self._with_modes, patterns, h), accepted)
                effort = replace(effort, steps=(as_priced, *effort.steps))
            if point := integer_solution(self._solver, program, relaxed, effort):
                yield h, point

    def _with_modes(
        self,
        patterns: Callable[[], Floats],
        h: int,
        solver: WarmProgram,
        program: Program,
        *_: object,
    ) -> Point | None:
        return solve_integer(solver, program.fixed(self._modes, patterns()[h]), diving(TOLERANCE))

    def _around(self, periods: Ints) -> Program:
        program, starts_s = self._program, self._case.horizon.starts_s
        reach_s, at_s = WINDOW_H * SECONDS_PER_HOUR, starts_s[program.period]
        is_far = (at_s < starts_s[periods[0]] - reach_s) | (at_s > starts_s[periods[-1]] + reach_s)
        settled = np.flatnonzero(is_far & program.is_integer)
        return program.fixed(settled, self._plan.values[settled].round())


def _hull_search(found: list[Corner]) -> Generator[float, Corner, None]:
    """Yields prices, is told what sells at each, and adds the corners to `found`.

    Between two known corners, the volume that is sold at their slope as price is a further one.
    """
    found.append((yield ANY_PRICE))
    spans = [(found[0], found[1])]
    while spans and len(found) <= MOST_STEPS:
        low, high = spans.pop(0)
        if high[0] - low[0] > 2 * FINEST_MW:
            slope = (high[1] - low[1]) / (high[0] - low[0])
            mw, loss = middle = yield slope
            if low[0] < mw < high[0] and loss < low[1] + slope * (mw - low[0]) - TOLERANCE:
                found.append(middle)
                spans += [(low, middle), (middle, high)]
