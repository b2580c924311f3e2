"""What running the assets cost and earned beside the markets, from their power alone."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.assets.hydro.end_values import EndValues
from hydrobid.assets.hydro.ratings import mwh_per_mm3
from hydrobid.assets.state import State
from hydrobid.assets.timed import over
from hydrobid.assets.topology import Topology
from hydrobid.case.plant_machine import plant_machines
from hydrobid.case.timetables import with_end_values_at
from hydrobid.horizon import Horizon
from hydrobid.planning.delivery.end_state import stored_amounts
from hydrobid.planning.plans.plan import DayPlan

NEAR_THE_PLAN = 0.05  # of a plant's capacity. Its planned units are then taken to have run.
Modes = dict[tuple[str, str], Floats]  # by machine and period


@dataclass(frozen=True, eq=False)
class Valuation:
    """One day's end values, at which both its start and its end are valued."""

    topology: Topology
    water: EndValues
    per_mwh: Mapping[str, float]  # for the other stores

    @classmethod
    def of(cls, topology: Topology, periods: Horizon, zone: tzinfo, price: Floats) -> Valuation:
        valued = with_end_values_at(topology, int(periods.edges_s[-1]), zone)
        mean = float(np.nanmean(price)) if np.isfinite(price).any() else 0
        per_mwh = {name: asset.backtest_value(mean) for name, asset in valued.grid_assets.items()}
        return cls(topology, EndValues.of(valued), per_mwh)

    def total(self, stored: Mapping[str, Mapping[str, float]]) -> float:
        others = sum(self.per_mwh[name] * mwh for name, mwh in stored["mwh"].items())
        return self.water.total(stored["mm3"]) + others

    def of_state(self, state: State | None) -> float:
        return self.total(stored_amounts(self.topology, state))

    def per_mm3(self, state: State | None) -> dict[str, float]:
        return self.water.marginal(stored_amounts(self.topology, state)["mm3"])

    def mean_per_mwh(self, state: State | None) -> float:
        """What a MWh that is not produced keeps in store."""
        mwh = mwh_per_mm3(self.topology)
        values = [value / mwh[name] for name, value in self.per_mm3(state).items() if mwh[name]]
        values += [self.per_mwh[name] for name in self.topology.storage]
        return float(np.mean(values)) if values else 0


def running_items(
    topology: Topology, periods: Horizon, zone: tzinfo, mw: Mapping[str, Floats], price: Floats
) -> dict[str, Floats]:
    """By period, those of tariffs, premiums and operating costs that the topology has."""

    def paid(rate: float, power_mw: Floats) -> Floats:
        rates = over(rate, periods, zone)
        return np.where(rates == 0, 0, periods.hours * rates * power_mw.clip(min=0))

    grid, nothing = topology.grid, 0 * periods.hours
    loads = grid.site_load_mw, *(asset.load_mw for asset in topology.grid_assets.values())
    net_mw = sum(mw.values(), nothing) - sum(over(load, periods, zone) for load in loads)
    tariffs = paid(grid.export_tariff_per_mwh, net_mw) + paid(grid.import_tariff_per_mwh, -net_mw)
    items = {"tariffs": -tariffs, "premium": nothing.copy(), "operating costs": nothing.copy()}
    for name, battery in topology.batteries.items():
        items["operating costs"] -= paid(battery.discharge_cost_per_mwh, mw[name])
        items["operating costs"] -= paid(battery.charge_cost_per_mwh, -mw[name])
    for name, renewable in topology.renewables.items():
        items["operating costs"] -= paid(renewable.operating_cost_per_mwh, mw[name])
        items["premium"] += np.where(price < 0, 0, paid(renewable.premium_per_mwh, mw[name]))
    return {name: amount for name, amount in items.items() if name == "tariffs" or amount.any()}


def units_on(
    topology: Topology,
    metered_mw: Mapping[str, Floats],
    before_mw: Mapping[str, float],
    plan: DayPlan | None,
    quarters: Horizon,
) -> tuple[Modes, dict[tuple[str, str], float]]:
    """Which machines ran, and which did just before.

    Where a plant's meter is far from its plan, as few as could give that power are taken to run.
    """
    on, was_on, machines = Modes(), {}, plant_machines(topology).values()
    for machine in machines:
        like = [m for m in machines if (m.plant_name, m.sign) == (machine.plant_name, machine.sign)]
        mw, near_mw = metered_mw[machine.plant_name], NEAR_THE_PLAN * machine.most_mw
        from_mw = sum(other.most_mw for other in like[: like.index(machine)]) + near_mw
        seen_mw = np.append(before_mw.get(machine.plant_name, np.nan), mw)
        runs = np.where(np.isnan(seen_mw), np.nan, machine.sign * seen_mw > from_mw)
        runs[0] = next(
            iter(runs[~np.isnan(runs)]), 0
        )  # no start is made up at a meter's first value
        variable, noun = ("on", "unit") if machine.sign > 0 else ("pump_on", "pump")
        if plan and machine.name in plan.schedule.indexes.get(noun, ()):
            rows = plan.rows(quarters)
            planned = rows[variable].sel({noun: machine.name}).to_numpy()
            planned_mw = rows["plant_power_mw"].sel(plant=machine.plant_name).to_numpy()
            runs[1:] = np.where(np.abs(mw - planned_mw) > near_mw * len(like), runs[1:], planned)
            switched = rows[variable.replace("on", "switched")].sel({noun: machine.name})
            runs[0] = float(planned[0] - switched[0])
        known = np.maximum.accumulate(np.where(np.isnan(runs), 0, np.arange(len(runs))))
        was_on[machine.key], on[machine.key] = runs[0], runs[known][1:]  # a gap changes nothing
    return on, was_on


def start_costs(
    topology: Topology,
    periods: Horizon,
    zone: tzinfo,
    on: Modes,
    was_on: Mapping[tuple[str, str], float],
) -> Floats:
    """By period, with those of stops."""
    costs = 0 * periods.hours
    for key, machine in plant_machines(topology).items():
        change = np.diff(on[key], prepend=was_on[key])
        costs += over(machine.spec.start_cost, periods, zone) * change.clip(min=0)
        costs -= over(machine.spec.stop_cost, periods, zone) * change.clip(max=0)
    return costs
