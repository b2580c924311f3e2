"""A value that is constant, or changes at given times: once, every year or every day."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from datetime import date, datetime, time, timedelta, tzinfo
from math import isfinite
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, PlainValidator

from hydrobid.arrays import Floats
from hydrobid.errors import quoted
from hydrobid.horizon import Horizon, day_at
from hydrobid.schema import LARGEST_NUMBER

YEARLY, DAILY = re.compile(r"\d\d-\d\d"), re.compile(r"\d\d:\d\d")
LEAP_YEAR = 2000

Table = dict[str, float | None]


def checked_timetable(given: object) -> float | Table:
    if not isinstance(given, Mapping):
        return _number(given)
    table = {str(k).strip(): None if v is None else _number(v) for k, v in given.items()}
    if not table:
        raise ValueError("is empty. Give a number, or times with the value from each.")
    if len({_kind(key) for key in table}) > 1:
        raise ValueError("it mixes kinds of time. Give all with a year, or all as 05-01 or 08:00.")
    return table


def _number(given: Any) -> float:
    try:
        if isfinite(number := float(given)) and abs(number) <= LARGEST_NUMBER:
            return number
    except (TypeError, ValueError):
        pass
    raise ValueError(f"{quoted(given)} is not a number. Give one, or times with a number for each.")


def _kind(key: str) -> str:
    try:
        if YEARLY.fullmatch(key):
            date.fromisoformat(f"{LEAP_YEAR}-{key}")
            return "yearly"
        if DAILY.fullmatch(key):
            time.fromisoformat(key)
            return "daily"
        if 1900 < datetime.fromisoformat(key).year < 2200:
            return "once"
    except ValueError:
        pass
    raise ValueError(
        f"{quoted(key)} is no time. Write 2026-06-10T08:00, or 06-10 for every year, or 08:00 for "
        "every day."
    )


Timetable = Annotated[float | Table, PlainValidator(checked_timetable)]


def values_of(timetable: float | Table | None) -> list[float]:
    values = timetable.values() if isinstance(timetable, dict) else [timetable]
    return [value for value in values if value is not None]


def not_negative(timetable: float | Table | None) -> float | Table | None:
    if negative := [value for value in values_of(timetable) if value < 0]:
        raise ValueError(f"{negative[0]:g} is out of range. Give a value of at least 0.")
    return timetable


def by_period(
    timetable: float | Table,
    horizon: Horizon,
    zone: tzinfo,
    pick: Callable[[list[float]], float],
) -> Floats:
    """NaN where there is none. Of the values that hold during a period, `pick` chooses one."""
    if not isinstance(timetable, dict):
        return np.full(len(horizon), timetable)
    changes = changes_of(timetable, horizon, zone)
    times_s = np.array([-np.inf, *sorted(changes)])
    values = [changes.get(moment_s) for moment_s in times_s.tolist()]
    starts = times_s.searchsorted(horizon.edges_s[:-1], side="right") - 1
    stops = times_s.searchsorted(horizon.edges_s[1:])
    during = ([v for v in values[i:j] if v is not None] for i, j in zip(starts, stops, strict=True))
    return np.array([pick(held) if held else np.nan for held in during])


def changes_of(
    timetable: float | Table, horizon: Horizon, zone: tzinfo
) -> dict[float, float | None]:
    """The value from each moment on, for all moments that bear on the horizon."""
    first, last = (day_at(s, zone) for s in horizon.edges_s[[0, -1]])
    return {
        (moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp(): value
        for key, value in (timetable.items() if isinstance(timetable, dict) else ())
        for moment in _moments(key, first, last)
    }


def is_dated(timetable: float | Table) -> bool:
    """Whether it tells of single events, and not of what holds always, yearly or daily."""
    return isinstance(timetable, dict) and _kind(next(iter(timetable))) == "once"


def _moments(key: str, first: date, last: date) -> list[datetime]:
    kind = _kind(key)
    if kind == "yearly":
        month, day = map(int, key.split("-"))
        years = range(first.year - 1, last.year + 1)
        return [datetime(year, month, 1) + timedelta(day - 1) for year in years]
    if kind == "daily":
        days = (first + timedelta(later) for later in range(-1, (last - first).days + 1))
        return [datetime.combine(day, time.fromisoformat(key)) for day in days]
    return [datetime.fromisoformat(key)]


def _year_day(text: str) -> str:
    if not YEARLY.fullmatch(text):
        raise ValueError(f"{quoted(text)} is no day of the year. Write month and day, as 07-01.")
    _kind(text)
    return text


YearDay = Annotated[str, AfterValidator(_year_day)]


def next_year_day(year_day: str, after: date) -> date:
    days = (moment.date() for moment in _moments(year_day, after, after + timedelta(366)))
    return next(day for day in days if day > after)
