"""The usual spellings of a date and a time of day."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from hydrobid.errors import quoted

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
MONTH_NUMBERS = {name: i + 1 for i, name in enumerate(MONTHS)} | {
    "mai": 5, "maj": 5, "okt": 10, "des": 12, "dez": 12, "mär": 3,
}  # fmt: skip
NAMED_OFFSETS_H = {"z": 0, "utc": 0, "gmt": 0, "cest": 2, "eest": 3, "west": 1, "edt": -4}
# Exports write a zone's winter name all year round, and mean its clock.
NAMED_CLOCKS = {
    "cet": "Europe/Oslo",
    "eet": "Europe/Helsinki",
    "wet": "Europe/Lisbon",
    "est": "America/New_York",
}
HEADING_CLOCKS = NAMED_CLOCKS | {
    name: zone
    for zone, names in {
        "Europe/Oslo": "cest mez mesz",
        "Europe/Helsinki": "eest",
        "Europe/London": "bst",
        "America/New_York": "edt ept",
        "America/Chicago": "cst cdt cpt",
        "America/Denver": "mst mdt mpt",
        "America/Los_Angeles": "pst pdt ppt",
    }.items()
    for name in names.split()
}
ZONE_NAME = re.compile(r"\b(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific|US)/[A-Za-z_]+")
UNIVERSAL = re.compile(r"(?i)(?:utc|gmt)(?: ?([+-](?:1[0-4]|0?\d)(?::?[0-5]\d)?)(?!\d))?")

MONTH = r"(?P<month>[^\W\d]{3,9})\.?"
DATES = (
    r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
    r"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)",
    r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4}|\d\d)",
    r"(?P<first>\d\d?)[-/](?P<second>\d\d?)[-/](?P<year>\d{4}|\d\d)",
    rf"(?P<day>\d\d?)\.?[- ]{MONTH}[- ](?P<year>\d{{4}}|\d\d)",
    rf"{MONTH} (?P<day>\d\d?),? (?P<year>\d{{4}})",
)
WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
CLOCK = (
    r"(?:(?:t|,? |_)(?:kl\.? ?)?(?P<hour>\d\d?)(?:[:.]?(?P<minute>\d\d)"
    r"(?:[:.]?(?P<seconds>\d\d(?:[.,]\d+)?))?)? ?(?P<half>[ap]m)?)?"
    r" ?\(?(?P<zone>[a-z]{1,4})?(?P<offset>[+-]\d\d?(?::?\d\d)?)?\)?"
)
PATTERNS = [re.compile(WEEKDAY + date + CLOCK) for date in DATES]

SPREADSHEET_EPOCH = datetime(1899, 12, 30)
SPREADSHEET_DAYS = re.compile(r"[2-7]\d{4}([.,]\d+)?")
UNIX_SECONDS = re.compile(r"(1\d{9})(000)?")  # or milliseconds


@dataclass(frozen=True)
class Spelling:
    """A time on a wall clock, read day-first and month-first. Mostly the two are the same."""

    day_first: datetime | None
    month_first: datetime | None
    zone: tzinfo | None = None
    is_winter_time: bool = False

    def wall(self, date_order: str) -> datetime | None:
        return self.day_first if date_order == "dmy" else self.month_first


def spelling_of(cell: str) -> Spelling | None:
    text = " ".join(cell[:80].casefold().replace("\u2212", "-").split())
    if SPREADSHEET_DAYS.fullmatch(text):
        minutes = round(float(text.replace(",", ".")) * 24 * 60)
        wall = SPREADSHEET_EPOCH + timedelta(minutes=minutes)
        return Spelling(wall, wall)
    if unix := UNIX_SECONDS.fullmatch(text):
        wall = datetime.fromtimestamp(int(unix[1]), UTC).replace(tzinfo=None)
        return Spelling(wall, wall, UTC)
    match = next(filter(None, (pattern.fullmatch(text) for pattern in PATTERNS)), None)
    if match is None:
        return None
    parts = match.groupdict()
    day, month = parts.get("day") or parts["first"], parts.get("month") or parts["second"]
    day_first = _wall(parts, day, month)
    month_first = _wall(parts, month, day) if "first" in parts else day_first
    try:
        zone = _zone(parts["zone"], parts["offset"])
    except (KeyError, ValueError):
        return None
    if day_first is None and month_first is None:
        return None
    return Spelling(day_first, month_first, zone, parts["zone"] in NAMED_CLOCKS)


def clock_in(heading: str) -> tzinfo | None:
    """Return the clock that a heading names, as GMTIntervalEnd and time (UTC+1) do."""
    if zone := ZONE_NAME.search(heading):
        with suppress(KeyError, ValueError, OSError):
            return ZoneInfo(zone[0])
    spaced = re.sub(
        r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|_", " ", heading[:200]
    ).casefold()
    if named := re.search(rf"\b({'|'.join(HEADING_CLOCKS)})\b", spaced):
        return ZoneInfo(HEADING_CLOCKS[named[1]])
    universal = UNIVERSAL.search(heading.replace("\u2212", "-"))
    return _zone("utc", universal[1]) if universal else None


def moment_s(text: str) -> int:
    """Return the seconds since 1970 of a time in a service's reply, which must state its offset."""
    spelling = spelling_of(str(text))
    if spelling is None or spelling.zone is None or spelling.day_first is None:
        raise ValueError(f"{quoted(text)} is not a time with an offset")
    return int(spelling.day_first.replace(tzinfo=spelling.zone).timestamp())


def _wall(parts: dict[str, str], day: str, month: str) -> datetime | None:
    year = int(parts["year"]) + (2000 if len(parts["year"]) == 2 else 0)
    hour, minute = int(parts["hour"] or 0), int(parts["minute"] or 0)
    seconds = round(float((parts["seconds"] or "0").replace(",", ".")))
    if minute > 59 or seconds > 60 or (hour, minute) > ((12, 59) if parts["half"] else (24, 0)):
        return None
    if parts["half"]:
        hour = hour % 12 + (12 if parts["half"] == "pm" else 0)
    try:
        midnight = datetime(
            year, int(month) if month.isdigit() else MONTH_NUMBERS[month[:3]], int(day)
        )
    except (KeyError, ValueError):
        return None
    if not 1800 < year < 2200:
        return None
    return midnight + timedelta(hours=hour, minutes=minute, seconds=seconds)


def _zone(name: str | None, offset: str | None) -> tzinfo | None:
    if offset is not None:
        if NAMED_OFFSETS_H[name or "utc"]:
            raise KeyError(name)
        digits = offset[1:].replace(":", "")
        hours, minutes = (digits[:-2], digits[-2:]) if len(digits) > 2 else (digits, "0")
        size = timedelta(hours=int(hours), minutes=int(minutes))
        return timezone(-size if offset[0] == "-" else size)
    if name is None:
        return None
    if name in NAMED_CLOCKS:
        return ZoneInfo(NAMED_CLOCKS[name])
    return timezone(timedelta(hours=NAMED_OFFSETS_H[name]))
