"""One object of a SHOP model. It remembers what was read of it, so that the rest can be listed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo
from math import isnan, nan
from typing import Any, NamedTuple

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.assets.timetable import Table
from hydrobid.errors import InputError, quoted
from hydrobid.files.yaml_document import Document
from hydrobid.horizon import Horizon, time_label
from hydrobid.schema import KeyPath
from hydrobid.shop.reading.notes import APPROXIMATED, ASSUMED, Notes

Data = dict[str, Any]

LARGEST = 1e30  # far above any figure in a model, and low enough for no product to overflow
MOST_VALUES = 2_000_000  # in one series, over all its scenarios


class Curve(NamedTuple):
    ref: float
    x: list[float]
    y: list[float]


@dataclass(frozen=True, eq=False)
class Steps:
    """A series in which each value holds until the next.

    NaN means that it has no value, which is also so before its first time.
    """

    times_s: Ints
    values: Floats  # by scenario and time

    def at(self, times_s: Ints) -> Floats:
        padded = np.pad(self.values, ((0, 0), (1, 0)), constant_values=nan)
        return padded[:, self.times_s.searchsorted(times_s, side="right")]

    def changes_within(self, horizon: Horizon) -> Ints:
        start_s, end_s = horizon.edges_s[[0, -1]]
        return np.union1d(start_s, self.times_s[(self.times_s > start_s) & (self.times_s < end_s)])

    def means(self, horizon: Horizon) -> Floats:
        times_s = self.changes_within(horizon)
        return Horizon(times_s, int(horizon.edges_s[-1])).averaged(self.at(times_s), horizon)


@dataclass(eq=False)
class Item:
    kind: str
    name: str
    path: KeyPath
    source: Document  # the first file that has it
    zone: tzinfo
    notes: Notes
    attributes: dict[str, tuple[Any, Document]] = field(default_factory=dict)
    read: set[str] = field(default_factory=set)
    is_used: bool = False
    horizon: Horizon | None = None

    def __contains__(self, key: str) -> bool:
        return key in self.attributes

    def note(self, heading: str, key: str, text: str = "") -> None:
        self.read.add(key)
        self.notes.add(heading, f"{self.kind}.{key}" if key else self.kind, text, self.name)

    def error(self, key: str, problem: str) -> InputError:
        source = self.attributes[key][1] if key in self else self.source
        return source.error([((*self.path, key) if key else self.path, problem)])

    def raw(self, key: str) -> Any:
        self.read.add(key)
        return self.attributes[key][0] if key in self else None

    def number(self, key: str) -> float | None:
        """Return an attribute as a number, or None if it is absent.

        A series gives its first value.
        """
        given = self.raw(key if key in self else f"{key}_const")
        is_series = "x" not in given if isinstance(given, Mapping) else f"{key}_flag" in self
        if is_series and (steps := self.steps(key)):
            held = (
                steps.values
                if self.horizon is None
                else steps.at(steps.changes_within(self.horizon))
            )
            if len(np.unique(held)) > 1:  # a time without a value counts as another value
                self.note(APPROXIMATED, key, "it varies, and its first value is used throughout.")
            return next(iter(held[0][~np.isnan(held[0])].tolist()), None)
        return None if given is None else self.finite(key, given)

    def numbers(self, key: str) -> list[float]:
        return [self.finite(key, value) for value in _listed(self.raw(key))]

    def curves(self, key: str) -> list[Curve]:
        curves = []
        for given in _listed(self.raw(key)):
            if not isinstance(given, Mapping):
                given = {"x": 0, "y": given}
            x, y = ([self.finite(key, v) for v in _listed(given.get(axis))] for axis in "xy")
            if not x or len(x) != len(y):
                raise self.error(key, f"it has {len(x)} x and {len(y)} y. Give a curve with both.")
            curves.append(Curve(self.finite(key, given.get("ref") or 0), x, y))
        return curves

    def rising_curves(self, key: str) -> list[Curve]:
        curves = []
        for ref, x, y in self.curves(key):
            kept_x, first = np.unique(x, return_index=True)
            if len(kept_x) < len(x):
                self.note(APPROXIMATED, key, "of points with the same x, the first is kept.")
            curves.append(Curve(ref, kept_x.tolist(), np.take(y, first).tolist()))
        return curves

    def steps(self, key: str, flag_key: str | None = None) -> Steps | None:
        """Return an attribute as a series, with NaN at the times when its flag is 0.

        An inflow's flag means something else, and is not applied.
        """
        given = self.raw(key if key in self else f"{key}_const")
        if given is None or given == {}:
            return None
        if not isinstance(given, Mapping):
            given = {"1970-01-02": given}
        rows = {
            self.time_s(key, at): (row.split() if isinstance(row, str) else _listed(row)) or [None]
            for at, row in given.items()
            if "scenario" not in str(at).casefold()  # the heading of a stochastic series
        }
        if not rows:
            return None
        count = max(map(len, rows.values()))
        if count * len(rows) > MOST_VALUES:
            raise self.error(key, f"it has over {MOST_VALUES} values. Give fewer scenarios.")
        times_s = np.array(sorted(rows))
        if any(len(row) not in (1, count) for row in rows.values()):
            raise self.error(
                key, "its times have different numbers of values. Give as many for each."
            )
        values = [
            [self._or_nan(key, v) for v in rows[s] * (count // len(rows[s]))] for s in times_s
        ]
        steps = Steps(times_s, np.transpose(values))
        if key == "inflow":
            return steps
        if (flag := self.steps(flag_key or f"{key}_flag")) is None:
            return steps
        times_s = np.union1d(times_s, flag.times_s)
        # At 2, a gate follows the level and not its schedule.
        is_off = np.isin(flag.at(times_s)[:1], (0, 2) if flag_key == "schedule_flag" else 0)
        return Steps(times_s, np.where(is_off, nan, steps.at(times_s)))

    def by_period(self, key: str) -> Floats:
        """Return an attribute's mean in each period, or NaN where it has no value."""
        assert self.horizon is not None
        if (steps := self.steps(key)) is None:
            return np.full(len(self.horizon), nan)
        self.note_scenarios(key, steps)
        return np.asarray(steps.means(self.horizon)[0].round(9))

    def means_or_zero(self, key: str) -> Floats:
        """By scenario and period."""
        assert self.horizon is not None
        steps = self.steps(key)
        values = np.zeros((1, len(self.horizon))) if steps is None else steps.means(self.horizon)
        if np.isnan(values).any():
            self.note(ASSUMED, key, "it is zero in the periods that it does not cover.")
        return np.nan_to_num(values)

    def note_scenarios(self, key: str, steps: Steps) -> None:
        if len(steps.values) > 1 and np.ptp(np.nan_to_num(steps.values), axis=0).any():
            self.note(APPROXIMATED, key, "the first scenario's values hold in all.")

    def period_timetable(self, values: Floats) -> float | Table | None:
        assert self.horizon is not None
        return self.timetable("", Steps(self.horizon.starts_s, values[None]))

    def timetable(self, key: str, steps: Steps | None) -> float | Table | None:
        """Return a series as a timetable, as a number if it is constant, or None if it is empty."""
        if steps is None or self.horizon is None:
            return None
        self.note_scenarios(key, steps)
        start_s = self.horizon.starts_s[0]
        times_s = np.union1d(start_s, steps.times_s[steps.times_s > start_s])
        table: Table = {}
        for time_s, value in zip(times_s.tolist(), steps.at(times_s)[0].tolist(), strict=True):
            held = None if isnan(value) else value
            if held != next(reversed(table.values()), None):
                table[time_label(time_s, UTC)] = held
        if list(table) == [time_label(start_s, UTC)]:
            return next(iter(table.values()))
        return table or None

    def time_s(self, key: str, given: object) -> int:
        try:
            moment = datetime.fromisoformat(str(given))
            if 1970 <= moment.year < 2200:
                return int(
                    (moment if moment.tzinfo else moment.replace(tzinfo=self.zone)).timestamp()
                )
        except ValueError:
            pass
        raise self.error(key, f"{quoted(given)} is no time. Write it as 2024-05-31 22:00:00.")

    def finite(self, key: str, given: Any) -> float:
        try:
            if abs(number := float(given)) < LARGEST:
                return number
        except (TypeError, ValueError):
            pass
        shown = quoted(given) if isinstance(given, str) else "this"
        raise self.error(key, f"{shown} is not a number. Give one, with a decimal point.")

    def _or_nan(self, key: str, given: Any) -> float:
        is_none = given is None or str(given).casefold() in ("nan", ".nan")
        return nan if is_none else self.finite(key, given)


def _listed(given: Any) -> list[Any]:
    if given is None:
        return []
    return given if isinstance(given, list) else [given]
