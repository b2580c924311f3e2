"""The nearest values of the links that obey the coupling, and the prices that steer there.

Progressive hedging averages over scenarios, which is the projection onto "all equal". Volumes bid
are projected onto "ordered by price" instead: an isotonic regression with equal prices pooled.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from hydrobid.horizon import Floats, Ints
from hydrobid.solve.decomposition.links import Links


@dataclass(frozen=True, eq=False)
class Coupling:
    links: Links
    probability: Floats
    pools: Ints  # by link and scenario: the rank of its price, or the number of its node

    @classmethod
    def of(cls, links: Links, probability: Floats, price: Floats, leaders: Ints) -> Coupling:
        keys = [(price if i < links.bids else leaders)[:, t] for i, t in enumerate(links.period)]
        pools = np.array([np.unique(key, return_inverse=True)[1] for key in keys])
        return cls(links, probability, pools)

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
    """All by scenario and link. Any `prices` that come from here give a valid bound."""

    coupling: Coupling
    wishes: Floats  # what the scenarios last chose
    targets: Floats
    prices: Floats

    @classmethod
    def first(cls, coupling: Coupling, wishes: Floats) -> Consensus:
        targets = coupling.projected(wishes)
        return cls(coupling, wishes, targets, coupling.links.rho * (wishes - targets))

    def after(self, wishes: Floats, step: Floats) -> Consensus:
        """The plain step of progressive hedging is the wishes less the targets."""
        links = self.coupling.links
        shifted = self.targets + step + self.prices / links.rho
        targets = self.coupling.projected(shifted)
        return replace(self, wishes=wishes, targets=targets, prices=links.rho * (shifted - targets))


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
