"""What each further MW of a reserve costs in energy profit, hour by hour.

One hour at a time, each scenario is planned with and without the reserve. The expected loss, as a
function of the volume, is replaced by its lower convex hull, whose slopes are the rising prices. A
start is thereby spread over all the MW that it makes possible.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.case.case import Case
from hydrobid.engine.budget import OutOfTime, check_deadline
from hydrobid.engine.highs import solve_program
from hydrobid.engine.integers.efforts import branching
from hydrobid.engine.integers.search import solve_integer
from hydrobid.engine.program import Program
from hydrobid.engine.warm import Point, WarmProgram
from hydrobid.horizon import SECONDS_PER_HOUR
from hydrobid.scenarios.typical import typical_scenarios
from hydrobid.solve.compiler import Compiled, compile_case
from hydrobid.solve.diagnosis import infeasibility
from hydrobid.solve.settings import Progress

# On either side of the hour, in which units may start and stop anew. More is truer, and slower.
WINDOW_H = 6
ANY_PRICE = 1e6  # per MW and hour, at which all that can be held is held
MOST_STEPS, FINEST_MW = 8, 0.001  # each step takes a solve for every hour and scenario
TOLERANCE = 0.01  # money


@dataclass(frozen=True, eq=False)
class Step:
    start_s: int
    volume_mw: float  # up to which its price holds
    price: float
    held_mw: Floats  # by holder, as expected


class _Scenario:
    def __init__(self, case: Case, compiled: Compiled, scenario: int) -> None:
        (name,), self._case = case.open_reserves, case
        self._sale = compiled.columns["reserves", name, "sale_mw"]
        self._held = compiled.columns["reserves", name, "reserve_mw"].reshape(len(case.horizon), -1)
        self._program = compiled.template.program(compiled.inputs[scenario]).fixed(self._sale, 0)
        self._values = solve_program(self._program, gap=1e-7, options={"mip_max_nodes": 200}).values
        if self._values is None:
            raise infeasibility(case, compiled, self._program, [scenario])
        self._profit, self._solver = (
            self._program.objective(self._values),
            WarmProgram(self._program),
        )

    def _around(self, periods: Ints) -> tuple[Program, Ints]:
        assert self._values is not None
        program, starts_s = self._program, self._case.horizon.starts_s
        reach_s, at_s = WINDOW_H * SECONDS_PER_HOUR, starts_s[program.period]
        is_far = (at_s < starts_s[periods[0]] - reach_s) | (at_s > starts_s[periods[-1]] + reach_s)
        settled = np.flatnonzero(is_far & program.is_integer)
        sale = self._sale[periods - self._case.bid_periods.start]
        return program.fixed(settled, self._values[settled].round()), sale

    def _solved(self, program: Program) -> Point | None:
        check_deadline()
        return solve_integer(self._solver, program, branching(TOLERANCE))

    def loss(self, periods: Ints, mw: float) -> Floats:
        """The profit lost by selling so much, and then each provider's MW. NaN if it cannot."""
        program, sale = self._around(periods)
        if (point := self._solved(program.fixed(sale, mw))) is None:
            return np.full(1 + self._held.shape[1], np.nan)
        held_mw = point.values[self._held[periods]].mean(axis=0)
        return np.append(max(self._profit - point.objective, 0), held_mw)

    def corners_mw(self, periods: Ints) -> list[float]:
        """The volumes at which the convex hull of the cost curve bends.

        Between two known corners, the volume that is sold at their slope as price is a further one.
        """
        program, sale = self._around(periods)
        program.upper[sale] = self._case.reserves[self._case.open_reserves[0]].most_mw

        def sold_at(price: float) -> tuple[float, float]:
            gain = program.gain.copy()
            gain[sale[0]] += price
            point = self._solved(replace(program, gain=gain))
            if point is None:
                return 0, 0
            return float(point.values[sale[0]]), self._profit - program.objective(point.values)

        found = [(0.0, 0.0), sold_at(ANY_PRICE)]
        spans = [(found[0], found[1])]
        while spans and len(found) <= MOST_STEPS:
            low, high = spans.pop(0)
            if high[0] - low[0] > 2 * FINEST_MW:
                slope = (high[1] - low[1]) / (high[0] - low[0])
                mw, loss = middle = sold_at(slope)
                if low[0] < mw < high[0] and loss < low[1] + slope * (mw - low[0]) - TOLERANCE:
                    found.append(middle)
                    spans += [(low, middle), (middle, high)]
        return [mw for mw, _ in found]


