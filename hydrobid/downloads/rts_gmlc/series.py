"""A system's time series, found through its pointers, as hourly means."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, timedelta
from functools import cache
from pathlib import Path

import pandas as pd

from hydrobid.downloads.rts_gmlc.tables import read_text_table
from hydrobid.errors import InputError, quoted, warn
from hydrobid.studies.retrofit.grid import DAY_AHEAD, REAL_TIME
from hydrobid.studies.retrofit.trading import WIND_DAYS

POINTERS = "timeseries_pointers.csv"
SETTINGS = "simulation_objects.csv"
DATE = ["Year", "Month", "Day"]


def hourly_series(
    folder: Path, pointers: pd.DataFrame, settings: pd.DataFrame, days: Sequence[date]
) -> dict[tuple[str, str, str], pd.DataFrame]:
    read = cache(
        lambda path, simulation: _hourly(path, _period_s(folder, settings, simulation), days)
    )
    series: dict[tuple[str, str, str], dict[str, pd.Series]] = defaultdict(dict)
    absent = set()
    for row, pointer in pointers.sort_values("Simulation", kind="stable").iterrows():
        simulation, name = pointer["Simulation"], pointer["Object"]
        kind = pointer["Category"], pointer["Parameter"]
        if (path := _path_ignoring_case(folder, pointer["Data File"])) is not None:
            table = read(path, simulation)
            column = next(
                (heading for heading in table if heading.casefold() == name.casefold()), ""
            )
            if column not in table:
                raise InputError.single(path, "line 1", f"it has no column {quoted(name)}. Add it.")
            series[simulation, *kind][name] = table[name if name in table else column]
        elif simulation == REAL_TIME and name in series.get((DAY_AHEAD, *kind), ()):
            series[simulation, *kind][name] = series[DAY_AHEAD, *kind][name]
            absent.add(Path(pointer["Data File"]).name)
        else:
            problem = (
                f"there is no file {quoted(pointer['Data File'])}. Add it, or correct the path."
            )
            raise InputError.single(folder / POINTERS, f"line {row}", problem)
    if absent:
        warn(f"The day-ahead series stand in for these missing files: {', '.join(sorted(absent))}.")
    return {key: pd.DataFrame(columns).dropna() for key, columns in series.items()}


def _period_s(folder: Path, settings: pd.DataFrame, simulation: str) -> int:
    given = settings.get(simulation, {}).get("Period_Resolution", "")
    if not str(given).strip().isdigit() or not int(given) or 3600 % int(given):
        problem = (
            f"{simulation} needs a Period_Resolution in seconds that divides an hour. Give it."
        )
        raise InputError.single(folder / SETTINGS, "", problem)
    return int(given)


def _path_ignoring_case(folder: Path, relative: str) -> Path | None:
    """Find a file whatever the case of its letters, which RTS-GMLC's own paths get wrong."""
    path = folder
    for part in Path(relative.strip().replace("\\", "/")).parts:
        alike = (p for p in path.glob("*") if p.name.casefold() == part.casefold())
        path = path / part if (path / part).exists() else next(alike, path / part)
    return path if path.is_file() else None


def _hourly(path: Path, period_s: int, days: Sequence[date]) -> pd.DataFrame:
    """Read a file's series as hourly means.

    A file with a row for each day holds one series, whose name is empty.
    """
    text = read_text_table(path, DATE)
    dates = pd.to_datetime(text[DATE].apply(_repeating_numbers), errors="coerce")
    first, last = days[0] - timedelta(WIND_DAYS), days[-1] + timedelta(1)
    is_needed = dates.between(pd.Timestamp(first), pd.Timestamp(last)) | dates.isna()
    table = text.loc[is_needed, ~text.columns.str.startswith("Unnamed")]
    table = table.apply(pd.to_numeric, errors="coerce").astype(float)
    for (row, column), _ in table.isna().stack().loc[lambda is_faulty: is_faulty].items():
        problem = f"{quoted(text.loc[row, column])} is not a number. Give one."
        raise InputError.single(path, f"line {row}, {column}", problem)
    table = table.drop(columns=DATE).assign(date=dates[is_needed]).dropna()
    if "Period" not in table:
        table = table.melt("date", var_name="Period", value_name="")
    offsets = pd.to_timedelta(
        (pd.to_numeric(table.pop("Period"), errors="coerce") - 1) * period_s, "s"
    )
    hours = table.groupby((table.pop("date") + offsets).dt.floor("h"))
    whole = hours.mean()[hours.size() == 3600 // period_s]
    if len(whole):
        whole = whole[whole.groupby(whole.index.date).transform("size").to_numpy() == 24]
    if lacking := sorted(set(days) - set(whole.index.date)):
        span = (
            f"from {dates.min():%Y-%m-%d} to {dates.max():%Y-%m-%d}"
            if dates.notna().any()
            else "of no day"
        )
        problem = f"it lacks all or some of {lacking[0]}, and has rows {span}."
        raise InputError.single(path, "", f"{problem} Choose other days, or add it.")
    return whole


def _repeating_numbers(cells: pd.Series) -> pd.Series:
    """Parse each distinct text once, since a year of five-minute rows has few different dates."""
    codes, distinct = cells.factorize()
    return pd.Series(pd.to_numeric(distinct, errors="coerce")[codes], cells.index)
