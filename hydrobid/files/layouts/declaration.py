"""What a layout declares: how a table is recognised, and how its rows give times."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from functools import lru_cache
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, field_validator

from hydrobid.files.columns import Header, Row
from hydrobid.files.spellings import spelling_of
from hydrobid.schema import Name, Schema, ZoneName

# One or several. Case, spaces and signs do not count, and * stands for any text.
Headings = Annotated[
    tuple[Name, ...], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)
]
LABEL = "label"  # the name of a first column that has none, beside a day's hours


class Layout(Schema):
    name: Name = Field(default="your layout", description="the source's name, for messages.")
    recognised_by: Headings = Field(
        default=(), description="further headings that a file must have, to be in this layout."
    )
    title: Name | None = Field(default=None, description="text that must stand above the table.")
    columns: Headings = Field(default=(), description="names for the columns, if it has no header.")
    ends_at: Name | None = Field(
        default=None, description="the table ends at the first row that begins with this."
    )
    date: Headings = Field(
        default=(),
        description="the column of dates, if they stand apart. Or three: year, month and day.",
    )
    time: Headings = Field(
        default=(), description="the column of times, of clock times or of the periods' numbers."
    )
    marks: Literal["start", "end", "number", "across"] = Field(
        default="start",
        description="what `time` gives: the period's `start`, its `end`, or its `number` in the "
        "day, from 1. With `across`, a row is a day, and `time` matches a column for each hour. "
        "Without `date`, that day is the date above the table.",
    )
    clock: Headings = Field(
        default=(),
        description="a column that tells the repeated hour apart: by CEST and CET, or by N and Y.",
    )
    time_zone: ZoneName | None = Field(
        default=None, description="the zone of times without an offset. By default the market's."
    )
    date_order: Literal["dmy", "mdy"] | None = Field(
        default=None, description="whether the day or the month comes first in 03/04/2026."
    )
    only: dict[Name, Name] = Field(
        default={}, description="by heading, the text that a row must have there to be read."
    )

    @field_validator("date")
    @classmethod
    def _one_or_three(cls, headings: tuple[str, ...]) -> tuple[str, ...]:
        if len(headings) not in (0, 1, 3):
            raise ValueError("give one heading, or three: year, month and day.")
        return headings

    @property
    def needed(self) -> list[Sequence[str]]:
        """The groups of headings that identify the layout. A header needs one from each group."""
        groups: list[Sequence[str]] = [[heading] for heading in (*self.recognised_by, *self.date)]
        if self.time:
            groups.append(self.time)
        return groups

    def headers(self, top: list[Row]) -> Iterator[Header]:
        """Yield where the table begins, if these are the top rows of a file in this layout."""
        above = ""
        for i, (_, cells) in enumerate(top):
            is_below_title = not self.title or folded(self.title) in above
            if not is_below_title:
                above += folded(" ".join(cells))
            elif not self.columns:
                is_unnamed = self.marks == "across" and not "".join(cells[:1]).strip()
                names = [LABEL, *cells[1:]] if is_unnamed else cells
                if len(cells) > 1 and all(positions(names, group) for group in self.needed):
                    yield Header(i, names if is_unnamed else None)
                    return
            elif len(cells) >= len(self.columns) and (cells[0].isdigit() or spelling_of(cells[0])):
                yield Header(i - 1, list(self.columns))
                return


def matches(text: str, pattern: str) -> bool:
    return fnmatchcase(_keys(text)[0], _pattern(pattern))


def positions(header: Sequence[str], patterns: Sequence[str]) -> list[int]:
    """Return the columns that match the first pattern that matches any.

    A heading is tried whole, and then without its remark in brackets.
    """
    keys = list(map(_keys, header))
    for pattern in map(_pattern, patterns):
        for bare in (0, 1):
            if matching := [i for i, key in enumerate(keys) if fnmatchcase(key[bare], pattern)]:
                return matching
    return []


@lru_cache(maxsize=1024)
def _pattern(given: str) -> str:
    return "*".join(map(folded, given.split("*")))


@lru_cache(maxsize=4096)  # every layout asks about the same top rows
def _keys(heading: str) -> tuple[str, str]:
    return folded(heading), folded(re.sub(r"[(\[].*", "", heading))


def folded(text: str) -> str:
    return re.sub(r"[\W_]", "", text[:2000].casefold())
