"""Reservoirs, plants, gates and river reaches."""

from __future__ import annotations

import numpy as np
from pydantic import Field, ValidationInfo, field_validator

from hydrobid.arrays import Floats
from hydrobid.assets.asset import SLIGHTLY_OUTSIDE, Asset, Content
from hydrobid.assets.hydro.curves import FlowCurve, LevelCurve, ValueTable
from hydrobid.assets.hydro.machines import Machine, Pump, Unit
from hydrobid.assets.timed import Amount, Ceiling, EndValue, Floor, Rating
from hydrobid.schema import Name, NonNegative, Number, Schema, check_within

MM3_PER_M3S_HOUR = 0.0036


class Reservoir(Asset):
    section = "reservoirs"
    noun = "reservoir"
    content = Content("volume_mm3", "Mm3")

    max_volume_mm3: Rating = Field(description="the most that it holds.")
    min_volume_mm3: Floor = Field(default=0, description="the least that it may hold.")
    initial_volume_mm3: NonNegative = Field(description="what it holds when the horizon starts.")
    inflow_m3s: Number = Field(
        default=0,
        description="local inflow, negative for a withdrawal. The tree's series replaces it.",
    )
    water_value_per_mm3: EndValue | None = Field(
        default=None,
        description="what water left at the end earns on its way to the sea. "
        "One end value is required: this, one of the next two, or cuts.",
    )
    water_value_per_mwh: EndValue | None = Field(
        default=None,
        description="what it earns in the next plant alone. The value below that plant is added.",
    )
    water_value_table: ValueTable | None = Field(
        default=None, description="values to the sea that fall as the reservoir fills."
    )
    spill_to: Name | None = Field(
        default=None, description="the reservoir or reach that spill goes to, or the sea."
    )
    spill_delay_h: NonNegative = Field(default=0, description="the travel time of spill.")
    spills_only_when_full: bool = Field(
        default=False, description="whether spill is overflow, and not a gate that can be opened."
    )
    spill_cost_per_mm3: Amount = Field(
        default=0, description="what spill costs, beyond the water that is lost."
    )
    level_curve: LevelCurve | None = Field(
        default=None, description="its level at each volume, for heads and limits on the level."
    )

    @field_validator("min_volume_mm3", "initial_volume_mm3")
    @classmethod
    def _within_limits(cls, volume_mm3: float, info: ValidationInfo) -> float:
        leeway = SLIGHTLY_OUTSIDE if info.field_name == "initial_volume_mm3" else 0
        check_within(volume_mm3, info, "min_volume_mm3", "max_volume_mm3", leeway)
        return volume_mm3

    @field_validator("level_curve")
    @classmethod
    def _spans_the_limits(cls, curve: LevelCurve | None, info: ValidationInfo) -> LevelCurve | None:
        least, most = info.data.get("min_volume_mm3"), info.data.get("max_volume_mm3")
        if curve is not None and least is not None and most is not None:
            first, last = curve.volume_mm3[0], curve.volume_mm3[-1]
            if first > least or last < most or first == last:
                raise ValueError(
                    f"it runs from {first:g} to {last:g} Mm3, and the reservoir from {least:g} to "
                    f"{most:g}. Give at least two points that span the reservoir."
                )
        return curve

    @property
    def store_range(self) -> tuple[float, float]:
        return float(self.min_volume_mm3), float(self.max_volume_mm3)


class Plant(Schema):
    source: Name = Field(alias="from", description="the reservoir or junction that it draws from.")
    to: Name | None = Field(
        default=None, description="the reservoir, reach or junction that it feeds, or the sea."
    )
    delay_h: NonNegative = Field(default=0, description="the travel time of its discharge.")
    past_discharge_m3s: NonNegative = Field(
        default=0, description="the discharge before the horizon, which is still under way."
    )
    outlet_level_m: Number | None = Field(
        default=None,
        description="the level down to which head counts, unless the reservoir below is higher.",
    )
    main_loss_s2_m5: NonNegative = Field(
        default=0, description="the head lost in its tunnel, over the square of the plant's flow."
    )
    penstock_loss_s2_m5: dict[Name, NonNegative] = Field(
        default={},
        description="the head lost in each penstock, over the square of its flow, by any name.",
    )
    pumps: dict[Name, Pump] = Field(
        default={}, description="its pumps, by name. They lift water from `to` to `from` at once."
    )
    units: dict[Name, Unit] = Field(
        default={},
        validate_default=True,
        description="its generating units, by a name that is unique in the file. "
        "Required unless it has pumps.",
    )

    @field_validator("units")
    @classmethod
    def _not_bare(cls, units: dict[str, Unit], info: ValidationInfo) -> dict[str, Unit]:
        if not units and info.data.get("pumps") == {}:
            raise ValueError("is empty. Give at least one unit or pump.")
        return units

    @property
    def all_pumps(self) -> dict[str, Pump]:
        """Its pumps, and the pump of each reversible unit under that unit's name."""
        return self.pumps | {name: unit.pump for name, unit in self.units.items() if unit.pump}

    def penstock_of(self, machine: Machine) -> str | None:
        return machine.penstock or next(iter(self.penstock_loss_s2_m5), None)


class Channel(Schema):
    to: Name | None = Field(
        default=None, description="the reservoir or reach that it feeds, or the sea."
    )
    capacity_m3s: Ceiling | None = Field(
        default=None, description="the most that it carries, or else no limit."
    )
    delay_h: NonNegative = Field(default=0, description="the travel time through it.")
    past_flow_m3s: NonNegative | None = Field(
        default=None, description="the flow before the horizon, which is still under way."
    )
    cost_per_mm3: Amount = Field(default=0, description="a cost on the water that passes.")


class Gate(Channel):
    """A bypass or a transfer that is opened at will, or a spillway or an outlet that is not."""

    source: Name = Field(
        alias="from", description="the reservoir that it draws from, or a creek's junction."
    )
    flow_curve: FlowCurve | None = Field(
        default=None, description="the most that it carries at each level of that reservoir."
    )
    always_open: bool = Field(
        default=False,
        description="whether it carries just what `flow_curve` gives, as a weir does.",
    )
    takes_inflow_above_m3s: Rating | None = Field(
        default=None,
        description="the capacity of a creek's intake. It carries what the inflow at `from` has "
        "above that.",
    )

    @field_validator("always_open")
    @classmethod
    def _has_a_curve(cls, always_open: bool, info: ValidationInfo) -> bool:
        if always_open and info.data.get("flow_curve", True) is None:
            raise ValueError("its flow is then unknown. Add a flow_curve.")
        return always_open

    def most_m3s(self, level_m: Floats) -> Floats:
        capacity_m3s = np.inf if self.capacity_m3s is None else self.capacity_m3s
        by_level_m3s = self.flow_curve.flow_at(level_m) if self.flow_curve else level_m + np.inf
        return np.minimum(by_level_m3s, capacity_m3s)


class Reach(Channel):
    """A stretch of river, which carries on whatever comes to it."""

    inflow_m3s: Number = Field(
        default=0, description="local inflow. The tree's series replaces it."
    )
