"""The outcome of a market simulation, as tables."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from hydrobid.studies.retrofit import simulation as market
from hydrobid.studies.retrofit.study import Study
from hydrobid.studies.retrofit.trading import Record
from hydrobid.summary import summary_of


@dataclass(frozen=True, eq=False)
class Simulated:
    """`table` is as in table.csv, with a column for each run, and `hours` as in hours.csv."""

    summary: dict[str, Any]
    table: pd.DataFrame
    hours: pd.DataFrame
    offers: pd.DataFrame


def simulation_results(
    records: Mapping[market.Run, Sequence[Record]],
    simulation: market.Simulation,
    costs: Study | None,
) -> Simulated:
    schedules = {run: market.by_hour(days) for run, days in records.items()}
    table = pd.DataFrame(
        {str(run): row for run, row in market.compared(schedules, simulation, costs).items()}
    )
    count = len(schedules[market.REFERENCE]["price"])
    times = pd.date_range(simulation.first_day, periods=count, freq="h").strftime("%Y-%m-%dT%H:%M")
    hours = pd.concat(
        [
            pd.DataFrame({"run": str(run), "time": times} | columns)
            for run, columns in schedules.items()
        ],
        ignore_index=True,
    )
    offers = pd.DataFrame(
        _offer_rows(records, list(times)), columns=["run", "time", "market", "price", "volume_mw"]
    )
    seconds = {
        str(run): {
            key: round(sum(day[key] for day in days), 1) for key in ("seconds", "own_seconds")
        }
        for run, days in records.items()
    }
    figures = {
        "generator": simulation.grid.generator,
        "capacity_mw": simulation.grid.capacity_mw,
        "from": times[0][:10],
        "to": times[-1][:10],
        "runs": json.loads(table.to_json()),
        "time": seconds,
    }
    return Simulated(summary_of(figures), table, hours, offers)


def _offer_rows(
    records: Mapping[market.Run, Sequence[Record]], times: Sequence[str]
) -> Iterator[tuple[Any, ...]]:
    for run, days in records.items():
        for time, offers in zip(
            times, (hour for day in days for hour in day["offers"]), strict=True
        ):
            yield from (
                (str(run), time, name, *point)
                for name, points in offers.items()
                for point in points
            )
