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

# The trust region's first radius, as a share of each link's width.
# A larger one moves faster, but trusts the first few cuts too far.
FIRST_RADIUS = 0.05
# The region grows after a step that gains this share of what the cuts predicted, and shrinks after
# a step that loses. Larger changes adapt sooner, but overshoot.
GOOD_STEP_SHARE, RADIUS_GROWTH, RADIUS_SHRINKAGE = 0.5, 2, 0.7


class LShaped(Stepper):
    least_steps = 16  # each adds one cut for each scenario, and fewer leave the bound loose
    early_bounds = ()

    def __init__(self, pool: ScenarioPool, coupling: Coupling, scenario: Program) -> None:
        super().__init__(pool)
        self._coupling = coupling
        count, sizes = len(coupling.probability), coupling.classes.max(axis=1) + 1
        # The columns are each scenario's profit, and then each class's value of its link.
        self._column = count + (np.cumsum(sizes) - sizes)[:, None] + coupling.classes
        link = np.repeat(np.arange(len(sizes)), sizes)
        self._classes, self._width = count + np.arange(len(link)), coupling.links.width[link]
        self._master = _master(coupling, scenario, link)
        self._trial_solver = WarmProgram(self._master)
        self._bound_solver = WarmProgram(self._master)
        self._radius = FIRST_RADIUS
        self._centre: Floats | None = None  # the best trial so far
        self._value = -np.inf  # the objective at the centre
        self._predicted = np.inf  # what the cuts predicted for the latest trial

    def step(self, iterate: Iterate) -> Iterate:
        coupling = self._coupling
        if self._centre is None:
            # The first cuts are flat: no scenario earns more than it does with no coupling.
            self._add_cuts(np.zeros_like(iterate.consensus), iterate.profits)
            trial = np.zeros(len(self._master.gain))
            trial[self._column.T] = iterate.consensus
        else:
            trial, self._predicted = self._next_trial(self._centre)
        consensus = coupling.projected(trial[self._column.T])
        links, profits, slopes = self._solve_scenarios_at(consensus)
        self._add_cuts(slopes, profits - (slopes * links).sum(axis=1))

        reached = profits + (slopes * (consensus - links)).sum(axis=1)
        value = coupling.risk.objective(reached, coupling.probability)
        gained, predicted_gain = value - self._value, self._predicted - self._value
        if self._centre is not None and gained > GOOD_STEP_SHARE * predicted_gain:
            self._radius = min(RADIUS_GROWTH * self._radius, 1)
        elif value < self._value:
            self._radius *= RADIUS_SHRINKAGE
        if value <= self._value:
            return iterate
        self._centre, self._value = trial, value
        shifted = consensus + slopes / coupling.links.rho
        multipliers = coupling.links.rho * (shifted - coupling.projected(shifted))
        return replace(
            iterate, solutions=links, profits=profits, consensus=consensus, multipliers=multipliers
        )

    def has_converged(self, money: float) -> bool:
        return (
            self._predicted - self._value <= money and self._master_bound() - self._value <= money
        )

    def bound(self, iterate: Iterate, effort: Effort) -> float:
        return self._master_bound()

    def _solve_scenarios_at(self, consensus: Floats) -> list[Floats]:
        """Each scenario's links, profit and slopes, held to the consensus by an exact penalty."""
        no_multipliers = np.zeros(consensus.shape[1])
        results = self.pool.for_all(
            Subproblems.proximal,
            lambda s: (Penalty(no_multipliers, consensus[s], first_piece=1), EXACT_PENALTY),
        )
        return list(map(np.array, zip(*results, strict=True)))

    def _master_bound(self) -> float:
        point = self._bound_solver.relaxed(self._master, is_far=True)
        return np.inf if point is None else point.objective

    def _next_trial(self, centre: Floats) -> tuple[Floats, float]:
        """The master's optimum within the trust region, and its objective."""
        lower, upper, classes = self._master.lower.copy(), self._master.upper.copy(), self._classes
        least, most, reach = lower[classes], upper[classes], self._radius * self._width
        lower[classes] = (centre[classes] - reach).clip(least, most)
        upper[classes] = (centre[classes] + reach).clip(least, most)
        point = self._trial_solver.relaxed(replace(self._master, lower=lower, upper=upper))
        return (centre, self._value) if point is None else (point.values, point.objective)

    def _add_cuts(self, slopes: Floats, intercepts: Floats) -> None:
        """Each scenario's profit is at most its intercept plus its slopes times its links."""
        scenarios, shape = np.arange(len(slopes)), (len(slopes), len(self._master.gain))
        tangents = Sparse.of(scenarios[:, None], self._column.T, -slopes, shape)
        rows = Sparse.joined(
            [Sparse.of(scenarios, scenarios, 1, shape), tangents.where(tangents.values != 0)], shape
        )
        self._master = self._master.constrained(rows, np.full(len(scenarios), -np.inf), intercepts)


def _master(coupling: Coupling, scenario: Program, link: Ints) -> Program:
    """The master program, with the order of bids and the CVaR, but no cuts yet."""
    count, entries = len(coupling.probability), coupling.links.matrix
    ends = (
        entries.values * scenario.lower[entries.columns],
        entries.values * scenario.upper[entries.columns],
    )
    least = np.bincount(entries.rows, np.minimum(*ends))[link]
    most = np.bincount(entries.rows, np.maximum(*ends))[link]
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
