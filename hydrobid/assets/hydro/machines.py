"""Generating units and pumps."""

from __future__ import annotations

from itertools import pairwise
from math import inf
from typing import NamedTuple, Self

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from hydrobid.assets.hydro.curves import (
    Efficiency,
    GeneratorCurve,
    Rising,
    TurbineCurve,
    check_lengths,
)
from hydrobid.assets.timed import Amount, Ceiling, Floor
from hydrobid.schema import Name, NonNegative, Schema

# A straight curve that was rounded for the file may dip this much.
CONCAVITY_TOLERANCE_MW = 0.005


class Points(NamedTuple):
    """A machine's curve. It cannot run between a point in `gaps` and the next."""

    flow_m3s: tuple[float, ...]
    power_mw: tuple[float, ...]
    gaps: tuple[int, ...] = ()

    @property
    def is_concave(self) -> bool:
        flows, powers = np.array(self.flow_m3s), np.array(self.power_mw)
        share = (flows[1:-1] - flows[:-2]) / (flows[2:] - flows[:-2])
        chord_mw = powers[:-2] + share * (powers[2:] - powers[:-2])
        return not self.gaps and bool((powers[1:-1] >= chord_mw - CONCAVITY_TOLERANCE_MW).all())


class Machine(Schema):
    start_cost: Amount = Field(default=0, description="the cost of each start.")
    stop_cost: Amount = Field(default=0, description="the cost of each stop.")
    initially_on: bool = Field(
        default=False, description="whether it runs just before the horizon."
    )
    initially_unchanged_h: NonNegative | None = Field(
        default=None, description="for how long it has been on or off by then. By default, long."
    )
    penstock: Name | None = Field(
        default=None, description="which of the plant's penstocks it uses, if there are several."
    )

    @property
    def was_on(self) -> bool:
        return self.initially_on


class Pump(Machine):
    power_mw: Rising = Field(description="the rising powers that it can draw: one at fixed speed.")
    flow_m3s: Rising | None = Field(
        default=None, description="what it lifts at each of those powers, whatever the head."
    )
    efficiency: Efficiency | None = Field(
        default=None, description="of pump and motor together. The flow then depends on the head."
    )

    @model_validator(mode="after")
    def _one_description(self) -> Self:
        if (self.flow_m3s is None) == (self.efficiency is None):
            raise ValueError("its flow is not defined once. Give either flow_m3s or efficiency.")
        if self.flow_m3s is not None:
            check_lengths(power_mw=self.power_mw, flow_m3s=self.flow_m3s)
            if self.power_mw[0] == 0 and self.flow_m3s[0] > 0:
                raise ValueError("it lifts water with no power. Correct the first point.")
        return self

    @property
    def points(self) -> Points | None:
        """The points of its curve, or None where they depend on the head."""
        return None if self.flow_m3s is None else Points(self.flow_m3s, self.power_mw)

    @property
    def zones_mw(self) -> list[tuple[float, float]]:
        return [(self.power_mw[0], self.power_mw[-1])]


