"""The blocks of each group: those whose best is expected to earn most, and their limit prices."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.engine.budget import Budget, OutOfTime
from hydrobid.market.blocks import ExclusiveGroup
from hydrobid.market.rules import Rules
from hydrobid.market.ticks import on_tick
from hydrobid.planning.blocks.placements import Placement, Placer
from hydrobid.planning.blocks.windows import BUYS, EITHER, SELLS, Window, sorted_prices

MIXED_PATHS = 2000  # more paths fit the blocks less to chance, and take longer to compare
VERBS = {BUYS: "buy", SELLS: "sell", EITHER: "trade"}


@dataclass(frozen=True, eq=False)
class Paths:
    """Prices on the bid day, by path and period. The tree's own scenarios come first."""

    prices: Floats
    weights: Floats
    hours: Floats

    @classmethod
    def of(cls, prices: Floats, probability: Floats, hours: Floats, most_blocks: int) -> Paths:
        """The scenarios, and mixtures of them if there are more scenarios than blocks.

        Without those, the blocks would be fitted to the chance of a few scenarios.
        Each mixes the ranks of two scenarios, so every period keeps its own spread of prices.
        """
        count = len(prices)
        if count <= most_blocks or np.ptp(probability) > 0.5 * probability.mean():
            return cls(prices, probability, hours)
        normal = np.array([NormalDist().inv_cdf((i + 0.5) / count) for i in range(count)])
        scores = normal[prices.argsort(axis=0, kind="stable").argsort(axis=0)]
        pairs = np.random.default_rng(0).integers(count, size=(2, MIXED_PATHS))
        angle = np.linspace(0, 2 * np.pi, MIXED_PATHS, endpoint=False)[:, None]
        mixed = np.cos(angle) * scores[pairs[0]] + np.sin(angle) * scores[pairs[1]]
        more = [
            np.interp(z, normal, ordered)
            for z, ordered in zip(mixed.T, np.sort(prices.T), strict=True)
        ]
        weights = np.append(0.2 * probability, np.full(MIXED_PATHS, 0.8 / MIXED_PATHS))
        return cls(np.vstack([prices, np.transpose(more)]), weights, hours)

    def as_windows_see_them(self, windows: Sequence[Window]) -> Floats:
        """One path that gives each window its expected lowest price, its second lowest, and so on.

        They lie in the order of the mean prices.
        """
        seen = self.weights @ self.prices
        for periods in (np.array(window.periods) for window in windows):
            order = periods[np.argsort(seen[periods], kind="stable")]
            seen[order] = sorted_prices(self.prices[:, periods], self.weights)
        return seen


@dataclass(frozen=True)
class Refinement:
    scenarios: Ints  # whose own best placements are tried
    rounds: int  # in which each block moves to the best placement for the paths that pick it
    budget: Budget


class _Choice:
    """One window's candidates, and those of them that are its blocks."""

    def __init__(self, position: int, window: Window, paths: Paths, idle: Placement | None) -> None:
        self.window, self._position, self._paths = window, position, paths
        self._idle_cost = None if idle is None else float(idle.costs[position])
        self._volumes_mw: list[Floats] = []
        self._costs: list[float] = []
        self._known: dict[bytes, int] = {}
        self.chosen: list[int] = []

    @property
    def is_needed(self) -> bool:
        return self._idle_cost is None

    def add(self, placement: Placement) -> int | None:
        volumes_mw = np.zeros_like(placement.sold_mw)
        volumes_mw[self.window.periods] = placement.sold_mw[self.window.periods]
        if abs(volumes_mw @ self._paths.hours) < 1e-6:
            return None
        if (key := volumes_mw.tobytes()) not in self._known:
            self._known[key] = len(self._costs)
            self._volumes_mw.append(volumes_mw)
            self._costs.append(float(placement.costs[self._position]))
        return self._known[key]

    def _profits(self, candidates: Sequence[int]) -> Floats:
        """By path and candidate. The last column is that of no block at all."""
        paths = self._paths
        energy_mwh = np.reshape([self._volumes_mw[i] for i in candidates], (-1, len(paths.hours)))
        profits = paths.prices @ (energy_mwh * paths.hours).T - np.take(self._costs, candidates)
        idle = -1e15 if self._idle_cost is None else -self._idle_cost
        return np.column_stack([profits, np.full(len(profits), idle)])

    def earned(self, blocks: Sequence[int]) -> float:
        return float(self._paths.weights @ self._profits(blocks).max(axis=1))

    def choose(self, most: int, rival: Sequence[int] = ()) -> None:
        """Choose blocks greedily, unless the `rival` set or the present one earns more."""
        profits, greedy = self._profits(range(len(self._costs))), list[int]()
        best = np.maximum(profits[:, -1], profits[:, :-1].min(axis=1, initial=1e15) - 1)
        for _ in range(min(most, len(self._costs))):
            gains = self._paths.weights @ (profits[:, :-1] - best[:, None]).clip(min=0)
            if gains.max() <= 1e-6:
                break
            greedy.append(int(gains.argmax()))
            best = np.maximum(best, profits[:, greedy[-1]])
        self.chosen = max([greedy, list(dict.fromkeys(rival)), self.chosen], key=self.earned)

    def prices_behind(self, most: int) -> Floats:
        """For each block, the mean of the paths that pick it."""
        paths = self._paths
        picks = self._profits(self.chosen).argmax(axis=1)
        weights = (picks == np.arange(most)[:, None]) * paths.weights + 1e-12
        return weights @ paths.prices / weights.sum(axis=1, keepdims=True)

    def group(self, name: str, counter_mw: Floats, rules: Rules) -> ExclusiveGroup | None:
        """A limit price is the block's cost for each MWh, above that of doing nothing.

        Where later windows need the energy, doing nothing is no choice. All limits then move alike,
        as far as floor or cap, so that one block is always accepted and it is still the best one.
        """
        if not self.chosen:
            return None
        hours = self._paths.hours
        blocks = sorted(
            self.chosen, key=lambda i: np.average(hours.cumsum(), weights=abs(self._volumes_mw[i]))
        )
        volumes_mw, costs = np.take(self._volumes_mw, blocks, axis=0), np.take(self._costs, blocks)
        volumes_mw = volumes_mw + counter_mw
        energy_mwh = volumes_mw @ hours
        farthest = np.where(energy_mwh > 0, rules.price_floor, rules.price_cap)
        idle_cost = (
            (costs - farthest * energy_mwh).min()
            if self._idle_cost is None or counter_mw.any()
            else self._idle_cost
        )
        limits = on_tick((costs - idle_cost) / energy_mwh, rules.price_tick)
        limits = limits.clip(rules.price_floor, rules.price_cap)
        return ExclusiveGroup(
            name, [f"{name}-{i + 1}" for i in range(len(blocks))], limits, volumes_mw
        )


