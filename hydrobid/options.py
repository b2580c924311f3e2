"""The choices that shape a bid, with their defaults. This module is light, for a quick --help."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta, tzinfo
from math import inf, isfinite

from hydrobid.errors import Fault, option_error, option_fault, quoted, suggestion
from hydrobid.option_names import option

METHODS = ("auto", "extensive", "decompose", "hedging")
ORDERS = ("curves", "blocks", "mixed")
GROUPINGS = ("portfolio", "plants", "named")
MODELS = ("linear", "boosted")
SERVICES = ("entsoe", "energinet")
DATE_ORDERS = ("dmy", "mdy")
PRICE_POINT_RULES = ("scenarios", "jenks", "quantiles")

DEFAULT_MARKET = "nordpool"
DEFAULT_COLUMNS = 64
DEFAULT_STEPS = 5
DEFAULT_GAP = 0.0005
QUICK_GAP, QUICK_ROUNDS = 0.002, 2
DEFAULT_TIME_LIMIT_S = 300.0
DEFAULT_RISK_LEVEL = 0.95
DEFAULT_RATIOS = (0.5, 1.5)
MOST_WORKERS = 256
MOST_DAYS = 14

RIVALS = ("deterministic", "water-value", "scaled-forecast")
FIRST_STRATEGIES = ("stochastic", *RIVALS, "perfect-foresight")  # those of the first release
STRATEGIES = ("stochastic", "blocks", *RIVALS, "day-foresight", "perfect-foresight")
SIMULATED_BIDS = ("real-time", "zero-cost", "day-ahead")
DEFAULT_DESIGNS = ("0.1x2",)
DEFAULT_RESERVE_FACTOR, DEFAULT_SHORTFALL_PRICE, COMMITMENT_GAP = 0.15, 500.0, 0.01
FAN_DAYS = 7
FAN_SCENARIOS = 100  # a river's bid is fitted too closely to fewer
SCENARIOS_WITHOUT_PLANTS = 25  # a battery's backtest gains little from more, and takes far longer
OFFER_SCENARIOS = 10
WATER_VALUE_GAP, WATER_VALUE_LIMIT_S = 0.01, 600.0
BACKTEST_DAYS = 3


@dataclass(frozen=True)
class BidOptions:
    day: date | None = None
    columns: int = DEFAULT_COLUMNS
    price_points: str | tuple[float, ...] = "scenarios"
    steps: int = DEFAULT_STEPS
    lookahead_curves: bool = False
    groups: str | None = None
    imbalance: tuple[float, float] | None = None
    intraday: float = 0
    risk_weight: float = 0
    risk_level: float = DEFAULT_RISK_LEVEL
    relax: bool = True
    full_offer_price: float | None = None
    method: str = "auto"
    solver: str = "highs"
    workers: int | None = None
    gap: float = DEFAULT_GAP
    time_limit_s: float = DEFAULT_TIME_LIMIT_S
    orders: str = "curves"

    def faults(self) -> Iterator[Fault]:
        yield from choice_faults("method", self.method, METHODS)
        yield from choice_faults("orders", self.orders, ORDERS)
        if self.orders != "curves" and self.risk_weight:
            yield option_fault(
                "risk_weight", "blocks are chosen for expected profit. Leave it out."
            )
        yield from choice_faults("groups", self.groups, GROUPINGS)
        yield from range_faults("columns", self.columns, 2)
        yield from range_faults("steps", self.steps, 1)
        yield from range_faults("intraday", self.intraday, 0, 1)
        yield from range_faults("risk_weight", self.risk_weight, 0, 1000)
        yield from range_faults("risk_level", self.risk_level, 0, 0.9999)
        yield from range_faults("full_offer_price", self.full_offer_price, 0.01)
        yield from range_faults("workers", self.workers, 1, MOST_WORKERS)
        yield from range_faults("gap", self.gap, 0, 0.99)
        if not self.time_limit_s > 0:
            yield option_fault(
                "time_limit_s", f"{self.time_limit_s:g} leaves no time. Give seconds."
            )
        if self.method == "decompose" and self.solver != "highs":
            problem = (
                "decompose works with HiGHS only. Choose extensive or hedging for this solver."
            )
            yield option_fault("method", problem)
        if self.imbalance is not None:
            surplus, shortfall = self.imbalance
            if not (0 <= surplus <= 1 <= shortfall and isfinite(shortfall)):
                yield option_fault(
                    "imbalance",
                    f"with {surplus:g} and {shortfall:g} a deviation could pay. Give a surplus "
                    "ratio from 0 to 1, and then a shortfall ratio of 1 or more.",
                )


def parsed_day(day: date | str, name: str = "day") -> date:
    if isinstance(day, date):
        return day.date() if isinstance(day, datetime) else day
    try:
        parsed = date.fromisoformat(day.strip())
        if 1970 < parsed.year < 2200:
            return parsed
    except ValueError:
        pass
    raise option_error(name, f"{quoted(day)} is no day. Write it as 2024-10-16.")


def tomorrow(zone: tzinfo) -> date:
    return datetime.now(zone).date() + timedelta(1)


def parsed_price_points(given: str | Sequence[float]) -> str | tuple[float, ...]:
    if isinstance(given, str) and given in PRICE_POINT_RULES:
        return given
    try:
        prices = sorted(
            {float(price) for price in (given.split(",") if isinstance(given, str) else given)}
        )
        if prices and all(map(isfinite, prices)):
            return tuple(prices)
    except ValueError:
        pass
    remedy = "Give scenarios, jenks, quantiles, or prices such as 20,35.5,60."
    raise option_error("price_points", f"{quoted(given)} is not known. {remedy}")


def choice_faults(name: str, given: str | None, choices: Sequence[str]) -> Iterator[Fault]:
    if given is not None and given not in choices:
        yield option_fault(name, f"{quoted(given)} is not known. {suggestion(given, choices)}")


def choices_faults(name: str, given: Sequence[str], choices: Sequence[str]) -> Iterator[Fault]:
    """Of a name that may be repeated, and is needed at least once."""
    for choice in given or [""]:
        yield from choice_faults(name, choice, choices)


def span_faults(first: date, last: date) -> Iterator[Fault]:
    if last < first:
        yield option_fault("last_day", f"{last} is before {option('first_day')}. Swap them.")


def range_faults(
    name: str, given: float | None, least: float, most: float = inf
) -> Iterator[Fault]:
    if given is not None and not (least <= given <= most and isfinite(given)):
        allowed = f"{least:g} to {most:g}" if most < inf else f"{least:g} or more"
        yield option_fault(name, f"{given:g} is out of range. Give {allowed}.")
