"""A power system in the RTS-GMLC format, with its series by the hour."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from hydrobid.studies.retrofit.trading import WIND_DAYS, Wind

DAY_AHEAD, REAL_TIME = "DAY_AHEAD", "REAL_TIME"
PERIODS = f"""\
Simulation_Parameters,{DAY_AHEAD},{REAL_TIME}
Periods_per_Step,24,1
Period_Resolution,3600,3600
Date_From,1/1/2000,1/1/2000
Date_To,1/1/2000,1/1/2000
Look_Ahead_Periods_per_Step,0,0
Look_Ahead_Resolution,3600,3600
"""

# By thermal unit: the hours that it has been on, or minus those off, and its power.
Thermal = Mapping[str, tuple[float, float]]


@dataclass(frozen=True, eq=False)
class Grid:
    tables: Mapping[str, pd.DataFrame]  # buses, branches, generators and so on, by file name
    series: Mapping[tuple[str, str, str], pd.DataFrame]  # by simulation, category and parameter
    reserve_products: tuple[str, str] | None  # day-ahead and real-time
    generator: str
    capacity_mw: float

    def wind(self, day: date) -> Wind:
        actual = self.series[REAL_TIME, "Generator", "PMax MW"][self.generator]
        forecast = self.series[DAY_AHEAD, "Generator", "PMax MW"][self.generator]
        first = max(day - timedelta(WIND_DAYS), actual.index[0].date(), forecast.index[0].date())
        actual_mw = _hours(actual, first, day).to_numpy()
        forecast_mw = _hours(forecast, first, day).to_numpy()
        return Wind(
            actual_mw.clip(0, self.capacity_mw),
            forecast_mw.clip(0, self.capacity_mw),
            self.capacity_mw,
        )

    def write_day(self, folder: Path, day: date, thermal: Thermal | None) -> None:
        """Write the system as Prescient reads it, with series for this day and the next alone."""
        tables = dict(self.tables)
        if thermal is not None:
            tables["initial_status.csv"] = pd.DataFrame(thermal)
        pointers = []
        for i, ((simulation, category, parameter), whole) in enumerate(self.series.items()):
            part = _hours(whole, day, day)
            clock = {
                "Year": part.index.year,
                "Month": part.index.month,
                "Day": part.index.day,
                "Period": part.index.hour + 1,
            }
            tables[f"series-{i}.csv"] = pd.concat([pd.DataFrame(clock, part.index), part], axis=1)
            pointers += [
                (simulation, category, name, parameter, f"series-{i}.csv") for name in part
            ]
        headings = ["Simulation", "Category", "Object", "Parameter", "Data File"]
        tables["timeseries_pointers.csv"] = pd.DataFrame(pointers, columns=headings)
        for name, table in tables.items():
            table.to_csv(folder / name, index=False)
        settings = PERIODS
        if self.reserve_products:
            day_ahead, real_time = self.reserve_products
            settings += f'Reserve_Products,"{day_ahead}","{real_time}"\n'
        (folder / "simulation_objects.csv").write_text(settings)


def _hours(whole: pd.DataFrame, first: date, day: date) -> pd.DataFrame:
    """Return the hours from `first` to the end of the day after `day`.

    Where the data ends before that, its last day repeats.
    """
    times = pd.date_range(first, day + timedelta(2), freq="h", inclusive="left")
    taken = np.where(times.isin(whole.index), times, times - pd.Timedelta(days=1))
    return whole.loc[taken].set_axis(times)
