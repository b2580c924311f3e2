"""A bid under construction: the schedules fixed so far, and the bounds that they set on others."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hydrobid.arrays import Bools, Floats, Ints
from hydrobid.case.case import Case
from hydrobid.solve.compiler import Compiled
from hydrobid.solve.decomposition.volume_bounds import ORDER_TOLERANCE_MW, VolumeBounds

BEYOND_WEIGHT = 10  # of a MW beyond the bounds, which must be mended, against one within them


class Plan:
    """A scenario is settled once its schedule is fixed.

    The settled schedules keep the volumes in price order, and agree wherever they share a node.
    """

    def __init__(self, case: Case, compiled: Compiled) -> None:
        self._case, self._compiled, self._template = case, compiled, compiled.template
        count = len(compiled.inputs)
        self._rank = case.bid_rank[:, None, :]
        leaders = case.tree.leaders
        changes = np.flatnonzero((leaders[:, 1:] != leaders[:, :-1]).any(axis=0))
        self._stage_ends = np.append(changes + 1, leaders.shape[1])
        self._stage_leaders = leaders[:, self._stage_ends - 1]
        self._sold_mw = np.zeros((count, *self._template.sold.shape))
        self._whole, period = (
            np.flatnonzero(self._template.base.is_integer),
            self._template.base.period,
        )
        self._whole_period = (period[self._whole] - case.curve_periods.start).clip(
            0, len(case.curve_periods) - 1
        )
        self.values = np.zeros((count, len(self._template.base.gain)))
        self.profit = np.full(count, -np.inf)
        self.is_settled: Bools = np.zeros(count, dtype=bool)

    @property
    def objective(self) -> float:
        return self._case.risk.objective(self.profit, self._case.tree.probability)

    def profit_of(self, s: int, values: Floats) -> float:
        return self._template.objective(self._compiled.inputs[s], values)

    def settle(self, s: int, values: Floats) -> None:
        self.values[s], self._sold_mw[s] = values, values[self._template.sold]
        self.profit[s], self.is_settled[s] = self.profit_of(s, values), True

    def shared_periods(self, s: int) -> Ints:
        """For each scenario, the periods that it shares with `s`. For `s` itself, none."""
        stages = (self._stage_leaders == self._stage_leaders[s]).sum(axis=1)
        stages[s] = 0
        return np.append(0, self._stage_ends)[stages]

    def bounds(self, s: int, ignoring: Sequence[int] = ()) -> VolumeBounds:
        """`s` may sell no less than any cheaper scenario, and no more than any dearer one."""
        others = self.is_settled.copy()
        others[[s, *ignoring]] = False
        cheaper = (self._rank <= self._rank[s]) & others[:, None, None]
        dearer = (self._rank >= self._rank[s]) & others[:, None, None]
        shared = self.shared_periods(s) * others
        nearest = int(shared.argmax())
        total_mw = self._sold_mw.sum(axis=1)
        setters = (
            np.where(cheaper[:, 0], total_mw, -np.inf).argmax(axis=0),
            np.where(dearer[:, 0], total_mw, np.inf).argmin(axis=0),
        )
        below, above = (self.values[by[self._whole_period], self._whole] for by in setters)
        return VolumeBounds(
            neighbours=(below, above),
            least_mw=self._sold_mw.max(axis=0, initial=-np.inf, where=cheaper),
            most_mw=self._sold_mw.min(axis=0, initial=np.inf, where=dearer),
            settled_periods=int(shared[nearest]),
            settled_values=self.values[nearest, self._template.base.period < shared[nearest]],
        )

    def nearest(self, bounds: VolumeBounds, wanted_mw: Floats) -> int:
        """The settled scenario whose volumes are nearest to these, above all to the bounds."""
        beyond_mw = bounds.beyond_mw(self._sold_mw).clip(min=0)
        apart_mw = (np.abs(self._sold_mw - wanted_mw) + BEYOND_WEIGHT * beyond_mw).sum(axis=(1, 2))
        return int(np.where(self.is_settled, apart_mw, np.inf).argmin())

    def admits(self, s: int, values: Floats) -> bool:
        bounds = self.bounds(s)
        return bounds.hold(values[self._template.sold]) and self._agrees_at_nodes(bounds, values)

    def displace(self, s: int, values: Floats) -> None:
        """Settle this schedule, and unsettle those that are out of order with it."""
        if not self._agrees_at_nodes(self.bounds(s), values):
            return
        sold_mw = values[self._template.sold]
        is_out_of_order = (self._disorder_mw(s, sold_mw) > ORDER_TOLERANCE_MW).any(axis=(1, 2))
        is_displaced = self.is_settled & is_out_of_order
        self.is_settled[is_displaced] = False
        self.settle(s, values)

    def _agrees_at_nodes(self, bounds: VolumeBounds, values: Floats) -> bool:
        settled = values[self._template.base.period < bounds.settled_periods]
        return bool(np.abs(settled - bounds.settled_values).max(initial=0) <= 1e-7)

    def _disorder_mw(self, s: int, sold_mw: Floats) -> Floats:
        """By scenario, group and period: how far it is out of order with these volumes."""
        above = (self._sold_mw - sold_mw).clip(min=0) * (self._rank <= self._rank[s])
        return above + (sold_mw - self._sold_mw).clip(min=0) * (self._rank >= self._rank[s])

    def obstacles(self, s: int, preferred_mw: Floats) -> list[int]:
        """The settled scenarios, sorted by how much they conflict with these volumes of `s`."""
        disorder_mw = self._disorder_mw(s, preferred_mw).sum(axis=(1, 2))
        order = np.lexsort((-self.shared_periods(s), -disorder_mw))
        return order[self.is_settled[order]].tolist()