class Unit(Machine):
    turbine_efficiency: tuple[TurbineCurve, ...] = Field(
        default=(), description="a curve for each of some heads. Power then depends on the head."
    )
    generator_efficiency: GeneratorCurve | None = Field(
        default=None, description="with those, a number or a curve. By default 1."
    )
    discharge_m3s: Rising | None = Field(
        default=None,
        validate_default=True,
        description="without those, the rising discharges of a fixed curve, from minimum load.",
    )
    power_mw: tuple[NonNegative, ...] | None = Field(
        default=None, validate_default=True, description="the power at each of those discharges."
    )
    min_power_mw: Floor = Field(default=0, description="the least that it gives when on.")
    max_power_mw: Ceiling | None = Field(
        default=None, description="the most that it gives, or else all that the curve allows."
    )
    forbidden_mw: tuple[tuple[NonNegative, ...], ...] = Field(
        default=(), description="ranges in which it must not run, such as [[40, 55]]."
    )
    pump: Pump | None = Field(default=None, description="how it pumps, if it is reversible.")
    initial_power_mw: NonNegative | None = Field(
        default=None, description="its power just before the horizon. Above zero, it is on."
    )
    initial_discharge_m3s: NonNegative | None = Field(
        default=None, description="its discharge just before the horizon. Above zero, it is on."
    )

    @field_validator("turbine_efficiency")
    @classmethod
    def _by_head(cls, curves: tuple[TurbineCurve, ...]) -> tuple[TurbineCurve, ...]:
        curves = tuple(sorted(curves, key=lambda curve: curve.head_m))
        for lower, higher in pairwise(curves):
            if lower.head_m == higher.head_m:
                raise ValueError(f"two curves are for {lower.head_m:g} m. Keep one.")
        return curves

    @field_validator("discharge_m3s", "power_mw")
    @classmethod
    def _one_description(cls, given: object, info: ValidationInfo) -> object:
        curves = info.data.get("turbine_efficiency")
        if given is None and curves == ():
            raise ValueError("missing. Add the curve's points, or give turbine_efficiency.")
        if given is not None and (curves or info.data.get("generator_efficiency")):
            raise ValueError("a fixed curve holds all efficiencies. Remove it or them.")
        return given

    @field_validator("power_mw")
    @classmethod
    def _fits_the_flows(
        cls, powers: tuple[float, ...] | None, info: ValidationInfo
    ) -> tuple[float, ...] | None:
        for before, after in pairwise(powers or ()):
            if after < before:
                raise ValueError(f"falls from {before:g} to {after:g}. End the curve at its peak.")
        flows = info.data.get("discharge_m3s")
        if flows is None or powers is None:
            return powers
        if len(flows) != len(powers):
            raise ValueError(
                f"has {len(powers)} points and discharge_m3s has {len(flows)}. "
                "Give one power for each discharge."
            )
        if flows[0] == 0 and powers[0] > 0:
            raise ValueError(f"gives {powers[0]:g} MW from no water. Correct the first point.")
        return powers

    @field_validator("forbidden_mw")
    @classmethod
    def _ranges(cls, ranges: tuple[tuple[float, ...], ...]) -> tuple[tuple[float, ...], ...]:
        if any(len(ends) != 2 or ends[0] >= ends[1] for ends in ranges):
            raise ValueError("a range is a lower and a higher power. Write it as [[40, 55]].")
        return tuple(sorted(ranges))

    @model_validator(mode="after")
    def _can_run(self) -> Self:
        if not self.zones_mw:
            raise ValueError(
                "it can give no power. Correct min_power_mw, max_power_mw or forbidden_mw."
            )
        if self.was_on and self.pump and self.pump.was_on:
            raise ValueError("it cannot both generate and pump at first. Turn one off.")
        return self

    @property
    def was_on(self) -> bool:
        return self.initially_on or bool(self.initial_power_mw or self.initial_discharge_m3s)

    @property
    def zones_mw(self) -> list[tuple[float, float]]:
        """The ranges of power in which it may run."""
        curve_mw = self.power_mw or (0, inf)
        least = max(float(self.min_power_mw), curve_mw[0])
        most = min(inf if self.max_power_mw is None else float(self.max_power_mw), curve_mw[-1])
        zones = []
        for below, above in (*self.forbidden_mw, (inf, inf)):
            if least <= min(below, most):
                zones.append((least, min(below, most)))
            least = max(least, above)
        return zones

    @property
    def points(self) -> Points | None:
        """The points of its curve, or None where they depend on the head."""
        if self.discharge_m3s is None or self.power_mw is None:
            return None
        given = list(zip(self.discharge_m3s, self.power_mw, strict=True))
        kept: list[tuple[float, float]] = []
        gaps = []
        for least, most in self.zones_mw:
            edges = [mw for mw in (least, most) if mw not in self.power_mw]
            inner = {(m3s, mw) for m3s, mw in given if least <= mw <= most}
            inner |= {(float(np.interp(mw, self.power_mw, self.discharge_m3s)), mw) for mw in edges}
            kept += sorted(inner)
            gaps.append(len(kept) - 1)
        flows, powers = zip(*kept, strict=True)
        return Points(flows, powers, tuple(gaps[:-1]))
