"""One day's step, from where things stand to the orders.

`hydrobid bid`, the morning and the backtest all take this step, so a backtest tests what users run.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from hydrobid.case.reader import CaseReader, joined_case
from hydrobid.engine.interrupt import Interrupt
from hydrobid.engine.parallel.team import Team
from hydrobid.errors import Remarks, quoted, raise_faults
from hydrobid.horizon import day_at
from hydrobid.market.currency import agreed_currency
from hydrobid.market.orders import Orders
from hydrobid.option_names import option
from hydrobid.options import BidOptions
from hydrobid.planning.bidding import Bid
from hydrobid.planning.blocks.bid import ChosenBlocks, block_bid, chosen_blocks
from hydrobid.planning.delivery.carrying import CARRYING_SHARE
from hydrobid.planning.delivery.start import start_of_bid
from hydrobid.planning.drought import guarded_against_drought
from hydrobid.planning.in_time import TimedBidding
from hydrobid.planning.origin import origin_of, remark_on_sales
from hydrobid.planning.plausibility import scale_warnings
from hydrobid.planning.reserves.sale import Sale, with_sale
from hydrobid.planning.summary import summarised
from hydrobid.scenarios.tree import ScenarioTree, in_canonical_order, label_locator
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

    def orders(self, reader: CaseReader) -> tuple[Orders, Sale | None]:
        """Only what is sent, and the reserves that are sold beside it."""
        step = self._guarded(reader)
        chosen, sale = with_sale(
            step.tree, reader, step.options, step.search, step._chosen, step.remarks
        )
        return chosen.orders, sale

    def bid(
        self, given: CaseReader, values: StoredValues | None = None
    ) -> tuple[Bid, dict[str, Any]]:
        """The orders with the scenarios' schedules, and their summary."""
        tree, remarks, budget = self.tree, self.remarks, self.search.budget
        if values is not None:
            raise_faults("the tree", given.faults(tree.series, tree.horizon, label_locator(tree)))
            given = with_water_values(given, values, tree, remarks)
        reader = start_of_bid(given, tree, self.options, budget.share(CARRYING_SHARE), remarks)
        with Interrupt() as interrupt:
            step = replace(self._guarded(reader), search=replace(self.search, interrupt=interrupt))
            bid, sale = with_sale(step.tree, reader, step.options, step.search, step._bid, remarks)
            _remark_on_unused(reader.unused(tree, bid.case), remarks)
            remark_on_sales(given, bid.case, remarks)
            for warning in scale_warnings(bid.case) if values is None else ():
                remarks.warn(warning)
            summary = summarised(bid, sale, step.search, remarks)
            summary["water_values"] = values and {
                key: values.summary[key] for key in ("day", "gap")
            }
            summary["origin"] = origin_of(given, bid.case, bid.schedule).to_dict()
        return bid, summary

    def _guarded(self, reader: CaseReader) -> DayStep:
        """The step with a dry river's dear day, and its scenarios in an order of their values."""
        tree, options, ratios = self.tree, self.options, self.drought_imbalance
        if ratios and options.orders != "blocks" and (dry := guarded_against_drought(tree, reader)):
            tree, options, (surplus, shortfall) = dry, replace(options, imbalance=ratios), ratios
            self.remarks.note(
                "The river lacks the water to run flat out all day. So one unlikely scenario is "
                f"dear all day, and what is then sold in vain is settled at {shortfall:g} times "
                f"the price. A surplus earns {surplus:g} times it."
            )
        return replace(self, tree=in_canonical_order(tree), options=options)

    def _chosen(self, reader: CaseReader) -> Bid | ChosenBlocks:
        if self.options.orders == "curves":
            return self._curves(self.tree, reader, self.search)
        return chosen_blocks(self.tree, reader, self.options, self.search, self._curves)

    def _bid(self, reader: CaseReader) -> Bid:
        chosen = self._chosen(reader)
        return chosen if isinstance(chosen, Bid) else block_bid(chosen, self.search)

    def _curves(self, tree: ScenarioTree, reader: CaseReader, search: Search) -> Bid:
        case = joined_case(tree, reader, self.options)
        case_of = partial(joined_case, reader=replace(reader, day=case.day), options=self.options)
        with team_for(case, search, self.workers) as team:
            return TimedBidding(case, case_of, reader.market, self.options, search, team).bid()


def with_water_values(
    reader: CaseReader, values: StoredValues, tree: ScenarioTree, remarks: Remarks
) -> CaseReader:
    """The reader, with the stored cuts as its topology's end value."""
    topology, market = reader.topology, reader.market
    assert topology is not None
    agreed_currency({"the prices": market.currency, values.source: values.summary["currency"]})
    day = reader.bid_day(tree.series["price"], tree.horizon)
    values.remark_on(topology, day or day_at(tree.horizon.starts_s[0], market.zone), remarks)
    kinds = {name: reader.series_kinds(name) or name for name in tree.series}
    named = ScenarioTree(tree.data.rename(kinds))
    return replace(reader, topology=values.valued(topology, reader.state, named, remarks))


def _remark_on_unused(series: Sequence[str], remarks: Remarks) -> None:
    for name in series:
        remedy = f" To use it, give {option('intraday')}." if "intraday" in name.casefold() else ""
        remarks.warn(f"The tree's series {quoted(name)} was not used.{remedy}")
