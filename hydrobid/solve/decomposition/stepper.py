"""What the search asks of a method that moves the scenarios towards consensus."""

from __future__ import annotations

from abc import ABC, abstractmethod

from hydrobid.engine.integers.search import Effort
from hydrobid.solve.decomposition.consensus import Iterate
from hydrobid.solve.decomposition.scenario_pool import ScenarioPool
from hydrobid.solve.decomposition.subproblems import Subproblems


class Stepper(ABC):
    least_steps = 0  # in a round, unless it converges sooner
    # The steps after which a bound is computed too. Each costs a solve of every scenario, and may
    # end the search before the round does.
    early_bounds: tuple[int, ...] = (2, 5)

    def __init__(self, pool: ScenarioPool) -> None:
        self.pool = pool

    @abstractmethod
    def step(self, iterate: Iterate) -> Iterate: ...

    def has_converged(self, money: float) -> bool:
        """Whether further steps are known to gain no more than this."""
        return False

    def is_worth_building(self, iterate: Iterate, allowed: float) -> bool:
        """Whether a first plan from here is likely to be within the `allowed` gap, in money."""
        return False

    def bound(self, iterate: Iterate, effort: Effort) -> float:
        """The Lagrangian bound: each scenario with its multipliers, and no proximal term."""
        terms = self.pool.for_all(Subproblems.lagrangian, lambda s: (iterate.penalty(s), effort))
        return float(iterate.coupling.probability @ terms)
