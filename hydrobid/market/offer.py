"""From one group's full curves to what is submitted: reduced, rounded and checked."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.errors import NoBidError
from hydrobid.market.curve import Curve
from hydrobid.market.matrix import BidMatrix, completed, rounded, rule_breaches
from hydrobid.market.reduction import area_between, reduced
from hydrobid.market.rules import Rules
from hydrobid.market.steps import area_between_steps, fewer_steps


@dataclass(frozen=True, eq=False)
class Offer:
    starts_s: Ints
    full: Sequence[Curve]
    submitted: Sequence[Curve]
    matrix: BidMatrix | None  # where the periods share their prices
    full_columns: int
    area_lost: float


def matrix_offer(
    starts_s: Ints, curves: Sequence[Curve], rules: Rules, columns: int, keep: Sequence[float]
) -> Offer:
    full = completed(curves, starts_s, also=keep)
    kept = reduced(full, columns, keep_longest=keep)
    matrix = _valid(kept, rules)
    submitted = [Curve(matrix.prices, row) for row in matrix.volumes_mw]
    return Offer(starts_s, curves, submitted, matrix, len(full.prices), area_between(full, kept))


def step_offer(
    starts_s: Ints, curves: Sequence[Curve], rules: Rules, steps: int, chosen: Floats, keep: Floats
) -> Offer:
    """`chosen`, by scenario and period, holds the prices whose volumes must not move."""
    submitted, area_lost = [], 0.0
    for t, curve in enumerate(curves):
        kept = fewer_steps(curve, steps, rules.price_cap, chosen[:, t], keep)
        area_lost += area_between_steps(curve, kept, rules.price_cap)
        row = _valid(BidMatrix(starts_s[t : t + 1], kept.prices, kept.volumes_mw[None]), rules)
        is_step = (np.diff(row.volumes_mw[0], prepend=-np.inf) > 0) | np.isin(row.prices, keep)
        submitted.append(Curve(row.prices[is_step], row.volumes_mw[0, is_step], has_steps=True))
    most_steps = max(1 + int((np.diff(curve.volumes_mw) > 0).sum()) for curve in curves)
    return Offer(starts_s, curves, submitted, None, most_steps, area_lost)


def _valid(matrix: BidMatrix, rules: Rules) -> BidMatrix:
    on_ticks = rounded(matrix, rules)
    if breach := next(rule_breaches(on_ticks, rules), None):
        raise NoBidError(f"the bid breaks {rules.name}'s rules and was not written: {breach}")
    return on_ticks
