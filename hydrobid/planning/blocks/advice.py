"""Advice to a storage owner who bids with curves: what blocks would add."""

from __future__ import annotations

import numpy as np

from hydrobid.case.case import Case
from hydrobid.engine.budget import Budget
from hydrobid.engine.warm import WarmProgram
from hydrobid.errors import Remarks
from hydrobid.market.rules import Rules
from hydrobid.planning.bidding import Bid
from hydrobid.planning.blocks.windows import best_windows, equivalent_store
from hydrobid.solve.compiler import Compiled
from hydrobid.solve.settings import LITTLE_MONEY
from hydrobid.solve.single import marginal_values

ADVISING_S = 3  # that must be left, since the estimate cannot be cut short


def recommend_blocks(bid: Bid, budget: Budget, remarks: Remarks) -> None:
    topology = bid.case.topology
    if bid.blocks or not topology.storage or budget.left_s < ADVISING_S:
        return
    if (gain := gain_over_a_fixed_schedule(bid.case, bid.compiled, bid.rules)) >= LITTLE_MONEY:
        orders = "blocks" if topology.is_only_storage else "mixed"
        remarks.note(
            f"With `orders: {orders}`, storage would earn about {gain:,.0f} {bid.rules.currency} "
            "more today than a fixed schedule. A battery's curves earn about as much as that "
            "schedule."
        )


def gain_over_a_fixed_schedule(case: Case, compiled: Compiled, rules: Rules) -> float:
    """A quick estimate of what blocks would add for the stores, with no blocks made."""
    typical = compiled.typical(case.tree.probability)
    worth = marginal_values(compiled, WarmProgram(typical, compiled.template.start), typical)
    if rules.blocks is None or not worth or not (store := equivalent_store(case, worth)):
        return 0
    prices, probability = case.price[:, case.bid_periods], case.tree.probability
    hours, most = case.horizon.hours[case.bid_periods], rules.blocks.most_groups
    fixed = best_windows(store, (probability @ prices)[None], np.ones(1), hours, 2 * most)[1]
    return max(best_windows(store, prices, probability, hours, most)[1] - fixed, 0)
