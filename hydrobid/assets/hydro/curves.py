"""The curves and tables that describe reservoirs and machines."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from hydrobid.arrays import Floats
from hydrobid.schema import NonNegative, Number, Positive, Schema


def _rising(values: tuple[float, ...]) -> tuple[float, ...]:
    if not values:
        raise ValueError("is empty. Give the curve's points, from the lowest up.")
    for before, after in pairwise(values):
        if after <= before:
            raise ValueError(f"{after:g} follows {before:g}. List the points in rising order.")
    return values


def _a_share(efficiency: float) -> float:
    if not 0 < efficiency <= 1:
        raise ValueError(f"{efficiency:g} is no efficiency. Give a share up to 1, such as 0.93.")
    return efficiency


Rising = Annotated[tuple[NonNegative, ...], AfterValidator(_rising)]
Efficiency = Annotated[float, AfterValidator(_a_share)]


def check_lengths(**columns: Sequence[Any]) -> None:
    (first, column), *others = columns.items()
    for key, other in others:
        if len(other) != len(column):
            raise ValueError(
                f"{key} has {len(other)} points and {first} has {len(column)}. "
                "Give as many of each."
            )


class Table(Schema):
    """Lists of equal length."""

    @model_validator(mode="after")
    def _equally_long(self) -> Self:
        check_lengths(**{key: value for key, value in self if isinstance(value, tuple)})
        return self


class LevelCurve(Table):
    volume_mm3: Rising = Field(description="rising volumes, which span the reservoir's limits.")
    level_m: Annotated[tuple[Number, ...], AfterValidator(_rising)] = Field(
        description="the rising level above the sea at each of those volumes."
    )

    def level_at(self, volume_mm3: Floats | float) -> Floats:
        return np.asarray(np.interp(volume_mm3, self.volume_mm3, self.level_m))

    def volume_at(self, level_m: Floats | float) -> Floats:
        return np.asarray(np.interp(level_m, self.level_m, self.volume_mm3))

    def measured_volume_at(self, level_m: float) -> float:
        """Beyond its ends, the curve goes on as it ended."""
        end_m = float(np.clip(level_m, self.level_m[0], self.level_m[-1]))
        end_mm3 = self.volume_at(end_m)
        return float(end_mm3 + (level_m - end_m) / self.m_per_mm3(end_mm3, end_mm3))

    def m_per_mm3(self, one_mm3: Floats, other_mm3: Floats) -> Floats:
        """The mean slope between two volumes, which may be the same."""
        least, most = self.volume_mm3[0], self.volume_mm3[-1]
        hair_mm3 = 1e-7 * (most - least)
        low = (np.minimum(one_mm3, other_mm3).clip(least, most) - hair_mm3).clip(min=least)
        high = (np.maximum(one_mm3, other_mm3).clip(least, most) + hair_mm3).clip(max=most)
        return (self.level_at(high) - self.level_at(low)) / (high - low)


class FlowCurve(Table):
    level_m: Annotated[tuple[Number, ...], AfterValidator(_rising)] = Field(
        min_length=2, description="rising levels of the reservoir. The first is the crest."
    )
    flow_m3s: tuple[NonNegative, ...] = Field(
        description="the flow at each, from 0. Above the last level, it rises on at the same rate."
    )

    @model_validator(mode="after")
    def _from_nothing_upwards(self) -> Self:
        if self.flow_m3s[0] or (np.diff(self.flow_m3s) < 0).any():
            raise ValueError("the flow must start at 0, and not fall. Correct flow_m3s.")
        return self

    @property
    def crest_m(self) -> float:
        return self.level_m[self.flow_m3s.count(0) - 1]

    def flow_at(self, level_m: Floats) -> Floats:
        (low_m, high_m), (low_m3s, high_m3s) = self.level_m[-2:], self.flow_m3s[-2:]
        beyond_m3s = np.maximum(level_m - high_m, 0) * (high_m3s - low_m3s) / (high_m - low_m)
        return np.interp(level_m, self.level_m, self.flow_m3s) + beyond_m3s


class TurbineCurve(Table):
    head_m: Positive = Field(description="the net head at which this curve holds.")
    discharge_m3s: Rising = Field(description="rising discharges, from minimum to full load.")
    efficiency: tuple[Efficiency, ...] = Field(
        description="the turbine's efficiency at each, such as 0.93."
    )


class GeneratorCurve(Table):
    power_mw: Rising = Field(description="rising outputs.")
    efficiency: tuple[Efficiency, ...] = Field(
        description="the generator's efficiency at each, such as 0.98."
    )

    @model_validator(mode="before")
    @classmethod
    def _from_one_number(cls, given: object) -> object:
        is_number = isinstance(given, str | int | float)
        return {"power_mw": [0], "efficiency": [given]} if is_number else given


class ValueTable(Table):
    volume_mm3: Rising = Field(description="rising volumes, from each of which a value holds.")
    value_per_mm3: tuple[Number, ...] = Field(
        description="what one more Mm3 is worth from there up. The values must not rise."
    )

    @model_validator(mode="after")
    def _falling(self) -> Self:
        for before, after in pairwise(self.value_per_mm3):
            if after > before:
                raise ValueError(
                    f"the value rises from {before:g} to {after:g}. Give values that fall as "
                    "the reservoir fills."
                )
        return self


class CutSlopes(Table):
    value_per_mm3: tuple[Number, ...] = Field(description="in each cut, the water's value.")
    volume_mm3: tuple[Number, ...] = Field(
        description="in each cut, the volume from which that value is counted."
    )


class Cuts(Schema):
    value: tuple[Number, ...] = Field(
        min_length=1, description="for each cut, what all the water is worth at its volumes."
    )
    reservoirs: dict[str, CutSlopes] = Field(
        min_length=1, description="by reservoir, its `value_per_mm3` and `volume_mm3` in each cut."
    )

    @model_validator(mode="after")
    def _one_for_each_cut(self) -> Self:
        for name, slopes in self.reservoirs.items():
            check_lengths(value=self.value, **{f"reservoirs.{name}": slopes.value_per_mm3})
        return self
