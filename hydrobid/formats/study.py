"""The study file, and the prices and wind that it points to."""

from __future__ import annotations

from pathlib import Path

from hydrobid.assets.renewable import OVER_CAPACITY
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
