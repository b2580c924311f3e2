"""What each further MW of a reserve costs in energy profit, hour by hour.

One hour at a time, each scenario is planned with and without the reserve. The expected loss, as a
function of the volume, is replaced by its lower convex hull, whose slopes are the rising prices. A
start is thereby spread over all the MW that it makes possible.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.assets.reserve import Terms
from hydrobid.case.case import Case
from hydrobid.engine.parallel.team import Team
from hydrobid.planning.reserves.losses import FINEST_MW, MOST_STEPS, TOLERANCE, ScenarioLosses
from hydrobid.scenarios.typical import typical_scenarios
from hydrobid.solve.compiler import Compiled
from hydrobid.solve.each_scenario import each_scenario
from hydrobid.solve.settings import Search

CORNER_SCENARIOS = 3  # whose corners become the steps: the middle one and the two ends


@dataclass(frozen=True, eq=False)
class Step:
    start_s: int
    volume_mw: float  # up to which its price holds
    price: float
    held_mw: Floats  # by holder, as expected


class _Scenarios:
    """The model, as a worker keeps it."""

    def __init__(self, case: Case, compiled: Compiled, hours: Sequence[Ints]) -> None:
        self._model = case, compiled, hours
        self._planned: dict[int, ScenarioLosses] = {}

    def corners_mw(self, s: int) -> list[list[float]]:
        self._planned[s] = ScenarioLosses(*self._model, s)
        return self._planned[s].corners_mw()

    def losses(self, s: int, volumes_mw: Sequence[Sequence[float]]) -> list[Floats]:
        return (self._planned.pop(s, None) or ScenarioLosses(*self._model, s)).losses(volumes_mw)


def offer_steps(case: Case, search: Search, workers: int | Team | None) -> tuple[list[Step], int]:
    """The steps of the case's one open reserve, and how many scenarios there was time for."""
    terms = case.reserves[case.open_reserves[0]].reserve.terms
    first = case.trading_starts(terms.period_h)
    hours = [np.array([t for t in first if first[t] == t0]) for t0 in sorted(set(first.values()))]
    picks, _ = typical_scenarios(case.tree, case.bid_periods, len(case.price), keep_extremes=True)
    order, elastic = picks.tolist(), replace(case, reserves_give_way=True, limits_give_way=True)
    with each_scenario(elastic, _Scenarios, hours, search, workers) as each:
        few = order[:CORNER_SCENARIOS]
        corners_mw = each.as_many_as_fit(_Scenarios.corners_mw, few, "Finding the steps in")
        volumes_mw = [_volumes_mw(row, terms) for row in zip(*corners_mw, strict=True)]
        pricing = partial(_Scenarios.losses, volumes_mw=volumes_mw)
        found = each.as_many_as_fit(pricing, order, "Pricing")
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


def _volumes_mw(by_scenario: Sequence[Sequence[float]], terms: Terms) -> list[float]:
    corners_mw, step_mw = np.concatenate(by_scenario), terms.step_mw or FINEST_MW
    volumes_mw = np.unique((np.floor(corners_mw / step_mw + 1e-3) * step_mw).round(6))
    volumes_mw = volumes_mw[volumes_mw >= max(terms.min_bid_mw, step_mw)]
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
