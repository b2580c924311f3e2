"""A battery: its energy balance, its wear, and never charging and discharging at once.

A study that solves one model many times gives its size and its initial state as series.
"""

from __future__ import annotations

from itertools import groupby

from pyomo.core import Constraint, NonNegativeReals, Var, quicksum

from hydrobid.case.case import Case
from hydrobid.model.parts import Block, Expression, Limit, Series, whole_then_relaxed


def add_battery(block: Block, name: str, case: Case, series: Series) -> None:
    battery, hours = case.topology.batteries[name], case.horizon.hours.tolist()
    periods, last = range(len(hours)), len(hours) - 1
    stored_share = series.get(f"charge_efficiency:{name}", [battery.charge_efficiency] * len(hours))
    draw = series.get(f"discharge_draw:{name}", [1 / battery.discharge_efficiency] * len(hours))
    block.charge_mw = Var(periods, bounds=(0, battery.most_charge_mw))
    block.discharge_mw = Var(periods, bounds=(0, battery.most_discharge_mw))
    block.charging = Var(periods, domain=whole_then_relaxed(case))
    block.energy_mwh = Var(periods, bounds=(battery.min_energy_mwh, battery.energy_mwh))
    block.energy_mwh[last].setlb(battery.final_target_mwh)
    initial_mwh = series.get(f"initial_energy:{name}", [battery.initial_energy_mwh])[0]
    block.limits = [
        Limit("energy_mwh", "min_final_energy_mwh", "MWh", periods[-1:], battery.min_energy_mwh)
    ]

    def withdrawn_mwh(t: int) -> Expression:
        return hours[t] * draw[t] * block.discharge_mw[t]

    @block.Constraint(periods)
    def energy_balance(b: Block, t: int) -> Expression:
        """Losses come off on the way in and on the way out."""
        before = b.energy_mwh[t - 1] if t else initial_mwh
        stored_mwh = hours[t] * stored_share[t] * b.charge_mw[t]
        return b.energy_mwh[t] == before + stored_mwh - withdrawn_mwh(t)

    @block.Constraint(periods)
    def charges_only_when_charging(b: Block, t: int) -> Expression:
        return b.charge_mw[t] <= battery.most_charge_mw * b.charging[t]

    @block.Constraint(periods)
    def discharges_only_otherwise(b: Block, t: int) -> Expression:
        return b.discharge_mw[t] <= battery.most_discharge_mw * (1 - b.charging[t])

    if battery.max_cycles_per_day is not None:
        daily_mwh = battery.max_cycles_per_day * (battery.energy_mwh - battery.min_energy_mwh)
        days = [list(day) for _, day in groupby(periods, case.days.__getitem__)]

        @block.Constraint(range(len(days)))
        def cycle_limit(b: Block, d: int) -> Expression:
            days_covered = max(1, round(sum(hours[t] for t in days[d]) / 24))
            return quicksum(map(withdrawn_mwh, days[d])) <= daily_mwh * days_covered

    if battery.degradation:
        before_mwh = series.get(f"initial_throughput:{name}", [battery.initial_throughput_mwh])[0]
        new_mwh = series.get(f"capacity:{name}", [battery.energy_mwh])[0]
        _add_degradation(block, battery.degradation, new_mwh, before_mwh, hours)
    for kind, sign in (("min_energy", 1), ("max_energy", -1)):
        if f"{kind}:{name}" in series:
            _add_varying_limit(block, kind, sign, series[f"{kind}:{name}"])

    wear = quicksum(
        hours[t] * battery.discharge_cost_per_mwh * block.discharge_mw[t]
        + hours[t] * battery.charge_cost_per_mwh * block.charge_mw[t]
        for t in periods
    )
    more_held_mwh = block.energy_mwh[last] - battery.initial_energy_mwh
    block.profit = {
        "operating_cost": -wear,
        "energy_value_change": (battery.end_value_per_mwh or 0) * more_held_mwh,
    }


def _add_degradation(
    block: Block,
    degradation: float,
    new_mwh: Expression,
    before_mwh: Expression,
    hours: list[float],
) -> None:
    periods = range(len(hours))
    block.throughput_mwh = Var(periods, domain=NonNegativeReals)

    @block.Constraint(periods)
    def throughput_counted(b: Block, t: int) -> Expression:
        passed_mwh = hours[t] * (b.charge_mw[t] + b.discharge_mw[t]) / 2
        return b.throughput_mwh[t] == (b.throughput_mwh[t - 1] if t else before_mwh) + passed_mwh

    @block.Constraint(periods)
    def within_the_worn_capacity(b: Block, t: int) -> Expression:
        return b.energy_mwh[t] <= new_mwh - degradation * b.throughput_mwh[t]


def _add_varying_limit(block: Block, kind: str, sign: int, limit_mwh: Expression) -> None:
    """The margin is a variable, so that an infeasible case can name this limit."""
    periods = range(len(limit_mwh))
    margin_mwh = Var(periods, domain=NonNegativeReals)
    block.add_component(f"{kind}_margin_mwh", margin_mwh)

    def margin(b: Block, t: int) -> Expression:
        return margin_mwh[t] == sign * (b.energy_mwh[t] - limit_mwh[t])

    block.add_component(f"{kind}_margin", Constraint(periods, rule=margin))
    block.limits.append(Limit(margin_mwh.local_name, kind, "MWh", periods, is_series=True))
