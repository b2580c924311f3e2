"""The morning file."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import Field as DataclassField
from dataclasses import dataclass, fields, replace
from datetime import date, timedelta
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, create_model

from hydrobid import options
from hydrobid.errors import OPTIONS, InputError, quoted
from hydrobid.files.text import FilePath
from hydrobid.files.yaml_document import Document, read_document
from hydrobid.option_names import current_style, in_style
from hydrobid.schema import Name, Number, Positive, Problem, Schema

FAN_KEYS = ("scenarios", "days", "price_forecast", "spread", "drivers", "holidays", "model")
FILE_KEYS = (
    "topology",
    "extend",
    "layout",
    "wind",
    "price_forecast",
    "tree",
    "state",
    "sold",
    "auction",
    "accepted",
)
ANY_DAY = "????-??-??"
FACT_KEYS = ("trades", "outages", "obligations", "metered", "balancing_prices", "intraday_prices")


def _two_ratios(ratios: tuple[float, ...]) -> tuple[float, ...]:
    if len(ratios) != 2:
        raise ValueError("it needs two ratios. Give those for surplus and shortfall: [0.5, 1.5].")
    return ratios


def _file_or_keys(given: object) -> object:
    if not isinstance(given, str | dict | None):
        raise ValueError("this does not fit here. Give a file, or indented keys such as time:.")
    return given


Files = Annotated[
    tuple[Name, ...], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)
]
Ratios = Annotated[tuple[Number, ...], AfterValidator(_two_ratios)]
PricePoints = Annotated[
    Name, BeforeValidator(lambda p: ",".join(map(str, p)) if isinstance(p, list) else p)
]


class MfrrKeys(Schema):
    sender: Name = Field(description="your EIC code as a provider of balancing services.")
    resources: dict[Name, Name] = Field(
        min_length=1, description="by plant or battery, its id with the system operator."
    )


class MorningKeys(Schema):
    """The keys that are the morning's own."""

    topology: Name = Field(description="the file that describes the assets.")
    prices: Files = Field(
        default=(),
        description="the price downloads: files, folders, or patterns such as `downloads/*.csv`. "
        "It is required unless you give `fetch`.",
    )
    area: Name = Field(description="the bidding area, such as NO2.")
    out: Name = Field(description="the folder in which each day gets a folder of its own.")
    state: Annotated[Any, AfterValidator(_file_or_keys)] = Field(
        default=None,
        description="measured values: a state file, or the keys of one, indented under this key.",
    )
    trades: Files = Field(
        default=(), description="files or patterns with every trade, in any market, for any days."
    )
    outages: Files = Field(
        default=(), description="files or patterns with the assets that are out or derated."
    )
    sold: Name | None = Field(
        default=None, description="today's day-ahead volumes, where `trades` does not have them."
    )
    accepted: Name | None = Field(
        default=None, description="the exchange's list of the blocks that it took for today."
    )
    inflow: Files = Field(
        default=(), description="one or more files of inflow: forecasts, ensembles or gauges."
    )
    renew_water_values: bool = Field(
        default=False,
        description="whether to compute `water_values` anew each week, after the bid.",
    )
    inflow_history: Files = Field(default=(), description="years of inflow, from which to do that.")
    gauges: dict[Name, Name] = Field(
        default={}, description="by reservoir, its share of a gauge, such as `0.8 * Atnasjø`."
    )
    obligations: Files = Field(
        default=(), description="files or patterns with the MW that are sold of each reserve."
    )
    metered: Files = Field(
        default=(), description="files or patterns with the MW that each plant delivered."
    )
    balancing_prices: Files = Field(
        default=(), description="files or patterns with the prices of imbalance and of mFRR."
    )
    intraday_prices: Files = Field(
        default=(),
        description="downloads of an intraday auction's prices. `{auction}` is its name.",
    )
    mfrr: MfrrKeys | None = Field(default=None, description="who sends mFRR offers, and for what.")
    extend: Name | None = Field(
        default=None, description="a Python file that is run, to add your own equations or assets."
    )
    may_deviate: bool = Field(
        default=False,
        description="whether a plan may deviate from the position where that pays at `imbalance`.",
    )
    wind: Name | None = Field(
        default=None, description="a forecast or an ensemble of wind or sun, in MW."
    )
    drivers: Files = Field(
        default=(),
        description="tables of forecasts that drive the price, such as of load and wind.",
    )
    holidays: Name | None = Field(
        default=None,
        description="the country whose holidays count, or `none`. By default the area's.",
    )
    model: Literal["linear", "boosted"] = Field(
        default="linear", description="the price forecast's model. `boosted` takes seconds longer."
    )
    price_forecast: Name | None = Field(
        default=None, description="your own price forecast, which becomes the scenarios' median."
    )
    spread: Number = Field(
        default=1, description="widens or narrows the price scenarios around the forecast."
    )
    scenarios: int | None = Field(
        default=None,
        description=f"how many scenarios to make. By default {options.FAN_SCENARIOS}, of which a "
        "large river or a battery solves fewer.",
    )
    days: int = Field(
        default=options.FAN_DAYS, description="how many days they cover, from the delivery day on."
    )
    tree: Name | None = Field(
        default=None, description="your own scenarios, in place of the seven keys above."
    )
    auction: Name | None = Field(
        default=None, description="the auction's reply, with which `order.json` is written too."
    )
    portfolio: Name | None = Field(
        default=None, description="the portfolio to order for, where the reply has several."
    )
    portfolios: dict[Name, Name] = Field(
        default={},
        description="with several bid groups, the portfolio of each. By default it has the "
        "group's name.",
    )
    currency: Name | None = Field(
        default=None, description="the currency to read, where the downloads have several."
    )
    exchange_rate: Positive | None = Field(
        default=None,
        description="what a euro costs in the prices' currency. It sets the price limits, "
        "unless `auction` gives them.",
    )
    fetch: Literal["entsoe", "energinet"] | None = Field(
        default=None, description="the service from which to fetch the prices that are missing."
    )
    layout: Annotated[Any, AfterValidator(_file_or_keys)] = Field(
        default=None, description="the layout of your downloads: a file, or its keys indented."
    )
    other_auction: bool = Field(
        default=False, description="whether to take prices that are not the day-ahead auction's."
    )


