"""Each week as a stage: the bid's own equations, relaxed, with a period for each price level.

The state is each reservoir's volume, and last week's wetness.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.assets.hydro.river import MM3_PER_M3S_HOUR
from hydrobid.assets.timetable import by_period
from hydrobid.assets.topology import Topology
from hydrobid.case.case import Case
from hydrobid.engine.program import Program
from hydrobid.engine.sparse import Sparse
from hydrobid.engine.warm import WarmProgram
from hydrobid.horizon import SECONDS_PER_HOUR, Horizon
from hydrobid.scenarios.tree import fan_of
from hydrobid.solve.compiler import Compiled, compile_case
from hydrobid.water_value.sddp.policy import Stage
from hydrobid.water_value.seasons.inflow import InflowWeek
from hydrobid.water_value.seasons.prices import LEVEL_HOURS, PriceWeek
from hydrobid.water_value.seasons.weeks import WEEKS

# The order of a week's price levels. The dearest comes first, since a tree's last two periods must
# be equally long.
ORDER = np.array([3, 0, 1, 2])
DAILY_CYCLES = 7


@dataclass(frozen=True, eq=False)
class Weeks:
    starts_s: Ints
    prices: Sequence[PriceWeek]
    inflows: Sequence[InflowWeek]
    gauged: Sequence[str]  # the reservoirs that `inflows` are for; others keep their constant
    wetness: float  # of the week before the first
    discount_rate: float = 0  # a year

    def discount(self, t: int) -> float:
        return float((1 + self.discount_rate) ** (-t / WEEKS))


def weekly_stages(
    river: Topology, weeks: Weeks, zone: tzinfo, scarcity_per_mm3: float
) -> list[Stage]:
    """Return a stage for each week.

    Water that is needed and not there can be had at the price of scarcity, so no week fails.
    """
    stages: list[Stage] = []
    models: dict[bytes, tuple[Compiled, Program]] = {}  # most weeks have the same limits
    for t, start_s in enumerate(weeks.starts_s.tolist()):
        hours = LEVEL_HOURS[ORDER]
        periods = Horizon(start_s + SECONDS_PER_HOUR * (hours.cumsum() - hours))
        if (limits := _limits_in(river, periods, zone)) not in models:
            compiled = _compiled(river, weeks.gauged, periods, zone)
            models[limits] = compiled, _program(river, compiled, scarcity_per_mm3)
        stages.append(_stage(river, *models[limits], weeks, t))
    stages[-1].gains[:, stages[-1].state[:-1]] += _lasting_values(
        stages[-WEEKS:], weeks.prices[-WEEKS:]
    )
    return [replace(stage, gains=weeks.discount(t) * stage.gains) for t, stage in enumerate(stages)]


def _limits_in(river: Topology, periods: Horizon, zone: tzinfo) -> bytes:
    """All that can make one week's equations differ from another's."""
    timetables = [limit.rules[rule] for limit, rule in river.rules.values()]
    timetables += [river.grid.max_sale_mw or 0, river.grid.max_purchase_mw or 0]
    values = [by_period(table, periods, zone, pick) for table in timetables for pick in (min, max)]
    return np.array(values).tobytes()


def _compiled(river: Topology, gauged: Sequence[str], periods: Horizon, zone: tzinfo) -> Compiled:
    series = {
        name: np.zeros((1, len(periods))) for name in ("price", *(f"inflow:{n}" for n in gauged))
    }
    return compile_case(
        replace(Case.bare(river, fan_of(series, periods)), zone=zone, relaxes_all=True)
    )


def _program(river: Topology, compiled: Compiled, scarcity_per_mm3: float) -> Program:
    """Return a week's program, with a last row and column that hand on the wetness."""
    base = compiled.template.base
    lower, upper = base.lower.copy(), base.upper.copy()
    for name, reservoir in river.reservoirs.items():
        # The levels come round every day, so a pond can shift its room that many times a week.
        within = compiled.columns["reservoirs", name, "volume_mm3"][:-1]
        more_mm3 = (DAILY_CYCLES - 1) / 2 * (reservoir.max_volume_mm3 - reservoir.min_volume_mm3)
        lower[within], upper[within] = lower[within] - more_mm3, upper[within] + more_mm3
    rows, signs = _first_balances(river, compiled)
    scarce = Sparse.of(rows, np.arange(len(rows)), -signs, (len(base.row_lower), len(rows)))
    program = replace(base, lower=lower, upper=upper).extended(scarce, np.inf, -scarcity_per_mm3)
    program = program.extended(Sparse.of([], [], [], (len(base.row_lower), 1)), np.inf, 0)
    return program.constrained(
        program.picking(np.array([len(program.gain) - 1])), np.zeros(1), np.zeros(1)
    )


