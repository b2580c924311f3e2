"""What a study file says: the farm, the batteries to try, and what they cost."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from hydrobid.assets.hydro.curves import Efficiency, Rising, check_lengths
from hydrobid.assets.topology import Topology
from hydrobid.schema import Name, NonNegative, Number, Positive, Schema

WIND, BATTERY = "wind", "battery"  # their names in the topology


class Column(Schema):
    file: Name = Field(description="a table, by its path from the study's folder.")
    column: Name = Field(description="the heading of its values.")
    scale: Positive = Field(default=1, description="a factor on all of them.")


class Farm(Schema):
    capacity_mw: Positive = Field(description="the most that it produces.")
    fixed_cost_per_mw_year: NonNegative = Field(default=0, description="its yearly upkeep.")
    incentive_per_mwh: Number = Field(
        default=0.001, description="added to the price, so that power is sold where that is zero."
    )


class Storage(Schema):
    charge_efficiency: Efficiency = Field(default=0.95, description="the share that is stored.")
    discharge_efficiency: Efficiency = Field(
        default=0.95, description="the share that is delivered."
    )
    degradation: float = Field(
        default=1e-4, ge=0, le=0.1, description="the capacity lost for each MWh of throughput."
    )

    @property
    def losses(self) -> dict[str, float]:
        """The efficiencies and the degradation, under the keys of a topology's battery."""
        return self.model_dump(include=set(Storage.model_fields))


class Batteries(Storage):
    power_ratios: tuple[Annotated[float, Field(ge=0, le=100)], ...] = Field(
        min_length=1, description="the powers to try, as shares of the farm's capacity."
    )
    hours: Rising = Field(description="the rising durations to try.")
    capital_cost_per_mw: tuple[NonNegative, ...] = Field(description="one for each duration.")
    fixed_cost_per_mw_year: tuple[NonNegative, ...] = Field(description="one for each duration.")

    @model_validator(mode="after")
    def _a_cost_for_each(self) -> Self:
        check_lengths(**{key: getattr(self, key) for key in ("hours", *COSTS)})
        return self


COSTS = "capital_cost_per_mw", "fixed_cost_per_mw_year"


class Finance(Schema):
    years: int = Field(ge=1, le=200, description="the life of the investment.")
    discount_rate: float = Field(ge=0, lt=1, description="for each year, such as 0.05.")

    @property
    def annuity_factor(self) -> float:
        """The present value of 1 at the end of each year."""
        return sum((1 + self.discount_rate) ** -(year + 1) for year in range(self.years))


@dataclass(frozen=True, order=True)
class Design:
    power_ratio: float
    hours: float

    def __str__(self) -> str:
        return f"{self.power_ratio:g}x{self.hours:g}" if self.has_battery else "wind only"

    @property
    def has_battery(self) -> bool:
        return self.power_ratio * self.hours > 0

    def topology(self, capacity_mw: float, storage: Storage) -> Topology:
        """Return the farm with this battery, which starts empty and charges from the farm alone."""
        power_mw = self.power_ratio * capacity_mw
        battery = storage.losses | {
            "power_mw": power_mw,
            "energy_mwh": power_mw * self.hours,
            "initial_energy_mwh": 0,
        }
        return Topology.from_dict(
            {
                "renewables": {WIND: {"capacity_mw": capacity_mw}},
                "batteries": {BATTERY: battery},
                "grid": {"charge_from_grid": False},
            }
        )


class Study(Schema):
    prices: Column | None = Field(default=None, description="where the prices are. For `size`.")
    capacity_factors: Column | None = Field(
        default=None, description="where the wind is, from 0 to 1. It is matched to them by row."
    )
    period_h: float = Field(default=1, ge=1 / 60, le=24, description="the length of a row.")
    wind: Farm = Field(description="the farm.")
    battery: Batteries = Field(description="the designs and their costs.")
    finance: Finance = Field(description="`years` and `discount_rate`.")

    def money(self, design: Design, capacity_mw: float, yearly_revenue: float) -> dict[str, float]:
        """Return a design's net present value and costs, interpolated between the durations."""
        power_mw = design.power_ratio * capacity_mw
        battery = self.battery
        capital = power_mw * float(
            np.interp(design.hours, battery.hours, battery.capital_cost_per_mw)
        )
        upkeep = power_mw * float(
            np.interp(design.hours, battery.hours, battery.fixed_cost_per_mw_year)
        )
        upkeep += self.wind.fixed_cost_per_mw_year * capacity_mw
        npv = self.finance.annuity_factor * (yearly_revenue - upkeep) - capital
        return {"npv": npv, "fixed_cost": upkeep, "capital_cost": capital}