def _key_of(declared: DataclassField[Any]) -> tuple[Any, Any]:
    """An option of the bid as a key of the file: its type there, and its default."""
    in_files = {str: Name, str | None: Name | None, float: Number, float | None: Number | None}
    written_freely = {"price_points": PricePoints, "imbalance": Ratios | None}
    typed = options.typed_as(declared)
    default = True if declared.name == "quick" else declared.default
    return written_freely.get(declared.name) or in_files.get(typed, typed), default


OPTION_KEYS: dict[str, Any] = {
    declared.name: _key_of(declared)
    for declared in fields(options.BidOptions)
    if declared.name != "day"
}


class Settings(MorningKeys, create_model("BidKeys", __base__=Schema, **OPTION_KEYS)):  # type: ignore[misc]
    """The morning's own keys, and the keywords of `hydrobid.bid`."""

    market: Name = options.DEFAULT_MARKET
    date_order: Name | None = None
    water_values: Name | None = None

    def bid_options(self) -> options.BidOptions:
        return options.BidOptions.checked(**self.model_dump(include=set(OPTION_KEYS)))


@dataclass(frozen=True)
class MorningFile:
    document: Document
    settings: Settings
    takes_earlier_files: bool = False  # the day before's, where a day's own has not come yet

    @property
    def folder(self) -> Path:
        return Path(self.document.source).parent

    def path(self, name: str, day: date) -> Path:
        path, earlier = self.exact_path(name, day), self.exact_path(name, day - timedelta(1))
        return earlier if self.takes_earlier_files and not path.exists() else path

    def exact_path(self, name: str, day: date) -> Path:
        return self.folder / os.path.expanduser(name.replace("{day}", day.isoformat()))

    def file(self, key: str, day: date) -> Path | None:
        name = getattr(self.settings, key)
        return self.path(name, day) if isinstance(name, str) else None

    def files(self, key: str, day: date) -> list[Path]:
        return [self.path(name, day) for name in getattr(self.settings, key)]

    @property
    def store(self) -> Path:
        """For the prices that are fetched."""
        return self.out / "prices"

    @property
    def out(self) -> Path:
        return self.folder / os.path.expanduser(self.settings.out)

    @property
    def market(self) -> FilePath:
        """A profile's name, or else a file."""
        path = self.folder / os.path.expanduser(self.settings.market)
        return path if path.suffix or path.is_file() else self.settings.market

    def price_files(self, day: date) -> list[Path]:
        """A pattern passes over the morning's other files, and what it wrote on earlier days."""
        others = [*self._named_files(day), *(f for key in FACT_KEYS for f in self._any_days(key))]
        found, problems = [], list[Problem]()
        for name in self.settings.prices:
            files = self._matches(name.replace("{day}", day.isoformat()), others)
            if self.takes_earlier_files:
                files += self._matches(name.replace("{day}", str(day - timedelta(1))), others)
            if not files and not self.settings.fetch:
                problem = f"no file matches {quoted(name)}, seen from {self.folder.absolute()}."
                problems.append((("prices",), f"{problem} Download the prices, or correct it."))
            found += files
        self.document.refuse(problems)
        return list(dict.fromkeys(found))

    def fact_files(self, key: str, day: date) -> list[Path]:
        """A pattern that matches nothing has no facts yet, but its folder must be there."""
        found, others = [], self._named_files(day)
        for name in getattr(self.settings, key):
            if "{day}" in name and key == "obligations" and not re.search(r"[*?]", name):
                found.append(self.path(name, day))  # each day's may overlap with the others'
                continue
            files = self._matches(name.replace("{day}", ANY_DAY), others)
            fixed = re.split(r"[*?\[]|\{day\}", name)[0]
            folder = self.exact_path(fixed if fixed == name else os.path.dirname(fixed), day)
            if not files and not folder.is_dir():
                problem = f"no file matches {quoted(name)}, seen from {self.folder.absolute()}."
                raise self.error(key, f"{problem} Add it, with only its header if need be.")
            found += files
        return found

    def _any_days(self, key: str) -> list[Path]:
        names = [name.replace("{day}", ANY_DAY) for name in getattr(self.settings, key)]
        names = [name.replace("{auction}", "ida?") for name in names]
        return [file for name in names for file in self._matches(name, [])]

    def _named_files(self, day: date) -> list[FilePath]:
        files = [self.document.source, self.market, *(self.file(key, day) for key in FILE_KEYS)]
        for key in ("inflow", "drivers", "inflow_history"):
            files += self.files(key, day)
        return [file for file in files if file]

    def _matches(self, name: str, others: Iterable[FilePath]) -> list[Path]:
        """Of a file, a folder or a pattern. Only a file that is named itself may be another's."""
        pattern = os.path.expanduser(name)
        if (path := self.folder / pattern).is_file():
            return [path]
        pattern = os.path.join(glob.escape(pattern), "*") if path.is_dir() else pattern
        taken, out = {Path(other).resolve() for other in others}, self.out.resolve()

        def is_the_users(file: Path) -> bool:
            real = file.resolve()
            within = real.relative_to(out).parts[:-1] if real.is_relative_to(out) else ()
            is_ours = within and re.fullmatch(r"[\d-]{10}|prices", within[0])
            is_lock = file.name.startswith("~$")  # of a workbook that is open
            return file.is_file() and not (is_ours or is_lock or real in taken)

        matches = sorted(glob.glob(pattern, root_dir=self.folder, recursive=True))
        return list(filter(is_the_users, (self.folder / match for match in matches)))

    def error(self, key: str, problem: str) -> InputError:
        return self.document.error([((key,), problem)])

    @contextmanager
    def naming_its_keys(self) -> Iterator[None]:
        """Within the block, advice names the file's keys, and an option's fault has its line."""
        try:
            with _spelled_as_keys():
                yield
        except InputError as error:
            faults = {s: list(found) for s, found in error.faults.items() if s != OPTIONS}
            for fault in error.faults.get(OPTIONS, ()):
                located = {OPTIONS: [fault]}
                if fault.place in Settings.model_fields:
                    located = self.error(fault.place, fault.problem).faults
                for source, found in located.items():
                    faults.setdefault(source, []).extend(found)
            raise InputError(faults) from None


