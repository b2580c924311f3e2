"""The blocks of each group: those whose best is expected to earn most, and their limit prices."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.engine.budget import Budget, OutOfTime
from hydrobid.market.blocks import ExclusiveGroup
from hydrobid.market.rules import BlockRules, Rules
from hydrobid.market.ticks import on_tick
from hydrobid.planning.blocks.paths import Paths
from hydrobid.planning.blocks.placements import Placement, Placer
from hydrobid.planning.blocks.windows import BUYS, SELLS, Window

OFFSET_GROUPS = 2  # one that buys and one that sells, each of a single block
OFFSET_FEE = 0.1  # for each MWh that is both bought and sold, which the exchange charges for


@dataclass(frozen=True)
class Refinement:
    prices: Floats  # by path, whose own best placements are tried
    rounds: int  # in which each block moves to the best placement for the paths that pick it
    budget: Budget


class _Choice:
    """One window's candidates, and those of them that are its blocks."""

    def __init__(self, position: int, window: Window, paths: Paths, idle: Placement | None) -> None:
        self.window, self._position, self._paths = window, position, paths
        self._idle_cost = None if idle is None else float(idle.costs[position])
        self._prices = paths.prices[:, window.periods] * paths.hours[window.periods]
        self._volumes_mw: list[Floats] = []
        self._costs: list[float] = []
        self._known: dict[bytes, int] = {}
        self.chosen: list[int] = []

    def add(self, placement: Placement) -> int | None:
        volumes_mw, hours = (a[self.window.periods] for a in (placement.sold_mw, self._paths.hours))
        if abs(volumes_mw @ hours) < 1e-6 and not self.window.is_offset:
            return None  # it could have no limit price
        if (key := (volumes_mw + 0.0).tobytes()) not in self._known:
            self._known[key] = len(self._costs)
            self._volumes_mw.append(volumes_mw)
            self._costs.append(float(placement.costs[self._position]))
        return self._known[key]

    def _profits(self, candidates: Sequence[int]) -> Floats:
        """By path and candidate. The last column is that of no block at all."""
        volumes_mw = np.reshape(
            [self._volumes_mw[i] for i in candidates], (-1, len(self.window.periods))
        )
        profits = self._prices @ volumes_mw.T - np.take(self._costs, candidates)
        idle = -1e15 if self._idle_cost is None else -self._idle_cost
        return np.column_stack([profits, np.full(len(profits), idle)])

    def earned(self, blocks: Sequence[int]) -> float:
        return float(self._paths.weights @ self._profits(blocks).max(axis=1))

    def greedy(self, most: int) -> dict[int, float]:
        """The candidate that adds most, again and again, each with what it adds."""
        profits, gains = self._profits(range(len(self._costs))), dict[int, float]()
        best = np.maximum(profits[:, -1], profits[:, :-1].min(axis=1, initial=1e15) - 1)
        for _ in range(min(most, len(self._costs))):
            added = self._paths.weights @ (profits[:, :-1] - best[:, None]).clip(min=0)
            if added.max() <= 1e-6:
                break
            gains[int(added.argmax())] = float(added.max()) if gains else np.inf
            best = np.maximum(best, profits[:, added.argmax()])
        return gains

    def prices_behind(self, most: int) -> Floats:
        """For each block, the mean of the paths that pick it."""
        picks = self._profits(self.chosen).argmax(axis=1)
        weights = (picks == np.arange(most)[:, None]) * self._paths.weights + 1e-12
        return weights @ self._paths.prices[:, self.window.periods] / weights.sum(1, keepdims=True)

    def blocks(self, rules: Rules) -> tuple[Floats, Floats, Floats]:
        """Their limit prices and volumes, and the volumes that a fixed block must add to each.

        A limit price is the block's cost for each MWh, above that of doing nothing. Where later
        windows need the energy, doing nothing is no choice. All limits then move alike, as far as
        floor or cap, so that one block is always accepted and it is still the best one.
        """
        hours, idle_cost = self._paths.hours, self._idle_cost
        volumes_mw, costs = (
            np.zeros((len(self.chosen), len(hours))),
            np.take(self._costs, self.chosen),
        )
        volumes_mw[:, self.window.periods] = [self._volumes_mw[i] for i in self.chosen]
        fixed_mw = np.zeros(len(hours))
        if self.window.is_offset:
            ways_mw = volumes_mw.min(axis=0).clip(max=0), volumes_mw.max(axis=0).clip(min=0)
            fixed_mw = min(ways_mw, key=lambda mw: np.abs(mw) @ hours)
            volumes_mw = on_tick(volumes_mw - fixed_mw, rules.volume_tick_mw)
            if (is_empty := ~volumes_mw.any(axis=1)).any():
                idle_cost, volumes_mw, costs = (
                    costs[is_empty][0],
                    volumes_mw[~is_empty],
                    costs[~is_empty],
                )
        energy_mwh = volumes_mw @ hours
        if idle_cost is None:
            farthest = np.where(energy_mwh > 0, rules.price_floor, rules.price_cap)
            idle_cost = (costs - farthest * energy_mwh).min()
        limits = on_tick((costs - idle_cost) / energy_mwh, rules.price_tick)
        by_time = np.argsort(
            np.abs(volumes_mw) @ hours.cumsum() / np.abs(volumes_mw).sum(axis=1), kind="stable"
        )
        return (
            limits.clip(rules.price_floor, rules.price_cap)[by_time],
            volumes_mw[by_time],
            fixed_mw,
        )


