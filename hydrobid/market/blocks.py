"""Exclusive groups of block orders, and how the auction picks from them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.errors import Fault, quoted
from hydrobid.horizon import Horizon
from hydrobid.market.rules import Rules
from hydrobid.market.ticks import on_tick

REJECTED = -1


@dataclass(frozen=True, eq=False)
class ExclusiveGroup:
    """At most one of its blocks is accepted, and then whole."""

    name: str
    blocks: Sequence[str]
    limit_prices: Floats
    volumes_mw: Floats  # by block and period of the day

    def outcomes(self, rules: Rules) -> list[int]:
        """What prices can pick. With a limit price at the floor or the cap, one block is sure."""
        farthest = np.where(self.volumes_mw.sum(axis=1) > 0, rules.price_floor, rules.price_cap)
        is_sure = np.isclose(self.limit_prices, farthest).any()
        return [*range(len(self.blocks)), *([] if is_sure else [REJECTED])]


@dataclass(frozen=True, eq=False)
class BlockOrders:
    starts_s: Ints
    groups: Sequence[ExclusiveGroup]

    def picks(self, prices: Floats) -> Ints:
        """From prices by scenario and period: each group's block with most surplus, or none."""
        hours, found = Horizon(self.starts_s).hours, np.zeros((len(prices), len(self.groups)), int)
        for g, group in enumerate(self.groups):
            energy_mwh = group.volumes_mw * hours
            surplus = prices @ energy_mwh.T - group.limit_prices * energy_mwh.sum(axis=1)
            found[:, g] = np.where(surplus.max(axis=1) >= -1e-6, surplus.argmax(axis=1), REJECTED)
        return found

    def range_mw(self, rules: Rules) -> Floats:
        """The least and the most that they can sell together, by period."""
        ends_mw = np.zeros((2, len(self.starts_s)))
        for group in self.groups:
            possible_mw = np.vstack([group.volumes_mw, 0 * ends_mw[0]])[group.outcomes(rules)]
            ends_mw += [possible_mw.min(axis=0), possible_mw.max(axis=0)]
        return ends_mw

    @property
    def offset_mwh(self) -> float:
        """The most that one group can buy in the periods in which another sells."""
        volumes_mw = np.vstack([0 * self.starts_s, *(group.volumes_mw for group in self.groups)])
        both_mw = np.minimum(volumes_mw.max(axis=0), -volumes_mw.min(axis=0))
        return float(both_mw @ Horizon(self.starts_s).hours) if len(self.groups) > 1 else 0

    def sold_mw(self, picks: Ints) -> Floats:
        """By scenario and period."""
        total_mw = np.zeros((len(picks), len(self.starts_s)))
        for group, picked in zip(self.groups, picks.T, strict=True):
            total_mw += np.where((picked == REJECTED)[:, None], 0, group.volumes_mw[picked])
        return total_mw.round(6)


def block_breaches(orders: BlockOrders, rules: Rules) -> Iterator[Fault]:
    """Every reason why the exchange would refuse these orders."""
    if (limits := rules.blocks) is None:
        yield Fault("blocks", f"{rules.name} takes no block orders. Bid with curves.")
        return
    if len(orders.groups) > limits.most_groups:
        problem = f"there are {len(orders.groups)}, and {rules.name} takes {limits.most_groups}."
        yield Fault("groups", f"{problem} Remove some.")
    if (count := sum(len(group.blocks) for group in orders.groups)) > (limits.most_blocks or count):
        problem = f"there are {count}, and {rules.name} takes {limits.most_blocks} in all."
        yield Fault("blocks", f"{problem} Bid again, or remove some.")
    for group in orders.groups:
        if len(group.blocks) > limits.most_in_a_group:
            problem = f"it has {len(group.blocks)} blocks. Keep {limits.most_in_a_group} at most."
            yield Fault(quoted(group.name), problem)
        for name, price, mw in zip(group.blocks, group.limit_prices, group.volumes_mw, strict=True):
            yield from (Fault(quoted(name), problem) for problem in _problems(price, mw, rules))


def _problems(limit_price: float, volumes_mw: Floats, rules: Rules) -> Iterator[str]:
    assert rules.blocks is not None
    floor, cap, tick_mw = rules.price_floor, rules.price_cap, rules.volume_tick_mw
    if abs(volumes_mw).max() > rules.blocks.most_mw:
        yield f"it is above {rules.blocks.most_mw:g} MW. Make it smaller."
    if volumes_mw.min() < 0 < volumes_mw.max() and not rules.blocks.both_signs:
        yield "it both buys and sells. Split it."
    if not volumes_mw.any():
        yield "it has no volume. Remove it."
    if (on_tick(volumes_mw, tick_mw) != volumes_mw).any():
        yield f"a volume lies between ticks. Round it to {tick_mw:g} MW."
    if not floor <= limit_price <= cap or on_tick(limit_price, rules.price_tick) != limit_price:
        yield f"its price must be on a tick from {floor:g} to {cap:g}. Correct it."
