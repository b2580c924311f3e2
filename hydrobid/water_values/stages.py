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
from hydrobid.assets.topology import Topology
from hydrobid.case.case import Case
from hydrobid.engine.program import Program
from hydrobid.engine.sparse import Sparse
from hydrobid.engine.warm import WarmProgram
from hydrobid.horizon import SECONDS_PER_HOUR, Horizon
from hydrobid.scenarios.tree import fan_of
from hydrobid.solve.compiler import Compiled, compile_case
from hydrobid.water_values.sddp.policy import Stage
from hydrobid.water_values.seasons.inflow import InflowWeek
from hydrobid.water_values.seasons.prices import LEVEL_HOURS, PriceWeek
from hydrobid.water_values.seasons.weeks import WEEKS

# A tree's last two periods are equally long, and the dearest level comes first.
ORDER = np.array([3, 0, 1, 2])
DAILY_CYCLES = 7


@dataclass(frozen=True, eq=False)
class Weeks:
    starts_s: Ints
    prices: Sequence[PriceWeek]
    inflows: Sequence[InflowWeek]
    gauged: Sequence[str]  # whose inflow those hold. Others keep the topology's constant.
    wetness: float  # of the week before the first
    discount_rate: float = 0  # a year

    def discount(self, t: int) -> float:
        return float((1 + self.discount_rate) ** (-t / WEEKS))


def weekly_stages(
    river: Topology, weeks: Weeks, zone: tzinfo, scarcity_per_mm3: float
) -> list[Stage]:
    """Water that is needed and not there can be had at the price of scarcity, so no week fails."""
    is_seasonal = river.limits or river.grid.max_sale_mw or river.grid.max_purchase_mw
    stages: list[Stage] = []
    for t, start_s in enumerate(weeks.starts_s.tolist()):
        if is_seasonal or not t:
            compiled = _compiled(river, weeks.gauged, start_s, zone)
            program = _program(river, compiled, scarcity_per_mm3)
        stages.append(_stage(river, compiled, program, weeks, t))
    stages[-1].gains[:, stages[-1].state[:-1]] += _lasting_values(
        stages[-WEEKS:], weeks.prices[-WEEKS:]
    )
    return [replace(own, gains=weeks.discount(t) * own.gains) for t, own in enumerate(stages)]


def _compiled(river: Topology, gauged: Sequence[str], start_s: int, zone: tzinfo) -> Compiled:
    hours = LEVEL_HOURS[ORDER]
    periods = Horizon(start_s + SECONDS_PER_HOUR * (hours.cumsum() - hours))
    series = {
        name: np.zeros((1, len(hours))) for name in ("price", *(f"inflow:{n}" for n in gauged))
    }
    return compile_case(
        replace(Case.bare(river, fan_of(series, periods)), zone=zone, relaxes_all=True)
    )


def _program(river: Topology, compiled: Compiled, scarcity_per_mm3: float) -> Program:
    """Its last row and column hand on the wetness."""
    base = compiled.template.base
    lower, upper = base.lower.copy(), base.upper.copy()
    for name, own in river.reservoirs.items():
        # The levels come round every day, so a pond can shift its room that many times a week.
        within = compiled.columns["reservoirs", name, "volume_mm3"][:-1]
        more_mm3 = (DAILY_CYCLES - 1) / 2 * (own.max_volume_mm3 - own.min_volume_mm3)
        lower[within], upper[within] = lower[within] - more_mm3, upper[within] + more_mm3
    rows, signs = _first_balances(river, compiled)
    scarce = Sparse.of(rows, np.arange(len(rows)), -signs, (len(base.row_lower), len(rows)))
    program = replace(base, lower=lower, upper=upper).extended(scarce, np.inf, -scarcity_per_mm3)
    program = program.extended(Sparse.of([], [], [], (len(base.row_lower), 1)), np.inf, 0)
    return program.constrained(
        program.picking(np.array([len(program.gain) - 1])), np.zeros(1), np.zeros(1)
    )


def _first_balances(river: Topology, compiled: Compiled) -> tuple[Ints, Floats]:
    """By reservoir: the row that holds its initial volume, and the sign of volumes in it."""
    matrix = compiled.template.base.matrix
    rows = np.array([compiled.balances["reservoirs", name][0] for name in river.reservoirs])
    columns = [compiled.columns["reservoirs", name, "volume_mm3"][0] for name in river.reservoirs]
    pairs = zip(rows, columns, strict=True)
    return rows, np.array(
        [matrix.values[(matrix.rows == r) & (matrix.columns == c)].sum() for r, c in pairs]
    )


def _stage(river: Topology, compiled: Compiled, program: Program, weeks: Weeks, t: int) -> Stage:
    template, inflow, price = compiled.template, weeks.inflows[t], weeks.prices[t]
    by_m3s, count = np.zeros((len(program.row_lower), len(weeks.gauged))), len(river.reservoirs)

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
    by_state[:, firsts, np.arange(count)], by_state[:, :, -1] = signs, inflow.persistence * brought
    sides = program.row_upper + (1 - inflow.persistence) * brought
    sides[:, firsts] -= signs * [own.initial_volume_mm3 for own in river.reservoirs.values()]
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
    """By reservoir, what water is worth at the end of an average year that repeats for ever."""
    firsts = np.cumsum([[0, 0], *(own.program.matrix.shape for own in year)], axis=0)
    parts = []
    lower: list[Floats] = []
    upper: list[Floats] = []
    for t, own in enumerate(year):
        before, by_state = (t - 1) % len(year), np.tensordot(own.probability, own.by_state, 1)
        links = (firsts[t, 0] + own.rows)[:, None], firsts[before, 1] + year[before].state
        parts += [own.program.matrix.moved(*firsts[t]), Sparse.of(*links, -by_state, (0, 0))]
        for ends, row in (
            (lower, own.program.row_lower.copy()),
            (upper, own.program.row_upper.copy()),
        ):
            row[own.rows] = own.probability @ own.sides
            ends.append(row)

    def joined(name: str) -> Floats:
        return np.concatenate([getattr(own.program, name) for own in year])

    gain = np.concatenate(
        [week.probability @ own.gains for week, own in zip(prices, year, strict=True)]
    )
    matrix, no_periods = (
        Sparse.joined(parts, tuple(firsts[-1])),
        np.zeros(len(gain), dtype=np.int64),
    )
    sides = np.concatenate(lower), np.concatenate(upper)
    cycle = Program(
        matrix, *sides, joined("lower"), joined("upper"), no_periods > 0, no_periods, gain, 0
    )
    solver, first = WarmProgram(cycle), year[0]
    if solver.relaxed(cycle) is None:
        return np.zeros(len(first.state) - 1)
    return (solver.row_duals[first.rows] @ first.by_state[0])[:-1]
