"""After each round with an open gap: go on, search harder, solve the extensive form, or stop."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

from hydrobid.solve.settings import LARGE_GAP, LITTLE_MONEY, Progress, Search, leaves_little_money

GOOD_PROGRESS = 0.8  # a round must leave no more than this of the gap that was too much

# Sizes of the extensive form, in columns.
SMALL_ENOUGH_TO_HAND_OVER_EARLY = 45_000
TOO_LARGE_TO_HAND_OVER = 2_000_000


class Level(IntEnum):
    """How each scenario gets its whole numbers."""

    PUMP = 0
    DIVE = 1
    BRANCH_AND_BOUND = 2
    EXTENSIVE_FORM = 3
    STOP = 4


@dataclass
class StoppingRule:
    search: Search
    columns: int
    level: Level = Level.PUMP
    _before: Progress = Progress("")  # noqa: RUF009 (it is frozen)

    def after_round(self, known: Progress) -> None:
        before, self._before = self._before, known
        is_stalled = not known.gap - self.search.gap < GOOD_PROGRESS * (
            before.gap - self.search.gap
        )
        if self.columns <= SMALL_ENOUGH_TO_HAND_OVER_EARLY:
            self.level = Level.EXTENSIVE_FORM if is_stalled else Level.DIVE
        elif self.search.insists:
            self.level = Level(self.level + is_stalled)
            if self.level == Level.EXTENSIVE_FORM and self.columns > TOO_LARGE_TO_HAND_OVER:
                self.level = Level.STOP
        elif leaves_little_money(known) or known.gap <= self.search.good_enough:
            self.level = Level.STOP
        elif is_stalled or (
            known.gap <= LARGE_GAP and _money(before) - _money(known) < LITTLE_MONEY
        ):
            may_dive = self.level == Level.PUMP and known.gap > LARGE_GAP
            self.level = Level.DIVE if may_dive else Level.STOP


def _money(known: Progress) -> float:
    return known.bound - known.objective
