"""The nearest values of the links that obey the coupling, and the prices that steer there.

Progressive hedging averages over scenarios, which is the projection onto "all equal". Volumes bid
are projected onto "ordered by price" instead: an isotonic regression with equal prices pooled.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.case.case import Case
from hydrobid.scenarios.risk import Risk
from hydrobid.solve.decomposition.links import Links
from hydrobid.solve.decomposition.subproblems import COARSEST, Steering

# The weights of the tail can swing fully over this share of the profits' standard deviation.
TAIL_SWING = 0.3
FINEST = 1e-5


@dataclass(frozen=True, eq=False)
class Coupling:
    links: Links
    probability: Floats
    risk: Risk
    pools: Ints  # by link and scenario: the rank of its price, or the number of its node

    @classmethod
    def of(cls, case: Case, links: Links) -> Coupling:
        ranks = np.tile(case.bid_rank, len(case.groups))
        keys = np.hstack([ranks, case.tree.leaders[:, links.period[links.bids :]]]).T
        pools = np.array([np.unique(key, return_inverse=True)[1] for key in keys])
        return cls(links, case.tree.probability, case.risk, pools)

    @property
    def pools_many_bids(self) -> bool:
        """Whether the volumes bid are far fewer than the scenarios, through ties or classes."""
        pools = self.pools[: self.links.bids].max(axis=1).mean() + 1
        return bool(pools <= len(self.probability) / 2)

    def tail_after(self, tail: Floats, profits: Floats) -> Floats:
        """A projected gradient step towards the weights under which expected profit is the CVaR."""
        if not self.risk.weight:
            return tail
        deviation = profits - self.probability @ profits
        swing = TAIL_SWING * max(
            np.sqrt(self.probability @ deviation**2), 1e-3 * np.abs(profits).max(), 1e-6
        )
        step = deviation / swing / (1 - self.risk.level)
        return self.risk.nearest_tail(tail - step, self.probability)

    def projected(self, values: Floats) -> Floats:
        """By scenario and link."""
        nearest = np.empty_like(values)
        for i, pool in enumerate(self.pools):
            weight = np.bincount(pool, self.probability).astype(float)
            mean = np.bincount(pool, self.probability * values[:, i]) / weight
            nearest[:, i] = (isotonic(mean, weight) if i < self.links.bids else mean)[pool]
        return nearest


@dataclass(frozen=True, eq=False)
class Consensus:
    """By scenario and link. Any `prices` and `tail` that come from here give a valid bound."""

    coupling: Coupling
    wishes: Floats  # what the scenarios last chose
    profits: Floats  # by scenario, with those choices
    targets: Floats
    prices: Floats
    tail: Floats  # by scenario: how far it counts among the worst

    @classmethod
    def first(cls, coupling: Coupling, wishes: Floats, profits: Floats) -> Consensus:
        targets = coupling.projected(wishes)
        tail = coupling.tail_after(np.ones(len(profits)), profits)
        return cls(
            coupling, wishes, profits, targets, coupling.links.rho * (wishes - targets), tail
        )

    def after(self, wishes: Floats, profits: Floats, step: Floats) -> Consensus:
        """The plain step of progressive hedging is the wishes less the targets."""
        coupling, rho = self.coupling, self.coupling.links.rho
        shifted = self.targets + step + self.prices / rho
        targets = coupling.projected(shifted)
        tail = coupling.tail_after(self.tail, profits)
        return Consensus(coupling, wishes, profits, targets, rho * (shifted - targets), tail)

    @cached_property
    def finest(self) -> float:
        """As the scenarios come to agree, the proximal term must resolve smaller differences."""
        misfit = np.abs(self.wishes - self.targets) / self.coupling.links.width
        return float(np.clip(4 * (self.coupling.probability @ misfit).mean(), FINEST, COARSEST))

    def steering(self, s: int) -> Steering:
        emphasis = 1 + self.coupling.risk.weight * float(self.tail[s])
        return Steering(self.prices[s], self.targets[s], emphasis, self.finest)


def isotonic(values: Floats, weights: Floats) -> Floats:
    """The rising sequence nearest to `values`, by pooling neighbours that are out of order.

    SciPy has this too. See `sparse` for why it is not imported.
    """
    blocks: list[tuple[float, float, int]] = []
    for mean, weight in zip(values.tolist(), weights.tolist(), strict=True):
        count = 1
        while blocks and blocks[-1][0] > mean:
            last_mean, last_weight, last_count = blocks.pop()
            mean = (mean * weight + last_mean * last_weight) / (weight + last_weight)
            weight, count = weight + last_weight, count + last_count
        blocks.append((mean, weight, count))
    means, _, counts = zip(*blocks, strict=True)
    return np.repeat(means, counts)
