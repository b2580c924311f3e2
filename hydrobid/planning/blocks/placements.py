"""Plans that agree on what is stored between windows, and differ within them.

Any choice of one plan's volumes for each window can therefore be delivered. The last window ends
where it likes, and pays for that through the look-ahead.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.case.head.curves import whole_curves
from hydrobid.case.head.operating_point import OperatingPoint, plan_keys
from hydrobid.engine.integers.efforts import pumping
from hydrobid.engine.integers.search import solve_integer
from hydrobid.engine.program import Program
from hydrobid.engine.warm import WarmProgram
from hydrobid.market.rules import Rules
from hydrobid.market.ticks import on_tick
from hydrobid.planning.blocks.windows import BUYS, SELLS, Window
from hydrobid.planning.extreme_conditions import wind_worth_selling
from hydrobid.solve.single import SingleScenario

STORED = ("volume_mm3", "energy_mwh")
HEAD_MARGIN = 0.9  # of the last segment of a curve
DIVE_TOLERANCE = 20  # money


@dataclass(frozen=True, eq=False)
class Placement:
    sold_mw: Floats  # by period of the bid day
    costs: Floats  # by window: all but the sales, with the value of what is left at the end


def cautious_inputs(model: SingleScenario) -> Floats:
    """Expected prices, the driest inflow, the wind worth selling, and the heads of that plan."""
    case, compiled = model.case, model.compiled
    inflows = {name: flow for name, flow in case.given.items() if name.startswith("inflow:")}
    day = slice(case.bid_periods.stop)
    driest = int(np.argmin(sum(f[:, day] @ case.horizon.hours[day] for f in inflows.values())))
    mean = case.tree.probability @ compiled.inputs
    series = wind_worth_selling(case, driest)
    for name, flow in inflows.items():
        series[name] = np.append(flow[driest, day], (case.tree.probability @ flow)[day.stop :])
    inputs = compiled.with_series(mean, series)
    if not case.is_nonlinear:
        return inputs
    run = model.free(inputs)
    plan = {k: compiled.read(k, run.values[None], run.inputs[None]) for k in plan_keys(case)}
    around = OperatingPoint(case, plan, inputs[None, compiled.series["price"]])
    heads = whole_curves(around, np.ones(1))
    return compiled.with_series(inputs, {name: values[0] for name, values in heads.items()})


class Placer:
    def __init__(
        self, model: SingleScenario, inputs: Floats, windows: Sequence[Window], rules: Rules
    ) -> None:
        assert rules.blocks is not None
        case, self._columns = model.case, model.compiled.columns
        self._day, self._windows, self._tick_mw = case.bid_periods, windows, rules.volume_tick_mw
        self._sold, self._hours = model.sold[0], case.horizon.hours[self._day]
        program = model.without_deviations(inputs)
        lower, upper, most_mw = program.lower.copy(), program.upper.copy(), rules.blocks.most_mw
        has_only_batteries = not (case.topology.plants or case.topology.renewables)
        for window in windows:
            sold = self._sold[window.periods]
            lower[sold] = lower[sold].clip(min=0 if window.sign == SELLS else -most_mw)
            upper[sold] = upper[sold].clip(max=0 if window.sign == BUYS else most_mw)
            against = {SELLS: "charge_mw", BUYS: "discharge_mw"}.get(window.sign)
            for (_, _, variable), columns in self._columns.items():
                if variable == against and has_only_batteries and not case.topology.obligation_mw:
                    upper[columns[self._day][window.periods]] = 0  # which spares the dive
        for own in (own for own in case.machines.values() if len(own.places) > 1):
            full_load = self._columns[*own.key, "weight"][self._day, -1]
            upper[full_load] = HEAD_MARGIN  # so that it can be delivered at a lower head too
        self._free, self._program = program, replace(program, lower=lower, upper=upper)
        self.has_only_batteries, self._riders_mw = has_only_batteries, np.zeros(len(self._day))
        self._rider_gain = self._riders_mw
        self._solver = WarmProgram(self._program, model.compiled.template.start)
        self._effort = pumping(DIVE_TOLERANCE, DIVE_TOLERANCE)
        stops = [self._day.start + window.periods.stop for window in windows[:-1]]
        self._window_of_column = np.searchsorted(stops, program.period, side="right")
        self._ends = [stop - 1 for stop in stops]

    def settle(self, prices: Floats) -> Placement | None:
        """The plan at these prices. All later ones keep its stores and its earlier days."""
        if (values := self._solved(self._at(prices))) is None:
            return None
        kept = [own[self._ends] for key, own in self._columns.items() if key[2] in STORED]
        kept.append(np.flatnonzero(self._program.period < self._day.start))
        columns = np.concatenate(kept).astype(np.int64)
        self._free, self._program = (
            p.fixed(columns, values[columns]) for p in (self._free, self._program)
        )
        return self._placement(values)

    def add_riders(self, prices: Floats, signs: Collection[int]) -> Floats:
        """Fix, for all later plans, the trades of these signs that pay against a window's own.

        They are short cycles that the expected prices show, as within an hour. Returns their MW.
        """
        signed, day = self._program, self._day
        self._program = self._free
        values, self._program = self._solved(self._at(prices)), signed
        if values is None:
            return self._riders_mw
        sold_mw = self._on_ticks(values)
        against = np.repeat(
            [-own.sign for own in self._windows], [len(w.periods) for w in self._windows]
        )
        is_rider = (np.sign(sold_mw) == against) & np.isin(against, list(signs))
        self._riders_mw = sold_mw * is_rider
        is_then = np.isin(signed.period, day.start + np.flatnonzero(is_rider))
        bounds = {
            k: np.where(is_then, getattr(self._free, k), getattr(signed, k))
            for k in ("lower", "upper")
        }
        riders = self._sold[is_rider]
        self._program = replace(signed, lower=bounds["lower"], upper=bounds["upper"]).fixed(
            riders, values[riders]
        )
        self._rider_gain = self._hours * prices * is_rider
        return self._riders_mw

    def place(self, prices: Floats, idle: Window | None = None) -> Placement | None:
        program = self._at(prices)
        if idle is not None:
            sold = self._sold[idle.periods][self._riders_mw[idle.periods] == 0]
            if (program.lower[sold] > 0).any() or (program.upper[sold] < 0).any():
                return None
            program = program.fixed(sold, 0)
        values = self._solved(program)
        return None if values is None else self._placement(values)

    def _at(self, prices: Floats) -> Program:
        gain = self._program.gain.copy()
        gain[self._sold] = self._hours * prices
        return replace(self._program, gain=gain)

    def _solved(self, program: Program) -> Floats | None:
        point = solve_integer(self._solver, program, self._effort)
        return point.values if point else None

    def _placement(self, values: Floats) -> Placement:
        earned = self._program.gain * values
        earned[self._sold] = self._rider_gain * values[self._sold]
        costs = -np.bincount(self._window_of_column, earned, len(self._windows))
        return Placement(self._on_ticks(values) * (self._riders_mw == 0), costs.astype(float))

    def _on_ticks(self, values: Floats) -> Floats:
        """Towards zero, so that no block asks more of a machine than the plan did."""
        sold_mw = values[self._sold]
        return on_tick(sold_mw + 1e-4 * np.sign(sold_mw), self._tick_mw, np.trunc)
