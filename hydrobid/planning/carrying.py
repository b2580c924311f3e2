"""Carrying a state along what is sold: through a whole day, or from a measurement to midnight."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, timedelta
from math import inf

import numpy as np
import xarray as xr

from hydrobid.arrays import Floats, Ints
from hydrobid.assets.state import State, corrected, stores
from hydrobid.case.case import Case
from hydrobid.case.reader import CaseReader, already_sold_mw, joined_case
from hydrobid.engine.budget import OutOfTime, deadline
from hydrobid.errors import Remarks, listed, quoted
from hydrobid.horizon import SECONDS_PER_HOUR, Horizon, day_at, midnight_s, time_label
from hydrobid.market.curve import Curve
from hydrobid.option_names import option
from hydrobid.options import DEFAULT_RATIOS, BidOptions
from hydrobid.planning.dispatching import Curves, Delivery, delivered
from hydrobid.scenarios.combining import expected, with_known
from hydrobid.scenarios.history import PriceHistory
from hydrobid.scenarios.tree import ScenarioTree, on_starts
from hydrobid.solve.compiler import compile_case
from hydrobid.solve.single import SingleScenario

# A plan for what is sold already may take this share of a bid's time limit.
SHARE = 0.15
# The size chooses how to plan, so that a rerun plans the same. Time cuts in only if that misjudges.
LONGEST_SEARCH_S = 2
AT_THE_END = ("volume_mm3", "level_m", "energy_mwh", "on", "pump_on")  # of a period; not its mean
UNITS = {"volume_mm3": "Mm3", "energy_mwh": "MWh"}


@dataclass(frozen=True, eq=False)
class SoldDay:
    """One day's curves, and one scenario from its start that holds its real prices."""

    reader: CaseReader  # with the day, and the state that it starts from
    known: ScenarioTree
    starts_s: Ints
    curves: Curves
    imbalance: tuple[float, float]
    remarks: Remarks
    seconds: float = inf

    def delivery(self, measured: State | None = None) -> Delivery:
        """As planned up to a measurement within the day, and planned anew from it."""
        if measured is None:
            return self._part()
        both = replace(self, seconds=self.seconds / 2, reader=replace(self.reader, is_sold=True))
        starts_s = np.union1d(self.known.horizon.starts_s, measured.time_s)
        before = replace(both, known=on_starts(self.known, starts_s))._part(measured.time_s)
        state = measured_on(before.state, measured, self.reader, self.remarks)
        after = replace(both, reader=replace(both.reader, state=state))._part()
        heads = filter(None, (before.convergence, after.convergence))
        return Delivery(
            _on_periods(before.schedule, after.schedule, self.starts_s, after.state.time_s),
            after.state,
            {name: amount + after.figures[name] for name, amount in before.figures.items()},
            before.breaches + after.breaches,
            max(heads, key=lambda head: head.error, default=None),
        )

    def _part(self, until_s: int | None = None) -> Delivery:
        case = joined_case(self.known, self.reader, BidOptions(imbalance=self.imbalance))
        starts_s = case.horizon.starts_s[case.bid_periods]
        within = (self.starts_s.searchsorted(starts_s, side="right") - 1).tolist()
        curves = {group: [row[t] for t in within] for group, row in self.curves.items()}
        stop = None if until_s is None else int(starts_s.searchsorted(until_s))
        tick_mw = self.reader.market.on(case.day).volume_tick_mw
        compiled = compile_case(case)
        if self.seconds == inf:
            return delivered(SingleScenario(case, compiled, "branching"), 0, curves, tick_mw, stop)

        with deadline(self.seconds):
            for way in case.policy.timed_dispatch:
                most_s = inf if way == "by period" else min(LONGEST_SEARCH_S, self.seconds / 3)
                with suppress(OutOfTime), deadline(most_s):
                    delivery = delivered(
                        SingleScenario(case, compiled, way), 0, curves, tick_mw, stop
                    )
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
        return delivered(_relaxed_model(case), 0, curves, tick_mw, stop)


def _relaxed_model(case: Case) -> SingleScenario:
    relaxed = replace(case, relaxes_all=True)
    return SingleScenario(relaxed, compile_case(relaxed))


def _on_periods(before: xr.Dataset, after: xr.Dataset, starts_s: Ints, end_s: int) -> xr.Dataset:
    """Two parts of a day as one, with the period that they share made whole again."""
    both = xr.concat([before, after], "time")
    pieces = Horizon(both["time"].to_numpy().astype("datetime64[s]").astype(np.int64), end_s)
    periods = Horizon(starts_s, end_s)
    whole = both.isel(time=pieces.starts_s.searchsorted(periods.edges_s[1:]) - 1)
    for name, variable in both.data_vars.items():
        if name not in AT_THE_END:
            means = pieces.averaged(variable.to_numpy().T, periods).T
            whole[name] = whole[name].copy(data=means)
    return whole.assign_coords(time=both["time"][pieces.starts_s.searchsorted(starts_s)])


