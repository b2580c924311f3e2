"""After each round with an open gap: go on, search harder, solve the extensive form, or stop."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

from hydrobid.case.policy import Policy
from hydrobid.solve.settings import LARGE_GAP, LITTLE_MONEY, Progress, Target, leaves_little_money

# A round has stalled if it leaves more than this share of the distance to the target gap.
# A lower share saves rounds, but gives up on slow gains.
GOOD_PROGRESS = 0.8


class Level(IntEnum):
    """How each scenario gets its whole numbers."""

    PUMP = 0
    DIVE = 1
    BRANCH_AND_BOUND = 2
    EXTENSIVE_FORM = 3
    STOP = 4


@dataclass
class StoppingRule:
    target: Target
    columns: int  # of the extensive form
    level: Level = Level.PUMP
    _before: Progress = Progress("")  # noqa: RUF009 (it is frozen)

    def after_round(self, known: Progress, allowed: float) -> None:
        """`allowed` is the gap that is aimed at, in money."""
        before, self._before, target = self._before, known, self.target
        left, was_left = (_gap_in_money(progress) - allowed for progress in (known, before))
        is_stalled = not left < GOOD_PROGRESS * was_left
        has_won_little = (
            known.gap <= LARGE_GAP and _gap_in_money(before) - _gap_in_money(known) < LITTLE_MONEY
        )
        if Policy.hands_over_early(self.columns):
            self.level = Level.EXTENSIVE_FORM if is_stalled else Level.DIVE
        elif target.must_reach_gap:
            if is_stalled:
                self.level = Level(self.level + 1)
            if self.level == Level.EXTENSIVE_FORM and not Policy.may_hand_over(self.columns):
                self.level = Level.STOP
        elif leaves_little_money(known) or target.is_good_enough(known):
            self.level = Level.STOP
        elif is_stalled or has_won_little:
            may_dive = self.level == Level.PUMP and known.gap > LARGE_GAP
            self.level = Level.DIVE if may_dive else Level.STOP


def _gap_in_money(known: Progress) -> float:
    return known.bound - known.objective
