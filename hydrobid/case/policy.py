"""Every choice of path that depends on a case's size or kind.

Size chooses, and not time, so that a rerun takes the same path. Each rule names the trial in
benchmarks/policy.py that runs a case with the rule and against it.
"""

from __future__ import annotations

from dataclasses import dataclass

# Sizes in scenarios times periods times assets.
SMALL_EXTENSIVE_FORM = 600
WORTH_A_PROCESS = 3000
CHEAP_TO_SOLVE_AGAIN = 5000
SLOW_SCENARIO = 600  # for one scenario
# The same, for the periods of the bid day alone.
SMALL_RESERVE_SALE = 1000
SMALL_DISPATCH = 100
PERIODS_WORTH_A_PROCESS = 16  # of a slow river's offers, at about a tenth of a second each
# Sizes of the extensive form, in columns.
SMALL_ENOUGH_TO_HAND_OVER_EARLY = 45_000
TOO_LARGE_TO_HAND_OVER = 2_000_000

SOLVES_WITH_HEAD = 3  # against one without
FEW_ASSETS = 5  # with no more, even a long horizon is quick to round
MANY_UNITS = 8  # above which a single scenario's program takes a noticeable time
FEWEST_SALE_SCENARIOS, MOST_SALE_SCENARIOS = 3, 10
FEW_SCHEDULES = 10
SLOW_RIVER_SCENARIOS, STORE_SCENARIOS = 25, 40
RIVER_STEPS, CASCADE_STEPS, STORE_STEPS = 5, 9, 20


def _is_slow(periods: int, assets: int) -> bool:
    """Whether one scenario takes about a second."""
    return periods * assets > SLOW_SCENARIO and assets > FEW_ASSETS