def _first_balances(river: Topology, compiled: Compiled) -> tuple[Ints, Floats]:
    """Return the row that holds each reservoir's initial volume, and the volume's sign in it."""
    matrix = compiled.template.base.matrix
    rows = np.array([compiled.balances["reservoirs", name][0] for name in river.reservoirs])
    columns = [compiled.columns["reservoirs", name, "volume_mm3"][0] for name in river.reservoirs]
    pairs = zip(rows, columns, strict=True)
    return rows, np.array(
        [matrix.values[(matrix.rows == r) & (matrix.columns == c)].sum() for r, c in pairs]
    )


def _stage(river: Topology, compiled: Compiled, program: Program, weeks: Weeks, t: int) -> Stage:
    template, inflow, price = compiled.template, weeks.inflows[t], weeks.prices[t]
    count = len(river.reservoirs)
    by_m3s = np.zeros((len(program.row_lower), len(weeks.gauged)))

    def inputs(name: str, values: Floats) -> Floats:
        return compiled.with_series(0 * compiled.inputs[0], {name: values})

    for i, name in enumerate(weeks.gauged):
        by_m3s[:-1, i] = -(
            template.row_shift_by_input @ inputs(f"inflow:{name}", np.ones(len(ORDER)))
        )
    firsts, signs = _first_balances(river, compiled)
    brought = inflow.flows_m3s @ by_m3s.T
    brought[:, -1] = inflow.wetness
    by_state = np.zeros((*brought.shape, count + 1))
    by_state[:, firsts, np.arange(count)] = signs
    by_state[:, :, -1] = inflow.persistence * brought
    sides = program.row_upper + (1 - inflow.persistence) * brought
    sides[:, firsts] -= signs * [lake.initial_volume_mm3 for lake in river.reservoirs.values()]
    rows = np.union1d(np.flatnonzero(by_m3s.any(axis=1)), [*firsts, len(by_m3s) - 1])
    gains = np.tile(program.gain, (len(price.prices), 1))
    for gain, levels in zip(gains, price.prices, strict=True):
        gain[: len(template.base.gain)] += template.gain_by_input @ inputs("price", levels[ORDER])
    volumes = [compiled.columns["reservoirs", name, "volume_mm3"][-1] for name in river.reservoirs]
    watched = np.zeros((2 * count, len(program.gain)))  # each reservoir's spill, and then its lack
    for i, name in enumerate(river.reservoirs):
        watched[i, compiled.columns["reservoirs", name, "spill_m3s"]] = (
            MM3_PER_M3S_HOUR * LEVEL_HOURS[ORDER]
        )
        watched[count + i, len(template.base.gain) + i] = 1
    state = np.array([*volumes, len(program.gain) - 1])
    return Stage(
        program,
        gains,
        price.transitions,
        rows,
        inflow.probability,
        sides[:, rows],
        by_state[:, rows],
        state,
        watched,
    )


def _lasting_values(year: Sequence[Stage], prices: Sequence[PriceWeek]) -> Floats:
    """Return each reservoir's water value at the end of an average year that repeats for ever."""
    firsts = np.cumsum([[0, 0], *(stage.program.matrix.shape for stage in year)], axis=0)
    parts = []
    lower: list[Floats] = []
    upper: list[Floats] = []
    for t, stage in enumerate(year):
        before = (t - 1) % len(year)
        by_state = np.tensordot(stage.probability, stage.by_state, 1)
        link_rows = (firsts[t, 0] + stage.rows)[:, None]
        link_columns = firsts[before, 1] + year[before].state
        parts.append(stage.program.matrix.moved(*firsts[t]))
        parts.append(Sparse.of(link_rows, link_columns, -by_state, (0, 0)))
        row_lower, row_upper = stage.program.row_lower.copy(), stage.program.row_upper.copy()
        row_lower[stage.rows] = row_upper[stage.rows] = stage.probability @ stage.sides
        lower.append(row_lower)
        upper.append(row_upper)

    gain = np.concatenate(
        [week.probability @ stage.gains for week, stage in zip(prices, year, strict=True)]
    )
    cycle = Program(
        Sparse.joined(parts, tuple(firsts[-1])),
        np.concatenate(lower),
        np.concatenate(upper),
        np.concatenate([stage.program.lower for stage in year]),
        np.concatenate([stage.program.upper for stage in year]),
        np.zeros(len(gain), dtype=bool),  # no column is a whole number
        np.zeros(len(gain), dtype=np.int64),
        gain,
        0,
    )
    solver = WarmProgram(cycle)
    first = year[0]
    if solver.relaxed(cycle) is None:
        return np.zeros(len(first.state) - 1)
    return (solver.row_duals[first.rows] @ first.by_state[0])[:-1]