def _spelled_as_keys() -> AbstractContextManager[None]:
    return in_style(replace(current_style(), keys=frozenset(Settings.model_fields)))


def read_morning_file(path: FilePath) -> MorningFile:
    document = read_document(path)
    with _spelled_as_keys():
        return MorningFile(document, document.checked(Settings, _problems))


def _problems(settings: Settings) -> Iterator[Problem]:
    if settings.tree is not None:
        for key in (key for key in FAN_KEYS if getattr(settings, key) is not None):
            if key in settings.model_fields_set:
                yield (key,), "it has no effect on your own tree. Remove either."
    for key in ("portfolio", "portfolios"):
        if getattr(settings, key) and settings.auction is None and not settings.trades:
            yield (key,), "it has no effect without auction or trades. Add one, or remove this."
    if not (settings.prices or settings.fetch):
        yield ("prices",), "missing. Add it: the price downloads. Or give `fetch`."
    if settings.renew_water_values and not settings.water_values:
        yield ("renew_water_values",), "it needs a folder for them. Add water_values."
    if settings.inflow_history and not settings.renew_water_values:
        yield ("inflow_history",), "it has no effect without renew_water_values. Add that."
    if settings.gauges and not (settings.inflow or settings.inflow_history):
        yield ("gauges",), "it has no effect without inflow. Add that, or remove this."
    if "{day}" in settings.out:
        yield ("out",), "each day gets a folder within it. Remove {day}."
    faults = [
        *options.choice_faults("date_order", settings.date_order, options.DATE_ORDERS),
        *options.fan_faults(settings.scenarios, settings.days, settings.spread),
    ]
    try:
        settings.bid_options()
    except InputError as error:
        faults += error.faults[OPTIONS]
    yield from (((fault.place,), fault.problem) for fault in faults)
