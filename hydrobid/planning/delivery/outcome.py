"""What orders earn, in three steps: they clear, what they sold is delivered, and that is settled.

The dispatch, the evaluation, the backtest and the schedules of block orders all go this way.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from hydrobid.arrays import Floats, Ints
from hydrobid.assets.hydro.river import MM3_PER_M3S_HOUR
from hydrobid.assets.state import State
from hydrobid.case.case import Case
from hydrobid.market.orders import Orders
from hydrobid.planning.breaches import breaches
from hydrobid.planning.delivery.end_state import state_after
from hydrobid.solve.schedule import labelled_schedule
from hydrobid.solve.single import Run, SingleScenario
from hydrobid.solve.solution import Convergence

# The profit terms that are money paid or earned on the day.
CASH = (
    "revenue",
    "reserve_revenue",
    "start_cost",
    "stop_cost",
    "operating_cost",
    "penalty",
    "imbalance",
)


@dataclass(frozen=True, eq=False)
class Delivery:
    schedule: xr.Dataset  # of the bid day alone
    state: State  # at its end
    figures: dict[str, float]
    breaches: list[dict[str, Any]]
    convergence: Convergence | None


def cleared_mw(orders: Orders, case: Case, tick_mw: float, picks: Ints | None = None) -> Floats:
    """By scenario, group and period of the bid day."""
    by_group = orders.cleared_mw(case.price[:, case.bid_periods], tick_mw, picks)
    return np.stack([by_group[group] for group in case.groups], axis=1)


def delivered(model: SingleScenario, sold_mw: Floats, scenarios: Iterable[int]) -> Iterator[Run]:
    """The best schedule for each of these scenarios in turn, given what it sold.

    The hours before the bid day are planned once, on the mean. After them, the scenario is known.
    """
    probability, inputs, root = model.case.tree.probability, model.compiled.inputs, None
    if model.case.bid_periods.start:
        root = model.committed(probability @ inputs, np.tensordot(probability, sold_mw, 1))
    for s in scenarios:
        yield model.committed(inputs[s], sold_mw[s], before=root)


def profit_of(model: SingleScenario, run: Run) -> float:
    """Over the whole horizon, with the change in the value of what is stored."""
    return float(model.compiled.profits(run.values[None], run.inputs[None])[0])


def imbalance_mwh(model: SingleScenario, run: Run, periods: range) -> float:
    columns = np.array([model.deviations(group)[:, periods] for group in model.case.groups])
    return float(run.values[columns].sum(axis=(0, 1)) @ model.case.horizon.hours[periods])


def settled(model: SingleScenario, scenario: int, run: Run, stop: int | None = None) -> Delivery:
    """The money and the end state of the bid day, with which the horizon starts.

    With `stop`, only the periods before that one are carried out.
    """
    case, compiled = model.case, model.compiled
    periods, values, inputs = case.bid_periods[:stop], run.values[None], run.inputs[None]
    whole = labelled_schedule(case, compiled, values, inputs, [scenario]).isel(
        scenario=0, drop=True
    )
    schedule = whole.drop_vars(["probability", "profit", "profit_term", "term"]).isel(time=periods)

    during = np.where(compiled.template.base.period < periods.stop, values, 0)
    figures = {
        name: float(term.by_scenario(during, inputs)[0]) + 0.0
        for name, term in compiled.profit_terms.items()
        if not name.endswith("value_change")
    }
    deviation_mw = (schedule["group_delivered_mw"] - schedule["group_sold_mw"]).to_numpy()
    obligation_mw = np.transpose([g.obligation_mw[periods] for g in case.groups.values()])
    if "group_unserved_mw" in schedule:
        obligation_mw = obligation_mw - schedule["group_unserved_mw"].to_numpy()
    schedule["deviation_mw"] = ("time", "group"), (deviation_mw - obligation_mw).round(6) + 0.0
    missed_mwh = round(imbalance_mwh(model, run, periods), 6)
    figures |= _volumes(case, schedule, case.horizon.hours[periods], missed_mwh)
    broken = breaches(case, schedule, np.ones(1))
    return Delivery(schedule, state_after(case, schedule), figures, broken, run.convergence)


def _volumes(
    case: Case, schedule: xr.Dataset, hours: Floats, missed_mwh: float
) -> dict[str, float]:
    sold_mw, price = schedule["sold_mw"].to_numpy(), schedule["price"].to_numpy()
    figures = {
        "sold_mwh": sold_mw.clip(min=0) @ hours,
        "sales": (price * sold_mw.clip(min=0)) @ hours,
        "bought_mwh": -sold_mw.clip(max=0) @ hours,
        "imbalance_mwh": missed_mwh,
        "spill_mm3": 0,
        "starts": 0,
    }
    for variable, machines in (("on", case.topology.units), ("pump_on", case.topology.pumps)):
        if machines:
            was_on = [[machine.was_on for machine in machines.values()]]
            is_on = schedule[variable].to_numpy()
            figures["starts"] += (np.diff(is_on, axis=0, prepend=was_on) > 0).sum()
    if case.reserves:
        figures["reserve_missing_mwh"] = schedule["reserve_missing_mw"].to_numpy().sum(1) @ hours
    if case.topology.reservoirs:
        figures["spill_mm3"] = (
            MM3_PER_M3S_HOUR * schedule["spill_m3s"].to_numpy().sum(axis=1) @ hours
        )
    return {name: float(value) + 0.0 for name, value in figures.items()}
