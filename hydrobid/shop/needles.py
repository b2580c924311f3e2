"""A Pelton unit's needle combinations, as one turbine that always uses the best of them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.assets.hydro.hydraulics import MW_PER_M3S_AND_M
from hydrobid.shop.reading.items import Curve, Data, Item
from hydrobid.shop.reading.notes import APPROXIMATED, ASSUMED

EVEN_POINTS = 25  # beside the curves' own, to follow the switch from one combination to the next


@dataclass(frozen=True)
class _Needles:
    curves: list[Curve]  # by rising head
    least_mw: float
    most_mw: float

    def ends_m3s(self, head_m: float) -> Floats:
        return self._between(head_m, [[curve.x[0], curve.x[-1]] for curve in self.curves])

    def percent(self, head_m: float, flows_m3s: Floats) -> Floats:
        return self._between(head_m, [np.interp(flows_m3s, c.x, c.y) for c in self.curves])

    def shaft_mw(self, head_m: float, flows_m3s: Floats) -> Floats:
        return MW_PER_M3S_AND_M * head_m * flows_m3s * self.percent(head_m, flows_m3s) / 100

    def _between(self, head_m: float, by_curve: object) -> Floats:
        heads_m, values = [curve.ref for curve in self.curves], np.array(by_curve)
        return np.array([np.interp(head_m, heads_m, column) for column in values.T])


def combined_needles(unit: Item, combinations: list[Item]) -> tuple[list[Curve], Data]:
    """Return the turbine's curves, and the keys for the powers at which the unit can run."""
    every = []
    for item in combinations:
        item.is_used = True
        least_mw, most_mw = item.number("p_min") or 0, item.number("p_max") or np.inf
        every.append(_Needles(sorted(item.rising_curves("turb_eff_curves")), least_mw, most_mw))
    heads_m = sorted({curve.ref for needles in every for curve in needles.curves})
    most_mw = max(needles.most_mw for needles in every)
    keys = {
        "min_power_mw": min(needles.least_mw for needles in every),
        "max_power_mw": None if np.isinf(most_mw) else most_mw,
        "forbidden_mw": _gaps_mw(unit, every, heads_m[len(heads_m) // 2]),
    }
    if len(every) == 1:
        return every[0].curves, keys
    unit.note(ASSUMED, "", "at each flow it runs with the best of its needle combinations.")
    return [_best_curve(every, head_m) for head_m in heads_m], keys


def _best_curve(every: list[_Needles], head_m: float) -> Curve:
    ends_m3s = np.array([needles.ends_m3s(head_m) for needles in every]).round(6)
    own_m3s = [m3s for needles in every for curve in needles.curves for m3s in curve.x]
    even_m3s = np.linspace(ends_m3s.min(), ends_m3s.max(), EVEN_POINTS)
    flows_m3s = np.unique(np.concatenate([own_m3s, even_m3s, ends_m3s.ravel()]).round(6))
    percent = np.array([needles.percent(head_m, flows_m3s) for needles in every])
    passes = (ends_m3s[:, :1] <= flows_m3s) & (flows_m3s <= ends_m3s[:, 1:])
    power_mw = np.array([needles.shaft_mw(head_m, flows_m3s) for needles in every])
    limits_mw = np.array([[needles.least_mw, needles.most_mw] for needles in every])
    is_allowed = passes & (limits_mw[:, :1] <= power_mw) & (power_mw <= limits_mw[:, 1:])
    # A flow at which none is allowed keeps a point, since the unit's own limits rule it out.
    best = np.where(np.where(is_allowed.any(axis=0), is_allowed, passes), percent, 0).max(axis=0)
    kept = passes.any(axis=0)
    return Curve(head_m, flows_m3s[kept].tolist(), best[kept].round(6).tolist())


def _gaps_mw(unit: Item, every: list[_Needles], head_m: float) -> list[list[float]]:
    """The ranges of power that no combination covers."""
    ranges_mw = sorted(
        needles.shaft_mw(head_m, needles.ends_m3s(head_m))
        .round(3)
        .clip(needles.least_mw, needles.most_mw)
        .tolist()
        for needles in every
    )
    gaps, reached_mw = [], ranges_mw[0][1]
    for least_mw, most_mw in ranges_mw[1:]:
        if least_mw > reached_mw:
            gaps.append([reached_mw, least_mw])
        reached_mw = max(reached_mw, most_mw)
    stated_mw = {mw for needles in every for mw in (needles.least_mw, needles.most_mw)}
    if any(mw not in stated_mw for gap in gaps for mw in gap):
        unit.note(APPROXIMATED, "", "the gaps between its needle combinations ignore the head.")
    return gaps
