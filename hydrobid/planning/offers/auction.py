"""An intraday auction's bid: the day's step once more, on top of the position."""

from __future__ import annotations

from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.assets.state import held_in, topology_at
from hydrobid.assets.topology import Topology
from hydrobid.case.reserves import OBLIGATION, PRICE, SALE
from hydrobid.case.situation import Situation
from hydrobid.errors import Remarks
from hydrobid.horizon import Horizon, midnight_s
from hydrobid.market.intraday import IntradayAuction, like_area
from hydrobid.market.position import DAY_AHEAD, Position
from hydrobid.planning.bidding import Bid
from hydrobid.planning.offers.rest_of_day import RestOfDay
from hydrobid.scenarios.history import QUARTERS, TimeSeries, on_periods
from hydrobid.scenarios.tree import ScenarioTree, fan_of

SCENARIOS = 40
FEWEST_DAYS, SEARCHED_DAYS = 10, 120  # of the user's history
KEPT_FOR_A_QUARTER = 0.8  # assumed, of a spread: neighbouring quarter-hours move together
THIN_TIMES = 5  # the usual volume. A bid this large would move the price.


def auction_situation(rest: RestOfDay, auction: IntradayAuction, day: date) -> Situation:
    """All that is sold is a promise, on top of which the auction's volumes come."""
    situation = rest.facts.situation
    trades = tuple(
        trade._replace(market="bilateral") if trade.market == DAY_AHEAD else trade
        for trade in situation.position.during(rest.from_s, int(rest.horizon.edges_s[-1])).trades
    )
    return replace(
        situation,
        topology=_ending_as_planned(rest),
        market=auction.rules(situation.market),
        day=day,
        state=rest.state,
        position=Position(trades),
        reserves={},
        is_intraday=True,
    )


def _ending_as_planned(rest: RestOfDay) -> Topology:
    """With no later day in view and no value, a battery ends where its plan does."""
    topology = rest.facts.situation.topology
    assert topology is not None
    if rest.looks_ahead:
        return topology
    data = topology.to_dict()
    for store in topology_at(topology, rest.state).stores:
        if store.section == "batteries" and topology.batteries[store.name].end_value is None:
            planned_mwh = np.clip(held_in(store, rest.plans[-1].state), store.least, store.most)
            data["batteries"][store.name]["min_final_energy_mwh"] = float(planned_mwh)
    return Topology.from_dict(data)


def auction_tree(rest: RestOfDay, situation: Situation, spreads: Floats) -> ScenarioTree:
    """`spreads` are by scenario and quarter-hour on the clock."""
    assert situation.day is not None
    horizon, zone, market = rest.horizon, situation.market.zone, situation.market
    series = dict[str, Floats]()
    for name, values in rest.series.items():
        kind, _, reserve = name.partition(":")
        if kind != PRICE:  # the reserves' gates have closed
            name = f"{OBLIGATION}:{reserve}" if kind == SALE else name
            series[name] = series.get(name, 0) + np.tile(values, (len(spreads), 1))
    end_s = midnight_s(situation.day + timedelta(1), zone)
    traded = Horizon(horizon.starts_s[horizon.starts_s < end_s], end_s)
    series["price"][:, : len(traded)] += on_periods(spreads[:, None], situation.day, traded, zone)
    series["price"] = series["price"].round(2).clip(market.price_floor, market.price_cap)
    return fan_of(series, horizon, currency=market.currency)


def price_spreads(
    auction: IntradayAuction,
    day: date,
    area: str,
    day_ahead: TimeSeries,
    history: TimeSeries | None,
    remarks: Remarks,
) -> Floats:
    """The auction's price less the day-ahead price, on the latest days or else as is usual."""
    if history is not None and len(found := _past_spreads(auction, day, day_ahead, history)):
        if len(found) >= FEWEST_DAYS:
            remarks.note(f"The scenarios are the spreads of your last {len(found)} auctions.")
            return found
        remarks.warn(
            f"Your intraday prices cover {len(found)} earlier days of {FEWEST_DAYS} needed."
        )
    elif history is not None:
        remarks.warn("Your intraday prices cover no earlier day whose day-ahead prices are given.")
    median = auction.usual_spread[like := like_area(area)]
    remarks.note(
        f"The scenarios are synthetic: the day-ahead price with a median spread of {median:g}, as "
        f"in {like}. So the expected profit is no forecast. Give your own as `intraday_prices`."
    )
    shocks: Floats = np.random.default_rng(0).standard_normal((SCENARIOS // 2, QUARTERS))
    for t in range(1, QUARTERS):
        fresh = np.sqrt(1 - KEPT_FOR_A_QUARTER**2) * shocks[:, t]
        shocks[:, t] = KEPT_FOR_A_QUARTER * shocks[:, t - 1] + fresh
    shocks *= np.exp(np.abs(shocks) / 3)  # real spreads have heavier tails than normal ones
    spreads: Floats = np.vstack([shocks, -shocks])
    return spreads * (median / float(np.median(np.abs(shocks))))


def _past_spreads(
    auction: IntradayAuction, day: date, day_ahead: TimeSeries, history: TimeSeries
) -> Floats:
    first, zone = day - timedelta(SEARCHED_DAYS), day_ahead.zone
    quarters = Horizon.of_days(first, SEARCHED_DAYS, 15, zone)
    spreads = history.over(quarters) - day_ahead.over(quarters)
    spreads[on_periods(_untraded(auction), first, quarters, zone)[0] > 0] = 0
    edges_s = quarters.edges_s
    by_day = TimeSeries(edges_s[:-1], edges_s[1:], spreads, zone).profiles(first, day)
    return by_day[~np.isnan(by_day).any(axis=1)][-SCENARIOS:]


def _untraded(auction: IntradayAuction) -> Floats:
    is_early = np.arange(QUARTERS) < 4 * auction.first_hour
    return np.tile(is_early.astype(float), (1, SEARCHED_DAYS, 1))


def warn_of_thinness(bid: Bid, auction: IntradayAuction, area: str, remarks: Remarks) -> None:
    sold_mw = bid.schedule["sold_mw"].isel(time=bid.case.bid_periods)
    largest_mw, usual_mw = float(abs(sold_mw).max()), auction.usual_mw[like := like_area(area)]
    if largest_mw > THIN_TIMES * usual_mw:
        remarks.warn(
            f"The bid trades up to {largest_mw:.0f} MW, where all of {like} usually trades "
            f"{usual_mw:g} MW in {auction.name.upper()}. That much would move the price, so expect "
            "far less to clear."
        )
