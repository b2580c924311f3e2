"""One day's step, from where things stand to the orders.

`hydrobid bid`, the morning and the backtest all take this step, so a backtest tests what users run.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from hydrobid.case.case import Case
from hydrobid.case.joining import joined_case
from hydrobid.case.situation import Situation
from hydrobid.engine.budget import UNLIMITED, WRITING_S
from hydrobid.engine.interrupt import Interrupt
from hydrobid.engine.parallel.team import Team
from hydrobid.errors import InfeasibleError, Remarks, option_error, quoted, raise_faults
from hydrobid.horizon import day_at
from hydrobid.market.currency import agreed_currency
from hydrobid.market.orders import Orders
from hydrobid.option_names import option
from hydrobid.options import BidOptions
from hydrobid.planning.bidding import Bid, Searched, make_bid
from hydrobid.planning.blocks.bid import ChosenBlocks, block_bid, chosen_blocks
from hydrobid.planning.contract_terms import remark_on_terms
from hydrobid.planning.drought import guarded_against_drought
from hydrobid.planning.in_time import TimedBidding
from hydrobid.planning.marginal_values import per_unit
from hydrobid.planning.origin import (
    origin_of,
    refuse_sold_within,
    remark_on_outages,
    remark_on_sales,
)
from hydrobid.planning.outside_limits import is_disturbed, outside_warnings
from hydrobid.planning.plans.carrying import carrier
from hydrobid.planning.plans.start import Kept, starting_state
from hydrobid.planning.plausibility import scale_warnings
from hydrobid.planning.reserves.sale import Made, Sale, with_sale
from hydrobid.planning.summary import summarised
from hydrobid.scenarios.tree import ScenarioTree, in_canonical_order, label_locator
from hydrobid.solve.head.whole_case import Solved
from hydrobid.solve.methods import team_for
from hydrobid.solve.settings import Search
from hydrobid.water_value.use import StoredValues


@dataclass(frozen=True, eq=False)
class DayStep:
    tree: ScenarioTree
    options: BidOptions
    search: Search
    workers: int | Team | None
    remarks: Remarks
    # The ratios at which a dry river settles what it sold in vain. With None, the tree is as given.
    drought_imbalance: tuple[float, float] | None = None
    solved: Solved | None = None  # by the user, so that nothing is left to search for

    def situation(self, given: Situation, values: StoredValues | None) -> Situation:
        """What a bid would start from."""
        return self._started(self._valued(given, values))

    def orders(self, situation: Situation) -> tuple[Orders, Sale | None]:
        """Only what is sent, and the reserves that are sold beside it."""
        step = self._guarded(situation)
        chosen, sale = step._with_sale(situation, step._chosen)
        return chosen.orders, sale

    def bid(
        self, given: Situation, values: StoredValues | None = None
    ) -> tuple[Bid, dict[str, Any]]:
        """The orders with the scenarios' schedules, and their summary."""
        tree, remarks = self.tree, self.remarks
        given = self._valued(given, values)
        situation = self._started(given)
        with self.search.interrupt or Interrupt() as interrupt:
            step = self._guarded(situation)
            step = replace(step, search=replace(self.search, interrupt=interrupt))
            bid, sale = step._with_sale(situation, step._bid)
            _remark_on_tree(tree, situation.unused(tree, bid.case), bid.case, remarks)
            remark_on_sales(given, bid.case, remarks)
            remark_on_outages(bid.case, remarks)
            remark_on_terms(bid.case, remarks)
            for warning in outside_warnings(bid.case, bid.schedule):
                remarks.warn(warning)
            for warning in scale_warnings(bid.case) if values is None else ():
                remarks.warn(warning)
            summary = summarised(bid, sale, step.search, remarks)
            summary["water_values"] = values and {
                key: values.summary[key] for key in ("day", "gap")
            }
            with self.search.budget.less(WRITING_S).enforced():
                worth = per_unit(bid.case.topology, bid.marginal_values)
            day = bid.case.bid_periods
            summary["marginal_values"] = {
                name: {unit: values[day].tolist() for unit, values in by_unit.items()}
                for name, by_unit in worth.items()
            }
            summary["origin"] = origin_of(given, bid.case, bid.schedule).to_dict()
        return bid, summary

    def _valued(self, given: Situation, values: StoredValues | None) -> Situation:
        if values is None:
            return given
        tree = self.tree
        raise_faults("the tree", given.faults(tree.series, tree.horizon, label_locator(tree)))
        return with_water_values(given, values, tree, self.remarks)

    def _started(self, given: Situation) -> Situation:
        """With a state from before the tree carried to the bid day."""
        tree = self.tree
        raise_faults("the tree", given.faults(tree.series, tree.horizon, label_locator(tree)))
        day = given.bid_day(tree.series["price"], tree.horizon)
        assert day is not None
        refuse_sold_within(day, given)
        scheduler = carrier(self.options, self.search.budget)
        first_s = int(tree.horizon.starts_s[0])
        state = starting_state(given, day, Kept(), tree, scheduler, self.remarks, first_s=first_s)
        return given if state == given.state else replace(given, state=state, day=day)

    def _with_sale(
        self, situation: Situation, bid_for: Callable[[Situation], Made]
    ) -> tuple[Made, Sale | None]:
        """Where an outage or a measurement leaves no bid that keeps all limits, they give way."""
        how = self.options, self.search, bid_for, self.remarks
        try:
            return with_sale(self.tree, situation, *how)
        except InfeasibleError:
            if not is_disturbed(joined_case(self.tree, situation, self.options)):
                raise
        return with_sale(
            self.tree, replace(situation, reserves_give_way=True, limits_give_way=True), *how
        )

    def _guarded(self, situation: Situation) -> DayStep:
        """The step with a dry river's dear day, and its scenarios in an order of their values."""
        tree, options, ratios = self.tree, self.options, self.drought_imbalance
        if (
            ratios
            and options.orders != "blocks"
            and (dry := guarded_against_drought(tree, situation))
        ):
            tree, options, (surplus, shortfall) = dry, replace(options, imbalance=ratios), ratios
            self.remarks.note(
                "The river lacks the water to run flat out all day. So one unlikely scenario is "
                f"dear all day, and what is then sold in vain is settled at {shortfall:g} times "
                f"the price. A surplus earns {surplus:g} times it."
            )
        return replace(self, tree=in_canonical_order(tree), options=options)

    def _chosen(self, situation: Situation) -> Bid | ChosenBlocks:
        if self.solved is not None:
            found = Searched(self.solved, self.solved, None, UNLIMITED)
            return make_bid(found, situation.market, self.options, self.search, threads=1)
        if self.options.orders == "curves":
            return self._curves(self.tree, situation, self.search)
        if situation.extension:
            raise option_error("extend", "blocks are chosen without the model. Bid curves.")
        return chosen_blocks(self.tree, situation, self.options, self.search, self._curves)

    def _bid(self, situation: Situation) -> Bid:
        chosen = self._chosen(situation)
        return chosen if isinstance(chosen, Bid) else block_bid(chosen, self.search)

    def _curves(self, tree: ScenarioTree, situation: Situation, search: Search) -> Bid:
        case = joined_case(tree, situation, self.options)
        case_of = partial(
            joined_case, situation=replace(situation, day=case.day), options=self.options
        )
        with team_for(case, search, self.workers) as team:
            return TimedBidding(case, case_of, situation.market, self.options, search, team).bid()


