"""Reservoirs, plants and their generating units."""

from __future__ import annotations

from itertools import pairwise

from pydantic import Field, ValidationInfo, field_validator

from hydrobid.schema import Name, NonNegative, Number, Schema

MM3_PER_M3S_HOUR = 0.0036

# A straight curve that was rounded for the file may dip this much.
CONCAVITY_TOLERANCE_MW = 0.005


class Reservoir(Schema):
    max_volume_mm3: NonNegative = Field(description="the most that it holds.")
    min_volume_mm3: NonNegative = Field(default=0, description="the least that it may hold.")
    initial_volume_mm3: NonNegative = Field(description="what it holds when the horizon starts.")
    inflow_m3s: Number = Field(
        default=0,
        description="local inflow, negative for a withdrawal. The tree's series replaces it.",
    )
    water_value_per_mm3: Number = Field(
        description="what water left at the end earns on its way to the sea. "
        "Without it the reservoir would be drained."
    )
    spill_to: Name | None = Field(
        default=None, description="the reservoir that spill reaches, or the sea."
    )
    spill_delay_h: NonNegative = Field(default=0, description="the travel time of spill.")

    @field_validator("min_volume_mm3", "initial_volume_mm3")
    @classmethod
    def _within_limits(cls, volume_mm3: float, info: ValidationInfo) -> float:
        most, least = info.data.get("max_volume_mm3"), info.data.get("min_volume_mm3")
        if most is not None and volume_mm3 > most:
            raise ValueError(f"{volume_mm3:g} is above max_volume_mm3 ({most:g}). Correct either.")
        if least is not None and volume_mm3 < least:
            raise ValueError(f"{volume_mm3:g} is below min_volume_mm3 ({least:g}). Correct either.")
        return volume_mm3


class Unit(Schema):
    discharge_m3s: tuple[NonNegative, ...] = Field(
        description="the rising discharges of the curve's points. The first is minimum load."
    )
    power_mw: tuple[NonNegative, ...] = Field(
        description="the power at each of those discharges. The curve must be concave."
    )
    start_cost: NonNegative = Field(default=0, description="the cost of each start.")
    initially_on: bool = Field(
        default=False, description="whether it runs just before the horizon."
    )

    @field_validator("discharge_m3s")
    @classmethod
    def _rising(cls, flows: tuple[float, ...]) -> tuple[float, ...]:
        if not flows:
            raise ValueError("is empty. Give the curve's points, from minimum to full load.")
        for before, after in pairwise(flows):
            if after <= before:
                raise ValueError(f"{after:g} follows {before:g}. List the points in rising order.")
        return flows

    @field_validator("power_mw")
    @classmethod
    def _concave(cls, powers: tuple[float, ...], info: ValidationInfo) -> tuple[float, ...]:
        for before, after in pairwise(powers):
            if after < before:
                raise ValueError(f"falls from {before:g} to {after:g}. End the curve at its peak.")
        flows = info.data.get("discharge_m3s")
        if flows is None:
            return powers
        if len(flows) != len(powers):
            raise ValueError(
                f"has {len(powers)} points and discharge_m3s has {len(flows)}. "
                "Give one power for each discharge."
            )
        if flows[0] == 0 and powers[0] > 0:
            raise ValueError(f"gives {powers[0]:g} MW from no water. Correct the first point.")
        for k in range(1, len(flows) - 1):
            share = (flows[k] - flows[k - 1]) / (flows[k + 1] - flows[k - 1])
            chord_mw = powers[k - 1] + share * (powers[k + 1] - powers[k - 1])
            if powers[k] < chord_mw - CONCAVITY_TOLERANCE_MW:
                raise ValueError(
                    f"the curve is not concave: at {flows[k]:g} m3/s it gives {powers[k]:g} MW, "
                    f"below the line between its neighbours ({chord_mw:.6g} MW). "
                    "Raise that point or remove it."
                )
        return powers


class Plant(Schema):
    source: Name = Field(alias="from", description="the reservoir that it draws from.")
    to: Name | None = Field(default=None, description="the reservoir that it feeds, or the sea.")
    delay_h: NonNegative = Field(default=0, description="the travel time of its discharge.")
    past_discharge_m3s: NonNegative = Field(
        default=0, description="the discharge before the horizon, which is still under way."
    )
    units: dict[Name, Unit] = Field(
        min_length=1, description="its generating units, by a name that is unique in the file."
    )

    @property
    def capacity_mw(self) -> float:
        return sum(unit.power_mw[-1] for unit in self.units.values())
