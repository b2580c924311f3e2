"""The best that a farm and a battery can do when all prices are known and given.

The program is linear, so a smaller battery with this wind is the same as a full-sized one with more
wind, scaled down. One compiled model thus serves every design, each solve starting from the last.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.case.case import Case
from hydrobid.engine.warm import WarmProgram
from hydrobid.errors import NoBidError
from hydrobid.horizon import SECONDS_PER_HOUR, Horizon
from hydrobid.scenarios.tree import fan_of
from hydrobid.solve.compiler import compile_case
from hydrobid.studies.retrofit.study import BATTERY, WIND, Design, Storage

AVAILABLE, CAPACITY = f"available:{WIND}", f"capacity:{BATTERY}"
KEYS = {
    "sold_mw": ("groups", "all", "sold_mw"),
    "produced_mw": ("renewables", WIND, "renewable_mw"),
    **{name: ("batteries", BATTERY, name) for name in ("charge_mw", "discharge_mw", "energy_mwh")},
}


@dataclass(frozen=True, eq=False)
class Conditions:
    price: Floats
    wind_mw: Floats
    period_h: float
    capacity_mw: float
    storage: Storage
    incentive_per_mwh: float


class PriceTaker:
    """Plans a farm and its battery at known prices. The battery starts and ends empty."""

    def __init__(self, conditions: Conditions) -> None:
        self._conditions = conditions
        period_s = round(conditions.period_h * SECONDS_PER_HOUR)
        horizon = Horizon(np.arange(len(conditions.price)) * period_s)
        series = {
            "price": conditions.price + conditions.incentive_per_mwh,
            AVAILABLE: conditions.wind_mw,
            CAPACITY: np.zeros_like(conditions.price),
        }
        tree = fan_of({name: values[None] for name, values in series.items()}, horizon)
        full_size = Design(1, 1).topology(conditions.capacity_mw, conditions.storage)
        self._compiled = compile_case(Case.bare(full_size, tree))
        self._solver: WarmProgram | None = None

    def schedule(self, design: Design) -> dict[str, Floats]:
        """Return the best schedule for a design, with each series by period."""
        conditions, compiled = self._conditions, self._compiled
        scale = design.power_ratio if design.has_battery else 1
        energy_mwh = design.hours * conditions.capacity_mw if design.has_battery else 0.0
        series = {
            AVAILABLE: conditions.wind_mw / scale,
            CAPACITY: np.full(len(conditions.price), energy_mwh),
        }
        program = compiled.template.program(compiled.with_series(compiled.inputs[0], series))
        upper = program.upper.copy()
        columns = {name: compiled.columns[key] for name, key in KEYS.items()}
        upper[columns["sold_mw"]] = upper[columns["produced_mw"]] = np.inf  # the wind limits them
        upper[columns["energy_mwh"]] = energy_mwh
        upper[columns["energy_mwh"][-1]] = 0
        if not design.has_battery:
            upper[columns["charge_mw"]] = 0
        program = replace(program, upper=upper)
        self._solver = self._solver or WarmProgram(program)
        if (point := self._solver.relaxed(program)) is None:
            raise NoBidError(f"HiGHS could not solve {design}. Look for a figure that is far off.")
        schedule = {name: scale * point.values[indices] for name, indices in columns.items()}
        return schedule | {"price": conditions.price, "wind_mw": conditions.wind_mw}
