"""ADMM, the alternating direction method of multipliers, in its consensus form.

1. Solve each scenario's relaxation with its multipliers and a proximal term.
2. Project the solutions, over-relaxed, onto the coupling. That is the new consensus.
3. Add rho times what the projection removed to the multipliers.
"""

from __future__ import annotations

import numpy as np

from hydrobid.solve.decomposition.consensus import Iterate
from hydrobid.solve.decomposition.stepper import Stepper
from hydrobid.solve.decomposition.subproblems import Subproblems

OVER_RELAXATION = 1.5  # 1 is plain ADMM. A longer step converges faster, but oscillates near 2.
# The share of the allowed gap that the residual may cost when the first plan is built.
# A larger one saves steps, but leaves less of the gap for rounding.
RESIDUAL_SHARE = 0.4


class Admm(Stepper):
    def is_worth_building(self, iterate: Iterate, allowed: float) -> bool:
        """The residual, valued at the multipliers, is about what a plan from here would lose."""
        residual = np.abs(iterate.solutions - iterate.consensus)
        lost = iterate.coupling.probability @ (np.abs(iterate.multipliers) * residual).sum(axis=1)
        return bool(lost <= RESIDUAL_SHARE * allowed)

    def step(self, iterate: Iterate) -> Iterate:
        results = self.pool.for_all(Subproblems.proximal, lambda s: (iterate.penalty(s),))
        solutions, profits, _ = map(np.array, zip(*results, strict=True))
        # The proximal term's slope is constant beyond one width, so the step is capped there too.
        width = iterate.coupling.links.width
        step = OVER_RELAXATION * (solutions - iterate.consensus).clip(-width, width)
        return iterate.after(solutions, profits, step)
