"""The topology's limits on a schedule, beyond the breaches that the schedule itself states."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.assets.initial_amounts import initial_amount
from hydrobid.assets.limits import BOUNDS, DURATIONS, RAMPS, SECTIONS, STOCKS, OperatingLimit
from hydrobid.assets.timetable import by_period
from hydrobid.check.failures import Excess, Unit
from hydrobid.check.replay import Amounts, Replay
from hydrobid.errors import quoted

UNITS: dict[str, Unit] = {"mw": "MW", "mwh": "MWh", "m3s": "m3/s", "mm3": "Mm3", "m": "Mm3"}


def demanded(replay: Replay, limit: OperatingLimit, rule: str) -> Floats:
    """NaN where the rule does not apply."""

    def pick(during: list[float]) -> float:
        strictest = max(during) if rule in ("min", *DURATIONS) else min(during)
        return during[0] if rule == "equals" else strictest

    return by_period(limit.rules[rule], replay.case.horizon, replay.case.zone, pick)[replay.periods]


def _total(limit: OperatingLimit, amounts: Amounts) -> Floats:
    quantity = limit.quantity.replace("level_m", "volume_mm3")
    parts = [amounts[*member, quantity] for member in limit.members]
    if quantity == "running":  # a reversible unit runs while it pumps
        pumping = (
            amounts.get(("pump", m.name, quantity)) for m in limit.members if m.kind == "unit"
        )
        parts += [on for on in pumping if on is not None]
    return np.sum(parts, axis=0)


def _excess(replay: Replay, name: str, limit: OperatingLimit, size: Floats) -> Excess:
    size = np.nan_to_num(size)
    size = size * (replay.read("breach", rule=name) < 1e-6)  # which has a warning of its own
    problem = f"the limit {quoted(name)} is broken"
    if limit.quantity != "running":
        return Excess(problem, size, UNITS[limit.quantity.rpartition("_")[2]])
    kind, first = limit.members[0]
    return Excess(problem, size * replay.case.machines[SECTIONS[kind], first].most_mw)


def bound_excesses(replay: Replay, amounts: Amounts) -> Iterator[Excess]:
    is_called = amounts is not replay.amounts
    for name, (limit, rule) in replay.case.rules.items():
        if rule not in BOUNDS or (is_called and (limit.penalty or "equals" in limit.rules)):
            continue
        bound, total = demanded(replay, limit, rule), _total(limit, amounts)
        if is_called and limit.quantity == "running":
            bound = np.where(bound == 0, 0, np.nan)  # only a unit that is out cannot be started
        if limit.quantity == "level_m":
            curve = replay.case.topology.reservoirs[limit.asset].level_curve
            assert curve is not None
            bound = np.where(np.isnan(bound), np.nan, curve.volume_at(np.nan_to_num(bound)))
        if limit.only_while_running:
            bound = bound * amounts[*limit.members[0], "running"]
        sizes = {"min": bound - total, "max": total - bound, "equals": np.abs(total - bound)}
        yield _excess(replay, name, limit, sizes[rule])


def change_excesses(replay: Replay) -> Iterator[Excess]:
    """Ramps and least times on or off. A ramp on a level is only as exact as the heads."""
    for name, (limit, rule) in replay.case.rules.items():
        if rule in RAMPS and limit.quantity != "level_m":
            yield _excess(replay, name, limit, _too_fast(replay, limit, rule))
        elif rule in DURATIONS:
            on = replay.amounts[*limit.members[0], "running"] > 0.5
            yield _excess(
                replay, name, limit, is_bound(replay, limit, rule) * (on != (rule == "min_up_h"))
            )


def _too_fast(replay: Replay, limit: OperatingLimit, rule: str) -> Floats:
    total, hours = _total(limit, replay.amounts), replay.hours
    first = initial_amount(limit, replay.case.topology)
    before = np.insert(total[:, :-1], 0, np.nan if first is None else first, axis=1)
    apart_h = (
        hours if limit.quantity in STOCKS else (hours + np.insert(hours[:-1], 0, hours[0])) / 2
    )
    change = (total - before) * (1 if rule == "max_rise_per_h" else -1)
    if not limit.is_sum and limit.kind in ("unit", "pump"):  # a start or a stop takes a step
        change = np.where(np.minimum(total, before) < 1e-6, 0, change)
    return change - demanded(replay, limit, rule) * apart_h


def is_bound(replay: Replay, limit: OperatingLimit, rule: str) -> Floats:
    """1 where a machine started or stopped too recently to change again."""
    kind, name = limit.members[0]
    machine, mode = replay.case.machines[SECTIONS[kind], name].spec, rule == "min_up_h"
    is_in_mode = (replay.amounts[kind, name, "running"] > 0.5) == mode
    was_in_mode = np.insert(is_in_mode[:, :-1], 0, machine.was_on == mode, axis=1)
    starts_h, least_h = (
        replay.hours.cumsum() - replay.hours,
        np.nan_to_num(demanded(replay, limit, rule)),
    )
    free_from_h = np.where(is_in_mode & ~was_in_mode, starts_h + least_h, 0)
    if machine.was_on == mode and machine.initially_unchanged_h is not None:
        free_from_h[:, 0] = least_h[0] - machine.initially_unchanged_h
    return (starts_h < np.maximum.accumulate(free_from_h, axis=1) - 1e-6).astype(float)
