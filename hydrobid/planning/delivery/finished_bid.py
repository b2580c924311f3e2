"""A finished bid, with its day and the case that it was made for."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from hydrobid.assets.topology import Topology, currency_of
from hydrobid.case.case import Case
from hydrobid.case.extension import remark_on_extension
from hydrobid.case.joining import joined_case
from hydrobid.case.situation import WHOLE_PORTFOLIO, Situation
from hydrobid.errors import InputError, Remarks, listed, quoted
from hydrobid.horizon import Horizon
from hydrobid.market.currency import agreed_currency, market_in, needs_conversion
from hydrobid.market.orders import Orders
from hydrobid.market.position import Position
from hydrobid.market.rules import Market
from hydrobid.option_names import option
from hydrobid.options import BidOptions
from hydrobid.planning.currencies import remark_on_unnamed
from hydrobid.planning.origin import Origin, topology_changes
from hydrobid.planning.reserves.summary import remembered_reserves
from hydrobid.scenarios.tree import ScenarioTree
from hydrobid.water_value.use import with_cuts

BIDS = "the bid"


@dataclass(frozen=True, eq=False)
class FinishedBid:
    orders: Orders
    day: date
    summary: dict[str, Any]  # empty for a matrix on its own
    origin: Origin | None  # which the first release did not keep
    folder: Path | None

    def currency(self, market: Market) -> str | None:
        """A matrix on its own names none, but a floor near the market's shows that it is that."""
        rules = market.on(self.day)
        is_the_markets = (
            rules.curve == "steps" or abs(self._ends[0]) < 2 * abs(rules.price_floor) + 1
        )
        return self.summary.get("currency", rules.currency if is_the_markets else None)

    def with_its_facts(self, situation: Situation) -> Situation:
        """With the reserves, the outages and the trades that the bid was made around."""
        if self.origin:
            position = situation.position + Position(self.origin.trades)
            situation = replace(situation, outages=self.origin.outages, position=position)
        periods = Horizon(self.orders.starts_s)
        held = remembered_reserves(self.summary, periods, situation.market.zone)
        return replace(
            situation,
            reserves=held,
            reserves_give_way=True,
            limits_give_way=bool(situation.outages),
        )

    @property
    def _ends(self) -> tuple[float, float]:
        prices = next(iter(self.orders.curves.values()))[0].prices
        return float(prices[0]), float(prices[-1])

    def market_with(self, market: Market, prices: Mapping[str, str | None]) -> Market:
        """With the bid's own currency and limits. These sources of prices must be in that too."""
        currency = agreed_currency({BIDS: self.currency(market), **prices})
        is_converted = needs_conversion(market, currency)
        if is_converted or self.summary.get("market") == market.name:
            limits = self.summary.get("price_limits", self._ends if is_converted else None)
            return market_in(market, currency, limits=limits and tuple(limits))
        return market_in(market, currency)

    @property
    def has_water_values(self) -> bool:
        return bool(self.summary.get("water_values") and self.origin)

    def valued(self, topology: Topology) -> Topology:
        """With the computed water values that the bid was made with, if it was."""
        if self.origin is None or not self.has_water_values:
            return topology
        if topology.reservoirs.keys() != self.origin.topology.reservoirs.keys():
            problem = "it has other reservoirs than the bid's water values. Leave it out."
            raise InputError.single("the topology", "reservoirs", problem)
        return with_cuts(topology, self.origin.topology.to_dict()["cuts"])

    def remark_on(self, situation: Situation, remarks: Remarks) -> None:
        """Of a market or a topology that is not the bid's own."""
        assert situation.topology is not None
        self.remark_on_market(situation, remarks)
        if self.origin and (changes := topology_changes(self.origin, situation.topology)):
            remarks.warn(
                "The topology differs from the one that the bid was made for, in "
                f"{listed(changes)}. The one that you gave was used."
            )

    def remark_on_market(self, situation: Situation, remarks: Remarks) -> None:
        """And of an extension that is missing."""
        remark_on_extension(situation.extension, self.summary, remarks)
        if (market := self.summary.get("market", situation.market.name)) != situation.market.name:
            remarks.warn(
                f"The bid was made for {quoted(market)}, and was cleared by the rules of "
                f"{quoted(situation.market.name)}. Give its {option('market')}."
            )


def with_the_bids_money(
    bid: FinishedBid, situation: Situation, prices: Mapping[str, str | None], remarks: Remarks
) -> Situation:
    topology = situation.topology
    assert topology is not None
    situation = replace(situation, topology=bid.valued(topology))
    market = bid.market_with(situation.market, {"the topology": currency_of(topology), **prices})
    if market.currency != situation.market.currency:
        remark_on_unnamed(prices, market.currency, remarks)
    return replace(situation, market=market)


def grouped_like(orders: Orders, situation: Situation) -> Situation:
    """With the groups that the bids were made for."""
    topology, names = situation.topology, set(orders.curves)
    assert topology is not None
    groupings = {
        "named": topology.groups,
        WHOLE_PORTFOLIO: [WHOLE_PORTFOLIO],
        "plants": topology.traders,
    }
    grouping = next((key for key, groups in groupings.items() if set(groups) == names), None)
    if grouping is None:
        problem = f"the topology cannot be split into {', '.join(map(quoted, orders.curves))}."
        raise InputError.single(BIDS, "group", f"{problem} Give the topology that it was made for.")
    return replace(situation, grouping=grouping)


def case_of_bids(
    orders: Orders, tree: ScenarioTree, situation: Situation, options: BidOptions
) -> Case:
    case = joined_case(tree, grouped_like(orders, situation), options)
    if not np.array_equal(case.horizon.starts_s[case.bid_periods], orders.starts_s):
        problem = "the tree has other periods on that day. Give a tree with the bid's periods."
        raise InputError.single(BIDS, "time", problem)
    return case
