"""A day whose auction is over: its periods, and what is sold in them."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.assets.outage import Outage
from hydrobid.case.reserves import OBLIGATION, SALE
from hydrobid.case.situation import Situation
from hydrobid.errors import Remarks, counted, listed, quoted
from hydrobid.horizon import QUARTER_S, Horizon, midnight_s
from hydrobid.market.blocks import REJECTED
from hydrobid.market.position import Position, Trade
from hydrobid.market.rules import Market
from hydrobid.option_names import option
from hydrobid.planning.delivery.finished_bid import FinishedBid
from hydrobid.planning.origin import Origin
from hydrobid.planning.plans.plan import DayPlan
from hydrobid.planning.reserves.summary import remembered_reserves
from hydrobid.scenarios.history import TimeSeries
from hydrobid.scenarios.tree import ScenarioTree

NOTICEABLE_MW = 0.1  # less comes from rounding to the tick


def latest_origin(bid: FinishedBid | None, standing: DayPlan | None) -> Origin | None:
    if standing:
        return standing.origin
    return bid.origin if bid else None


@dataclass(frozen=True, eq=False)
class Sales:
    position: Position
    day_ahead_from: str  # trades, accepted blocks, dispatch, curves or nothing
    blocks: dict[str, str | None] | None = None  # each exclusive group's accepted block


@dataclass(frozen=True, eq=False)
class SoldDay:
    day: date
    market: Market
    bid: FinishedBid | None = None
    tree: ScenarioTree | None = None  # the bid's
    standing: DayPlan | None = None
    accepted: Ints | None = None  # each exclusive group's block, where the exchange has said which

    @property
    def span_s(self) -> tuple[int, int]:
        zone = self.market.zone
        return midnight_s(self.day, zone), midnight_s(self.day + timedelta(1), zone)

    @property
    def origin(self) -> Origin | None:
        """What the day was last planned from."""
        return latest_origin(self.bid, self.standing)

    def periods(self, situation: Situation, from_s: int) -> Horizon:
        """Those of its plan or its bid. The rest is in quarter-hours if a fact needs that."""
        start_s, end_s = self.span_s
        minutes = min(self.market.on(self.day).period_minutes)
        starts_s = np.arange(start_s, end_s, int(60 * minutes))
        if self.standing:
            starts_s = self.standing.periods.starts_s
        elif self.bid:
            starts_s = self.bid.orders.starts_s
        from_s = max(from_s, start_s) if self.standing else start_s
        spans: list[Trade | Outage] = [
            *situation.position.during(from_s, end_s).trades,
            *situation.outages,
        ]
        edges_s = np.array([s for span in spans for s in (span.start_s, span.end_s) if s])
        edges_s = edges_s[(edges_s >= from_s) & (edges_s < end_s)]
        if not np.isin(edges_s, starts_s).all():
            first_s = starts_s[starts_s <= from_s][-1]
            starts_s = np.union1d(starts_s, np.arange(first_s, end_s, QUARTER_S))
        return Horizon(starts_s, end_s)

    def outages(self, situation: Situation) -> tuple[Outage, ...]:
        """Without a table of them, those that the day was last planned with."""
        if "outages" in situation.given or self.origin is None:
            return situation.outages
        return self.origin.outages

    def sales(self, situation: Situation, remarks: Remarks) -> Sales:
        """The exchange's volumes come first, then those that were dispatched, then the curves."""
        given = situation.grouped_position.during(*self.span_s)
        others = given.other_markets
        if "trades" not in situation.given and self.origin:
            others = Position(self.origin.trades).during(*self.span_s)
        if given.day_ahead:
            periods = self.periods(situation, self.span_s[0])
            for group in situation.groups():
                if len(unknown := np.flatnonzero(~given.of_group(group).is_closed(periods))):
                    raise situation.lacking_sales_error(group, int(periods.starts_s[unknown[0]]))
            self._compare(given.day_ahead, "The day-ahead volumes", situation, remarks)
            return Sales(given.day_ahead + others, "trades")
        if self.accepted is None and (kept := self._kept_sales(situation, remarks)):
            return Sales(kept.position + others, kept.day_ahead_from, kept.blocks)
        if self.bid is None:
            remarks.warn(
                f"There is neither a bid nor a day-ahead row for {self.day}, so nothing was taken "
                f"to be sold in that auction. Add its rows to {option('trades')}."
            )
            return Sales(others, "nothing")
        inferred = self._cleared(situation.forecasts["price"])
        self._remark_on_inference(remarks)
        source = "curves" if self.accepted is None else "accepted blocks"
        return Sales(inferred.position + others, source, inferred.blocks)

    def _kept_sales(self, situation: Situation, remarks: Remarks) -> Sales | None:
        """The standing plan's, where it knew more than the curves tell."""
        if (plan := self.standing) is None or plan.summary["day_ahead_from"] == "nothing":
            return None
        by_group = plan.schedule["group_day_ahead_mw"].to_pandas()
        position = Position.of_auction(
            plan.periods, {g: mw.to_numpy() for g, mw in by_group.items()}
        )
        source = plan.summary["day_ahead_from"]
        if source == "curves" and self._can_clear(situation):
            if plan.summary["planned_by"] != "dispatch" or not self._differences(
                position, situation
            ):
                return None
            source = "dispatch"
        self._compare(position, "The volumes that you gave earlier", situation, remarks)
        return Sales(position, source, plan.summary["blocks"])

    def _can_clear(self, situation: Situation) -> bool:
        price = situation.forecasts.get("price")
        if self.bid is None or price is None:
            return False
        return not np.isnan(price.over(Horizon(self.bid.orders.starts_s))).any()

    def _cleared(self, history: TimeSeries) -> Sales:
        assert self.bid is not None
        orders, periods = self.bid.orders, Horizon(self.bid.orders.starts_s)
        prices, picks, names = history.required(periods)[None], None, None
        if orders.blocks is not None:
            picks = orders.blocks.picks(prices) if self.accepted is None else self.accepted[None]
            pairs = zip(orders.blocks.groups, picks[0], strict=True)
            names = {group.name: None if k == REJECTED else group.blocks[k] for group, k in pairs}
        cleared = orders.cleared_mw(prices, self.market.on(self.day).volume_tick_mw, picks)
        sold_mw = {group: by_scenario[0] for group, by_scenario in cleared.items()}
        return Sales(Position.of_auction(periods, sold_mw), "curves", names)

    def _differences(self, actual: Position, situation: Situation) -> str | None:
        """From what the bid clears at the day's prices."""
        if not self._can_clear(situation):
            return None
        cleared = self._cleared(situation.forecasts["price"]).position
        periods = self.periods(situation, self.span_s[0])
        more_mw = np.array(
            [
                actual.of_group(g).mw(periods) - cleared.of_group(g).mw(periods)
                for g in situation.groups()
            ]
        )
        if not (count := int((np.abs(more_mw) > NOTICEABLE_MW + 1e-6).any(axis=0).sum())):
            return None
        net_mwh = [float(position.mw(periods) @ periods.hours) for position in (actual, cleared)]
        return (
            f"in {counted(count, 'period')}, by {np.abs(more_mw).sum(axis=0) @ periods.hours:.1f} "
            f"MWh in all and by up to {np.abs(more_mw).max():.1f} MW. They come to "
            f"{net_mwh[0]:.1f} MWh net, where the bid gives {net_mwh[1]:.1f}"
        )

    def _compare(self, actual: Position, what: str, situation: Situation, remarks: Remarks) -> None:
        if differences := self._differences(actual, situation):
            remarks.warn(
                f"{what} for {self.day} were used. They differ from what the bid clears "
                f"{differences}. Check that they are complete, and that this bid was sent."
            )

    def _remark_on_inference(self, remarks: Remarks) -> None:
        assert self.bid is not None
        blocks = self.bid.orders.blocks
        if blocks and blocks.groups and self.accepted is None:
            remarks.note(
                f"The blocks for {self.day} were cleared by their surplus. The exchange may have "
                f"rejected one all the same: give its list with {option('accepted')}."
            )
        remarks.note(
            f"The day-ahead position for {self.day} is inferred from the bid's curves and the "
            f"prices. Give the exchange's own volumes as {option('trades')}."
        )

    def reserves(self, situation: Situation, remarks: Remarks) -> dict[str, TimeSeries]:
        """By series: the table's, and where that has no rows, the standing plan's or the bid's."""
        assert situation.topology is not None
        periods, zone = self.periods(situation, self.span_s[0]), self.market.zone
        of_bid: dict[str, Floats] = {}
        if self.bid:
            remembered = remembered_reserves(
                self.bid.summary, Horizon(self.bid.orders.starts_s), zone
            )
            of_bid = {name: series.over(periods) for name, series in remembered.items()}
        held = dict(of_bid)
        if (plan := self.standing) and "given" in plan.schedule:
            given = plan.schedule["given"].to_pandas().fillna(0).items()
            held |= {
                n: plan.over(mw.to_numpy(), periods)
                for n, mw in given
                if n.startswith((OBLIGATION, SALE))
            }
        for reserve in situation.topology.reserves:
            obligation, sale = f"{OBLIGATION}:{reserve}", f"{SALE}:{reserve}"
            table = situation.reserves.get(obligation)
            if table is None or np.isnan(due_mw := table.over(periods)).any():
                continue
            sale_mw = of_bid.get(sale, 0 * due_mw)
            more_mw = due_mw - of_bid.get(obligation, 0)
            if np.abs(more_mw).max() > 1e-6:  # the table has been brought up to date
                sale_mw = np.minimum(sale_mw, more_mw.clip(min=0))
                due_mw = due_mw - sale_mw
            held |= {obligation: due_mw, sale: sale_mw}
        if sold := [
            quoted(n.partition(":")[2]) for n, mw in held.items() if n.startswith(SALE) and mw.any()
        ]:
            remarks.note(
                f"What the bid sold of {listed(sold)} is held, and valued at the tree's mean price."
            )
        edges_s = periods.edges_s
        return {name: TimeSeries(edges_s[:-1], edges_s[1:], mw, zone) for name, mw in held.items()}
