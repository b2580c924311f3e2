"""A finished bid, from a file or a result, with its day and the case that it was made for."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hydrobid.api.currencies import remark_on_unnamed
from hydrobid.api.result import StoredResult
from hydrobid.assets.state import State, of_known_assets, state_problems
from hydrobid.assets.topology import Topology, currency_of
from hydrobid.case.case import Case
from hydrobid.case.reader import WHOLE_PORTFOLIO, CaseReader, joined_case
from hydrobid.errors import Fault, InputError, Remarks, listed, quoted, raise_faults
from hydrobid.files.text import FilePath
from hydrobid.files.times import Calendar
from hydrobid.formats.bids import Submitted, curves_of, read_bids
from hydrobid.formats.blocks import orders_of
from hydrobid.formats.results import origin_in, summary_of_bids
from hydrobid.horizon import Horizon, day_at
from hydrobid.market.currency import agreed_currency, market_in, needs_conversion
from hydrobid.market.rules import Market
from hydrobid.option_names import option
from hydrobid.options import BidOptions
from hydrobid.planning.dispatching import Curves
from hydrobid.planning.origin import Origin, topology_changes
from hydrobid.planning.reserves.summary import remembered_reserves
from hydrobid.scenarios.tree import ScenarioTree
from hydrobid.schema import dotted
from hydrobid.water_values.use import with_cuts

BIDS, REMEMBERED = "the bid", "the state that the bid started from"


@dataclass(frozen=True, eq=False)
class FinishedBid:
    submitted: Submitted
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

    def holding_reserves(self, reader: CaseReader) -> CaseReader:
        periods = Horizon(self.submitted.starts_s)
        held = remembered_reserves(self.summary, periods, reader.market.zone)
        return replace(reader, reserves=held, reserves_give_way=True)

    @property
    def _ends(self) -> tuple[float, float]:
        prices = next(iter(self.submitted.curves.values()))[0].prices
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

    def remark_on(self, reader: CaseReader, remarks: Remarks) -> None:
        """Of a market or a topology that is not the bid's own."""
        assert reader.topology is not None
        if (market := self.summary.get("market", reader.market.name)) != reader.market.name:
            remarks.warn(
                f"The bid was made for {quoted(market)}, and was cleared by the rules of "
                f"{quoted(reader.market.name)}. Give its {option('market')}."
            )
        if self.origin and (changes := topology_changes(self.origin, reader.topology)):
            remarks.warn(
                "The topology differs from the one that the bid was made for, in "
                f"{listed(changes)}. The one that you gave was used."
            )


def finished_bid(bids: StoredResult | FilePath, market: Market, calendar: Calendar) -> FinishedBid:
    submitted, day = submitted_curves(bids, market, calendar)
    if isinstance(bids, StoredResult):
        return FinishedBid(submitted, day, bids.summary, origin_in(bids.summary, BIDS), None)
    folder = Path(bids) if Path(bids).is_dir() else Path(bids).parent
    summary = summary_of_bids(Path(bids), day)
    return FinishedBid(submitted, day, summary, origin_in(summary, folder / "summary.json"), folder)


def with_the_bids_money(
    bid: FinishedBid, reader: CaseReader, prices: Mapping[str, str | None], remarks: Remarks
) -> CaseReader:
    topology = reader.topology
    assert topology is not None
    reader = replace(reader, topology=bid.valued(topology))
    market = bid.market_with(reader.market, {"the topology": currency_of(topology), **prices})
    if market.currency != reader.market.currency:
        remark_on_unnamed(prices, market.currency, remarks)
    return replace(reader, market=market)


def forgotten_start(day: date) -> str:
    return (
        f"The bid does not remember the state that it started from, so {day} starts from the "
        f"topology's initial values. If the bid had another, give it with {option('state')}."
    )


def fitted(state: State | None, topology: Topology, source: str) -> State | None:
    """A state that hydrobid kept, for a topology that may have changed since."""
    if state is None:
        return None
    state = of_known_assets(state, topology)
    remedy = f"To start from other values, give {option('state')}."
    problems = state_problems(state, topology)
    raise_faults(source, [Fault(dotted(at), f"{text} {remedy}") for at, text in problems])
    return state


def submitted_curves(
    bids: StoredResult | FilePath, market: Market, calendar: Calendar
) -> tuple[Submitted, date]:
    """The curves, and their delivery day."""
    has_steps = market.curve == "steps"
    if isinstance(bids, StoredResult):
        rows = bids.bids
        times_s = pd.DatetimeIndex(rows["time"]).as_unit("s").asi8
        points = rows["price"].to_numpy(), rows["volume_mw"].to_numpy()
        submitted = curves_of(BIDS, rows["group"].tolist(), times_s, *points, calendar, has_steps)
        if bids.blocks is not None:
            in_seconds = bids.blocks.assign(
                time=pd.DatetimeIndex(bids.blocks["time"]).as_unit("s").asi8
            )
            found = orders_of(list(in_seconds.itertuples(index=False)), submitted.starts_s, BIDS)
            submitted = replace(submitted, blocks=found)
    else:
        submitted = read_bids(bids, calendar, has_steps)
    day, count = day_at(submitted.starts_s[0], market.zone), len(submitted.starts_s)
    if count < 2 or Horizon(submitted.starts_s).periods_of(day, market.zone) != range(count):
        problem = f"its periods are not one whole day in {market.time_zone}."
        raise InputError.single(
            BIDS, "time", f"{problem} Restore its rows, or give its {option('market')}."
        )
    return submitted, day


def grouped_like(submitted: Submitted, reader: CaseReader) -> CaseReader:
    """With the groups that the bids were made for."""
    topology, names = reader.topology, set(submitted.curves)
    assert topology is not None
    groupings = {
        "named": topology.groups,
        WHOLE_PORTFOLIO: [WHOLE_PORTFOLIO],
        "plants": topology.traders,
    }
    grouping = next((key for key, groups in groupings.items() if set(groups) == names), None)
    if grouping is None:
        problem = f"the topology cannot be split into {', '.join(map(quoted, submitted.curves))}."
        raise InputError.single(BIDS, "group", f"{problem} Give the topology that it was made for.")
    return replace(reader, grouping=grouping)


def case_of_bids(
    submitted: Submitted, tree: ScenarioTree, reader: CaseReader, options: BidOptions
) -> tuple[Case, Curves]:
    case = joined_case(tree, grouped_like(submitted, reader), options)
    if not np.array_equal(case.horizon.starts_s[case.bid_periods], submitted.starts_s):
        problem = "the tree has other periods on that day. Give a tree with the bid's periods."
        raise InputError.single(BIDS, "time", problem)
    return case, submitted.curves
