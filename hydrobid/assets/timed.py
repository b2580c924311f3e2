"""Keys of an asset or the grid that take a number or a timetable.

A timetable is held as a `Timed`. That is still a number: the widest of a limit, or the mean of a
cost. So sizes and ratings can be read off it, while the equations ask for it `over` their periods.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from datetime import tzinfo
from math import inf
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, PlainSerializer, WrapValidator

from hydrobid.arrays import Floats
from hydrobid.assets.timetable import (
    Table,
    by_period,
    changes_of,
    checked_timetable,
    is_dated,
    values_of,
)
from hydrobid.horizon import Horizon
from hydrobid.schema import KeyPath, NonNegative, Number, Positive

# A rating is an upper limit that cannot be left out. An end value counts at the horizon's end.
Meaning = Literal["rating", "ceiling", "floor", "amount", "end value"]
WHERE_NONE_IS_GIVEN = {"ceiling": inf, "floor": 0.0, "amount": 0.0}


class Timed(float):
    table: Table
    meaning: Meaning
    otherwise: float  # before its first date, and from a time with no value

    def __new__(cls, table: Table, meaning: Meaning) -> Timed:
        values = values_of(table)
        usual = max(values, default=0) if meaning == "rating" else next(iter(values), 0)
        otherwise = WHERE_NONE_IS_GIVEN.get(meaning, usual)
        has_gaps = is_dated(table) or None in table.values()
        possible = [*values, otherwise] if has_gaps else values
        numbers = {"rating": max(possible), "ceiling": max(possible), "floor": min(possible)}
        timed = super().__new__(cls, numbers.get(meaning, np.mean(values or [0])))
        timed.table, timed.meaning, timed.otherwise = table, meaning, otherwise
        return timed

    def __reduce__(self) -> tuple[Any, ...]:
        return Timed, (self.table, self.meaning)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Timed) and self.table == other.table

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(tuple(self.table.items()))

    def __repr__(self) -> str:
        return f"Timed({self.table})"

    @property
    def is_limit(self) -> bool:
        return self.meaning in ("rating", "ceiling", "floor")


def _taking_a_timetable(meaning: Meaning) -> WrapValidator:
    def checked(given: object, as_number: Callable[[object], float]) -> float:
        if isinstance(given, Timed):
            return given
        if not isinstance(given, Mapping):
            return as_number(given)
        table = checked_timetable(given)
        assert isinstance(table, dict)
        for time, value in table.items():
            if value is not None:
                as_number(value)
            elif meaning not in WHERE_NONE_IS_GIVEN:
                raise ValueError(f"{time} has no value. Give a number for every time.")
        return Timed(table, meaning)

    return WrapValidator(checked)


AS_GIVEN = PlainSerializer(lambda value: value.table if isinstance(value, Timed) else value)
Rating = Annotated[NonNegative, _taking_a_timetable("rating"), AS_GIVEN]
Penalty = Annotated[Positive, _taking_a_timetable("rating"), AS_GIVEN]
Ceiling = Annotated[NonNegative, _taking_a_timetable("ceiling"), AS_GIVEN]
Floor = Annotated[NonNegative, _taking_a_timetable("floor"), AS_GIVEN]
Amount = Annotated[NonNegative, _taking_a_timetable("amount"), AS_GIVEN]
SignedAmount = Annotated[Number, _taking_a_timetable("amount"), AS_GIVEN]
EndValue = Annotated[Number, _taking_a_timetable("end value"), AS_GIVEN]
EndTarget = Annotated[NonNegative, _taking_a_timetable("end value"), AS_GIVEN]


def over(value: float, horizon: Horizon, zone: tzinfo) -> Floats:
    """By period. Where it changes within one, a limit is at its strictest and all else its mean."""
    if not isinstance(value, Timed):
        return np.full(len(horizon), float(value))
    if value.is_limit:
        strictest = by_period(value.table, horizon, zone, max if value.meaning == "floor" else min)
        return np.where(np.isnan(strictest), value.otherwise, strictest)
    first_s, end_s = horizon.edges_s[[0, -1]].tolist()
    changes_s = [int(s) for s in changes_of(value.table, horizon, zone) if first_s < s < end_s]
    steady = Horizon(np.array(sorted({first_s, *changes_s})), end_s)
    values = by_period(value.table, steady, zone, max)
    return steady.averaged(np.where(np.isnan(values), value.otherwise, values), horizon)


def timetables_in(value: object, path: KeyPath = ()) -> Iterator[tuple[KeyPath, Timed]]:
    """Each with the keys that lead to it."""
    if isinstance(value, Timed):
        yield path, value
    elif isinstance(value, BaseModel | dict):
        for key, item in dict(value).items():
            yield from timetables_in(item, (*path, key))


def put(data: Any, path: KeyPath, value: object) -> None:
    """Into the plain data of a topology."""
    for key in path[:-1]:
        data = data[key]
    data[path[-1]] = value
