"""Why a day earned something other than its bid expected: price, outage, inflow and volume."""

from __future__ import annotations

import numpy as np
import xarray as xr

from hydrobid.arrays import Floats
from hydrobid.assets.hydro.river import MM3_PER_M3S_HOUR
from hydrobid.assets.state import State, held_in
from hydrobid.assets.topology import Topology
from hydrobid.case.plant_machine import plant_machines
from hydrobid.horizon import Horizon
from hydrobid.planning.delivery.outcome import CHANGE
from hydrobid.planning.origin import Origin
from hydrobid.planning.plans.rows import starts_of
from hydrobid.planning.settlement.items import PastDay
from hydrobid.planning.settlement.running import running_items, start_costs
from hydrobid.scenarios.tree import ScenarioTree
from hydrobid.solve.schedule import plant_powers_mw

# A bid neither chooses nor values these, so they are no part of the comparison.
BESIDE_THE_BID = ("reserves", "bilateral")


def difference(
    day: PastDay, schedule: xr.Dataset, origin: Origin, tree: ScenarioTree | None
) -> dict[str, float]:
    """`schedule` is the bid's. The causes add up to the difference, since volume is the rest."""
    starts_s, (start_s, end_s) = starts_of(schedule), day.quarters.edges_s[[0, -1]]
    first, stop = starts_s.searchsorted([start_s, end_s])
    periods, rows = (
        Horizon(starts_s[first:stop], int(end_s)),
        schedule.isel(time=slice(first, stop)),
    )
    probability, sold_mw = rows["probability"].to_numpy(), rows["sold_mw"].to_numpy()
    revenue = probability @ (rows["price"].to_numpy() * sold_mw) @ periods.hours
    start = origin.day_start or origin.state
    rest = [
        _beside_revenue(day, rows.isel(scenario=s), periods, origin.topology, start)
        for s in range(len(probability))
    ]
    expected = float(revenue + probability @ rest)
    items = [item for name, item in day.items.items() if name not in BESIDE_THE_BID]
    if not all(item.is_complete for item in items):
        day.remarks.warn(
            f"What {day.day} earned is not all known, so its comparison with the bid is off by "
            "as much."
        )
    earned = float(sum(np.nansum(item.amount) for item in items))
    expected_mwh = periods.averaged(probability @ sold_mw, day.quarters) * day.quarters.hours
    causes = {
        "price": float(np.nansum(expected_mwh * day.price) - revenue),
        "outage": _of_outages(day, origin),
        "inflow": _of_inflow(day, tree, origin.topology),
    }
    causes["volume"] = earned - expected - sum(causes.values())
    return {
        name: round(amount, 2) + 0.0 for name, amount in ({"expected": expected} | causes).items()
    } | {"earned": round(earned, 2)}


def _beside_revenue(
    day: PastDay, rows: xr.Dataset, periods: Horizon, topology: Topology, start: State | None
) -> float:
    """What one scenario pays for running, and adds to the stores."""
    price, zone = rows["price"].to_numpy(), day.zone
    running = running_items(topology, periods, zone, plant_powers_mw(topology, rows), price)
    on, was_on = {}, {}
    for (section, name), machine in plant_machines(topology).items():
        variable, noun, key = (
            ("on", "unit", "running") if machine.sign > 0 else ("pump_on", "pump", "pumping")
        )
        on[section, name] = rows[variable].sel({noun: name}).to_numpy()
        was_on[section, name] = float(getattr(start, key, {}).get(name, machine.spec.was_on))
    before, after = ({"mm3": dict[str, float](), "mwh": dict[str, float]()} for _ in range(2))
    for store in topology.stores:
        unit = "mm3" if store.section == "reservoirs" else "mwh"
        before[unit][store.name] = held_in(store, start)
        after[unit][store.name] = float(rows[store.key].sel({store.noun: store.name})[-1])
    stored = day.valuation.total(after) - day.valuation.total(before)
    return float(
        np.sum([*running.values()])
        - start_costs(topology, periods, zone, on, was_on).sum()
        + stored
    )


def _of_outages(day: PastDay, origin: Origin) -> float:
    """While one lasts that the bid did not know: trades and imbalance, and the water kept."""
    assert day.plan is not None
    edges_s, is_out = day.quarters.edges_s, np.zeros(len(day.quarters), dtype=bool)
    for outage in {*day.situation.outages, *day.plan.origin.outages} - {*origin.outages}:
        is_out |= (edges_s[1:] > outage.start_s) & (edges_s[:-1] < (outage.end_s or np.inf))
    covering = [day.items[name] for name in ("intraday", "imbalance")]
    mwh = np.nansum([item.mwh for item in covering if item.mwh is not None], axis=0)
    amount = np.nansum([item.amount for item in covering], axis=0)
    return float((amount - mwh * day.valuation.mean_per_mwh(day.end)) @ is_out)


def _of_inflow(day: PastDay, tree: ScenarioTree | None, bid_topology: Topology) -> float:
    """The worth of newer forecasts, and of the water that measurements found or missed."""
    plan, quarters, amount = day.plan, day.quarters, 0.0
    assert plan is not None
    for name, per_mm3 in day.valuation.per_mm3(day.end).items():
        store = next(
            s for s in plan.origin.topology.stores if (s.section, s.name) == ("reservoirs", name)
        )
        planned_mm3 = float(plan.schedule[CHANGE + store.key].sel(reservoir=name).sum())
        found_mm3 = held_in(store, day.end) - held_in(store, plan.origin.day_start) - planned_mm3
        series = f"inflow:{name}"
        expected_m3s: Floats | float = bid_topology.inflows_m3s.get(name, 0)
        if tree and series in tree.series:
            expected_m3s = tree.horizon.averaged(tree.probability @ tree.series[series], quarters)
        used_m3s: Floats | float = plan.origin.topology.inflows_m3s[name]
        if series in plan.schedule.indexes.get("series", ()):
            used_m3s = plan.over(plan.schedule["given"].sel(series=series).to_numpy(), quarters)
        more_mm3 = MM3_PER_M3S_HOUR * np.nansum((used_m3s - expected_m3s) * quarters.hours)
        amount += per_mm3 * (found_mm3 + float(more_mm3))
    return amount
