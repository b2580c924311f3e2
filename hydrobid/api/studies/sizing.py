"""The sizing of a battery for a wind farm, at given prices."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from hydrobid.engine.parallel.processes import team_of
from hydrobid.engine.parallel.team import Team, process_count
from hydrobid.errors import OPTIONS, raise_faults
from hydrobid.files.text import FilePath
from hydrobid.formats.folder import write_folder
from hydrobid.formats.study import read_study_and_series
from hydrobid.options import MOST_WORKERS, range_faults
from hydrobid.report.retrofit import sizing_html
from hydrobid.solve.settings import Progress, tell_nobody
from hydrobid.studies.retrofit.outcome import years_in
from hydrobid.studies.retrofit.sizing import Sizer, sized
from hydrobid.summary import summary_of

FIRST_COLUMNS = ["power_ratio", "hours", "revenue", "sold_mwh", "npv"]
DESIGNS_FOR_A_PROCESS = 8


@dataclass(frozen=True, eq=False)
class Sizing:
    """`designs` has a row for each in the grid, and `best_powers` for each duration if asked."""

    summary: dict[str, Any]
    designs: pd.DataFrame
    best_powers: pd.DataFrame

    def write(self, folder: FilePath) -> None:
        """Write designs.csv, summary.json, report.html and, if asked for, best_powers.csv."""
        summary, tables = self.summary, (self.designs, self.best_powers)
        remark = (
            f"Prices are taken as given and known. The series cover {summary['hours']:g} hours, "
            "and all figures are for a year."
        )
        report = sizing_html(f"Battery sizes: {summary['name']}", remark, *tables)
        designs, best = (table.round(6) if len(table) else None for table in tables)
        files = {"designs.csv": designs, "best_powers.csv": best}
        write_folder(folder, files | {"summary.json": summary, "report.html": report})


def size(
    study: FilePath,
    *,
    optimise: bool = False,
    workers: int | Team | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Sizing:
    """Solve the price-taker model for every design in a study file.

    `optimise` also finds the best power for each duration, up to the study's largest.
    """
    raise_faults(OPTIONS, range_faults("workers", process_count(workers), 1, MOST_WORKERS))
    settings, conditions = read_study_and_series(study)
    count = len(settings.battery.power_ratios) * len(settings.battery.hours)
    tell = on_progress or tell_nobody
    with team_of(workers, 1 + count // DESIGNS_FOR_A_PROCESS, Sizer.__module__) as team:
        rows, best = sized(
            settings, conditions, optimise, team, lambda stage: tell(Progress(stage))
        )
    columns = list(dict.fromkeys([*FIRST_COLUMNS, *rows[0]]))
    hours = settings.period_h * len(conditions.price)
    figures = {
        "name": Path(study).stem,
        "hours": hours,
        "years": years_in(hours),
        "best": max([*rows, *best], key=lambda row: row["npv"]),
    }
    return Sizing(
        summary_of(figures),
        pd.DataFrame(rows, columns=columns),
        pd.DataFrame(best, columns=columns),
    )
