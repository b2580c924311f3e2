"""The choices that shape a bid, with their defaults. This module is light, for a quick --help."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import Field, dataclass, field, fields
from datetime import date, datetime, timedelta, tzinfo
from math import inf, isfinite
from typing import Any, TypeVar, get_type_hints

from hydrobid.errors import (
    OPTIONS,
    Fault,
    collected,
    option_error,
    option_fault,
    quoted,
    raise_faults,
    suggestion,
)
from hydrobid.option_names import option

Function = TypeVar("Function", bound=Callable[..., Any])

METHODS = ("auto", "extensive", "decompose", "hedging")
ORDERS = ("curves", "blocks", "mixed")
GROUPINGS = ("portfolio", "plants", "named")
MODELS = ("linear", "boosted")
SERVICES = ("entsoe", "energinet")
DATE_ORDERS = ("dmy", "mdy")
PRICE_POINT_RULES = ("scenarios", "jenks", "quantiles")

OF_CURVES = (  # the options that mean nothing for blocks alone
    "price_points",
    "lookahead_curves",
    "full_offer_price",
    "method",
    "solver",
    "gap",
)
OF_HEDGING = ("rho", "iterations", "tolerance", "hand_over")
HEDGING_ITERATIONS = 50

DEFAULT_MARKET = "nordpool"
DEFAULT_COLUMNS = 64
DEFAULT_STEPS = 5
DEFAULT_GAP = 0.0005
DEFAULT_TIME_LIMIT_S = 300.0
MFRR_SHARE = 0.1  # of an area's activations, that a backtest gives to one owner
REPLAN_LIMIT_S = 120.0  # longer finds a large river a better plan, but the next quarter-hour nears
EVALUATION_LIMIT_S = 3600.0  # no gate waits for it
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
STABILITY_SIZES, STABILITY_SAMPLES = (5, 10, 20), 10


def _declared(default: Any, help: str, **details: Any) -> Any:
    """`details` may hold a `metavar`, `choices`, a `span`, and the type in which it is `typed`."""
    return field(default=default, metadata={"help": help, **details})


@dataclass(frozen=True)
class BidOptions:
    """Each is declared only here. The keywords, flags and morning keys all come from this."""

    day: date | None = _declared(
        None,
        "The delivery day. By default the first whole day on which prices differ.",
        metavar="YYYY-MM-DD",
        typed=str | None,
    )
    orders: str = _declared(
        "curves",
        "A curve for each period, exclusive groups of blocks, or blocks for the batteries and "
        "curves for all else.",
        choices=ORDERS,
    )
    columns: int = _declared(
        DEFAULT_COLUMNS,
        "The most prices in the matrix, floor and cap included.",
        metavar="N",
        span=(2, inf),
    )
    price_points: str | tuple[float, ...] = _declared(
        "scenarios",
        "Bid at every scenario price, or at points that are chosen before the solve.",
        metavar="scenarios|jenks|quantiles|P1,P2,...",
        typed=str,
    )
    steps: int = _declared(
        DEFAULT_STEPS,
        "The number of price classes for jenks and quantiles.",
        metavar="N",
        span=(1, inf),
    )
    lookahead_curves: bool = _declared(False, "Plan with curves on the next day too.")
    groups: str | None = _declared(
        None,
        "One bid for all, for each plant, or for each of the topology's groups. By default named "
        "if it has groups, else portfolio.",
        choices=GROUPINGS,
    )
    imbalance: tuple[float, float] | None = _declared(
        None,
        "Let delivery differ from the volume sold, at these shares of the price.",
        metavar="SURPLUS SHORTFALL",
    )
    intraday: float = _declared(
        0,
        "The share that may be traded at the tree's intraday_price.",
        metavar="FACTOR",
        span=(0, 1),
    )
    risk_weight: float = _declared(
        0, "The weight of the CVaR beside expected profit.", metavar="W", span=(0, 1000)
    )
    risk_level: float = _declared(
        DEFAULT_RISK_LEVEL,
        "The CVaR is the mean of the worst 1 - L of outcomes.",
        metavar="L",
        span=(0, 0.9999),
    )
    relax: bool = _declared(
        True, "Let on/off be fractional after the bid day, which is much faster."
    )
    full_offer_price: float | None = _declared(
        None,
        "Offer all that can be produced from this price on. By default three times the bid day's "
        "highest scenario price.",
        metavar="PRICE",
        span=(0.01, inf),
    )
    method: str = _declared("auto", "How to solve.", choices=METHODS)
    rho: float | None = _declared(
        None,
        "Run hedging alone, with this penalty on the volumes, in money per MW squared.",
        metavar="R",
        span=(1e-6, 1e9),
    )
    iterations: int | None = _declared(
        None,
        f"Run hedging alone, for at most so many iterations. By default {HEDGING_ITERATIONS}.",
        metavar="N",
        span=(1, inf),
    )
    tolerance: float | None = _declared(
        None,
        "Run hedging alone, until its primal residual is this small.",
        metavar="T",
        span=(0, 1),
    )
    hand_over: bool = _declared(False, "Follow hedging alone with the extensive form.")
    solver: str = _declared(
        "highs", "highs, cplex, or any solver that Pyomo knows.", metavar="NAME"
    )
    workers: int | None = _declared(
        None, "The processes. By default all cores.", metavar="N", span=(1, MOST_WORKERS)
    )
    gap: float | None = _declared(
        None,
        f"Search until this close to the bound, or to the time limit. By default {DEFAULT_GAP:g}, "
        "or until the search stalls or little money is left to win.",
        metavar="G",
        span=(0, 0.99),
    )
    quick: bool = _declared(
        False, "Unless a gap is given, stop searching as early as a morning does."
    )
    time_limit_s: float = _declared(
        DEFAULT_TIME_LIMIT_S,
        "For the whole command. The best valid bid is written by then.",
        metavar="SECONDS",
    )

    @classmethod
    def checked(cls, more_faults: Iterable[Fault] = (), **given: Any) -> BidOptions:
        """From the values as users give them. All faults are raised together."""
        unread: dict[str, list[Fault]] = {OPTIONS: []}
        for name, parsed in (("day", parsed_day), ("price_points", parsed_price_points)):
            if (value := given.pop(name, None)) is not None:
                with collected(unread):
                    given[name] = parsed(value)
        options = cls(**given)
        raise_faults(OPTIONS, [*unread[OPTIONS], *options._faults(), *more_faults])
        return options

    @property
    def of_hedging(self) -> dict[str, Any]:
        """Those of its options that are given."""
        given = {name: getattr(self, name) for name in OF_HEDGING}
        return {
            name: value for name, value in given.items() if value is not getattr(BidOptions, name)
        }

    def _faults(self) -> Iterator[Fault]:
        for declared in fields(self):
            name, details = declared.name, declared.metadata
            if "choices" in details:
                yield from choice_faults(name, getattr(self, name), details["choices"])
            if "span" in details:
                yield from range_faults(name, getattr(self, name), *details["span"])
        if self.orders != "curves" and self.risk_weight:
            yield option_fault(
                "risk_weight", "blocks are chosen for expected profit. Leave it out."
            )
        for declared in fields(self) if self.orders == "blocks" else ():
            if declared.name in OF_CURVES and getattr(self, declared.name) != declared.default:
                problem = "it is for curves, and blocks have none. Leave it out, or bid curves."
                yield option_fault(declared.name, problem)
        for name in self.of_hedging if self.method != "hedging" else ():
            yield option_fault(name, f"it is for hedging. Give that as the {option('method')}.")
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


def taking_options(
    annotation: Callable[[Field[Any]], object] = lambda declared: declared.type,
) -> Callable[[Function], Function]:
    """Lists the options in the signature of a function that takes them as **options.

    An option that the function declares itself stays as it is there.
    """

    def decorated(function: Function) -> Function:
        signature = inspect.signature(function)
        parameters = [p for p in signature.parameters.values() if p.kind != p.VAR_KEYWORD]
        hints = get_type_hints(function, include_extras=True)
        parameters = [p.replace(annotation=hints[p.name]) for p in parameters]
        parameters += [
            inspect.Parameter(
                declared.name,
                inspect.Parameter.KEYWORD_ONLY,
                default=declared.default,
                annotation=annotation(declared),
            )
            for declared in fields(BidOptions)
            if declared.name not in signature.parameters
        ]
        function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        return function

    return decorated


def typed_as(declared: Field[Any]) -> Any:
    """The type of an option on a command line or in a file."""
    return declared.metadata.get("typed") or get_type_hints(BidOptions)[declared.name]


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
    """For an option that may be repeated, and is needed at least once."""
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


def fan_faults(scenarios: int | None, days: int | None, spread: float) -> Iterator[Fault]:
    yield from range_faults("scenarios", scenarios, 1, 5000)
    yield from range_faults("days", days, 1, MOST_DAYS)
    yield from range_faults("spread", spread, 0, 3)
