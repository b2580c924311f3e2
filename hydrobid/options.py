"""The choices that shape a bid, with their defaults. This module is light, for a quick --help."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from math import isfinite

from hydrobid.errors import Fault, InputError, quoted, suggestion

METHODS = ("auto", "extensive", "decompose", "hedging")
GROUPINGS = ("portfolio", "plants", "named")
DATE_ORDERS = ("dmy", "mdy")

DEFAULT_MARKET = "nordpool"
DEFAULT_COLUMNS = 64
DEFAULT_GAP = 0.0005
DEFAULT_TIME_LIMIT_S = 900.0
MOST_WORKERS = 256


@dataclass(frozen=True)
class BidOptions:
    day: date | None = None
    columns: int = DEFAULT_COLUMNS
    groups: str | None = None
    imbalance: tuple[float, float] | None = None
    relax: bool = True
    full_offer_price: float | None = None
    method: str = "auto"
    solver: str = "highs"
    workers: int | None = None
    gap: float = DEFAULT_GAP
    time_limit_s: float = DEFAULT_TIME_LIMIT_S

    def faults(self) -> Iterator[Fault]:
        yield from choice_faults("--method", self.method, METHODS)
        yield from choice_faults("--groups", self.groups, GROUPINGS)
        yield from column_faults(self.columns)
        if self.method == "decompose" and self.solver != "highs":
            problem = (
                "decompose works with HiGHS only. Choose extensive or hedging for this solver."
            )
            yield Fault("--method", problem)
        if self.workers is not None and not 1 <= self.workers <= MOST_WORKERS:
            yield Fault("--workers", f"{self.workers} is out of range. Give 1 to {MOST_WORKERS}.")
        if not 0 <= self.gap < 1:
            yield Fault("--gap", f"{self.gap:g} is out of range. Give a share such as 0.0005.")
        if not self.time_limit_s > 0:
            yield Fault("--time-limit", f"{self.time_limit_s:g} leaves no time. Give seconds.")
        if self.full_offer_price is not None and not 0 < self.full_offer_price < float("inf"):
            yield Fault("--full-offer-price", "it is out of range. Give a price above 0.")
        if self.imbalance is not None:
            surplus, shortfall = self.imbalance
            if not (0 <= surplus <= 1 <= shortfall and isfinite(shortfall)):
                yield Fault(
                    "--imbalance",
                    f"with {surplus:g} and {shortfall:g} a deviation could pay. Give a surplus "
                    "ratio from 0 to 1, and then a shortfall ratio of 1 or more.",
                )


def parsed_day(day: date | str | None, flag: str = "--day") -> date | None:
    if isinstance(day, datetime):
        return day.date()
    if day is None or isinstance(day, date):
        return day
    try:
        parsed = date.fromisoformat(day.strip())
        if 1970 < parsed.year < 2200:
            return parsed
    except ValueError:
        pass
    raise InputError.single(
        "the options", flag, f"{quoted(day)} is no day. Write it as 2024-10-16."
    )


def choice_faults(flag: str, given: str | None, choices: tuple[str, ...]) -> Iterator[Fault]:
    if given is not None and given not in choices:
        yield Fault(flag, f"{quoted(given)} is not known. {suggestion(given, choices)}")


def column_faults(columns: int) -> Iterator[Fault]:
    if columns < 2:
        yield Fault(
            "--columns", f"{columns} is too few for a first and a last price. Give 2 or more."
        )
