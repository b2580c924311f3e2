"""A battery: its energy balance, and never charging and discharging at once."""

from __future__ import annotations

from pyomo.core import Var, quicksum

from hydrobid.assets.battery import Battery
from hydrobid.model.case import Case
from hydrobid.model.parts import Block, Expression, Limit, whole_then_relaxed


def add_battery(block: Block, battery: Battery, case: Case) -> None:
    hours = case.horizon.hours.tolist()
    periods = range(len(hours))
    block.charge_mw = Var(periods, bounds=(0, battery.power_mw))
    block.discharge_mw = Var(periods, bounds=(0, battery.power_mw))
    block.charging = Var(periods, domain=whole_then_relaxed(case))
    block.energy_mwh = Var(periods, bounds=(0, battery.energy_mwh))
    block.energy_mwh[periods[-1]].setlb(battery.final_target_mwh)

    @block.Constraint(periods)
    def energy_balance(b: Block, t: int) -> Expression:
        """Losses come off on the way in and on the way out."""
        before = b.energy_mwh[t - 1] if t else battery.initial_energy_mwh
        stored_mw = battery.charge_efficiency * b.charge_mw[t]
        withdrawn_mw = b.discharge_mw[t] / battery.discharge_efficiency
        return b.energy_mwh[t] == before + hours[t] * (stored_mw - withdrawn_mw)

    @block.Constraint(periods)
    def charges_only_when_charging(b: Block, t: int) -> Expression:
        return b.charge_mw[t] <= battery.power_mw * b.charging[t]

    @block.Constraint(periods)
    def discharges_only_otherwise(b: Block, t: int) -> Expression:
        return b.discharge_mw[t] <= battery.power_mw * (1 - b.charging[t])

    discharged_mwh = quicksum(hours[t] * block.discharge_mw[t] for t in periods)
    block.profit = {"operating_cost": -battery.discharge_cost_per_mwh * discharged_mwh}
    block.limits = [
        Limit("energy_mwh", "min_final_energy_mwh", "MWh", periods[-1:], is_physical=False)
    ]
