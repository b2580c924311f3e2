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
from hydrobid.assets.topology import Topology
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
    "tariff",
    "premium",
    "extension_terms",
)
# The variables that say what a period does: to a store, and 1 for a start or -1 for a stop.
CHANGE, SWITCHED = "change_in_", {"on": "switched", "pump_on": "pump_switched"}


@dataclass(frozen=True, eq=False)
class Delivery:
    schedule: xr.Dataset  # of the bid day alone
    state: State  # at its end
    figures: dict[str, float]
    breaches: list[dict[str, Any]]
    convergence: Convergence | None
    is_relaxed: bool = False  # so that units may be partly on
    is_cut_short: bool = False  # by the time limit or Ctrl-C, so that a better plan may exist
    check: dict[str, Any] | None = None


def cleared_mw(orders: Orders, case: Case, tick_mw: float, picks: Ints | None = None) -> Floats:
    """By scenario, group and period of the bid day."""
    by_group = orders.cleared_mw(case.price[:, case.bid_periods], tick_mw, picks)
    return np.stack([by_group[group] for group in case.groups], axis=1)


def delivered(model: SingleScenario, sold_mw: Floats, scenarios: Iterable[int]) -> Iterator[Run]:
    """The best schedule for each of these scenarios in turn, given what it sold."""
    before = until_the_bid_day(model, sold_mw)
    for s in scenarios:
        yield model.committed(model.compiled.inputs[s], sold_mw[s], before)


def until_the_bid_day(model: SingleScenario, sold_mw: Floats) -> Run | None:
    """The hours before the bid day are planned once, on the mean. After them, all is known."""
    if not model.case.bid_periods.start:
        return None
    probability = model.case.tree.probability
    mean_mw = np.tensordot(probability, sold_mw, 1)
    return model.committed(probability @ model.compiled.inputs, mean_mw)


def profit_of(model: SingleScenario, run: Run) -> float:
    """Over the whole horizon, with the change in the value of what is stored."""
    return float(model.compiled.profits(run.values[None], run.inputs[None])[0])


def imbalance_mwh(model: SingleScenario, run: Run, periods: range) -> float:
    columns = np.array([model.deviations(group)[:, periods] for group in model.case.groups])
    return float(run.values[columns].sum(axis=(0, 1)) @ model.case.horizon.hours[periods])


def settled(model: SingleScenario, scenario: int, run: Run) -> Delivery:
    """The money and the end state of the bid day, with which the horizon starts."""
    case, compiled = model.case, model.compiled
    periods, values, inputs = case.bid_periods, run.values[None], run.inputs[None]
    whole = labelled_schedule(case, compiled, values, inputs, [scenario]).isel(
        scenario=0, drop=True
    )
    schedule = whole.drop_vars(["probability", "profit", "profit_term", "term"]).isel(time=periods)

    deviation_mw = (schedule["group_delivered_mw"] - schedule["group_sold_mw"]).to_numpy()
    obligation_mw = np.transpose([g.obligation_mw[periods] for g in case.groups.values()])
    if "group_unserved_mw" in schedule:
        obligation_mw = obligation_mw - schedule["group_unserved_mw"].to_numpy()
    schedule["deviation_mw"] = ("time", "group"), (deviation_mw - obligation_mw).round(6) + 0.0
    money = {
        name: term.by_period(run.values, run.inputs, compiled.template.base.period)[periods]
        for name, term in compiled.profit_terms.items()
        if not name.endswith("value_change")
    }
    schedule["money"] = xr.DataArray(
        np.transpose(list(money.values())), {"term": list(money)}, ("time", "term")
    )
    schedule = with_changes(schedule, case.topology)
    return Delivery(
        schedule,
        state_after(case.topology, case.state, case.horizon, case.zone, schedule),
        figures_of(schedule, case.horizon.hours[periods]),
        breaches(case, schedule, np.ones(1)),
        run.convergence,
    )


def with_changes(schedule: xr.Dataset, started: Topology) -> xr.Dataset:
    """With what each period does to the stores and the modes, from the topology's initial ones.

    A measurement may come between two rows, so that cannot be told from them afterwards.
    """
    first: dict[str, dict[str, float]] = {
        "on": {name: unit.was_on for name, unit in started.units.items()},
        "pump_on": {name: pump.was_on for name, pump in started.pumps.items()},
    }
    for store in started.stores:
        first.setdefault(store.key, {})[store.name] = store.initial
    changes = {}
    for key in (key for key, values in first.items() if values):
        variable = schedule[key]
        before = [[first[key][name] for name in schedule.indexes[variable.dims[1]]]]
        change = np.diff(variable.to_numpy(), axis=0, prepend=before)
        changes[SWITCHED.get(key, CHANGE + key)] = variable.dims, change
    return schedule.assign(changes)


def figures_of(schedule: xr.Dataset, hours: Floats) -> dict[str, float]:
    """The sums of its money, energy, spill and starts."""

    def hourly_sum(name: str) -> float:
        return np.abs(schedule[name].to_numpy()).sum(axis=1) @ hours if name in schedule else 0

    money, sold_mw = schedule["money"].to_pandas(), schedule["sold_mw"].to_numpy()
    switches = [schedule[name].to_numpy() for name in SWITCHED.values() if name in schedule]
    figures = money.sum().to_dict() | {
        "sold_mwh": sold_mw.clip(min=0) @ hours,
        "sales": money["revenue"].to_numpy() @ (sold_mw > 0),
        "bought_mwh": -sold_mw.clip(max=0) @ hours,
        "imbalance_mwh": round(hourly_sum("deviation_mw"), 6),
        "spill_mm3": MM3_PER_M3S_HOUR * hourly_sum("spill_m3s"),
        "starts": sum((switched > 1e-6).sum() for switched in switches),
    }
    if "reserve_missing_mw" in schedule:
        figures["reserve_missing_mwh"] = hourly_sum("reserve_missing_mw")
    return {name: float(value) + 0.0 for name, value in figures.items()}
