"""A wind or solar farm, which may be curtailed for free."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import ClassVar

import numpy as np
from pydantic import Field

from hydrobid.arrays import Floats
from hydrobid.assets.asset import (
    Arrays,
    AssetModel,
    Expression,
    Flow,
    GridAsset,
    Held,
    OfferStep,
    SeriesRange,
)
from hydrobid.assets.reserve import DOWN, UP
from hydrobid.assets.timed import Amount, Rating, SignedAmount
from hydrobid.schema import NonNegative

# Measured output passes the nameplate a little. Far more is a wrong unit or a wrong farm.
OVER_CAPACITY = 1.05


class Renewable(GridAsset):
    section = "renewables"
    noun = "renewable"
    flows: ClassVar = {"renewable_mw": Flow(1)}
    availability = "available"
    counters = ("net_power_mw",)
    holds_reserves = True

    capacity_mw: Rating = Field(
        description="the most that it produces. The tree says how much is available."
    )
    operating_cost_per_mwh: SignedAmount = Field(
        default=0, description="the cost of each MWh produced, negative for a subsidy."
    )
    premium_per_mwh: Amount = Field(
        default=0, description="earned on top of the price, but not while that is negative."
    )
    initial_net_power_mw: NonNegative | None = Field(
        default=None, description="its output just before the horizon, from which its ramps count."
    )

    @property
    def power_range_mw(self) -> tuple[float, float]:
        return 0, float(self.capacity_mw)

    @property
    def series_ranges(self) -> Mapping[str, SeriesRange]:
        return {"available": SeriesRange(0, OVER_CAPACITY * self.capacity_mw)}

    @property
    def has_premium(self) -> bool:
        return bool(self.premium_per_mwh)

    def add_equations(self, model: AssetModel) -> None:
        available_mw = model.series("available", 0)
        output_mw = model.variable("renewable_mw", most=float(self.capacity_mw))

        @model.constraint(model.periods)
        def within_what_is_available(t: int) -> Expression:
            return output_mw[t] <= available_mw[t]

        produced_mwh = [model.hours[t] * output_mw[t] for t in model.periods]
        cost, premium = map(model.by_period, (self.operating_cost_per_mwh, self.premium_per_mwh))
        model.operating_cost(sum(cost[t] * produced_mwh[t] for t in model.periods))
        if self.has_premium:
            model.premium([premium[t] * produced_mwh[t] for t in model.periods])

    def reserve_room(self, model: AssetModel, t: int, held_mw: Held) -> Iterator[Expression]:
        """It can go down by what it gives, and up by what it has held back."""
        output_mw = model["renewable_mw"][t]
        down_mw, up_mw = (self.moved_by_reserves(model, t, "", w, held_mw) for w in (DOWN, UP))
        yield down_mw <= output_mw
        if any(terms.goes(UP) for terms, _ in held_mw):
            yield output_mw + up_mw <= model.series("available", 0)[t]
            yield output_mw + up_mw <= float(self.capacity_mw)

    def counted(self, results: Arrays, hours: Floats) -> dict[str, float]:
        return {"net_power_mw": max(round(float(results["renewable_mw"][-1]), 6), 0.0)}

    def switching_prices(self, by_period: Callable[[float], Floats], tariff: Floats) -> Floats:
        cost = by_period(self.operating_cost_per_mwh) + tariff
        return np.where(cost < 0, cost, (cost - by_period(self.premium_per_mwh)).clip(min=0))

    def offer_steps(
        self, t: int, price: Floats, results: Arrays, series: Arrays
    ) -> Iterator[OfferStep]:
        cost = float(self.operating_cost_per_mwh)
        yield min(cost, max(cost - self.premium_per_mwh, 0)), series["available"][t]
