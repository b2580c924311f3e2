"""The blocks of SHOP's ASCII format: a heading, and then numbers, curves or a series.

The counts that a block states are often wrong, so the lines themselves are counted.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import pairwise
from math import inf
from typing import Any

import numpy as np

from hydrobid.errors import InputError, quoted, suggestion
from hydrobid.files.text import FilePath
from hydrobid.shop.reading.items import LARGEST, MOST_VALUES

TYPES = (
    *("SIZE", "OPTIMIZATION", "RESERVOIR", "PLANT", "GENERATOR", "PUMP", "GATE", "JUNCTION"),
    *("JUNCTION_GATE", "CREEK_INTAKE", "TUNNEL", "RIVER", "CONNECT", "STARTRES", "INITIAL_STATE"),
    *("MARKET", "MULTI_MARKET", "NETWORK", "GLOBAL_SETTINGS", "SCENARIO", "NEEDLE_COMB"),
    *("RESERVE_GROUP", "NAMELIST", "NAMELIST_ICC", "SHOP_WATER_VALUES", "SHOP_EXT_WATER_VALUES"),
    *("CUTORDER", "LOSE_SPILL", "PLANT_OUTLET", "MULTI_OBJECT_DATA", "CONTRACT", "PRESSURE_POINT"),
    *("PRODUCTION_GROUP", "DISCHARGE_GROUP", "VOLUME_CONSTRAINT", "COMMIT_GROUP", "CUT_GROUP"),
)
NAMED_ROWS = {"STARTRES": r"\S+\s+[-+.\d]\S*", "INITIAL_STATE": r"\S+\s+\S+\s+\d+\s+-?\d+"}
NAMED_ROWS |= {"NAMELIST": r"\S+\s+\d+", "LOSE_SPILL": r"\S+"}
COMMENT = re.compile(r"((?:^|\s)[-+.\d]*)#")  # which leaves a # within a name alone
CLOSING = "/MULTI_OBJECT_DATA"
UNITS = {"SECOND": timedelta(seconds=1), "MINUTE": timedelta(minutes=1), "HOUR": timedelta(hours=1)}
UNITS |= {"DAY": timedelta(1), "WEEK": timedelta(7)}
REPEATED_FOR = timedelta(62)  # at least, from the horizon's start, for the days that follow it
MOST_POINTS = 200_000  # of a series that is written out
LONGEST_CYCLE = timedelta(100_000)  # which no horizon reaches, and which keeps dates in range
# A sloping series becomes steps. Shorter and more steps follow it better, and take more memory.
SHORTEST_STEP = timedelta(minutes=15)
MOST_STEPS = 400  # between two of its points

Row = tuple[int, list[str]]  # a line's number and words


def content_lines(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(text.split("\n"), 1):
        comment = COMMENT.search(line) if "#" in line else None
        if content := line[: comment.end(1) if comment else None].strip():
            yield number, content


def is_ascii_model(text: str) -> bool:
    _, first = next(content_lines(text[:100_000]), (0, ":"))
    return ":" not in first and (first.split()[0].upper() in TYPES or first.split()[0].isupper())


@dataclass(frozen=True)
class Repeating:
    """A series that repeats for ever. It is written out once the horizon is known."""

    block: AsciiBlock
    points: dict[datetime, list[float]]
    cycle: timedelta

    def between(self, start: datetime, end: datetime) -> dict[str, list[float]]:
        first, end = min(self.points), max(end, start + REPEATED_FOR)
        cycles = range(
            max((start - first) // self.cycle, 0), max((end - first) // self.cycle, 0) + 1
        )
        values = sum(map(len, self.points.values()))
        if len(cycles) * len(self.points) > MOST_POINTS or len(cycles) * values > MOST_VALUES:
            raise self.block.error("it repeats too often. Give a longer period, or 0 for none.")
        return {
            (at + n * self.cycle).isoformat(): values
            for n in cycles
            for at, values in self.points.items()
        }


@dataclass
class AsciiBlock:
    source: FilePath
    line: int
    heading: list[str]
    rows: list[Row] = field(default_factory=list)

    def error(self, problem: str, line: int | None = None) -> InputError:
        place = f"line {line or self.line}, {quoted(' '.join(self.heading))[1:-1]}"
        return InputError.single(self.source, place, problem)

    def word(self, position: int, meaning: str) -> str:
        if position >= len(self.heading):
            raise self.error(f"the {meaning} is missing. Add it to this line.")
        return self.heading[position]

    def require(self, row: Row, least: int) -> None:
        if len(row[1]) < least:
            raise self.error(
                f"this line needs {least} values, and has {len(row[1])}. Add the rest.", row[0]
            )

    def numbers(self, row: Row, least: int = 1) -> list[float]:
        self.require(row, least)
        return [self.number(word, row[0]) for word in row[1]]

    def number(self, word: str, line: int) -> float:
        """NaN is a number here, since it switches a series off."""
        try:
            if not abs(number := float(word)) >= LARGEST:
                return number
        except ValueError:
            pass
        raise self.error(f"{quoted(word)} is not a number. Give one, with a decimal point.", line)

    def time(self, word: str, line: int) -> datetime:
        try:
            if word.isascii() and word.isdigit() and len(word) >= 8 and "1970" <= word[:4] < "2200":
                return datetime.strptime(word.ljust(14, "0")[:14], "%Y%m%d%H%M%S")
        except ValueError:
            pass
        raise self.error(f"{quoted(word)} is no time. Write it as 2024053122.", line)

    def refuse_rows(self) -> None:
        """For a block that is a heading alone. A line below it is most likely a misspelt one."""
        for line, words in self.rows[:1]:
            remedy = suggestion(words[0].upper(), TYPES)
            raise self.error(f"{quoted(words[0])} belongs to no block. {remedy}", line)

    @property
    def x_unit(self) -> str:
        return self.rows[0][1][4].upper() if self.rows and _opens_curve(self.rows[0][1]) else ""

    @property
    def y_unit(self) -> str:
        """The unit of its first curve or series, or "" if it has neither."""
        words = self.rows[0][1] if self.rows else []
        return words[6 if _opens_series(words) else 5].upper() if self.has_shape else ""

    @property
    def has_shape(self) -> bool:
        return bool(self.rows) and (_opens_series(self.rows[0][1]) or _opens_curve(self.rows[0][1]))

    def value(self) -> Any:
        """Return the block's value as SHOP's YAML would hold it."""
        if not self.rows:
            raise self.error("it has no value. Add that on the next line.")
        if not self.has_shape:
            words = [word for _, row in self.rows for word in row]
            return words[0] if len(words) == 1 else words
        return self._series() if _opens_series(self.rows[0][1]) else self.curves(self.rows)

    def curves(self, rows: list[Row]) -> list[dict[str, Any]]:
        curves: list[dict[str, Any]] = []
        for line, words in rows:
            if _opens_curve(words):
                curves.append({"ref": self.number(words[2], line), "x": [], "y": []})
            elif len(words) != 2 or not curves:
                raise self.error(
                    "a curve has a line of six values, and then pairs. Correct this.", line
                )
            else:
                for axis, number in zip("xy", self.numbers((line, words)), strict=True):
                    curves[-1][axis].append(number)
        return curves

    def _series(self) -> dict[str, list[float]] | Repeating:
        (line, head), *rows = self.rows
        points = {self.time(row[0], at): self.numbers((at, row), 2)[1:] for at, row in rows}
        if (shape := self.number(head[5], line)) not in (0, -1):
            raise self.error(f"{quoted(head[5])} is no type. Give -1 for steps, or 0.", line)
        if points and shape == 0:
            points = self._sloping(points)
        if not 0 <= (period := self.number(head[4], line)) < inf:
            raise self.error(f"{quoted(head[4])} is no period. Give its length, or 0.", line)
        unit = UNITS[head[3].upper()]
        cycle = unit * min(period, LONGEST_CYCLE / unit)
        if len(points) > 1 and max(points) < min(points) + cycle:
            return Repeating(self, points, cycle)
        return {at.isoformat(): values for at, values in points.items()}

    def _sloping(self, points: dict[datetime, list[float]]) -> dict[datetime, list[float]]:
        """Turn a sloping series into short steps, each at the mean of the line that it replaces."""
        if len({len(values) for values in points.values()}) > 1:
            raise self.error("its times have different numbers of values. Give as many for each.")
        times, steps = sorted(points), {}
        most_steps = min(MOST_STEPS, MOST_POINTS // (len(times) * len(points[times[0]])))
        for start, end in pairwise(times):
            count = max(min((end - start) // SHORTEST_STEP, most_steps), 1)
            rise = np.subtract(points[end], points[start])
            for n in range(count):
                mean = points[start] + rise * (n + 0.5) / count
                steps[start + (end - start) * n / count] = mean.tolist()
        return steps | {times[-1]: points[times[-1]]}


def _opens_series(words: list[str]) -> bool:
    return len(words) >= 7 and words[3].upper() in UNITS


def _opens_curve(words: list[str]) -> bool:
    return len(words) == 6 and not re.fullmatch(r"[-+.\deE]+", words[4])


def ascii_blocks(text: str, source: FilePath) -> list[AsciiBlock]:
    blocks: list[AsciiBlock] = []
    for number, line in content_lines(text):
        words = line.split()
        if blocks and _is_open(blocks[-1]):
            blocks[-1].rows.append((number, words))
            continue
        row_shape = NAMED_ROWS.get(blocks[-1].heading[0]) if blocks else None
        is_named_row = row_shape and re.fullmatch(row_shape, line) and words[0] not in TYPES
        is_heading = words[0].upper() in TYPES or (
            re.fullmatch(r"[A-Z_]+", words[0]) and len(words) > 1
        )
        if not blocks or (is_heading and not is_named_row):
            blocks.append(AsciiBlock(source, number, [words[0].upper(), *words[1:]]))
        else:
            blocks[-1].rows.append((number, words))
    if blocks and _is_open(blocks[-1]):
        raise blocks[-1].error(f"it does not end. Add a line {CLOSING}.")
    return blocks


def _is_open(block: AsciiBlock) -> bool:
    """Whether it runs on to a closing line, past lines that look like headings."""
    last = block.rows[-1][1][0].upper() if block.rows else ""
    return block.heading[0] == CLOSING[1:] and last != CLOSING
