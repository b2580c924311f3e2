"""What a kind of asset declares. docs/kinds.md shows how to add one.

A kind is one subclass of `GridAsset`. Its equations are written against `AssetModel`, so that they
can stand beside its keys, and yet reading a topology does not import Pyomo.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from math import inf
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from hydrobid.arrays import Bools, Floats
from hydrobid.assets.reserve import Terms
from hydrobid.schema import Schema

Expression = Any  # a number, or what arithmetic and comparisons make of the model's variables
Arrays = Mapping[str, Floats]  # one asset's results or series by name, with the period last
Held = Sequence[tuple[Terms, Expression]]  # the MW that one asset holds of each reserve
OfferStep = tuple[float, float]  # a price, and the MW that are added to the bid from there upwards

NEAR = 1e-4  # a plan this close to a limit is reported to be at it; a solver's noise is far smaller
# Shares of a store's size by which it may lie outside its range. More keeps more bids, but takes
# more slips for the truth.
SLIGHTLY_OUTSIDE = 0.03  # as a topology starts it, or as its own inflow sinks it
MEASURED_OVER_FULL = 0.25


class Content(NamedTuple):
    """What a store holds. The key names it in the model, in result.nc and in a state."""

    key: str
    unit: str


class Flow(NamedTuple):
    """A variable whose MW go to the grid (sign 1) or come from it (sign -1)."""

    sign: int
    verb: str = ""  # that follows the asset's name in the report while it runs, such as "charges"


class SeriesRange(NamedTuple):
    """The values that a series of the tree may take."""

    least: float
    most: float
    reciprocal: str | None = (
        None  # equations cannot divide by a series, but get 1 / it by this name
    )


@dataclass(frozen=True)
class Store:
    """One asset's store: a reservoir's water, or a battery's energy."""

    section: str
    noun: str
    name: str
    key: str
    unit: str
    least: float
    most: float
    initial: float


@dataclass(frozen=True)
class StorageRatings:
    """An asset that buys power and sells it again, as the planning of block orders sees it."""

    charge_mw: float
    discharge_mw: float
    charge_efficiency: float
    discharge_efficiency: float
    wear_per_mwh: float  # delivered
    min_final_mwh: float


class AssetModel(Protocol):
    """One asset's part of one scenario's model. Variables and series are indexed by period."""

    hours: Sequence[float]
    periods: range
    days: Sequence[Sequence[int]]  # the periods of each market day
    dates: Sequence[date]  # each period's market day

    def by_period(self, value: float) -> Sequence[float]:
        """The value of a key that may have a timetable."""

    def __getitem__(self, name: str) -> Any:
        """A variable that was added before."""

    def has_series(self, name: str) -> bool:
        """Whether the tree has the series `name:ASSET`."""

    def series(self, name: str, default: float) -> Sequence[Expression]:
        """The tree's `name:ASSET`. Never branch on its values, since they may be symbols."""

    def variable(self, name: str, least: float = 0, most: float | None = None) -> Any:
        """Add a continuous variable."""

    def binary(self, name: str) -> Any:
        """Add a variable that is 0 or 1, and that is relaxed where units' on/off is."""

    def constraint(self, index: Iterable[int]) -> Callable[[Callable[[int], Expression]], None]:
        """A decorator that adds a row for each index, under the function's name."""

    def store(
        self,
        gained: Sequence[Expression],
        initial: Expression,
        least_key: str | None = None,
        kept: Sequence[float] | None = None,
    ) -> Any:
        """Add the store's level at each period's end, its balance and its end value.

        If it can be forced to run empty, `least_key` is the key that an infeasible case blames.
        If it leaks, `kept` is the share that is left after each period.
        """

    def held_within_range(self, t: int) -> Expression:
        """The store's level at a period's end, or at -1 its first, but never outside its range."""

    def final_target(self, key: str, least: float) -> None:
        """Make the store end with at least so much, which the topology sets under this key."""

    def series_limit(self, name: str, unit: str, margins: Sequence[Expression]) -> None:
        """Keep these margins from being negative. An infeasible case blames this series."""

    def operating_cost(self, amount: Expression) -> None:
        """Charge this against the profit."""

    def premium(self, amounts: Sequence[Expression]) -> None:
        """Earn these, in the periods whose price is not negative."""

    def value_change(self, amount: Expression) -> None:
        """Add to the profit what is no money today, as a change in a store's value is."""


