"""The lists of heuristics that hydrobid uses, from the quickest to the most thorough."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from math import inf

from hydrobid.arrays import Ints
from hydrobid.engine.highs import Watcher
from hydrobid.engine.integers.branching import Branching
from hydrobid.engine.integers.diving import by_period, by_stretches, dive, window_dive
from hydrobid.engine.integers.indicator_orders import (
    indicators_first,
    indicators_in_time_order,
    indicators_last,
    indicators_once,
)
from hydrobid.engine.integers.pump import pump
from hydrobid.engine.integers.search import Effort, Step

# How often HiGHS may ask whether to go on, once it has a solution: a better one against time.
PATIENCE = 50
# For one of several attempts on a few scenarios together: fewer give up on it sooner.
BUNDLE_NODES = 200

INDICATOR_STEPS = Step(indicators_last), Step(indicators_first), Step(indicators_in_time_order)
DIVE_STEPS = Step(window_dive), Step(dive), Step(Branching(PATIENCE), is_last_resort=True)


def pumping(tolerance: float, pump_tolerance: float) -> Effort:
    """The feasibility pump, and a dive where that loses more than `pump_tolerance`."""
    steps = *INDICATOR_STEPS, Step(pump, pump_tolerance), *DIVE_STEPS
    return Effort(steps, tolerance, pump_tolerance)


def pumping_briefly(tolerance: float, pump_tolerance: float) -> Effort:
    """It gives up soon, for a caller that can loosen the program instead."""
    steps = Step(indicators_once), Step(partial(pump, is_brief=True))
    return Effort(steps, tolerance, pump_tolerance, may_give_up=True)


def diving(tolerance: float) -> Effort:
    return Effort((*INDICATOR_STEPS, *DIVE_STEPS), tolerance)


def branching(tolerance: float) -> Effort:
    """A dive, and then a short branch and bound from it."""
    return replace(diving(tolerance), branches=True)


def first_found() -> Effort:
    return pumping(inf, inf)


def hurried(effort: Effort) -> Effort:
    """The first solution that is found, still with stretches if that effort has them."""
    if effort.may_give_up:
        return effort
    has_stretches = effort.steps[0].heuristic is by_stretches
    return with_stretches(first_found()) if has_stretches else first_found()


def with_stretches(effort: Effort) -> Effort:
    """For units that share a duty for hours on end. Branch and bound finds such turns itself."""
    return effort if effort.branches else _starting_with(Step(by_stretches), effort)


def period_by_period(tolerance: float, deviations: Ints) -> Effort:
    """For a large river that must deliver given volumes. See `by_period`."""
    return _starting_with(Step(partial(by_period, deviations=deviations)), diving(tolerance))


def for_a_bundle(is_large: bool, is_final: bool, watcher: Watcher) -> Effort:
    """For a few scenarios together, where being feasible counts for more than the profit.

    A large bundle takes its first solution. Only the final one is searched to the end, since
    before that a larger bundle is the quicker way out.
    """
    limited = Branching(0 if is_large else PATIENCE, BUNDLE_NODES, watcher)
    last = replace(limited, max_nodes=None) if is_final else limited
    return Effort((Step(pump), Step(replace(limited, fixes_indicators=True)), Step(last)), 0)


def _starting_with(step: Step, effort: Effort) -> Effort:
    return replace(effort, steps=(step, *effort.steps))
