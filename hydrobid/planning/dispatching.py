"""After the auction: what cleared, how to deliver it, and the state that it leaves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from hydrobid.arrays import Floats
from hydrobid.assets.hydro.river import MM3_PER_M3S_HOUR
from hydrobid.assets.state import State
from hydrobid.case.case import Case
from hydrobid.market.curve import Curve
from hydrobid.market.ticks import on_tick
from hydrobid.planning.breaches import breaches
from hydrobid.planning.end_state import state_after
from hydrobid.solve.schedule import labelled_schedule
from hydrobid.solve.settings import Convergence
from hydrobid.solve.single import SingleScenario

Curves = Mapping[str, Sequence[Curve]]  # by group and period of the bid day


@dataclass(frozen=True, eq=False)
class Delivery:
    schedule: xr.Dataset  # of the bid day alone
    state: State  # at its end
    figures: dict[str, float]
    breaches: list[dict[str, Any]]
    convergence: Convergence | None


def cleared_mw(curves: Curves, case: Case, price: Floats, tick_mw: float) -> Floats:
    """By group and period, from prices by period of the horizon."""
    prices = price[case.bid_periods]
    volumes = [[c.at(p) for c, p in zip(curves[g], prices, strict=True)] for g in case.groups]
    return on_tick(np.array(volumes), tick_mw)


def delivered(
    model: SingleScenario, scenario: int, curves: Curves, tick_mw: float, stop: int | None = None
) -> Delivery:
    """The horizon starts on the bid day, and this scenario holds its real prices.

    The whole day is planned. With `stop`, only the periods before that one are carried out.
    """
    case, compiled = model.case, model.compiled
    periods = case.bid_periods[:stop]
    sold_mw = cleared_mw(curves, case, case.price[scenario], tick_mw)
    run = model.committed(compiled.inputs[scenario], sold_mw)
    values, inputs = run.values[None], run.inputs[None]
    whole = labelled_schedule(case, compiled, values, inputs, [scenario]).isel(
        scenario=0, drop=True
    )
    schedule = whole.drop_vars(["probability", "profit", "profit_term", "term"]).isel(time=periods)

    during = np.where(compiled.template.base.period < periods.stop, values, 0)
    hours = case.horizon.hours[periods]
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
    figures |= _volumes(case, schedule, hours)
    broken = breaches(case, schedule, np.ones(1))
    return Delivery(schedule, state_after(case, schedule), figures, broken, run.convergence)


def _volumes(case: Case, schedule: xr.Dataset, hours: Floats) -> dict[str, float]:
    sold_mw, price = schedule["sold_mw"].to_numpy(), schedule["price"].to_numpy()
    figures = {
        "sold_mwh": sold_mw.clip(min=0) @ hours,
        "sales": (price * sold_mw.clip(min=0)) @ hours,
        "bought_mwh": -sold_mw.clip(max=0) @ hours,
        "imbalance_mwh": np.abs(schedule["deviation_mw"].to_numpy()).sum(axis=1) @ hours,
        "spill_mm3": 0,
        "starts": 0,
    }
    for variable, machines in (("on", case.topology.units), ("pump_on", case.topology.pumps)):
        if machines:
            was_on = [[machine.was_on for machine in machines.values()]]
            is_on = schedule[variable].to_numpy()
            figures["starts"] += (np.diff(is_on, axis=0, prepend=was_on) > 0).sum()
    if case.duties:
        figures["reserve_missing_mwh"] = schedule["reserve_missing_mw"].to_numpy().sum(1) @ hours
    if case.topology.reservoirs:
        figures["spill_mm3"] = (
            MM3_PER_M3S_HOUR * schedule["spill_m3s"].to_numpy().sum(axis=1) @ hours
        )
    return {name: float(value) + 0.0 for name, value in figures.items()}
