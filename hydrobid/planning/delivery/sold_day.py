"""The schedule for a day whose volumes are sold, with a measurement from within it."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from math import inf

import numpy as np
import xarray as xr

from hydrobid.arrays import Floats, Ints
from hydrobid.assets.kinds import store_units
from hydrobid.assets.state import State
from hydrobid.case.case import Case
from hydrobid.case.reader import CaseReader, joined_case
from hydrobid.engine.budget import UNLIMITED, Budget, OutOfTime
from hydrobid.errors import Remarks
from hydrobid.horizon import Horizon
from hydrobid.market.ticks import on_tick
from hydrobid.option_names import option
from hydrobid.options import BidOptions
from hydrobid.planning.delivery.measurements import measured_on
from hydrobid.planning.delivery.outcome import Delivery, delivered, settled
from hydrobid.scenarios.tree import ScenarioTree, on_starts
from hydrobid.solve.compiler import compile_case
from hydrobid.solve.single import SingleScenario
from hydrobid.solve.solution import worst_convergence

# For each way of searching but the last. A longer search rarely finishes, and delays the bid.
LONGEST_SEARCH_S = 2
AT_THE_END = ("level_m", "on", "pump_on")  # of a period, as each store is; not its mean


@dataclass(frozen=True, eq=False)
class SoldDay:
    reader: CaseReader  # with the day, and the state that it starts from
    known: ScenarioTree  # one scenario from the day's start, with its real prices
    starts_s: Ints
    sold_mw: Mapping[str, Floats]  # by group, for the periods with those starts
    imbalance: tuple[float, float]
    remarks: Remarks
    budget: Budget = UNLIMITED

    def delivery(self, measured: State | None = None) -> Delivery:
        """As planned up to a measurement within the day, and planned anew from it."""
        if measured is None:
            return self._part()
        reader = replace(self.reader, is_sold=True)
        split = on_starts(self.known, np.union1d(self.known.horizon.starts_s, measured.time_s))
        first_part = replace(self, reader=reader, known=split, budget=self.budget.share(0.5))
        before = first_part._part(until_s=measured.time_s)
        state = measured_on(before.state, measured, self.reader, self.remarks)
        after = replace(self, reader=replace(reader, state=state))._part()
        return Delivery(
            _on_periods(before.schedule, after.schedule, self.starts_s, after.state.time_s),
            after.state,
            {name: amount + after.figures[name] for name, amount in before.figures.items()},
            before.breaches + after.breaches,
            worst_convergence([before.convergence, after.convergence]),
        )

    def _part(self, until_s: int | None = None) -> Delivery:
        case = joined_case(self.known, self.reader, BidOptions(imbalance=self.imbalance))
        starts_s = case.horizon.starts_s[case.bid_periods]
        within = self.starts_s.searchsorted(starts_s, side="right") - 1
        sold_mw = np.array([[self.sold_mw[group][within] for group in case.groups]])
        sold_mw = on_tick(sold_mw, self.reader.market.on(case.day).volume_tick_mw)
        stop = None if until_s is None else int(starts_s.searchsorted(until_s))

        def by(model: SingleScenario) -> Delivery:
            (run,) = delivered(model, sold_mw, [0])
            return settled(model, 0, run, stop)

        compiled = compile_case(case)
        if self.budget.end_s == inf:
            return by(SingleScenario(case, compiled, "branching"))
        ways = case.policy.timed_dispatch
        for way in ways:
            trial = self.budget.share(1 / 3).at_most(LONGEST_SEARCH_S)
            with suppress(OutOfTime), (self.budget if way == ways[-1] else trial).enforced():
                delivery = by(SingleScenario(case, compiled, way))
                if way != "branching" and case.machines:
                    self.remarks.note(
                        f"The schedule for {case.day} is a quick one. `hydrobid dispatch` "
                        "searches longer, and may save a start or some imbalance."
                    )
                return delivery
        self.remarks.warn(
            f"Time was too short to schedule whole units on {case.day}. The volumes at its end "
            "come from a plan in which units may be partly on, and which cannot be run as it is. "
            f"Raise {option('time_limit_s')}."
        )
        return by(relaxed_model(case))


def relaxed_model(case: Case) -> SingleScenario:
    relaxed = replace(case, relaxes_all=True)
    return SingleScenario(relaxed, compile_case(relaxed))


def _on_periods(before: xr.Dataset, after: xr.Dataset, starts_s: Ints, end_s: int) -> xr.Dataset:
    """Two parts of a day as one, with the period that they share made whole again."""
    both = xr.concat([before, after], "time")
    pieces = Horizon(both["time"].to_numpy().astype("datetime64[s]").astype(np.int64), end_s)
    periods = Horizon(starts_s, end_s)
    whole = both.isel(time=pieces.starts_s.searchsorted(periods.edges_s[1:]) - 1)
    for name, variable in both.data_vars.items():
        if name not in (*AT_THE_END, *store_units()):
            means = pieces.averaged(variable.to_numpy().T, periods).T
            whole[name] = whole[name].copy(data=means)
    return whole.assign_coords(time=both["time"][pieces.starts_s.searchsorted(starts_s)])
