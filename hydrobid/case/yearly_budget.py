"""What a MWh of a battery's yearly budget is worth, so that it is spent where it earns most.

That is the extra wear at which a usual day would use just its share of what is left.
"""

from __future__ import annotations

from datetime import date, timedelta, tzinfo

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.assets.battery import Battery
from hydrobid.assets.topology import Topology
from hydrobid.horizon import Horizon
from hydrobid.scenarios.history import TimeSeries
from hydrobid.scenarios.tree import ScenarioTree

SERIES = "budget_value"
FEWEST_DAYS = 28  # of history. With fewer, the tree's own days stand for the year.
# More days, values and levels place the value more finely, and take longer for each case.
SAMPLED_DAYS, TRIED_VALUES, MOST_LEVELS = 73, 24, 13


def budget_values(
    topology: Topology, tree: ScenarioTree, zone: tzinfo, past: TimeSeries | None
) -> dict[str, Floats]:
    """By series, scenario and period."""
    batteries = {n: b for n, b in topology.batteries.items() if b.yearly_budget_mwh is not None}
    if not batteries:
        return {}
    dates, values = tree.horizon.days(zone), {}
    prices = _usual_days(tree, dates[0], zone, past)
    for name, battery in batteries.items():
        tried, daily_mwh = _use_by_value(battery, prices)
        by_period, left_mwh = np.zeros(len(dates)), battery.left_this_year_mwh
        for end in dict.fromkeys(map(battery.next_year_start, dates)):
            is_within = np.array([battery.next_year_start(day) == end for day in dates])
            days_left = (end - dates[int(is_within.argmax())]).days
            if end > dates[-1] + timedelta(1):  # or else nothing is saved for later
                by_period[is_within] = np.interp(-left_mwh / days_left, -daily_mwh, tried)
            left_mwh = battery.yearly_budget_mwh or 0
        values[f"{SERIES}:{name}"] = np.broadcast_to(by_period.round(2), tree.series["price"].shape)
    return values


def _usual_days(tree: ScenarioTree, first: date, zone: tzinfo, past: TimeSeries | None) -> Floats:
    """Prices by day and hour."""
    days = np.zeros((0, 24))
    if past is not None and len(past.values):
        days = past.profiles(first - timedelta(365), first).reshape(-1, 24, 4).mean(axis=2)
        days = days[~np.isnan(days).any(axis=1)]
    if len(days) < FEWEST_DAYS:
        start_s, end_s = tree.horizon.edges_s[[0, -1]].tolist()
        count = max((end_s - start_s) // (24 * 3600), 1)
        edges_s = np.linspace(start_s, min(start_s + count * 24 * 3600, end_s), 24 * count + 1)
        hourly = Horizon(edges_s[:-1].astype(np.int64), int(edges_s[-1]))
        days = tree.horizon.averaged(tree.series["price"], hourly).reshape(-1, 24)
    by_spread = np.argsort(np.ptp(days, axis=1), kind="stable")
    count = min(len(days), SAMPLED_DAYS)
    return days[by_spread[((np.arange(count) + 0.5) * len(days) / count).astype(np.int64)]]


def _use_by_value(battery: Battery, prices: Floats) -> tuple[Floats, Floats]:
    """Rising values, and the mean of what the best plan for a day uses at each."""
    room_mwh = max(battery.energy_mwh - battery.min_energy_mwh, 1e-9)
    most_mwh = (
        battery.most_charge_mw * battery.charge_efficiency,
        battery.most_discharge_mw / battery.discharge_efficiency,
    )
    count = int(np.clip(2 * room_mwh / max(min(most_mwh), 1e-9), 2, MOST_LEVELS - 1))
    step_mwh = room_mwh / count
    change_mwh = step_mwh * (np.arange(count + 1) - np.arange(count + 1)[:, None])
    reach_mwh = [step_mwh * max(round(mwh / step_mwh), 1) + 1e-9 for mwh in most_mwh]
    bought_mwh = change_mwh.clip(min=0) / battery.charge_efficiency
    sold_mwh = -change_mwh.clip(max=0) * battery.discharge_efficiency
    used_mwh = battery.budget_use_mwh(bought_mwh, sold_mwh)
    cost = battery.charge_cost_per_mwh * bought_mwh + battery.discharge_cost_per_mwh * sold_mwh
    cost[(change_mwh > reach_mwh[0]) | (-change_mwh > reach_mwh[1])] = np.inf

    tried = np.linspace(0, 1, TRIED_VALUES) ** 2 * np.ptp(prices, axis=1).max()
    fixed = -cost - tried[:, None, None, None] * used_mwh
    # By value, day and level: what the rest of the day earns, and what it uses.
    earned, used = np.zeros((2, len(tried), len(prices), count + 1))
    for hourly in prices.T[::-1]:
        total = fixed + hourly[:, None, None] * (sold_mwh - bought_mwh) + earned[:, :, None]
        best = total.argmax(axis=3)
        earned = total.max(axis=3)
        used = np.take_along_axis(used, best, 2) + used_mwh[np.arange(count + 1), best]
    daily_mwh = used[..., 0]
    if battery.max_cycles_per_day is not None:
        full_cycle_mwh = used_mwh[0, -1] + used_mwh[-1, 0]
        daily_mwh = daily_mwh.clip(max=battery.max_cycles_per_day * full_cycle_mwh)
    return tried, daily_mwh.mean(axis=1)
