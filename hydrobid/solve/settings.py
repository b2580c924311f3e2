"""What every solution method is told, and what it reports on the way."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from math import inf
from typing import Any

from hydrobid.engine.budget import UNLIMITED, Budget, check_deadline
from hydrobid.engine.interrupt import Interrupt
from hydrobid.engine.other_solvers import available_solver
from hydrobid.options import DEFAULT_GAP, HEDGING_ITERATIONS, BidOptions
from hydrobid.solve.solution import Ending

NEGLIGIBLE = 1e-5  # money, which is a solver's noise

# Unless the user asks for a gap, a search ends when it can win no more than this, within this gap.
LITTLE_MONEY, LARGE_GAP = 100, 0.01
# A gap in per cent of a week's profit can hide much money. So, unless the user asks for a gap, the
# search also aims at this share of the distance to foresight, but at no less than this much money.
# Lower ones take more steps and rounds, each of which solves every scenario.
SHARE_OF_FORESIGHT, WORTH_A_ROUND = 0.35, 1000
# A morning's search. A third round takes as long as each of these, and wins little.
# A second wins about half of the gap, and so is begun for twice what a round is worth.
QUICK_GAP, QUICK_MONEY, QUICK_ROUNDS = 0.002, 2 * WORTH_A_ROUND, 2
INTERRUPTED_S = 5  # more gives a bid from more scenarios, to a user who has asked for it now


def relative_gap(objective: float, bound: float) -> float:
    if bound - objective <= NEGLIGIBLE:
        return 0.0
    return (bound - objective) / abs(objective) if 0 < abs(objective) < inf else inf


@dataclass(frozen=True)
class Progress:
    """Where a run is. `objective` is that of the best valid bid so far, and `bound` its bound."""

    stage: str
    objective: float = -inf
    bound: float = inf

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)


def tell_nobody(progress: Progress) -> None:
    pass


def leaves_little_money(known: Progress) -> bool:
    """Whether the most that is left to win is too little to be worth waiting for."""
    return known.bound - known.objective <= LITTLE_MONEY and known.gap <= LARGE_GAP


@dataclass(frozen=True)
class Target:
    """When a search has done enough, whatever time is left."""

    gap: float = DEFAULT_GAP
    must_reach_gap: bool = True  # even where the search stalls or little is left to win
    # Limits on work, which unlike those on time give the same bid in every run.
    most_rounds: float = inf  # of a decomposition
    most_nodes: int | None = None  # of the extensive form
    # These hold only where the gap need not be reached.
    good_enough_gap: float = 0  # within both of these, no further round is begun
    good_enough_money: float = inf
    extensive_form_s: float = 10  # for closing the last of a gap, which it does early or never

    def allowed(self, objective: float, foresight: float) -> float:
        """The gap, in money, that is small enough."""
        money = self.gap * abs(objective)
        if self.must_reach_gap:
            return money
        return min(money, max(SHARE_OF_FORESIGHT * (foresight - objective), WORTH_A_ROUND))

    def leaves_much_money(self, known: Progress) -> bool:
        return known.bound - known.objective > self.good_enough_money

    def is_good_enough(self, known: Progress) -> bool:
        return known.gap <= self.good_enough_gap and not self.leaves_much_money(known)

    @classmethod
    def of(cls, options: BidOptions) -> Target:
        if options.gap is not None:
            return cls(options.gap)
        if options.quick:
            return cls(
                must_reach_gap=False,
                most_rounds=QUICK_ROUNDS,
                good_enough_gap=QUICK_GAP,
                good_enough_money=QUICK_MONEY,
            )
        return cls(must_reach_gap=False)

    @classmethod
    def repeatable(cls, options: BidOptions) -> Target:
        """For a study of many days: limited by rounds, so that every run bids the same."""
        return cls(cls.of(options).gap, most_rounds=QUICK_ROUNDS)


@dataclass(frozen=True)
class Hedging:
    """Progressive hedging on its own terms, in place of the search's rounds."""

    rho: float | None = None
    iterations: int = HEDGING_ITERATIONS
    tolerance: float = 0
    hand_over: bool = False


@dataclass(frozen=True)
class Search:
    """How to solve, how well, and for how long."""

    method: str = "auto"
    solver: str = "highs"
    target: Target = Target()
    budget: Budget = field(default_factory=Budget.of)
    # When a search with no plan yet makes way for a fallback. Without one, it must go on.
    first_plan: Budget | None = None
    tell: Callable[[Progress], None] = tell_nobody
    interrupt: Interrupt | None = None  # if Ctrl-C may end it with the best bid so far
    hedging: Hedging | None = None

    def within(self, budget: Budget) -> Search:
        return replace(self, budget=budget)

    def aiming_at(self, **changes: Any) -> Search:
        return replace(self, target=replace(self.target, **changes))

    def until(self, has_plan: bool) -> Budget:
        """The time that the search itself has."""
        if has_plan:
            return self.budget
        return UNLIMITED if self.first_plan is None else self.budget.at_most(self.first_plan.left_s)

    def listen(self) -> None:
        """From now on, Ctrl-C asks for the best bid so far."""
        if self.interrupt is not None:
            self.interrupt.listen()

    def check_for_first_plan(self) -> None:
        """After Ctrl-C, a search with no plan gets a few seconds, and then makes way as well."""
        if self.first_plan and self.interrupt and self.interrupt.elapsed_s > INTERRUPTED_S:
            check_deadline(inf)  # always raises

    @property
    def finishing(self) -> Budget:
        """The time for what follows the search. A bid that has no fallback is always finished."""
        return UNLIMITED if self.first_plan is None else self.budget

    @property
    def reason_to_stop(self) -> Ending | None:
        if self.interrupt is not None and self.interrupt.is_requested:
            return "interrupted"
        return "time_limit" if self.budget.left_s <= 0 else None


def search_for(options: BidOptions, budget: Budget, tell: Callable[[Progress], None]) -> Search:
    if options.solver != "highs":
        available_solver(options.solver)  # which refuses one that is missing, before any work
    hedging = Hedging(**options.of_hedging) if options.of_hedging else None
    target = Target.of(options)
    return Search(options.method, options.solver, target, budget, tell=tell, hedging=hedging)
