"""A wind or solar farm, which may be curtailed for free."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import ClassVar

from pydantic import Field

from hydrobid.arrays import Floats
from hydrobid.assets.asset import (
    Arrays,
    AssetModel,
    Expression,
    Flow,
    GridAsset,
    OfferStep,
    SeriesRange,
)
from hydrobid.schema import NonNegative, Number

# Measured output passes the nameplate a little. Far more is a wrong unit or a wrong farm.
OVER_CAPACITY = 1.05


class Renewable(GridAsset):
    section = "renewables"
    noun = "renewable"
    flows: ClassVar = {"renewable_mw": Flow(1)}
    availability = "available"

    capacity_mw: NonNegative = Field(
        description="the most that it produces. The tree says how much is available."
    )
    operating_cost_per_mwh: Number = Field(
        default=0, description="the cost of each MWh produced, negative for a subsidy."
    )

    @property
    def power_range_mw(self) -> tuple[float, float]:
        return 0, self.capacity_mw

    @property
    def series_ranges(self) -> Mapping[str, SeriesRange]:
        return {"available": SeriesRange(0, OVER_CAPACITY * self.capacity_mw)}

    def add_equations(self, model: AssetModel) -> None:
        available_mw = model.series("available", 0)
        output_mw = model.variable("renewable_mw", most=self.capacity_mw)

        @model.constraint(model.periods)
        def within_what_is_available(t: int) -> Expression:
            return output_mw[t] <= available_mw[t]

        produced_mwh = sum(model.hours[t] * output_mw[t] for t in model.periods)
        model.operating_cost(self.operating_cost_per_mwh * produced_mwh)

    @property
    def switching_price(self) -> float:
        return self.operating_cost_per_mwh

    def offer_steps(
        self, t: int, price: Floats, results: Arrays, series: Arrays
    ) -> Iterator[OfferStep]:
        yield self.operating_cost_per_mwh, series["available"][t]
