"""A battery."""

from __future__ import annotations

from pydantic import Field, ValidationInfo, field_validator

from hydrobid.schema import NonNegative, Schema


class Battery(Schema):
    power_mw: NonNegative = Field(description="the most that it charges or discharges.")
    energy_mwh: NonNegative = Field(description="the most that it holds.")
    initial_energy_mwh: NonNegative = Field(description="what it holds when the horizon starts.")
    min_final_energy_mwh: NonNegative | None = Field(
        default=None, description="the least that it holds at the end, or else the initial energy."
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

    @field_validator("initial_energy_mwh", "min_final_energy_mwh")
    @classmethod
    def _fits(cls, held_mwh: float | None, info: ValidationInfo) -> float | None:
        most = info.data.get("energy_mwh")
        if held_mwh is not None and most is not None and held_mwh > most:
            raise ValueError(f"{held_mwh:g} is above energy_mwh ({most:g}). Correct either.")
        return held_mwh

    @property
    def final_target_mwh(self) -> float:
        if self.min_final_energy_mwh is None:
            return self.initial_energy_mwh
        return self.min_final_energy_mwh