def with_water_values(
    situation: Situation, values: StoredValues, tree: ScenarioTree, remarks: Remarks
) -> Situation:
    """The situation, with the stored cuts as its topology's end value."""
    topology, market = situation.topology, situation.market
    assert topology is not None
    agreed_currency({"the prices": market.currency, values.source: values.summary["currency"]})
    day = situation.bid_day(tree.series["price"], tree.horizon)
    values.remark_on(topology, day or day_at(tree.horizon.starts_s[0], market.zone), remarks)
    kinds = {name: situation.series_kinds(name) or name for name in tree.series}
    named = ScenarioTree(tree.data.rename(kinds))
    return replace(situation, topology=values.valued(topology, situation.state, named, remarks))


def _remark_on_tree(
    tree: ScenarioTree, unused: Sequence[str], case: Case, remarks: Remarks
) -> None:
    horizon = tree.horizon
    for t in horizon.long_periods()[:3]:
        remarks.warn(
            f"The period from {horizon.label(t, case.zone)} lasts {horizon.hours[t]:g} h, "
            "which is longer than its neighbours. Check that the tree has not lost a row."
        )
    for name in unused:
        remedy = f" To use it, give {option('intraday')}." if "intraday" in name.casefold() else ""
        remarks.warn(f"The tree's series {quoted(name)} was not used.{remedy}")
