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
from hydrobid.assets.hydro.river import MM3_PER_M3S_HOUR, Plant
from hydrobid.case.case import Case
from hydrobid.case.yearly_budget import SERIES

BUYS, EITHER, SELLS = -1, 0, 1
MOST_LEVELS = 33  # of the store; more place the windows better, at a cost that grows as the square
WORTH_A_GROUP = 0.01  # money that a further window must earn, so that none is added for nothing

MarginalValues = Mapping[tuple[str, str], Floats]  # by each store's section and name, and by period


@dataclass(frozen=True)
class Window:
    periods: range  # of the bid day
    sign: int
    # Its blocks trade one way, beside a fixed block that trades the other. The sum goes both ways.
    is_offset: bool = False


@dataclass(frozen=True)
class EquivalentStore:
    """All that can buy and sell again, as one store. Its MWh are stored, not delivered."""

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


def whole_hours(hours: Floats) -> list[int]:
    """The edges of the periods that lie on one."""
    return np.flatnonzero(np.append(0, hours.cumsum()).round(6) % 1 == 0).tolist()


def equivalent_store(case: Case, worth: MarginalValues) -> EquivalentStore | None:
    """The sum of all storage and pumped plants, or None if there are none."""
    topology = case.topology
    parts = [_of_storage(name, case, worth) for name in topology.storage]
    parts += [_of_pumped_plant(p, case, worth) for p in topology.plants.values() if p.all_pumps]
    if not parts:
        return None
    weights = [part.charge_mw + 1e-9 for part in parts]

    def mean(values: list[float]) -> float:
        return float(np.average(values, weights=weights))

    least_mw, most_mw = topology.grid.range_mw if topology.is_only_storage else (-np.inf, np.inf)
    return EquivalentStore(
        charge_mw=min(sum(part.charge_mw for part in parts), -least_mw),
        discharge_mw=min(sum(part.discharge_mw for part in parts), most_mw),
        room_mwh=sum(part.room_mwh for part in parts),
        held_mwh=sum(part.held_mwh for part in parts),
        lacking_mwh=sum(part.lacking_mwh for part in parts),
        stored_share=mean([part.stored_share for part in parts]),
        delivered_share=mean([part.delivered_share for part in parts]),
        wear_per_mwh=mean([part.wear_per_mwh for part in parts]),
        end_value_per_mwh=mean([part.end_value_per_mwh for part in parts]),
    )


def _of_storage(name: str, case: Case, worth: MarginalValues) -> EquivalentStore:
    asset = case.topology.storage[name]
    ratings, store = asset.storage_ratings, asset.store(name)
    assert ratings is not None
    assert store is not None
    if case.bid_periods.stop == len(case.horizon):
        least_final_mwh, end_value = ratings.min_final_mwh, asset.end_value or 0
    else:
        least_final_mwh, end_value = store.least, worth[asset.section, name][case.bid_periods[-1]]
    return EquivalentStore(
        charge_mw=ratings.charge_mw,
        discharge_mw=ratings.discharge_mw,
        room_mwh=store.most - store.initial,
        held_mwh=store.initial - store.least,
        lacking_mwh=least_final_mwh - store.initial,
        stored_share=ratings.charge_efficiency,
        delivered_share=ratings.discharge_efficiency,
        wear_per_mwh=ratings.wear_per_mwh + float(np.max(case.given.get(f"{SERIES}:{name}", 0))),
        end_value_per_mwh=end_value,
    )


def _of_pumped_plant(plant: Plant, case: Case, worth: MarginalValues) -> EquivalentStore:
    topology, end = case.topology, case.bid_periods[-1]
    above = topology.reservoirs_at(plant.source)[0]
    lake, mwh_per_mm3 = topology.reservoirs[above], local_mwh_per_mm3(topology, plant) or 1
    pumps = [initial_points(topology, plant, pump) for pump in plant.all_pumps.values()]
    pump_mw = sum(pump.power_mw[-1] for pump in pumps)
    pump_m3s = sum(pump.flow_m3s[-1] for pump in pumps)
    worth_below = sum(
        worth["reservoirs", name][end] for name in topology.reservoirs_at(plant.to)[:1]
    )
    held_mwh = mwh_per_mm3 * (lake.initial_volume_mm3 - lake.min_volume_mm3)
    return EquivalentStore(
        charge_mw=pump_mw,
        discharge_mw=capacity_mw(topology, plant),
        room_mwh=mwh_per_mm3 * (lake.max_volume_mm3 - lake.initial_volume_mm3),
        held_mwh=held_mwh,
        lacking_mwh=-held_mwh,
        stored_share=min(mwh_per_mm3 * MM3_PER_M3S_HOUR * pump_m3s / pump_mw, 1),
        delivered_share=1,
        wear_per_mwh=0,
        end_value_per_mwh=(worth["reservoirs", above][end] - worth_below) / mwh_per_mm3,
    )


def best_windows(
    store: EquivalentStore, paths: Floats, weights: Floats, hours: Floats, most: int
) -> tuple[list[Window], float]:
    """Up to `most` windows that cover the day and change at whole hours, and what they earn."""
    edges = whole_hours(hours)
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


def _levels_mwh(store: EquivalentStore, day_h: float) -> Floats:
    """The levels that the store may take, counted from the one that it starts at."""
    least_mwh = -min(store.held_mwh, day_h * store.discharge_mw / store.delivered_share)
    most_mwh = min(store.room_mwh, day_h * store.charge_mw * store.stored_share)
    count = 4 * (most_mwh - least_mwh) / max(store.discharge_mw, store.charge_mw, 1e-9)
    levels_mwh = np.linspace(least_mwh, most_mwh, int(np.clip(count + 1, 5, MOST_LEVELS)))
    return np.unique([*levels_mwh, 0, np.clip(store.lacking_mwh, least_mwh, most_mwh)])


def _gains(store: EquivalentStore, prices: Floats, period_h: float, change_mwh: Floats) -> Floats:
    """What each change in level earns in a window that uses its best periods at full power."""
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
