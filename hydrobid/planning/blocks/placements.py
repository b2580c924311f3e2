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
from hydrobid.errors import listed, option_error, quoted
from hydrobid.market.rules import Rules
from hydrobid.market.ticks import on_tick
from hydrobid.model.parts import Role
from hydrobid.planning.blocks.windows import BUYS, EITHER, SELLS, Window
from hydrobid.planning.extreme_conditions import wind_worth_selling
from hydrobid.solve.single import SingleScenario

# Of the last segment of a machine's curve. Less is safer at a lower head, and sells less.
HEAD_MARGIN = 0.9
DIVE_TOLERANCE = 20  # money that a placement may lose, so that hundreds of them are quick to find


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
    """Solves for the volumes of each window at given prices."""

    def __init__(
        self, model: SingleScenario, inputs: Floats, windows: Sequence[Window], rules: Rules
    ) -> None:
        assert rules.blocks is not None
        case, compiled = model.case, model.compiled
        if unfit := case.topology.unfit_for_blocks:
            problem = f"blocks cannot be planned for {listed([quoted(name) for name in unfit])}"
            raise option_error("orders", f"{problem}, which is no storage. Choose curves.")
        self._day, self._windows, self._tick_mw = case.bid_periods, windows, rules.volume_tick_mw
        self._sold, self._hours = model.sold[0], case.horizon.hours[self._day]
        program = model.without_deviations(inputs)
        lower, upper, most_mw = program.lower.copy(), program.upper.copy(), rules.blocks.most_mw
        self.is_only_storage = case.topology.is_only_storage
        has_load = any(group.obligation_mw[self._day].any() for group in case.groups.values())
        for window in windows:
            sold = self._sold[window.periods]
            lower[sold] = lower[sold].clip(min=0 if window.sign == SELLS else -most_mw)
            upper[sold] = upper[sold].clip(max=0 if window.sign == BUYS else most_mw)
            if window.sign != EITHER and self.is_only_storage and not has_load:
                against = Role.CHARGE if window.sign == SELLS else Role.DISCHARGE
                for columns in compiled.roles[against]:
                    upper[columns[self._day][window.periods]] = 0  # which spares the dive
        for machine in case.machines.values():
            if len(machine.places) > 1:
                upper[compiled.columns[*machine.key, "weight"][self._day, -1]] = HEAD_MARGIN
        self._stores = compiled.store_columns(case)
        self._free, self._program = program, replace(program, lower=lower, upper=upper)
        self._counter_mw = np.zeros(len(self._day))
        self._counter_gain = self._counter_mw
        self._solver = WarmProgram(self._program, model.compiled.template.start)
        self._effort = pumping(DIVE_TOLERANCE, DIVE_TOLERANCE)
        stops = [self._day.start + window.periods.stop for window in windows[:-1]]
        self._window_of_column = np.searchsorted(stops, program.period, side="right")
        self._ends = [stop - 1 for stop in stops]

    def settle(self, prices: Floats) -> Placement | None:
        """Plan at these prices, and bind all later plans to this one.

        They keep what it stores between the windows, and all that it does before the bid day.
        """
        if (values := self._solved(self._at(prices))) is None:
            return None
        kept = [columns[self._ends] for columns in self._stores]
        kept.append(np.flatnonzero(self._program.period < self._day.start))
        columns = np.concatenate(kept).astype(np.int64)
        self._free, self._program = (
            p.fixed(columns, values[columns]) for p in (self._free, self._program)
        )
        return self._placement(values)

    def add_counter_trades(self, prices: Floats, signs: Collection[int]) -> Floats:
        """Find counter-trades with these signs, fix them for all later plans, and return their MW.

        A counter-trade buys in a window that sells, or the reverse. It pays where the expected
        prices show a short cycle, as they do within an hour.
        """
        signed, day = self._program, self._day
        self._program = self._free
        values, self._program = self._solved(self._at(prices)), signed
        if values is None:
            return self._counter_mw
        sold_mw = self._on_ticks(values)
        against = np.repeat(
            [-w.sign for w in self._windows], [len(w.periods) for w in self._windows]
        )
        is_counter = (np.sign(sold_mw) == against) & np.isin(against, list(signs))
        self._counter_mw = np.where(is_counter, sold_mw, 0)
        is_then = np.isin(signed.period, day.start + np.flatnonzero(is_counter))
        lower = np.where(is_then, self._free.lower, signed.lower)
        upper = np.where(is_then, self._free.upper, signed.upper)
        columns = self._sold[is_counter]
        self._program = replace(signed, lower=lower, upper=upper).fixed(columns, values[columns])
        self._counter_gain = np.where(is_counter, self._hours * prices, 0)
        return self._counter_mw

    def place(self, prices: Floats, idle: Window | None = None) -> Placement | None:
        program = self._at(prices)
        if idle is not None:
            sold = self._sold[idle.periods][self._counter_mw[idle.periods] == 0]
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
        earned[self._sold] = self._counter_gain * values[self._sold]
        costs = -np.bincount(self._window_of_column, earned, len(self._windows))
        sold_mw = np.where(self._counter_mw == 0, self._on_ticks(values), 0)
        return Placement(sold_mw, costs.astype(float))

    def _on_ticks(self, values: Floats) -> Floats:
        """Round towards zero, so that no block asks more of a machine than the plan did."""
        sold_mw = values[self._sold]
        return on_tick(sold_mw + 1e-4 * np.sign(sold_mw), self._tick_mw, np.trunc)