def offer_steps(case: Case, tell: Callable[[Progress], None]) -> tuple[list[Step], int]:
    """The steps of the case's one open reserve, and how many scenarios there was time for."""
    terms, compiled = case.reserves[case.open_reserves[0]].reserve.terms, compile_case(case)
    first = case.trading_starts(terms.period_h)
    hours = [np.array([t for t in first if first[t] == t0]) for t0 in sorted(set(first.values()))]
    picks, _ = typical_scenarios(case.tree, case.bid_periods, len(case.price), keep_extremes=True)
    order = picks.tolist()
    tell(Progress("Finding the volumes at which the price changes"))
    models = [_Scenario(case, compiled, s) for s in order[:3]]
    volumes_mw = [_volumes_mw(models, periods, terms.min_bid_mw) for periods in hours]

    def losses(i: int) -> list[Floats]:
        tell(Progress(f"Pricing scenario {i + 1} of {len(order)}"))
        model = models[i] if i < len(models) else _Scenario(case, compiled, order[i])
        return [
            np.array([model.loss(periods, mw) for mw in row])
            for periods, row in zip(hours, volumes_mw, strict=True)
        ]

    found = [losses(0)]
    with suppress(OutOfTime):
        while len(found) < len(order):
            found.append(losses(len(found)))
    weights, steps = case.tree.probability[order[: len(found)]], []
    for h, (periods, row_mw) in enumerate(zip(hours, volumes_mw, strict=True)):
        expected = np.average([by_hour[h] for by_hour in found], axis=0, weights=weights)
        length_h, start_s = (
            case.horizon.hours[periods].sum(),
            int(case.horizon.starts_s[periods[0]]),
        )
        for k, slope in _hull(row_mw, [outcome[0] for outcome in expected]):
            steps.append(Step(start_s, row_mw[k], round(slope / length_h, 2), expected[k, 1:]))
    return steps, len(found)


def _volumes_mw(models: Sequence[_Scenario], periods: Ints, least_mw: float) -> list[float]:
    corners_mw = np.array([mw for model in models for mw in model.corners_mw(periods)])
    volumes_mw = np.unique((np.floor(corners_mw / FINEST_MW + 1e-3) * FINEST_MW).round(6))
    volumes_mw = volumes_mw[volumes_mw >= max(least_mw, FINEST_MW)]
    picks = (
        np.linspace(len(volumes_mw) - 1, 0, min(len(volumes_mw), MOST_STEPS)).round().astype(int)
    )
    return sorted(volumes_mw[picks].tolist())


def _hull(volumes_mw: Sequence[float], losses: Sequence[float]) -> Iterator[tuple[int, float]]:
    """Keep the convex hull of the cost curve, so that prices rise: each corner and its slope."""
    points = [(0.0, 0.0), *zip(volumes_mw, losses, strict=True)]

    def slope(a: int, b: int) -> float:
        return (points[b][1] - points[a][1]) / (points[b][0] - points[a][0])

    kept = [0]
    for k in (k for k in range(1, len(points)) if not np.isnan(points[k][1])):
        while len(kept) > 1 and slope(kept[-1], k) < slope(kept[-2], kept[-1]) + TOLERANCE:
            kept.pop()
        kept.append(k)
    return ((b - 1, float(slope(a, b))) for a, b in pairwise(kept))
