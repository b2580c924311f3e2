"""A generation forecast, and the history of such forecasts beside what came."""

from __future__ import annotations

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.errors import InputError, counted, quoted, raise_faults, suggestion, warn
from hydrobid.files.measured import megawatts
from hydrobid.files.table import Table, read_table
from hydrobid.files.text import FilePath
from hydrobid.files.times import Calendar
from hydrobid.horizon import SECONDS_PER_HOUR, Horizon
from hydrobid.scenarios.checks import size_faults
from hydrobid.scenarios.generation import FEWEST_SIMILAR_LEVELS, ErrorHistory


def read_forecast(
    path: FilePath, calendar: Calendar, column: str | None, capacity_mw: float
) -> tuple[Horizon, Floats]:
    table = read_table(path)
    numeric = table.numeric_positions()
    position = numeric[0] if len(numeric) == 1 else _column(table, "forecast", column)
    times_s, (forecast_mw,) = _by_time(table, calendar, [position], capacity_mw, gaps=False)
    raise_faults(path, size_faults(1, len(times_s)))
    return Horizon(times_s), forecast_mw


def read_errors(
    path: FilePath,
    calendar: Calendar,
    columns: tuple[str | None, str | None],
    step_s: int,
    scale: float,
    capacity_mw: float,
) -> ErrorHistory:
    table = read_table(path)
    words = "forecast", "actual"
    positions = [_column(table, word, name) for word, name in zip(words, columns, strict=True)]
    times_s, values = _by_time(table, calendar, positions, capacity_mw / scale, gaps=True)
    forecast_mw, actual_mw = scale * values
    error_mw = actual_mw - forecast_mw
    if unknown := int(np.isnan(error_mw).sum()):
        warn(f"{path}: {counted(unknown, 'row')} without a forecast or an outcome were left out.")
    follows = np.flatnonzero((np.diff(times_s) == step_s) & ~np.isnan(error_mw[1:] + error_mw[:-1]))
    if len(follows) < FEWEST_SIMILAR_LEVELS:
        problem = (
            f"only {len(follows)} rows follow another by {step_s // 60} minutes, as the forecast's "
            f"periods do, and {FEWEST_SIMILAR_LEVELS} are needed. Give a history that has."
        )
        raise InputError.single(path, "time", problem)
    return ErrorHistory(forecast_mw[follows + 1], error_mw[follows + 1], error_mw[follows])


def _column(table: Table, word: str, name: str | None) -> int:
    folded = [heading.casefold() for heading in table.header]
    matching = [i for i, h in enumerate(folded) if (h == name.casefold() if name else word in h)]
    if len(matching) == 1:
        return matching[0]
    problem = (
        f"{counted(len(matching), 'column')} could be the {word}. Name one with --{word}-column."
    )
    if name:
        problem = f"there is no single column {quoted(name)}. {suggestion(name, table.header)}"
    raise table.header_error(problem)


def _by_time(
    table: Table, calendar: Calendar, columns: list[int], capacity_mw: float, gaps: bool
) -> tuple[Ints, Floats]:
    """Return the times in order, and the MW by column and time."""
    times_s, order = table.distinct_times(calendar)
    table.raise_faults()
    hours = np.full(
        len(order), np.median(np.diff(times_s)) / SECONDS_PER_HOUR if len(order) > 1 else 1.0
    )
    values = [megawatts(table, i, hours, gaps=gaps, capacity_mw=capacity_mw) for i in columns]
    table.raise_faults()
    return times_s.astype(np.int64), np.array(values)[:, order]
