"""The study file, the prices and wind that it points to, and the folder of a study's results."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from hydrobid.case.series_kinds import OVER_CAPACITY
from hydrobid.files.atomic import replace_files
from hydrobid.files.columns import read_column
from hydrobid.files.text import FilePath
from hydrobid.files.yaml_document import read_document
from hydrobid.scenarios.checks import MOST_PERIODS
from hydrobid.schema import LARGEST_NUMBER
from hydrobid.studies.retrofit.price_taker import Conditions
from hydrobid.studies.retrofit.study import Study

SERIES = "prices", "capacity_factors"


def read_study(path: FilePath) -> Study:
    return read_document(path).checked(Study)


def read_study_and_series(path: FilePath) -> tuple[Study, Conditions]:
    document = read_document(path)
    study = document.checked(Study)
    columns = {key: getattr(study, key) for key in SERIES}
    document.refuse(
        ((key,), "missing. Add its file and column.") for key in SERIES if not columns[key]
    )
    price, factor = (
        c.scale * read_column(Path(path).parent / c.file, c.column) for c in columns.values()
    )
    problems = {}
    if len(price) != len(factor):
        problems[SERIES[1]] = (
            f"it has {len(factor)} rows and prices has {len(price)}. Give as many of each."
        )
    elif not 2 <= len(price) <= MOST_PERIODS or abs(price).max() > LARGEST_NUMBER / 1000:
        problems[SERIES[0]] = f"it must have 2 to {MOST_PERIODS} rows of real prices. Correct it."
    elif (is_off := (factor < 0) | (factor > OVER_CAPACITY)).any():
        row = int(is_off.argmax())
        problems[SERIES[1]] = (
            f"its value number {row + 1} is {factor[row]:g}. Give shares from 0 to 1, or a scale."
        )
    document.refuse(((key,), problem) for key, problem in problems.items())
    farm = study.wind
    wind_mw = farm.capacity_mw * factor.clip(max=1)
    return study, Conditions(
        price, wind_mw, study.period_h, farm.capacity_mw, study.battery, farm.incentive_per_mwh
    )


def write_study(
    folder: FilePath,
    summary: Mapping[str, Any],
    tables: Mapping[str, pd.DataFrame | None],
    report: str | None = None,
) -> None:
    """All of its files, or none. A table that is None removes an earlier run's."""
    files = {
        name: table.to_csv(index=False, lineterminator="\n")
        for name, table in tables.items()
        if table is not None
    }
    files["summary.json"] = json.dumps(summary, indent=2)
    if report is not None:
        files["report.html"] = report
    replace_files(folder, {name: text.encode() for name, text in files.items()}, stale=tables)