def exclusive_groups(
    placer: Placer, windows: Sequence[Window], paths: Paths, rules: Rules, refinement: Refinement
) -> tuple[list[ExclusiveGroup], float] | None:
    """A group for each window, and their expected earnings up to a constant.

    It is None if no plan fits the windows.
    """
    assert rules.blocks is not None
    if (first := placer.settle(paths.as_windows_see_them(windows))) is None:
        return None
    choices = _choices(placer, first, windows, paths, rules.blocks, refinement)
    groups: list[ExclusiveGroup] = []

    def add_group(limit_prices: Floats, volumes_mw: Floats) -> None:
        signs = set(np.sign(volumes_mw[volumes_mw != 0]).tolist())
        verb = "trade" if len(signs) > 1 else "sell" if SELLS in signs else "buy"
        if signs:
            name = f"{len(groups) + 1}-{verb}"
            blocks = [f"{name}-{i + 1}" for i in range(len(volumes_mw))]
            groups.append(ExclusiveGroup(name, blocks, limit_prices, volumes_mw))

    fixed_mw = np.zeros(len(paths.hours))
    for choice in (choice for choice in choices if choice.chosen):
        limit_prices, volumes_mw, more_mw = choice.blocks(rules)
        add_group(limit_prices, volumes_mw)
        fixed_mw += more_mw
    for sign, price in ((BUYS, rules.price_cap), (SELLS, rules.price_floor)):
        add_group(np.array([price]), np.where(np.sign(fixed_mw) == sign, fixed_mw, 0)[None])
    fees = OFFSET_FEE * float(np.abs(fixed_mw) @ paths.hours)
    return groups, sum(choice.earned(choice.chosen) for choice in choices) - fees


def _choices(
    placer: Placer,
    first: Placement,
    windows: Sequence[Window],
    paths: Paths,
    rules: BlockRules,
    refinement: Refinement,
) -> list[_Choice]:
    choices, seen, most = [], paths.as_windows_see_them(windows), rules.most_in_a_group
    for i, window in enumerate(windows):
        idle = placer.place(seen, idle=window) if first.sold_mw[window.periods].any() else first
        choices.append(_Choice(i, window, paths, None if window.is_offset else idle))
        for placement in filter(None, (first, idle)):
            choices[-1].add(placement)

    def added(prices: Floats) -> list[int | None]:
        placement = placer.place(prices)
        return [choice.add(placement) if placement else None for choice in choices]

    with suppress(OutOfTime), refinement.budget.enforced():
        for prices in (paths.weights @ paths.prices, *refinement.prices):
            added(prices)
        for round_number in range(refinement.rounds):
            if round_number % 2 == 0:  # moving them is quicker, but cannot change their numbers
                _share_out(choices, rules)
            behind = np.hstack([choice.prices_behind(most) for choice in choices])
            moved = [added(prices) for prices in behind[: max(len(c.chosen) for c in choices)]]
            for choice, candidates in zip(choices, zip(*moved, strict=True), strict=False):
                rival = dict.fromkeys(i for i in candidates[: len(choice.chosen)] if i is not None)
                choice.chosen = max([choice.chosen, list(rival)], key=choice.earned)
    _share_out(choices, rules)
    return choices


def _share_out(choices: Sequence[_Choice], rules: BlockRules) -> None:
    """The portfolio's blocks go to the windows where they add most, if that earns more."""
    greedy = [choice.greedy(rules.most_in_a_group) for choice in choices]
    room = rules.most_in_all - OFFSET_GROUPS * any(choice.window.is_offset for choice in choices)
    gains = [(-gain, w, i) for w, found in enumerate(greedy) for i, gain in found.items()]
    kept = sorted(gains, key=lambda entry: entry[0])[:room]
    anew = [[i for _, window, i in kept if window == w] for w in range(len(choices))]

    def earned(sets: Sequence[Sequence[int]]) -> float:
        return sum(choice.earned(blocks) for choice, blocks in zip(choices, sets, strict=True))

    if earned(anew) >= earned([choice.chosen for choice in choices]):
        for choice, blocks in zip(choices, anew, strict=True):
            choice.chosen = blocks
