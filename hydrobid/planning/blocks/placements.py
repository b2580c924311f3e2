"""Plans that agree on what is stored between windows, and differ within them.

Any choice of one plan's volumes for each window can therefore be delivered. The last window ends
where it likes, and pays for that through the look-ahead.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.case.head.curves import whole_curves
from hydrobid.case.head.operating_point import OperatingPoint, plan_keys
from hydrobid.engine.integers.efforts import pumping
from hydrobid.engine.integers.search import solve_integer
from hydrobid.engine.program import Program
from hydrobid.engine.sparse import Sparse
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
    stored: Floats  # by store and period of the bid day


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
        lower, upper = program.lower.copy(), program.upper.copy()
        is_only_storage = case.topology.is_only_storage
        has_load = any(group.obligation_mw[self._day].any() for group in case.groups.values())
        for window in windows:
            sold, most_mw = (
                self._sold[window.periods],
                rules.blocks.most_mw / (1 + window.is_offset),
            )
            lower[sold] = lower[sold].clip(min=0 if window.sign == SELLS else -most_mw)
            upper[sold] = upper[sold].clip(max=0 if window.sign == BUYS else most_mw)
            if window.sign != EITHER and is_only_storage and not has_load:
                against = Role.CHARGE if window.sign == SELLS else Role.DISCHARGE
                for columns in compiled.roles[against]:
                    upper[columns[self._day][window.periods]] = 0  # which spares the dive
        for machine in case.machines.values():
            if len(machine.places) > 1:
                upper[compiled.columns[*machine.key, "weight"][self._day, -1]] = HEAD_MARGIN
        self._stores = compiled.store_columns(case)
        self._program, self._start = (
            replace(program, lower=lower, upper=upper),
            compiled.template.start,
        )
        self._solver = WarmProgram(self._program, self._start)
        self._effort = pumping(DIVE_TOLERANCE, DIVE_TOLERANCE)
        stops = [self._day.start + window.periods.stop for window in windows[:-1]]
        self._window_of_column = np.searchsorted(stops, program.period, side="right")
        self._ends = [stop - 1 for stop in stops]

    def keep_stores_of(self, plan: Placement) -> None:
        """Between the windows."""
        for columns, held in zip(self._stores, plan.stored, strict=True):
            ends = np.array(self._ends, dtype=np.int64)
            self._program = self._program.fixed(columns[ends], held[ends - self._day.start])

    def settle(self, prices: Floats) -> Placement | None:
        """Plan at these prices, and bind all later plans to this one.

        They keep what it stores between the windows, and all that it does before the bid day.
        """
        if (values := self._solved(self._at(prices))) is None:
            return None
        kept = [columns[self._ends] for columns in self._stores]
        kept.append(np.flatnonzero(self._program.period < self._day.start))
        columns = np.concatenate(kept).astype(np.int64)
        self._program = self._split(self._program.fixed(columns, values[columns]), values)
        return self._placement(values)

    def _split(self, program: Program, values: Floats) -> Program:
        """A row that ties windows together, as a cycle limit or a ramp does, gets a part in each.

        Each part keeps what it has in this plan, and those that may need more share what is spare.
        """
        entries, count = program.matrix, len(self._windows)
        is_open = (program.lower < program.upper)[entries.columns] & (entries.values != 0)
        of_entry = entries.rows * count + self._window_of_column[entries.columns]
        parts = np.unique(of_entry[is_open])
        is_whole = np.bincount(
            entries.rows, program.is_integer[entries.columns], len(program.row_lower)
        )
        rows = parts // count
        parts = parts[(np.bincount(rows)[rows] > 1) & (is_whole[rows] == 0)]
        if not len(parts):
            return program
        rows, is_in = parts // count, is_open & np.isin(of_entry, parts)
        shape = len(parts), len(values)
        matrix = Sparse.of(
            parts.searchsorted(of_entry[is_in]),
            entries.columns[is_in],
            entries.values[is_in],
            shape,
        )
        may_need = np.array([w.sign == EITHER or w is self._windows[-1] for w in self._windows])
        weights = may_need[parts % count] + 1e-9
        shares, planned = weights / np.bincount(rows, weights)[rows], (entries @ values)[rows]
        spare_below = (program.row_lower[rows] - planned).clip(max=0)
        spare_above = (program.row_upper[rows] - planned).clip(min=0)
        split = program.constrained(
            matrix, *(matrix @ values + shares * spare for spare in (spare_below, spare_above))
        )
        self._solver = WarmProgram(split, self._start)
        return split

    def place(self, prices: Floats, idle: Window | None = None) -> Placement | None:
        program = self._at(prices)
        if idle is not None:
            sold = self._sold[idle.periods]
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
        earned[self._sold] = 0
        costs = -np.bincount(self._window_of_column, earned, len(self._windows))
        stored = np.array([values[columns[self._day]] for columns in self._stores])
        return Placement(self._on_ticks(values), costs.astype(float), stored)

    def _on_ticks(self, values: Floats) -> Floats:
        """Round towards zero, so that no block asks more of a machine than the plan did."""
        sold_mw = values[self._sold]
        return on_tick(sold_mw + 1e-4 * np.sign(sold_mw), self._tick_mw, np.trunc)