def measured_on(planned: State, measured: State, reader: CaseReader, remarks: Remarks) -> State:
    """The plan for that moment with what was measured, saying how far they are apart."""
    assert reader.topology is not None
    at, plan = time_label(measured.time_s, reader.market.zone), stores(reader.topology, planned)
    found = [
        f"{quoted(name)} held {getattr(measured, key)[name]:.6g} {UNITS[key]}, where the plan had "
        f"{held:.6g}"
        for (key, name), held in plan.items()
        if name in getattr(measured, key)
    ]
    if found:
        remarks.note(f"At {at}, {'; '.join(found)}.")
    remark_on_omissions(measured, reader, "the plan's", remarks, planned)
    return corrected(planned, measured)


def remark_on_omissions(
    state: State, reader: CaseReader, whose: str, remarks: Remarks, instead: State | None = None
) -> None:
    assert reader.topology is not None
    omitted = [
        f"{quoted(name)} ({held:.6g} {UNITS[key]})"
        for (key, name), held in stores(reader.topology, instead).items()
        if name not in getattr(state, key)
    ]
    if omitted:
        remarks.warn(
            f"The state leaves out {listed(omitted)}. What stands in brackets is {whose} "
            "figure, and was used instead. Add what you have measured."
        )


def carried(
    reader: CaseReader,
    tree: ScenarioTree,
    day: date,
    remarks: Remarks,
    *,
    imbalance: tuple[float, float] | None = None,
    latest: Mapping[str, PriceHistory] | None = None,
    seconds: float = inf,
) -> State:
    """The reader's state at the start of `day`, where the tree does not reach back to it.

    `latest` gives prices and forecasts for the hours between. Failing that, the tree's first hold.
    """
    state, zone, end_s = reader.state, reader.market.zone, midnight_s(day, reader.market.zone)
    assert state is not None
    at, mean = time_label(state.time_s, zone), expected(tree)
    grid_s = np.arange(midnight_s(day_at(state.time_s, zone), zone), end_s, SECONDS_PER_HOUR)
    for times_s, _ in (reader.sold or {}).values():
        grid_s = np.union1d(grid_s, times_s)
    starts_s = np.append(state.time_s, grid_s[(grid_s > state.time_s) & (grid_s < end_s)])
    between = Horizon(starts_s, end_s)
    sold_mw = {group: already_sold_mw(reader, group, between, day) for group in reader.groups()}
    later_s = mean.horizon.starts_s[mean.horizon.starts_s >= end_s]
    known = with_known(on_starts(mean, np.append(starts_s, later_s)), latest or {})
    unknown = [
        quoted(name)
        for name in known.series
        if name != "price"
        and reader.series_kinds(name)
        and not (latest and name in latest and latest[name].starts_s[0] <= state.time_s)
    ]
    if unknown and state.time_s < tree.horizon.starts_s[0]:
        remarks.warn(
            f"Nothing gives {listed(unknown)} from {at} on, so the first value that is given "
            "was used to carry the state. Give series that start no later than the state."
        )

    ratios = imbalance or DEFAULT_RATIOS
    while (today := day_at(state.time_s, zone)) < day:
        own = replace(reader, state=state, day=today, sold=None, is_sold=True)
        if not reader.sold:
            sold_mw = _best_sales_mw(own, known, ratios, starts_s)
        curves = {g: [Curve(np.zeros(1), mw[None]) for mw in row] for g, row in sold_mw.items()}
        delivery = SoldDay(own, known, starts_s, curves, ratios, remarks, seconds).delivery()
        if (missed_mwh := delivery.figures["imbalance_mwh"]) > 0.1:
            remarks.warn(
                f"From the state at {at}, the plan for {today} differs by {missed_mwh:.1f} MWh "
                "from what is sold. Check the state, and trade the difference."
            )
        state = delivery.state
    how = "along what is sold" if reader.sold else "along the plan that earns most"
    remarks.note(f"The state at {at} was carried to the end of {day - timedelta(1)} {how}.")
    return state


def _best_sales_mw(
    reader: CaseReader, known: ScenarioTree, imbalance: tuple[float, float], starts_s: Ints
) -> dict[str, Floats]:
    """By group and period of the reader's day, which is the last before the bid day."""
    model = _relaxed_model(joined_case(known, reader, BidOptions(imbalance=imbalance)))
    assert len(model.case.bid_periods) == len(starts_s)
    sold_mw = model.free(model.compiled.inputs[0]).values[model.sold]
    return dict(zip(model.case.groups, sold_mw, strict=True))
