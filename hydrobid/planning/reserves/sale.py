"""How much reserve to sell, chosen together with the energy bid.

The sale is the same in all scenarios, so it ties them together. One extensive form chooses it, on
the whole tree where that is small and else on a few scenarios. The bid is then made around it.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from math import inf
from typing import TypeVar

import numpy as np

from hydrobid.assets.reserve import Terms
from hydrobid.case.case import Case
from hydrobid.case.joining import joined_case
from hydrobid.case.reserves import PRICE, SALE
from hydrobid.case.situation import Situation
from hydrobid.engine.budget import OutOfTime
from hydrobid.engine.integers.efforts import diving
from hydrobid.errors import InfeasibleError, Remarks
from hydrobid.option_names import option
from hydrobid.options import BidOptions
from hydrobid.planning.in_time import coarse_look_ahead
from hydrobid.scenarios.history import TimeSeries
from hydrobid.scenarios.tree import ScenarioTree
from hydrobid.scenarios.typical import smaller_tree
from hydrobid.solve.compiler import compile_case
from hydrobid.solve.extensive import solve_extensive
from hydrobid.solve.settings import Progress, Search, Target
from hydrobid.solve.solution import NO_BOUND, Bound

Made = TypeVar("Made")

TIME_SHARE = 0.4  # the rest is for the bid
MOST_NODES = 200  # more would tighten the bound, but rarely change the sale
FINEST_MW = 1e-4  # to which a sale is rounded down, so that no tolerance makes it undeliverable
SHARES_TRIED = (1, 0.5)  # of a sale that some scenario cannot hold. Each takes a whole bid.


@dataclass(frozen=True, eq=False)
class Sale:
    series: Mapping[str, TimeSeries]  # MW by the series' name
    scenarios: int  # that it was chosen on
    bound: Bound  # for any sale and any curves on the whole tree
    terms: Mapping[str, Terms] = field(default_factory=dict)  # by the series' name

    def times(self, share: float) -> Sale:
        """Rounded down to what the product allows."""
        series = {}
        for name, sold in self.series.items():
            step_mw, least_mw = self.terms[name].step_mw or FINEST_MW, self.terms[name].min_bid_mw
            mw = (np.floor(share * sold.values / step_mw + 1e-3) * step_mw).round(6)
            series[name] = replace(sold, values=np.where(mw < least_mw - FINEST_MW, 0, mw))
        return replace(self, series=series)


def chosen_sale(case: Case, situation: Situation, options: BidOptions, search: Search) -> Sale:
    is_exact = case.policy.chooses_sale_exactly
    if not is_exact:
        tree = smaller_tree(case.tree, case.policy.sale_scenarios, coarse_look_ahead(case))
        case = joined_case(tree, replace(situation, day=case.day), options)
    priced = tuple(name for name in case.reserves if f"{PRICE}:{name}" in case.given)
    case = replace(case, open_reserves=priced)
    target = Target(search.target.gap, most_nodes=MOST_NODES)
    search = Search(target=target, budget=search.budget, first_plan=search.budget)
    with search.budget.enforced():
        compiled = compile_case(case)
    solution = solve_extensive(case, compiled, search, rounding=None if is_exact else diving(inf))

    edges_s, series = case.horizon.edges_s[case.bid_periods.start : case.bid_periods.stop + 1], {}
    for name in priced:
        sold_mw = solution.values[0, compiled.columns["reserves", name, "sale_mw"]].clip(min=0)
        series[f"{SALE}:{name}"] = TimeSeries(edges_s[:-1], edges_s[1:], sold_mw, case.zone)
    bound = solution.bound if is_exact and not case.is_nonlinear else NO_BOUND
    terms = {f"{SALE}:{name}": case.reserves[name].reserve.terms for name in priced}
    return Sale(series, len(case.tree.scenarios), bound, terms).times(1)


def with_sale(
    tree: ScenarioTree,
    situation: Situation,
    options: BidOptions,
    search: Search,
    bid_for: Callable[[Situation], Made],
    remarks: Remarks,
) -> tuple[Made, Sale | None]:
    """The bid around the best sale that all scenarios can hold, and that sale."""
    if not any((situation.series_kinds(name) or "").startswith(PRICE) for name in tree.series):
        return bid_for(situation), None
    search.tell(Progress("Choosing the reserves to sell"))
    choosing = search.within(search.budget.share(TIME_SHARE))
    try:
        sale = chosen_sale(joined_case(tree, situation, options), situation, options, choosing)
    except OutOfTime:
        remarks.warn(
            "Time was too short to choose reserves, so none are sold. "
            f"Raise {option('time_limit_s')}."
        )
        return bid_for(situation), Sale({}, 0, NO_BOUND)
    for share in SHARES_TRIED:
        with suppress(InfeasibleError):
            made = bid_for(replace(situation, reserves=sale.times(share).series))
            break
    else:
        share, made = 0, bid_for(situation)
    if share < 1:
        remarks.warn(
            f"The reserves that paid in {sale.scenarios} scenarios cannot be held in all, so "
            f"{'half' if share else 'none'} of them are sold."
        )
    return made, sale.times(share)
