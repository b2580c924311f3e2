"""Operating limits: what a licence, an outage or a contract demands of an asset, or of a sum."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, NamedTuple, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from hydrobid.assets.timed import Penalty, Timed
from hydrobid.assets.timetable import Table, Timetable, not_negative, values_of
from hydrobid.errors import quoted, suggestion
from hydrobid.schema import KeyPath, Schema, plain_name

if TYPE_CHECKING:
    from hydrobid.assets.topology import Topology

QUANTITIES = {
    "reservoir": ("volume_mm3", "level_m", "spill_m3s"),
    "plant": ("power_mw", "discharge_m3s", "production_mw", "consumption_mw", "pumped_m3s"),
    "unit": ("power_mw", "discharge_m3s", "running"),
    "pump": ("power_mw", "flow_m3s", "running"),
    "gate": ("flow_m3s",),
    "reach": ("flow_m3s",),
    "tunnel": ("flow_m3s",),
    "battery": ("power_mw", "charge_mw", "discharge_mw", "energy_mwh"),
    "renewable": ("power_mw",),
}
SECTIONS = {kind: f"{kind}s" for kind in QUANTITIES} | {"reach": "reaches", "battery": "batteries"}
STOCKS = ("volume_mm3", "level_m", "energy_mwh")  # which count at a period's end
# The keys of an asset that, with a timetable, act as limits: their quantities and their rule.
TIMED_KEYS = {
    "max_volume_mm3": (("volume_mm3",), "max"),
    "min_volume_mm3": (("volume_mm3",), "min"),
    "capacity_m3s": (("flow_m3s",), "max"),
    "max_power_mw": (("power_mw",), "max"),
    "min_power_mw": (("power_mw",), "min"),
    "capacity_mw": (("power_mw",), "max"),
    "power_mw": (("charge_mw", "discharge_mw"), "max"),
    "charge_power_mw": (("charge_mw",), "max"),
    "discharge_power_mw": (("discharge_mw",), "max"),
    "energy_mwh": (("energy_mwh",), "max"),
    "min_energy_mwh": (("energy_mwh",), "min"),
}
UNITS = {"mm3": "Mm3", "m": "m", "m3s": "m3/s", "mw": "MW", "mwh": "MWh", "running": ""}
BOUNDS = ("min", "max", "equals")
RAMPS = ("max_rise_per_h", "max_fall_per_h")
DURATIONS = ("min_up_h", "min_down_h")


class Member(NamedTuple):
    kind: str
    name: str


def _one_or_several(given: object) -> str | tuple[str, ...]:
    names = given if isinstance(given, list | tuple) else [given]
    if not names or not all(isinstance(name, str | int | float) for name in names):
        raise ValueError("this does not fit here. Give a name, or a list of names such as [a, b].")
    found = tuple(plain_name(str(name)) for name in names)
    if len(set(found)) < len(found):
        raise ValueError("a name comes twice. List it once.")
    return found if len(found) > 1 else found[0]


Names = Annotated[str | tuple[str, ...], BeforeValidator(_one_or_several)]


class OperatingLimit(Schema):
    reservoir: Names | None = Field(
        default=None,
        description="the reservoir whose `volume_mm3`, `level_m` or `spill_m3s` it binds.",
    )
    plant: Names | None = Field(
        default=None,
        description="or the plant, with its units' `discharge_m3s` or `production_mw`, its pumps' "
        "`pumped_m3s` or `consumption_mw`, or its net `power_mw`.",
    )
    unit: Names | None = Field(
        default=None, description="or the unit, with `power_mw`, `discharge_m3s` or `running`."
    )
    pump: Names | None = Field(
        default=None, description="or the pump, with `power_mw`, `flow_m3s` or `running`."
    )
    gate: Names | None = Field(default=None, description="or the gate, with `flow_m3s`.")
    reach: Names | None = Field(default=None, description="or the reach, with `flow_m3s`.")
    tunnel: Names | None = Field(default=None, description="or the tunnel, with `flow_m3s`.")
    battery: Names | None = Field(
        default=None,
        description="or the battery, with `energy_mwh`, `charge_mw`, `discharge_mw` or its net "
        "`power_mw`.",
    )
    renewable: Names | None = Field(default=None, description="or the farm, with `power_mw`.")
    quantity: str = Field(
        description="which of those quantities it binds. `running` is 0 or 1. With several assets, "
        "in lists or under several keys, it binds their sum."
    )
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
    penalty: Penalty | None = Field(
        default=None,
        description="the cost of each hour and unit of a breach. Without it, the limit is hard.",
    )

    @field_validator(*RAMPS, *DURATIONS)
    @classmethod
    def _not_negative(cls, timetable: float | Table | None) -> float | Table | None:
        return not_negative(timetable)

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if not self.members:
            raise ValueError(f"it must name an asset. Give one of {', '.join(QUANTITIES)}.")
        for kind, _ in self.members:
            if self.quantity not in (known := QUANTITIES[kind]):
                problem = f"a {kind} has no quantity {quoted(self.quantity)}."
                raise ValueError(f"{problem} {suggestion(self.quantity, known)}")
        of_one = self.quantity == "level_m" or self.only_while_running
        if self.is_sum and (of_one or self.rules.keys() & set(DURATIONS)):
            raise ValueError(
                "a level, only_while_running, min_up_h and min_down_h are for one asset. Give each "
                "its own limit."
            )
        is_mode = self.quantity == "running"
        fitting = (*BOUNDS, *(DURATIONS if is_mode else RAMPS))
        if not self.rules or self.rules.keys() - set(fitting):
            raise ValueError(f"{self.quantity} takes {', '.join(fitting)}. Give some of those.")
        counts = {v for rule in BOUNDS for v in values_of(self.rules.get(rule))}
        if is_mode and counts - set(range(len(self.members) + 1)):
            raise ValueError("running is 0 or 1 for each machine. Give a number that can run.")
        if self.only_while_running and self.kind not in ("unit", "pump"):
            raise ValueError("only_while_running is for a unit or a pump. Remove it.")
        if isinstance(self.min, float) and isinstance(self.max, float) and self.min > self.max:
            raise ValueError(f"min ({self.min:g}) is above max ({self.max:g}). Correct either.")
        return self

    @property
    def members(self) -> list[Member]:
        given = {kind: getattr(self, kind) or () for kind in QUANTITIES}
        return [
            Member(kind, name)
            for kind, names in given.items()
            for name in ([names] if isinstance(names, str) else names)
        ]

    @property
    def is_sum(self) -> bool:
        return len(self.members) > 1

    @property
    def kind(self) -> str:
        """That of its first asset."""
        return self.members[0].kind

    @property
    def asset(self) -> str:
        return " + ".join(member.name for member in self.members)

    @property
    def rules(self) -> dict[str, float | Table]:
        given = {rule: getattr(self, rule) for rule in (*BOUNDS, *RAMPS, *DURATIONS)}
        return {rule: timetable for rule, timetable in given.items() if timetable is not None}

    def unit_of(self, rule: str) -> str:
        return UNITS[self.quantity.rpartition("_")[2]] + (" per hour" if rule in RAMPS else "")


def limit_for(path: KeyPath, timed: Timed, topology: Topology) -> dict[str, OperatingLimit]:
    """The limits that an asset's key with a timetable stands for, by their names."""
    kinds = {section: kind for kind, section in SECTIONS.items()}
    if len(path) < 3 or path[-1] not in TIMED_KEYS or path[-3] not in kinds:
        return {}
    section, name, key = map(str, path[-3:])
    (quantities, rule), asset = TIMED_KEYS[key], getattr(topology, section)[name]
    if key == "power_mw":  # which each way's own power replaces
        quantities = tuple(q for q in quantities if getattr(asset, f"{q[:-3]}_power_mw") is None)
    return {
        f"{name}.{key if len(quantities) == 1 else quantity}": OperatingLimit.model_validate(
            {kinds[section]: name, "quantity": quantity, rule: timed.table}
            | {"only_while_running": key == "min_power_mw"}
        )
        for quantity in quantities
    }
