"""The multi-cut L-shaped method with a trust region, for cases in which many scenarios bid alike.

There the bid is a few numbers, and with priced deviations any bid is feasible.
1. Solve each scenario at the trial bid, and add the tangent of its profit as a cut.
2. A small master program picks the next trial bid, within a trust region around the best so far.
3. Without that region, the same program gives a bound.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.engine.integers.search import Effort
from hydrobid.engine.program import Program
from hydrobid.engine.sparse import Sparse
from hydrobid.engine.warm import WarmProgram
from hydrobid.model.coupling import with_cvar, with_differences
from hydrobid.solve.decomposition.consensus import Coupling, Iterate
from hydrobid.solve.decomposition.scenario_pool import ScenarioPool
from hydrobid.solve.decomposition.stepper import Stepper
from hydrobid.solve.decomposition.subproblems import EXACT_PENALTY, Penalty, Subproblems

FIRST_RADIUS = 0.05  # in widths. A larger one moves faster, but trusts the first few cuts too far.


class LShaped(Stepper):
    least_steps, early_bounds = 16, ()

    def __init__(self, pool: ScenarioPool, coupling: Coupling, scenario: Program) -> None:
        super().__init__(pool)
        self._coupling = coupling
        count, sizes = len(coupling.probability), coupling.classes.max(axis=1) + 1
        # The columns are each scenario's profit, and then each class's value of its link.
        self._column = count + (np.cumsum(sizes) - sizes)[:, None] + coupling.classes
        link = np.repeat(np.arange(len(sizes)), sizes)
        self._classes, self._width = count + np.arange(len(link)), coupling.links.width[link]
        self._master = _master(coupling, scenario, link)
        self._stepper, self._bounder = WarmProgram(self._master), WarmProgram(self._master)
        self._radius = FIRST_RADIUS
        self._centre: Floats | None = None
        self._value, self._promised = -np.inf, np.inf

    def step(self, iterate: Iterate) -> Iterate:
        coupling = self._coupling
        if self._centre is None:
            # With no coupling, each scenario earns its most.
            self._add_cuts(np.zeros_like(iterate.consensus), iterate.profits)
            trial = np.zeros(len(self._master.gain))
            trial[self._column.T] = iterate.consensus
        else:
            trial, self._promised = self._proposal(self._centre)
        consensus = coupling.projected(trial[self._column.T])
        links, profits, slopes = self._probe(consensus)
        self._add_cuts(slopes, profits - (slopes * links).sum(axis=1))

        reached = profits + (slopes * (consensus - links)).sum(axis=1)
        value = coupling.risk.objective(reached, coupling.probability)
        if self._centre is not None and value - self._value > 0.5 * (self._promised - self._value):
            self._radius = min(2 * self._radius, 1)
        elif value < self._value:
            self._radius *= 0.7
        if value <= self._value:
            return iterate
        self._centre, self._value = trial, value
        shifted = consensus + slopes / coupling.links.rho
        multipliers = coupling.links.rho * (shifted - coupling.projected(shifted))
        return replace(
            iterate, solutions=links, profits=profits, consensus=consensus, multipliers=multipliers
        )

    def has_converged(self, money: float) -> bool:
        return self._promised - self._value <= money and self._master_bound() - self._value <= money

    def bound(self, iterate: Iterate, effort: Effort) -> float:
        return self._master_bound()

    def _probe(self, consensus: Floats) -> list[Floats]:
        """Each scenario's links, profit and slopes, held to the consensus by an exact penalty."""
        free = np.zeros(consensus.shape[1])
        found = self.pool.for_all(
            Subproblems.proximal, lambda s: (Penalty(free, consensus[s], finest=1), EXACT_PENALTY)
        )
        return list(map(np.array, zip(*found, strict=True)))

    def _master_bound(self) -> float:
        point = self._bounder.relaxed(self._master, is_far=True)
        return np.inf if point is None else point.objective

    def _proposal(self, centre: Floats) -> tuple[Floats, float]:
        lower, upper, classes = self._master.lower.copy(), self._master.upper.copy(), self._classes
        limits, reach = (lower[classes], upper[classes]), self._radius * self._width
        lower[classes], upper[classes] = (
            (centre[classes] + s * reach).clip(*limits) for s in (-1, 1)
        )
        point = self._stepper.relaxed(replace(self._master, lower=lower, upper=upper))
        return (centre, self._value) if point is None else (point.values, point.objective)

    def _add_cuts(self, slopes: Floats, intercepts: Floats) -> None:
        """Each scenario's profit is at most its intercept plus its slopes times its links."""
        each, shape = np.arange(len(slopes)), (len(slopes), len(self._master.gain))
        tangents = Sparse.of(each[:, None], self._column.T, -slopes, shape)
        rows = Sparse.joined(
            [Sparse.of(each, each, 1, shape), tangents.where(tangents.values != 0)], shape
        )
        self._master = self._master.constrained(rows, np.full(len(each), -np.inf), intercepts)


def _master(coupling: Coupling, scenario: Program, link: Ints) -> Program:
    """With the order of bids and the risk, but no cuts yet."""
    count, entries = len(coupling.probability), coupling.links.matrix
    ends = (
        entries.values * scenario.lower[entries.columns],
        entries.values * scenario.upper[entries.columns],
    )
    least, most = (np.bincount(entries.rows, end(*ends))[link] for end in (np.minimum, np.maximum))
    width = count + len(link)
    master = Program(
        matrix=Sparse.of([], [], [], (0, width)),
        row_lower=np.zeros(0),
        row_upper=np.zeros(0),
        lower=np.append(np.full(count, -np.inf), least),
        upper=np.append(np.full(count, np.inf), most),
        is_integer=np.zeros(width, dtype=bool),
        period=np.zeros(width, dtype=np.int64),
        gain=np.append(coupling.probability, np.zeros(len(link))),
        offset=0.0,
    )
    cheaper = count + np.flatnonzero((link[1:] == link[:-1]) & (link[1:] < coupling.links.bids))
    master = with_differences(master, cheaper + 1, cheaper, np.inf)
    if not coupling.risk.weight:
        return master
    profits = master.picking(np.arange(count))
    return with_cvar(master, coupling.risk, coupling.probability, profits, np.zeros(count))
