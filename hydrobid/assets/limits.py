"""Operating limits: what a licence, an outage or a contract demands of one asset."""

from __future__ import annotations

from typing import Self

from pydantic import Field, field_validator, model_validator

from hydrobid.assets.timetable import Table, Timetable, not_negative, values_of
from hydrobid.errors import quoted, suggestion
from hydrobid.schema import Name, Positive, Schema

QUANTITIES = {
    "reservoir": ("volume_mm3", "level_m", "spill_m3s"),
    "plant": ("power_mw", "discharge_m3s", "production_mw", "consumption_mw", "pumped_m3s"),
    "unit": ("power_mw", "discharge_m3s", "running"),
    "pump": ("power_mw", "flow_m3s", "running"),
    "gate": ("flow_m3s",),
    "reach": ("flow_m3s",),
    "tunnel": ("flow_m3s",),
}
UNITS = {"mm3": "Mm3", "m": "m", "m3s": "m3/s", "mw": "MW", "running": ""}
BOUNDS = ("min", "max", "equals")
RAMPS = ("max_rise_per_h", "max_fall_per_h")
DURATIONS = ("min_up_h", "min_down_h")


class OperatingLimit(Schema):
    reservoir: Name | None = Field(
        default=None,
        description="the reservoir whose `volume_mm3`, `level_m` or `spill_m3s` it binds.",
    )
    plant: Name | None = Field(
        default=None,
        description="or the plant, with its units' `discharge_m3s` or `production_mw`, its pumps' "
        "`pumped_m3s` or `consumption_mw`, or its net `power_mw`.",
    )
    unit: Name | None = Field(
        default=None, description="or the unit, with `power_mw`, `discharge_m3s` or `running`."
    )
    pump: Name | None = Field(
        default=None, description="or the pump, with `power_mw`, `flow_m3s` or `running`."
    )
    gate: Name | None = Field(default=None, description="or the gate, with `flow_m3s`.")
    reach: Name | None = Field(default=None, description="or the reach, with `flow_m3s`.")
    tunnel: Name | None = Field(default=None, description="or the tunnel, with `flow_m3s`.")
    quantity: str = Field(description="which of those quantities it binds. `running` is 0 or 1.")
    min: Timetable | None = Field(default=None, description="the least that is allowed.")
    max: Timetable | None = Field(default=None, description="the most that is allowed.")
    equals: Timetable | None = Field(default=None, description="a fixed schedule.")
    max_rise_per_h: Timetable | None = Field(
        default=None, description="how fast it may rise, in its own unit."
    )
    max_fall_per_h: Timetable | None = Field(default=None, description="how fast it may fall.")
    min_up_h: Timetable | None = Field(
        default=None, description="for `running`, how long it stays on after a start."
    )
    min_down_h: Timetable | None = Field(
        default=None, description="for `running`, how long it stays off after a stop."
    )
    only_while_running: bool = Field(
        default=False, description="whether `min` lets a unit or a pump stand still."
    )
    penalty: Positive | None = Field(
        default=None,
        description="the cost of each hour and unit of a breach. Without it, the limit is hard.",
    )

    @field_validator(*RAMPS, *DURATIONS)
    @classmethod
    def _not_negative(cls, timetable: float | Table | None) -> float | Table | None:
        return not_negative(timetable)

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if sum(getattr(self, kind) is not None for kind in QUANTITIES) != 1:
            raise ValueError(f"it must name one asset. Give one of {', '.join(QUANTITIES)}.")
        if self.quantity not in (known := QUANTITIES[self.kind]):
            problem = f"a {self.kind} has no quantity {quoted(self.quantity)}."
            raise ValueError(f"{problem} {suggestion(self.quantity, known)}")
        is_mode = self.quantity == "running"
        fitting = (*BOUNDS, *(DURATIONS if is_mode else RAMPS))
        if not self.rules or self.rules.keys() - set(fitting):
            raise ValueError(f"{self.quantity} takes {', '.join(fitting)}. Give some of those.")
        if is_mode and {v for rule in BOUNDS for v in values_of(self.rules.get(rule))} - {0, 1}:
            raise ValueError("running is 0 or 1. Give one of those.")
        if self.only_while_running and self.kind not in ("unit", "pump"):
            raise ValueError("only_while_running is for a unit or a pump. Remove it.")
        if isinstance(self.min, float) and isinstance(self.max, float) and self.min > self.max:
            raise ValueError(f"min ({self.min:g}) is above max ({self.max:g}). Correct either.")
        return self

    @property
    def kind(self) -> str:
        return next(kind for kind in QUANTITIES if getattr(self, kind) is not None)

    @property
    def asset(self) -> str:
        return getattr(self, self.kind)

    @property
    def rules(self) -> dict[str, float | Table]:
        given = {rule: getattr(self, rule) for rule in (*BOUNDS, *RAMPS, *DURATIONS)}
        return {rule: timetable for rule, timetable in given.items() if timetable is not None}

    def unit_of(self, rule: str) -> str:
        return UNITS[self.quantity.rpartition("_")[2]] + (" per hour" if rule in RAMPS else "")