def exclusive_groups(
    placer: Placer, windows: Sequence[Window], paths: Paths, rules: Rules, refinement: Refinement
) -> tuple[list[ExclusiveGroup], float] | None:
    """A group for each window, and their expected earnings up to a constant.

    It is None if no plan fits the windows.
    """
    assert rules.blocks is not None
    seen, mean = paths.as_windows_see_them(windows), paths.weights @ paths.prices
    if placer.settle(seen) is None:
        return None
    most, counter_mw = rules.blocks.most_in_a_group, np.zeros(len(seen))
    # Storage alone keeps half the time for a second search, with counter-trades.
    first = replace(
        refinement, budget=refinement.budget.share(0.5 if placer.is_only_storage else 1)
    )
    choices = _choices(placer, windows, paths, most, first)
    # A trade against a window's sign can be added to all blocks of a group that is always accepted.
    carriers = {c.window.sign: i for i, c in reversed(list(enumerate(choices))) if c.is_needed}
    if (
        placer.is_only_storage
        and carriers
        and (found_mw := placer.add_counter_trades(mean, carriers)).any()
    ):
        for i, other in enumerate(_choices(placer, windows, paths, most, refinement)):
            within_mw = found_mw[other.window.periods]
            if (
                within_mw.any()
                and other.chosen
                and other.earned(other.chosen) > choices[i].earned(choices[i].chosen)
            ):
                choices[i], counter_mw[other.window.periods] = other, within_mw
    groups: list[ExclusiveGroup] = []
    for i, choice in enumerate(choices):
        sign = choice.window.sign
        carried_mw = np.zeros(len(counter_mw))
        if carriers.get(sign) == i:
            carried_mw = np.where(np.sign(counter_mw) == sign, counter_mw, 0)
        if group := choice.group(f"{len(groups) + 1}-{VERBS[sign]}", carried_mw, rules):
            groups.append(group)
    return (groups, sum(choice.earned(choice.chosen) for choice in choices)) if choices else None


def _choices(
    placer: Placer, windows: Sequence[Window], paths: Paths, most: int, refinement: Refinement
) -> list[_Choice]:
    seen = paths.as_windows_see_them(windows)
    if (first := placer.place(seen)) is None:
        return []
    choices = []
    for i, window in enumerate(windows):
        idle = placer.place(seen, idle=window) if first.sold_mw[window.periods].any() else first
        choices.append(_Choice(i, window, paths, idle))
        choices[-1].add(first)

    def added(prices: Floats) -> list[int | None]:
        placement = placer.place(prices)
        return [choice.add(placement) if placement else None for choice in choices]

    with suppress(OutOfTime), refinement.budget.enforced():
        for prices in (paths.weights @ paths.prices, *paths.prices[refinement.scenarios]):
            added(prices)
        for choice in choices:
            choice.choose(most)
        for _ in range(refinement.rounds):
            behind = np.hstack([c.prices_behind(most)[:, c.window.periods] for c in choices])
            moved = [added(prices) for prices in behind[: max(len(c.chosen) for c in choices)]]
            for choice, candidates in zip(choices, zip(*moved, strict=True), strict=False):
                choice.choose(most, [i for i in candidates if i is not None])
    for choice in choices:
        if not choice.chosen:
            choice.choose(most)
    return choices