class Asset(Schema):
    """What reservoirs share with the kinds: their names in files, and perhaps a store.

    For each key K that a state holds of it, its field `initial_K` is the value without a state.
    """

    section: ClassVar[str]  # of a topology file
    noun: ClassVar[str]  # for one of them, in messages and as the dimension in result.nc
    content: ClassVar[Content | None] = None
    counters: ClassVar[tuple[str, ...]] = ()  # further keys of a state, such as wear so far
    daily_counters: ClassVar[tuple[str, ...]] = ()  # those of them that start anew at midnight

    @classmethod
    def state_keys(cls) -> tuple[str, ...]:
        return (cls.content.key, *cls.counters) if cls.content else cls.counters

    def counts_anew(self, key: str, day: date) -> bool:
        """Whether a counter starts from zero on this day."""
        return key in self.daily_counters

    @property
    def store_range(self) -> tuple[float, float]:
        """The least and the most that its store holds."""
        return 0, inf

    def store(self, name: str) -> Store | None:
        if self.content is None:
            return None
        (key, unit), (least, most) = self.content, self.store_range
        initial = getattr(self, f"initial_{key}")
        return Store(self.section, self.noun, name, key, unit, least, most, initial)

    def starting_from(self, values: Mapping[str, float]) -> dict[str, float]:
        """The fields that change when it starts from these values of a state."""
        from_zero = dict.fromkeys(self.daily_counters, 0.0)
        return {f"initial_{key}": value for key, value in {**from_zero, **values}.items()}


class GridAsset(Asset):
    """An asset that is joined to the others only by the power that it gives or takes."""

    flows: ClassVar[Mapping[str, Flow]]  # by variable. These and its content go into result.nc
    availability: ClassVar[str | None] = None  # the series of MW, if the weather caps its output
    holds_reserves: ClassVar[bool] = False  # within its `reserve_room`
    remedy: ClassVar[str] = "Ease that limit."  # when one of its limits cannot be met

    @property
    def power_range_mw(self) -> tuple[float, float]:
        """The least and the most that it gives to the grid. What it takes is negative."""
        raise NotImplementedError

    def add_equations(self, model: AssetModel) -> None:
        """Add a variable for each of its flows, any store, and all that binds them."""
        raise NotImplementedError

    @property
    def series_ranges(self) -> Mapping[str, SeriesRange]:
        """The series that a tree may give for it, each as `name:ASSET`."""
        return {}

    @property
    def end_value(self) -> float | None:
        """What each unit in its store is worth at the horizon's end."""
        return None

    def backtest_value(self, mean_price: float) -> float:
        """What each unit in its store counts for at the end of a backtest."""
        return self.end_value or 0

    def counted(self, results: Arrays, hours: Floats) -> dict[str, float]:
        """Its `counters` after these periods."""
        return {}

    def reserve_room(self, model: AssetModel, t: int, held_mw: Held) -> Iterable[Expression]:
        """The constraints under which it can hold so much of each reserve in one period."""
        return ()

    def moved_by_reserves(
        self, model: AssetModel, t: int, quantity: str, way: int, held_mw: Held
    ) -> Expression:
        """How far a call on its reserves could move a quantity that a limit binds."""
        return sum(mw for terms, mw in held_mw if terms.goes(way))

    @property
    def has_premium(self) -> bool:
        """Whether its equations call `premium`."""
        return False

    @property
    def load_mw(self) -> float:
        """What it uses itself, whatever it does. It may be a timetable."""
        return 0

    @property
    def switching_price(self) -> float | None:
        """The price at which it starts or stops whatever else happens. Bids get a point there."""
        return None

    def switching_prices(self, by_period: Callable[[float], Floats], tariff: Floats) -> Floats:
        """The same by period, where it has timetables, or pays this tariff on what it feeds in."""
        return np.zeros(0) if self.switching_price is None else self.switching_price + tariff

    @property
    def storage_ratings(self) -> StorageRatings | None:
        """Unless the weather drives it, block orders need these."""
        return None

    def offer_steps(
        self, t: int, price: Floats, results: Arrays, series: Arrays
    ) -> Iterable[OfferStep]:
        """Its offer at marginal cost, for the backtest's rival, from a plan at forecast prices.

        By default it trades what the plan does, at any price.
        """
        return [(-inf, self.net_mw(results)[t])]

    @property
    def caption(self) -> str:
        """What stands under its name in the report's drawing."""
        return f"{max(map(abs, self.power_range_mw)):g} MW"

    def binding_limits(self, results: Arrays, series: Arrays) -> Iterator[tuple[str, Bools]]:
        """For the report, each limit's name and where the plan is at it."""
        if self.content:
            held, (least, most) = results[self.content.key], self.store_range
            yield "full", held > most - NEAR
            yield "at its lowest", held < least + NEAR

    def net_mw(self, results: Arrays) -> Floats:
        """What it gives to the grid in a plan."""
        return np.sum([flow.sign * results[name] for name, flow in self.flows.items()], axis=0)

    @classmethod
    def result_units(cls) -> dict[str, str]:
        """Its variables in result.nc, with their units."""
        units = dict.fromkeys(sorted(cls.flows), "MW")
        if cls.content:
            units[cls.content.key] = cls.content.unit
        return units
