"""A reserve: capacity that units, pumps and batteries keep free for the system operator."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import yaml
from pydantic import Field, field_validator

from hydrobid.assets.timed import Penalty, Rating
from hydrobid.errors import quoted, suggestion
from hydrobid.schema import KeyPath, Name, NonNegative, Positive, Problem, Schema

if TYPE_CHECKING:
    from hydrobid.assets.topology import Topology

UP, DOWN = 1, -1
SHORTEST_CALL_H = 0.25  # for which a river needs the water, whatever the endurance


@cache
def products() -> dict[str, dict[str, Any]]:
    return dict(yaml.safe_load(Path(__file__).with_name("reserve_products.yaml").read_bytes()))


@dataclass(frozen=True)
class Terms:
    """A reserve's terms: those that the topology gives, and for the rest its product's."""

    direction: str = ""
    endurance_h: float = 0
    battery_headroom: float = 1
    opposite_headroom: float = 0
    band_hz: float = 0
    period_h: int = 1
    min_bid_mw: float = 0
    step_mw: float = 0
    gate_hour: float | None = None
    unconfirmed: tuple[str, ...] = ()

    @property
    def water_h(self) -> float:
        return max(self.endurance_h, SHORTEST_CALL_H)

    def goes(self, way: int) -> bool:
        return self.direction in ("both", "up" if way == UP else "down")

    def headroom(self, way: int) -> float:
        return self.battery_headroom if self.goes(way) else self.opposite_headroom


class Reserve(Schema):
    product: Name | None = Field(
        default=None,
        description="a preset for the keys that are left out: `fcr-n`, `fcr-continental`, or "
        "`fcr-d`, `afrr` or `mfrr` with `-up` or `-down`.",
    )
    direction: Literal["up", "down", "both"] | None = Field(
        default=None, description="`up`, `down`, or `both` for the same MW both ways."
    )
    providers: dict[Name, Rating] = Field(
        default={}, description="the most MW that each unit, pump, battery or renewable gives."
    )
    droop_percent: dict[Name, Positive] = Field(
        default={}, description="units whose limit follows from their droop, such as 4 for 4 %."
    )
    band_hz: Positive | None = Field(
        default=None, description="the change of frequency that calls for all of it, for a droop."
    )
    also_when_stopped: tuple[Name, ...] = Field(
        default=(), description="units that start fast enough to give upward reserve while stopped."
    )
    endurance_h: NonNegative | None = Field(
        default=None, description="for how long there must be charge or water for it, or else 0."
    )
    battery_headroom: float | None = Field(
        default=None, ge=1, description="MW that a battery keeps free for each MW, or else 1."
    )
    opposite_headroom: NonNegative | None = Field(
        default=None, description="MW that it also keeps free the other way, or else 0."
    )
    period_h: int | None = Field(
        default=None,
        ge=1,
        le=24,
        description="hours on the clock that are sold together, or else 1.",
    )
    min_bid_mw: NonNegative | None = Field(
        default=None, description="the least that can be sold in a period, or else 0."
    )
    step_mw: NonNegative | None = Field(
        default=None, description="the step in which it is sold, or else any volume."
    )
    gate_hour: float | None = Field(
        default=None,
        ge=0,
        le=24,
        description="the hour of the day before at which its sale closes.",
    )
    penalty_per_mw_h: Penalty | None = Field(
        default=None,
        description=(
            "the cost of an hour with one MW of obligation missing. By default none may be."
        ),
    )

    @field_validator("product")
    @classmethod
    def _is_known(cls, product: str | None) -> str | None:
        if product is not None and product.casefold() not in products():
            raise ValueError(f"there is no such product. {suggestion(product, products())}")
        return product and product.casefold()

    @property
    def terms(self) -> Terms:
        preset = products().get(self.product or "", {})
        keys = Terms.__annotations__
        given = {key: value for key, value in self if key in keys and value is not None}
        unconfirmed = tuple(key for key in preset.get("unconfirmed", ()) if key not in given)
        merged: dict[str, Any] = preset | given | {"unconfirmed": unconfirmed}
        return Terms(**merged)

    @property
    def names(self) -> list[str]:
        """The names of its providers."""
        return list(self.providers | self.droop_percent)

    def most_mw(self, provider: str, nominal_mw: float) -> float:
        limits_mw = [self.providers[provider]] if provider in self.providers else []
        if droop := self.droop_percent.get(provider):
            limits_mw.append(2 * self.terms.band_hz * nominal_mw / droop)
        return float(min(limits_mw))


def reserve_problems(topology: Topology) -> Iterator[Problem]:
    for name, reserve in topology.reserves.items():
        for path, problem in _problems(reserve, topology):
            yield ("reserves", name, *path), problem
        if name in (*topology.groups, *topology.traders, "portfolio"):
            problem = f"obligation:{name} could also mean the bid of that name. Rename the reserve."
            yield ("reserves", name), problem


def _problems(reserve: Reserve, topology: Topology) -> Iterator[tuple[KeyPath, str]]:
    terms, machines = reserve.terms, topology.units | topology.pumps
    if not terms.direction:
        yield ("direction",), "missing. Give up, down or both, or a product."
    if not reserve.names:
        yield ("providers",), "missing. Give the most MW of each unit or battery, as {g1: 8}."
    others = {name: asset for name, asset in topology.grid_assets.items() if asset.holds_reserves}
    for name in reserve.providers:
        if name not in (known := [*machines, *others]):
            problem = "it is no unit or pump, nor another asset that can hold reserves."
            yield ("providers", name), f"{problem} {suggestion(name, known)}"
        elif name in machines and name in others:
            problem = f"a {others[name].noun} and a unit both have this name."
            yield ("providers", name), f"{problem} Rename one."
    for name, droop in reserve.droop_percent.items():
        if name not in topology.units:
            yield ("droop_percent", name), f"it is no unit. {suggestion(name, topology.units)}"
        elif droop < 0.5:
            yield ("droop_percent", name), f"{droop:g} is too low. Give it in percent, such as 4."
    if reserve.droop_percent and not terms.band_hz:
        yield ("band_hz",), "missing, and a droop needs it. Give it, or an FCR product."
    for name in reserve.also_when_stopped:
        if name not in topology.units or name not in reserve.names:
            yield ("also_when_stopped",), f"{quoted(name)} is no unit among its providers. Add it."
    if reserve.also_when_stopped and terms.goes(DOWN):
        yield ("also_when_stopped",), "a stopped unit can only go up. Remove it."
