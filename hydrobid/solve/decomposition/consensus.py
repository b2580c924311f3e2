"""The consensus: the nearest values of the links that obey the coupling, and its multipliers.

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
from hydrobid.solve.decomposition.subproblems import LONGEST_FIRST_PIECE, Penalty

# A profit this many standard deviations from the mean moves its CVaR weight over its whole range
# in one step. A smaller value finds the worst scenarios sooner, but makes the weights oscillate.
TAIL_SWING = 0.3
# The proximal term's first piece is this many times the mean residual, and at least this share of
# a link's width. A shorter piece resolves smaller differences, but leaves the later pieces coarser.
FIRST_PIECE_PER_RESIDUAL, SHORTEST_FIRST_PIECE = 4, 1e-5


@dataclass(frozen=True, eq=False)
class Coupling:
    """The constraints between scenarios. Those in one class must have the same value of a link."""

    links: Links
    probability: Floats
    risk: Risk
    classes: Ints  # by link and scenario: the rank of its price, or the number of its node

    @classmethod
    def of(cls, case: Case, links: Links) -> Coupling:
        ranks = np.tile(case.bid_rank, len(case.groups))
        keys = np.hstack([ranks, case.tree.leaders[:, links.period[links.bids :]]]).T
        classes = np.array([np.unique(key, return_inverse=True)[1] for key in keys])
        return cls(links, case.tree.probability, case.risk, classes)

    @property
    def has_few_classes(self) -> bool:
        """Whether ties in price, or price steps, leave at most half as many bids as scenarios."""
        classes = self.classes[: self.links.bids].max(axis=1).mean() + 1
        return bool(classes <= len(self.probability) / 2)

    def next_tail_weights(self, tail_weights: Floats, profits: Floats) -> Floats:
        """A projected gradient step towards the weights under which expected profit is the CVaR."""
        if not self.risk.weight:
            return tail_weights
        deviation = profits - self.probability @ profits
        swing = TAIL_SWING * max(
            np.sqrt(self.probability @ deviation**2), 1e-3 * np.abs(profits).max(), 1e-6
        )
        step = deviation / swing / (1 - self.risk.level)
        return self.risk.nearest_tail(tail_weights - step, self.probability)

    def projected(self, values: Floats) -> Floats:
        """The nearest values that obey the coupling, by scenario and link."""
        nearest = np.empty_like(values)
        for i, class_of in enumerate(self.classes):
            weight = np.bincount(class_of, self.probability).astype(float)
            mean = np.bincount(class_of, self.probability * values[:, i]) / weight
            nearest[:, i] = (isotonic(mean, weight) if i < self.links.bids else mean)[class_of]
        return nearest


@dataclass(frozen=True, eq=False)
class Iterate:
    """A method's state after a step. Its arrays are by scenario and link, unless noted.

    Its multipliers and tail weights always give a valid Lagrangian bound.
    """

    coupling: Coupling
    solutions: Floats  # what the scenarios last chose
    profits: Floats  # by scenario, with those choices
    consensus: Floats
    multipliers: Floats
    tail_weights: Floats  # by scenario: its weight in the CVaR, relative to its probability

    @classmethod
    def first(cls, coupling: Coupling, solutions: Floats, profits: Floats) -> Iterate:
        consensus = coupling.projected(solutions)
        tail_weights = coupling.next_tail_weights(np.ones(len(profits)), profits)
        return cls(
            coupling,
            solutions,
            profits,
            consensus,
            coupling.links.rho * (solutions - consensus),
            tail_weights,
        )

    def after(self, solutions: Floats, profits: Floats, step: Floats) -> Iterate:
        """The next iterate. In progressive hedging, `step` is the solutions less the consensus."""
        coupling, rho = self.coupling, self.coupling.links.rho
        shifted = self.consensus + step + self.multipliers / rho
        consensus = coupling.projected(shifted)
        tail_weights = coupling.next_tail_weights(self.tail_weights, profits)
        return Iterate(
            coupling, solutions, profits, consensus, rho * (shifted - consensus), tail_weights
        )

    @cached_property
    def primal_residual(self) -> float:
        """The mean distance from the consensus, as a share of each link's width."""
        residual = np.abs(self.solutions - self.consensus) / self.coupling.links.width
        return float((self.coupling.probability @ residual).mean())

    @cached_property
    def first_piece(self) -> float:
        """As the scenarios come to agree, the proximal term must resolve smaller differences."""
        length = FIRST_PIECE_PER_RESIDUAL * self.primal_residual
        return float(np.clip(length, SHORTEST_FIRST_PIECE, LONGEST_FIRST_PIECE))

    def penalty(self, s: int) -> Penalty:
        profit_weight = 1 + self.coupling.risk.weight * float(self.tail_weights[s])
        return Penalty(self.multipliers[s], self.consensus[s], profit_weight, self.first_piece)


def isotonic(values: Floats, weights: Floats) -> Floats:
    """The rising sequence nearest to `values`, by pooling neighbours that are out of order.

    SciPy has this too, but importing it is slow. See `engine/sparse.py`.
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
