"""A battery: its keys, its equations, and all else that hydrobid needs to know of it.

A study that solves one model many times gives its size and its initial state as series.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from math import inf
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from hydrobid.arrays import Bools, Floats
from hydrobid.assets.asset import (
    NEAR,
    SLIGHTLY_OUTSIDE,
    Arrays,
    AssetModel,
    Content,
    Expression,
    Flow,
    GridAsset,
    Held,
    OfferStep,
    SeriesRange,
    StorageRatings,
)
from hydrobid.assets.reserve import DOWN, UP
from hydrobid.assets.timed import Amount, EndTarget, EndValue, Floor, Rating
from hydrobid.assets.timetable import YearDay, next_year_day
from hydrobid.schema import NonNegative, Number, check_within


class Battery(GridAsset):
    section = "batteries"
    noun = "battery"
    content = Content("energy_mwh", "MWh")
    flows: ClassVar = {"discharge_mw": Flow(1, "discharges"), "charge_mw": Flow(-1, "charges")}
    counters = ("throughput_mwh", "withdrawn_today_mwh", "used_this_year_mwh", "net_power_mw")
    daily_counters = ("withdrawn_today_mwh",)
    holds_reserves = True
    remedy = "Ease that limit, lengthen the horizon, or check the power and the grid limit."

    charge_power_mw: Rating | None = Field(
        default=None, description="the most that it charges, or else power_mw."
    )
    discharge_power_mw: Rating | None = Field(
        default=None, description="the most that it discharges, or else power_mw."
    )
    power_mw: Rating | None = Field(
        default=None,
        validate_default=True,
        description="the most that it charges or discharges. Required unless both are given.",
    )
    energy_mwh: Rating = Field(description="the most that it holds.")
    min_energy_mwh: Floor = Field(default=0, description="the least that it may hold.")
    initial_energy_mwh: NonNegative = Field(description="what it holds when the horizon starts.")
    min_final_energy_mwh: EndTarget | None = Field(
        default=None,
        description="the least that it holds at the end. By default the initial energy, "
        "or with an end value the minimum energy.",
    )
    end_value_per_mwh: EndValue | None = Field(
        default=None, description="what each MWh that it holds at the end is worth."
    )
    charge_efficiency: float = Field(
        gt=0, le=1, description="the share of charged energy that is stored, such as 0.95."
    )
    discharge_efficiency: float = Field(
        gt=0, le=1, description="the share of withdrawn energy that is delivered, such as 0.95."
    )
    discharge_cost_per_mwh: Amount = Field(default=0, description="wear, for each MWh delivered.")
    charge_cost_per_mwh: Amount = Field(
        default=0, description="wear or tariffs, for each MWh charged."
    )
    max_cycles_per_day: Rating | None = Field(
        default=None,
        description="how often in a market day it may give up the energy between its limits.",
    )
    max_cycles_per_year: NonNegative | None = Field(
        default=None, description="the same for a year. They are spent where they earn most."
    )
    max_throughput_mwh_per_year: NonNegative | None = Field(
        default=None, description="or that budget, as the mean of charge and discharge."
    )
    year_starts: YearDay = Field(default="01-01", description="when the budget starts anew.")
    self_discharge_per_day: float = Field(
        default=0, ge=0, lt=1, description="the share of what it holds that it loses in a day."
    )
    auxiliary_load_mw: Amount = Field(
        default=0, description="what its cooling and controls use, and must be made or bought."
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
    initial_withdrawn_today_mwh: NonNegative = Field(
        default=0, description="what it has given up of the first day's cycles before the horizon."
    )
    initial_used_this_year_mwh: NonNegative = Field(
        default=0, description="what it has withdrawn, or its throughput, of this year's budget."
    )
    initial_net_power_mw: Number | None = Field(
        default=None, description="its power just before the horizon, from which its ramps count."
    )

    @model_validator(mode="after")
    def _one_budget(self) -> Self:
        if None not in (self.max_cycles_per_year, self.max_throughput_mwh_per_year):
            raise ValueError("it has two yearly budgets. Give its cycles or its throughput.")
        return self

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
            leeway = SLIGHTLY_OUTSIDE if info.field_name == "initial_energy_mwh" else 0
            check_within(held_mwh, info, "min_energy_mwh", "energy_mwh", leeway)
        return held_mwh

    @property
    def most_charge_mw(self) -> float:
        return float(_first_given(self.charge_power_mw, self.power_mw))

    @property
    def most_discharge_mw(self) -> float:
        return float(_first_given(self.discharge_power_mw, self.power_mw))

    @property
    def final_target_mwh(self) -> float:
        least_mwh, most_mwh = self.store_range
        first_mwh = min(max(self.initial_energy_mwh, least_mwh), most_mwh)
        usual = first_mwh if self.end_value_per_mwh is None else least_mwh
        return _first_given(self.min_final_energy_mwh, usual)

    @property
    def round_trip_efficiency(self) -> float:
        return self.charge_efficiency * self.discharge_efficiency

    @property
    def wear_per_mwh(self) -> float:
        """The costs of both ways, for each MWh delivered."""
        return self.discharge_cost_per_mwh + self.charge_cost_per_mwh / self.round_trip_efficiency

    @property
    def power_range_mw(self) -> tuple[float, float]:
        return -self.most_charge_mw, self.most_discharge_mw

    @property
    def store_range(self) -> tuple[float, float]:
        return float(self.min_energy_mwh), float(self.energy_mwh)

    @property
    def cycle_mwh(self) -> float:
        """What one cycle withdraws."""
        return self.energy_mwh - self.min_energy_mwh

    @property
    def yearly_budget_mwh(self) -> float | None:
        cycles = self.max_cycles_per_year
        return self.max_throughput_mwh_per_year if cycles is None else cycles * self.cycle_mwh

    @property
    def left_this_year_mwh(self) -> float:
        return max((self.yearly_budget_mwh or 0) - self.initial_used_this_year_mwh, 0)

    def budget_use_mwh(self, charged_mwh: Expression, delivered_mwh: Expression) -> Expression:
        if self.max_cycles_per_year is None:
            return (charged_mwh + delivered_mwh) / 2
        return delivered_mwh / self.discharge_efficiency

    def next_year_start(self, day: date) -> date:
        return next_year_day(self.year_starts, day)

    def counts_anew(self, key: str, day: date) -> bool:
        if key == "used_this_year_mwh":
            return self.next_year_start(day - timedelta(1)) == day
        return super().counts_anew(key, day)

    @property
    def load_mw(self) -> float:
        return self.auxiliary_load_mw

    @property
    def end_value(self) -> float | None:
        return self.end_value_per_mwh

    @property
    def series_ranges(self) -> Mapping[str, SeriesRange]:
        return {
            "charge_efficiency": SeriesRange(0.01, 1),
            "discharge_efficiency": SeriesRange(0.01, 1, reciprocal="discharge_draw"),
            "min_energy": SeriesRange(0, self.energy_mwh),
            "max_energy": SeriesRange(0, self.energy_mwh),
        }

    def add_equations(self, model: AssetModel) -> None:
        hours, periods = model.hours, model.periods
        efficiency = model.series("charge_efficiency", self.charge_efficiency)
        draw = model.series("discharge_draw", 1 / self.discharge_efficiency)
        charge_mw = model.variable("charge_mw", most=self.most_charge_mw)
        discharge_mw = model.variable("discharge_mw", most=self.most_discharge_mw)
        charging = model.binary("charging")

        # Losses come off on the way in and on the way out.
        withdrawn_mwh = [hours[t] * draw[t] * discharge_mw[t] for t in periods]
        gained_mwh = [hours[t] * efficiency[t] * charge_mw[t] - withdrawn_mwh[t] for t in periods]
        initial_mwh = model.series("initial_energy", self.initial_energy_mwh)[0]
        kept = [(1 - self.self_discharge_per_day) ** (h / 24) for h in hours]
        held_mwh = model.store(gained_mwh, initial_mwh, kept=kept)
        model.final_target("min_final_energy_mwh", self.final_target_mwh)

        @model.constraint(periods)
        def charges_only_when_charging(t: int) -> Expression:
            return charge_mw[t] <= self.most_charge_mw * charging[t]

        @model.constraint(periods)
        def discharges_only_otherwise(t: int) -> Expression:
            return discharge_mw[t] <= self.most_discharge_mw * (1 - charging[t])

        if self.max_cycles_per_day is not None:
            self._add_daily_cycles(model, model.by_period(self.max_cycles_per_day), withdrawn_mwh)
        if self.yearly_budget_mwh is not None:
            self._add_yearly_budget(model, self.yearly_budget_mwh)
        if self.degradation:
            self._add_degradation(model)
        for name, sign in (("min_energy", 1), ("max_energy", -1)):
            if model.has_series(name):
                limit_mwh = model.series(name, 0)
                margins_mwh = [sign * (held_mwh[t] - limit_mwh[t]) for t in periods]
                model.series_limit(name, "MWh", margins_mwh)

        out, into = map(model.by_period, (self.discharge_cost_per_mwh, self.charge_cost_per_mwh))
        model.operating_cost(
            sum(hours[t] * (out[t] * discharge_mw[t] + into[t] * charge_mw[t]) for t in periods)
        )

    def _add_daily_cycles(
        self, model: AssetModel, cycles: Sequence[float], withdrawn_mwh: Sequence[Expression]
    ) -> None:
        @model.constraint(range(len(model.days)))
        def cycle_limit(d: int) -> Expression:
            day = model.days[d]
            days_covered = max(1, round(sum(model.hours[t] for t in day) / 24))
            allowed_mwh = min(cycles[t] for t in day) * self.cycle_mwh * days_covered
            used_mwh = 0 if d else self.initial_withdrawn_today_mwh
            return sum(withdrawn_mwh[t] for t in day) <= max(allowed_mwh - used_mwh, 0)

    def _add_yearly_budget(self, model: AssetModel, budget_mwh: float) -> None:
        """What is used now cannot earn later in the year, which the series prices."""
        used_mwh = [
            h * self.budget_use_mwh(model["charge_mw"][t], model["discharge_mw"][t])
            for t, h in enumerate(model.hours)
        ]
        ends = [self.next_year_start(day) for day in model.dates]
        years = list(dict.fromkeys(ends))

        @model.constraint(range(len(years)))
        def yearly_budget(y: int) -> Expression:
            in_year_mwh = sum(used_mwh[t] for t in model.periods if ends[t] == years[y])
            return in_year_mwh <= (budget_mwh if y else self.left_this_year_mwh)

        value = model.series("budget_value", 0)
        model.value_change(-sum(value[t] * used_mwh[t] for t in model.periods))

    def _add_degradation(self, model: AssetModel) -> None:
        initial_mwh = model.series("initial_throughput", self.initial_throughput_mwh)[0]
        new_capacity_mwh = model.series("capacity", self.energy_mwh)[0]
        throughput_mwh = model.variable("throughput_mwh")

        @model.constraint(model.periods)
        def throughput_counted(t: int) -> Expression:
            passed_mwh = model.hours[t] * (model["charge_mw"][t] + model["discharge_mw"][t]) / 2
            return throughput_mwh[t] == (throughput_mwh[t - 1] if t else initial_mwh) + passed_mwh

        @model.constraint(model.periods)
        def within_the_worn_capacity(t: int) -> Expression:
            return model["energy_mwh"][t] <= new_capacity_mwh - self.degradation * throughput_mwh[t]

    def reserve_room(self, model: AssetModel, t: int, held_mw: Held) -> Iterator[Expression]:
        """It keeps power free for each reserve, and energy for as long as each must last."""
        net_mw, held_mwh = model["discharge_mw"][t] - model["charge_mw"][t], model.held_within_range
        most_mw = {UP: self.most_discharge_mw, DOWN: self.most_charge_mw}
        limit_mwh = {
            UP: model.series("min_energy", self.store_range[0])[t],
            DOWN: model.series("max_energy", self.store_range[1])[t],
        }
        for way in (UP, DOWN):
            if any(terms.headroom(way) for terms, _ in held_mw):
                free_mw = self.moved_by_reserves(model, t, "power_mw", way, held_mw)
                yield way * net_mw + free_mw <= most_mw[way]
            if not any(terms.endurance_h and terms.goes(way) for terms, _ in held_mw):
                continue
            needed_mwh = self.moved_by_reserves(model, t, "energy_mwh", -way, held_mw)
            if way == DOWN and self.degradation:
                capacity_mwh = self.energy_mwh - self.degradation * model["throughput_mwh"][t]
                yield held_mwh(t) + needed_mwh <= capacity_mwh
            # The energy moves in a straight line, so both ends of the period cover all of it.
            for mwh in (held_mwh(t - 1), held_mwh(t)):
                yield needed_mwh <= way * (mwh - limit_mwh[way])

    def moved_by_reserves(
        self, model: AssetModel, t: int, quantity: str, way: int, held_mw: Held
    ) -> Expression:
        if quantity == "energy_mwh":
            stored_per_mwh = (
                model.series("charge_efficiency", self.charge_efficiency)
                if way == UP
                else model.series("discharge_draw", 1 / self.discharge_efficiency)
            )
            called = (terms.endurance_h * mw for terms, mw in held_mw if terms.goes(-way))
            return stored_per_mwh[t] * sum(called)
        called_way = -way if quantity == "charge_mw" else way
        free_mw = sum(terms.headroom(called_way) * mw for terms, mw in held_mw)
        if quantity == "power_mw" or way == DOWN:
            return free_mw
        # It first stops the flow the other way.
        return free_mw - model["discharge_mw" if quantity == "charge_mw" else "charge_mw"][t]

    def starting_from(self, values: Mapping[str, float]) -> dict[str, float]:
        """The final target stays as it was, or it would drift from day to day."""
        return super().starting_from(values) | {"min_final_energy_mwh": self.final_target_mwh}

    def counted(self, results: Arrays, hours: Floats) -> dict[str, float]:
        charged_mwh, delivered_mwh = results["charge_mw"] @ hours, results["discharge_mw"] @ hours
        counts = {"net_power_mw": round(float(self.net_mw(results)[-1]), 6) + 0.0}
        if self.yearly_budget_mwh is not None:
            used_mwh = round(float(self.budget_use_mwh(charged_mwh, delivered_mwh)), 6)
            counts["used_this_year_mwh"] = self.initial_used_this_year_mwh + used_mwh
        if self.degradation:
            passed_mwh = round(float(charged_mwh + delivered_mwh) / 2, 6)
            counts["throughput_mwh"] = self.initial_throughput_mwh + passed_mwh
        if self.max_cycles_per_day is not None:
            withdrawn_mwh = round(float(delivered_mwh) / self.discharge_efficiency, 6)
            counts["withdrawn_today_mwh"] = self.initial_withdrawn_today_mwh + withdrawn_mwh
        return counts

    @property
    def storage_ratings(self) -> StorageRatings:
        return StorageRatings(
            charge_mw=self.most_charge_mw,
            discharge_mw=self.most_discharge_mw,
            charge_efficiency=self.charge_efficiency,
            discharge_efficiency=self.discharge_efficiency,
            wear_per_mwh=self.wear_per_mwh,
            min_final_mwh=self.final_target_mwh,
        )

    def backtest_value(self, mean_price: float) -> float:
        return mean_price * self.discharge_efficiency if self.end_value is None else self.end_value

    def offer_steps(
        self, t: int, price: Floats, results: Arrays, series: Arrays
    ) -> Iterator[OfferStep]:
        """The planned volumes, each limited to the price at which the cycle breaks even."""
        charge_mw, discharge_mw = results["charge_mw"], results["discharge_mw"]
        paid = np.average(price, weights=charge_mw + 1e-9)
        earned = np.average(price, weights=discharge_mw + 1e-9)
        yield -inf, -charge_mw[t]
        yield max((earned - self.wear_per_mwh) * self.round_trip_efficiency, price[t]), charge_mw[t]
        yield min(paid / self.round_trip_efficiency + self.wear_per_mwh, price[t]), discharge_mw[t]

    @property
    def caption(self) -> str:
        return f"{self.most_discharge_mw:g} MW, {self.energy_mwh:g} MWh"

    def binding_limits(self, results: Arrays, series: Arrays) -> Iterator[tuple[str, Bools]]:
        held_mwh = results["energy_mwh"]
        yield "full", held_mwh > series.get("max_energy", self.energy_mwh) - NEAR
        yield "at its lowest", held_mwh < series.get("min_energy", self.min_energy_mwh) + NEAR
        yield "charging power", results["charge_mw"] > self.most_charge_mw - NEAR
        yield "discharging power", results["discharge_mw"] > self.most_discharge_mw - NEAR


def _first_given(*values: float | None) -> float:
    return next(value for value in values if value is not None)
