"""A battery."""

from __future__ import annotations

from pydantic import Field, ValidationInfo, field_validator

from hydrobid.schema import NonNegative, Number, Schema, check_within


class Battery(Schema):
    charge_power_mw: NonNegative | None = Field(
        default=None, description="the most that it charges, or else power_mw."
    )
    discharge_power_mw: NonNegative | None = Field(
        default=None, description="the most that it discharges, or else power_mw."
    )
    power_mw: NonNegative | None = Field(
        default=None,
        validate_default=True,
        description="the most that it charges or discharges. Required unless both are given.",
    )
    energy_mwh: NonNegative = Field(description="the most that it holds.")
    min_energy_mwh: NonNegative = Field(default=0, description="the least that it may hold.")
    initial_energy_mwh: NonNegative = Field(description="what it holds when the horizon starts.")
    min_final_energy_mwh: NonNegative | None = Field(
        default=None,
        description="the least that it holds at the end. By default the initial energy, "
        "or with an end value the minimum energy.",
    )
    end_value_per_mwh: Number | None = Field(
        default=None, description="what each MWh that it holds at the end is worth."
    )
    charge_efficiency: float = Field(
        gt=0, le=1, description="the share of charged energy that is stored, such as 0.95."
    )
    discharge_efficiency: float = Field(
        gt=0, le=1, description="the share of withdrawn energy that is delivered, such as 0.95."
    )
    discharge_cost_per_mwh: NonNegative = Field(
        default=0, description="wear, for each MWh delivered."
    )
    charge_cost_per_mwh: NonNegative = Field(
        default=0, description="wear or tariffs, for each MWh charged."
    )
    max_cycles_per_day: NonNegative | None = Field(
        default=None,
        description="how often in a market day it may give up the energy between its limits.",
    )

    degradation: float = Field(
        default=0,
        ge=0,
        le=0.1,
        description="the MWh of capacity that it loses for each MWh of throughput, which is the "
        "mean of charge and discharge.",
    )
    initial_throughput_mwh: NonNegative = Field(
        default=0, description="its throughput before the horizon."
    )

    @field_validator("power_mw")
    @classmethod
    def _power_both_ways(cls, power_mw: float | None, info: ValidationInfo) -> float | None:
        each_way = [info.data.get(f"{way}_power_mw", 0) for way in ("charge", "discharge")]
        if power_mw is None and None in each_way:
            raise ValueError("missing. Add it, or both charge_power_mw and discharge_power_mw.")
        return power_mw

    @field_validator("min_energy_mwh", "initial_energy_mwh", "min_final_energy_mwh")
    @classmethod
    def _fits(cls, held_mwh: float | None, info: ValidationInfo) -> float | None:
        if held_mwh is not None:
            check_within(held_mwh, info, "min_energy_mwh", "energy_mwh")
        return held_mwh

    @property
    def most_charge_mw(self) -> float:
        return _first_given(self.charge_power_mw, self.power_mw)

    @property
    def most_discharge_mw(self) -> float:
        return _first_given(self.discharge_power_mw, self.power_mw)

    @property
    def final_target_mwh(self) -> float:
        usual = self.initial_energy_mwh if self.end_value_per_mwh is None else self.min_energy_mwh
        return _first_given(self.min_final_energy_mwh, usual)


def _first_given(*values: float | None) -> float:
    return next(value for value in values if value is not None)
