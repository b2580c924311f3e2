"""Where the day is split into windows that buy and windows that sell.

Within a window the auction picks the best periods, so it earns the scenarios' expected sorted
prices and not their mean. A dynamic program over one equivalent store finds the split that earns
most at those. The model itself then settles what each window moves.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.assets.hydro.ratings import capacity_mw, initial_points, local_mwh_per_mm3
from hydrobid.assets.hydro.river import MM3_PER_M3S_HOUR
from hydrobid.case.case import Case

BUYS, EITHER, SELLS = -1, 0, 1
MOST_LEVELS = 33
WORTH_A_GROUP = 0.01  # money


@dataclass(frozen=True)
class Window:
    periods: range  # of the bid day
    sign: int


@dataclass(frozen=True)
class Store:
    """All that can buy and sell again, as one. Energies are those held."""

    charge_mw: float
    discharge_mw: float
    room_mwh: float  # above what it starts with
    held_mwh: float  # above its least
    lacking_mwh: float  # to what it must hold at the day's end
    stored_share: float
    delivered_share: float
    wear_per_mwh: float  # that is delivered
    end_value_per_mwh: float


def sorted_prices(paths: Floats, weights: Floats) -> Floats:
    """The expected price of a window's cheapest period, of its next, and so on."""
    return weights @ np.sort(paths, axis=1)


def equivalent_store(case: Case, worth: Mapping[tuple[str, str], Floats]) -> Store | None:
    """`worth` holds each store's marginal value by period."""
    topology, end, parts = case.topology, case.bid_periods.stop - 1, []
    ends_today = case.bid_periods.stop == len(case.horizon)
    for name, own in topology.batteries.items():
        start_mwh, share = own.initial_energy_mwh, own.charge_efficiency * own.discharge_efficiency
        least_mwh = own.final_target_mwh if ends_today else own.min_energy_mwh
        sizes = own.most_charge_mw, own.most_discharge_mw, own.energy_mwh - start_mwh
        wear = own.discharge_cost_per_mwh + own.charge_cost_per_mwh / share
        value = (own.end_value_per_mwh or 0) if ends_today else worth["batteries", name][end]
        held = start_mwh - own.min_energy_mwh, least_mwh - start_mwh
        parts.append([*sizes, *held, own.charge_efficiency, own.discharge_efficiency, wear, value])
    for plant in (plant for plant in topology.plants.values() if plant.all_pumps):
        above, *_ = topology.reservoirs_at(plant.source)
        lake, mwh = topology.reservoirs[above], local_mwh_per_mm3(topology, plant) or 1
        pumps = [initial_points(topology, plant, pump) for pump in plant.all_pumps.values()]
        pump_mw, pump_m3s = (sum(own[i][-1] for own in pumps) for i in (1, 0))
        below = sum(worth["reservoirs", name][end] for name in topology.reservoirs_at(plant.to)[:1])
        room_mwh = mwh * (lake.max_volume_mm3 - lake.initial_volume_mm3)
        held_mwh = mwh * (lake.initial_volume_mm3 - lake.min_volume_mm3)
        share = min(mwh * MM3_PER_M3S_HOUR * pump_m3s / pump_mw, 1)
        value = (worth["reservoirs", above][end] - below) / mwh
        sizes = pump_mw, capacity_mw(topology, plant), room_mwh
        parts.append([*sizes, held_mwh, -held_mwh, share, 1, 0, value])
    if not parts:
        return None
    table = np.array(parts)
    totals, means = table[:, :5].sum(axis=0), np.average(table[:, 5:], 0, table[:, 0] + 1e-9)
    least_mw, most_mw = topology.grid.range_mw
    if not (topology.renewables or topology.plants):
        totals[:2] = totals[:2].clip(max=[-least_mw, most_mw])
    return Store(*totals.tolist(), *means.tolist())


def best_windows(
    store: Store, paths: Floats, weights: Floats, hours: Floats, most: int
) -> tuple[list[Window], float]:
    """At most so many, which change at whole hours and cover the day, and what they earn."""
    edges = np.flatnonzero(np.append(0, hours.cumsum()).round(6) % 1 == 0).tolist()
    levels_mwh = _levels_mwh(store, hours.sum())
    change_mwh, start = levels_mwh - levels_mwh[:, None], int(np.abs(levels_mwh).argmin())
    # By windows used, edge and level: the most earned, and the edge and level before.
    earned = np.full((most + 1, len(edges), len(levels_mwh)), -np.inf)
    earned[0, 0, start] = 0
    came_from = np.zeros((*earned.shape, 2), dtype=np.int64)
    for a, b in combinations(range(len(edges)), 2):
        window = slice(edges[a], edges[b])
        prices = sorted_prices(paths[:, window], weights)
        gain = _gains(store, prices, float(hours[window].mean()), change_mwh) - WORTH_A_GROUP
        total = earned[:-1, a, :, None] + gain
        is_better = total.max(axis=1) > earned[1:, b]
        came_from[1:, b][is_better] = np.stack(np.broadcast_arrays(a, total.argmax(1)), -1)[
            is_better
        ]
        earned[1:, b] = np.maximum(earned[1:, b], total.max(axis=1))
    shortfall_mwh = (store.lacking_mwh - levels_mwh - 1e-9).clip(min=0)
    at_end = earned[:, -1] + store.end_value_per_mwh * levels_mwh - 1e6 * shortfall_mwh
    count, level = map(int, np.unravel_index(at_end.argmax(), at_end.shape))
    windows, b = [], len(edges) - 1
    for used in range(count, 0, -1):
        a, before = came_from[used, b, level].tolist()
        windows.append(Window(range(edges[a], edges[b]), BUYS if level > before else SELLS))
        b, level = a, before
    return windows[::-1], float(at_end.max())


def _levels_mwh(store: Store, day_h: float) -> Floats:
    """Counted from the start."""
    least_mwh = -min(store.held_mwh, day_h * store.discharge_mw / store.delivered_share)
    most_mwh = min(store.room_mwh, day_h * store.charge_mw * store.stored_share)
    count = 4 * (most_mwh - least_mwh) / max(store.discharge_mw, store.charge_mw, 1e-9)
    levels_mwh = np.linspace(least_mwh, most_mwh, int(np.clip(count + 1, 5, MOST_LEVELS)))
    return np.unique([*levels_mwh, 0, np.clip(store.lacking_mwh, least_mwh, most_mwh)])


def _gains(store: Store, prices: Floats, period_h: float, change_mwh: Floats) -> Floats:
    """Of each change in level within a window, which uses its best periods at full power."""
    periods = np.arange(len(prices) + 1)
    bought_mwh, sold_mwh = period_h * store.charge_mw, period_h * store.discharge_mw
    paid = np.append(0, np.cumsum(prices * bought_mwh))
    earned = np.append(0, np.cumsum((prices[::-1] - store.wear_per_mwh) * sold_mwh))
    changes_mwh = np.append(
        -periods[:0:-1] * sold_mwh / store.delivered_share,
        periods * bought_mwh * store.stored_share,
    )
    gains = np.append(earned[:0:-1], -paid)
    return np.interp(change_mwh, changes_mwh * (1 + 1e-9), gains, left=-np.inf, right=-np.inf)
