"""Several plants, each in a market of its own, day by day and side by side."""

from __future__ import annotations

import gc
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.engine.parallel.team import Team
from hydrobid.studies.retrofit.grid import Grid
from hydrobid.studies.retrofit.operator import Operator
from hydrobid.studies.retrofit.outcome import figures, years_in
from hydrobid.studies.retrofit.plant import Plant
from hydrobid.studies.retrofit.price_taker import Conditions, PriceTaker
from hydrobid.studies.retrofit.study import Design, Storage, Study
from hydrobid.studies.retrofit.trading import BACKCAST_DAYS, Record, TradingDay

PRICE_TAKER = "price-taker"


@dataclass(frozen=True)
class Run:
    design: Design
    bids: str

    def __str__(self) -> str:
        return f"{self.design}, {self.bids}"


# The market without the retrofit, whose prices the price-taker takes: the paper's Benchmark B.
REFERENCE = Run(Design(0, 0), "zero-cost")


@dataclass(frozen=True, eq=False)
class Simulation:
    grid: Grid
    operator: Operator
    storage: Storage
    first_day: date
    history: Sequence[Record]  # the prices of the days before
    _plants: dict[Design, Plant] = field(default_factory=dict)

    def day(self, run: Run, done: int, latest: Sequence[Record]) -> Record:
        """Simulate the next day, after `done` days of which `latest` are the most recent."""
        started_s = time.perf_counter()
        day = self.first_day + timedelta(done)
        if run.design not in self._plants:
            self._plants[run.design] = Plant(
                run.design.topology(self.grid.capacity_mw, self.storage)
            )
        earlier = [*self.history, *latest]
        cap = self.operator.shortfall_price
        plant = TradingDay(self._plants[run.design], run.bids, self.grid.wind(day), earlier, cap)
        plant.bidding_seconds += time.perf_counter() - started_s
        thermal = self.operator.run_day(
            self.grid, day, latest[-1]["thermal"] if latest else None, plant
        )
        gc.collect()  # Prescient's models are cyclic, and would pile up by 200 MB a day
        seconds = {"own_seconds": plant.bidding_seconds, "seconds": time.perf_counter() - started_s}
        return plant.record() | {"thermal": thermal} | seconds


def simulated_days(
    simulation: Simulation, records: Mapping[Run, Sequence[Record]], days: int, team: Team
) -> Iterator[tuple[Run, Record]]:
    """Yield each new day, which the caller must add to `records`. The runs behind go first."""
    team.share("simulation", simulation)
    while unfinished := [run for run in records if len(records[run]) < days]:
        lagging = sorted(unfinished, key=lambda run: len(records[run]))
        jobs = [
            (run, len(records[run]), records[run][-BACKCAST_DAYS:]) for run in lagging[: len(team)]
        ]
        yield from zip(lagging, team.call("simulation", Simulation.day, jobs), strict=False)


def by_hour(records: Sequence[Record]) -> dict[str, Floats]:
    names = [
        name for name, values in records[0].items() if isinstance(values, list) and name != "offers"
    ]
    return {name: np.concatenate([record[name] for record in records]) for name in names}


def compared(
    schedules: Mapping[Run, Mapping[str, Floats]], simulation: Simulation, costs: Study | None
) -> dict[Run, dict[str, float]]:
    """The figures of each run, and of a price-taker with each design in the same days."""
    reference = schedules[REFERENCE]
    capacity_mw = simulation.grid.capacity_mw
    price = reference["price"]
    taker = PriceTaker(
        Conditions(price, reference["wind_mw"], 1, capacity_mw, simulation.storage, 1e-3)
    )
    rows = {}
    for design in sorted({run.design for run in schedules}):
        taken = taker.schedule(design)
        rows[Run(design, PRICE_TAKER)] = figures(taken | {"revenue": price * taken["sold_mw"]}, 1)
        rows |= {
            run: figures(hourly, 1) for run, hourly in schedules.items() if run.design == design
        }
    if costs:
        for run, row in rows.items():
            row |= costs.money(run.design, capacity_mw, row["revenue"] / years_in(len(price)))
    return rows