@dataclass(frozen=True)
class Policy:
    scenarios: int
    periods: int
    bid_periods: int
    assets: int
    machines: int
    is_nonlinear: bool
    may_overflow: bool
    holds_reserves: bool

    @property
    def _size(self) -> int:
        return self.scenarios * self.periods * self.assets

    @property
    def _is_large_river(self) -> bool:
        return self.machines > MANY_UNITS

    @property
    def _is_slow(self) -> bool:
        return _is_slow(self.periods, self.assets)

    @staticmethod
    def fan_scenarios(periods: int, assets: int, is_only_storage: bool) -> int | None:
        """Trial "scenarios". How many a morning solves, where it is not worth solving all.

        A large river and a store earn as much from fewer. A small river does not.
        """
        if is_only_storage:
            return STORE_SCENARIOS
        return SLOW_RIVER_SCENARIOS if _is_slow(periods, assets) else None

    @property
    def rounds_every_extreme_point(self) -> bool:
        """Trial "extremes". Many units can share out nearly any volume, and take long to round."""
        return not self._is_slow

    @property
    def delivers_period_by_period(self) -> bool:
        """Trial "delivery". A dive takes a solve for each unit and period."""
        return self._is_slow or self.is_nonlinear

    @property
    def improves_deliveries(self) -> bool:
        """Trial "delivery". That wins back what a dive would have found, with few units cheaply."""
        return self.delivers_period_by_period and not self._is_slow

    @property
    def prefers_extensive_form(self) -> bool:
        """Trial "method". Branching alone is slow to find when a reservoir is full."""
        return self._size <= SMALL_EXTENSIVE_FORM and not (self.is_nonlinear or self.may_overflow)

    @property
    def useful_processes(self) -> int:
        """Trial "processes". Starting one takes about as long as solving a small case."""
        return 1 + self._size // WORTH_A_PROCESS

    @property
    def useful_processes_alone(self) -> int:
        """The same where each scenario is a job of its own, which with head takes far longer."""
        return 1 + self._size * (SOLVES_WITH_HEAD if self.is_nonlinear else 1) // WORTH_A_PROCESS

    @property
    def useful_processes_for_offers(self) -> int:
        """Only a slow river's ladders take longer to price than a process takes to start."""
        return 1 + self._is_slow * self.bid_periods // PERIODS_WORTH_A_PROCESS

    @staticmethod
    def hands_over_early(columns: int) -> bool:
        """Trial "hand-over". A small extensive form closes the gap sooner than more rounds."""
        return columns <= SMALL_ENOUGH_TO_HAND_OVER_EARLY

    @staticmethod
    def may_hand_over(columns: int) -> bool:
        """A guard on memory, and so without a trial: a larger extensive form takes gigabytes."""
        return columns <= TOO_LARGE_TO_HAND_OVER

    @property
    def relinearises_for_small_gains(self) -> bool:
        """Trial "heads". Each linearisation solves the whole case again."""
        return self._size <= CHEAP_TO_SOLVE_AGAIN

    @property
    def corrects_at_the_same_volumes(self) -> bool:
        """Trial "corrections". Volumes that follow the true heads cause many dead ends."""
        return not self.relinearises_for_small_gains

    @property
    def pumps_briefly(self) -> bool:
        """Trial "roundings". A dive within tight bounds on the volumes can take half a minute."""
        return self._is_slow

    @property
    def branches_on_the_root(self) -> bool:
        """The library's fans and its fifteen plants. Every scenario pays for the root's rounding.

        With many units, the search can take half a minute.
        """
        return self.assets <= FEW_ASSETS

    @property
    def settles_dear_days_first(self) -> bool:
        """Trial "order". A river can nearly always sell less than others, but not always more."""
        return self._is_slow and self.machines == self.assets

    @property
    def rounds_by_stretches(self) -> bool:
        """Trial "stretches". A reserve keeps units partly on for hours, which a dive is slow at."""
        return self.holds_reserves

    @property
    def expects_dead_ends(self) -> bool:
        """Trial "large river". Its ponds, like batteries, often cannot follow the others' bids."""
        return not self.machines or self._is_large_river

    @property
    def avoids_dead_ends(self) -> bool:
        """Trial "large river". To solve several of its scenarios together takes very long."""
        return self._is_large_river

    @property
    def first_steps(self) -> int:
        """Trial "steps". The most steps towards consensus in a round.

        A cascade's multipliers must rise far. A store's steps are cheap, and avoid its dead ends.
        """
        if not self.machines:
            return STORE_STEPS
        return CASCADE_STEPS if self._is_large_river else RIVER_STEPS

    @property
    def least_steps(self) -> int:
        """Trial "large river". Volumes out of order cause dead ends, even where that is cheap."""
        return 2 if self._is_large_river else 1

    @property
    def fixes_far_flow_laws(self) -> bool:
        """Trial "large river". A crest or a mouth far from the level gets no whole number."""
        return self._is_large_river

    @property
    def block_schedules(self) -> int:
        """Trial "block schedules". The scenarios that get one, which only describes the blocks."""
        is_slow = self.is_nonlinear or self._is_large_river
        return min(self.scenarios, FEW_SCHEDULES) if is_slow else self.scenarios

    @property
    def _sale_size(self) -> int:
        return self.bid_periods * self.assets

    @property
    def chooses_sale_exactly(self) -> bool:
        """Trial "reserve sale". It takes one extensive form, as the sale ties all scenarios."""
        return self.scenarios * self._sale_size <= SMALL_RESERVE_SALE

    @property
    def sale_scenarios(self) -> int:
        """Trial "reserve sale". Those that stand in for a tree that is too large for that."""
        fitting = SMALL_RESERVE_SALE // self._sale_size
        return min(max(fitting, FEWEST_SALE_SCENARIOS), MOST_SALE_SCENARIOS)

    @property
    def branches_on_a_plan(self) -> bool:
        """Trial "dispatch". For a larger plan, branch and bound takes long and finds little."""
        return self.bid_periods * self.assets <= SMALL_DISPATCH
