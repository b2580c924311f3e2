"""The main job: from a topology, a tree and a market to valid bids."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from hydrobid.errors import InputError, NoBidError
from hydrobid.horizon import Floats
from hydrobid.market.curve import extended, scenario_curve
from hydrobid.market.matrix import BidMatrix, completed, rounded, rule_breaches
from hydrobid.market.reduction import area_between, reduced
from hydrobid.market.rules import Market, Rules
from hydrobid.model.case import Case
from hydrobid.options import DEFAULT_COLUMNS, BidOptions
from hydrobid.parallel.team import Team
from hydrobid.solve.compiler import compile_case
from hydrobid.solve.extremes import Extremes, extreme_bids
from hydrobid.solve.methods import solve
from hydrobid.solve.schedule import labelled_schedule
from hydrobid.solve.settings import Progress, Search, Solution


@dataclass(frozen=True, eq=False)
class GroupBid:
    full: BidMatrix
    submitted: BidMatrix
    area_lost: float
    mean_miss_mw: float  # between what it clears at the scenarios' prices and what they sell


@dataclass(frozen=True, eq=False)
class Bid:
    case: Case
    rules: Rules
    solution: Solution
    schedule: xr.Dataset
    extremes: Extremes
    groups: Mapping[str, GroupBid]


def make_bid(case: Case, market: Market, options: BidOptions, search: Search, team: Team) -> Bid:
    rules = market.on(case.day)
    columns = _columns_allowed(options.columns, rules)
    search.tell(Progress("Building the model"))
    compiled = compile_case(case)
    solution = solve(case, compiled, search, team)

    search.tell(Progress("Bidding for extreme prices"))
    extremes = extreme_bids(
        case, compiled, solution.values, rules, options.full_offer_price, len(team)
    )
    sold_mw = solution.values[:, compiled.template.sold]
    groups = {
        name: _group_bid(case, rules, sold_mw[:, g], extremes, g, columns)
        for g, name in enumerate(case.groups)
    }
    schedule = labelled_schedule(case, compiled, solution.values)
    return Bid(case, rules, solution, schedule, extremes, groups)


def _group_bid(
    case: Case, rules: Rules, sold_mw: Floats, extremes: Extremes, group: int, columns: int
) -> GroupBid:
    prices, probability = case.price[:, case.bid_periods], case.tree.probability
    curves = [
        extended(
            scenario_curve(prices[:, t], sold_mw[:, t], probability, rules.price_tick),
            extremes.prices[:, t],
            extremes.volumes_mw[:, group, t],
            rules,
        )
        for t in range(len(case.bid_periods))
    ]
    full = completed(curves, case.horizon.starts_s[case.bid_periods])
    kept = reduced(full, columns, keep_longest=extremes.anchors)
    submitted = rounded(kept, rules)
    if breach := next(rule_breaches(submitted, rules), None):
        raise NoBidError(f"the bid breaks {rules.name}'s rules and was not written: {breach}")
    miss_mw = probability @ np.abs(submitted.cleared(prices) - sold_mw)
    return GroupBid(full, submitted, area_between(full, kept), float(miss_mw.mean()))


def _columns_allowed(columns: int, rules: Rules) -> int:
    if columns > rules.max_points and columns != DEFAULT_COLUMNS:
        problem = f"{rules.name} takes at most {rules.max_points} prices. Give that many or fewer."
        raise InputError.single("the options", "--columns", problem)
    return min(columns, rules.max_points)
